//! Prices that have been observed.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use payoffd_base::error::{Code, Result};

use super::{Clock, ContractDay};
use crate::dates::Date;

/// One label's prices by date.
pub type History = BTreeMap<Date, f64>;
/// The histories that are stored beside a market, by label.
pub type Histories = BTreeMap<String, Arc<History>>;

/// What a market's body says of one label's past.
#[derive(Clone, Debug, Default)]
pub struct Fixings {
    /// Those that are keyed by contract day, and so stand for another date in each trade.
    pub by_day: PricesByDay,
    /// Those that are keyed by date.
    pub by_date: History,
}

/// Prices by rising contract day. A body can hold millions, at two bytes each, so they are kept with no padding.
#[derive(Clone, Debug, Default)]
pub struct PricesByDay {
    days: Box<[ContractDay]>,
    prices: Box<[f64]>,
}

impl PricesByDay {
    /// They may be in any order, with no day twice.
    pub fn new(mut pairs: Vec<(ContractDay, f64)>) -> PricesByDay {
        pairs.sort_unstable_by_key(|(day, _)| *day);
        PricesByDay {
            days: pairs.iter().map(|pair| pair.0).collect(),
            prices: pairs.iter().map(|pair| pair.1).collect(),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.days.len()
    }

    pub(super) fn within(&self, days: RangeInclusive<ContractDay>) -> impl DoubleEndedIterator<Item = Printed> {
        let first = self.days.partition_point(|day| day < days.start());
        let end = self.days.partition_point(|day| day <= days.end());
        (first..end).map(|at| Printed { day: self.days[at], price: self.prices[at] })
    }

    fn until(&self, last: ContractDay) -> impl DoubleEndedIterator<Item = Printed> {
        self.within(ContractDay(i32::MIN)..=last)
    }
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
        let by_day = self.in_body.and_then(|fixings| fixings.by_day.until(day).next_back());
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
        all.extend(self.in_body.iter().flat_map(|fixings| fixings.by_day.within(first..=last)));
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
        for Printed { day, price } in with_both.into_iter().flat_map(|fixings| fixings.by_day.until(self.clock.now)) {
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
