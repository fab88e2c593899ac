//! The rows that name a table's columns.

use super::names::{Role, role};
use crate::table::grid::{Cell, Row};

/// The rows that one header may span.
const HEADER_ROWS: usize = 4;

/// The last row that names columns, with the rows around it that name the same ones.
pub fn find<'g>(above: &[&'g Row], date_column: usize) -> Vec<&'g Row> {
    let near = above.len().saturating_sub(HEADER_ROWS);
    let names = |row: &Row| row.beside(date_column).count();
    let Some(last) = (near..above.len()).rfind(|at| names(above[*at]) > 0) else { return Vec::new() };
    let continues = |at: &usize| {
        let (upper, lower) = (above[*at], above[at + 1]);
        let covers = lower.beside(date_column).all(|(column, _)| *upper.cell(column) != Cell::Empty);
        let names_dates = role(lower.cell(date_column).text()) == Some(Role::Date);
        // Over a single column, a line of a title looks the same as a second row of names.
        let could_be_title = names_dates && names(lower) == 1;
        let is_fuller = names(upper) > 2 * names(lower) && lower.width > 2;
        let is_joined = is_fuller || (covers && !could_be_title) || names_groups(upper, lower, date_column);
        upper.line().map(|line| line + 1) == lower.line() && is_joined
    };
    let first = (near..last).rev().take_while(continues).last().unwrap_or(last);
    above[first..].to_vec()
}

/// Whether `lower` repeats a group of columns, and `upper` has a name just where each begins, as merged cells leave.
pub fn names_groups(upper: &Row, lower: &Row, date_column: usize) -> bool {
    let starts = || upper.beside(date_column).map(|(column, _)| column);
    let Some(opening) = starts().next().map(|column| lower.cell(column)) else { return false };
    let is_first = lower.beside(date_column).next().is_some_and(|(_, name)| name == opening);
    let repeats = lower.beside(date_column).filter(|(_, name)| *name == opening).map(|(column, _)| column);
    let is_repeated = lower.filled().filter(|(_, name)| *name == opening).count() > 1;
    (is_first || opening == lower.cell(date_column)) && is_repeated && starts().eq(repeats)
}
