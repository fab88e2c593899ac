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
mod service;
mod stack;
mod store;
mod table;
#[cfg(test)]
mod testing;

pub use cli::run;
