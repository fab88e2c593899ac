//! Monte Carlo: a plan for each request, two back ends that run it, and the statistics of what they return.

pub mod cpu;
pub mod cuda;
mod estimate;
mod model;
pub mod plan;
pub mod polynomials;
pub mod sobol;

use std::ops::Range;

pub use estimate::{Budget, Estimate, estimate};

use crate::error::Result;
use plan::Simulation;

/// The independent scramblings of the Sobol sequence. The spread of their means is the standard error.
pub const REPLICATES: usize = 32;
/// The consecutive points of one replicate that are drawn together: a warp on a GPU.
pub const STRAND: usize = 32;
/// A round is one strand of every replicate. Paths come in whole rounds.
pub const ROUND_PATHS: u64 = (REPLICATES * STRAND) as u64;

/// The sum of the payoff over each replicate's paths.
pub type Sums = [f64; REPLICATES];

/// The type of the numbers on a path. Sums are always `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Precision {
    F64,
    F32,
}

/// Which random numbers to draw.
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub seed: u64,
    pub precision: Precision,
}

/// One instrument, compiled for one kind of processor. Every back end draws the same numbers for the same path.
pub trait Backend {
    fn sums(&self, simulation: &Simulation, sampling: Sampling, rounds: Range<u32>) -> Result<Sums>;
}
