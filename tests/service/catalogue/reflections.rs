//! The templates with continuous barriers, by the method of images.
//!
//! Without drift, the density of a Brownian motion that has stayed between `a` and `b` is the sum over n of
//! φ(x - 2n(b - a)) - φ(x - 2b - 2n(b - a)). A drift μ multiplies it by exp(μx/σ² - μ²t/2σ²).

use serde_json::{Value, json};

use crate::checks::*;
use crate::formulas::call;

const DAYS: u32 = 60;
/// Barriers that `A` does not reach.
const OPEN: [f64; 2] = [45.0, 220.0];

fn simpson(from: f64, to: f64, steps: u32, height: impl Fn(f64) -> f64) -> f64 {
    let width = (to - from) / f64::from(steps);
    let at = |step: f64| height(from + step * width);
    (0..steps).map(f64::from).map(|step| at(step) + 4.0 * at(step + 0.5) + at(step + 1.0)).sum::<f64>() * width / 6.0
}

/// The mean of `payoff` of `A` on `day`, where a path that has left `range` counts as 0.
fn within(range: [f64; 2], day: u32, payoff: impl Fn(f64) -> f64) -> f64 {
    let [a, b] = range.map(|level| (level / 100.0).ln());
    let variance = 0.04 * f64::from(day) / 365.0;
    let drift = (RATE - 0.02) / 0.04;
    let bell = |x: f64| (-x * x / (2.0 * variance)).exp() / (std::f64::consts::TAU * variance).sqrt();
    simpson(a, b, 1000, |x| {
        let shifts = (-3..=3).map(|n| 2.0 * f64::from(n) * (b - a));
        let density: f64 = shifts.map(|shift| bell(x - shift) - bell(x - 2.0 * b - shift)).sum();
        density * (drift * x - drift * drift * variance / 2.0).exp() * payoff(100.0 * x.exp())
    })
}

fn survival(range: [f64; 2], day: u32) -> f64 {
    if day == 0 { 1.0 } else { within(range, day, |_| 1.0) }
}

/// The price of 1 on the day that `A` leaves `range`.
fn touch(range: [f64; 2]) -> f64 {
    (1..=DAYS).map(|day| (survival(range, day - 1) - survival(range, day)) * discount(day.into())).sum()
}

/// A name, a `tenv`, and the price on [`market`].
pub fn cases() -> Vec<(&'static str, Value, f64)> {
    let at_expiry = discount(DAYS.into());
    let alive_call = |range| at_expiry * within(range, DAYS, |price| (price - 98.0).max(0.0));
    let [below, above, both] = [[94.0, OPEN[1]], [OPEN[0], 108.0], [90.0, 115.0]];
    // The mean of how far the most is above a level is the integral of the chance of reaching each higher one.
    let most_above = |level| simpson(level, 180.0, 80, |top| 1.0 - survival([OPEN[0], top], DAYS));
    let least_below = |level| simpson(55.0, level, 80, |bottom| 1.0 - survival([bottom, OPEN[1]], DAYS));
    let terms = |more| with(&json!({"U": "A", "T": DAYS}), more);
    let option = |more| with(&terms(json!({"K": 98, "Call": true, "Rebate": 2})), more);
    vec![
        ("continuous-knock-out", option(json!({"Barrier": 94, "Up": false})), alive_call(below) + 2.0 * touch(below)),
        ("continuous-knock-out", option(json!({"Barrier": 108, "Up": true})), alive_call(above) + 2.0 * touch(above)),
        (
            "continuous-knock-in",
            option(json!({"Barrier": 108, "Up": true})),
            call(100.0, 98.0, RATE, 0.2, DAYS.into()) - alive_call(above) + 2.0 * at_expiry * survival(above, DAYS),
        ),
        (
            "continuous-double-knock-out",
            option(json!({"Lower": 90, "Upper": 115})),
            alive_call(both) + 2.0 * touch(both),
        ),
        ("continuous-one-touch", terms(json!({"Barrier": 94, "Up": false, "Amount": 7})), 7.0 * touch(below)),
        (
            "continuous-no-touch",
            terms(json!({"Barrier": 108, "Up": true, "Amount": 7})),
            7.0 * at_expiry * survival(above, DAYS),
        ),
        (
            "continuous-double-no-touch",
            terms(json!({"Lower": 90, "Upper": 115, "Amount": 7})),
            7.0 * at_expiry * survival(both, DAYS),
        ),
        ("continuous-lookback", terms(json!({"Call": true})), 100.0 - at_expiry * (100.0 - least_below(100.0))),
        ("continuous-lookback", terms(json!({"Call": false})), at_expiry * (100.0 + most_above(100.0)) - 100.0),
        ("continuous-fixed-lookback", terms(json!({"K": 103, "Call": true})), at_expiry * most_above(103.0)),
        ("continuous-fixed-lookback", terms(json!({"K": 103, "Call": false})), at_expiry * (3.0 + least_below(100.0))),
    ]
}
