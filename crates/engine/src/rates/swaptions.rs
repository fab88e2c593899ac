//! Fits the vol of the short rate to swaptions at the money, one expiry after another.
//!
//! A swaption is an option on a bond, whose payments are worth `cᵢ` at the expiry per unit of the strike. All of them
//! fall as `x` rises. So if `x` has the deviation `s` there, and the bond is at par `z` deviations above the mean,
//!
//! ```text
//! price / P(expiry) = Φ(-z) - ∑ cᵢ Φ(-z - Bᵢ s)        ∑ cᵢ exp(-Bᵢ s z - Bᵢ² s² / 2) = 1
//! ```
//!
//! A quote is worth `annuity × vol × √(t / 2π)`. That gives `s`, and `s` gives the vol since the expiry before.
//!
//! Jamshidian, "An exact bond option formula", Journal of Finance 44 (1989).

use std::f64::consts::TAU;

use super::{ShortRate, VolUntil};
use crate::smile::black::{normal_cdf, normal_density};

/// Newton's method takes about five.
const MOST_ITERATIONS: usize = 40;
/// It ends at a step of this, for a root of about 1.
const CONVERGED: f64 = 1e-11;
/// Quotes that were worked out from a vol of 0 may fall short of it by their rounding.
const ROUNDING: f64 = 1e-4;

/// An option to enter a swap at its forward rate. The fixed periods are years, but for a short last one.
#[derive(Clone, Copy)]
pub struct Swaption {
    /// The years to it, which are above 0.
    pub expiry: f64,
    /// The years of the swap, which are too.
    pub tenor: f64,
    /// Bachelier's vol of the swap's rate.
    pub vol: f64,
}

/// A swaption that no vol of the short rate gives back.
#[derive(Clone, Copy, Debug)]
pub struct Unreached {
    /// Its place among the quotes.
    pub position: usize,
    /// The quote that the earlier vols already give it, if it is too low. Otherwise it is too high.
    pub least_vol: Option<f64>,
}

/// A swap's fixed leg and principal.
struct Bond {
    payments: Vec<Payment>,
    /// What a normal vol of 1 is worth, over `P(expiry)`.
    vega: f64,
}

struct Payment {
    /// `c`.
    worth: f64,
    /// `B`.
    duration: f64,
}

impl ShortRate {
    /// `swaptions` are by rising expiry, and `accrued` is minus the log of a discount factor. Where one is not reached,
    /// the vol up to it is 0, and the first such is returned too.
    pub fn fit(
        mean_reversion: f64,
        swaptions: &[Swaption],
        accrued: impl Fn(f64) -> f64,
    ) -> (ShortRate, Option<Unreached>) {
        let unit = ShortRate::new(mean_reversion, [VolUntil { years: 0.0, vol: 1.0 }]);
        let mut vols: Vec<VolUntil> = Vec::new();
        let mut unreached = None;
        let mut variance = 0.0;
        for (position, swaption) in swaptions.iter().enumerate() {
            let bond = Bond::new(swaption, &unit, &accrued);
            let years = swaption.expiry - vols.last().map_or(0.0, |before| before.years);
            let left = variance * unit.decay(years).powi(2);
            let wanted = bond.deviation_at(swaption.vol).map(|deviation| deviation * deviation);
            if unreached.is_none() && wanted.is_none_or(|wanted| wanted < left * (1.0 - ROUNDING)) {
                let least_vol = wanted.and_then(|_| Some(bond.option(left.sqrt())?.value / bond.vega));
                unreached = Some(Unreached { position, least_vol });
            }
            variance = wanted.unwrap_or(0.0).max(left);
            vols.push(VolUntil { years: swaption.expiry, vol: ((variance - left) / unit.moments(years).state).sqrt() });
        }
        (ShortRate::new(mean_reversion, vols), unreached)
    }
}

impl Bond {
    fn new(&Swaption { expiry, tenor, .. }: &Swaption, rate: &ShortRate, accrued: impl Fn(f64) -> f64) -> Bond {
        let mut payments = Vec::new();
        let mut principal = 1.0;
        for year in 0..tenor.ceil() as u32 {
            let start = f64::from(year);
            let end = tenor.min(start + 1.0);
            principal = (accrued(expiry) - accrued(expiry + end)).exp();
            payments.push(Payment { worth: (end - start) * principal, duration: rate.duration(end) });
        }
        let annuity: f64 = payments.iter().map(|payment| payment.worth).sum();
        payments.iter_mut().for_each(|payment| payment.worth *= (1.0 - principal) / annuity);
        payments.push(Payment { worth: principal, duration: rate.duration(tenor) });
        Bond { payments, vega: annuity * (expiry / TAU).sqrt() }
    }

    fn sum(&self, of_duration: impl Fn(f64) -> f64) -> f64 {
        self.payments.iter().map(|payment| payment.worth * of_duration(payment.duration)).sum()
    }

    /// The `s` that gives this normal vol.
    fn deviation_at(&self, vol: f64) -> Option<f64> {
        if vol == 0.0 {
            return Some(0.0);
        }
        let price = vol * self.vega;
        let guess = price * TAU.sqrt() / self.sum(|duration| duration);
        let miss = |multiple: f64| {
            let Sloped { value, slope } = self.option(multiple * guess)?;
            Some(Sloped { value: value - price, slope: slope * guess })
        };
        newton(1.0, miss).map(|multiple| multiple * guess).filter(|deviation| *deviation > 0.0)
    }

    /// The swaption's price, and its slope in `s`.
    fn option(&self, s: f64) -> Option<Sloped> {
        // In this form the equation keeps its digits however small `s` is.
        let over_par = |z: f64| {
            let exponent = |duration: f64| -duration * s * (z + duration * s / 2.0);
            let slope = -s * self.sum(|duration| duration * exponent(duration).exp());
            Some(Sloped { value: self.sum(|duration| exponent(duration).exp_m1()), slope })
        };
        let z = newton(0.0, over_par)?;
        Some(Sloped {
            value: self.sum(|duration| normal_cdf(-z) - normal_cdf(-z - duration * s)),
            slope: self.sum(|duration| duration * normal_density(z + duration * s)),
        })
    }
}

struct Sloped {
    value: f64,
    slope: f64,
}

/// A root, or none if the steps do not settle. One that has met its own rounding is as good as converged.
fn newton(mut root: f64, function: impl Fn(f64) -> Option<Sloped>) -> Option<f64> {
    const SETTLED: f64 = 1e-6;
    let mut step = f64::NAN;
    for _ in 0..MOST_ITERATIONS {
        let Sloped { value, slope } = function(root)?;
        step = value / slope;
        root -= step;
        if step.abs() < CONVERGED {
            break;
        }
    }
    (step.abs() < SETTLED).then_some(root)
}
