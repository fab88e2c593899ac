//! Lows and highs. The catalogue holds its continuous barriers to formulas, and `term_sheets` reads them from uploads.

mod backends;
mod fixings;
mod models;

use serde_json::{Value, json};

use crate::checks::*;

/// A call on `A` of [`market`] that a continuous `barrier` below it ends, with `more` laid over it.
fn down_and_out(days: u32, strike: f64, barrier: f64, more: Value) -> Value {
    let tenv = json!({"U": "A", "T": days, "K": strike, "Call": true, "Up": false, "Barrier": barrier});
    with(&json!({"instrument": "continuous-knock-out", "tenv": tenv, "market": market()}), more)
}

/// The terms of that call under Black-Scholes, for a barrier that is not above its strike.
#[derive(Clone, Copy)]
struct Barrier {
    spot: f64,
    strike: f64,
    level: f64,
    rate: f64,
    vol: f64,
    days: f64,
}

const BARRIER: Barrier = Barrier { spot: 100.0, strike: 98.0, level: 94.0, rate: RATE, vol: 0.2, days: 60.0 };

impl Barrier {
    /// Merton's formula: the call, less that on the spot's image in the barrier.
    fn price(self) -> f64 {
        let call = |spot| crate::formulas::call(spot, self.strike, self.rate, self.vol, self.days);
        let weight = (self.level / self.spot).powf(2.0 * self.rate / (self.vol * self.vol) - 1.0);
        call(self.spot) - weight * call(self.level * self.level / self.spot)
    }

    fn request(self, more: Value) -> Value {
        down_and_out(self.days as u32, self.strike, self.level, more)
    }
}
