//! Cells to expiries: dates, tenors, and numbers of days, weeks, months or years.

use payoffd_base::error::{Error, Result};

use super::Source;
use super::names::{DAYS, MONTHS, WEEKS, Words, YEARS, is_among};
use super::quotes::Expiry;
use super::reading::SurfaceReading;
use crate::dates;
use crate::entry::Entry;
use crate::grid::{Cell, Row};
use crate::numbers::{is_number, read_terms};
use crate::spelling::Spelling;

const DAYS_A_YEAR: f64 = 365.0;
/// From here on a number is a spreadsheet's date.
const FIRST_SERIAL: f64 = 20_000.0;
const SPELLINGS: &str = "write it as 2027-04-05, 3M or 91D";

#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Days,
    Weeks,
    Months,
    Years,
}

impl Unit {
    fn named(heading: &Words) -> Option<Unit> {
        let units = [(DAYS, Unit::Days), (WEEKS, Unit::Weeks), (MONTHS, Unit::Months), (YEARS, Unit::Years)];
        units.into_iter().find(|(known, _)| heading.has(known)).map(|(_, unit)| unit)
    }

    fn of_tenor(word: &str) -> Option<Unit> {
        let units = [
            ("d day days", Unit::Days),
            ("w wk wks week weeks", Unit::Weeks),
            ("m mo mos mth mths month months", Unit::Months),
            ("y yr yrs year years", Unit::Years),
        ];
        units.into_iter().find(|(known, _)| is_among(word, known)).map(|(_, unit)| unit)
    }

    /// `None` unless it makes whole days, weeks or months.
    fn times(self, count: f64) -> Option<Expiry> {
        let count = if self == Unit::Years { 12.0 * count } else { count };
        let count = (count.fract() == 0.0 && (0.0..FIRST_SERIAL).contains(&count)).then_some(count as u32)?;
        Some(match self {
            Unit::Days => Expiry::Days(count),
            _ if count == 0 => Expiry::Days(0),
            Unit::Weeks => Expiry::Period(format!("{count}W")),
            _ if count % 12 == 0 => Expiry::Period(format!("{}Y", count / 12)),
            _ => Expiry::Period(format!("{count}M")),
        })
    }
}

/// Reads `ON`, `3M`, `2 weeks`, `1.5Y` and `1Y6M`.
fn tenor(cell: &Cell) -> Option<Expiry> {
    let text = cell.text().to_lowercase().replace(' ', "");
    if is_among(&text, "on o/n overnight") {
        return Some(Expiry::Days(1));
    }
    let (count, word) = text.split_at(text.find(char::is_alphabetic)?);
    let count: f64 = count.replace(',', ".").parse().ok()?;
    match word.strip_prefix('y').and_then(|rest| rest.strip_suffix('m')?.parse::<u8>().ok()) {
        Some(months) => Unit::Months.times(12.0 * count + f64::from(months)),
        None => Unit::of_tenor(word)?.times(count),
    }
}

/// Whether the cell is a date that no strike could be.
pub fn is_date(cell: &Cell) -> bool {
    Spelling::of(cell).is_some_and(|spelling| !matches!(spelling, Spelling::Serial(_)))
}

/// Whether the cell is a date or a tenor. A bare number needs its heading to be one.
pub fn is_expiry(cell: &Cell) -> bool {
    is_date(cell) || tenor(cell).is_some()
}

pub fn not_an_expiry(entry: &Entry) -> Error {
    entry.refuse("is not an expiry").help(SPELLINGS)
}

/// Of several columns that give the expiry, the most exact in `record`: a date, else a tenor, else a number.
pub fn best_column(columns: impl IntoIterator<Item = usize>, record: &Row) -> Option<usize> {
    let tests = [is_date, is_expiry, is_number];
    let rank = |column: &usize| tests.iter().position(|test| test(record.cell(*column))).unwrap_or(tests.len());
    columns.into_iter().min_by_key(rank)
}

/// One expiry for each entry. `heading` may give the unit of bare numbers.
pub fn read(
    source: Source,
    entries: &[Entry],
    heading: &Words,
    reading: &mut SurfaceReading,
    warnings: &mut Vec<String>,
) -> Result<Vec<Expiry>> {
    let unit = Unit::named(heading);
    let is_dated = |entry: &Entry| is_date(&entry.cell) || (unit.is_none() && Spelling::of(&entry.cell).is_some());
    let untenored = entries.iter().filter(|entry| tenor(&entry.cell).is_none()).cloned();
    let (dated, counted): (Vec<Entry>, Vec<Entry>) = untenored.partition(is_dated);
    if let Some(entry) = counted.iter().find(|entry| !is_number(&entry.cell)) {
        return Err(not_an_expiry(entry));
    }
    let dates = dates::read(&dated, source.options.day_first, source.grid.counts_from_1904)?;
    reading.date_order = (!dated.is_empty()).then_some(dates.order);
    warnings.extend(dates.warnings);
    let counts = read_terms(&counted, source.grid, reading.decimal)?;
    let mut counted = from_counts(&counted, &counts, unit, warnings)?.into_iter();
    let mut dated = dates.values.into_iter().map(Expiry::Date);
    let mut expiry = |entry: &Entry| if is_dated(entry) { dated.next() } else { counted.next() };
    Ok(entries.iter().filter_map(|entry| tenor(&entry.cell).or_else(|| expiry(entry))).collect())
}

fn from_counts(
    entries: &[Entry],
    counts: &[f64],
    unit: Option<Unit>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Expiry>> {
    let Some(first) = entries.first() else { return Ok(Vec::new()) };
    match unit {
        None if !can_only_be_days(counts) => {
            return Err(first
                .refuse("is an expiry that may count days, months or years")
                .help(format!("head the expiries `Days`, `Months` or `Years`, or {SPELLINGS}")));
        }
        None => warnings.push(format!("{first}: `{}` and the other bare expiries were read as days", first.cell)),
        Some(Unit::Years) => warnings.push(format!("expiries in years were rounded to days, at {DAYS_A_YEAR} a year")),
        Some(_) => {}
    }
    let expiry = |(entry, count): (&Entry, &f64)| {
        let expiry = match unit.unwrap_or(Unit::Days) {
            Unit::Years => Unit::Days.times((DAYS_A_YEAR * count).round()),
            unit => unit.times(*count),
        };
        expiry.ok_or_else(|| entry.refuse("is negative, too large or not whole for its unit").help(SPELLINGS))
    };
    entries.iter().zip(counts).map(expiry).collect()
}

/// Whether the numbers are whole, and make no likely list of years to expiry, of months or of calendar years.
fn can_only_be_days(counts: &[f64]) -> bool {
    let all = |test: fn(f64) -> bool| counts.iter().all(|count| test(*count));
    let may_be_years = all(|count| count <= 50.0) || all(|count| (2000.0..2100.0).contains(&count));
    // Months run 1, 2, 3, 6, 12, 24, 60: they start low, and go on in quarters.
    let may_be_months = counts.iter().any(|count| *count <= 24.0) && all(|count| count <= 2.0 || count % 3.0 == 0.0);
    all(|count| count.fract() == 0.0) && !may_be_years && !may_be_months
}
