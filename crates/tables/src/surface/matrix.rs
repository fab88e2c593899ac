//! Finds the cells of a grid of vols, whose expiries run down its side or across its header.

use payoffd_base::error::{Result, list};

use super::expiries::{self, is_date, is_expiry};
use super::names::{Role, Words, is_at_the_money, is_delta, role};
use super::quotes::Axis;
use super::reading::{SurfaceLayout, SurfaceReading};
use super::strikes::{self, is_strike};
use super::vols::{self, VolCells};
use super::{Source, SurfaceFile, TITLE_ROWS, records};
use crate::entry::Entry;
use crate::grid::{Cell, Grid, Row};
use crate::numbers::{is_percentage, is_term};

/// How far under a header its first row of vols may be.
const ROWS_TO_THE_VOLS: usize = 4;

/// The row that gives each column of vols its strike or its expiry.
pub struct Header<'g> {
    row: &'g Row,
    /// Its index among the table's rows.
    at: usize,
    /// The columns of vols.
    columns: Vec<usize>,
    /// The column that gives each row its expiry or its strike.
    side: usize,
    /// The first row of vols.
    first: &'g Row,
}

fn is_heading(cell: &Cell) -> bool {
    is_strike(cell) || is_expiry(cell)
}

pub fn find_header(grid: &Grid) -> Option<Header<'_>> {
    (0..grid.rows.len().min(TITLE_ROWS)).find_map(|at| header_at(grid, at))
}

fn header_at(grid: &Grid, at: usize) -> Option<Header<'_>> {
    let row = &grid.rows[at];
    let columns: Vec<usize> = row.filled().filter(|(_, cell)| is_heading(cell)).map(|(column, _)| column).collect();
    let start = *columns.first()?;
    let end = *columns.last()?;
    let has_role = |wanted: &[Role]| row.filled().any(|(_, cell)| role(cell).is_some_and(|it| wanted.contains(&it)));
    // Titles such as `Spot,100,Rate,3%` have numbers too.
    let has_word_within =
        row.filled().any(|(at, cell)| (start..end).contains(&at) && !cell.has_digit() && !is_heading(cell));
    let lone_role: &[Role] =
        if is_expiry(row.cell(start)) { &[Role::Strike, Role::Moneyness] } else { &[Role::Expiry] };
    let is_lone_value = start == end && row.line().is_some() && !has_role(lone_role);
    let is_aside = role(row.cell(0)) == Some(Role::Aside) && !has_role(&[Role::Expiry]);
    if has_word_within || is_lone_value || is_aside {
        return None;
    }
    grid.rows[at + 1..].iter().take(ROWS_TO_THE_VOLS).find_map(|first| {
        let beside = || first.filled().filter(|(at, cell)| columns.binary_search(at).is_err() && is_heading(cell));
        let with = |roles: &'static [Role]| {
            beside().map(|(at, _)| at).filter(move |at| role(row.cell(*at)).is_some_and(|it| roles.contains(&it)))
        };
        let named = if is_expiry(row.cell(start)) {
            with(&[Role::Strike]).next().or_else(|| with(&[Role::Moneyness]).next())
        } else {
            expiries::best_column(with(&[Role::Expiry]), first)
        };
        let unnamed = beside().map(|(at, _)| at).filter(|at| *at < start && role(row.cell(*at)) != Some(Role::Aside));
        let side = named.or_else(|| expiries::best_column(unnamed, first))?;
        // A row of vols whose own label is mistyped is no header.
        let is_corner = !row.cell(side).text().starts_with(|c: char| c.is_ascii_digit());
        is_corner.then(|| Header { row, at, columns: columns.clone(), side, first })
    })
}

