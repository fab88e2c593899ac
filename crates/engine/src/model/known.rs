//! Models that are never simulated.

use super::{Dynamics, Model};
use crate::market::{AssetQuote, DaysAhead, RateCurve};

/// Rates that follow their forwards, so that every path has the discount factor `exp(-r(t) t)`.
pub struct KnownRates<'q>(pub &'q RateCurve);

impl Model for KnownRates<'_> {
    fn certain(&self, at: DaysAhead) -> Option<f64> {
        Some((-self.0.accrued(at)).exp())
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        None
    }
}

/// An asset with no vol. It can be delivered, at its forward price, but not observed.
pub struct ForwardsOnly<'q> {
    pub asset: &'q AssetQuote,
    pub start: f64,
}

impl Model for ForwardsOnly<'_> {
    fn forward(&self, at: DaysAhead) -> Option<f64> {
        Some(self.asset.forward(self.start, at))
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        None
    }
}
