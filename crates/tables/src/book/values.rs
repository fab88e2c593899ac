//! Cells to JSON values. Numbers and dates wait until the whole file has settled how they are written.

use jiff::civil::Date;
use payoffd_base::error::Result;
use payoffd_base::limits::CELL_CHARS;
use serde_json::Value;

use super::names::is_among;
use super::{CellKind, exact, lists};
use crate::entry::Entry;
use crate::grid::{Cell, Grid};
use crate::spelling::Spelling;
use crate::{Options, dates, numbers};

/// A value, or its index among the numbers or the dates of the file.
pub enum Pending {
    Ready(Value),
    Number(usize),
    Days(usize),
    Date(usize),
    List(Vec<Pending>),
}

#[derive(Default)]
pub struct Unsettled<'g> {
    numbers: Vec<Entry<'g>>,
    dates: Vec<Entry<'g>>,
}

impl<'g> Unsettled<'g> {
    pub fn add(&mut self, entry: Entry<'g>, kind: CellKind) -> Result<Pending> {
        let text = entry.cell.text();
        if text.chars().nth(CELL_CHARS).is_some() {
            return Err(entry.refuse(format!("has more than {CELL_CHARS} characters")).help("send the book as JSON"));
        }
        if let Some(value) = exact::value(text) {
            return Ok(Pending::Ready(value));
        }
        match kind {
            CellKind::Number => Ok(Pending::Number(self.add_number(entry))),
            CellKind::Days => self.add_days(entry),
            CellKind::Bool => truth(&entry).map(|truth| Pending::Ready(truth.into())),
            CellKind::Label => name(&entry).map(|name| Pending::Ready(name.into())),
            CellKind::Schedule | CellKind::Numbers if text.starts_with('{') => {
                lists::parse_json(&entry).map(Pending::Ready)
            }
            CellKind::Schedule | CellKind::Choice => self.add_list(&entry, CellKind::Schedule, CellKind::Days),
            CellKind::Numbers => self.add_list(&entry, kind, CellKind::Number),
            CellKind::Labels => self.add_list(&entry, kind, CellKind::Label),
        }
    }

    /// The index by which [`Settled::number`] finds it.
    pub fn add_number(&mut self, entry: Entry<'g>) -> usize {
        self.numbers.push(entry);
        self.numbers.len() - 1
    }

    pub fn add_date(&mut self, entry: Entry<'g>) -> Pending {
        self.dates.push(entry);
        Pending::Date(self.dates.len() - 1)
    }

    fn add_days(&mut self, entry: Entry<'g>) -> Result<Pending> {
        if Spelling::of(&entry.cell).is_some_and(|spelling| !spelling.is_count()) {
            Ok(self.add_date(entry))
        } else if numbers::is_number(&entry.cell) {
            Ok(Pending::Days(self.add_number(entry)))
        } else {
            Err(entry.refuse("is neither a number of days nor a date").help("write it as 90 or as 2026-01-05"))
        }
    }

    fn add_list(&mut self, entry: &Entry<'g>, list: CellKind, item: CellKind) -> Result<Pending> {
        let items = lists::items(entry, list)?;
        // A number with no mark of a list stands for every item, as it does in JSON.
        if list == CellKind::Numbers && matches!(&items[..], [only] if only.cell == entry.cell) {
            return self.add(entry.clone(), item);
        }
        items.into_iter().map(|entry| self.add(entry, item)).collect::<Result<_>>().map(Pending::List)
    }

    pub fn settle(self, grid: &Grid, options: &Options, warnings: &mut Vec<String>) -> Result<Settled<'g>> {
        let numbers = numbers::read_terms(&self.numbers, grid, options.decimal)?;
        let dates = dates::read(&self.dates, options.day_first, grid.counts_from_1904)?;
        warnings.extend(dates.warnings);
        Ok(Settled { numbers, written: self.numbers, dates: dates.values })
    }
}

pub struct Settled<'g> {
    numbers: Vec<f64>,
    /// Where each of the numbers was written.
    written: Vec<Entry<'g>>,
    dates: Vec<Date>,
}

impl<'g> Settled<'g> {
    pub fn number(&self, at: usize) -> (f64, &Entry<'g>) {
        (self.numbers[at], &self.written[at])
    }

    pub fn value(&self, pending: Pending) -> Result<Value> {
        match pending {
            Pending::Ready(value) => Ok(value),
            Pending::Number(at) => Ok(json_number(self.numbers[at])),
            Pending::Days(at) => self.days(at),
            Pending::Date(at) => Ok(self.dates[at].to_string().into()),
            Pending::List(items) => items.into_iter().map(|item| self.value(item)).collect(),
        }
    }

    fn days(&self, at: usize) -> Result<Value> {
        let (days, entry) = self.number(at);
        if Spelling::of(&Cell::Number(days)).is_some() {
            Err(entry
                .refuse("looks like a spreadsheet's serial number for a date, not a number of days")
                .help("format the cell as a date, or write it as 2026-01-05"))
        } else if days.fract() != 0.0 {
            Err(entry.refuse("is not a whole number of days").help("write it as 90 or as 2026-01-05"))
        } else {
            Ok(json_number(days))
        }
    }
}

/// A whole number is written without a point, as a person would write it.
pub fn json_number(number: f64) -> Value {
    const EXACT_INTEGERS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    if number.fract() == 0.0 && number.abs() < EXACT_INTEGERS { (number as i64).into() } else { number.into() }
}

pub fn truth(entry: &Entry) -> Result<bool> {
    let word = entry.cell.to_string();
    let meanings = [("true t yes y 1 1.0 wahr ja vrai oui", true), ("false f no n 0 0.0 falsch nein faux non", false)];
    let found = meanings.into_iter().find(|(words, _)| is_among(&word, words));
    found.map(|(_, truth)| truth).ok_or_else(|| entry.refuse("is not true or false").help("write TRUE or FALSE"))
}

/// An id, a label or a party. `NA` may be a ticker, but `-` and a spreadsheet's `#REF!` are no names.
pub fn name(entry: &Entry) -> Result<String> {
    let text = match &*entry.cell {
        Cell::Text(text) => text,
        Cell::Uncalculated => return Err(entry.refuse("is not a name")),
        cell => return Ok(cell.to_string()),
    };
    if let Some(text) = exact::text(text) {
        return Ok(text);
    }
    let is_error = text.starts_with('#') && (entry.cell.is_missing() || text.ends_with(['!', '?']));
    if is_error || !text.contains(char::is_alphanumeric) {
        return Err(entry.refuse("is not a name").help("correct or empty the cell"));
    }
    Ok(text.to_string())
}
