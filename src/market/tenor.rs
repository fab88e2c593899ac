//! How far ahead a pillar of a curve lies.

use std::fmt;

use super::curve::DAYS_A_YEAR;
use crate::dates::Date;
use crate::error::Result;
use crate::json::Field;
use crate::limits;

/// A tenor as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tenor {
    /// A bare number.
    Days(u32),
    /// A count and one of `D`, `W`, `M` and `Y`.
    Period {
        count: u32,
        unit: char,
    },
    Date(Date),
}

impl Tenor {
    pub fn read(field: Field) -> Result<Tenor> {
        let tenor = match field.value.as_str() {
            Some(text) if text.contains(['-', '/']) => return Date::read(field).map(Tenor::Date),
            Some(text) => Tenor::period(text),
            // A fraction is refused because it is most likely a number of years.
            None => field.whole().ok().and_then(|days| days.try_into().ok()).map(Tenor::Days),
        };
        let is_in_range = |tenor: &Tenor| tenor.days_after(None).is_some_and(|days| days <= limits::DAYS as f64);
        let expected = || field.expected("whole days from 0 to 36600, a period such as \"3M\", or a date");
        tenor.filter(is_in_range).ok_or_else(expected)
    }

    fn period(text: &str) -> Option<Tenor> {
        let unit = text.chars().next_back().filter(|unit| "DWMYdwmy".contains(*unit))?;
        Some(Tenor::Period { count: text[..text.len() - 1].parse().ok()?, unit: unit.to_ascii_uppercase() })
    }

    /// Only a date needs to know `today`. A month is a twelfth of 365 days.
    pub fn days_after(self, today: Option<Date>) -> Option<f64> {
        Some(match self {
            Tenor::Days(count) | Tenor::Period { count, unit: 'D' } => f64::from(count),
            Tenor::Period { count, unit: 'W' } => f64::from(count) * 7.0,
            Tenor::Period { count, unit: 'M' } => f64::from(count) * DAYS_A_YEAR / 12.0,
            Tenor::Period { count, .. } => f64::from(count) * DAYS_A_YEAR,
            Tenor::Date(date) => f64::from(date - today?),
        })
    }
}

impl fmt::Display for Tenor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Tenor::Days(days) => write!(f, "day {days}"),
            Tenor::Period { count, unit } => write!(f, "{count}{unit}"),
            Tenor::Date(date) => write!(f, "{date}"),
        }
    }
}
