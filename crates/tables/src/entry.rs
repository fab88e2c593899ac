//! A value together with where it was written.

use std::borrow::Cow;
use std::fmt;

use payoffd_base::error::Error;

use super::grid::{Cell, Row};
use super::refuse;

/// A cell, or one item of a list in a cell. It displays as its place.
#[derive(Clone)]
pub struct Entry<'g> {
    pub cell: Cow<'g, Cell>,
    row: &'g Row,
    column: usize,
    heading: Option<&'g Cell>,
}

impl<'g> Entry<'g> {
    pub fn new(row: &'g Row, column: usize) -> Self {
        Entry { cell: Cow::Borrowed(row.cell(column)), row, column, heading: None }
    }

    /// An entry whose place names its column too.
    pub fn under(header: &'g Row, row: &'g Row, column: usize) -> Self {
        Entry { heading: Some(header.cell(column)), ..Entry::new(row, column) }
    }

    /// A part of this cell, at the same place.
    pub fn item(&self, cell: Cell) -> Self {
        Entry { cell: Cow::Owned(cell), ..*self }
    }

    /// A refusal that names the place and the value.
    pub fn refuse(&self, fault: impl fmt::Display) -> Error {
        match (&*self.cell, self.heading) {
            (Cell::Empty, None) => refuse(format!("{self}: the empty cell in column {} {fault}", self.column + 1)),
            (Cell::Empty, Some(_)) => refuse(format!("{self}: the empty cell {fault}")),
            (Cell::Uncalculated, _) => refuse(format!(
                "{self}: the formula was saved without its value, which opening and saving it in a spreadsheet adds"
            )),
            (cell, _) => refuse(format!("{self}: `{cell}` {fault}")),
        }
    }
}

impl fmt::Display for Entry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.heading {
            Some(heading) => write!(f, "{}, column `{heading}`", self.row),
            None => self.row.fmt(f),
        }
    }
}
