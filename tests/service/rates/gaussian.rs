//! Hull and White's formulas, from the vols of bonds summed day by day. They share no code with the product.

use serde_json::{Value, json};

use crate::formulas::{black, normal};

/// A short rate. Each vol holds up to its own day.
#[derive(Clone, Copy)]
pub struct Gaussian {
    pub mean_reversion: f64,
    pub vols: &'static [(f64, f64)],
}

impl Gaussian {
    pub fn json(self) -> Value {
        let vols = Vec::from_iter(self.vols.iter().map(|(days, vol)| json!([*days as u32, vol])));
        json!({"mean_reversion": self.mean_reversion, "vol": vols})
    }

    /// On `day`, that of the bond which pays on `maturity`. The bond falls as the rate rises.
    pub fn bond_vol(self, day: f64, maturity: f64) -> f64 {
        let vol = self.vols.iter().find(|(until, _)| day < *until).or(self.vols.last()).unwrap().1;
        let years = (maturity - day) / 365.0;
        let a = self.mean_reversion;
        vol * if a == 0.0 { years } else { (1.0 - (-a * years).exp()) / a }
    }

    /// The variance of the log of one bond over another, up to the first one's `expiry`.
    pub fn variance(self, expiry: f64, maturity: f64) -> f64 {
        integral(expiry, |day| (self.bond_vol(day, maturity) - self.bond_vol(day, expiry)).powi(2))
    }

    /// A caplet on the simple rate from `start` to `end`, which are `years` apart, is a put on a bond.
    pub fn caplet(self, bond: impl Fn(f64) -> f64, start: f64, end: f64, years: f64, strike: f64) -> f64 {
        black(bond(start), (1.0 + years * strike) * bond(end), self.variance(start, end))
    }

    /// What `payoff` is worth, if it is paid at `expiry` and is a function of that day's bonds.
    pub fn european(self, bond: impl Fn(f64) -> f64, expiry: f64, ends: &[f64], payoff: impl Fn(&[f64]) -> f64) -> f64 {
        const WIDTH: f64 = 0.002;
        let deviations = Vec::from_iter(ends.iter().map(|end| self.variance(expiry, *end).sqrt()));
        let at = |z: f64| {
            let price = |(end, s): (&f64, &f64)| bond(*end) / bond(expiry) * (-s * z - s * s / 2.0).exp();
            let chance = normal(z + WIDTH / 2.0) - normal(z - WIDTH / 2.0);
            chance * payoff(&Vec::from_iter(ends.iter().zip(&deviations).map(price)))
        };
        bond(expiry) * (-3500..=3500).map(|cell| at(f64::from(cell) * WIDTH)).sum::<f64>()
    }
}

/// Over the years to a whole day, by the midpoint of each day.
pub fn integral(days: f64, of_day: impl Fn(f64) -> f64) -> f64 {
    (0..days as u32).map(|day| of_day(f64::from(day) + 0.5) / 365.0).sum()
}
