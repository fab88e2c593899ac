//! A market: curves, spots, correlations, events and fixings. Nothing here knows of contracts.

mod clock;
mod correlation;
mod curve;
mod doubts;
mod fixings;
mod jumps;
mod lacks;
mod pillars;
mod read;
mod shift;
mod splits;
mod tenor;
mod view;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

pub use clock::{Clock, Moment};
pub use correlation::{Correlations, Triangle};
pub use curve::Curve;
pub use doubts::DaysRead;
pub use fixings::{Histories, History};
#[cfg(test)]
pub use read::{CURRENCY_FIELDS, EVENT_FIELDS, MARKET_FIELDS, UNDERLYING_FIELDS};
#[cfg(test)]
pub use shift::SHIFT_FIELDS;
pub use shift::{Bump, Shift};
pub use view::{Dynamics, MissingFixings, Nature, Quote, Setting, View};

use crate::dates::{Calendar, Date};
use crate::error::Result;
use fixings::Fixings;
use pillars::Pillars;
use splits::Splits;

#[derive(Debug)]
pub struct Market {
    /// The currency of every price.
    pub currency: String,
    /// The date of the spots.
    pub as_of: Option<Date>,
    pub calendar: Option<Calendar>,
    pub correlations: Correlations,
    rate: Pillars,
    /// Underlyings and other currencies.
    assets: BTreeMap<String, Asset>,
    events: BTreeMap<String, Event>,
    fixings: BTreeMap<String, Fixings>,
}

/// Something whose price follows Black-Scholes.
#[derive(Debug, Default)]
struct Asset {
    is_currency: bool,
    spot: Option<f64>,
    vol: Option<Pillars>,
    /// What holding it earns: the dividend yield, or the currency's own rate.
    income: Option<Pillars>,
    /// The currency that it is quoted in, if that is not the market's.
    foreign_currency: Option<String>,
    /// Its own open days, in place of the market's.
    calendar: Option<Calendar>,
    splits: Splits,
    /// It costs nothing to hold, so it has no drift.
    is_future: bool,
}

/// Something that is false until it happens, and true from then on. It has at least one of its fields.
#[derive(Debug)]
struct Event {
    hazard_rate: Option<Pillars>,
    happened: Option<Moment>,
}

impl Market {
    /// The foreign currency that an underlying is quoted in.
    pub fn currency_of(&self, name: &str) -> Option<&str> {
        self.assets.get(name)?.foreign_currency.as_deref()
    }

    /// The days on which `name` has a price of its own.
    fn calendar_of(&self, name: &str) -> Option<&Calendar> {
        self.assets.get(name).and_then(|asset| asset.calendar.as_ref()).or(self.calendar.as_ref())
    }

    /// How many shares of `name` one share of a trade's day 0 has become by `day`.
    pub fn shares(&self, name: &str, clock: Clock, day: i32) -> f64 {
        self.assets.get(name).zip(clock.start).map_or(1.0, |(asset, start)| asset.splits.shares(start, start + day))
    }

    /// Whether `name` is one of the underlyings or the foreign currencies.
    pub fn has_asset(&self, name: &str) -> bool {
        self.assets.contains_key(name)
    }

    /// Whether the underlying or currency `name` has a `spot`.
    pub fn has_spot(&self, name: &str) -> bool {
        self.assets.get(name).is_some_and(|asset| asset.spot.is_some())
    }

    /// Whether `name` has a fixing that is keyed by one of these contract days, and not by a date.
    pub fn has_fixing_by_day(&self, name: &str, days: RangeInclusive<i32>) -> bool {
        self.fixings.get(name).is_some_and(|fixings| fixings.has_day_among(days))
    }

    /// A quanto drift uses a correlation with a currency that need not be simulated, so it too must be possible.
    pub fn check_quantos<'n>(&'n self, simulated: impl Iterator<Item = &'n str>) -> Result<()> {
        let mut groups: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for (name, currency) in simulated.filter_map(|name| Some((name, self.currency_of(name)?))) {
            groups.entry(currency).or_insert_with(|| vec![currency]).push(name);
        }
        let is_impossible =
            |names: &&Vec<&str>| Triangle::root(&self.correlations.matrix(names), names.len()).is_none();
        groups.values().find(is_impossible).map_or(Ok(()), |names| Err(Correlations::impossible(names)))
    }
}
