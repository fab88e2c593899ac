//! What every part of payoffd shares: its one error type, its limits, and room for deep recursion.
//!
//! This crate is internal to payoffd, and has no stable interface.

pub mod error;
pub mod limits;
pub mod stack;
