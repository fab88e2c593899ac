//! `POST /advance`: the transfers made, and the contract that is left.

use serde_json::{Value, json};

use super::{assert_close, assert_residual_agrees, items, on_world};
use crate::catalogue::source;
use crate::checks::*;
use crate::formulas::call;
use crate::server::Server;

fn seasoned(source: &str, now: i32, fixings: Value) -> Value {
    on_world(source, json!({"now": now, "market": {"fixings": {"A": fixings}}}))
}

fn price_of_residual(server: &Server, advanced: &Value) -> Value {
    server.price(&on_world(text(&advanced["residual"]), json!({})))
}

#[test]
fn transfers_before_now_are_listed_and_those_of_today_are_left() {
    let server = Server::cpu();
    let source = "all[translate(3, scale(obs(A, 0), transfer(me, bank, EUR))),
        transfer(you, me), translate(5, transfer(you, me))]";
    let request = with(&seasoned(source, 5, json!({"3": 97})), json!({"start": "2027-01-01"}));
    let advanced = assert_residual_agrees(&server, &request);
    let expected = json!([
        {"day": 0, "date": "2027-01-01", "from": "you", "to": "me", "asset": "USD", "amount": 1.0},
        {"day": 3, "date": "2027-01-04", "from": "me", "to": "bank", "asset": "EUR", "amount": 97.0},
    ]);
    assert_eq!((&advanced["cashflows"], &advanced["start"]), (&expected, &json!("2027-01-06")));
    assert_exact(&price_of_residual(&server, &advanced), 1.0);
}

#[test]
fn a_phoenix_remembers_a_missed_coupon() {
    let server = Server::cpu();
    let tenv = json!({
        "Basket": ["A"], "Initial": 100, "Dates": [90, 180, 270], "Triggers": [1.1, 1.1, 0], "Coupon": 0.03,
        "CouponBarrier": 0.9, "KnockIn": 0.7, "Notional": 1000,
    });
    let request = with(&seasoned(&source("phoenix"), 200, json!({"90": 95, "180": 85})), json!({"tenv": tenv}));
    let advanced = assert_residual_agrees(&server, &request);
    assert_eq!(advanced["cashflows"], json!([{"day": 90, "from": "you", "to": "me", "asset": "USD", "amount": 30.0}]));
    assert_relative(&price_of_residual(&server, &advanced), 1060.0 * discount(70.0), 1e-12);
    assert_eq!(server.register("rest", text(&advanced["residual"]))["parameters"], json!([]));
}

#[test]
fn an_average_keeps_the_fixings_that_it_has_summed() {
    let server = Server::cpu();
    let request = seasoned(&pays(10, "acc(s -> s + obs(A, 0), 10, 0) / 10"), 4, json!([95, 90, 80, 70]));
    let ahead: f64 = (0..=6).map(|day| 100.0 / discount(day.into())).sum();
    let advanced = assert_residual_agrees(&server, &request);
    assert_estimates(&price_of_residual(&server, &advanced), discount(6.0) * (240.0 + ahead) / 10.0);
}

#[test]
fn a_variance_swap_keeps_the_fixing_that_its_next_return_starts_from() {
    let server = Server::cpu();
    let daily = pays(10, "acc(s -> s + pow(log(obs(A, 0) / obs(A, -1)), 2), 10, 0)");
    let on_dates = "over [1, 2, 3, 4, 5, 6, 7, 8, 9, 10] with s = 0 do next(s + pow(log(obs(A, 0) / obs(A, -1)), 2))
        then scale(s, transfer(you, me))";
    let realised: f64 = [102.0_f64 / 100.0, 97.0 / 102.0, 100.0 / 97.0].map(|it| it.ln().powi(2)).iter().sum();
    let each_day = 0.04 / 365.0 + ((RATE - 0.02) / 365.0).powi(2);
    for source in [&daily, on_dates] {
        let advanced = assert_residual_agrees(&server, &seasoned(source, 3, json!([100, 102, 97])));
        assert_estimates(&price_of_residual(&server, &advanced), discount(7.0) * (realised + 7.0 * each_day));
    }
}

