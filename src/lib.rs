//! payoffd prices scripted financial contracts by Monte Carlo, on CUDA or on every CPU core.
//!
//! Its interfaces are the HTTP API and the command line. `docs/architecture.md` is the map of the modules.

mod cli;
mod codegen;
mod contract;
mod dates;
mod engine;
mod error;
mod http;
mod json;
mod limits;
mod market;
mod operators;
mod payoff;
mod program;
#[cfg(test)]
mod properties;
mod service;
mod stack;
#[cfg(feature = "stages")]
#[doc(hidden)]
pub mod stages;
mod store;
mod table;

pub use cli::run;
