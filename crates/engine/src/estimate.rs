//! Means and their standard errors, from the sums of independent replicates.
//!
//! Sobol points are not independent, so the spread of single paths says nothing of the error. Their scramblings are.
//! With `m(i)` the mean of replicate `i` of `n`:
//!
//! ```text
//! mean = ∑ m(i) / n        error = √(∑ (m(i) - mean)² / (n (n - 1)))
//! ```
//!
//! L'Ecuyer, "Randomized quasi-Monte Carlo: an introduction for practitioners" (2018).

use std::ops::{Add, Mul, Sub};

use payoffd_base::error::Result;

use crate::backend::sharing::Valuation;
use crate::{Backend, REPLICATES, STRAND, Sampling, Stop, Sums};

/// A tolerance is first tested after this many rounds: with fewer, a rare payoff looks more certain than it is.
const FIRST_ROUNDS: u32 = 16;
/// While all paths have paid the same, or few have paid at all, a small error proves nothing. This many run first.
const ROUNDS_TO_FIND_A_RARE_PAYOFF: u32 = 1_024;
/// A rare payoff looks heavy-tailed until enough paths have paid. One that still does after this many gets a warning.
const ROUNDS_TO_OUTRUN_A_TAIL: u32 = 8_192;
/// A skewed sample is doubted when its error is above this share of its mean. For a lognormal payoff on the default
/// paths, that begins where the log has a deviation of about 3, which is also where the mean begins to come out low.
const DOUBTFUL_ERROR: f64 = 0.03;
const DOUBTFUL_SKEWNESS: f64 = 0.75;

/// One quantity, as each replicate estimates it. Sums and differences of samples from one seed keep the correlation
/// of their parts, so a Greek or a book's total gets its own honest error.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample([f64; REPLICATES]);

impl Sample {
    /// From the sums over so many rounds of paths.
    pub fn new(sums: &Sums, rounds: u32) -> Sample {
        Sample(sums.map(|sum| sum / (f64::from(rounds) * STRAND as f64)))
    }

    /// From what each replicate makes of it.
    pub fn of_replicates(replicates: [f64; REPLICATES]) -> Sample {
        Sample(replicates)
    }

    /// A value with no error.
    pub fn exact(value: f64) -> Sample {
        Sample([value; REPLICATES])
    }

    /// Measured from the first replicate, equal ones have no spread at all, where rounding would leave a little.
    fn gaps(&self) -> ([f64; REPLICATES], f64) {
        let gaps = self.0.map(|value| value - self.0[0]);
        (gaps, gaps.iter().sum::<f64>() / REPLICATES as f64)
    }

    /// What each replicate makes of it.
    pub fn replicates(&self) -> &[f64; REPLICATES] {
        &self.0
    }

    /// Whether that is 0 in all of them.
    pub(crate) fn is_zero(&self) -> bool {
        self.0.iter().all(|value| *value == 0.0)
    }

    /// The estimate.
    pub fn mean(&self) -> f64 {
        // Adding 0 turns -0 into 0.
        self.0[0] + self.gaps().1 + 0.0
    }

    /// The standard error of that estimate.
    pub fn std_error(&self) -> f64 {
        let (gaps, mean_gap) = self.gaps();
        // Scaled, so that the squares neither overflow nor vanish.
        let largest = gaps.iter().fold(f64::MIN_POSITIVE, |largest, gap| largest.max(gap.abs()));
        let squares: f64 = gaps.iter().map(|gap| ((gap - mean_gap) / largest).powi(2)).sum();
        largest * (squares / (REPLICATES * (REPLICATES - 1)) as f64).sqrt()
    }

    /// Some replicates have a path that paid, and most have none. So few paths say little of their own error.
    pub fn is_rare(&self) -> bool {
        (1..REPLICATES / 2).contains(&self.0.iter().filter(|value| **value != 0.0).count())
    }

    /// A few replicates stand far beyond the rest. Paths that were not drawn are then likely to matter more still.
    pub fn is_heavy_tailed(&self) -> bool {
        let mean = self.mean();
        let error = self.std_error();
        // Where gains and losses cancel, as in a forward at par, any error is large beside the mean.
        let has_one_sign = self.0.iter().all(|value| value * mean.signum() >= 0.0);
        if !has_one_sign || error <= DOUBTFUL_ERROR * mean.abs() {
            return false;
        }
        let deviation = error * ((REPLICATES - 1) as f64).sqrt();
        let cubes: f64 = self.0.iter().map(|value| ((value - mean) / deviation).powi(3)).sum();
        mean.signum() * cubes / REPLICATES as f64 > DOUBTFUL_SKEWNESS
    }

    /// Whether both are numbers.
    pub fn is_finite(&self) -> bool {
        self.mean().is_finite() && self.std_error().is_finite()
    }
}

impl Add for Sample {
    type Output = Sample;

    fn add(self, other: Sample) -> Sample {
        Sample(std::array::from_fn(|at| self.0[at] + other.0[at]))
    }
}

impl Sub for Sample {
    type Output = Sample;

    fn sub(self, other: Sample) -> Sample {
        Sample(std::array::from_fn(|at| self.0[at] - other.0[at]))
    }
}

impl Mul<f64> for Sample {
    type Output = Sample;

    fn mul(self, factor: f64) -> Sample {
        Sample(self.0.map(|value| value * factor))
    }
}

/// Where a run to a tolerance ended.
pub struct Converged {
    /// The price by then.
    pub sample: Sample,
    /// How many rounds it took.
    pub rounds: u32,
}

/// Runs `valuation` until its standard error is at most `tolerance`, or for `most_rounds`.
pub fn to_tolerance<B: Backend>(
    backend: &B,
    valuation: Valuation<B::Code>,
    sampling: Sampling,
    tolerance: f64,
    most_rounds: u32,
    stop: &Stop,
) -> Result<Converged> {
    let mut sums = [0.0; REPLICATES];
    let mut done = 0;
    let valuations = [valuation];
    loop {
        // Sobol points are most even in powers of two, so the paths double.
        let rounds = (2 * done).max(FIRST_ROUNDS).min(most_rounds);
        sums.iter_mut()
            .zip(backend.sums(&valuations, sampling, done..rounds, stop)?[0])
            .for_each(|(sum, more)| *sum += more);
        done = rounds;
        let sample = Sample::new(&sums, done);
        let enough_paid = (sample.std_error() > 0.0 && !sample.is_rare()) || done >= ROUNDS_TO_FIND_A_RARE_PAYOFF;
        let is_reliable = enough_paid && (!sample.is_heavy_tailed() || done >= ROUNDS_TO_OUTRUN_A_TAIL);
        if done == most_rounds || (sample.std_error() <= tolerance && is_reliable) || !sample.is_finite() {
            return Ok(Converged { sample, rounds: done });
        }
    }
}