#[test]
fn a_touched_barrier_needs_no_later_fixing() {
    let server = Server::cpu();
    let tenv = json!({"U": "A", "T": 90, "K": 100, "Call": true, "Barrier": 90, "Up": false, "Rebate": 2});
    let request = |name| with(&seasoned(&source(name), 30, json!([100, 95, 90])), json!({"tenv": tenv}));
    let out = assert_residual_agrees(&server, &request("knock-out"));
    assert_eq!(out["cashflows"], json!([{"day": 2, "from": "you", "to": "me", "asset": "USD", "amount": 2.0}]));
    assert_exact(&server.price(&request("knock-out")), 0.0);
    let vanilla = assert_residual_agrees(&server, &request("knock-in"));
    assert_estimates(&price_of_residual(&server, &vanilla), call(100.0, 100.0, RATE, 0.2, 60.0));
}

#[test]
fn an_expired_trade_is_worth_0_with_no_fixing_but_needs_one_to_say_what_it_paid() {
    let server = Server::cpu();
    let source = pays(10, "obs(A, 0) - 100");
    assert_exact(&server.price(&seasoned(&source, 11, json!({}))), 0.0);
    let problem = server.post("/advance", &seasoned(&source, 11, json!({}))).problem(422, "missing_fixing");
    assert_mentions(text(&problem["detail"]), &["`A`", "day 10"]);
    let advanced = assert_residual_agrees(&server, &seasoned(&source, 11, json!({"10": 93})));
    assert_close(number(&items(&advanced["cashflows"])[0]["amount"]), -7.0, "the payment");
    assert_eq!(text(&advanced["residual"]).trim(), "zero");
    let carried = with(&seasoned(&source, 11, json!({"8": 104})), json!({"missing_fixings": "previous"}));
    let advanced = server.post("/advance", &carried).json(200);
    assert_eq!(advanced["cashflows"][0]["amount"], 4.0);
    assert_warns(&advanced, &["`A`", "day 10"]);
}

#[test]
fn a_default_ends_the_premiums_and_pays_the_protection() {
    let server = Server::cpu();
    let tenv = json!({
        "Default": "D", "Dates": [90, 180, 270], "Accruals": 0.25, "Spread": 0.5, "Recovery": 0.25, "Notional": 8,
    });
    let alive = on_world(&source("credit-default-swap"), json!({"tenv": tenv, "now": 200}));
    assert_eq!(items(&assert_residual_agrees(&server, &alive)["cashflows"]).len(), 2);
    let defaulted = with(&alive, json!({"market": {"events": {"D": {"happened": 180}}}}));
    let expected = json!([
        {"day": 90, "from": "me", "to": "you", "asset": "USD", "amount": 1.0},
        {"day": 180, "from": "you", "to": "me", "asset": "USD", "amount": 6.0},
    ]);
    assert_eq!(assert_residual_agrees(&server, &defaulted)["cashflows"], expected);
}

#[test]
fn a_residual_that_starts_on_a_closed_day_keeps_the_last_close() {
    let server = Server::cpu();
    // Day 4 is a Friday. The spot differs from its close.
    let market = json!({"calendar": "weekdays", "fixings": {"A": {"2027-01-08": 90}}});
    for now in [4, 5, 6] {
        let request = on_world(&pays(6, "obs(A, 0)"), json!({"start": "2027-01-04", "now": now, "market": market}));
        let expected = 90.0 * discount(f64::from(6 - now));
        let advanced = server.post("/advance", &request).json(200);
        assert_exact(&server.price(&request), expected);
        let rest = json!({"start": advanced["start"], "market": {"calendar": "weekdays"}});
        assert_exact(&server.price(&on_world(text(&advanced["residual"]), rest)), expected);
    }
}
