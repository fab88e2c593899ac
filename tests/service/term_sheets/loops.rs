//! `over`, folds, and the lists that they walk.

use serde_json::{Value, json};

use super::on_world;
use crate::catalogue::source;
use crate::checks::*;
use crate::formulas::call;
use crate::server::Server;

const CALLS: &str = "over Dates, k in Strikes do
    both(scale(sum(max(obs(u, 0) - k * s, 0) for u in Basket, s in Spots), transfer(you, me)), next()) then zero";

fn calls(more: Value) -> Value {
    let tenv = json!({"Dates": [30, 60], "Strikes": [1, 1.1], "Basket": ["A", "B"], "Spots": [100, 50]});
    on_world(CALLS, json!({"tenv": with(&tenv, more)}))
}

#[test]
fn one_compilation_serves_lists_of_any_length() {
    let server = Server::cpu();
    let on_a = |strike: f64, day| call(100.0, 100.0 * strike, RATE, 0.2, day);
    let on_both = |strike: f64, day| on_a(strike, day) + call(50.0, 50.0 * strike, RATE, 0.3, day);
    assert_estimates(&server.price(&calls(json!({}))), on_both(1.0, 30.0) + on_both(1.1, 60.0));
    let compiled = server.compilations("cpu");
    let dates = Vec::from_iter((1..=12).map(|month| 30 * month));
    let monthly = calls(json!({"Dates": dates, "Strikes": 0.9, "Basket": ["A"], "Spots": 100}));
    assert_estimates(&server.price(&monthly), dates.iter().map(|day| on_a(0.9, f64::from(*day))).sum());
    let twice = calls(json!({"Dates": [45], "Strikes": [1], "Basket": ["A", "B", "A"], "Spots": [100, 50, 100]}));
    assert_estimates(&server.price(&twice), on_both(1.0, 45.0) + on_a(1.0, 45.0));
    assert_eq!(server.compilations("cpu"), compiled);
}

#[test]
fn a_loop_has_the_price_of_the_contract_written_out() {
    fn written(dates_left: u32, missed: u32) -> String {
        let coupon = 30 * (missed + 1);
        let pay = |amount: &str| format!("scale({amount}, transfer(you, me))");
        let rest = |missed| match dates_left {
            1 => pay("1000 * cond(w < 0.7, w, 1)"),
            _ => written(dates_left - 1, missed),
        };
        format!(
            "translate(90, let w = min(obs(A, 0) / 100, obs(B, 0) / 50) in
                if(w >= 1, {}, if(w >= 0.9, both({}, {}), {})))",
            pay(&format!("1000 + {coupon}")),
            pay(&coupon.to_string()),
            rest(0),
            rest(missed + 1)
        )
    }
    let server = Server::cpu();
    let tenv = json!({
        "Basket": ["A", "B"], "Initial": [100, 50], "Dates": [90, 180, 270, 360], "Triggers": 1, "Coupon": 0.03,
        "CouponBarrier": 0.9, "KnockIn": 0.7, "Notional": 1000,
    });
    let looped = server.price(&on_world(&source("phoenix"), json!({"tenv": tenv})));
    assert_relative(&looped, number(&server.price(&on_world(&written(4, 0), json!({})))["price"]), 1e-12);
}

#[test]
fn each_fold_gives_its_value() {
    let server = Server::cpu();
    for (fold, expected) in [
        ("min(obs(u, 0) * w for u in [A, B], w in W)", 150.0),
        ("max(-obs(u, 0) * w for u in [A, B], w in W)", -150.0),
        ("sum(obs(u, 0) * w for u in [A, B], w in W)", 350.0),
        ("mean(w for w in W) * count(W)", 5.0),
        ("cond(any(w > 2 for w in W), 1, 2) + cond(any(w > 3 for w in W), 10, 20)", 21.0),
        ("cond(every(w > 1 for w in W), 1, 2) + cond(every(w > 2 for w in W), 10, 20)", 21.0),
        ("sum(max(w * v for v in W) for w in W)", 15.0),
        ("sum(w + sum(w for w in [10, 20]) for w in W)", 65.0),
    ] {
        assert_exact(&server.price(&on_world(&pays(0, fold), json!({"tenv": {"W": [2, 3]}}))), expected);
    }
}

#[test]
fn a_schedule_counts_from_the_current_day_and_its_state_moves_at_once() {
    let server = Server::cpu();
    let price = |source: &str| server.price(&request(source));
    let fibonacci = "translate(5, over [0, 10, 30] with a = 1, b = 2 do
        both(scale(a, transfer(you, me)), next(b, a + b)) then scale(100 * b, transfer(you, me)))";
    assert_exact(&price(fibonacci), discount(5.0) + 2.0 * discount(15.0) + 803.0 * discount(35.0));
    let nested = "over [100, 200] do both(over [1, 2] do both(transfer(you, me), next()) then zero, next()) then zero";
    assert_exact(&price(nested), [101.0, 102.0, 201.0, 202.0].map(discount).iter().sum());
    let ended = "over [10, 20, 30], k in [1, 2, 3] do if(k == 2, transfer(you, me), next()) then transfer(me, you)";
    assert_exact(&price(ended), discount(20.0));
}

#[test]
fn bad_lists_and_schedules_are_refused_by_name() {
    let server = Server::cpu();
    for (name, value) in [
        ("Strikes", json!([1])),
        ("Strikes", json!([1, 1, 1])),
        ("Strikes", json!([1, true])),
        ("Spots", json!([100])),
        ("Basket", json!(["A", 5])),
        ("Dates", json!([])),
        ("Dates", json!([30, 30])),
        ("Dates", json!([60, 30])),
        ("Dates", json!([-1, 30])),
        ("Dates", json!([30, 60.5])),
        ("Dates", json!(30)),
    ] {
        let problem = server.post("/price", &calls(json!({name: value}))).problem(422, "invalid_parameter");
        assert_mentions(&format!("{} {}", problem["pointer"], problem["detail"]), &["/tenv/", name]);
    }
    let empty = on_world(&pays(0, "min(w for w in W)"), json!({"tenv": {"W": []}}));
    server.post("/price", &empty).problem(422, "invalid_parameter");
}

#[test]
fn a_misplaced_next_is_a_type_error() {
    let server = Server::cpu();
    for body in ["scale(2, next(1))", "translate(1, next(1))", "both(next(1), next(2))", "next()", "next(true)"] {
        server
            .post("/price", &request(&format!("over [1, 2] with x = 0 do {body} then zero")))
            .problem(422, "type_error");
    }
}
