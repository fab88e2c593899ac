//! Monte Carlo: a plan for each request, two back ends that run it, and the statistics of what they return.

mod cholesky;
pub mod cpu;
pub mod cuda;
mod estimate;
pub mod greeks;
pub mod model;
pub mod plan;
pub mod polynomials;
mod shared_slice;
pub mod sharing;
pub mod sobol;
mod stop;
mod workload;

use std::ops::Range;

pub use estimate::{Sample, to_tolerance};
pub use stop::{Interest, Stop};
pub use workload::Workload;

use crate::error::Result;
use sharing::Turn;

/// The independent scramblings of the Sobol sequence. The spread of their means is the standard error.
pub const REPLICATES: usize = 32;
/// The consecutive points of one replicate that are drawn together: a warp on a GPU.
pub const STRAND: usize = 32;
/// A round is one strand of every replicate. Paths come in whole rounds.
pub const ROUND_PATHS: u64 = (REPLICATES * STRAND) as u64;

/// The sum of the payoff over each replicate's paths.
pub type Sums = [f64; REPLICATES];

/// The type of the numbers on a path. Sums are always `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Precision {
    F64,
    F32,
}

/// Which random numbers to draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sampling {
    pub seed: u64,
    pub precision: Precision,
}

/// A kind of processor. Every back end draws the same numbers for the same path.
pub trait Backend {
    /// An instrument, compiled for it.
    type Code;

    /// The sums of each turn. Each has the bits that it would have alone, unless it is rescaled.
    fn sums(
        &self,
        turns: &[Turn<Self::Code>],
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>>;
}
