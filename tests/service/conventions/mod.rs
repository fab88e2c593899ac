//! Market data as desks hold it, and the slips in it that get a warning.

mod calendars;
mod curves;
mod shifts;
mod splits;

use serde_json::{Value, json};

use crate::checks::*;

/// `source` from 1 March 2027, a Monday, priced on Friday the 5th. `A` is at 100, and `more` is laid over the market.
fn dated(source: &str, more: Value) -> Value {
    let market = with(&with(&market(), json!({"as_of": "2027-03-05"})), more);
    json!({"source": source, "start": "2027-03-01", "market": market})
}

#[track_caller]
fn assert_quiet(reply: &Value) {
    assert_eq!(reply["warnings"], json!([]), "{reply}");
}

/// The reply has one warning, which holds all the `words`.
#[track_caller]
fn assert_warns_once(reply: &Value, words: &[&str]) {
    assert_eq!(reply["warnings"].as_array().unwrap().len(), 1, "{reply}");
    assert_warns(reply, words);
}
