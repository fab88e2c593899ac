//! The lows and the highs of today and of days that are past.

use serde_json::{Value, json};

use super::{BARRIER, Barrier};
use crate::checks::*;
use crate::server::Server;

/// [`BARRIER`] on its day 3, after closes that are well above it, with these `lows`.
fn seasoned(lows: Value, more: Value) -> Value {
    let fixings = json!({"A": [100, 99, 98], "A.low": lows});
    BARRIER.request(with(&json!({"now": 3, "market": {"fixings": fixings}}), more))
}

fn alive() -> f64 {
    Barrier { days: BARRIER.days - 3.0, ..BARRIER }.price()
}

#[test]
fn todays_are_todays_price_or_a_fixing_beyond_it() {
    let server = Server::cpu();
    let range = request("scale(1000 * high(A, 0) + low(A, 0), transfer(you, me))");
    for (fixings, high, low) in [
        (json!({}), 100.0, 100.0),
        (json!({"A": [101]}), 101.0, 101.0),
        (json!({"A.low": [97], "A.high": [104]}), 104.0, 97.0),
        (json!({"A.low": [102], "A.high": [103]}), 103.0, 100.0),
        (json!({"A.low": [96], "A.high": [98]}), 100.0, 96.0),
    ] {
        assert_exact(&server.price(&with(&range, json!({"market": {"fixings": fixings}}))), 1000.0 * high + low);
    }
    let untouched = server.price(&seasoned(json!({"1": 97, "2": 96}), json!({})));
    assert_estimates(&untouched, alive());
    assert_eq!(untouched["warnings"], json!([]));
    assert_exact(&server.price(&seasoned(json!({"1": 97, "2": 96, "3": 94}), json!({"tenv": {"Rebate": 2}}))), 2.0);
}

#[test]
fn a_missing_one_is_refused_unless_the_close_may_stand_in_or_it_cannot_matter() {
    let server = Server::cpu();
    for route in ["/price", "/advance"] {
        let refused = server.post(route, &seasoned(json!({"1": 97}), json!({}))).problem(422, "missing_fixing");
        assert_mentions(text(&refused["detail"]), &["`A.low`", "day 2"]);
    }
    for rule in ["previous", "spot"] {
        let lacking = seasoned(json!({"1": 97}), json!({"missing_fixings": rule}));
        let reply = server.price(&lacking);
        assert_estimates(&reply, alive());
        assert_warns(&reply, &["`A.low`", "day 2"]);
        assert_warns(&server.post("/advance", &lacking).json(200), &["`A", "day 2"]);
        assert_exact(&server.price(&with(&lacking, json!({"market": {"fixings": {"A": [100, 99, 93]}}}))), 0.0);
    }
    assert_exact(&server.price(&seasoned(json!({"1": 93}), json!({}))), 0.0);
}

#[test]
fn a_low_above_its_close_or_a_high_below_it_is_warned_of() {
    let server = Server::cpu();
    assert_warns(&server.price(&seasoned(json!({"1": 97, "2": 99}), json!({}))), &["`A.low` is 99", "day 2", "98"]);
    assert_eq!(server.price(&seasoned(json!({"1": 97, "2": 98.001}), json!({})))["warnings"], json!([]));
    let more = json!({"now": 2, "market": {"fixings": {"A": [100, 99], "A.high": {"1": 97}}}});
    assert_warns(&server.price(&with(&request(&pays(2, "high(A, -1)")), more)), &["`A.high` is 97", "day 1", "99"]);
}

#[test]
fn a_stored_history_of_lows_serves_a_price_a_book_and_an_advance() {
    let server = Server::cpu();
    // Day 0 is a Thursday, and today the Tuesday after. The weekend needs no fixing.
    server.put("/markets/default", &with(&market(), json!({"as_of": "2027-01-12", "calendar": "weekdays"}))).json(201);
    server.put("/markets/default/fixings/A", &json!({"2027-01-07": 100, "2027-01-08": 99, "2027-01-11": 98})).json(200);
    let store_lows = |monday: f64| {
        server.put("/markets/default/fixings/A.low", &json!({"2027-01-08": 97, "2027-01-11": monday})).json(200)
    };
    let request = BARRIER.request(json!({"market": "default", "start": "2027-01-07", "tenv": {"Rebate": 2}}));
    let tenv = with(&request["tenv"], json!({"Rebate": 0}));
    let trade = json!({"id": "one", "instrument": request["instrument"], "tenv": tenv, "start": request["start"]});
    server.put("/books/barriers", &json!({"trades": [trade]})).json(201);
    let total = || server.get("/books/barriers/value").json(200)["total"].clone();

    store_lows(95.0);
    assert_estimates(&total(), Barrier { days: BARRIER.days - 5.0, ..BARRIER }.price());
    store_lows(93.5);
    assert_exact(&total(), 0.0);
    assert_exact(&server.price(&request), 0.0);
    let rebate = &server.post("/advance", &request).json(200)["cashflows"][0];
    assert_eq!((&rebate["date"], &rebate["amount"]), (&json!("2027-01-11"), &json!(2.0)));
}
