//! What a moving rate leaves of a surface's vols for the price's own.
//!
//! A price that grows at the short rate is its own part `M`, over the path's discount factor. So with `s` the vol of
//! `M`, and `ρ` its correlation with the rate, the implied total variance to an expiry `T` is
//!
//! ```text
//! ∫ s² dt + 2 ρ ∫ s σ B(T - t) dt + Var Y(T)
//! ```
//!
//! in the terms of [`crate::rates`]. That is solved for a level `s` from each expiry to the next, which is exact under
//! Black-Scholes. Where `ρ` is 0, the rate multiplies `M` by an independent lognormal under any model, and the fits
//! allow for that as a slice's `rate_variance`.
//!
//! Merton, "Theory of rational option pricing", Bell Journal of Economics and Management Science 4 (1973).

use super::PlacedSurface;
use crate::market::{DaysAhead, Tenor, VarianceCurve};
use crate::rates::ShortRate;

/// A vol at the forward may come back too high by this, where the price has no vol of its own left to give up.
const LARGEST_OVERSHOOT: f64 = 0.001;

impl PlacedSurface {
    /// Tells the fits of the rate's variance, and returns the price's own variances at the forward.
    pub(in crate::market) fn allow_for(&mut self, rate: &ShortRate, correlation: f64) -> VarianceCurve {
        let implied = self.variance_at_forward();
        let mut totals = Vec::new();
        let mut own_total = 0.0;
        // The covariances of the rate's state and of its integral with `∫ s dW`, were `ρ` 1.
        let mut with_state = 0.0;
        let mut with_integral = 0.0;
        let mut from = 0.0;
        for (position, (expiry, slice)) in self.expiries.iter().zip(&mut self.smile.slices).enumerate() {
            let to = slice.years;
            let length = to - from;
            slice.rate_variance = rate.moments(to).integral;
            with_integral += rate.duration(length) * with_state;
            with_state *= rate.decay(length);

            // The total is `so_far + length s² + 2 half_slope s`.
            let loadings = rate.loadings(from, to, to);
            let so_far = own_total + 2.0 * correlation * with_integral + slice.rate_variance;
            let half_slope = correlation * loadings.integral;
            let wanted = implied.total(expiry.days);
            let root = (half_slope * half_slope + length * (wanted - so_far)).max(0.0).sqrt();
            let vol = ((root - half_slope) / length).max(0.0);
            let reached = so_far + vol * (length * vol + 2.0 * half_slope);
            if (reached / to).sqrt() - (wanted / to).sqrt() > LARGEST_OVERSHOOT {
                self.overshoot.get_or_insert(position);
            }

            own_total += vol * vol * length;
            with_state += vol * loadings.state;
            with_integral += vol * loadings.integral;
            totals.push((expiry.days, own_total));
            from = to;
        }
        VarianceCurve::of_totals(totals.into_iter())
    }

    /// The first expiry that does not come back, among those that matter to a price that is read until `last`.
    pub(in crate::market) fn first_overshoot(&self, last: DaysAhead) -> Option<Tenor> {
        let before_last = self.expiries.partition_point(|expiry| expiry.days < last);
        self.overshoot.filter(|position| *position <= before_last).map(|position| self.expiries[position].tenor)
    }
}
