//! Finds the trades in a file: their sheet, their header and their rows, among titles and totals.

use payoffd_base::error::{Error, Result, list};

use super::names::{Field, ends_with_total, is_instrument_heading, mentions_total};
use crate::entry::Entry;
use crate::grid::{Cell, Format, Grid, Row, Separator};
use crate::numbers::is_number;
use crate::refuse;

/// The rows at the top in which the header is sought.
const SAMPLE_ROWS: usize = 200;
/// The rows left out that are named one by one.
const ROWS_NAMED: usize = 10;

#[derive(Debug)]
pub struct Layout {
    pub grid: Grid,
    pub instrument_column: usize,
    pub warnings: Vec<String>,
    header: usize,
    records: Vec<usize>,
    margins: Vec<usize>,
}

/// The row's number. Only JSON has rows without one.
pub fn line(row: &Row) -> usize {
    row.line().unwrap_or(0)
}

impl Layout {
    pub fn find(grids: Vec<Grid>) -> Result<Layout> {
        let (grid, Header { row: header, instrument_column }) = choose_sheet(grids)?;
        let names = &grid.rows[header];
        let mut records = Vec::new();
        let mut margins = Vec::new();
        // Files that were joined repeat their header.
        let below = grid.rows.iter().enumerate().skip(header + 1);
        for (at, row) in below.filter(|(_, row)| !row.is_rule() && !row.repeats(names)) {
            let instrument = Entry::under(names, row, instrument_column);
            if is_margin(row, instrument_column) {
                margins.push(at);
            } else if instrument.cell.text().is_empty() || instrument.cell.is_missing() {
                return Err(instrument.refuse("names no instrument").help("name it in every row, or delete the row"));
            } else if row.cell(instrument_column) == names.cell(instrument_column) {
                return Err(instrument.refuse("starts a second table").help("put all the trades under one header"));
            } else {
                records.push(at);
            }
        }
        if records.is_empty() {
            return Err(refuse(format!("there are no trades under the header in {names}")).help("give each a row"));
        }
        let warn = |row: &Row| format!("{row} (`{}`) is not a trade, and was left out", row.excerpt());
        let mut warnings: Vec<String> = margins.iter().take(ROWS_NAMED).map(|at| warn(&grid.rows[*at])).collect();
        if margins.len() > ROWS_NAMED {
            warnings.push(format!("{} more totals or notes were left out", margins.len() - ROWS_NAMED));
        }
        let stray = grid.rows[..header].iter().find(|row| could_be_trade(row, instrument_column));
        warnings.extend(stray.map(|row| {
            format!("{row} (`{}`) was left out, with all above the header; move any trade below it", row.excerpt())
        }));
        Ok(Layout { grid, instrument_column, warnings, header, records, margins })
    }

    pub fn header(&self) -> &Row {
        &self.grid.rows[self.header]
    }

    pub fn records(&self) -> impl Iterator<Item = &Row> {
        self.records.iter().map(|at| &self.grid.rows[*at])
    }

    /// The totals and the notes among the records.
    pub fn margins(&self) -> impl Iterator<Item = &Row> {
        self.margins.iter().map(|at| &self.grid.rows[*at])
    }

    pub fn instrument<'g>(&self, row: &'g Row) -> &'g str {
        row.cell(self.instrument_column).text()
    }

    pub fn entry<'g>(&'g self, row: &'g Row, column: usize) -> Entry<'g> {
        Entry::under(self.header(), row, column)
    }

    /// Refuses lines whose cells may have slipped. A line may leave out the notes after the first `needed` columns.
    pub fn check_widths(&self, needed: usize) -> Result<()> {
        let Some(separator) = self.grid.separator else { return Ok(()) };
        let header = self.header();
        let (needed, help) = match separator {
            // Spaces keep no place for an empty cell.
            Separator::Spaces | Separator::AlignedSpaces => (header.width, "part the cells with tabs or commas"),
            _ => (needed, "quote any number or list that holds the separator, and keep one for each empty cell"),
        };
        let fits = |row: &Row| (needed..=header.width).contains(&row.width) && row.extent() <= header.extent();
        let Some(row) = self.records().find(|row| !fits(row)) else { return Ok(()) };
        let cells = row.width;
        let columns = header.extent();
        Err(refuse(format!("{row}: `{}` has {cells} cells, but the header names {columns}", row.excerpt())).help(help))
    }
}

