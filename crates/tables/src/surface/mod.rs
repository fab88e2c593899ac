//! Reads one label's implied vols, or the bids and asks of its options, from a table.
//!
//! `matrix` (a grid of vols) and `list` (a row for each quote or option) find the cells. `expiries`, `strikes`, `vols`
//! and `chain` say what the cells are worth.

mod chain;
mod expiries;
mod list;
mod matrix;
mod names;
mod quotes;
mod reading;
mod records;
mod repeats;
mod strikes;
#[cfg(test)]
mod tests;
mod titles;
mod vols;

use payoffd_base::error::{Error, Result, list};

use super::entry::Entry;
use super::file::{self, Landmarks};
use super::grid::{Cell, Grid};
use super::history::names::is_label;
use super::numbers::{Decimal, is_term};
use super::refuse;

pub use quotes::{Axis, Expiry, OptionRow, SurfaceQuotes, VolCell};
pub use reading::{SurfaceLayout, SurfaceReading, VolUnit};

/// How far down a header is looked for.
const TITLE_ROWS: usize = 100;

/// What the user says of a surface's file, to settle what it leaves open.
#[derive(Clone, Copy, Debug, Default)]
pub struct SurfaceOptions {
    /// Whether `03/04/2026` is in April.
    pub day_first: Option<bool>,
    /// The mark before the decimals.
    pub decimal: Option<Decimal>,
    /// Whether `90` is a strike or 90% of the spot.
    pub axis: Option<Axis>,
}

/// The quotes in a file.
#[derive(Clone, Debug)]
pub struct SurfaceFile {
    /// At least one, in the file's order, and none twice.
    pub quotes: SurfaceQuotes,
    /// How they were found.
    pub reading: SurfaceReading,
    /// What was assumed or left out.
    pub warnings: Vec<String>,
}

/// A table, with all that is known of it from outside.
#[derive(Clone, Copy)]
struct Source<'g> {
    grid: &'g Grid,
    label: &'g str,
    spot: Option<f64>,
    options: &'g SurfaceOptions,
}

/// The quotes of `label` in a CSV, xlsx or JSON file. What is ambiguous or mistyped is refused.
///
/// `spot` tells strikes from moneyness where the file does not.
pub fn read_surface(bytes: &[u8], label: &str, spot: Option<f64>, options: &SurfaceOptions) -> Result<SurfaceFile> {
    let is_key = |cell: &Cell| is_term(cell) || expiries::is_expiry(cell);
    let grids = file::read(bytes, Landmarks { is_key, rows_with_keys: usize::MAX, is_value: is_term })?;
    let grid = choose_sheet(&grids, label)?;
    let source = Source { grid, label, spot, options };
    if let Some(header) = list::Header::find(grid) {
        return if header.is_chain() { chain::read(source, &header) } else { list::read_vols(source, &header) };
    }
    matrix::read(source, matrix::find_header(grid).ok_or_else(|| no_surface(grid))?)
}

/// The sheet named after the label, else the only one with a surface.
fn choose_sheet<'g>(grids: &'g [Grid], label: &str) -> Result<&'g Grid> {
    let name = |grid: &Grid| grid.sheet.clone().unwrap_or_default();
    if let [grid] = grids {
        return Ok(grid);
    } else if let Some(grid) = grids.iter().find(|grid| is_label(&name(grid), label)) {
        return Ok(grid);
    }
    let has_surface = |grid: &&Grid| list::Header::find(grid).is_some() || matrix::find_header(grid).is_some();
    let tables: Vec<&Grid> = grids.iter().filter(has_surface).collect();
    match tables[..] {
        [grid] => Ok(grid),
        [] => Err(refuse("no sheet of the workbook has a surface").help(LAYOUTS)),
        _ => {
            let names: Vec<String> = tables.into_iter().map(name).collect();
            Err(refuse(format!("the sheets {} all have quotes", list(&names)))
                .help(format!("name the right sheet `{label}`, or save it alone")))
        }
    }
}

const LAYOUTS: &str = "send a grid of expiries and strikes, such as `Expiry,90%,100%` over `3M,22.5,20.1`; or the \
    columns `expiry,strike,vol`; or the columns `expiry,type,strike,bid,ask`";

fn no_surface(grid: &Grid) -> Error {
    let rows = grid.rows.iter().take(TITLE_ROWS).filter(|row| row.extent() > 1);
    let mut cells = rows.flat_map(|row| row.filled().map(move |(column, _)| (row, column)));
    match cells.find(|(row, column)| names::is_delta(row.cell(*column))) {
        Some((row, column)) => strikes::by_delta(&Entry::new(row, column)),
        None => refuse("the file has no header that names strikes, with expiries and vols or with bids and asks")
            .help(LAYOUTS),
    }
}
