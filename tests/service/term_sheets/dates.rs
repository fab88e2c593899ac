//! Dates in requests and markets, schedule rules, and calendars.

use serde_json::{Value, json};

use super::{items, on_world};
use crate::catalogue::source;
use crate::checks::*;
use crate::formulas::{black, call};
use crate::server::Server;

const PAYMENT: &str = "translate(T, transfer(you, me))";

#[test]
fn now_and_start_follow_from_each_other_and_from_as_of() {
    let server = Server::cpu();
    let as_of = json!({"as_of": "2028-02-01"});
    // 2028 is a leap year.
    for (more, now, days_left) in [
        (json!({"start": "2028-01-01"}), 0, 60.0),
        (json!({"start": "2028-01-01", "now": 10}), 10, 50.0),
        (json!({"start": "2028-01-01", "now": "2028-02-28"}), 58, 2.0),
        (json!({"start": "2028-01-01", "market": as_of}), 31, 29.0),
        (json!({"market": as_of}), 0, 29.0),
        (json!({"now": 10, "market": as_of}), 10, 29.0),
    ] {
        let reply = server.price(&with(&on_world(PAYMENT, more), json!({"tenv": {"T": "2028-03-01"}})));
        assert_eq!(reply["now"], now);
        assert_exact(&reply, discount(days_left));
    }
}

#[test]
fn a_date_that_has_no_start_or_no_single_reading_is_refused() {
    let server = Server::cpu();
    let refusal = |more, code| server.post("/price", &on_world(PAYMENT, more)).problem(422, code);
    assert_mentions(text(&refusal(json!({"tenv": {"T": "2028-03-01"}}), "invalid_parameter")["detail"]), &["start"]);
    assert_eq!(refusal(json!({"tenv": {"T": 5}, "now": "2028-03-01"}), "invalid_request")["pointer"], "/now");
    for date in ["03/04/2028", "2027-02-29", "2026-12-31"] {
        let more = json!({"tenv": {"T": date}, "start": "2027-01-01"});
        assert_mentions(text(&refusal(more, "invalid_parameter")["detail"]), &["T"]);
    }
}

#[test]
fn only_a_parameter_that_counts_from_day_0_takes_a_date() {
    let server = Server::cpu();
    let start = "2027-01-01";
    let two_steps = "translate(S, both(transfer(you, me), translate(T - S, scale(2, transfer(you, me)))))";
    let request = on_world(two_steps, json!({"start": start, "tenv": {"S": "2027-01-11", "T": "2027-02-01"}}));
    assert_exact(&server.price(&request), discount(10.0) + 2.0 * discount(31.0));

    let tenv = json!({"AAPL": "A", "t0": "2027-01-11", "t1": 90, "Amount": 0, "K": 100});
    let third = on_world(&source("paper-payment-and-option"), json!({"start": start, "tenv": tenv}));
    assert_estimates(&server.price(&third), call(100.0, 100.0, RATE, 0.2, 100.0));
    let adrift = with(&third, json!({"tenv": {"t1": "2027-04-11"}}));
    assert_eq!(server.post("/price", &adrift).problem(422, "invalid_parameter")["pointer"], "/tenv/t1");
}

#[test]
fn a_pillar_that_is_a_date_counts_from_now() {
    let server = Server::cpu();
    let vol = json!([["2027-03-02", 0.2], ["2027-05-01", 0.3]]);
    let rate = json!([["2027-03-02", 0.02], ["2027-05-01", 0.06]]);
    let market = json!({"as_of": "2027-01-31", "rate": rate, "underlyings": {"A": {"vol": vol}}});
    let price = |amount| server.price(&on_world(&pays(90, amount), json!({"start": "2027-01-01", "market": market})));
    // The payment is 60 days away, halfway between pillars at 30 and 90.
    let midway = |near: f64, far: f64| (near * 30.0 + far * 90.0) / 2.0 / 365.0;
    let factor = (-midway(0.02, 0.06)).exp();
    assert_exact(&price("1"), factor);
    assert_estimates(&price("max(obs(A, 0) - 100, 0)"), black(100.0, 100.0 * factor, midway(0.04, 0.09)));
}

#[test]
fn fixings_by_date_are_read_and_a_missing_one_is_named() {
    let server = Server::cpu();
    let market = json!({"as_of": "2027-01-11", "fixings": {"A": {"2026-12-31": 90, "2027-01-06": 97}}});
    let request = |amount| on_world(&pays(10, amount), json!({"start": "2027-01-01", "market": market}));
    assert_exact(&server.price(&request("obs(A, -5) - obs(A, -11)")), 7.0);
    let problem = server.post("/price", &request("obs(A, -4)")).problem(422, "missing_fixing");
    assert_mentions(text(&problem["detail"]), &["`A`", "day 6", "2027-01-07"]);
}

