//! payoffd prices scripted financial contracts by Monte Carlo, on CUDA or on every CPU core.
//!
//! Its interfaces are the HTTP API and the command line. `docs/architecture.md` is the map of the modules.

mod api;
mod cli;
mod desk;
mod http;
mod pricing;
mod runtime;
mod service;
mod store;

pub use cli::run;
