//! Contract days and their dates.

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;

use super::ContractDay;
use crate::dates::Date;

/// A day, in either of the ways that a user may give one.
#[derive(Clone, Copy, Debug)]
pub enum Moment {
    /// By its number.
    Day(ContractDay),
    /// By its date.
    Date(Date),
}

/// When a price is asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    /// The date of day 0, if it is known.
    pub start: Option<Date>,
    /// The day of the price.
    pub now: ContractDay,
}

impl ContractDay {
    /// The day that the field `name` gives, if it is within the limit.
    pub fn checked(days: i128, name: &str) -> Result<ContractDay> {
        if days.unsigned_abs() > limits::DAYS as u128 {
            let message = format!("`{name}` is {days} days from day 0, beyond the limit of ±{}", limits::DAYS);
            return Err(Code::LimitExceeded.error(message));
        }
        Ok(ContractDay(days as i32))
    }
}

impl Clock {
    /// From a request's `now` and `start`, and its market's `as_of`.
    pub fn new(now: Option<Moment>, start: Option<Date>, as_of: Option<Date>) -> Result<Clock> {
        let name = if now.is_some() { "now" } else { "as_of" };
        let now = now.or(start.and(as_of).map(Moment::Date)).unwrap_or(Moment::Day(ContractDay::ZERO));
        let start = match now {
            Moment::Day(now) => start.or(as_of.map(|date| date + -now.0)),
            Moment::Date(_) => start,
        };
        let day = Clock { start, now: ContractDay::ZERO }.day(now, name, Code::InvalidRequest);
        let help = if start.is_some() { "check `start`, the date of day 0" } else { "give `start`, the date of day 0" };
        Ok(Clock { start, now: day.map_err(|error| error.help(help).under("now"))? })
    }

    /// The contract day of the field `name`.
    pub fn day(self, moment: Moment, name: &str, code: Code) -> Result<ContractDay> {
        match (moment, self.start) {
            (Moment::Day(day), _) => Ok(day),
            (Moment::Date(date), Some(start)) if i64::from(date - start).abs() > limits::DAYS => {
                let gap =
                    format!("`{name}` is {date}, and day 0 is {start}: they are {} days apart", (date - start).abs());
                let error = Code::LimitExceeded.error(format!("{gap}, beyond the limit of {}", limits::DAYS));
                Err(error.help("check both years"))
            }
            (Moment::Date(date), Some(start)) => Ok(ContractDay(date - start)),
            (Moment::Date(date), None) => Err(Clock::undated(code, &format!("`{name}` is the date {date}"))),
        }
    }

    /// The error for something that needs the date of day 0, where that is not known.
    pub fn undated(code: Code, need: &str) -> Error {
        code.error(format!("{need}, and day 0 has no date"))
            .help("give the request a `start`, or the market an `as_of`")
    }

    /// The date of a day, if day 0 has one.
    pub fn date(self, day: ContractDay) -> Option<Date> {
        self.start.map(|start| start + day.0)
    }

    /// The day of a date, if day 0 has one.
    pub fn day_of(self, date: Date) -> Option<ContractDay> {
        self.start.map(|start| ContractDay(date - start))
    }

    /// A day for a message, with its date if that is known.
    pub fn describe(self, day: ContractDay) -> String {
        self.date(day).map_or_else(|| format!("day {day}"), |date| format!("day {day} ({date})"))
    }
}
