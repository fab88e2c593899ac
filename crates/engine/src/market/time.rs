//! The two ways in which days are counted: from a contract's start, and from the day of the price.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Sub};

/// Rates, yields and vols are by the year of 365 days (Act/365 Fixed).
pub const DAYS_A_YEAR: f64 = 365.0;

/// A day of a contract, counted from its day 0. Fixings, transfers and `now` fall on such days.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContractDay(pub i32);

/// A time after `now`, in days. Curves and models know only of these. A tenor of months is not a whole number.
#[derive(Clone, Copy, Debug, Default)]
pub struct DaysAhead(pub f64);

impl ContractDay {
    /// The day on which the contract begins.
    pub const ZERO: ContractDay = ContractDay(0);

    /// How far this day lies after `now`.
    pub fn after(self, now: ContractDay) -> DaysAhead {
        DaysAhead(f64::from(self - now))
    }
}

impl Add<i32> for ContractDay {
    type Output = ContractDay;

    fn add(self, days: i32) -> ContractDay {
        ContractDay(self.0 + days)
    }
}

impl Sub for ContractDay {
    type Output = i32;

    fn sub(self, earlier: ContractDay) -> i32 {
        self.0 - earlier.0
    }
}

impl fmt::Display for ContractDay {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl DaysAhead {
    /// `now` itself.
    pub const NOW: DaysAhead = DaysAhead(0.0);
    /// A year after `now`.
    pub const ONE_YEAR: DaysAhead = DaysAhead(DAYS_A_YEAR);

    /// The same time in years.
    pub fn years(self) -> f64 {
        self.0 / DAYS_A_YEAR
    }
}

/// A time is never NaN, so times can be sorted.
impl Ord for DaysAhead {
    fn cmp(&self, other: &DaysAhead) -> Ordering {
        self.0.partial_cmp(&other.0).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for DaysAhead {
    fn partial_cmp(&self, other: &DaysAhead) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for DaysAhead {
    fn eq(&self, other: &DaysAhead) -> bool {
        self.0 == other.0
    }
}

impl Eq for DaysAhead {}
