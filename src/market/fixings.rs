//! Prices that have been observed.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde_json::Value;

use super::clock::{Clock, within_limit};
use crate::dates::Date;
use crate::error::{Code, Result};
use crate::json::Field;

/// One label's prices by date.
pub type History = BTreeMap<Date, f64>;
/// The histories that are stored beside a market, by label.
pub type Histories = BTreeMap<String, Arc<History>>;

/// What a market's body says of one label.
#[derive(Debug, Default)]
pub struct Fixings {
    by_day: BTreeMap<i32, f64>,
    pub by_date: History,
}

impl Fixings {
    /// Null marks a day without a fixing.
    pub fn read(list: Field) -> Result<Fixings> {
        let (mut fixings, mut next_day) = (Fixings::default(), 0);
        let price =
            |field: Field| (!field.value.is_null()).then(|| Field { name: "fixing", ..field }.number()).transpose();
        let mut on_day = |day: i128, field: Field| {
            let day = within_limit(day, "a fixing")?;
            match price(field)?.and_then(|price| fixings.by_day.insert(day, price)) {
                Some(_) => Err(field.code.error(format!("`{}` has two fixings for day {day}", list.name))),
                None => Ok(()),
            }
        };
        match list.value {
            Value::Array(_) => list.items(|field| {
                next_day += 1;
                on_day(next_day - 1, field)
            }),
            // Eight digits are a date without its dashes.
            Value::Object(_) => list.entries(|field| match field.name.parse().ok().filter(|_| field.name.len() < 8) {
                Some(day) => on_day(day, field),
                None => {
                    let explained = || {
                        let key = Field { value: &field.name.into(), name: "a fixing's key", ..field };
                        Date::read_expecting(key, "a day, or a date")
                    };
                    let date = Date::parse(field.name).map_or_else(explained, Ok)?;
                    fixings.by_date.extend(price(field)?.map(|price| (date, price)));
                    Ok(())
                }
            }),
            _ => Err(list.expected("fixings by day or by date, as in {\"0\": 101.5}, or a list of them from day 0")),
        }?;
        Ok(fixings)
    }

    /// Whether one is keyed by one of these contract days.
    pub fn has_day_among(&self, days: RangeInclusive<i32>) -> bool {
        self.by_day.range(days).next().is_some()
    }
}

/// All of a label's fixings, as they were printed, on one request's days.
#[derive(Clone, Copy)]
pub struct Observed<'m> {
    pub in_body: Option<&'m Fixings>,
    pub stored: Option<&'m History>,
    pub clock: Clock,
}

impl Observed<'_> {
    /// The last fixing on or before `day`, with its day.
    pub fn latest(&self, day: i32) -> Option<(i32, f64)> {
        let by_day = self.in_body.and_then(|fixings| fixings.by_day.range(..=day).next_back());
        by_day
            .map(|(day, price)| (*day, *price))
            .into_iter()
            .chain(self.latest_by_date(day))
            .max_by_key(|(day, _)| *day)
    }

    pub fn on(&self, day: i32) -> Option<f64> {
        self.latest(day).filter(|(on, _)| *on == day).map(|(_, price)| price)
    }

    /// The fixings from day `first` to day `last`, in order.
    pub fn between(&self, first: i32, last: i32) -> Vec<(i32, f64)> {
        let mut all = Vec::new();
        if first > last {
            return all;
        }
        all.extend(self.in_body.iter().flat_map(|it| it.by_day.range(first..=last)).map(|(day, price)| (*day, *price)));
        if let Some(start) = self.clock.start {
            for history in self.in_body.map(|fixings| &fixings.by_date).into_iter().chain(self.stored) {
                all.extend(history.range(start + first..=start + last).map(|(date, price)| (*date - start, *price)));
            }
        }
        all.sort_by_key(|(day, _)| *day);
        all.dedup_by_key(|(day, _)| *day);
        all
    }

    fn latest_by_date(&self, day: i32) -> Option<(i32, f64)> {
        let start = self.clock.start?;
        let histories = self.in_body.map(|fixings| &fixings.by_date).into_iter().chain(self.stored);
        let latest =
            histories.filter_map(|history| history.range(..=start + day).next_back()).max_by_key(|(date, _)| **date);
        latest.map(|(date, price)| (*date - start, *price))
    }

    /// Refuses a day that is given one price by its number and another by its date.
    pub fn check(&self, label: &str) -> Result<()> {
        let by_day = self.in_body.filter(|fixings| !fixings.by_date.is_empty() || self.stored.is_some());
        for (day, price) in by_day.into_iter().flat_map(|fixings| fixings.by_day.range(..=self.clock.now)) {
            if let Some((_, other)) = self.latest_by_date(*day).filter(|(on, other)| on == day && other != price) {
                let message =
                    format!("`{label}` has two fixings for {}: {price} and {other}", self.clock.describe(*day));
                return Err(Code::InvalidMarket.error(message).help("check `start`, or keep only the fixings by date"));
            }
        }
        Ok(())
    }
}
