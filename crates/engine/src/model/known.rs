//! Models that have nothing random of their own.

use std::sync::LazyLock;

use super::{Dynamics, Model, SchemeKind, TimeStep};
use crate::market::{AssetQuote, DaysAhead, RateCurve, VarianceCurve};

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

/// An asset with no vol. It can be delivered, at its forward price, but not observed. Where it grows at a moving
/// rate, it takes the steps of Black-Scholes with a vol of 0.
pub struct ForwardsOnly<'q> {
    pub asset: &'q AssetQuote,
    pub start: f64,
}

static NO_VARIANCE: LazyLock<VarianceCurve> = LazyLock::new(VarianceCurve::zero);

impl Model for ForwardsOnly<'_> {
    fn forward(&self, at: DaysAhead) -> Option<f64> {
        Some(self.centre(at))
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        self.asset.is_funded.then_some(self)
    }
}

impl Dynamics for ForwardsOnly<'_> {
    fn scheme(&self) -> SchemeKind {
        SchemeKind::Lognormal
    }

    fn constants(&self, constants: &mut Vec<f64>) {
        constants.push(self.start);
    }

    fn coefficients(&self, steps: &[TimeStep], coefficients: &mut Vec<f64>) {
        // Dividends may leave nothing, whose log is no number.
        const LEAST_GROWTH: f64 = 1e-30;
        let growth = |step: &TimeStep| (self.centre(step.to) / self.start).max(LEAST_GROWTH);
        coefficients.extend(steps.iter().flat_map(|step| [0.0, growth(step).ln()]));
    }

    fn centre(&self, at: DaysAhead) -> f64 {
        self.asset.forward(self.start, at)
    }

    fn variance(&self) -> &VarianceCurve {
        &NO_VARIANCE
    }
}
