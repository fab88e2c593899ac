//! The financial centres whose calendars have names, each with its holidays as a table.

use std::sync::LazyLock;

use jiff::civil::date;

use super::date::YEARS;
use super::{Date, holidays};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Centre {
    Target,
    Nyse,
    London,
}

impl Centre {
    pub fn is_holiday(self, date: Date) -> bool {
        self.table().is_holiday(date)
    }

    pub fn is_checked(self, date: Date) -> bool {
        let table = self.table();
        (table.first_checked..=table.last).contains(&date)
    }

    fn table(self) -> &'static Table {
        static TARGET: LazyLock<Table> = LazyLock::new(|| Table::new(holidays::target));
        static NYSE: LazyLock<Table> = LazyLock::new(|| Table::new(holidays::nyse));
        static LONDON: LazyLock<Table> = LazyLock::new(|| Table::new(holidays::london));
        match self {
            Centre::Target => &TARGET,
            Centre::Nyse => &NYSE,
            Centre::London => &LONDON,
        }
    }
}

/// One bit for each date that a user can write, since a daily contract asks about every day on every request.
struct Table {
    first: Date,
    first_checked: Date,
    last: Date,
    bits: Vec<u64>,
}

impl Table {
    fn new(holidays_in: fn(i16) -> Vec<Date>) -> Table {
        let first = Date::from(date(*YEARS.start(), 1, 1));
        let last = Date::from(date(*YEARS.end(), 12, 31));
        let mut bits = vec![0; (last - first) as usize / 64 + 1];
        for holiday in YEARS.flat_map(holidays_in) {
            let at = (holiday - first) as usize;
            bits[at / 64] |= 1 << (at % 64);
        }
        Table { first, first_checked: date(holidays::FIRST_CHECKED_YEAR, 1, 1).into(), last, bits }
    }

    fn is_holiday(&self, date: Date) -> bool {
        let Ok(at) = usize::try_from(date - self.first) else { return false };
        self.bits.get(at / 64).is_some_and(|word| word >> (at % 64) & 1 == 1)
    }
}
