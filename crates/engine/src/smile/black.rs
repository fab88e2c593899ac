//! Black's formula, for a forward of 1 and no discounting.
//!
//! Each price is that of the option out of the money: a put below the forward, and a call from it up. With `k` the log
//! of the strike, `s = σ √t` the deviation, and `ω` 1 for a call or -1 for a put,
//!
//! ```text
//! price = ω (Φ(ω d) - exp(k) Φ(ω (d - s)))        d = s / 2 - k / s
//! ```

use std::f64::consts::{SQRT_2, TAU};

/// No deviation beyond this is looked for. A vol of 300% reaches it after 44 years.
const LARGEST_DEVIATION: f64 = 20.0;

/// `Φ`, the standard normal distribution.
pub fn normal_cdf(x: f64) -> f64 {
    libm::erfc(-x / SQRT_2) / 2.0
}

/// Its density.
pub fn normal_density(x: f64) -> f64 {
    (-x * x / 2.0).exp() / TAU.sqrt()
}

/// The price of the option out of the money.
pub fn price(log_strike: f64, deviation: f64) -> f64 {
    if deviation <= 0.0 {
        return 0.0;
    }
    let sign = if log_strike < 0.0 { -1.0 } else { 1.0 };
    let d = deviation / 2.0 - log_strike / deviation;
    sign * (normal_cdf(sign * d) - log_strike.exp() * normal_cdf(sign * (d - deviation)))
}

/// Its slope in the deviation.
pub fn vega(log_strike: f64, deviation: f64) -> f64 {
    normal_density(deviation / 2.0 - log_strike / deviation)
}

/// The deviation at which the option out of the money has this price, if there is one.
pub fn implied_deviation(log_strike: f64, wanted: f64) -> Option<f64> {
    let is_reached = wanted > 0.0 && wanted < price(log_strike, LARGEST_DEVIATION);
    is_reached.then(|| root_of_rising(0.0, LARGEST_DEVIATION, |deviation| price(log_strike, deviation) - wanted))
}

/// Where a rising function crosses 0, by bisection to the last bit that matters.
pub fn root_of_rising(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    const HALVINGS: usize = 60;
    for _ in 0..HALVINGS {
        let middle = (low + high) / 2.0;
        if function(middle) < 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    (low + high) / 2.0
}
