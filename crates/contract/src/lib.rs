//! The paper: a language of contracts, and its compiler. Nothing here knows of markets or devices.
//!
//! ```text
//! source → language::Template → payoff::Payoff → cutPayoff → program::Program
//!                                              ↘ export: Haskell, Futhark
//! ```
//!
//! Annenkov and Elsman, "Certified Compilation of Financial Contracts", PPDP 2018.
//!
//! This crate is internal to payoffd, and has no stable interface.

pub mod export;
pub mod language;
pub mod operators;
pub mod payoff;
pub mod program;
