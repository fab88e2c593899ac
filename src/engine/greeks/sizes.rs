//! How large a bump is: a small share of how far the market can move by itself, so that nothing needs tuning.

use std::collections::BTreeMap;

use crate::engine::plan::{Outcome, Plan};
use crate::market::{Correlations, Curve, Dynamics};

/// Spot bumps, as shares of the standard deviation of a log price: to the last day simulated, and to the first.
const WIDE_SHARE: f64 = 0.1;
const NARROW_SHARE_OF_FIRST_STEP: f64 = 0.35;
const WIDEST: f64 = 0.05;
/// The narrow bump is biased by a jump on a day whose deviation is within so many times the first day's.
const EARLY_DEVIATIONS: f64 = 3.0;
/// For what is not simulated, where only rounding stands against a small bump.
pub const EXACT_BUMP: f64 = 1e-4;
pub const SMALLEST_BUMP: f64 = 1e-7;
/// As a share of the vol of the quietest step, which counts as at least `QUIETEST` times the whole path's.
const VOL_SHARE: f64 = 0.05;
const QUIETEST: f64 = 0.05;
/// A rate's bump times the years to the last payment: at most, and as a share of a log price's standard deviation.
const LARGEST_RATE_BUMP: f64 = 0.01;
const RATE_SHARE: f64 = 0.05;

pub struct Sizes<'s> {
    base: &'s Plan,
    /// The share of each simulated asset's deviation that is left once the others are known. A spread between two
    /// that move together has only that much, so a bump of one of them has to be smaller by as much.
    own_shares: BTreeMap<&'s str, f64>,
}

pub struct SpotSizes {
    pub wide: f64,
    /// The most that the narrow bump may be, if the asset is simulated.
    pub narrow: Option<f64>,
    /// The last of the days that are too early for even that.
    pub early_days: i32,
}

impl<'s> Sizes<'s> {
    pub fn new(base: &'s Plan, correlations: &Correlations) -> Sizes<'s> {
        let names = Vec::from_iter(base.simulated_assets());
        Sizes { base, own_shares: names.iter().copied().zip(correlations.own_shares(&names)).collect() }
    }

    pub fn spot(&self, name: &str, asset: &Dynamics) -> SpotSizes {
        let deviations = self.deviations(name, asset);
        let (Some((_, first)), Some((_, last))) = (deviations.first(), deviations.last()) else {
            return SpotSizes { wide: EXACT_BUMP, narrow: None, early_days: 0 };
        };
        let early = deviations.iter().take_while(|(_, deviation)| *deviation <= EARLY_DEVIATIONS * first);
        SpotSizes {
            wide: (WIDE_SHARE * last).clamp(EXACT_BUMP, WIDEST),
            narrow: Some(NARROW_SHARE_OF_FIRST_STEP * first * self.own_share(name)),
            early_days: early.last().map_or(0, |(day, _)| *day),
        }
    }

    /// For a `variance` with no pillar at 0. It changes the variance of no step by much more than a tenth.
    pub fn vol(&self, name: &str, variance: &Curve) -> f64 {
        let days = self.base.days_of(name);
        let Some(last) = days.last().map(|day| f64::from(*day)) else { return VOL_SHARE * variance.lowest().sqrt() };
        let (vol, time) = (variance.clone().moved(1.0, f64::sqrt), Curve::flat(1.0));
        let of_step = |(from, to): (&i32, &i32)| {
            let over = |curve: &Curve| curve.integral(f64::from(*to)) - curve.integral(f64::from(*from));
            let step = over(variance);
            (step > 0.0).then(|| (step / over(&time)).sqrt().min(step / over(&vol).abs()))
        };
        let whole = (variance.integral(last) / time.integral(last)).sqrt();
        let quietest = [&0].into_iter().chain(days).zip(days).filter_map(of_step).fold(whole, f64::min);
        VOL_SHARE * quietest.max(QUIETEST * whole) * self.own_share(name)
    }

    pub fn rate(&self, assets: &BTreeMap<&str, &Dynamics>) -> f64 {
        let years = f64::from(self.base.days_left.max(1)) / 365.0;
        if let Outcome::Exact(_) = self.base.outcome {
            return EXACT_BUMP / years.max(1.0) / 10.0;
        }
        // A short contract needs a large bump, or too few paths cross its strike.
        let spread = |(name, asset): (&&str, &&Dynamics)| {
            Some(self.deviations(name, asset).last()?.1 * (1.5 * self.own_share(name)).min(1.0))
        };
        let least = assets.iter().filter_map(spread).fold(f64::INFINITY, f64::min);
        (RATE_SHARE * least).clamp(EXACT_BUMP, LARGEST_RATE_BUMP) / years
    }

    /// Of the log price, on each day that it is simulated.
    fn deviations(&self, name: &str, asset: &Dynamics) -> Vec<(i32, f64)> {
        self.base.days_of(name).iter().map(|day| (*day, asset.total_variance(f64::from(*day)).sqrt())).collect()
    }

    fn own_share(&self, name: &str) -> f64 {
        self.own_shares.get(name).copied().unwrap_or(1.0)
    }
}
