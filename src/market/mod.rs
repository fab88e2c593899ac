//! A market: curves, spots, correlations, events and fixings. Nothing here knows of contracts.

mod clock;
mod correlation;
mod curve;
mod fixings;
mod read;
mod shift;
mod view;

use std::collections::BTreeMap;

pub use clock::{Clock, Moment};
pub use correlation::{Correlations, Triangle};
pub use curve::Curve;
pub use fixings::{Histories, History};
#[cfg(test)]
pub use read::{CURRENCY_FIELDS, EVENT_FIELDS, MARKET_FIELDS, UNDERLYING_FIELDS};
#[cfg(test)]
pub use shift::SHIFT_FIELDS;
pub use shift::{Bump, Shift};
pub use view::{Dynamics, MissingFixings, Nature, Quote, Setting, View};

use crate::dates::{Calendar, Date};
use curve::Pillars;
use fixings::Fixings;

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
#[derive(Debug)]
struct Asset {
    is_currency: bool,
    spot: Option<f64>,
    vol: Option<Pillars>,
    /// What holding it earns: the dividend yield, or the currency's own rate.
    income: Option<Pillars>,
    /// The currency that it is quoted in, if that is not the market's.
    foreign_currency: Option<String>,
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
}
