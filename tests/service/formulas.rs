//! Closed forms, which share no code with the product.

/// The standard normal distribution function, by its Taylor series.
pub fn normal(x: f64) -> f64 {
    let x = x.clamp(-8.0, 8.0);
    let terms = (0..200).scan(1.0 / x, |term, n| {
        *term *= x * x / f64::from(2 * n + 1);
        Some(*term)
    });
    if x == 0.0 { 0.5 } else { 0.5 + terms.sum::<f64>() * (-x * x / 2.0).exp() / std::f64::consts::TAU.sqrt() }
}

/// The chance that a lognormal with mean `forward` and log-variance `variance` ends above `strike`.
pub fn chance_above(forward: f64, strike: f64, variance: f64) -> f64 {
    normal(((forward / strike).ln() - variance / 2.0) / variance.sqrt())
}

/// Black's call, undiscounted. With a second forward for `strike` and the ratio's variance, it is Margrabe's formula.
pub fn black(forward: f64, strike: f64, variance: f64) -> f64 {
    forward * chance_above(forward * variance.exp(), strike, variance)
        - strike * chance_above(forward, strike, variance)
}

/// A Black-Scholes call, with no dividend.
pub fn call(spot: f64, strike: f64, rate: f64, vol: f64, days: f64) -> f64 {
    let years = days / 365.0;
    black(spot, strike * (-rate * years).exp(), vol * vol * years)
}

/// A curve's value times the years to `day`: linear between `pillars`, with the value flat outside them.
pub fn accrued(pillars: &[(f64, f64)], day: f64) -> f64 {
    let mut before = (0.0, 0.0);
    for &(tenor, value) in pillars {
        let total = value * tenor / 365.0;
        if day <= tenor {
            return before.1 + (total - before.1) * (day - before.0) / (tenor - before.0);
        }
        before = (tenor, total);
    }
    before.1 * day / before.0
}

/// The total variance to `day` of a curve of implied vols.
pub fn variance(vols: &[(f64, f64)], day: f64) -> f64 {
    accrued(&vols.iter().map(|(tenor, vol)| (*tenor, vol * vol)).collect::<Vec<_>>(), day)
}

/// The covariance of two logarithms at a correlation of 1, summed day by day. The pillars must be whole days.
pub fn comovement(first: &[(f64, f64)], second: &[(f64, f64)], days: i32) -> f64 {
    let daily = |vols, day: i32| (variance(vols, f64::from(day + 1)) - variance(vols, f64::from(day))).sqrt();
    (0..days).map(|day| daily(first, day) * daily(second, day)).sum()
}

#[test]
fn the_formulas_give_textbook_values() {
    assert!((normal(1.959_963_984_540_054) - 0.975).abs() < 1e-14);
    assert!((call(100.0, 100.0, 0.05, 0.2, 365.0) - 10.450_583_572).abs() < 1e-8);
}