/// Where a sheet's column of instruments is headed.
#[derive(Clone, Copy)]
struct Header {
    /// An index of the grid's rows.
    row: usize,
    instrument_column: usize,
}

/// The only sheet that has a header.
fn choose_sheet(grids: Vec<Grid>) -> Result<(Grid, Header)> {
    if grids.iter().any(|grid| grid.format == Format::Json) {
        return Err(refuse("the file is JSON, not a table").help("send `{\"trades\": […]}` in UTF-8, or CSV or xlsx"));
    }
    let unknown = no_header(&grids);
    let headed = |grid: Grid| find_header(&grid).map(|header| (grid, header));
    let mut tables: Vec<_> = grids.into_iter().filter_map(headed).collect();
    if tables.len() > 1 {
        let names: Vec<&str> = tables.iter().filter_map(|(grid, _)| grid.sheet.as_deref()).collect();
        return Err(refuse(format!("the sheets {} all have a column of instruments", list(&names)))
            .help("put the trades on one sheet, and hide or delete the others"));
    }
    tables.pop().ok_or(unknown)
}

fn no_header(grids: &[Grid]) -> Error {
    let top = grids.iter().flat_map(|grid| grid.rows.iter().take(SAMPLE_ROWS));
    let fullest = top.rev().max_by_key(|row| row.filled().count());
    let shown = fullest.map_or(String::new(), |row| format!("; {row} reads `{}`", row.excerpt()));
    refuse(format!("the file has no column of instruments{shown}")).help("head one `Instrument` or `Product`")
}

/// The first row that heads a column of instruments. A title such as `Product, Options` is passed over.
fn find_header(grid: &Grid) -> Option<Header> {
    let mut headed = grid.rows.iter().enumerate().take(SAMPLE_ROWS).filter_map(|(at, row)| {
        let (column, _) = row.filled().find(|(_, cell)| is_instrument_heading(cell))?;
        Some(Header { row: at, instrument_column: column })
    });
    let first = headed.next()?;
    // A title has a name and its value at most. Any fuller row heads a table, whose trades must not be passed over.
    let is_title = |header: &Header| {
        let row = &grid.rows[header.row];
        row.filled().count() <= 2 && row.filled().filter(|(_, cell)| Field::of(cell.text()).is_some()).count() == 1
    };
    Some(if is_title(&first) { headed.find(|header| !is_title(header)).unwrap_or(first) } else { first })
}

/// An instrument's name has no spaces, and a title seldom has a number in a cell of its own.
fn could_be_trade(row: &Row, instrument_column: usize) -> bool {
    let instrument = row.cell(instrument_column).text();
    let is_name = instrument.contains(char::is_alphabetic) && !instrument.contains([' ', ':']);
    is_name && row.filled().any(|(_, cell)| is_number(cell))
}

/// Whether the row is a total, a comment, or a lone note such as a section's title.
fn is_margin(row: &Row, instrument_column: usize) -> bool {
    let instrument = row.cell(instrument_column);
    let first = row.filled().next().map_or("", |(_, cell)| cell.text());
    let is_unnamed = *instrument == Cell::Empty;
    let is_lone_note = row.filled().count() == 1 && (is_unnamed || instrument.text().contains(' '));
    let is_comment = first.starts_with("# ");
    let is_only_formulas = is_unnamed && row.filled().all(|(_, cell)| *cell == Cell::Uncalculated);
    is_lone_note
        || is_comment
        || is_only_formulas
        || ends_with_total(instrument.text())
        || (is_unnamed && mentions_total(first))
}
