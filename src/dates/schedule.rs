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

/// The dates of `rule`: at least one, strictly rising, and all after its `from`, which defaults to `start`.
/// Without a calendar every day is open.
pub fn schedule(rule: Field, start: Option<Date>, calendar: Option<&Calendar>) -> Result<Vec<Date>> {
    let fields = rule.object(&FIELDS)?;
    let from = fields.optional("from", Date::read)?;
    let to = fields.required("to", Date::read)?;
    let every = fields.required("every", Period::read)?;
    let roll = fields.optional("roll", |roll| roll.one_of(&ROLLS))?.unwrap_or(Roll::ModifiedFollowing);
    let end_of_month = fields.optional("end_of_month", Field::truth)?.unwrap_or(false);

    let name = rule.name;
    let from = from.or(start).ok_or_else(|| {
        let error = rule.code.error(format!("`{name}` has no `from`, and there is no `start` to count from"));
        error.help("give the rule a `from` date, or the request a `start`").under("from")
    })?;
    if to <= from {
        let error = rule.code.error(format!("`{name}` ends on {to}, which is not after its beginning on {from}"));
        return Err(error.help("give a later `to` or an earlier `from`").under("to"));
    }
    if i64::from(to - from) > limits::DAYS {
        let message = format!("`{name}` spans {} days, and the limit is {}", to - from, limits::DAYS);
        return Err(Code::LimitExceeded.error(message).under("to"));
    }

    let counted = every.dates_between(from, to, end_of_month, calendar);
    let rolled = counted.into_iter().chain([to]).map(|date| roll.apply(date, calendar));
    let mut dates: Vec<Date> = rolled.filter(|date| *date > from).collect();
    // No roll changes the order of two dates, so those that it merges are neighbours.
    dates.dedup();
    if dates.is_empty() {
        let message = format!("`{name}` has no dates after {from}, as {to} rolls back to {}", roll.apply(to, calendar));
        return Err(rule.code.error(message).help("give a later `to` or another `roll`").under("to"));
    }
    Ok(dates)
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
