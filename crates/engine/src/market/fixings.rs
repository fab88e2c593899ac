//! Prices that have been observed.

use std::collections::BTreeMap;
use std::sync::Arc;

use payoffd_base::error::{Code, Result};

use super::{Clock, ContractDay};
use crate::dates::Date;

/// One label's prices by date.
pub type History = BTreeMap<Date, f64>;
/// The histories that are stored beside a market, by label.
pub type Histories = BTreeMap<String, Arc<History>>;

/// What a market's body says of one label's past.
#[derive(Debug, Default)]
pub struct Fixings {
    /// Those that are keyed by contract day, and so stand for another date in each trade.
    pub by_day: BTreeMap<ContractDay, f64>,
    /// Those that are keyed by date.
    pub by_date: History,
}

/// A price as it was printed, before any split is allowed for.
#[derive(Clone, Copy)]
pub(super) struct Printed {
    pub day: ContractDay,
    pub price: f64,
}

/// All of a label's fixings, on one request's days.
#[derive(Clone, Copy)]
pub(super) struct Observed<'m> {
    pub in_body: Option<&'m Fixings>,
    pub stored: Option<&'m History>,
    pub clock: Clock,
}

impl Observed<'_> {
    /// The last fixing on or before `day`.
    pub fn latest(&self, day: ContractDay) -> Option<Printed> {
        let by_day = self.in_body.and_then(|fixings| fixings.by_day.range(..=day).next_back());
        let by_day = by_day.map(|(&day, &price)| Printed { day, price });
        by_day.into_iter().chain(self.latest_by_date(day)).max_by_key(|fixing| fixing.day)
    }

    pub fn on(&self, day: ContractDay) -> Option<Printed> {
        self.latest(day).filter(|fixing| fixing.day == day)
    }

    /// The fixings from day `first` to day `last`, in order.
    pub fn between(&self, first: ContractDay, last: ContractDay) -> Vec<Printed> {
        let mut all = Vec::new();
        if first > last {
            return all;
        }
        let by_day = self.in_body.iter().flat_map(|fixings| fixings.by_day.range(first..=last));
        all.extend(by_day.map(|(&day, &price)| Printed { day, price }));
        if let Some(start) = self.clock.start {
            let by_date = self.histories().flat_map(|history| history.range(start + first.0..=start + last.0));
            all.extend(by_date.map(|(&date, &price)| Printed { day: ContractDay(date - start), price }));
        }
        all.sort_by_key(|fixing| fixing.day);
        all.dedup_by_key(|fixing| fixing.day);
        all
    }

    /// Refuses a day that is given one price by its number and another by its date.
    pub fn check(&self, label: &str) -> Result<()> {
        let with_both = self.in_body.filter(|fixings| !fixings.by_date.is_empty() || self.stored.is_some());
        for (&day, &price) in with_both.into_iter().flat_map(|fixings| fixings.by_day.range(..=self.clock.now)) {
            if let Some(other) = self.latest_by_date(day).filter(|other| other.day == day && other.price != price) {
                let day = self.clock.describe(day);
                let message = format!("`{label}` has two fixings for {day}: {price} and {}", other.price);
                return Err(Code::InvalidMarket.error(message).help("check `start`, or keep only the fixings by date"));
            }
        }
        Ok(())
    }

    fn histories(&self) -> impl Iterator<Item = &History> {
        self.in_body.map(|fixings| &fixings.by_date).into_iter().chain(self.stored)
    }

    fn latest_by_date(&self, day: ContractDay) -> Option<Printed> {
        let until = self.clock.date(day)?;
        let latest = self.histories().filter_map(|history| history.range(..=until).next_back());
        let (&date, &price) = latest.max_by_key(|(date, _)| **date)?;
        Some(Printed { day: self.clock.day_of(date)?, price })
    }
}
