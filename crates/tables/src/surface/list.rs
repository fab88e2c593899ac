//! Finds the cells of a table with named columns: a row for each vol, or a chain of options.

use payoffd_base::error::{Error, Result};

use super::names::{PERCENT, Role, Words, is_call, role};
use super::reading::{SurfaceLayout, SurfaceReading};
use super::strikes::{is_strike, named_axis};
use super::titles::Section;
use super::vols::{self, VolCells};
use super::{Source, SurfaceFile, TITLE_ROWS, expiries, records};
use crate::entry::Entry;
use crate::grid::{Grid, Row};
use crate::refuse;

/// A row that names a column of strikes, and one of vols or those of bids and asks.
pub struct Header<'g> {
    pub row: &'g Row,
    /// Its index among the table's rows.
    pub at: usize,
    pub strike: usize,
    roles: Vec<(usize, Role)>,
}

/// A row of quotes, with what its titles add.
pub struct Record<'g> {
    pub row: &'g Row,
    pub expiry: Entry<'g>,
    pub is_call: Option<bool>,
}

impl<'g> Header<'g> {
    pub fn find(grid: &'g Grid) -> Option<Self> {
        grid.rows.iter().take(TITLE_ROWS).enumerate().find_map(|(at, row)| Header::of(row, at))
    }

    fn of(row: &'g Row, at: usize) -> Option<Self> {
        let roles: Vec<_> = row.filled().filter_map(|(column, cell)| Some((column, role(cell)?))).collect();
        let first = |wanted| roles.iter().find(|(_, role)| *role == wanted).map(|(column, _)| *column);
        let strike = first(Role::Strike).or(first(Role::Moneyness))?;
        let header = Header { row, at, strike, roles };
        (header.is_chain() || !header.vol_columns().is_empty()).then_some(header)
    }

    pub fn columns(&self, wanted: Role) -> Vec<usize> {
        self.roles.iter().filter(|(_, role)| *role == wanted).map(|(column, _)| *column).collect()
    }

    /// The columns of the `best` role, or else of the `other`.
    fn columns_or(&self, best: Role, other: Role) -> Vec<usize> {
        Some(self.columns(best)).filter(|columns| !columns.is_empty()).unwrap_or_else(|| self.columns(other))
    }

    fn vol_columns(&self) -> Vec<usize> {
        self.columns_or(Role::ImpliedVol, Role::Vol)
    }

    pub fn is_chain(&self) -> bool {
        !self.columns(Role::Bid).is_empty() && !self.columns(Role::Ask).is_empty()
    }

