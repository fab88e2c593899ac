//! Sensitivities that have closed forms.

use super::*;
use crate::formulas::{black, call};

/// The derivative of a formula.
fn slope(formula: impl Fn(f64) -> f64, at: f64) -> f64 {
    let step = 1e-3 * at.abs();
    (formula(at + step) - formula(at - step)) / (2.0 * step)
}

/// They are all that the reply has, and each is within its errors, which are at most `precision` of it.
#[track_caller]
fn assert_all(found: &BTreeMap<String, Figure>, expected: &[(&str, f64)], precision: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (pointer, value) in expected {
        let figure = found.get(*pointer).unwrap_or_else(|| panic!("no {pointer} in {found:?}"));
        assert!(figure.error <= precision * value.abs(), "{pointer}: {figure:?}");
        assert!(
            (figure.value - value).abs() <= 4.0 * figure.error + 1e-4 * value.abs(),
            "{pointer}: {figure:?}, not {value}"
        );
    }
}

#[test]
fn a_call_has_those_of_black_and_scholes_per_one_though_written_in_percent() {
    let market = json!({"rate": "5%", "underlyings": {"A": {"vol": "20%"}}});
    let request = with(&request(&pays(90, "max(obs(A, 0) - K, 0)")), json!({"tenv": {"K": 105}, "market": market}));
    let expected = [
        ("/market/underlyings/A/spot", slope(|spot| call(spot, 105.0, RATE, 0.2, 90.0), 100.0)),
        ("/market/underlyings/A/vol", slope(|vol| call(100.0, 105.0, RATE, vol, 90.0), 0.2)),
        ("/market/rate", slope(|rate| call(100.0, 105.0, rate, 0.2, 90.0), RATE)),
        ("/tenv/K", slope(|strike| call(100.0, strike, RATE, 0.2, 90.0), 105.0)),
    ];
    assert_all(&sensitivities(&Server::cpu(), &request), &expected, 0.005);
}

#[test]
fn an_exchange_option_has_that_of_margrabe_to_its_correlation_wherever_the_pair_stands_first() {
    let correlations = json!([["A", "A", 1], ["B", "A", 0.4], ["A", "B", 0.4]]);
    let request = with(
        &request(&pays(365, "max(obs(A, 0) - 2 * obs(B, 0), 0)")),
        json!({"market": {"correlations": correlations}}),
    );
    let mut found = sensitivities(&Server::cpu(), &request);
    found.retain(|pointer, _| pointer.starts_with("/market/correlations"));
    let margrabe = |rho: f64| black(100.0, 100.0, 0.04 + 0.09 - 2.0 * rho * 0.06);
    assert_all(&found, &[("/market/correlations/1/2", slope(margrabe, 0.4))], 0.01);
}

#[test]
fn a_price_with_nothing_random_has_exact_ones() {
    let market = json!({"rate": {"discount_factors": [[365, 0.96], [730, 0.9]]}});
    let request = with(&request(&pays(365, "Amount")), json!({"tenv": {"Amount": 50}, "market": market}));
    let expected = [("/market/rate/discount_factors/0/1", 50.0), ("/tenv/Amount", 0.96)];
    assert_all(&sensitivities(&Server::cpu(), &request), &expected, 1e-5);
}

#[test]
fn a_list_has_one_for_each_item_and_a_default_that_stands_for_all_has_their_sum() {
    let server = Server::cpu();
    let source = "over Dates, a in Amounts, w in Weights do both(scale(a * w, transfer(you, me)), next()) then zero";
    server.post("/instruments", &json!({"name": "strip", "source": source, "defaults": {"Weights": 2}})).json(201);
    let request = json!({"instrument": "strip", "tenv": {"Dates": [100, 200], "Amounts": [3, 0]}, "market": market()});
    let expected = [
        ("/tenv/Amounts/0", 2.0 * discount(100.0)),
        ("/tenv/Amounts/1", 2.0 * discount(200.0)),
        ("/tenv/Weights", 3.0 * discount(100.0)),
        ("/market/rate", -6.0 * discount(100.0) * 100.0 / 365.0),
    ];
    assert_all(&sensitivities(&server, &request), &expected, 1e-5);
}

#[test]
fn a_number_at_the_end_of_its_range_has_its_one_sided_slope() {
    let market = json!({"correlations": [["A", "B", 1]], "underlyings": {"A": {"dividends": [[30, "0%"]]}}});
    let request = with(&request(&pays(365, "obs(A, 0) * obs(B, 0)")), json!({"market": market}));
    let mut found = sensitivities(&Server::cpu(), &request);
    found.retain(|pointer, _| pointer.contains("correlations") || pointer.contains("dividends"));
    let price = 5000.0 * (RATE + 0.06_f64).exp();
    let expected = [("/market/correlations/0/2", 0.06 * price), ("/market/underlyings/A/dividends/0/1", -price)];
    assert_all(&found, &expected, 0.1);
}
