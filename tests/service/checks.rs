//! Building requests, and judging replies.

use serde_json::{Value, json};

pub const RATE: f64 = 0.05;

/// `A` at 100 with a vol of 20%, and `B` at 50 with 30%. Neither pays a dividend, and no correlation is given.
pub fn market() -> Value {
    let underlyings = json!({"A": {"spot": 100, "vol": 0.2}, "B": {"spot": 50, "vol": 0.3}});
    json!({"currency": "USD", "rate": RATE, "underlyings": underlyings})
}

/// The discount factor of [`market`].
pub fn discount(days: f64) -> f64 {
    (-RATE * days / 365.0).exp()
}

/// A contract that pays `amount` to the holder on `day`.
pub fn pays(day: i32, amount: &str) -> String {
    format!("translate({day}, scale({amount}, transfer(you, me)))")
}

/// A request for `source` on [`market`].
pub fn request(source: &str) -> Value {
    json!({"source": source, "market": market()})
}

/// `base` with `more` laid over it, object by object.
pub fn with(base: &Value, more: Value) -> Value {
    let (Value::Object(fields), Value::Object(changes)) = (base, &more) else { return more };
    let mut fields = fields.clone();
    for (key, change) in changes {
        fields.insert(key.clone(), with(&base[key], change.clone()));
    }
    fields.into()
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not a text"))
}

#[track_caller]
pub fn assert_mentions(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "not all of {words:?} are in: {message:.2000}");
}

#[track_caller]
pub fn assert_warns(reply: &Value, words: &[&str]) {
    let mut warnings = reply["warnings"].as_array().unwrap().iter().map(text);
    assert!(warnings.any(|warning| words.iter().all(|word| warning.contains(word))), "no {words:?} in {reply}");
}

#[track_caller]
pub fn assert_relative(reply: &Value, expected: f64, tolerance: f64) {
    let gap = (number(&reply["price"]) - expected).abs();
    assert!(gap <= tolerance * expected.abs(), "expected {expected}, got {reply}");
}

/// For a price in which nothing is random.
#[track_caller]
pub fn assert_exact(reply: &Value, expected: f64) {
    assert_relative(reply, expected, 1e-12);
    assert_eq!(reply["std_error"], 0.0, "{reply}");
}

/// The price is within five standard errors, and they are small enough for that to mean something.
#[track_caller]
pub fn assert_estimates(reply: &Value, expected: f64) {
    let error = number(&reply["std_error"]);
    assert!(error > 0.0 && error < 0.004 * expected.abs(), "the error does not suit a price of {expected}: {reply}");
    assert_relative(reply, expected, 5.0 * error / expected.abs());
}
