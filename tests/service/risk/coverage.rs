//! `std_error` means what it says: over many seeds, the true price is within 2.1 of them about 95% of the time.

use serde_json::{Value, json};

use super::barrier::down_and_out;
use super::{call, desk, digital, knock_out};
use crate::checks::*;
use crate::formulas;
use crate::term_sheets::items;

/// For each of `count` seeds, the figure's distance from `truth` in its own standard errors.
fn misses(request: &Value, count: u64, [figure, error]: [&str; 2], truth: f64) -> Vec<f64> {
    let seeds = Vec::from_iter((0..count).map(|seed| json!({"seed": seed})));
    let batch = desk().post("/prices", &json!({"defaults": request, "requests": seeds})).json(200);
    let at = |reply: &Value, place| number(reply.pointer(place).unwrap());
    items(&batch["results"]).iter().map(|reply| (at(reply, figure) - truth) / at(reply, error)).collect()
}

fn covered(misses: &[f64]) -> usize {
    misses.iter().filter(|miss| miss.abs() <= 2.1).count()
}

#[track_caller]
fn assert_covers(request: Value, truth: f64) {
    let covered = covered(&misses(&request, 200, ["/price", "/std_error"], truth));
    assert!((180..=198).contains(&covered), "{covered} of 200 seeds cover {truth}: {request}");
}

#[test]
fn the_error_of_a_call_is_honest() {
    assert_covers(call(105.0), formulas::call(100.0, 105.0, RATE, 0.2, 90.0));
}

#[test]
fn the_error_of_a_digital_is_honest() {
    let above = formulas::chance_above(100.0 / discount(90.0), 105.0, 0.04 * 90.0 / 365.0);
    assert_covers(digital(105.0), 100.0 * discount(90.0) * above);
}

#[test]
fn the_error_of_a_daily_barrier_is_honest() {
    let request = with(&knock_out(100.0, 95.0), json!({"paths": 1 << 14}));
    assert_covers(request, down_and_out(100.0, 100.0, 95.0, RATE, 0.2, 90.0));
}

/// Here the wide bump is 3% off, which is about as much as the narrow one's noise.
#[test]
fn the_error_of_a_delta_beside_a_daily_barrier_is_honest() {
    let request = with(&knock_out(100.0, 99.0), json!({"greeks": ["delta"]}));
    let [down, up] = [99.99, 100.01].map(|spot| down_and_out(spot, 100.0, 99.0, RATE, 0.2, 90.0));
    let misses = misses(&request, 40, ["/greeks/delta/A", "/greeks_std_error/delta/A"], (up - down) / 0.02);
    let mean_square = misses.iter().map(|miss| miss * miss).sum::<f64>() / 40.0;
    assert!(covered(&misses) >= 34 && (0.5..2.0).contains(&mean_square), "{misses:?}");
}
