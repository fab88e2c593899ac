//! Reads tables as people save them: CSV and its kin, xlsx and JSON.
//!
//! `file` turns bytes into `grid`s of cells. `numbers` and `dates` read many cells under one
//! convention. `history` alone knows what a price history is, `book` what a book of trades is, and `surface` how
//! vols and options are quoted. What can be read two ways is refused.
//!
//! This crate is internal to payoffd, and has no stable interface.

mod book;
mod dates;
mod delimited;
mod entry;
mod file;
mod grid;
mod history;
mod json;
mod numbers;
mod spelling;
mod spill;
mod surface;
mod text;
mod xlsx;

pub use book::{BookFile, BookTrades, CellKind, Keys, choice_key, write_book};
pub use history::{Extreme, Filter, History, Reading, is_same_price, read_history};
pub use history::{LabelKind, WideHistories, read_wide_histories};
pub use numbers::Decimal;
pub use surface::{
    Axis, Expiry, OptionRow, SurfaceFile, SurfaceLayout, SurfaceOptions, SurfaceQuotes, SurfaceReading, VolCell,
    VolUnit, read_surface,
};

use payoffd_base::error::{Code, Error};

/// What the user says of a file, to settle what it leaves open.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The column of prices, by its name or by its number from 1. A book has no use for it.
    pub column: Option<String>,
    /// Only the rows that pass them all are read. A book has no use for them.
    pub filters: Vec<Filter>,
    /// Whether each price stands for its reciprocal. A book has no use for it.
    pub invert: bool,
    /// Whether the values are interest rates, which may be 0 or less, and may have a `%` sign. Only a history has them.
    pub are_rates: bool,
    /// Whether a value with no `%` sign is in percent too.
    pub percent: bool,
    /// Whether `03/04/2026` is in April.
    pub day_first: Option<bool>,
    /// The mark before the decimals.
    pub decimal: Option<Decimal>,
    /// Whether the columns that no instrument has are kept, as tags. Only a book has them.
    pub tags: bool,
}

fn refuse(message: impl Into<String>) -> Error {
    Code::InvalidFile.error(message)
}
