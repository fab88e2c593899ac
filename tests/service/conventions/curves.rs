//! Discount factors, futures, and curves that are likely to be misread.

use serde_json::{Value, json};

use super::*;
use crate::formulas;
use crate::server::Server;

fn bond(days: i32, rate: Value) -> Value {
    json!({"source": pays(days, "1"), "market": {"currency": "USD", "as_of": "2027-03-05", "rate": rate}})
}

#[test]
fn discount_factors_come_back_and_their_logs_are_linear_between_pillars() {
    let server = Server::cpu();
    for factors in
        [json!([[180, 0.98], [360, 0.96]]), json!([["2027-03-05", 1], ["2027-09-01", "98%"], ["360D", 0.96]])]
    {
        for (days, expected) in
            [(90, 0.98_f64.sqrt()), (180, 0.98), (270, (0.98 * 0.96_f64).sqrt()), (720, 0.96 * 0.96)]
        {
            let reply = server.price(&bond(days, json!({"discount_factors": factors})));
            assert_exact(&reply, expected);
            assert_quiet(&reply);
        }
    }
    let shifted =
        with(&bond(365, json!({"discount_factors": [["1Y", 1.005]]})), json!({"shift": {"rate": {"USD": 0.01}}}));
    assert_exact(&server.price(&shifted), 1.005 * (-0.01_f64).exp());
}

#[test]
fn discount_factors_stand_for_a_currencys_rate_and_for_a_yield() {
    let server = Server::cpu();
    let factor = |factor: f64| json!({"discount_factors": [["1Y", factor]]});
    let market = json!({"currencies": {"EUR": {"spot": 1.1, "rate": factor(0.97)}}, "underlyings": {"A": {"dividend_yield": factor(0.99)}}});
    let source = "translate(365, both(transfer(you, me, EUR), transfer(you, me, A)))";
    assert_exact(&server.price(&with(&request(source), json!({"market": market}))), 1.1 * 0.97 + 100.0 * 0.99);
}

#[test]
fn impossible_discount_factors_are_refused() {
    let server = Server::cpu();
    for (factors, word) in [
        (json!(0.98), "pairs"),
        (json!([["1Y", 0]]), "above 0"),
        (json!([["1Y", 98]]), "near 1"),
        (json!([[1, 0.98]]), "\"1Y\""),
        (json!([[0, 0.98], [30, 0.97]]), "day 0"),
        (json!([["2027-01-05", 0.98]]), "2027-03-05"),
    ] {
        let problem =
            server.post("/price", &bond(30, json!({"discount_factors": factors}))).problem(422, "invalid_market");
        assert_mentions(text(&problem["detail"]), &[word]);
        assert!(text(&problem["pointer"]).starts_with("/market/rate"), "{problem}");
    }
}

#[test]
fn a_future_has_no_drift_and_blacks_rho() {
    let server = Server::cpu();
    let future = json!({"market": {"underlyings": {"A": {"future": true}}}, "greeks": ["rho"]});
    let request = with(&request(&pays(730, "max(obs(A, 0) - 90, 0)")), future);
    let reply = server.price(&request);
    assert_estimates(&reply, discount(730.0) * formulas::black(100.0, 90.0, 0.08));
    assert!((number(&reply["greeks"]["rho"]["USD"]) / number(&reply["price"]) + 2.0).abs() < 1e-3, "{reply}");

    let foreign = json!({"underlyings": {"A": {"currency": "EUR"}}, "correlations": [["A", "EUR", 0.5]],
        "currencies": {"EUR": {"spot": 1.1, "rate": 0.01, "vol": 0.1}}});
    let quanto = server.price(&with(&request, json!({"market": foreign})));
    assert_estimates(
        &quanto,
        discount(730.0) * formulas::black(100.0 * (-0.5 * 0.2 * 0.1 * 2.0_f64).exp(), 90.0, 0.08),
    );

    let paying = with(&request, json!({"market": {"underlyings": {"A": {"dividend_yield": 0.01}}}}));
    let problem = server.post("/price", &paying).problem(422, "invalid_market");
    assert_eq!(problem["pointer"], "/market/underlyings/A/dividend_yield");
}

#[test]
fn rates_that_look_like_discount_factors_get_a_warning() {
    let server = Server::cpu();
    assert_warns_once(&server.price(&bond(365, json!([["6M", 0.98], ["1Y", 0.96]]))), &["`rate`", "discount_factors"]);
    assert_quiet(&server.price(&bond(365, json!([["6M", 0.48], ["1Y", 0.42]]))));
    let euro = json!({"market": {"rate": 0.98, "currencies": {"EUR": {"spot": 1.1, "rate": 0.99}}}});
    let both = with(&request("translate(30, transfer(you, me, EUR))"), euro);
    assert_warns_once(&server.price(&both), &["`rate` has", "`rate` of `EUR`"]);
}

#[test]
fn tenors_that_look_like_years_get_a_warning() {
    let server = Server::cpu();
    let years = json!([[1, 0.03], [2, 0.035], [5, 0.05]]);
    assert_warns_once(&server.price(&bond(730, years.clone())), &["`rate`", "5 days", "\"5Y\""]);
    assert_quiet(&server.price(&bond(20, years.clone())));
    assert_quiet(&server.price(&bond(730, json!([["1D", 0.03], ["2D", 0.035], ["5D", 0.05]]))));
    let more =
        json!({"underlyings": {"A": {"vol": years}, "B": {"vol": years}}, "events": {"E": {"hazard_rate": years}}});
    let reply = server.price(&with(&request(&pays(730, "cond(obs(E, 0), 0, obs(A, 0))")), json!({"market": more})));
    assert_warns_once(&reply, &["`vol` of `A`", "`hazard_rate` of `E`"]);
    assert!(!reply["warnings"].to_string().contains("`B`"), "{reply}");
}

#[test]
fn another_day_than_as_of_gets_a_warning_of_its_curves() {
    let server = Server::cpu();
    let request = dated(&pays(30, "max(obs(A, 0) - 100, 0)"), json!({"fixings": {"A": {"2027-03-02": 99}}}));
    assert_quiet(&server.price(&request));
    let earlier = server.price(&with(&request, json!({"now": "2027-03-02"})));
    assert_warns_once(&earlier, &["`now`", "2027-03-02", "`as_of`", "2027-03-05"]);
    assert_quiet(&server.price(&with(&request, json!({"now": "2027-06-01"}))));
}

#[test]
fn a_fault_in_a_curve_names_its_tenors_as_they_were_written() {
    let server = Server::cpu();
    for (vols, words) in [
        (json!([["2027-06-01", 0.5], ["6M", 0.1]]), ["2027-06-01", "6M"]),
        (json!([["2027-03-12", 0.2], ["1W", 0.3]]), ["2027-03-12", "1W"]),
    ] {
        let request = dated("zero", json!({"underlyings": {"A": {"vol": vols}}}));
        assert_mentions(text(&server.post("/price", &request).problem(422, "invalid_market")["detail"]), &words);
    }
}