impl<'g> Header<'g> {
    fn corner(&self) -> Entry<'g> {
        Entry::new(self.row, self.side)
    }

    fn headings(&self) -> impl Iterator<Item = Entry<'g>> {
        self.columns.iter().map(|column| Entry::new(self.row, *column))
    }

    /// The cells tell which way round the grid is. If they are bare numbers both ways, the corner does.
    fn layout(&self, warnings: &mut Vec<String>) -> Result<SurfaceLayout> {
        let is_relative = |cell: &Cell| is_percentage(cell) || is_at_the_money(cell);
        let side = self.first.cell(self.side);
        let is_across = self.headings().any(|entry| is_expiry(&entry.cell));
        // With tenors both ways, one of them is a delta such as `25D`, which is then refused as a strike.
        let has_deltas_down = is_across && is_delta(side);
        if is_expiry(side) && !has_deltas_down {
            return Ok(SurfaceLayout::ExpiriesDown);
        } else if is_across || is_relative(side) {
            return Ok(SurfaceLayout::ExpiriesAcross);
        } else if self.headings().any(|entry| is_relative(&entry.cell)) {
            return Ok(SurfaceLayout::ExpiriesDown);
        }
        let corner = self.corner();
        let words = Words::of(corner.cell.text());
        let is_down = match (words.expiry_position(), words.strike_position()) {
            (Some(expiry), Some(strike)) => expiry < strike,
            (None, None) => {
                return Err(corner
                    .refuse("does not say whether the expiries run down or across")
                    .help("write `Days\\Strike` or `Strike\\Days` there, or the expiries as 2027-04-05, 3M or 91D"));
            }
            (expiry, _) => {
                warnings.push(format!("{corner}: `{}` was taken to name the numbers under it", corner.cell));
                expiry.is_some()
            }
        };
        Ok(if is_down { SurfaceLayout::ExpiriesDown } else { SurfaceLayout::ExpiriesAcross })
    }

    /// Refuses a heading that is mistyped, and warns of one that is not known.
    fn check_other_columns(&self, layout: SurfaceLayout, warnings: &mut Vec<String>) -> Result<()> {
        let others = self.row.beside(self.side).filter(|(column, _)| self.columns.binary_search(column).is_err());
        let mut unknown = Vec::new();
        for (column, cell) in others.filter(|(_, cell)| role(cell).is_none() && !records::heads_tickers(cell)) {
            let entry = Entry::new(self.row, column);
            if is_delta(cell) {
                return Err(strikes::by_delta(&entry));
            } else if !cell.has_digit() {
                unknown.push(cell);
            } else if layout == SurfaceLayout::ExpiriesDown {
                return Err(strikes::not_a_strike(&entry));
            } else {
                return Err(expiries::not_an_expiry(&entry));
            }
        }
        warnings.extend((!unknown.is_empty()).then(|| format!("the columns headed {} were left out", list(&unknown))));
        Ok(())
    }

    /// What the corner says of the axis, or else the nearest title that does.
    fn named_axis(&self, source: Source<'g>) -> Result<Option<Axis>> {
        let corner = self.corner();
        if is_delta(&corner.cell) {
            return Err(strikes::by_delta(&corner));
        }
        let titles = source.grid.rows[..self.at].iter().rev().filter(|_| source.options.axis.is_none());
        let titles = titles.flat_map(|row| row.filled().map(move |(column, _)| Entry::new(row, column)));
        for entry in std::iter::once(corner).chain(titles) {
            if let Some(axis) = strikes::named_axis(&entry)? {
                return Ok(Some(axis));
            } else if Words::of(entry.cell.text()).has("delta deltas") {
                return Err(strikes::by_delta(&entry));
            }
        }
        Ok(None)
    }

    /// The label's rows of vols.
    fn records(&self, source: Source<'g>, warnings: &mut Vec<String>) -> Result<Vec<&'g Row>> {
        let mut rows: Vec<&Row> = Vec::new();
        let mut notes = Vec::new();
        for row in
            source.grid.rows[self.at + 1..].iter().filter(|row| !records::is_comment(row) && !row.repeats(self.row))
        {
            let side = row.cell(self.side);
            let has_number = row.filled().any(|(at, cell)| self.columns.binary_search(&at).is_ok() && is_term(cell));
            // A second header may say the first in other terms. Lower down, it would begin another grid.
            let is_aside = match role(side) {
                Some(Role::Aside) => true,
                Some(Role::Strike | Role::Moneyness) => rows.is_empty(),
                Some(Role::Expiry) => rows.is_empty() && self.headings().all(|entry| is_expiry(&entry.cell)),
                _ => false,
            };
            if is_heading(side) || (has_number && !is_aside) {
                rows.push(row);
            } else if role(side) != Some(Role::Aside) {
                notes.push(row);
            }
        }
        warnings.extend(records::left_out(&notes));
        let last = self.columns.iter().copied().fold(self.side, usize::max);
        let quoting: Vec<&Row> = rows.iter().copied().filter(|row| row.beside(self.side).next().is_some()).collect();
        records::check_widths(source.grid, self.row, &quoting, last)?;
        let is_unheaded = |column: usize, cell: &Cell| {
            column > self.columns[0] && *self.row.cell(column) == Cell::Empty && is_term(cell)
        };
        for row in &rows {
            if let Some((column, _)) = row.beside(self.side).find(|(column, cell)| is_unheaded(*column, cell)) {
                return Err(row
                    .refuse(column, "stands under no heading")
                    .help("give its column a strike or an expiry"));
            }
        }
        let own = records::own_rows(source.label, self.row, &rows, warnings)?;
        Ok(rows.into_iter().zip(own).filter_map(|(row, is_own)| is_own.then_some(row)).collect())
    }

    /// A row of dates under a header of tenors is the more exact of the two.
    fn with_dates(self, grid: &'g Grid) -> Self {
        let is_dated = |next: &Header| next.columns == self.columns && next.headings().all(|it| is_date(&it.cell));
        header_at(grid, self.at + 1).filter(is_dated).unwrap_or(self)
    }
}

pub fn read<'g>(source: Source<'g>, header: Header<'g>) -> Result<SurfaceFile> {
    let header = header.with_dates(source.grid);
    let mut warnings = Vec::new();
    let named_axis = header.named_axis(source)?;
    let layout = header.layout(&mut warnings)?;
    header.check_other_columns(layout, &mut warnings)?;
    let rows = header.records(source, &mut warnings)?;
    let mut sides = Vec::new();
    let mut headings = Vec::new();
    let mut vols = Vec::new();
    for row in &rows {
        for (column, _) in
            row.filled().filter(|(at, cell)| header.columns.binary_search(at).is_ok() && !cell.is_missing())
        {
            sides.push(records::entry(header.row, row, header.side));
            headings.push(Entry::new(header.row, column));
            vols.push(Entry::under(header.row, row, column));
        }
        records::check_room(vols.len())?;
    }

    let mut reading = SurfaceReading::new(source.grid, header.row, layout);
    reading.quote_columns = header.headings().map(|entry| entry.cell.to_string()).collect();
    reading.quotes_missing = rows.len() * header.columns.len() - vols.len();
    let side_title = Some(records::title(header.row, header.side));
    let (expiries, strikes) = if layout == SurfaceLayout::ExpiriesDown {
        reading.expiry_column = side_title;
        (sides, headings)
    } else {
        reading.strike_column = side_title;
        (headings, sides)
    };
    let expiry_heading = Words::of(header.corner().cell.text());
    let cells = VolCells { expiries, strikes, vols, expiry_heading, named_axis, is_headed_as_points: false };
    vols::read(source, &cells, reading, warnings)
}
