//! The fixtures beside these tests are QuantLib's answers, written by `scripts/quantlib_dates.py`.

mod calendars;
mod dates;
mod day_counts;
mod schedules;

use serde_json::Value;

use super::{Calendar, Date};
use crate::error::Code;
use crate::json::Field;

fn date(text: &str) -> Date {
    Date::parse(text).unwrap()
}

fn field(value: &Value) -> Field<'_> {
    Field { value, name: "Given", code: Code::InvalidParameter }
}

fn calendar(value: impl Into<Value>) -> Calendar {
    Calendar::read(field(&value.into())).unwrap()
}

fn days(first: Date, last: Date) -> impl Iterator<Item = Date> {
    (0..=last - first).map(move |offset| first + offset)
}

/// The words of each line that is not a comment.
fn rows(fixture: &str) -> impl Iterator<Item = Vec<&str>> {
    fixture.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(' ').collect())
}
