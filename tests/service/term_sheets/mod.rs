//! Real term sheets: loops, dates, foreign markets, price histories, and a trade's life.

mod accruals;
mod advance;
mod backends;
mod booked;
mod cashflows;
mod dates;
mod histories;
mod lags;
mod loops;
mod markets;
mod messages;
mod ranges;

use serde_json::{Value, json};

use crate::checks::*;
use crate::server::Server;

pub const HAZARD_RATE: f64 = 0.3;

/// [`market`] with two currencies, a share `F` that is quoted in euros, and an event `D`.
pub fn world() -> Value {
    let more = json!({
        "underlyings": {"F": {"spot": 80, "vol": 0.3, "dividend_yield": 0.01, "currency": "EUR"}},
        "currencies": {"EUR": {"spot": 1.1, "rate": 0.02, "vol": 0.15}, "DKK": {"spot": 0.15, "rate": 0.03}},
        "correlations": [["A", "B", 0.5], ["F", "EUR", -0.4], ["A", "EUR", 0.3], ["A", "F", 0.2]],
        "events": {"D": {"hazard_rate": HAZARD_RATE}, "E": {"hazard_rate": 0.5}},
    });
    with(&market(), more)
}

pub fn euro_forward(days: f64) -> f64 {
    1.1 * ((RATE - 0.02) * days / 365.0).exp()
}

/// The mean of `F` for someone who is paid in dollars.
pub fn quanto_forward(days: f64) -> f64 {
    80.0 * ((0.02 - 0.01 + 0.4 * 0.3 * 0.15) * days / 365.0).exp()
}

/// A request for `source` on [`world`], with `more` laid over it.
fn on_world(source: &str, more: Value) -> Value {
    with(&json!({"source": source, "market": world()}), more)
}

#[track_caller]
pub fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap_or_else(|| panic!("{list} is not a list"))
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, what: &str) {
    assert!((actual - expected).abs() <= 1e-9 * expected.abs().max(1.0), "{actual} is not {expected}: {what}");
}

/// Advances `request`, whose residual must price at 0 as it does, with no `tenv` and no fixings. Returns the reply.
#[track_caller]
pub fn assert_residual_agrees(server: &Server, request: &Value) -> Value {
    let original = server.price(request);
    let advanced = server.post("/advance", request).json(200);
    let mut market = request["market"].clone();
    market.as_object_mut().unwrap().remove("fixings");
    let rest = json!({"source": advanced["residual"], "market": market, "paths": original["paths"]});
    let residual = server.price(&rest);
    let [price, error] = ["price", "std_error"].map(|field| number(&original[field]));
    let allowed = 5.0 * error.hypot(number(&residual["std_error"])) + 1e-9 * price.abs().max(1.0);
    assert!((number(&residual["price"]) - price).abs() <= allowed, "{request}\n{advanced}\n{original}\n{residual}");
    assert_eq!(advanced["warnings"], json!([]), "{request}");
    advanced
}
