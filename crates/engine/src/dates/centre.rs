//! The financial centres whose calendars have names, each with its holidays as a holidays.

use std::sync::LazyLock;

use jiff::civil::date;

use super::date::YEARS;
use super::{Date, holidays};

/// A place whose holidays are built in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Centre {
    /// The euro's settlement system.
    Target,
    /// The New York Stock Exchange.
    Nyse,
    /// The London Stock Exchange.
    London,
}

impl Centre {
    pub(super) fn is_holiday(self, date: Date) -> bool {
        self.holidays().is_holiday(date)
    }

    pub(super) fn is_checked(self, date: Date) -> bool {
        let holidays = self.holidays();
        (holidays.first_checked..=holidays.last).contains(&date)
    }

    fn holidays(self) -> &'static Holidays {
        static TARGET: LazyLock<Holidays> = LazyLock::new(|| Holidays::new(holidays::target));
        static NYSE: LazyLock<Holidays> = LazyLock::new(|| Holidays::new(holidays::nyse));
        static LONDON: LazyLock<Holidays> = LazyLock::new(|| Holidays::new(holidays::london));
        match self {
            Centre::Target => &TARGET,
            Centre::Nyse => &NYSE,
            Centre::London => &LONDON,
        }
    }
}

/// One bit for each date that a user can write, since a daily contract asks about every day on every request.
struct Holidays {
    first: Date,
    first_checked: Date,
    last: Date,
    bits: Vec<u64>,
}

impl Holidays {
    fn new(holidays_in: fn(i16) -> Vec<Date>) -> Holidays {
        let first = Date::from(date(*YEARS.start(), 1, 1));
        let last = Date::from(date(*YEARS.end(), 12, 31));
        let mut bits = vec![0; (last - first) as usize / 64 + 1];
        for holiday in YEARS.flat_map(holidays_in) {
            let at = (holiday - first) as usize;
            bits[at / 64] |= 1 << (at % 64);
        }
        Holidays { first, first_checked: date(holidays::FIRST_CHECKED_YEAR, 1, 1).into(), last, bits }
    }

    fn is_holiday(&self, date: Date) -> bool {
        let Ok(at) = usize::try_from(date - self.first) else { return false };
        self.bits.get(at / 64).is_some_and(|word| word >> (at % 64) & 1 == 1)
    }
}
