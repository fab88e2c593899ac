//! Dates and days, calendars, and the rules of schedules.

mod calendar;
mod schedule;
#[cfg(test)]
mod tests;

use payoffd_base::error::Result;
use payoffd_engine::dates::Date;
use payoffd_engine::market::{ContractDay, Moment};
use payoffd_json::{Field, Read};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::openapi::KnownFormat;

pub use calendar::Calendar;
pub use schedule::{ScheduleRule, read_rule};

use super::schema::{formatted, one_of, schema, text, whole};

/// A date, written `YYYY-MM-DD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct IsoDate(pub Date);

schema!(IsoDate as "Date", "A date, in the years 1800 to 2300.", formatted(KnownFormat::Date));

impl Read for IsoDate {
    fn read(field: Field) -> Result<IsoDate> {
        read_date(field, "a date").map(IsoDate)
    }
}

impl From<IsoDate> for Date {
    fn from(date: IsoDate) -> Date {
        date.0
    }
}

impl Serialize for IsoDate {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

/// For what payoffd has stored itself.
impl<'de> Deserialize<'de> for IsoDate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<IsoDate, D::Error> {
        let text = String::deserialize(deserializer)?;
        Date::parse(&text).map(IsoDate).ok_or_else(|| de::Error::custom(format!("`{text}` is no date")))
    }
}

/// The date in `field`. `what` is all that the field may hold, ending with "a date".
pub fn read_date(field: Field, what: &str) -> Result<Date> {
    let text = field.value.as_text();
    text.as_deref().and_then(Date::parse).ok_or_else(|| {
        let refusal = field.expected(&format!("{what} such as \"2026-01-05\""));
        let digits = field.value.as_number().and_then(|number| number.as_u64()).map(|number| number.to_string());
        match text.as_deref().or(digits.as_deref()).and_then(Date::mend) {
            Some(help) => refusal.help(help),
            None => refusal,
        }
    })
}

/// A contract day or a date.
#[derive(Clone, Copy)]
pub struct DayOrDate(pub Moment);

schema!(DayOrDate as "DayOrDate", "A contract day, or a date.", one_of([whole(), text()]));

impl Read for DayOrDate {
    fn read(field: Field) -> Result<DayOrDate> {
        read_moment(field).map(DayOrDate)
    }
}

impl Serialize for DayOrDate {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        match self.0 {
            Moment::Day(day) => day.0.serialize(serializer),
            Moment::Date(date) => IsoDate(date).serialize(serializer),
        }
    }
}

/// For what payoffd has stored itself.
impl<'de> Deserialize<'de> for DayOrDate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<DayOrDate, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Stored {
            Day(i32),
            Date(IsoDate),
        }
        Ok(DayOrDate(match Stored::deserialize(deserializer)? {
            Stored::Day(day) => Moment::Day(ContractDay(day)),
            Stored::Date(date) => Moment::Date(date.0),
        }))
    }
}

/// The contract day or the date in `field`.
pub fn read_moment(field: Field) -> Result<Moment> {
    match field.value.as_text() {
        Some(text) if text.trim().parse::<f64>().is_ok() && text.len() < 8 => {
            Err(field.expected("a whole number of days, or a date").help("leave out the quotes"))
        }
        Some(_) => read_date(field, "a date").map(Moment::Date),
        None => {
            let days = field.whole().map_err(|_| field.expected("a whole number of days, or a date"))?;
            ContractDay::checked(days, field.name).map(Moment::Day)
        }
    }
}
