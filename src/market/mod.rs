//! A market: curves, spots, correlations and fixings. Nothing here knows of contracts.

mod correlation;
mod curve;
mod read;

use std::collections::BTreeMap;

pub use correlation::{Correlations, Triangle};
pub use curve::Curve;
#[cfg(test)]
pub use read::{CURRENCY_FIELDS, MARKET_FIELDS, UNDERLYING_FIELDS};

/// Values that have been observed, by contract day.
pub type Fixings = BTreeMap<i32, f64>;

#[derive(Debug)]
pub struct Market {
    /// The currency of every price.
    pub currency: String,
    pub rate: Curve,
    /// Underlyings and other currencies.
    pub assets: BTreeMap<String, Asset>,
    pub correlations: Correlations,
    pub fixings: BTreeMap<String, Fixings>,
}

/// Something whose price, in the market's currency, follows Black-Scholes.
#[derive(Debug)]
pub struct Asset {
    pub is_currency: bool,
    pub spot: Option<f64>,
    /// The square of the implied vol.
    pub variance: Option<Curve>,
    /// What holding it earns: the dividend yield, or the currency's own rate.
    pub income: Curve,
}

impl Market {
    /// The factor that discounts a payment in this many days.
    pub fn discount(&self, days: f64) -> f64 {
        (-self.rate.integral(days)).exp()
    }

    /// The log of `asset`'s forward price in this many days, over its spot.
    pub fn growth(&self, asset: &Asset, days: f64) -> f64 {
        self.rate.integral(days) - asset.income.integral(days)
    }
}

impl Asset {
    /// The variance of the log of its price in this many days.
    pub fn total_variance(&self, days: f64) -> f64 {
        self.variance.as_ref().map_or(0.0, |curve| curve.integral(days))
    }
}
