//! Spells out a rule such as "every three months until 2028" as dates.

use std::iter;

use super::{Calendar, Date};

/// A schedule rule. Whoever makes one sees to it that `to` is after `from`, and not centuries after.
#[derive(Clone, Copy)]
pub struct Rule {
    /// Where its first period begins. It is not itself one of the dates.
    pub from: Date,
    /// Its last date, before any roll.
    pub to: Date,
    /// The length of a whole period. The last one may be shorter.
    pub every: Period,
    /// Where a closed date goes.
    pub roll: Roll,
    /// Whether a `from` that ends its month keeps the later dates at month ends.
    pub end_of_month: bool,
}

impl Rule {
    /// Its dates: strictly rising, and all after `from`. Without a calendar every day is open.
    pub fn dates(self, calendar: Option<&Calendar>) -> Vec<Date> {
        let rolled = self.unrolled(calendar).map(|date| self.roll.apply(date, calendar));
        let mut dates: Vec<Date> = rolled.filter(|date| *date > self.from).collect();
        // The dates that a roll merges are neighbours.
        dates.dedup();
        dates
    }

    /// The closed day that was rolled to `date`, if one was.
    pub fn rolled_to(self, date: Date, calendar: Option<&Calendar>) -> Option<Date> {
        self.unrolled(calendar).find(|unrolled| *unrolled != date && self.roll.apply(*unrolled, calendar) == date)
    }

    /// The mean length of a whole period in days. Periods of open days have none.
    pub fn period_days(self) -> Option<f64> {
        match self.every {
            Period::OpenDays(_) => None,
            Period::Weeks(count) => Some(7.0 * f64::from(count)),
            Period::Months(count) => Some(365.25 / 12.0 * f64::from(count)),
        }
    }

    fn unrolled(self, calendar: Option<&Calendar>) -> impl Iterator<Item = Date> + use<> {
        self.every.dates_between(self.from, self.to, self.end_of_month, calendar).into_iter().chain([self.to])
    }
}

/// The time from one date of a schedule to the next.
#[derive(Clone, Copy)]
pub enum Period {
    /// So many days on which the calendar is open.
    OpenDays(u16),
    /// So many times seven days.
    Weeks(i32),
    /// So many months of the calendar.
    Months(i32),
}

impl Period {
    /// From a count above 0 and one of `D`, `W`, `M` and `Y`, as in `3M`.
    pub fn parse(text: &str) -> Option<Period> {
        let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
        let count: u16 = digits.parse().ok().filter(|count| *count > 0)?;
        match unit {
            "D" | "d" => Some(Period::OpenDays(count)),
            "W" | "w" => Some(Period::Weeks(count.into())),
            "M" | "m" => Some(Period::Months(count.into())),
            "Y" | "y" => Some(Period::Months(12 * i32::from(count))),
            _ => None,
        }
    }

    /// The dates after `from` and before `to`, unrolled. Each counts from `from`, so a short month moves no later one.
    fn dates_between(self, from: Date, to: Date, end_of_month: bool, calendar: Option<&Calendar>) -> Vec<Date> {
        let is_before_end = |date: &Date| *date < to;
        let open_after = |date: &Date| Roll::Following.apply(*date + 1, calendar);
        match self {
            Period::OpenDays(count) => {
                let days = iter::successors(Some(from), |date| Some(open_after(date))).take_while(is_before_end);
                days.step_by(count.into()).skip(1).collect()
            }
            Period::Weeks(count) => (1..).map(|nth| from + 7 * count * nth).take_while(is_before_end).collect(),
            Period::Months(count) => {
                // By market convention the last open day ends a month too.
                let keeps_to_month_ends = end_of_month && open_after(&from) > from.month_end();
                let dates = (1..).map(|nth| from.plus_months(count * nth));
                let dates = dates.map(|date| if keeps_to_month_ends { date.month_end() } else { date });
                dates.take_while(is_before_end).collect()
            }
        }
    }
}

/// Where a closed day moves to.
#[derive(Clone, Copy)]
pub enum Roll {
    /// Forward, to the next open day.
    Following,
    /// Forward, unless that leaves the month.
    ModifiedFollowing,
    /// Back, to the last open day.
    Preceding,
    /// Nowhere.
    None,
}

impl Roll {
    /// Where `date` goes. Without a calendar every day is open.
    pub fn apply(self, date: Date, calendar: Option<&Calendar>) -> Date {
        let Some(calendar) = calendar else { return date };
        match self {
            Roll::Following => calendar.next_open(date),
            Roll::ModifiedFollowing => match calendar.next_open(date) {
                next if next == date || next <= date.month_end() => next,
                _ => calendar.last_open(date),
            },
            Roll::Preceding => calendar.last_open(date),
            Roll::None => date,
        }
    }
}
