//! Refuses lines of text whose cells have slipped into other columns, or that were cut short.

use std::collections::BTreeMap;

use payoffd_base::error::{Error, Result};

use super::layout::Layout;
use super::names::Role;
use super::oddities::leaps;
use crate::grid::{Cell, Grid, Row, Separator};
use crate::numbers::{is_currency, is_number};
use crate::refuse;

/// How many rows must agree before a last row that differs counts as cut short.
const ROWS_OF_A_PATTERN: usize = 5;
const IF_CUT: &str = "save the file again; if the row is whole, end it with a line break";

/// Refuses rows that do not fit the header, or warns if all of them have one cell after its last.
pub fn check_widths(grid: &Grid, layout: &Layout) -> Result<Option<String>> {
    check_alignment(layout)?;
    let Some(separator) = grid.separator else { return Ok(None) };
    let mut widths: BTreeMap<usize, usize> = BTreeMap::new();
    layout.records.iter().for_each(|row| *widths.entry(row.width).or_default() += 1);
    let usual = widths.into_iter().rev().max_by_key(|(_, rows)| *rows).map_or(0, |(width, _)| width);
    let named = layout.header.iter().map(|row| row.extent()).max();
    let header_width = layout.header.iter().map(|row| row.width).max().unwrap_or(usual);
    let is_comma = separator == Separator::Comma;
    let is_spaced = matches!(separator, Separator::Spaces | Separator::AlignedSpaces);
    let misfit = |row: &Row, expected: usize| {
        let help = match separator {
            Separator::Comma => "quote any number that holds a comma, and keep a comma for each empty cell",
            _ if is_spaced => "part the cells with tabs, commas or semicolons",
            _ => "give every row one cell for each column",
        };
        refuse(format!("{row}: `{}` has {} cells, but the table has {expected} columns", row.excerpt(), row.width))
            .help(help)
    };

    // Only commas and spaces occur within a number, so no other mark can have split one.
    let has_spare_cell = !is_comma
        && !is_spaced
        && layout.has_role(layout.date_column, Role::Date)
        && layout.records.iter().all(|row| row.width == header_width + 1);
    let room = if is_comma { named.unwrap_or(usual) } else { header_width + usize::from(has_spare_cell) };
    let may_flag = !is_spaced && ends_with_numbers(layout, room);
    for row in &layout.records {
        let mut beyond = row.filled().filter(|(column, _)| *column >= room).map(|(_, cell)| cell);
        let is_flagged = may_flag && row.extent() == room + 1 && beyond.all(is_flag);
        if !is_flagged && (row.extent() > room || (is_comma && row.width > usual && has_split_number(row))) {
            return Err(misfit(row, room.min(usual)));
        }
    }
    // A row may leave out notes at its end. If it leaves out a number, there is no telling which.
    let last_numbers = layout.records.iter().filter_map(|row| row.filled().filter(|(_, cell)| is_number(cell)).last());
    let needed = last_numbers.map(|(column, _)| column + 1).max().unwrap_or(0);
    // Spaces keep no place for an empty cell, and they split a name of two words.
    let needed = if is_spaced && usual > 2 { needed.max(header_width) } else { needed };
    for row in layout.records.iter().filter(|row| row.width < needed) {
        if grid.ends_within(row) {
            return Err(cut_short(row));
        } else if row.beside(layout.date_column).any(|(_, cell)| !cell.is_missing()) {
            return Err(misfit(row, needed));
        }
    }
    let spare = layout.records.iter().find(|row| has_spare_cell && row.extent() > header_width);
    Ok(spare.map(|row| format!("{row} has one cell more than the header, which was taken to lack its last name")))
}

/// Whether the last of `columns` has a number in most rows that end with it. Then a cell that slips out of it is no word.
fn ends_with_numbers(layout: &Layout, columns: usize) -> bool {
    let Some(last) = columns.checked_sub(1) else { return false };
    let cells = || layout.records.iter().filter(|row| row.extent() <= columns).map(|row| row.cell(last));
    2 * cells().filter(|cell| is_number(cell)).count() > cells().count()
        && cells().all(|cell| cell.is_missing() || is_number(cell))
}

fn is_flag(cell: &Cell) -> bool {
    !cell.has_digit() && !cell.is_missing() && !is_currency(cell.text())
}

/// A header that leaves out the dates puts each name over the column before its own.
fn check_alignment(layout: &Layout) -> Result<()> {
    let ([names], column) = (&layout.header[..], layout.date_column) else { return Ok(()) };
    let is_misnamed = [Role::Unadjusted, Role::Close, Role::OtherPrice, Role::NoPrice]
        .iter()
        .any(|role| layout.has_role(column, *role));
    if is_misnamed && layout.records.iter().any(|row| row.extent() > names.extent()) {
        return Err(names
            .refuse(column, "stands over the dates")
            .help("the header is one name short: give the first column one"));
    }
    Ok(())
}

/// Whether two neighbours could be the halves of `1,204.5` or of `1204,5`.
fn has_split_number(row: &Row) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    row.filled().any(|(column, cell)| {
        let next = row.cell(column + 1);
        cell.text().ends_with(is_digit) && next.text().starts_with(is_digit) && is_number(cell) && is_number(next)
    })
}

fn cut_short(row: &Row) -> Error {
    refuse(format!("{row}: `{}` seems to be cut short", row.excerpt())).help(IF_CUT)
}

/// Refuses a price that ends the file in mid-line and lacks digits that all the others have.
pub fn check_last_price(grid: &Grid, rows: &[&Row], column: usize, prices: &[Option<f64>]) -> Result<()> {
    let priced: Vec<_> = rows.iter().zip(prices).filter_map(|(row, price)| Some((*row, (*price)?))).collect();
    let Some(((last, price), others)) = priced.split_last() else { return Ok(()) };
    if others.is_empty() || !grid.ends_within(last) || last.width != column + 1 {
        return Ok(());
    }
    let decimals = |row: &Row| row.cell(column).text().rsplit_once(['.', ',']).map_or(0, |(_, after)| after.len());
    let usual = decimals(others[0].0);
    let is_fixed = others.len() >= ROWS_OF_A_PATTERN && others.iter().all(|(row, _)| decimals(row) == usual);
    let length = |row: &Row| row.cell(column).text().len();
    let is_stump = others.last().is_some_and(|(row, before)| length(last) < length(row) && leaps(*price, *before));
    if is_stump || (is_fixed && decimals(last) < usual) { Err(cut_short(last)) } else { Ok(()) }
}
