//! Finds the table in a grid: its column of dates, its header and its records, among titles and footers.

use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Error, Result};

use super::header;
use super::names::{CLOSES, Role, mentions, role};
use crate::dates::{agree, not_a_date};
use crate::entry::Entry;
use crate::grid::{Cell, Format, Grid, Place, Row};
use crate::numbers::is_number;
use crate::refuse;
use crate::spelling::Spelling;

/// The rows at the top in which the column of dates is sought.
const SAMPLE_ROWS: usize = 2_000;

pub struct Layout<'g> {
    pub date_column: usize,
    /// From the top. Empty if the table has no header.
    pub header: Vec<&'g Row>,
    /// The row of the header whose names each hold for a group of columns.
    groups: Option<usize>,
    /// The rows above the header.
    pub titles: Vec<&'g Row>,
    pub records: Vec<&'g Row>,
    pub warnings: Vec<String>,
}

pub fn is_date(cell: &Cell) -> bool {
    Spelling::of(cell).is_some()
}

/// Whether any row looks like a record.
pub fn has_dated_numbers(grid: &Grid) -> bool {
    grid.rows.iter().any(|row| {
        let date = row.filled().find(|(_, cell)| is_date(cell));
        date.is_some_and(|(column, _)| row.beside(column).any(|(_, cell)| is_number(cell)))
    })
}

impl<'g> Layout<'g> {
    pub fn find(grid: &'g Grid) -> Result<Layout<'g>> {
        let rows: Vec<&Row> = grid.rows.iter().filter(|row| !is_decoration(row)).collect();
        let date_columns = date_columns(&rows);
        let first_column = *date_columns.first().ok_or_else(|| no_dates(&rows))?;
        let mut layout = if grid.format == Format::Json {
            let (header, records) = rows.iter().partition(|row| row.place == Place::Names);
            Layout {
                date_column: first_column,
                header,
                groups: None,
                titles: Vec::new(),
                records,
                warnings: Vec::new(),
            }
        } else {
            Layout::among_margins(&rows, first_column)?
        };
        layout.choose_dates(&date_columns)?;
        layout.check_counts()?;
        Ok(layout)
    }

    /// A table of these rows, in which every column has its own names.
    pub fn of_rows(date_column: usize, header: &'g [Row], records: &'g [Row]) -> Layout<'g> {
        Layout {
            date_column,
            header: header.iter().collect(),
            groups: None,
            titles: Vec::new(),
            records: records.iter().collect(),
            warnings: Vec::new(),
        }
    }

