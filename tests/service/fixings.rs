//! The past: which fixings a price reads, and what happens without them.

use serde_json::{Value, json};

use crate::checks::*;
use crate::formulas::call;
use crate::server::Server;

fn seasoned(source: &str, now: i32, fixings: Value) -> Value {
    with(&request(source), json!({"now": now, "market": {"fixings": {"A": fixings}}}))
}

const SUM_OF_FOUR_DAYS: &str = "translate(3, scale(acc(s -> s + obs(A, 0), 4, 0), transfer(you, me)))";

#[test]
fn fixings_are_a_list_or_keyed_by_day_and_today_falls_back_on_the_spot() {
    let server = Server::cpu();
    assert_exact(&server.price(&seasoned(SUM_OF_FOUR_DAYS, 3, json!([1, 2, 4, 8]))), 15.0);
    assert_exact(&server.price(&seasoned(SUM_OF_FOUR_DAYS, 3, json!({"2": 4, "0": 1, "1": 2}))), 107.0);
    assert_exact(&server.price(&seasoned(&pays(0, "obs(A, -10)"), 0, json!({"-10": 77}))), 77.0);
}

#[test]
fn fixings_after_now_are_never_read() {
    let reply = Server::cpu().price(&seasoned(&pays(90, "max(obs(A, 0) - 100, 0)"), 30, json!({"90": 500})));
    assert_estimates(&reply, call(100.0, 100.0, RATE, 0.2, 60.0));
}

#[test]
fn paths_start_from_the_spot_or_else_from_todays_fixing() {
    let server = Server::cpu();
    let mut request = seasoned(&pays(90, "max(obs(A, 0) - obs(A, -60), 0)"), 30, json!({"30": 90}));
    assert_estimates(&server.price(&request), call(100.0, 90.0, RATE, 0.2, 60.0));
    request["market"]["underlyings"]["A"] = json!({"vol": 0.2});
    assert_estimates(&server.price(&request), call(90.0, 90.0, RATE, 0.2, 60.0));
}

#[test]
fn a_missing_fixing_is_named_or_filled_in_with_a_warning() {
    let server = Server::cpu();
    let gappy = seasoned(SUM_OF_FOUR_DAYS, 3, json!({"0": 1, "1": 2, "3": 8}));
    assert_mentions(text(&server.post("/price", &gappy).problem(422, "missing_fixing")["detail"]), &["A", "day 2"]);
    for (rule, filled) in [("previous", 2.0), ("spot", 100.0)] {
        let reply = server.price(&with(&gappy, json!({"missing_fixings": rule})));
        assert_exact(&reply, 11.0 + filled);
        assert_warns(&reply, &["A"]);
    }
    let nothing_before = with(&seasoned(SUM_OF_FOUR_DAYS, 3, json!({"1": 2})), json!({"missing_fixings": "previous"}));
    server.post("/price", &nothing_before).problem(422, "missing_fixing");
}

#[test]
fn no_fixing_is_needed_after_a_knock_out() {
    let server = Server::cpu();
    let barrier = format!("ifWithin(obs(A, 0) <= 80, 60, {}, {})", pays(50, "7"), pays(0, "obs(A, 0)"));
    let reply = server.price(&seasoned(&barrier, 40, json!([100, 90, 80])));
    assert_exact(&reply, 7.0 * discount(12.0));
    assert_eq!(reply["warnings"], json!([]));
    let alive = server.post("/price", &seasoned(&barrier, 40, json!([100, 90, 81]))).problem(422, "missing_fixing");
    assert_mentions(text(&alive["detail"]), &["day 3"]);
}

#[test]
fn no_fixing_is_needed_after_a_touch_that_an_accumulator_remembers() {
    let touched = pays(60, "cond(acc(hit -> hit or obs(A, 0) <= 80, 60, false), 7, obs(A, 0))");
    assert_exact(&Server::cpu().price(&seasoned(&touched, 40, json!([100, 90, 80]))), 7.0 * discount(20.0));
}

#[test]
fn no_fixing_is_needed_for_a_payment_already_made() {
    let server = Server::cpu();
    let later = pays(50, "7");
    for past in [
        pays(10, "obs(A, 0)"),
        format!("translate(10, if(obs(A, 0) > 100, {}, zero))", pays(5, "1")),
        format!("ifWithin(obs(A, 0) > 100, 10, {}, zero)", pays(5, "obs(B, 0)")),
        format!("let x = obs(A, 0) in {}", pays(19, "x")),
        format!("scale(obs(A, 0), {})", pays(19, "2")),
    ] {
        let reply = server.price(&seasoned(&format!("both({past}, {later})"), 20, json!({})));
        assert_exact(&reply, 7.0 * discount(30.0));
    }
    assert_exact(
        &server.price(&seasoned("ifWithin(obs(A, 0) <= 80, 60, zero, transfer(you, me))", 61, json!({}))),
        0.0,
    );
}

#[test]
fn a_fixing_that_only_some_paths_read_is_still_needed() {
    let rare = pays(90, "cond(obs(A, 0) > 1000, obs(A, -85), 1)");
    let problem = Server::cpu().post("/price", &seasoned(&rare, 20, json!({}))).problem(422, "missing_fixing");
    assert_mentions(text(&problem["detail"]), &["day 5"]);
}
