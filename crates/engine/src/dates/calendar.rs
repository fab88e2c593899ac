//! Which days are open.

use super::Date;
use super::centre::Centre;

/// What closes a calendar. Those of several calendars may be put together, to join them.
#[derive(Default)]
pub struct Closures {
    /// For each day of the week, from Monday, whether it is always closed.
    pub weekend: [bool; 7],
    /// The financial centres whose holidays it keeps.
    pub centres: Vec<Centre>,
    /// More closed days, in any order.
    pub holidays: Vec<Date>,
}

/// A weekend, the holidays of financial centres, and those of a user's lists. A day is closed if any of them closes it.
#[derive(Debug)]
pub struct Calendar {
    recurring: Recurring,
    /// In order. However long a closure is, one search crosses it, and it takes no more memory than its text.
    listed: Vec<ClosedRun>,
}

/// The days that are closed by rule. They never run for long, so a search steps over them.
#[derive(Debug, Default)]
struct Recurring {
    /// From Monday. At least one day is open.
    is_weekend: [bool; 7],
    centres: Vec<Centre>,
}

/// A run of listed holidays with no open day among them. No rule closes either end.
#[derive(Debug)]
struct ClosedRun {
    first: Date,
    last: Date,
}

impl Calendar {
    /// None if every day of the week is in the weekend.
    pub fn new(closures: Closures) -> Option<Calendar> {
        if !closures.weekend.contains(&false) {
            return None;
        }
        let mut recurring = Recurring { is_weekend: closures.weekend, centres: Vec::new() };
        for centre in closures.centres {
            if !recurring.centres.contains(&centre) {
                recurring.centres.push(centre);
            }
        }
        let mut holidays = closures.holidays;
        holidays.retain(|holiday| !recurring.closes(*holiday));
        holidays.sort_unstable();
        let runs = holidays.chunk_by(|&holiday, &next| next <= recurring.first_open(holiday + 1, 1));
        let listed = runs.map(|run| ClosedRun { first: run[0], last: run[run.len() - 1] }).collect();
        Some(Calendar { recurring, listed })
    }

    /// `date` if it is open, or else the open day before it.
    pub fn last_open(&self, date: Date) -> Date {
        let date = self.recurring.first_open(date, -1);
        self.closure_on(date).map_or(date, |closure| self.recurring.first_open(closure.first + -1, -1))
    }

    /// `date` if it is open, or else the open day after it.
    pub fn next_open(&self, date: Date) -> Date {
        let date = self.recurring.first_open(date, 1);
        self.closure_on(date).map_or(date, |closure| self.recurring.first_open(closure.last + 1, 1))
    }

    /// False where a named calendar may lack closures: before 2000, and after 2300.
    pub fn is_checked(&self, date: Date) -> bool {
        self.recurring.centres.iter().all(|centre| centre.is_checked(date))
    }

    fn closure_on(&self, date: Date) -> Option<&ClosedRun> {
        let at = self.listed.partition_point(|closure| closure.last < date);
        self.listed.get(at).filter(|closure| closure.first <= date)
    }
}

impl Recurring {
    fn closes(&self, date: Date) -> bool {
        self.is_weekend[date.days_since_monday() as usize] || self.centres.iter().any(|centre| centre.is_holiday(date))
    }

    /// The first day from `date` that no rule closes, going back if `step` is -1 and forward if it is 1.
    fn first_open(&self, mut date: Date, step: i32) -> Date {
        while self.closes(date) {
            date = date + step;
        }
        date
    }
}
