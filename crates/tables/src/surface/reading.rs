//! The account of how a surface's file was read.

use super::quotes::Axis;
use crate::dates::DateOrder;
use crate::grid::{Format, Grid, Row, Separator};
use crate::numbers::Decimal;

/// How a file arranges its quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SurfaceLayout {
    /// A grid with a row for each expiry.
    ExpiriesDown,
    /// A grid with a column for each expiry.
    ExpiriesAcross,
    /// A row for each vol.
    Rows,
    /// A chain with a row for each option.
    ChainStacked,
    /// A chain with a call and a put in each row.
    ChainSideBySide,
}

/// How a file writes a vol of 20%.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum VolUnit {
    /// `20` or `20%`
    Points,
    /// `0.2`
    Fractions,
}

/// How a surface's file was read.
#[derive(Clone, Debug, serde::Serialize, utoipa::ToSchema)]
pub struct SurfaceReading {
    /// The kind of file. `csv` is any text with separators.
    pub format: Format,
    /// The encoding of the text. Null for a workbook.
    pub encoding: Option<String>,
    /// What parts the cells. Null unless the format is `csv`.
    pub separator: Option<Separator>,
    /// The sheet of the workbook. Null for text.
    pub sheet: Option<String>,
    /// How the quotes are arranged.
    pub layout: SurfaceLayout,
    /// The row of the header, from 1. Null for JSON.
    pub header_row: Option<usize>,
    /// The name of the column of expiries, or else its number from 1. Null if they are in the header or in titles.
    pub expiry_column: Option<String>,
    /// The name of the column of strikes or moneyness, or else its number from 1. Null if they are in the header.
    pub strike_column: Option<String>,
    /// The names of the columns of vols, or of bids and asks.
    pub quote_columns: Vec<String>,
    /// What the strikes are measured in.
    pub axis: Axis,
    /// How the vols are written. Null for a chain.
    pub vol_unit: Option<VolUnit>,
    /// How the dates are written. Null if no expiry is a date.
    pub date_order: Option<DateOrder>,
    /// The decimal mark. Null if it was not given, and no number proves it.
    pub decimal: Option<Decimal>,
    /// The vols, or the options with a bid or an ask.
    pub quotes_read: usize,
    /// The gaps that were skipped.
    pub quotes_missing: usize,
    /// The quotes skipped because an earlier one says the same.
    pub quotes_repeated: usize,
}

impl SurfaceReading {
    /// What is known before any quote is read.
    pub(super) fn new(grid: &Grid, header: &Row, layout: SurfaceLayout) -> Self {
        SurfaceReading {
            format: grid.format,
            encoding: grid.encoding.map(str::to_owned),
            separator: grid.separator,
            sheet: grid.sheet.clone(),
            layout,
            header_row: header.line(),
            expiry_column: None,
            strike_column: None,
            quote_columns: Vec::new(),
            axis: Axis::Strike,
            vol_unit: None,
            date_order: None,
            decimal: None,
            quotes_read: 0,
            quotes_missing: 0,
            quotes_repeated: 0,
        }
    }
}
