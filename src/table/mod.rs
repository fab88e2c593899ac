//! Reads tables as people save them: CSV and its kin, xlsx and JSON.
//!
//! [`file`] turns bytes into [`grid`]s of cells. [`numbers`] and [`dates`] read a column of cells under one
//! convention. [`history`] alone knows what a price history is. What can be read two ways is refused.

mod dates;
mod delimited;
mod file;
mod grid;
mod history;
mod json;
mod numbers;
mod spelling;
mod text;
mod xlsx;

pub use history::{History, Options, Reading, read_history};
pub use numbers::Decimal;

use crate::error::{Code, Error};

fn refuse(message: impl Into<String>) -> Error {
    Code::InvalidFile.error(message)
}
