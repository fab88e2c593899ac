//! The paper's theorems, the tie to the proofs and the exported Haskell, on generated contracts and on the catalogue.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a panic is how a test fails")]

mod haskell;
mod residuals;
mod theorems;
mod tie;
mod timing;

const CATALOGUE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../instruments");
