//! Splits that a market declares, and jumps that it does not explain.

use serde_json::{Value, json};

use super::*;
use crate::formulas;
use crate::server::Server;

/// `A` splits 4 for 1 on day 2, and `B` never does.
fn printed(splits: Value) -> Value {
    let fixings = json!({"2027-03-01": 404, "2027-03-02": 408, "2027-03-03": 101, "2027-03-04": 99});
    json!({"underlyings": {"A": {"splits": splits}}, "fixings": {"A": fixings},
        "correlations": [["A", "B", 0.5]]})
}

fn split(source: &str) -> Value {
    dated(source, printed(json!([["2027-03-03", 4]])))
}

#[test]
fn a_trade_counts_in_the_shares_of_its_day_0() {
    let server = Server::cpu();
    let sum = server.price(&split(&pays(4, "obs(A, -3) + obs(A, -2) + obs(A, 0)")));
    assert_exact(&sum, 408.0 + 404.0 + 400.0);
    assert_quiet(&sum);

    let later = with(&split(&pays(2, "obs(A, -3) + obs(A, -2) + obs(A, 0)")), json!({"start": "2027-03-03"}));
    assert_exact(&server.price(&later), 102.0 + 101.0 + 100.0);

    let carried = json!({"missing_fixings": "previous", "market": {"fixings": {"A": {"2027-03-03": null}}}});
    assert_exact(&server.price(&with(&split(&pays(4, "obs(A, -2)")), carried)), 408.0);
}

#[test]
fn greeks_are_per_unit_of_the_printed_spot() {
    let server = Server::cpu();
    let greeks = json!({"greeks": ["delta", "gamma", "theta"]});
    let old = server.price(&with(&split(&pays(94, "max(obs(A, 0) - 380, 0)")), greeks.clone()));
    assert_estimates(&old, 4.0 * formulas::call(100.0, 95.0, RATE, 0.2, 90.0));
    let new = server.price(&with(&request(&pays(90, "4 * max(obs(A, 0) - 95, 0)")), greeks));
    for pointer in ["/greeks/delta/A", "/greeks/gamma/A", "/greeks/theta"] {
        let ratio = number(old.pointer(pointer).unwrap()) / number(new.pointer(pointer).unwrap());
        assert!((ratio - 1.0).abs() < 1e-8, "{pointer}: {old} and {new}");
    }
}

#[test]
fn a_split_to_come_changes_what_is_delivered_and_not_its_worth() {
    let server = Server::cpu();
    let source = "both(translate(10, transfer(you, me, A)), translate(40, transfer(you, me, A)))";
    let request = dated(source, printed(json!([["2027-04-01", 0.1], ["2027-03-03", 4]])));
    let reply = server.price(&with(&request, json!({"cashflows": true})));
    assert_relative(&reply, 800.0, 1e-12);
    assert_eq!([&reply["cashflows"][0]["amount"], &reply["cashflows"][1]["amount"]], [4.0, 0.4]);
}

#[test]
fn advance_delivers_new_shares_and_leaves_a_residual_of_the_same_worth() {
    let server = Server::cpu();
    let source = "over [1, 3, 30, 60, 90], u in [A, A, B, A, B] do
        all[transfer(you, me, u), scale(max(obs(u, 0) - obs(A, -1) / 2, 0), transfer(you, me)), next()] then zero";
    let request = split(source);
    let advance = server.post("/advance", &request).json(200);
    let flows = advance["cashflows"].as_array().unwrap().iter();
    let delivered: Vec<f64> = flows.filter(|flow| flow["asset"] == "A").map(|flow| number(&flow["amount"])).collect();
    assert_eq!(delivered, [1.0, 4.0]);
    let residual = with(&request, json!({"source": advance["residual"], "start": advance["start"]}));
    assert_estimates(&server.price(&residual), number(&server.price(&request)["price"]));
}

#[test]
fn a_jump_like_a_split_is_named_with_its_date() {
    let server = Server::cpu();
    let call = pays(94, "max(obs(A, 0) - 95, 0)");
    let undeclared = dated(&call, printed(Value::Null));
    assert_warns_once(&server.price(&undeclared), &["`A`", "2027-03-03", "4 for 1", "`splits`"]);
    assert_quiet(&server.price(&with(&undeclared, json!({"start": "2027-03-04"}))));

    let overnight = dated(&call, json!({"fixings": {"A": {"2027-03-04": 203}}}));
    assert_warns_once(&server.price(&overnight), &["spot", "2027-03-05", "2 for 1"]);

    let adjusted_twice =
        with(&split(&call), json!({"market": {"fixings": {"A": {"2027-03-01": 101, "2027-03-02": 102}}}}));
    assert_warns_once(&server.price(&adjusted_twice), &["2027-03-03", "as it was printed"]);
}

#[test]
fn a_rate_that_is_quoted_the_other_way_is_named() {
    let server = Server::cpu();
    let euro = |fixing: f64| json!({"currencies": {"EUR": {"spot": 1.16, "rate": 0.02, "vol": 0.08}}, "fixings": {"EUR": {"2027-03-02": fixing}}});
    let source = pays(4, "obs(EUR, -3)");
    assert_warns_once(&server.price(&dated(&source, euro(0.861))), &["`EUR`", "reciprocal", "spot"]);
    assert_quiet(&server.price(&dated(&source, euro(1.15))));

    server.put("/markets/m", &dated(&source, euro(1.15))["market"]).json(201);
    let upload = server.send("PUT", "/markets/m/fixings/EUR", "Date,Close\n2027-03-03,0.862\n2027-03-04,0.863\n");
    assert_mentions(&upload.text, &["reciprocal", "`invert=true`"]);
}

#[test]
fn a_split_that_cannot_be_read_is_refused() {
    let server = Server::cpu();
    for (splits, pointer, word) in [
        (json!([["2027-03-03", 0]]), "/0/1", "4 for 1"),
        (json!([["2027-03-03", "4:1"]]), "/0/1", "4 for 1"),
        (json!([[2, 4]]), "/0/0", "date"),
        (json!(["2027-03-03", 4]), "/0", "pairs"),
        (json!([["2027-03-03", 4], ["2027-03-03", 4]]), "", "twice"),
    ] {
        let problem = server.post("/price", &dated("zero", printed(splits))).problem(422, "invalid_market");
        assert_eq!(problem["pointer"], format!("/market/underlyings/A/splits{pointer}"));
        assert_mentions(text(&problem["detail"]), &[word]);
    }
}
