//! A term structure of a yearly quantity: a zero rate, a yield or a variance.

use std::sync::Arc;

use crate::limits;

pub(super) const DAYS_A_YEAR: f64 = 365.0;

/// Pillars of (days from `now`, yearly value), by rising day. There is at least one.
#[derive(Clone, Debug)]
pub struct Curve(Arc<[(f64, f64)]>);

impl Curve {
    pub(super) fn new(pillars: impl Iterator<Item = (f64, f64)>) -> Curve {
        Curve(pillars.collect())
    }

    pub fn flat(value: f64) -> Curve {
        Curve(Arc::new([(0.0, value)]))
    }

    /// The covariance of two assets with these variances and this correlation.
    pub fn covariance(a: &Curve, b: &Curve, correlation: f64) -> Curve {
        let beyond_any_day = 2.0 * limits::DAYS as f64 + 1.0;
        let mut edges: Vec<f64> = a.corners().chain(b.corners()).chain([0.0, beyond_any_day]).collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let mut total = 0.0;
        let pillars = edges.windows(2).map(|edge| {
            let [of_a, of_b] = [a, b].map(|curve| (curve.integral(edge[1]) - curve.integral(edge[0])).max(0.0));
            total += correlation * (of_a * of_b).sqrt();
            (edge[1], total * DAYS_A_YEAR / edge[1])
        });
        Curve(pillars.collect())
    }

    /// This curve with `change` made to each pillar, unless `size` is 0.
    pub fn moved(self, size: f64, change: impl Fn(f64) -> f64) -> Curve {
        if size == 0.0 { self } else { Curve(self.0.iter().map(|(days, value)| (*days, change(*value))).collect()) }
    }

    pub fn lowest(&self) -> f64 {
        self.0.iter().map(|(_, value)| *value).fold(f64::INFINITY, f64::min)
    }

    /// The value times the years: linear between pillars, with the value flat outside them.
    pub fn integral(&self, days: f64) -> f64 {
        let next = self.0.partition_point(|(tenor, _)| *tenor < days);
        let ((from, before), (to, after)) = (self.0[next.saturating_sub(1)], self.0[next.min(self.0.len() - 1)]);
        if from == to || days == to {
            return after * days / DAYS_A_YEAR;
        }
        (before * from + (after * to - before * from) * (days - from) / (to - from)) / DAYS_A_YEAR
    }

    /// The days on which the slope of the integral can change.
    pub fn corners(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|(tenor, _)| *tenor).filter(|_| self.0.len() > 1)
    }
}
