//! Heston's model: its European prices, and its fit to implied vols.
//!
//! ```text
//! dF / F = √v dW        dv = κ (θ - v) dt + σ √v dZ        dW dZ = ρ dt
//! ```
//!
//! Heston, "A closed-form solution for options with stochastic volatility", Review of Financial Studies 6 (1993).

mod fit;
mod pricing;
#[cfg(test)]
mod tests;

pub(super) use fit::Response;

use super::quotes::{Slice, Smile};

/// The law of the variance. Feller's condition, `2 κ θ ≥ σ²`, need not hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HestonParameters {
    /// The variance now.
    pub v0: f64,
    /// How fast, a year, the variance returns to `theta`. It may be 0.
    pub kappa: f64,
    /// The variance in the long run.
    pub theta: f64,
    /// The vol of the variance. It may be 0.
    pub sigma: f64,
    /// The correlation of the price with its variance.
    pub rho: f64,
}

impl HestonParameters {
    /// The prices of one expiry's options out of the money, for a forward of 1 and no discounting.
    pub fn prices(&self, years: f64, log_strikes: &[f64]) -> Vec<f64> {
        let expiry = pricing::Expiry::new(self, years, 0.0);
        log_strikes.iter().map(|log_strike| expiry.option(*log_strike).price).collect()
    }

    /// The same for the quotes of a slice, with its rate's variance.
    pub(super) fn prices_of(&self, slice: &Slice) -> Vec<f64> {
        let expiry = pricing::Expiry::new(self, slice.years, slice.rate_variance);
        slice.quotes.iter().map(|quote| expiry.option(quote.log_strike).price).collect()
    }

    /// The parameters whose implied vols are nearest to the quotes, in the sum of squares.
    pub fn fit(smile: &Smile) -> HestonParameters {
        fit::fit(smile)
    }

    /// The expected integral of the variance from now to `years`.
    pub fn mean_total_variance(&self, years: f64) -> f64 {
        let decay = self.kappa * years;
        let share_of_v0 = if decay > 0.0 { -(-decay).exp_m1() / decay } else { 1.0 };
        (self.v0 * share_of_v0 + self.theta * (1.0 - share_of_v0)) * years
    }
}