    /// The cell that names `column` in one row of the header.
    pub fn name_cell(&self, at: usize, column: usize) -> &'g Cell {
        let is_grouped = self.groups == Some(at) && *self.header[at + 1].cell(column) != Cell::Empty;
        if is_grouped { self.header[at].cell_up_to(column) } else { self.header[at].cell(column) }
    }

    /// The names above `column`, from the top.
    pub fn names(&self, column: usize) -> impl Iterator<Item = String> {
        let names = (0..self.header.len()).map(move |at| self.name_cell(at, column).to_string());
        names.filter(|name| !name.is_empty())
    }

    pub fn columns_of(&self, wanted: Role) -> BTreeSet<usize> {
        let named = self.header.iter().flat_map(|row| row.beside(self.date_column)).map(|(column, _)| column);
        named.filter(|column| self.has_role(*column, wanted)).collect()
    }

    pub fn has_role(&self, column: usize, wanted: Role) -> bool {
        self.names(column).any(|name| role(&name) == Some(wanted))
    }

    /// Whether `column` is named as a price of the day, the close or another.
    pub fn names_a_price(&self, column: usize) -> bool {
        CLOSES.into_iter().chain([Role::OtherPrice]).any(|role| self.has_role(column, role))
    }

    /// What `?column=` calls the column: its names, or else its number from 1.
    pub fn title(&self, column: usize) -> String {
        let names: Vec<String> = self.names(column).collect();
        match names.iter().find(|name| column == self.date_column && role(name) == Some(Role::Date)) {
            Some(name) => name.clone(),
            None if names.is_empty() => (column + 1).to_string(),
            None => names.join(" "),
        }
    }

    fn among_margins(rows: &[&'g Row], column: usize) -> Result<Layout<'g>> {
        let is_dated = |row: &&Row| is_date(row.cell(column));
        let has_number = |row: &Row| row.beside(column).any(|(_, cell)| is_number(cell));
        let full = rows.iter().position(|row| is_dated(row) && has_number(row));
        let full = full.or_else(|| rows.iter().position(is_dated)).ok_or_else(|| no_dates(rows))?;
        // A record whose date is mistyped must be refused, not taken for a title, a header or a footer.
        let is_mistyped = |row: &Row| {
            let cell = row.cell(column);
            let is_stump = cell.has_digit() && !cell.text().contains(char::is_alphabetic);
            is_stump || (cell.has_digit() && has_number(row))
        };
        let dates_name = rows[..full].iter().rposition(|row| role(row.cell(column).text()) == Some(Role::Date));
        let start = (0..full).rev().take_while(|at| {
            let row = rows[*at];
            is_dated(&row) || is_mistyped(row) || (has_number(row) && dates_name.is_some_and(|name| name < *at))
        });
        let start = start.last().unwrap_or(full);
        let is_last = |row: &&Row| {
            let is_undated = row.cell(column).is_missing() && has_number(row);
            is_dated(row) || is_mistyped(row) || is_undated
        };
        let end = rows.iter().rposition(is_last).map_or(start, |last| last + 1);

        let header = header::find(&rows[..start], column);
        let groups = header.windows(2).position(|pair| header::names_groups(pair[0], pair[1], column));
        let is_title = |row: &&Row| header.first().is_none_or(|first| row.line() < first.line());
        let titles = rows[..start].iter().copied().take_while(is_title).collect();
        // Files that were joined repeat their header.
        let records = rows[start..end].iter().filter(|row| !header.iter().any(|names| names.repeats(row)));
        let (events, records): (Vec<&Row>, _) = records.partition(|row| is_event(row, column));
        let event = events.first().map(|row| format!("{row} (`{}`) and any like it were left out", row.excerpt()));
        let footer = rows.get(end).map(|row| format!("{row} (`{}`) and any below it were left out", row.excerpt()));
        Ok(Layout {
            date_column: column,
            header,
            groups,
            titles,
            records,
            warnings: event.into_iter().chain(footer).collect(),
        })
    }

    /// Several columns of dates must agree, unless only one is named as the date.
    fn choose_dates(&mut self, columns: &[usize]) -> Result<()> {
        let named: Vec<usize> = columns.iter().copied().filter(|column| self.has_role(*column, Role::Date)).collect();
        let [first, others @ ..] = (if named.is_empty() { columns } else { &named }) else { return Ok(()) };
        self.date_column = *first;
        for row in &self.records {
            let differs =
                |(at, cell): &(usize, &Cell)| others.binary_search(at).is_ok() && !agree(cell, row.cell(*first));
            if let Some((other, _)) = row.filled().find(differs) {
                return Err(self.second_date(row, other));
            }
        }
        Ok(())
    }

    /// The refusal of a date in `column`, which is not the row's own.
    pub fn second_date(&self, row: &Row, column: usize) -> Error {
        row.refuse(column, format!("is a second date, beside `{}`", row.cell(self.date_column)))
            .help("keep only the column of dates that the prices belong to")
    }

    /// Other dates that stand nearer to the prices may be theirs, or may be such as a future's expiry.
    pub fn check_nearer_dates(&self, prices: usize, label: &str) -> Result<Option<String>> {
        let between = self.date_column.min(prices) + 1..self.date_column.max(prices);
        let found = self.records.iter().find_map(|row| {
            let is_written = |cell: &Cell| Spelling::of(cell).is_some_and(|spelling| !spelling.is_count());
            let differs = |cell: &Cell| is_written(cell) && !agree(cell, row.cell(self.date_column));
            Some((row, row.filled().filter(|(at, cell)| between.contains(at) && differs(cell)).last()?.0))
        });
        let Some((row, other)) = found else { return Ok(None) };
        if self.names(other).next().is_none() || self.names(other).any(|name| mentions(&name, label)) {
            return Err(self.second_date(row, other));
        }
        let [read, other] = [self.date_column, other].map(|column| self.title(column));
        Ok(Some(format!("{row}: the dates are those of `{read}`, though `{other}` has others nearer to the prices")))
    }

    /// Plain numbers are dates only under the name of a date, or as whole numbers under no name.
    fn check_counts(&self) -> Result<()> {
        let column = self.date_column;
        let is_named = self.names(column).next().is_some();
        let is_doubtful = |row: &&&Row| match Spelling::of(row.cell(column)) {
            Some(Spelling::Serial(days)) => is_named || days.fract() != 0.0,
            _ => false,
        };
        match self.records.iter().find(is_doubtful).filter(|_| !self.has_role(column, Role::Date)) {
            Some(row) => Err(not_a_date(&Entry::new(row, column))),
            None => Ok(()),
        }
    }
}

/// A comment, or a rule such as `-----`.
fn is_decoration(row: &Row) -> bool {
    let first = row.cell(0).text();
    // NumPy writes its header as a comment, and `#N/A` or `####` may stand where a date should.
    let names_columns = || row.filled().any(|(_, cell)| role(cell.text()).is_some()) && row.extent() > 1;
    let is_comment = first.starts_with("# ") && !names_columns();
    row.line().is_some() && (is_comment || row.is_rule())
}

/// A row such as `0.26 Dividend`, which a web page puts among the prices.
fn is_event(row: &Row, date_column: usize) -> bool {
    let mut cells = row.beside(date_column);
    let (Some((_, cell)), None) = (cells.next(), cells.next()) else { return false };
    [" Dividend", " Stock Split", " Stock Splits"].iter().any(|event| cell.text().ends_with(event))
}

fn no_dates(rows: &[&Row]) -> Error {
    let sample = rows.iter().find(|row| row.filled().any(|(_, cell)| cell.has_digit()));
    let is_bare_header = sample.is_none() && rows.len() == 1;
    let fault = if is_bare_header { "no rows under its header" } else { "no column of dates" };
    let shown = sample.or(rows.first()).map_or(String::new(), |row| format!("; {row} reads `{}`", row.excerpt()));
    refuse(format!("the file has {fault}{shown}"))
        .help("give each row a date with its day, such as 2026-01-05, and a price")
}

/// The columns that hold about as many dates as the fullest, or hold some under the name of a date. From the left.
fn date_columns(rows: &[&Row]) -> Vec<usize> {
    #[derive(Default)]
    struct Tally {
        written: usize,
        counts: usize,
        is_named: bool,
    }
    let mut tallies: BTreeMap<usize, Tally> = BTreeMap::new();
    for (column, cell) in rows.iter().take(SAMPLE_ROWS).flat_map(|row| row.filled()) {
        let tally = tallies.entry(column).or_default();
        match Spelling::of(cell) {
            None if !tally.is_named && !cell.has_digit() && role(cell.text()) == Some(Role::Date) => {
                tally.is_named = true;
            }
            None => {}
            Some(spelling) if !spelling.is_count() => tally.written += 1,
            Some(_) => tally.counts += usize::from(tally.is_named || column == 0),
        }
    }
    let most = |count: fn(&Tally) -> usize| tallies.values().map(count).max().unwrap_or(0);
    let count: fn(&Tally) -> usize =
        if 2 * most(|tally| tally.written) > most(|tally| tally.counts) { |t| t.written } else { |t| t.counts };
    let fullest = most(count);
    let is_rival = |tally: &Tally| 2 * count(tally) > fullest || (tally.is_named && count(tally) > 0);
    tallies.iter().filter(|(_, tally)| is_rival(tally)).map(|(column, _)| *column).collect()
}
