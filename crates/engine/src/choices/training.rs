//! Fits a policy, stage by stage. A back end runs each stage on its training paths, and hands back only sums.

use std::ops::Range;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

use super::regression::Layout;
use super::{Choices, Input};
use crate::{ROUND_PATHS, Sampling};

/// A policy is trained on so small a share of the price's rounds, within these bounds.
const PRICE_ROUNDS_A_TRAINING_ROUND: u32 = 4;
const FEWEST_ROUNDS: u32 = 4;
const MOST_ROUNDS: u32 = 256;
/// It sets the seed of the training paths apart from that of the price.
const TRAINING_SEED: u64 = 0x7261_696e_696e_6721;

/// The rounds of training that suit a price of so many paths. It is a power of two, where Sobol points are most even.
pub fn training_rounds(price_paths: u64) -> u32 {
    let price_rounds = (price_paths / ROUND_PATHS) as u32;
    (price_rounds / PRICE_ROUNDS_A_TRAINING_ROUND).clamp(FEWEST_ROUNDS, MOST_ROUNDS).next_power_of_two()
}

/// What a stage's sums are for.
#[derive(Clone, Copy, Debug)]
pub enum Use {
    Nothing,
    Standardise(Layout),
    Solve(Layout),
    Report,
}

/// Which sums a stage wants of its columns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sums {
    /// For each, its sum and then that of its squares.
    Moments,
    /// For each, the sum of its products with each one up to itself.
    Products,
}

/// Some steps of the training tape, and what to sum over the paths after them.
#[derive(Debug)]
pub struct Stage {
    /// Their positions.
    pub steps: Range<usize>,
    /// What is summed.
    pub columns: Vec<Input>,
    /// How.
    pub sums: Sums,
    used_to: Use,
}

impl Stage {
    pub(super) fn new(steps: Range<usize>, columns: Vec<Input>, used_to: Use) -> Stage {
        Stage {
            steps,
            columns,
            sums: if matches!(used_to, Use::Solve(_)) { Sums::Products } else { Sums::Moments },
            used_to,
        }
    }

    /// How many sums it wants.
    pub fn sum_count(&self) -> usize {
        let columns = self.columns.len();
        if self.sums == Sums::Moments { 2 * columns } else { columns * (columns + 1) / 2 }
    }
}

/// A policy that has been fitted.
#[derive(Debug)]
pub struct Trained {
    /// Those that its tape reads.
    pub numbers: Vec<f64>,
    /// How many paths it was fitted on.
    pub paths: u64,
    /// The price on those paths.
    pub price: f64,
    /// For each of its rows, the share of them that take that choice.
    pub chances: Vec<f64>,
}

/// A fit in progress.
pub struct Training<'c> {
    /// What is being fitted.
    pub choices: &'c Choices,
    /// The tape's, as far as they have been fitted.
    pub numbers: Vec<f64>,
    /// Those that the last stage set.
    pub changed: Range<usize>,
    /// How many paths it runs on.
    pub paths: usize,
    /// What they are drawn with.
    pub seed: u64,
    done: usize,
}

impl Choices {
    /// The fit, once a back end has made it.
    pub fn trained(&self) -> Option<&Trained> {
        self.trained.get()
    }

    /// The numbers that its policy reads.
    #[allow(clippy::expect_used, reason = "any other policy would give a wrong price")]
    pub fn policy_numbers(&self) -> &[f64] {
        &self.trained().expect("a policy is trained before it is run").numbers
    }

    /// The work of one training path, but for drawing it.
    pub fn training_steps(&self) -> u64 {
        (self.training.steps.len() + self.stages.iter().map(Stage::sum_count).sum::<usize>() / 2) as u64
    }

    /// The most of `wanted` rounds whose registers fit in the memory that training may take.
    pub fn affordable_rounds(&self, wanted: u32) -> Result<u32> {
        let round_bytes = self.training.registers.max(1) * size_of::<f64>() * ROUND_PATHS as usize;
        let most = (limits::TRAINING_BYTES / round_bytes).checked_ilog2().ok_or_else(|| {
            let message = format!("training the choices needs over the limit of {} MiB", limits::TRAINING_BYTES >> 20);
            Code::LimitExceeded.error(message).help("give the choices fewer days, or fewer underlyings")
        })?;
        Ok(wanted.min(1 << most))
    }

    /// Starts a fit on so many rounds of paths, for a price that is drawn with `sampling`. It is past the first stage.
    pub fn start_training(&self, sampling: Sampling, rounds: u32) -> Training<'_> {
        let numbers = self.numbers.clone();
        let paths = rounds as usize * ROUND_PATHS as usize;
        Training {
            choices: self,
            changed: 0..numbers.len(),
            numbers,
            paths,
            seed: sampling.seed ^ TRAINING_SEED,
            done: 1,
        }
    }
}

impl<'c> Training<'c> {
    /// The stage to run next. There is none once the policy is trained.
    pub fn stage(&self) -> Option<&'c Stage> {
        self.choices.stages.get(self.done)
    }

    /// Takes the sums of that stage.
    pub fn accept(&mut self, sums: &[f64]) -> Result<()> {
        let used_to = self.choices.stages[self.done].used_to;
        self.done += 1;
        self.changed = match used_to {
            Use::Nothing => 0..0,
            Use::Report => {
                let paths = self.paths as f64;
                let mut means = Vec::from_iter(sums.iter().step_by(2).map(|sum| sum / paths));
                let numbers = std::mem::take(&mut self.numbers);
                self.choices.trained.get_or_init(|| Trained {
                    numbers,
                    paths: paths as u64,
                    price: means.remove(0),
                    chances: means,
                });
                0..0
            }
            _ if sums.iter().any(|sum| !sum.is_finite()) => {
                let error = Code::NotFinite.error("a side of a choice is undefined or infinite on at least one path");
                return Err(
                    error.help("guard a `log`, `sqrt`, `pow` or division with `cond(…)`, or the choice with `and`")
                );
            }
            Use::Standardise(layout) => layout.standardise(sums, &mut self.numbers),
            Use::Solve(layout) => layout.solve(sums, &mut self.numbers),
        };
        Ok(())
    }
}
