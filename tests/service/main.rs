//! Black-box tests of the `payoffd` binary. Those that need another tool are ignored, and `tests/run` runs them too.

#![allow(missing_docs, clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod checks;
mod daemon;
mod database;
mod formulas;
mod grid;
mod postgres;
mod server;

mod catalogue;
mod choices;
mod command_line;
mod compilation;
mod conventions;
mod docs;
mod doubts;
mod errors;
mod export;
mod extremes;
mod fixings;
mod generated_client;
mod gpu;
mod instruments;
mod limits;
mod models;
mod openapi;
mod operations;
mod prices;
mod rates;
mod risk;
mod schemathesis;
mod sensitivities;
mod smiles;
mod storage;
mod term_sheets;
