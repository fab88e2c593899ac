//! The processors that draw paths and run payoffs on them. A back end does not know which model it is running.

pub mod cpu;
pub mod cuda;
pub mod sharing;

use std::ops::Range;

use payoffd_base::error::Result;

use payoffd_contract::program::Program;

use crate::adjoint::Adjoint;
use crate::choices::Training;
use crate::plan::Simulation;
use crate::{REPLICATES, Stop};
use cpu::Totals;
use sharing::Valuation;

/// The sum of the payoff over each replicate's paths.
pub type Sums = [f64; REPLICATES];

/// The type of the numbers on a path. Sums are always `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Precision {
    /// About 16 digits.
    F64,
    /// About 7 digits, in half the time on a CPU.
    F32,
}

/// Which random numbers to draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sampling {
    /// It chooses the scramblings.
    pub seed: u64,
    /// What the draws are rounded to.
    pub precision: Precision,
}

/// A kind of processor. Every back end draws the same numbers for the same path.
pub trait Backend {
    /// An instrument, compiled for it.
    type Code;

    /// The most valuations that [`Backend::sums`] takes at once.
    const MOST_VALUATIONS: usize;

    /// The sums of each valuation over some rounds of paths. All of them share their draws, and each has the bits that
    /// it would have alone, unless it is rescaled.
    fn sums(
        &self,
        valuations: &[Valuation<Self::Code>],
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>>;

    /// Fits the policy of a simulation's choices, which has to come before it is run. The paths are always in `f64`.
    fn train(&self, simulation: &Simulation, training: Training, stop: &Stop) -> Result<()>;

    /// The totals of an adjoint over some rounds of a simulation's draws, in `f64`.
    fn adjoint(
        &self,
        adjoint: &Adjoint,
        simulation: &Simulation,
        seed: u64,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>>;

    /// The totals of the transfers that a `recording` program notes, on the same paths. Nothing is compiled for it.
    fn cash_flows(
        &self,
        recording: &Program,
        simulation: &Simulation,
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Totals>;
}
