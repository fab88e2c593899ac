//! Generated contracts, on which the other crates test their properties. A case that fails is shrunk, and printed.
//!
//! This crate is internal to payoffd, and has no stable interface. Only tests depend on it.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a panic is how a test fails")]

mod case;
mod choices;
mod example;
mod generator;
mod runner;
mod shrink;
mod tenv;

pub use case::Case;
pub use example::{demo_level, example};
pub use generator::{EVENT_DAY, PRICES};
pub use runner::{assert_close, check, for_cases, for_cases_with_chooses};
pub use tenv::read_tenv;
