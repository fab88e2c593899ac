//! How far ahead a pillar of a curve lies.

use std::fmt;

use super::time::{DAYS_A_YEAR, DaysAhead};
use crate::dates::Date;

/// A tenor as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tenor {
    /// A bare number.
    Days(u32),
    /// A count and one of `D`, `W`, `M` and `Y`.
    Period {
        /// How many of the unit.
        count: u32,
        /// In upper case.
        unit: char,
    },
    /// A date, which stays where it is as time passes.
    Date(Date),
}

impl Tenor {
    /// From a text such as `3M`.
    pub fn period(text: &str) -> Option<Tenor> {
        let unit = text.chars().next_back().filter(|unit| "DWMYdwmy".contains(*unit))?;
        Some(Tenor::Period { count: text[..text.len() - 1].parse().ok()?, unit: unit.to_ascii_uppercase() })
    }

    /// How many months it is, if it counts in months or years.
    pub fn months(self) -> Option<u32> {
        match self {
            Tenor::Period { count, unit: 'M' } => Some(count),
            Tenor::Period { count, unit: 'Y' } => Some(12 * count),
            _ => None,
        }
    }

    /// Only a date needs to know `today`. A month is a twelfth of 365 days.
    pub fn days_after(self, today: Option<Date>) -> Option<DaysAhead> {
        Some(DaysAhead(match self {
            Tenor::Days(count) | Tenor::Period { count, unit: 'D' } => f64::from(count),
            Tenor::Period { count, unit: 'W' } => f64::from(count) * 7.0,
            Tenor::Period { count, unit: 'M' } => f64::from(count) * DAYS_A_YEAR / 12.0,
            Tenor::Period { count, .. } => f64::from(count) * DAYS_A_YEAR,
            Tenor::Date(date) => f64::from(date - today?),
        }))
    }
}

/// The last of some tenors, if all are bare numbers that are more likely years, for a price that looks `days_ahead`.
pub(super) fn last_if_years(mut tenors: impl Iterator<Item = Tenor>, days_ahead: i32) -> Option<u32> {
    const MOST_YEARS: u32 = 60;
    const LEAST_DAYS_AHEAD: i32 = 180;
    const LEAST_EXTRAPOLATION: u32 = 6;
    let last =
        tenors.try_fold(0, |last, tenor| if let Tenor::Days(days) = tenor { Some(days.max(last)) } else { None })?;
    let is_far_beyond = days_ahead >= LEAST_DAYS_AHEAD.max((LEAST_EXTRAPOLATION * last) as i32);
    (last <= MOST_YEARS && is_far_beyond).then_some(last)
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
