//! The generator's only source of chance. It records each choice, so that an edited record can be played again.

use fastrand::Rng;

/// A sequence of choices, in each of which 0 is the simplest.
pub struct Choices {
    source: Source,
    made: Vec<u32>,
}

enum Source {
    Random(Rng),
    Replay(Vec<u32>),
}

impl Choices {
    pub fn random(seed: u64) -> Choices {
        Choices { source: Source::Random(Rng::with_seed(seed)), made: Vec::new() }
    }

    /// Any record will do: a choice that is out of range takes the last option, and one past the end takes the first.
    pub fn replay(record: Vec<u32>) -> Choices {
        Choices { source: Source::Replay(record), made: Vec::new() }
    }

    /// The record that gives the same choices again.
    pub fn into_made(self) -> Vec<u32> {
        self.made
    }

    /// One of `0..count`.
    pub fn below(&mut self, count: usize) -> usize {
        let last = count as u32 - 1;
        let choice = match &mut self.source {
            Source::Random(random) => random.u32(..=last),
            Source::Replay(record) => record.get(self.made.len()).map_or(0, |choice| last.min(*choice)),
        };
        self.made.push(choice);
        choice as usize
    }

    /// True once in `count` times. It shrinks to false.
    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// A number in [0, 1).
    pub fn fraction(&mut self) -> f64 {
        const STEPS: usize = 1 << 30;
        self.below(STEPS) as f64 / STEPS as f64
    }
}
