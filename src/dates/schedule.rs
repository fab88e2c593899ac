//! Spells out a rule such as "every three months until 2028" as dates.

use std::iter;

use super::{Calendar, Date};
use crate::error::{Code, Result};
use crate::json::Field;
use crate::limits;

const FIELDS: [&str; 5] = ["from", "to", "every", "roll", "end_of_month"];
/// The fields of a schedule rule.
#[cfg(test)]
pub const RULE_FIELDS: [&str; 5] = FIELDS;

const ROLLS: [(&str, Roll); 4] = [
    ("following", Roll::Following),
    ("modified_following", Roll::ModifiedFollowing),
    ("preceding", Roll::Preceding),
    ("none", Roll::None),
];

/// A schedule rule, with the date that it counts from.
#[derive(Clone, Copy)]
pub struct Rule {
    /// Where its first period begins.
    pub from: Date,
    to: Date,
    every: Period,
    roll: Roll,
    end_of_month: bool,
}

impl Rule {
    /// Reads a rule that has at least one date on `calendar`. Its `from` defaults to `day_0`.
    pub fn read(rule: Field, day_0: Option<Date>, calendar: Option<&Calendar>) -> Result<Rule> {
        let fields = rule.object(&FIELDS)?;
        let own_from = fields.optional("from", Date::read)?;
        let to = fields.required("to", Date::read)?;
        let every = fields.required("every", Period::read)?;
        let roll = fields.optional("roll", |roll| roll.one_of(&ROLLS))?.unwrap_or(Roll::ModifiedFollowing);
        let end_of_month = fields.optional("end_of_month", Field::truth)?.unwrap_or(false);

        let name = rule.name;
        let from = own_from.or(day_0).ok_or_else(|| {
            let error = rule.code.error(format!("`{name}` has no `from`, and there is no `start` to count from"));
            error.help("give the request a `start`, or the market an `as_of`").under("from")
        })?;
        let beginning = || match own_from {
            Some(_) => format!("its `from`, {from}"),
            None => format!("{from}, the date of day 0, which stands in for its `from`"),
        };
        if to <= from {
            let error = rule.code.error(format!("`{name}` ends on {to}, which is not after {}", beginning()));
            let earlier = if own_from.is_some() { "`from`" } else { "`start`" };
            return Err(error.help(format!("give a later `to` or an earlier {earlier}")).under("to"));
        }
        if i64::from(to - from) > limits::DAYS {
            let message =
                format!("`{name}` spans {} days, from {from} to {to}, and the limit is {}", to - from, limits::DAYS);
            return Err(Code::LimitExceeded.error(message).under("to"));
        }
        // No roll changes the order of two dates, so this is the last.
        let last = roll.apply(to, calendar);
        if last <= from {
            let message =
                format!("`{name}` has no dates: {to} rolls back to {last}, which is not after {}", beginning());
            return Err(rule.code.error(message).help("give a later `to` or another `roll`").under("to"));
        }
        Ok(Rule { from, to, every, roll, end_of_month })
    }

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

#[derive(Clone, Copy)]
enum Period {
    OpenDays(u16),
    Weeks(i32),
    Months(i32),
}

impl Period {
    fn read(field: Field) -> Result<Period> {
        field.value.as_str().and_then(Period::parse).ok_or_else(|| {
            let help = "write a whole number from 1, then `D` (open days), `W`, `M` or `Y`";
            field.expected("a period such as \"3M\"").help(help)
        })
    }

    fn parse(text: &str) -> Option<Period> {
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
enum Roll {
    Following,
    /// Forward, unless that leaves the month.
    ModifiedFollowing,
    Preceding,
    None,
}

impl Roll {
    fn apply(self, date: Date, calendar: Option<&Calendar>) -> Date {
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
