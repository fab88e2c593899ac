//! A price and its standard error, from the sums of independent replicates.

use super::plan::Simulation;
use super::{Backend, REPLICATES, ROUND_PATHS, STRAND, Sampling, Sums};
use crate::error::Result;

/// A tolerance is first tested after this many rounds: with fewer, a rare payoff looks more certain than it is.
const FIRST_ROUNDS: u32 = 16;
/// While no path has differed from the others, the error of 0 is not believed before this many.
const ROUNDS_TO_BELIEVE_ZERO: u32 = 1_024;

/// How long to simulate.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub paths: u64,
    /// Stops before `paths` once the standard error is at most this.
    pub tolerance: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub price: f64,
    pub std_error: f64,
    pub paths: u64,
}

/// Runs `simulation` on `backend`. The price is not finite if any path's payoff is not.
pub fn estimate(
    backend: &dyn Backend,
    simulation: &Simulation,
    sampling: Sampling,
    budget: Budget,
) -> Result<Estimate> {
    let most_rounds = budget.paths.div_ceil(ROUND_PATHS) as u32;
    let (mut sums, mut done) = ([0.0; REPLICATES], 0);
    loop {
        // Sobol points are most even in powers of two, so the paths double.
        let rounds = budget.tolerance.map_or(most_rounds, |_| (2 * done).max(FIRST_ROUNDS).min(most_rounds));
        let more = backend.sums(simulation, sampling, done..rounds)?;
        sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        done = rounds;
        let estimate = Estimate::new(&sums, done);
        let is_believed = estimate.std_error > 0.0 || done >= ROUNDS_TO_BELIEVE_ZERO;
        let is_accurate = budget.tolerance.is_some_and(|tolerance| estimate.std_error <= tolerance && is_believed);
        if done == most_rounds || is_accurate || !estimate.price.is_finite() {
            return Ok(estimate);
        }
    }
}

impl Estimate {
    fn new(sums: &Sums, rounds: u32) -> Estimate {
        let count = REPLICATES as f64;
        let means = sums.map(|sum| sum / (f64::from(rounds) * STRAND as f64));
        // Measured from the first mean, equal means have no spread at all, where rounding would leave a little.
        let gaps = means.map(|mean| mean - means[0]);
        let mean_gap = gaps.iter().sum::<f64>() / count;
        let spread = gaps.iter().fold(0.0, |length: f64, gap| length.hypot(gap - mean_gap));
        let std_error = spread / (count * (count - 1.0)).sqrt();
        Estimate { price: means[0] + mean_gap, std_error, paths: u64::from(rounds) * ROUND_PATHS }
    }
}
