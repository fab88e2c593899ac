//! Monte Carlo pricing of a compiled payoff. Nothing here knows of JSON, HTTP or the store.
//!
//! ```text
//! market::View ─→ model::Models ─→ plan::Plan ─→ backend (CPU or CUDA) ─→ Sample
//!                                   │ paths::Generator fills a table of rows, from random's draws
//!                                   │ plan::Cells tells the payoff which row holds which price
//!                                   └ risk plans the same again on bumped markets
//! ```
//!
//! `docs/methods.md` has the equations. This crate is internal to payoffd, and has no stable interface.

pub mod adjoint;
pub mod backend;
pub mod choices;
mod cholesky;
pub mod dates;
mod estimate;
pub mod market;
pub mod model;
pub mod paths;
pub mod plan;
pub mod random;
pub mod rates;
pub mod risk;
mod shared_slice;
pub mod smile;
mod stop;
mod workload;

pub use backend::{Backend, Precision, Sampling, Sums};
pub use estimate::{Converged, Sample, to_tolerance};
pub use random::{REPLICATES, ROUND_PATHS, STRAND};
pub use stop::{Interest, Stop};
pub use workload::Workload;
