//! Term structures: of a rate, and of a variance.
//!
//! Both give a yearly value `y(t)` at some pillars. Between two pillars the total `y(t) t` is linear in `t`, so forward
//! rates and forward variances are level there. Before the first pillar and after the last, `y` itself is level.
//!
//! Hagan and West, "Interpolation methods for curve construction", Applied Mathematical Finance 13 (2006), call this
//! raw interpolation.

use std::sync::Arc;

use payoffd_base::limits;

use super::time::{DAYS_A_YEAR, DaysAhead};

/// A yearly value at one tenor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub tenor: DaysAhead,
    pub yearly: f64,
}

/// One or more points, by rising tenor.
#[derive(Clone, Debug)]
pub(super) struct Points(pub Arc<[Point]>);

impl Points {
    fn flat(yearly: f64) -> Points {
        Points(Arc::new([Point { tenor: DaysAhead::NOW, yearly }]))
    }

    fn map(&self, change: impl Fn(f64) -> f64) -> Points {
        Points(self.0.iter().map(|point| Point { yearly: change(point.yearly), ..*point }).collect())
    }

    /// `y(t) t`, with `t` in years.
    fn total(&self, until: DaysAhead) -> f64 {
        let next = self.0.partition_point(|point| point.tenor < until);
        let before = self.0[next.saturating_sub(1)];
        let after = self.0[next.min(self.0.len() - 1)];
        if before.tenor == after.tenor || until == after.tenor {
            return after.yearly * until.0 / DAYS_A_YEAR;
        }
        let at_start = before.yearly * before.tenor.0;
        let rise = after.yearly * after.tenor.0 - at_start;
        (at_start + rise * (until.0 - before.tenor.0) / (after.tenor.0 - before.tenor.0)) / DAYS_A_YEAR
    }
}

/// Zero rates, compounded continuously: of interest, of dividends, or of an event's hazard.
#[derive(Clone, Debug)]
pub struct RateCurve(pub(super) Points);

impl RateCurve {
    /// The same rate at every tenor.
    pub fn flat(rate: f64) -> RateCurve {
        RateCurve(Points::flat(rate))
    }

    /// `r(t) t`: the log of what one unit has grown to.
    pub fn accrued(&self, until: DaysAhead) -> f64 {
        self.0.total(until)
    }

    /// The curve with `size` added to every rate.
    pub fn plus(self, size: f64) -> RateCurve {
        if size == 0.0 { self } else { RateCurve(self.0.map(|rate| rate + size)) }
    }
}

/// The squares of implied vols.
#[derive(Clone, Debug)]
pub struct VarianceCurve(pub(super) Points);

impl VarianceCurve {
    /// From the total variance at each of some rising times after `now`.
    pub(super) fn of_totals(totals: impl Iterator<Item = (DaysAhead, f64)>) -> VarianceCurve {
        VarianceCurve(Points(totals.map(|(tenor, total)| Point { tenor, yearly: total / tenor.years() }).collect()))
    }

    /// From the total variance to any number of years, taken at times that double from a day on.
    pub(crate) fn sampled(total: impl Fn(f64) -> f64) -> VarianceCurve {
        const DOUBLINGS: i32 = 16;
        let times = (0..=DOUBLINGS).map(|power| DaysAhead(2f64.powi(power)));
        VarianceCurve::of_totals(times.map(|time| (time, total(time.years()))))
    }

    /// That of a price with no vol.
    pub(crate) fn zero() -> VarianceCurve {
        VarianceCurve(Points::flat(0.0))
    }

    /// `σ(t)² t`: the variance of the log of the price.
    pub fn total(&self, until: DaysAhead) -> f64 {
        self.0.total(until)
    }

    /// What that variance gains between two times.
    pub fn between(&self, from: DaysAhead, to: DaysAhead) -> f64 {
        (self.total(to) - self.total(from)).max(0.0)
    }

    /// The curve with `size` added to every vol. One that would be negative is 0.
    pub fn plus_vol(self, size: f64) -> VarianceCurve {
        let moved = |variance: f64| (variance.sqrt() + size).max(0.0).powi(2);
        if size == 0.0 { self } else { VarianceCurve(self.0.map(moved)) }
    }

    /// Half the slope of [`VarianceCurve::total`] in a parallel move of the vols, which is `σ(t) t` at a pillar.
    pub fn half_vega(&self) -> RateCurve {
        RateCurve(self.0.map(f64::sqrt))
    }

    /// The lowest vol of any pillar.
    pub fn lowest_vol(&self) -> f64 {
        self.0.0.iter().map(|point| point.yearly).fold(f64::INFINITY, f64::min).sqrt()
    }

    /// The times at which the forward vol can change.
    pub fn corners(&self) -> impl Iterator<Item = DaysAhead> {
        let points = &self.0.0;
        points.iter().map(|point| point.tenor).filter(|_| points.len() > 1)
    }

    /// The rate at which covariance with `other` accrues: `ρ σ₁ σ₂`, of the two forward vols.
    pub fn covariance(&self, other: &VarianceCurve, correlation: f64) -> RateCurve {
        let beyond_any_day = DaysAhead(2.0 * limits::DAYS as f64 + 1.0);
        let mut edges = Vec::from_iter(self.corners().chain(other.corners()).chain([DaysAhead::NOW, beyond_any_day]));
        edges.sort();
        edges.dedup();
        let mut total = 0.0;
        let points = edges.array_windows().map(|&[from, to]| {
            total += correlation * (self.between(from, to) * other.between(from, to)).sqrt();
            Point { tenor: to, yearly: total * DAYS_A_YEAR / to.0 }
        });
        RateCurve(Points(points.collect()))
    }
}
