//! The fixtures beside these tests are QuantLib's answers, written by `scripts/quantlib_dates.py`.

mod calendars;
mod dates;
mod day_counts;
mod schedules;

use payoffd_base::error::{Code, Result};
use payoffd_engine::dates::{Calendar, Date};
use payoffd_json::{Field, JsonBuf, Read};
use serde_json::Value;

use super::IsoDate;

fn date(text: &str) -> Date {
    Date::parse(text).unwrap()
}

/// Has `reader` read `value`, as the parameter `Given`.
fn read_with<T>(value: &Value, reader: impl FnOnce(Field) -> Result<T>) -> Result<T> {
    reader(Field::new(JsonBuf::of(value).json(), "Given", Code::InvalidParameter))
}

fn calendar(value: impl Into<Value>) -> Calendar {
    read_with(&value.into(), super::Calendar::read).unwrap().0
}

fn written(dates: impl IntoIterator<Item = Date>) -> Vec<IsoDate> {
    dates.into_iter().map(IsoDate).collect()
}

fn days(first: Date, last: Date) -> impl Iterator<Item = Date> {
    (0..=last - first).map(move |offset| first + offset)
}

/// The words of each line that is not a comment.
fn rows(fixture: &str) -> impl Iterator<Item = Vec<&str>> {
    fixture.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(' ').collect())
}
