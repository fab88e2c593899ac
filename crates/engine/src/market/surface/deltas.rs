//! The strikes and vols behind a currency's quotes by delta.
//!
//! ```text
//! call's vol = atm + butterfly + risk reversal / 2        put's vol = atm + butterfly - risk reversal / 2
//! ```
//!
//! With `k` the log of the strike over the forward, `s = σ √t`, and `ω` 1 for a call or -1 for a put, a forward delta
//! has the size `Φ(ω (s / 2 - k / s))`, or `exp(k) Φ(ω (-s / 2 - k / s))` if it is adjusted for the premium. A spot
//! delta is that times the foreign discount factor. At the money, a straddle has no delta: `k = ± s² / 2`.
//!
//! Reiswich and Wystup, "A guide to FX options quoting conventions", Journal of Derivatives 18 (2010).

use payoffd_base::error::Result;

use super::refusal;
use crate::market::Tenor;
use crate::smile::ImpliedVol;
use crate::smile::black::{normal_cdf, normal_density, root_of_rising};

/// A strike is looked for within so many deviations of the forward.
const FURTHEST: f64 = 12.0;

/// The quotes of one expiry.
#[derive(Clone, Debug)]
pub struct DeltaQuotes {
    /// When the options expire.
    pub expiry: Tenor,
    /// The vol of the straddle that has no delta.
    pub atm: f64,
    /// From the money outwards.
    pub wings: Vec<Wings>,
}

/// A call and a put whose deltas have the same size.
#[derive(Clone, Copy, Debug)]
pub struct Wings {
    /// That size, such as 0.25.
    pub delta: f64,
    /// The call's vol less the put's.
    pub risk_reversal: f64,
    /// The mean of their vols, less that at the money.
    pub butterfly: f64,
}

/// What a delta means.
#[derive(Clone, Copy, Debug)]
pub struct DeltaConventions {
    /// What it is the derivative in.
    pub kind: DeltaKind,
    /// Whether the premium, paid in the foreign currency, is taken off it.
    pub is_premium_adjusted: bool,
}

/// What a delta is the derivative in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DeltaKind {
    /// The spot.
    Spot,
    /// The forward.
    Forward,
}

impl DeltaQuotes {
    /// By rising strike, with `vol_move` added to each vol.
    pub(super) fn vols(
        &self,
        conventions: DeltaConventions,
        years: f64,
        foreign_discount: f64,
        vol_move: f64,
    ) -> Result<Vec<ImpliedVol>> {
        let expiry = self.expiry;
        let atm = self.atm + vol_move;
        let half_variance = atm * atm * years / 2.0;
        let log_strike = if conventions.is_premium_adjusted { -half_variance } else { half_variance };
        let mut vols = vec![ImpliedVol { log_strike, vol: atm }];
        for Wings { delta, risk_reversal, butterfly } in &self.wings {
            let size = if conventions.kind == DeltaKind::Spot { delta / foreign_discount } else { *delta };
            let option = |sign: f64, name: &str| {
                let vol = atm + butterfly + sign * risk_reversal / 2.0;
                let name = format!("{}-delta {name} at {expiry}", 100.0 * delta);
                if vol <= 0.0 {
                    return Err(refusal(format!("gives the {name} a vol of {vol:.4}, which is not above 0")));
                }
                let log_strike = strike_of(size, sign, vol * years.sqrt(), conventions.is_premium_adjusted);
                let missing = || refusal(format!("has no {name}: no strike has that delta")).help("check `delta`");
                Ok(ImpliedVol { log_strike: log_strike.ok_or_else(missing)?, vol })
            };
            vols.insert(0, option(-1.0, "put")?);
            vols.push(option(1.0, "call")?);
        }
        if !vols.is_sorted_by(|low, high| low.log_strike < high.log_strike) {
            let error = refusal(format!("has strikes at {expiry} that do not rise from the puts to the calls"));
            return Err(error.help("check the signs and the units, and whether a long expiry's `delta` is \"forward\""));
        }
        Ok(vols)
    }
}

/// The `k` at which a forward delta has this `size`.
fn strike_of(size: f64, sign: f64, deviation: f64, is_premium_adjusted: bool) -> Option<f64> {
    let d2 = |k: f64| -deviation / 2.0 - k / deviation;
    let delta = |k: f64| match is_premium_adjusted {
        true => k.exp() * normal_cdf(sign * d2(k)),
        false => normal_cdf(sign * (d2(k) + deviation)),
    };
    let high = (FURTHEST + deviation) * deviation;
    // An adjusted call's delta rises and then falls. The market means the strike beyond its peak.
    let low = match is_premium_adjusted && sign > 0.0 {
        true => root_of_rising(-high, high, |k| normal_density(d2(k)) - deviation * normal_cdf(d2(k))),
        false => -high,
    };
    let excess = |k: f64| sign * (size - delta(k));
    (excess(low) < 0.0 && excess(high) > 0.0).then(|| root_of_rising(low, high, excess))
}
