//! Warnings of cells that were read, but may not hold what was meant.

use super::columns::Columns;
use super::layout::{Layout, line};
use super::names::Field;
use crate::grid::{Cell, Merged, Row};
use crate::spill;

/// The first case of each.
pub fn find(layout: &Layout, columns: &Columns) -> impl Iterator<Item = String> {
    let rows: Vec<&Row> = layout.records().collect();
    let found = [
        code_page(layout, columns),
        blank(layout, columns, Field::Quantity, "the trade is of one unit"),
        blank(layout, columns, Field::Multiplier, "the quantity is not multiplied"),
        blank(layout, columns, Field::Start, "the trade does not age"),
        merged(layout, columns, &rows),
        line_numbers(layout, columns, &rows),
        cut_short(layout, columns, &rows),
        spill::warning(&layout.grid, &[layout.header()], &rows, columns.extent()),
    ];
    found.into_iter().flatten()
}

/// A code page carries no mark, so a name in one may have been given the wrong letters.
fn code_page(layout: &Layout, columns: &Columns) -> Option<String> {
    let encoding = layout.grid.encoding.filter(|encoding| !encoding.starts_with("UTF"))?;
    layout.records().find_map(|row| {
        let (column, cell) = row.filled().find(|(column, cell)| !cell.text().is_ascii() && columns.is_read(*column))?;
        let place = layout.entry(row, column);
        Some(format!("{place}: `{cell}` was read as {encoding}; if that is wrong, save the file as UTF-8"))
    })
}

/// A blank may have been meant as "the same as above".
fn blank(layout: &Layout, columns: &Columns, field: Field, outcome: &str) -> Option<String> {
    let column = *columns.fields.get(&field)?;
    let mut blanks = layout.records().filter(|row| *row.cell(column) == Cell::Empty);
    let first = layout.entry(blanks.next()?, column);
    Some(match blanks.count() {
        0 => format!("{first} is empty, so {outcome}"),
        more => format!("{first} is empty, so {outcome}; the same goes for {more} more"),
    })
}

/// The rows that a cell spans may also be the lines of one trade.
fn merged(layout: &Layout, columns: &Columns, rows: &[&Row]) -> Option<String> {
    layout.grid.merged.iter().filter(|cell| columns.is_read(cell.column)).find_map(|Merged { line: number, column }| {
        let entry = layout.entry(rows[rows.binary_search_by_key(number, |row| line(row)).ok()?], *column);
        Some(format!("{entry}: `{}` is from a merged cell, which counts in full for each row it spans", entry.cell))
    })
}

/// In German, `Position` is the number of a line.
fn line_numbers(layout: &Layout, columns: &Columns, rows: &[&Row]) -> Option<String> {
    let column = *columns.fields.get(&Field::Quantity)?;
    let header = layout.header();
    let heading = layout.header().cell(column);
    let counts_up = || (1..).zip(rows).all(|(number, row)| row.cell(column).to_string().parse() == Ok(number));
    (heading.text().eq_ignore_ascii_case("position") && rows.len() > 1 && counts_up())
        .then(|| format!("{header}: `{heading}` was read as the quantities; if it numbers the lines, head it `ID`"))
}

/// Many whole files lack their last line end too, so the last cell must also be shorter than the one above it.
fn cut_short(layout: &Layout, columns: &Columns, rows: &[&Row]) -> Option<String> {
    let (last, others) = rows.split_last().filter(|(last, _)| layout.grid.ends_within(last))?;
    let column = last.width.checked_sub(1).filter(|column| columns.is_read(*column))?;
    let above = others.iter().map(|row| row.cell(column)).rfind(|cell| **cell != Cell::Empty)?;
    let entry = layout.entry(last, column);
    (entry.cell.text().len() < above.text().len())
        .then(|| format!("{entry}: the file ends at `{}` without a line end, and may be cut short", entry.cell))
}
