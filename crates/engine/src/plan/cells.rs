//! The map from a series and a day to a row of the path table, or to a value that all paths share.

use std::ops::RangeInclusive;

use super::partial_evaluation::DaySpan;
use crate::market::ContractDay;
use crate::shared_slice::SharedSlice;
use payoffd_contract::program::Series;

/// Where one series' days lie in [`Cells::entries`]. Days outside are moved to the ends, which are undefined.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Column {
    first_day: i32,
    last_day: i32,
    /// The position that day 0 would have.
    origin: i32,
}

/// Where the value of one cell is.
pub enum Entry {
    /// In this row of the path table.
    Row(usize),
    /// It is this on every path.
    Shared(f64),
}

/// Every series on every day that a payoff reads.
///
/// A path that is not taking a branch may still run it, on any day. It then reads NaN, never out of bounds.
#[derive(Debug)]
pub struct Cells {
    /// By [`Series::slot`].
    pub columns: SharedSlice<Column>,
    /// A row, or the bitwise complement of a position in `shared`.
    pub entries: SharedSlice<i32>,
    /// The values that all paths share.
    pub shared: Vec<f64>,
}

/// [`Cells`] that are still being set.
pub struct Draft {
    columns: Vec<Column>,
    entries: Vec<i32>,
    shared: Vec<f64>,
}

const UNDEFINED: i32 = !0;

impl Draft {
    /// Undefined cells for the days of each series' span.
    pub fn new(spans: &[Option<DaySpan>]) -> Draft {
        let mut length = 1;
        let mut column = |span: DaySpan| {
            let first_day = span.first.0 - 1;
            let last_day = span.last.0 + 1;
            let start = length;
            length += last_day - first_day + 1;
            Column { first_day, last_day, origin: start - first_day }
        };
        let columns = spans.iter().map(|span| span.map_or(Column::default(), &mut column)).collect();
        Draft { columns, entries: vec![UNDEFINED; length as usize], shared: vec![f64::NAN] }
    }

    pub fn set(&mut self, series: Series, day: ContractDay, entry: Entry) {
        let position = self.columns[series.slot()].position(day);
        self.entries[position] = match entry {
            Entry::Row(row) => row as i32,
            Entry::Shared(value) => {
                self.shared.push(value);
                !(self.shared.len() as i32 - 1)
            }
        };
    }

    /// The cells, with the layout of `base` where that is the same.
    pub fn finish(self, base: Option<&Cells>) -> Cells {
        Cells {
            columns: SharedSlice::reusing(base.map(|base| &base.columns), self.columns),
            entries: SharedSlice::reusing(base.map(|base| &base.entries), self.entries),
            shared: self.shared,
        }
    }
}

impl Cells {
    /// The days on which the payoff can read a series, each with the position of its entry.
    pub fn days_read(&self, series: Series) -> impl Iterator<Item = (ContractDay, usize)> {
        let column = self.columns[series.slot()];
        let days = (column.first_day..=column.last_day).map(ContractDay);
        days.map(move |day| (day, column.position(day))).filter(|(_, position)| self.entries[*position] != UNDEFINED)
    }

    /// Whether `other` has the same entries, with the same bits.
    pub fn is_same_as(&self, other: &Cells) -> bool {
        let bits = |cells| bytemuck::cast_slice::<f64, u64>(cells);
        self.columns == other.columns && self.entries == other.entries && bits(&self.shared) == bits(&other.shared)
    }

    /// Where a series is on one day.
    #[inline(always)]
    pub fn get(&self, series: Series, day: ContractDay) -> Entry {
        self.in_column(self.columns[series.slot()], day)
    }

    /// The same, for a series whose column has been looked up.
    #[inline(always)]
    pub fn in_column(&self, column: Column, day: ContractDay) -> Entry {
        self.at(column.position(day))
    }

    /// The entry at one position.
    #[inline(always)]
    pub fn at(&self, position: usize) -> Entry {
        match self.entries[position] {
            row @ 0.. => Entry::Row(row as usize),
            shared => Entry::Shared(self.shared[!shared as usize]),
        }
    }
}

impl Column {
    /// Its days, with the undefined one at each end.
    pub fn days(self) -> RangeInclusive<ContractDay> {
        ContractDay(self.first_day)..=ContractDay(self.last_day)
    }

    /// Where a day's entry is.
    #[inline(always)]
    pub fn position(self, day: ContractDay) -> usize {
        (self.origin + day.0.max(self.first_day).min(self.last_day)) as usize
    }
}
