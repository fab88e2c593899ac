//! Makes a failing case small, by editing the choices that it was generated from and generating it again.
//!
//! An edit deletes a run of choices, or lowers one. It is kept if the new case fails too, and its choices are fewer, or
//! as many and lower. Every case on the way comes from the generator, so it is well typed.
//!
//! MacIver and Donaldson, "Test-Case Reduction via Test-Case Generation", ECOOP 2020.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::case::Case;
use crate::choices::Choices;

/// A property that runs a compiler for each case gets as far as it can in this time.
const PATIENCE: Duration = Duration::from_secs(60);
/// Runs of every length up to this are deleted. Longer ones are tried only at powers of two.
const SHORT_RUN: usize = 32;

/// The smallest case found that `fails` as `case` does. None if there is no smaller one.
pub fn shrink(case: &Case, fails: impl FnMut(&Case) -> bool) -> Option<Case> {
    let mut shrinker = Shrinker {
        seed: case.seed,
        with_chooses: !case.template.signature.choices.is_empty(),
        choices: case.choices.clone(),
        smallest: None,
        fails,
        verdicts: HashMap::new(),
        deadline: Instant::now() + PATIENCE,
    };
    loop {
        let before = shrinker.choices.clone();
        shrinker.delete_runs();
        shrinker.lower_choices();
        if shrinker.choices == before {
            return shrinker.smallest;
        }
    }
}

struct Shrinker<F> {
    seed: u64,
    with_chooses: bool,
    /// Those of the smallest failing case so far.
    choices: Vec<u32>,
    smallest: Option<Case>,
    fails: F,
    /// Whether each case failed, by its text: many edits give the same case.
    verdicts: HashMap<String, bool>,
    deadline: Instant,
}

impl<F: FnMut(&Case) -> bool> Shrinker<F> {
    /// This drops a part of the contract, or puts an inner part in the place of an outer one.
    fn delete_runs(&mut self) {
        let long_runs = std::iter::successors(Some(2 * SHORT_RUN), |length| Some(2 * length));
        let long_runs = long_runs.take_while(|length| *length < self.choices.len());
        let lengths: Vec<usize> = (1..=SHORT_RUN).chain(long_runs).collect();
        for length in lengths.into_iter().rev() {
            for start in (0..self.choices.len()).rev() {
                if start + length <= self.choices.len() {
                    self.attempt([&self.choices[..start], &self.choices[start + length..]].concat());
                }
            }
        }
    }

    fn lower_choices(&mut self) {
        let mut at = 0;
        while let Some(&choice) = self.choices.get(at) {
            // A choice among a few options may fail at any of them. A large one is a number, and is halved.
            let mut lower = (0..choice.min(SHORT_RUN as u32)).chain([choice / 2]);
            let is_lowered = lower.any(|value| {
                let mut edited = self.choices.clone();
                edited[at] = value;
                self.attempt(edited)
            });
            at += usize::from(!is_lowered);
        }
    }

    /// Keeps the case of the `edited` choices if it is smaller and fails, and says whether it did.
    fn attempt(&mut self, edited: Vec<u32>) -> bool {
        if Instant::now() > self.deadline {
            return false;
        }
        let Some(case) = Case::generate(self.seed, Choices::replay(edited), self.with_chooses) else { return false };
        let is_smaller = (case.choices.len(), &case.choices) < (self.choices.len(), &self.choices);
        let is_kept = is_smaller && *self.verdicts.entry(case.to_string()).or_insert_with(|| (self.fails)(&case));
        if is_kept {
            self.choices.clone_from(&case.choices);
            self.smallest = Some(case);
        }
        is_kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn long_cases() -> impl Iterator<Item = Case> {
        (0..).filter_map(Case::new).filter(|case| case.template.source.len() > 400)
    }

    #[test]
    fn the_recorded_choices_give_the_same_case() {
        for case in long_cases().take(100) {
            let again = Case::generate(case.seed, Choices::replay(case.choices.clone()), false).unwrap();
            assert_eq!(again.to_string(), case.to_string());
        }
    }

    #[test]
    fn what_always_fails_shrinks_to_one_transfer() {
        let smallest = shrink(&long_cases().next().unwrap(), |_| true).unwrap();
        assert_eq!(smallest.template.source, "transfer(you, me)");
        assert_eq!(smallest.now, 0);
    }

    #[test]
    fn a_false_property_shrinks_to_a_tiny_contract() {
        let fails = |case: &Case| case.template.source.contains("sqrt(") && case.now > 2;
        for case in long_cases().filter(fails).take(10) {
            let smallest = shrink(&case, fails).unwrap();
            assert!(fails(&smallest) && smallest.template.source.len() < 100, "{smallest}");
            assert_eq!(smallest.now, 3);
        }
    }

    #[test]
    fn a_case_that_alone_fails_is_not_replaced() {
        let case = long_cases().next().unwrap();
        let smallest = shrink(&case, |other| other.to_string() == case.to_string());
        assert!(smallest.is_none_or(|smallest| smallest.to_string() == case.to_string()));
    }
}