    pub fn entry(&self, row: &'g Row, column: usize) -> Entry<'g> {
        records::entry(self.row, row, column)
    }

    /// The label's rows that have a strike, or a number in one of the `quoted` columns.
    pub fn records(
        &self,
        source: Source<'g>,
        quoted: &[usize],
        reading: &mut SurfaceReading,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Record<'g>>> {
        let needed: Vec<usize> = quoted.iter().copied().chain([self.strike]).collect();
        let is_record = |row: &Row| !records::is_comment(row) && needed.iter().any(|at| is_strike(row.cell(*at)));
        let body = &source.grid.rows[self.at + 1..];
        let rows: Vec<&Row> = body.iter().filter(|row| is_record(row)).collect();
        records::check_count(rows.len())?;
        let expiry_column = expiries::best_column(self.columns_or(Role::Expiry, Role::Date), rows[0]);
        let last = needed.iter().copied().chain(expiry_column).max().unwrap_or(0);
        records::check_widths(source.grid, self.row, &rows, last)?;
        self.check_twins(&rows, expiry_column)?;
        reading.expiry_column = expiry_column.map(|column| records::title(self.row, column));
        reading.strike_column = Some(records::title(self.row, self.strike));
        reading.quote_columns = quoted.iter().map(|column| records::title(self.row, *column)).collect();
        if let Some(name) = reading.expiry_column.as_ref().filter(|_| self.columns(Role::Expiry).is_empty()) {
            warnings.push(format!("the column `{name}` was read as the expiries"));
        }

        let mut section = self.first_section(source);
        if let Some(entry) = section.expiry.as_ref().filter(|_| expiry_column.is_none() && !section.is_marked) {
            warnings.push(format!("{entry}: `{}` was read as an expiry", entry.cell));
        }
        let mut found = Vec::new();
        let mut notes: Vec<&Row> = Vec::new();
        // A title that was not understood may have begun another expiry.
        let mut unread: Option<&Row> = None;
        for row in body.iter().filter(|row| !records::is_comment(row)) {
            if is_record(row) {
                let expiry = match (expiry_column, unread) {
                    (Some(column), _) => self.entry(row, column),
                    (None, Some(title)) => return Err(no_expiry(title)),
                    (None, None) => section.expiry.clone().ok_or_else(|| no_expiry(row))?,
                };
                found.push(Record { row, expiry, is_call: section.is_call });
            } else if let Some(other) = Header::of(row, 0) {
                if other.roles != self.roles {
                    let fault = format!("begins a header that differs from that of {}", self.row);
                    return Err(row.refuse(0, fault).help("give every part of the file the same columns"));
                }
                self.read_header_kind(&mut section, row);
            } else {
                let has_kind = section.read_kind(row);
                if section.read_expiry(row, source.label) {
                    unread = None;
                } else if !has_kind || row.filled().any(|(_, cell)| cell.has_digit()) {
                    unread = Some(row);
                    notes.push(row);
                }
            }
        }
        warnings.extend(records::left_out(&notes));
        let own = records::own_rows(source.label, self.row, &rows, warnings)?;
        Ok(found.into_iter().zip(own).filter_map(|(record, is_own)| is_own.then_some(record)).collect())
    }

    /// What the titles above the header say. An expiry that is marked as one outranks a bare date.
    fn first_section(&self, source: Source<'g>) -> Section<'g> {
        let mut section = Section::default();
        for row in &source.grid.rows[..self.at] {
            section.read_kind(row);
            let mut next = section.clone();
            if next.read_expiry(row, source.label) && (next.is_marked || !section.is_marked) {
                section = next;
            }
        }
        self.read_header_kind(&mut section, self.row);
        section
    }

    /// A header such as `Strike,Put Bid,Put Ask` is a title too.
    fn read_header_kind(&self, section: &mut Section, row: &Row) {
        section.read_kind(row);
        let bid = self.columns(Role::Bid).first().and_then(|column| is_call(row.cell(*column)));
        section.is_call = bid.or(section.is_call);
    }

    /// Tables that stand side by side repeat their strikes and expiries, which must then agree.
    fn check_twins(&self, rows: &[&'g Row], expiry_column: Option<usize>) -> Result<()> {
        let is_namesake =
            |twin: &usize, first| self.row.cell(*twin).text().trim_end_matches(".1") == self.row.cell(first).text();
        let strikes = self.columns(Role::Strike).into_iter().map(|twin| (self.strike, twin));
        let expiries = self.columns(Role::Expiry).into_iter();
        let expiries =
            expiries.filter_map(|twin| Some((expiry_column.filter(|first| is_namesake(&twin, *first))?, twin)));
        for (first, twin) in strikes.chain(expiries) {
            if let Some(row) = rows.iter().find(|row| !row.cell(twin).is_missing() && row.cell(twin) != row.cell(first))
            {
                let fault = format!("differs from `{}` in the same row", row.cell(first));
                return Err(self.entry(row, twin).refuse(fault).help("give each row one strike and one expiry"));
            }
        }
        Ok(())
    }
}

fn no_expiry(row: &Row) -> Error {
    refuse(format!("{row}: `{}` gives no expiry", row.excerpt()))
        .help("add a column `Expiry`, or put a title such as `Expiry: 2027-04-05` over each expiry's rows")
}

/// The words that head the expiries, which may give their unit.
pub fn expiry_heading(reading: &SurfaceReading) -> Words {
    Words::of(reading.expiry_column.as_deref().unwrap_or(""))
}

/// Reads a table with a row for each vol.
pub fn read_vols<'g>(source: Source<'g>, header: &Header<'g>) -> Result<SurfaceFile> {
    let columns = header.vol_columns();
    let vol = columns[0];
    if let Some(second) = columns.get(1) {
        let fault = format!("is a second column of vols, after `{}`", header.row.cell(vol));
        return Err(header.row.refuse(*second, fault).help("keep one of them"));
    }
    let mut reading = SurfaceReading::new(source.grid, header.row, SurfaceLayout::Rows);
    let mut warnings = Vec::new();
    let mut records = header.records(source, &columns, &mut reading, &mut warnings)?;
    let rows = records.len();
    records.retain(|record| !record.row.cell(vol).is_missing());
    reading.quotes_missing = rows - records.len();
    let cells = VolCells {
        expiries: records.iter().map(|record| record.expiry.clone()).collect(),
        strikes: records.iter().map(|record| header.entry(record.row, header.strike)).collect(),
        vols: records.iter().map(|record| header.entry(record.row, vol)).collect(),
        expiry_heading: expiry_heading(&reading),
        named_axis: named_axis(&Entry::new(header.row, header.strike))?,
        is_headed_as_points: Words::of(header.row.cell(vol).text()).has(PERCENT),
    };
    vols::read(source, &cells, reading, warnings)
}
