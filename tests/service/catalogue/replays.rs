//! The templates against their Rust payoffs: on average, and exactly along single paths.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::payoffs::{Case, cases};
use super::simulation::{LABELS, Path, market};
use super::source;
use crate::checks::*;
use crate::formulas::call;
use crate::server::Server;
use crate::term_sheets::{assert_close, assert_residual_agrees, items};

fn paths(count: usize) -> impl Iterator<Item = Path> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(move |_| Path::draw(&mut random))
}

fn request_for(case: &Case) -> Value {
    json!({"source": source(case.name), "tenv": case.tenv, "market": market(), "paths": 1024})
}

fn on_path(case: &Case, path: &Path, now: usize) -> Value {
    with(&request_for(case), json!({"now": now, "market": {"fixings": path.fixings()}}))
}

#[test]
fn prices_are_those_of_a_plain_simulation() {
    let server = Server::cpu();
    let paths = Vec::from_iter(paths(100_000));
    for case in cases() {
        let value = |path| (case.payments)(path).iter().map(|(day, amount)| amount * discount(*day as f64)).sum();
        let values: Vec<f64> = paths.iter().map(value).collect();
        let count = paths.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let error = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt() / count;
        let reply = server.price(&with(&request_for(&case), json!({"paths": 65_536})));
        let allowed = 4.0 * error.hypot(number(&reply["std_error"]));
        assert!(allowed < 0.1 * mean.abs(), "{}: {mean} ± {allowed} is too loose", case.name);
        assert!((number(&reply["price"]) - mean).abs() < allowed, "{}: {mean} ± {allowed}, {reply}", case.name);
    }
}

#[test]
fn a_fixed_path_pays_exactly_the_payoff_in_advance_and_in_price() {
    let server = Server::cpu();
    for (case, path) in cases().iter().flat_map(|case| paths(40).map(move |path| (case, path.rounded()))) {
        let mut owed = BTreeMap::new();
        for (day, amount) in (case.payments)(&path) {
            *owed.entry(day).or_insert(0.0) += amount;
        }
        let what = format!("{} {} on {}", case.name, case.tenv, path.fixings());
        // The price on the day that a trade ends is that day's payment. Only the accumulator outlives its last one.
        let day = if case.name == "accumulator" { 28 } else { owed.keys().copied().max().unwrap_or(30) };
        let reply = server.price(&on_path(case, &path, day));
        assert_close(number(&reply["price"]), owed.get(&day).copied().unwrap_or(0.0), &what);
        let ended = server.post("/advance", &on_path(case, &path, 2000)).json(200);
        assert_eq!(text(&ended["residual"]).trim(), "zero", "{what}");
        for flow in items(&ended["cashflows"]) {
            let day = number(&flow["day"]) as usize;
            let delivers = matches!(case.name, "daily-accumulator" | "physical-reverse-convertible");
            let worth = match ["from", "to", "asset"].map(|field| text(&flow[field])) {
                ["you", "me", "USD"] => 1.0,
                ["me", "you", "USD"] if case.name == "daily-accumulator" => -1.0,
                ["you", "me", share] if delivers => {
                    path.prices(day)[LABELS.iter().position(|it| *it == share).unwrap()]
                }
                _ => panic!("{flow}: {what}"),
            };
            *owed.entry(day).or_insert(0.0) -= worth * number(&flow["amount"]);
        }
        owed.values().for_each(|rest| assert_close(*rest, 0.0, &what));
    }
}

#[test]
fn in_mid_life_the_residual_has_the_price_of_the_trade() {
    let server = Server::cpu();
    for case in cases() {
        for (path, now) in paths(8).zip([0, 1, 7, 10, 15, 21, 28, 29]) {
            let underlyings: Value =
                LABELS.into_iter().zip(path.prices(now).map(|spot| json!({"spot": spot}))).collect();
            let request = with(&on_path(&case, &path, now), json!({"market": {"underlyings": underlyings}}));
            assert_residual_agrees(&server, &request);
        }
    }
}

#[test]
fn every_day_and_schedule_can_be_given_as_dates() {
    fn dated(days: &Value) -> Value {
        match days {
            Value::Array(days) => days.iter().map(dated).collect(),
            day => format!("2027-01-{:02}", number(day) + 1.0).into(),
        }
    }
    let server = Server::cpu();
    for (index, case) in cases().iter().enumerate() {
        let described = server.register(&format!("case-{index}"), &source(case.name));
        let in_time =
            items(&described["parameters"]).iter().filter(|it| it["type"] == "days" || it["type"] == "schedule");
        let tenv: Value = in_time.map(|it| text(&it["name"])).map(|name| (name, dated(&case.tenv[name]))).collect();
        let by_date = server.price(&with(&request_for(case), json!({"start": "2027-01-01", "tenv": tenv})));
        assert_eq!(by_date["price"], server.price(&request_for(case))["price"], "{}", case.name);
    }
}

#[test]
fn a_barrier_that_is_touched_on_day_0_counts() {
    let server = Server::cpu();
    let tenv = json!({"U": "A", "T": 30, "K": 95, "Call": true, "Barrier": 100, "Up": false, "Rebate": 3});
    let price = |name: String| server.price(&with(&request(&source(&name)), json!({"tenv": tenv})));
    for kind in ["", "continuous-"] {
        assert_exact(&price(format!("{kind}knock-out")), 3.0);
        assert_estimates(&price(format!("{kind}knock-in")), call(100.0, 95.0, RATE, 0.2, 30.0));
    }
}

#[test]
fn a_default_costs_the_premium_up_to_its_day() {
    let server = Server::cpu();
    for (happened, day, days_accrued) in [(1, 90, 1.0), (90, 90, 90.0), (120, 180, 30.0)] {
        let tenv = json!({"Default": "D", "Dates": ["2027-04-01", "2027-06-30"], "Spread": 0.036, "Notional": 10_000});
        let market = with(&market(), json!({"events": {"D": {"happened": happened}}}));
        let swap = json!({"instrument": "accruing-credit-default-swap", "tenv": tenv, "start": "2027-01-01"});
        let earlier = if day == 180 { 90.0 * discount(90.0) } else { 0.0 };
        let expected = 6000.0 * discount(happened.into()) - days_accrued * discount(day.into()) - earlier;
        assert_exact(&server.price(&with(&swap, json!({"market": market}))), expected);
    }
}

#[test]
fn a_himalaya_takes_a_basket_of_any_size_and_a_date_for_each() {
    let server = Server::cpu();
    let himalaya = |size: usize, dates: usize| {
        // With no vol, the share that starts highest is always the best.
        let underlyings: Value = (1..=size).map(|i| (format!("S{i}"), json!({"spot": 100 + i, "vol": 0}))).collect();
        let basket = Vec::from_iter((1..=size).map(|i| format!("S{i}")));
        let dates = Vec::from_iter((1..=dates).map(|i| 30 * i));
        let tenv = json!({"Basket": basket, "Initial": 100, "Dates": dates, "T": 400, "K": 1, "Notional": 1});
        json!({"instrument": "himalaya", "tenv": tenv, "market": with(&market(), json!({"underlyings": underlyings}))})
    };
    for size in [1, 2, 12] {
        let locked = (1..=size).map(|i| (101 + size - i) as f64 / 100.0 / discount(30.0 * i as f64));
        assert_exact(&server.price(&himalaya(size, size)), (locked.sum::<f64>() / size as f64 - 1.0) * discount(400.0));
    }
    server.post("/price", &himalaya(3, 4)).problem(422, "invalid_parameter");
}
