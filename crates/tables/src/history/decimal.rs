//! Settles a decimal mark that the prices leave open, from the other columns of their rows.

use std::collections::BTreeMap;

use super::layout::Layout;
use super::names::Role;
use super::oddities::leaps;
use crate::grid::{Cell, Row};
use crate::numbers::{Decimal, is_number, proved_mark, value_with};

/// The mark that the other columns of numbers prove, if they agree.
pub fn of_other_columns(layout: &Layout, rows: &[&Row], prices: usize) -> Option<Decimal> {
    let mut columns: BTreeMap<usize, Vec<&Row>> = BTreeMap::new();
    for row in rows {
        for (column, _) in row.beside(layout.date_column).filter(|(at, cell)| *at != prices && !cell.is_missing()) {
            columns.entry(column).or_default().push(row);
        }
    }
    let mut found = None;
    for (column, rows) in columns {
        let is_price = layout.names_a_price(column);
        if !is_price && !holds_amounts(layout, &rows, column) {
            continue;
        }
        for row in rows {
            let Some(mark) = proved_mark(row.cell(column)) else { continue };
            // A day's prices are of one size. If the mark parts them, the columns are not written alike.
            let both = value_with(row.cell(column), mark).zip(value_with(row.cell(prices), mark));
            if *found.get_or_insert(mark) != mark || (is_price && both.is_some_and(|(one, other)| leaps(one, other))) {
                return None;
            }
        }
    }
    found
}

/// Whether the column has only numbers or percentages, and is not one of times or codes.
fn holds_amounts(layout: &Layout, rows: &[&Row], column: usize) -> bool {
    let cells = || rows.iter().map(|row| row.cell(column));
    ![Role::Date, Role::Ticker].into_iter().any(|role| layout.has_role(column, role))
        && cells().all(|cell| is_number(cell) || cell.text().ends_with('%'))
        && !cells().all(may_be_time)
}

/// As `17.30` may, or the month `03.2026`.
fn may_be_time(cell: &Cell) -> bool {
    let Some((before, after)) = cell.text().split_once('.') else { return false };
    let is_clock = after.len() == 2 && after.parse().is_ok_and(|minute: u8| minute < 60);
    let is_month = after.len() == 4 && after.parse().is_ok_and(|year: u16| (1900..2100).contains(&year));
    before.parse().is_ok_and(|first: u8| first <= 24) && (is_clock || is_month)
}
