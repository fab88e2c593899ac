//! Finds a number that an unquoted comma has split, in a line that has room for the extra cell.

use std::collections::BTreeSet;

use super::grid::{Cell, Grid, Row, Separator};
use super::numbers::is_number;

const NOTES: &str = "note notes comment comments remark remarks memo description text info source flag notiz \
    bemerkung kommentar commentaire";

/// Whether a column of this heading holds free text.
pub fn heads_notes(heading: &str) -> bool {
    NOTES.split(' ').any(|known| known.eq_ignore_ascii_case(heading))
}

/// A warning of the first such row. The sign is a number among the notes that follow the `needed` columns.
pub fn warning(grid: &Grid, header: &[&Row], rows: &[&Row], needed: usize) -> Option<String> {
    if grid.separator != Some(Separator::Comma) {
        return None;
    }
    let named = header.iter().flat_map(|row| row.filled()).filter(|(_, cell)| heads_notes(cell.text()));
    let later = rows.iter().flat_map(|row| row.filled()).filter(|(column, _)| *column >= needed);
    let worded = later.filter(|(_, cell)| !cell.has_digit() && !cell.is_missing());
    let notes: BTreeSet<usize> = named.chain(worded).map(|(column, _)| column).collect();
    rows.iter().find_map(|row| {
        row.filled().find(|(column, cell)| *column >= needed && notes.contains(column) && is_number(cell))?;
        let whole =
            row.filled().filter(|(column, _)| *column < needed).filter_map(|(at, _)| rejoined(row, at)).last()?;
        Some(format!("{row}: `{whole}` was read as two cells; if it is one number, put it in quotes"))
    })
}

fn rejoined(row: &Row, column: usize) -> Option<Cell> {
    let left = row.cell(column);
    let right = row.cell(column + 1);
    let whole = Cell::from_text(&format!("{left},{right}"));
    (is_number(left) && is_number(right) && is_number(&whole)).then_some(whole)
}
