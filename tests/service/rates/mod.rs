//! Indices, and Hull and White's short rate.

mod gaussian;
mod greeks;
mod hybrids;
mod indices;
mod refusals;
mod short_rate;
mod surfaces;

use serde_json::{Value, json};

use crate::checks::*;
use crate::formulas::accrued;
use crate::server::Server;
pub use gaussian::{Gaussian, integral};

const CURVE: [(f64, f64); 3] = [(365.0, 0.03), (1095.0, 0.036), (3650.0, 0.04)];
/// A vol that falls and rises, so that a step which spans its pillars has much to get wrong.
const UNEVEN: Gaussian = Gaussian { mean_reversion: 0.1, vols: &[(500.0, 0.02), (1500.0, 0.004), (2500.0, 0.015)] };
const CAPLET: &str = "translate(T, scale(10000 * max(obs(L, 0) - K, 0), translate(365, transfer(you, me))))";

/// Today's discount factor on [`CURVE`].
fn bond(days: f64) -> f64 {
    (-accrued(&CURVE, days)).exp()
}

/// `L` is a one-year rate, `S` a five-year swap's, and `ON` is overnight. They follow their forwards.
fn still() -> Value {
    json!({"currency": "USD", "rate": CURVE.map(|(days, rate)| json!([days as u32, rate])), "indices": {
        "L": {"tenor": 365, "day_count": "ACT/365F"},
        "S": {"tenor": "5Y", "swap_every": "1Y", "day_count": "ACT/365F"},
        "ON": {"tenor": "1D", "day_count": "ACT/360"},
    }})
}

/// The same under a short rate, with `more` fields.
fn moving(model: Gaussian, more: Value) -> Value {
    with(&with(&still(), json!({"hull_white": model.json()})), more)
}

fn price(server: &Server, source: &str, market: &Value) -> Value {
    server.price(&json!({"source": source, "market": market}))
}
