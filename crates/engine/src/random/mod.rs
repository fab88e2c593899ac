//! The random numbers of a path: scrambled Sobol points, made into normals and laid out by a Brownian bridge.
//!
//! Paths are numbered in three levels. A *replicate* is one independent scrambling of the Sobol sequence. A *strand* is
//! 32 consecutive points of one replicate, which are always drawn together. A *round* is one strand of every replicate.

pub mod bridge;
pub(crate) mod polynomials;
pub mod sobol;

/// The independent scramblings of the Sobol sequence. The spread of their means is the standard error.
pub const REPLICATES: usize = 32;
/// The paths of a strand: a warp on a GPU, and a few vectors on a CPU.
pub const STRAND: usize = 32;
/// The paths of a round. A price runs whole rounds.
pub const ROUND_PATHS: u64 = (REPLICATES * STRAND) as u64;
