//! Black-box tests of the `payoffd` binary. Run them with `tests/run`: some need NVRTC and a GPU, real or emulated.

#![allow(missing_docs, clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod checks;
mod daemon;
mod database;
mod formulas;
mod postgres;
mod server;

mod catalogue;
mod command_line;
mod compilation;
mod conventions;
mod docs;
mod doubts;
mod errors;
mod export;
mod fixings;
mod gpu;
mod instruments;
mod limits;
mod models;
mod openapi;
mod operations;
mod prices;
mod risk;
mod schemathesis;
mod storage;
mod term_sheets;
