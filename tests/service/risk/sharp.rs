//! Greeks where the price curves far more sharply than the underlying's own vol suggests.

use serde_json::{Value, json};

use super::desk;
use super::greeks::{assert_greek, derivatives, with_greeks};
use crate::checks::*;
use crate::formulas;
use crate::term_sheets::world;

/// The slope of `price` at 0.
fn slope(price: impl Fn(f64) -> f64) -> f64 {
    (price(1e-6) - price(-1e-6)) / 2e-6
}

fn digital(spot: f64, strike: f64, rate: f64, variance: f64, days: f64) -> f64 {
    let growth = (rate * days / 365.0).exp();
    100.0 * formulas::chance_above(spot * growth, strike, variance) / growth
}

fn on_market(source: &str, market: Value) -> Value {
    json!({"source": source, "market": with(&world(), market), "paths": 1 << 19})
}

#[test]
fn an_option_on_a_close_spread_has_the_greeks_of_margrabe() {
    let server = desk();
    for rho in [0.9, 0.99, 0.999] {
        let market = json!({"underlyings": {"B": {"spot": 100.5, "vol": 0.2}}, "correlations": [["A", "B", rho]]});
        let reply = with_greeks(&server, &on_market(&pays(365, "max(obs(A, 0) - obs(B, 0), 0)"), market), json!({}));
        let price = |spot: f64, vol: f64| formulas::black(spot, 100.5, vol * vol + 0.04 - 0.4 * rho * vol);
        assert_greek(&reply, "/delta/A", slope(|bump| price(100.0 + bump, 0.2)), 0.005);
        assert_greek(&reply, "/vega/A", slope(|bump| price(100.0, 0.2 + bump)), 0.02);
    }
    let market = json!({"underlyings": {"B": {"spot": 99.5, "vol": 0.2}}, "correlations": [["A", "B", 1]]});
    let certain = with_greeks(&server, &on_market(&pays(365, "max(obs(A, 0) - obs(B, 0), 0)"), market), json!({}));
    assert_greek(&certain, "/delta/A", 1.0, 0.001);
}

#[test]
fn an_option_on_a_nearly_pegged_cross_has_the_greeks_of_its_formula() {
    let currencies = json!({"EUR": {"vol": 0.08}, "DKK": {"spot": 1.1 / 7.46, "rate": 0.02, "vol": 0.08}});
    let market = json!({"currencies": currencies, "correlations": [["EUR", "DKK", 0.9995]]});
    let source = "translate(365, scale(max(obs(EUR, 0) / obs(DKK, 0) - 7.475, 0), transfer(you, me, DKK)))";
    let reply = with_greeks(&desk(), &on_market(source, market), json!({}));
    let price = |spot: f64, rate: f64| {
        formulas::black(spot * (-rate).exp(), 7.475 * 1.1 / 7.46 * (-0.02f64).exp(), 2.0 * 0.0064 * 0.0005)
    };
    assert_greek(&reply, "/delta/EUR", slope(|bump| price(1.1 + bump, 0.02)), 0.01);
    assert_greek(&reply, "/rho/EUR", slope(|bump| price(1.1, 0.02 + bump)), 0.01);
}

#[test]
fn a_long_trade_has_its_delta_just_before_a_jump() {
    let server = desk();
    for (days, strike) in [(1, 100.0), (1, 102.0), (7, 100.0)] {
        let jump = pays(days, &format!("cond(obs(A, 0) > {strike}, 100, 0)"));
        let source = format!("both({jump}, {})", pays(1825, "max(obs(A, 0) - 100, 0)"));
        let expected = derivatives(100.0, days.into(), |spot, rate, vol, days| {
            digital(spot, strike, rate, vol * vol * days / 365.0, days) + formulas::call(spot, 100.0, rate, vol, 1825.0)
        });
        assert_greek(&with_greeks(&server, &on_market(&source, json!({})), json!({})), "/delta/A", expected[0], 0.005);
    }
}

#[test]
fn vega_follows_the_vols_of_the_days_that_are_read() {
    let server = desk();
    let vega = |source: &str, vols: Value| {
        with_greeks(&server, &on_market(source, json!({"underlyings": {"A": {"vol": vols}}})), json!({}))
    };
    let unread = vega(&pays(365, "cond(obs(A, 0) > 120, 100, 0)"), json!([[1, 0.0001], [365, 0.2]]));
    assert_greek(&unread, "/vega/A", slope(|bump| digital(100.0, 120.0, RATE, (0.2 + bump).powi(2), 365.0)), 0.01);

    let quiet_step = vega(&pays(360, "max(obs(A, 0) - obs(A, -270), 0)"), json!([[90, 0.4], [360, 0.205]]));
    let price = |bump: f64| {
        let variance = ((0.205 + bump).powi(2) * 360.0 - (0.4 + bump).powi(2) * 90.0) / 365.0;
        100.0 * formulas::black(1.0, discount(270.0), variance)
    };
    assert_greek(&quiet_step, "/vega/A", slope(price), 0.005);
}

#[test]
fn theta_does_not_know_of_an_event_that_happens_tomorrow() {
    let market = json!({"rate": 0, "events": {"D": {"hazard_rate": 0.5, "happened": 100}}});
    let request = on_market("ifWithin(obs(D, 0), 365, transfer(you, me), zero)", market);
    let survives = |days: f64| (-0.5 * days / 365.0).exp();
    assert_greek(
        &with_greeks(&desk(), &request, json!({"now": 99})),
        "/theta",
        survives(266.0) - survives(265.0),
        0.02,
    );
}
