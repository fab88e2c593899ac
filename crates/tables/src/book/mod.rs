//! Reads and writes a book of trades as a table that has a row for each trade and a column for each parameter.

mod columns;
mod doubts;
mod exact;
mod layout;
mod lists;
mod names;
mod tags;
#[cfg(test)]
mod tests;
mod trade;
mod unread;
mod values;
mod write;

use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::Result;
use serde_json::Value;

use super::Options;
use super::file::{self, Landmarks};
use super::grid::Cell;
use super::numbers::is_number;
use super::spelling::Spelling;
use columns::Columns;
use layout::Layout;
pub use names::choice_key;
use tags::TagColumns;
use trade::Draft;
use values::Unsettled;
pub use write::write_book;

/// What a parameter's cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKind {
    /// A whole number of days, or a date.
    Days,
    /// A number.
    Number,
    /// True or false.
    Bool,
    /// A list of days or dates, a rule, or a lag.
    Schedule,
    /// A list of numbers.
    Numbers,
    /// A list of names.
    Labels,
    /// A name.
    Label,
    /// The days or dates on which a choice was taken. Its key is a [`choice_key`].
    Choice,
}

/// For each instrument, the kind of each of its `tenv` keys and its choices.
pub type Keys = BTreeMap<String, BTreeMap<String, CellKind>>;

/// A table of trades, whose cells can be read once its instruments' parameters are known.
#[derive(Debug)]
pub struct BookFile {
    layout: Layout,
}

/// The trades in a file.
#[derive(Clone, Debug)]
pub struct BookTrades {
    /// Each trade's row, as the user sees it, and its JSON.
    pub trades: Vec<(usize, Value)>,
    /// What was assumed or left out.
    pub warnings: Vec<String>,
    /// Whether a filled column was not read.
    pub ignores_columns: bool,
}

impl BookFile {
    /// Finds the table of trades in a CSV or xlsx file.
    pub fn read(bytes: &[u8]) -> Result<BookFile> {
        let is_value = |cell: &Cell| is_number(cell) || Spelling::of(cell).is_some();
        let grids = file::read(bytes, Landmarks { is_key: names::is_instrument_heading, rows_with_keys: 1, is_value })?;
        Ok(BookFile { layout: Layout::find(grids)? })
    }

    /// Each distinct text of the instrument column, with the first row that has it.
    pub fn instruments(&self) -> Vec<(usize, &str)> {
        let mut seen = BTreeSet::new();
        let all = self.layout.records().map(|row| (layout::line(row), self.layout.instrument(row)));
        all.filter(|(_, instrument)| seen.insert(*instrument)).collect()
    }

    /// The trades, given the kind of each `tenv` key and each choice of each of [`BookFile::instruments`].
    /// What is ambiguous or mistyped is refused.
    pub fn trades(&self, options: &Options, keys: &Keys) -> Result<BookTrades> {
        let layout = &self.layout;
        let mut warnings = layout.warnings.clone();
        let columns = Columns::find(layout, keys)?;
        let tags = TagColumns::find(layout, &columns, options.tags)?;
        let unread = unread::check(layout, &columns, &tags)?;
        let ignores_columns = !unread.is_empty();
        layout.check_widths(columns.extent())?;
        warnings.extend(unread.into_iter().chain(doubts::find(layout, &columns)));
        let mut unsettled = Unsettled::default();
        let drafts = layout.records().map(|row| Draft::read(layout, &columns, &tags, row, &mut unsettled));
        let drafts = drafts.collect::<Result<Vec<Draft>>>()?;
        let settled = unsettled.settle(&layout.grid, options, &mut warnings)?;
        let trades = drafts.into_iter().map(|draft| draft.finish(&settled)).collect::<Result<_>>()?;
        Ok(BookTrades { trades, warnings, ignores_columns })
    }
}
