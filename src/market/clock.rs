//! Contract days and their dates.

use crate::dates::Date;
use crate::error::{Code, Error, Result};
use crate::json::Field;
use crate::limits;

/// A contract day or a date.
#[derive(Clone, Copy, Debug)]
pub enum Moment {
    Day(i32),
    Date(Date),
}

impl Moment {
    pub fn read(field: Field) -> Result<Moment> {
        match field.value.as_str() {
            Some(text) if text.trim().parse::<f64>().is_ok() && text.len() < 8 => {
                Err(field.expected("a whole number of days, or a date").help("leave out the quotes"))
            }
            Some(_) => Date::read(field).map(Moment::Date),
            None => {
                let days = field.whole().map_err(|_| field.expected("a whole number of days, or a date"))?;
                within_limit(days, field.name).map(Moment::Day)
            }
        }
    }
}

/// When a price is asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    /// The date of day 0.
    pub start: Option<Date>,
    pub now: i32,
}

impl Clock {
    /// From a request's `now` and `start`, and its market's `as_of`.
    pub fn new(now: Option<Moment>, start: Option<Date>, as_of: Option<Date>) -> Result<Clock> {
        let name = if now.is_some() { "now" } else { "as_of" };
        let now = now.or(start.and(as_of).map(Moment::Date)).unwrap_or(Moment::Day(0));
        let start = match now {
            Moment::Day(now) => start.or(as_of.map(|date| date + -now)),
            Moment::Date(_) => start,
        };
        let day = Clock { start, now: 0 }.day(now, name, Code::InvalidRequest);
        let help = if start.is_some() { "check `start`, the date of day 0" } else { "give `start`, the date of day 0" };
        Ok(Clock { start, now: day.map_err(|error| error.help(help).under("now"))? })
    }

    /// The contract day of the field `name`.
    pub fn day(self, moment: Moment, name: &str, code: Code) -> Result<i32> {
        match (moment, self.start) {
            (Moment::Day(day), _) => Ok(day),
            (Moment::Date(date), Some(start)) if i64::from(date - start).abs() > limits::DAYS => {
                let gap =
                    format!("`{name}` is {date}, and day 0 is {start}: they are {} days apart", (date - start).abs());
                let error = Code::LimitExceeded.error(format!("{gap}, beyond the limit of {}", limits::DAYS));
                Err(error.help("check both years"))
            }
            (Moment::Date(date), Some(start)) => Ok(date - start),
            (Moment::Date(date), None) => Err(Clock::undated(code, &format!("`{name}` is the date {date}"))),
        }
    }

    /// The error for something that needs the date of day 0, where that is not known.
    pub fn undated(code: Code, need: &str) -> Error {
        code.error(format!("{need}, and day 0 has no date"))
            .help("give the request a `start`, or the market an `as_of`")
    }

    pub fn date(self, day: i32) -> Option<Date> {
        self.start.map(|start| start + day)
    }

    /// A day for a message, with its date if that is known.
    pub fn describe(self, day: i32) -> String {
        self.date(day).map_or_else(|| format!("day {day}"), |date| format!("day {day} ({date})"))
    }
}

pub fn within_limit(days: i128, name: &str) -> Result<i32> {
    if days.unsigned_abs() > limits::DAYS as u128 {
        let message = format!("`{name}` is {days} days from day 0, beyond the limit of ±{}", limits::DAYS);
        return Err(Code::LimitExceeded.error(message));
    }
    Ok(days as i32)
}