#[test]
fn on_another_day_than_as_of_paths_start_from_the_fixing_or_warn() {
    let server = Server::cpu();
    let more = json!({"start": "2027-01-01", "now": "2027-01-06", "market": {"as_of": "2027-01-11"}});
    let stale = on_world(&pays(90, "obs(A, 0)"), more);
    assert_estimates(&server.price(&stale), 100.0);
    assert_warns(&server.price(&stale), &["`A`", "2027-01-06", "2027-01-11"]);
    let fixings = json!({"A": {"2027-01-06": 80, "2027-01-11": 110}});
    for (now, expected) in [("2027-01-06", 80.0), ("2027-01-11", 100.0)] {
        let reply = server.price(&with(&stale, json!({"now": now, "market": {"fixings": fixings}})));
        assert_estimates(&reply, expected);
        let warnings = items(&reply["warnings"]);
        assert_eq!(warnings.len(), usize::from(now != "2027-01-11"), "{reply}");
        warnings.iter().for_each(|warning| assert_mentions(text(warning), &["`now`", "vols", "`as_of`"]));
    }
}

#[test]
fn a_schedule_rule_gives_the_dates_of_the_calendar() {
    let server = Server::cpu();
    let assert_dates = |start: &str, calendar: &str, rule: Value, expected: &[&str]| {
        let more = json!({"start": start, "tenv": {"S": rule}, "market": {"calendar": calendar}, "cashflows": true});
        let reply = server.price(&on_world("over S do both(transfer(you, me), next()) then zero", more));
        assert_eq!(Vec::from_iter(items(&reply["cashflows"]).iter().map(|flow| &text(&flow["date"])[5..])), expected);
    };
    // In 2027, 30 January, 27 February and 29 May are Saturdays, Easter is on 28 March, and 31 May is Memorial Day.
    let monthly = |roll: &str| json!({"to": "2027-03-30", "every": "1M", "roll": roll});
    assert_dates("2026-12-30", "NYSE", monthly("none"), &["01-30", "02-28", "03-30"]);
    assert_dates("2026-12-30", "NYSE", monthly("following"), &["02-01", "03-01", "03-30"]);
    assert_dates("2026-12-30", "NYSE", monthly("preceding"), &["01-29", "02-26", "03-30"]);
    assert_dates("2026-12-30", "NYSE", json!({"to": "2027-03-28", "every": "1M"}), &["01-29", "02-26", "03-29"]);
    let daily = json!({"from": "2027-03-24", "to": "2027-03-31", "every": "1D"});
    assert_dates("2027-01-04", "NYSE", daily.clone(), &["03-25", "03-29", "03-30", "03-31"]);
    assert_dates("2027-01-04", "TARGET", daily, &["03-25", "03-30", "03-31"]);
    let month_ends = json!({"to": "2027-06-15", "every": "1M", "end_of_month": true});
    assert_dates("2027-04-30", "NYSE", month_ends.clone(), &["05-28", "06-15"]);
    assert_dates("2027-04-30", "weekdays", month_ends, &["05-31", "06-15"]);
}

#[test]
fn a_closed_day_keeps_the_price_of_the_day_before() {
    let server = Server::cpu();
    // Day 3 is the Thursday before Good Friday, and day 7 is the Monday after it.
    let price = |day, amount, more| {
        let nyse = json!({"start": "2027-03-22", "market": {"calendar": "NYSE"}});
        server.price(&with(&on_world(&pays(day, amount), nyse), more))
    };
    let past = json!({"now": 7, "market": {"fixings": {"A": {"2027-03-25": 91, "2027-03-29": 95}}}});
    assert_exact(&price(7, "acc(s -> s + obs(A, 0), 5, 0)", past), 4.0 * 91.0 + 95.0);
    assert_relative(&price(6, "1 + abs(obs(A, 0) - obs(A, -3))", json!({})), discount(6.0), 1e-12);
    let option = "max(obs(A, 0) - 100, 0)";
    assert_estimates(&price(6, option, json!({})), call(100.0, 100.0, RATE, 0.2, 3.0) * discount(3.0));
    assert_estimates(&price(7, option, json!({})), call(100.0, 100.0, RATE, 0.2, 7.0));
    assert_exact(&price(6, "obs(A, 0)", json!({"now": 3})), 100.0 * discount(3.0));
    let own = json!({"market": {"calendar": {"holidays": ["2027-03-25"]}}});
    assert_estimates(&price(3, option, own), call(100.0, 100.0, RATE, 0.2, 2.0) * discount(1.0));
}

#[test]
fn a_market_may_join_calendars_or_keep_another_weekend() {
    let server = Server::cpu();
    let open_days = |calendar: Value| {
        let market = json!({"rate": 0, "as_of": "2027-03-05", "calendar": calendar});
        let more = json!({"tenv": {"S": {"to": "2027-12-30", "every": "1D"}}, "market": market});
        server.post("/price", &on_world("over S do both(transfer(you, me), next()) then zero", more))
    };
    // QuantLib's count.
    assert_exact(&open_days(json!(["TARGET", "NYSE"])).json(200), 206.0);
    // 300 days from a Friday: 42 weeks, and Saturday to Thursday. The holiday is a Sunday.
    assert_exact(&open_days(json!({"holidays": ["2027-03-07"], "weekend": ["Fri", "Sat"]})).json(200), 214.0);
    assert_exact(&open_days(json!({"holidays": ["2027-03-07"], "weekend": []})).json(200), 299.0);
    let never = open_days(json!(["weekdays", {"weekend": ["Mon", "Tue", "Wed", "Thu", "Fri"]}]));
    assert_eq!(never.problem(422, "invalid_market")["pointer"], "/market/calendar");
}
