//! Contracts whose jumps a kernel cannot simply smooth.

use super::differences::{Move, assert_none, difference};
use super::*;
use crate::formulas::call;

const SPOT: &str = "/market/underlyings/A/spot";
const VOL: &str = "/market/underlyings/A/vol";

/// `A0` and `B0` in `amount` stand for the prices on its day.
fn paying(day: i32, amount: &str, vol: f64, correlation: f64) -> Value {
    let amount = amount.replace("A0", "obs(A, 0)").replace("B0", "obs(B, 0)");
    let asset = json!({"spot": 100, "vol": vol});
    let market = json!({
        "currency": "USD", "rate": 0.03, "underlyings": {"A": asset, "B": asset}, "correlations": [["A", "B", correlation]],
        "events": {"E": {"hazard_rate": 0.05}},
    });
    json!({"source": pays(day, &amount), "market": market})
}

fn digital(condition: &str) -> String {
    format!("cond({condition}, 100, 0)")
}

#[test]
fn each_agrees_with_a_difference_of_prices() {
    let server = Server::cpu();
    let with_k = |request: Value, k: f64| with(&request, json!({"tenv": {"K": k}}));
    let usual = |condition: &str| paying(365, &digital(condition), 0.2, 0.5);
    let three_days = "100 * cond(A0 > 100, 1, 0) * cond(obs(A, -1) > 100, 1, 0) * cond(obs(A, -2) > 100, 1, 0)";
    let most_days = digital("sum(cond(at(d, obs(A, 0)) > 100, 1, 0) for d in [1, 2, 3]) >= 2");
    let cases = [
        (paying(365, three_days, 0.2, 0.5), SPOT, 2.0),
        (paying(365, "100 * acc(a -> a * cond(obs(A, 0) > 100, 1.5, 1), 5, 1)", 0.2, 0.5), SPOT, 2.0),
        (paying(365, "cond(A0 > 100, 100, 0) * cond(B0 > 102, 1, 0)", 0.2, 0.99), SPOT, 0.4),
        (paying(1825, &digital("A0 > B0"), 0.6, 0.5), SPOT, 8.0),
        (paying(1825, &digital("A0 / B0 - 1 > 0"), 0.6, 0.5), VOL, 0.04),
        (paying(365, &digital("A0 > 100 and B0 < 100"), 0.2, 0.99), "/market/correlations/0/2", 0.002),
        (usual("A0 > cond(obs(E, 0), 1000, 100)"), SPOT, 2.0),
        (with_k(usual("A0 > B0 and A0 < B0 + K"), 3.0), "/tenv/K", 1.0),
        (with_k(usual("(A0 - 95) * (K - A0) > 0"), 105.0), "/tenv/K", 1.0),
        (with_k(usual("abs(A0 - 100) < K"), 2.0), "/tenv/K", 1.0),
        (with_k(usual("A0 / max(A0, obs(A, -180)) > K"), 0.98), "/tenv/K", 0.01),
        (paying(3, &most_days, 0.03, 0.5), SPOT, 0.02),
        (paying(365, "cond(A0 < 220, 100 + sqrt(220 - A0), 0)", 0.2, 0.5), SPOT, 2.0),
        (paying(365, "50 * abs(A0 - 101) / (A0 - 101)", 0.2, 0.5), SPOT, 2.0),
    ];
    let mut faults = Vec::new();
    for (request, pointer, step) in cases {
        let found = sensitivities(&server, &request)[pointer];
        let reference = difference(&server, &request, &Move::from([(pointer.to_owned(), 1.0)]), step, 1 << 17);
        let allowed = 3.0 * found.error.hypot(reference.error) + 0.01 * reference.value.abs();
        if (found.value - reference.value).abs() > allowed || found.error > 0.2 * reference.value.abs() {
            faults.push(format!("{}: {pointer} has {found:?}, not {reference:?}", request["source"]));
        }
    }
    assert_none(&faults);
}

/// With no rates, a down-and-out call that is struck at its barrier is worth the spot less that.
#[test]
fn a_continuous_barrier_beside_the_spot_has_a_delta_of_one() {
    let server = Server::cpu();
    let source = "ifWithin(low(A, 0) <= K, 30, zero, scale(obs(A, 0) - K, transfer(you, me)))";
    let market = json!({"currency": "USD", "rate": 0, "underlyings": {"A": {"spot": 250, "vol": 0.27}}});
    for barrier in [249.85, 249.7, 249.5, 249.0, 248.0, 245.0] {
        let request = json!({"source": source, "tenv": {"K": barrier}, "market": market, "greeks": ["delta"]});
        let reply = server.price(&asking(&request));
        let [value, error] = ["greeks", "greeks_std_error"].map(|group| number(&reply[group]["delta"]["A"]));
        for delta in [figures(&reply)[SPOT], Figure { value, error }] {
            assert!((delta.value - 1.0).abs() <= 3.0 * delta.error && delta.error < 0.25, "{barrier}: {delta:?}");
        }
    }
}

/// A call on a share with no dividends is never exercised early. A fitted policy may be, which must not go unsaid.
#[test]
fn the_error_of_an_option_with_choices_allows_for_its_policy() {
    let source = "ifWithin(chooses(me, Exercise), 30, scale(obs(A, 0) - 100, transfer(you, me)), zero)";
    let found = sensitivities(&Server::cpu(), &request(source))[SPOT];
    let delta = (call(100.1, 100.0, RATE, 0.2, 30.0) - call(99.9, 100.0, RATE, 0.2, 30.0)) / 0.2;
    assert!((found.value - delta).abs() <= 2.0 * found.error && found.error < 0.02 * delta, "{found:?}, not {delta}");
}

#[test]
fn a_parameter_that_is_compared_with_a_count_of_events_has_a_warning_at_its_step() {
    let request = paying(365, "cond(cond(obs(E, 0), 1, 0) >= K, A0, 0)", 0.2, 0.5);
    let reply = Server::cpu().price(&asking(&with(&request, json!({"tenv": {"K": 1}}))));
    assert!(!figures(&reply).contains_key("/tenv/K"), "{reply}");
    assert!(reply["warnings"].to_string().contains("`/tenv/K` has no sensitivity"), "{reply}");
}
