//! Contracts in which a party chooses. The catalogue's are held to their true values in `catalogue`.

mod books;
mod chances;
mod degenerate;
mod greeks;
mod limits;
mod models;
mod parties;
mod settings;
mod taken;

use serde_json::{Value, json};

use crate::checks::*;
use crate::term_sheets::items;

/// The error of a reference that comes from a grid, as a share of it.
const GRID_ERROR: f64 = 5e-5;

/// Which way a fitted policy may move a price from the best one's, and by what share of it at most.
#[derive(Clone, Copy, Debug)]
pub enum Bias {
    /// The holder chooses.
    Low(f64),
    /// Another party does.
    High(f64),
    /// Both do.
    Either(f64),
}

/// The price is within its `bias` of `best`, besides four errors, which are small enough for that to mean something.
#[track_caller]
pub fn assert_near_best(reply: &Value, best: f64, bias: Bias) {
    let allowed = match bias {
        Bias::Low(share) => -share..=0.0,
        Bias::High(share) => 0.0..=share,
        Bias::Either(share) => -share..=share,
    };
    let gap = (number(&reply["price"]) - best) / best.abs();
    let error = number(&reply["std_error"]) / best.abs();
    let report = format!("{} is {gap:.5} ± {error:.5} from {best}, with {bias:?}", reply["price"]);
    println!("{}: {report}", reply["instrument"]);
    let noise = 4.0 * error + GRID_ERROR;
    assert!(error < 0.002 && (allowed.start() - noise..=allowed.end() + noise).contains(&gap), "{report}");
}

/// A put on `A` of [`market`], with `more` laid over it.
pub fn american_put(days: u32, strike: f64, more: Value) -> Value {
    let tenv = json!({"U": "A", "T": days, "K": strike, "Call": false});
    with(&json!({"instrument": "american-option", "tenv": tenv, "market": market()}), more)
}

/// The days of a put at 105 that is quick to price.
pub const QUARTERS: [u32; 4] = [91, 182, 273, 365];

/// That put, with `more` laid over it.
pub fn bermudan_put(more: Value) -> Value {
    let tenv = json!({"U": "A", "Dates": QUARTERS, "K": 105, "Call": false});
    with(&json!({"instrument": "bermudan-option", "tenv": tenv, "market": market()}), more)
}

/// Three rights to sell `A` at 105, on every tenth day up to 60, with `more` laid over it.
pub fn swing(more: Value) -> Value {
    let tenv = json!({"U": "A", "Dates": [10, 20, 30, 40, 50, 60], "K": 105, "Call": false, "Rights": 3});
    with(&json!({"instrument": "swing-option", "tenv": tenv, "market": market()}), more)
}

/// One `field` of each day on which the choice `name` is open.
#[track_caller]
pub fn by_day(reply: &Value, name: &str, field: &str) -> Vec<f64> {
    items(&reply["choices"][name]).iter().map(|chance| number(&chance[field])).collect()
}
