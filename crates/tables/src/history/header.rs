//! The rows that name a table's columns.

use super::names::{Role, role};
use crate::grid::{Cell, Row};

/// The rows that one header may span.
const HEADER_ROWS: usize = 4;

/// The rows of properties, such as `Unit,USD`, that may stand between a header and its records.
const PROPERTY_ROWS: usize = 16;

/// The header, among the rows `above` the records.
pub fn find<'g>(above: &[&'g Row], date_column: usize) -> Vec<&'g Row> {
    let nearest = nearest(above, date_column);
    match over_properties(above, date_column) {
        Some(row) if nearest.first().is_some_and(|first| row.line() < first.line()) => vec![row],
        _ => nearest,
    }
}

/// A row that names more columns than any below it, where those only describe a series and skip its flags.
fn over_properties<'g>(above: &[&'g Row], date_column: usize) -> Option<&'g Row> {
    let mut below = *above.last().filter(|last| *last.cell(date_column) != Cell::Empty)?;
    let mut extent = 0;
    for row in above.iter().rev().skip(1).take(PROPERTY_ROWS) {
        let names_columns = role(below.cell(date_column).text()) == Some(Role::Date)
            || below.beside(date_column).any(|(_, cell)| role(cell.text()).is_some());
        if names_columns || row.line().map(|line| line + 1) != below.line() {
            return None;
        }
        extent = extent.max(below.extent());
        let corner = row.cell(date_column);
        let heads_dates = *corner == Cell::Empty || role(corner.text()) == Some(Role::Date);
        if heads_dates && row.extent() > extent && row.beside(date_column).count() > 1 {
            return Some(row);
        }
        below = row;
    }
    None
}

/// The last row that names columns, with the rows around it that name the same ones.
fn nearest<'g>(above: &[&'g Row], date_column: usize) -> Vec<&'g Row> {
    let near = above.len().saturating_sub(HEADER_ROWS);
    let names = |row: &Row| row.beside(date_column).count();
    let Some(last) = (near..above.len()).rfind(|at| names(above[*at]) > 0) else { return Vec::new() };
    let continues = |at: &usize| {
        let upper = above[*at];
        let lower = above[at + 1];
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
