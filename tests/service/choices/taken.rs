//! Choices that have been made: in a request, in a URL, and when a trade is advanced.

use serde_json::{Value, json};

use super::{Bias, american_put, assert_near_best, bermudan_put, by_day, swing};
use crate::checks::*;
use crate::grid::PLAIN;
use crate::server::Server;
use crate::term_sheets::{assert_residual_agrees, items};

/// Day 0 is a Monday, and `A` was at 90 and 95 on the swing's first two dates.
fn seasoned(now: Value, choices: Value) -> Value {
    let market = json!({"fixings": {"A": {"10": 90, "20": 95}}});
    swing(json!({"start": "2027-01-04", "now": now, "choices": choices, "market": market}))
}

#[test]
fn a_past_choice_was_not_taken_unless_it_is_listed() {
    let server = Server::cpu();
    let on_day_ten = |choices| server.price(&american_put(40, 103.0, json!({"now": 10, "choices": choices})));
    let alive = on_day_ten(json!({}));
    assert_near_best(&alive, PLAIN.american_put(30, 103.0).at_spot(), Bias::Low(0.004));
    assert_eq!(by_day(&alive, "Exercise", "day"), Vec::from_iter((10..=40).map(f64::from)));
    assert_eq!(on_day_ten(json!({"Exercise": []}))["price"], alive["price"]);
    let gone = on_day_ten(json!({"Exercise": [4]}));
    assert_exact(&gone, 0.0);
    assert_eq!((&gone["choices"], &gone["warnings"]), (&json!({"Exercise": []}), &json!([])));
    assert_exact(&server.price(&american_put(40, 103.0, json!({"now": 41}))), 0.0);
}

#[test]
fn todays_choice_is_open_unless_it_is_listed() {
    let server = Server::cpu();
    let listed = json!({"now": 10, "choices": {"Exercise": [10]}});
    assert_exact(&server.price(&american_put(40, 101.0, listed.clone())), 1.0);
    assert_exact(&server.price(&american_put(40, 99.0, listed)), -1.0);
    let waits = server.price(&american_put(40, 101.0, json!({"now": 10})));
    assert_eq!(by_day(&waits, "Exercise", "probability")[0], 0.0);
    let exercises = server.price(&american_put(40, 140.0, json!({"now": 10})));
    assert_exact(&exercises, 40.0);
    assert_eq!((by_day(&exercises, "Exercise", "probability")[0], &exercises["warnings"]), (1.0, &json!([])));
}

#[test]
fn each_right_that_was_used_is_gone_whether_its_day_or_its_date_is_listed() {
    let server = Server::cpu();
    let one_left = server.price(&seasoned(json!(25), json!({"Take": [10, 20]})));
    assert_near_best(&one_left, PLAIN.option(&[5, 15, 25, 35], |price| 105.0 - price).at_spot(), Bias::Low(0.002));
    let by_date = server.price(&seasoned(json!("2027-01-29"), json!({"Take": ["2027-01-24", 10]})));
    assert_eq!(by_date["price"], one_left["price"]);
    assert_eq!(by_date["choices"]["Take"][0]["date"], "2027-02-03");
}

#[test]
fn a_choice_that_cannot_have_been_taken_is_refused() {
    let server = Server::cpu();
    let now = |choices| seasoned(json!(25), choices);
    let no_choices = with(&request("transfer(you, me)"), json!({"choices": {"Take": [0]}}));
    let one_right = with(&now(json!({"Take": [10, 20]})), json!({"tenv": {"Rights": 1}}));
    let twice = american_put(40, 103.0, json!({"now": 10, "choices": {"Exercise": [3, 5]}}));
    let undated = bermudan_put(json!({"now": 100, "choices": {"Exercise": ["2027-04-05"]}}));
    let twice = with(&twice, json!({"market": {"fixings": {"A": {"3": 90}}}}));
    for (request, pointer, words) in [
        (now(json!({"take": [10]})), "/choices/take", &["no choice `take`", "`Take`"][..]),
        (no_choices, "/choices/Take", &["has none"]),
        (now(json!({"Take": [10, 30]})), "/choices/Take/1", &["after `now`", "2027-02-03"]),
        (now(json!({"Take": ["2027-02-03"]})), "/choices/Take/0", &["after `now`"]),
        (now(json!({"Take": [11]})), "/choices/Take", &["no such choice", "2027-01-15", "nearest", "2027-01-14"]),
        (now(json!({"Take": ["2027-01-29"]})), "/choices/Take", &["no such choice", "2027-01-29"]),
        (now(json!({"Take": [-10]})), "/choices/Take", &["no such choice"]),
        (one_right, "/choices/Take", &["no such choice", "2027-01-24"]),
        (twice, "/choices/Exercise", &["no such choice", "day 5"]),
        (undated, "/choices/Exercise/0", &["date", "`start`"]),
        (now(json!({"Take": [10.5]})), "/choices/Take/0", &["whole number"]),
        (now(json!({"Take": 10})), "/choices/Take", &["list"]),
        (now(json!(["Take"])), "/choices", &["object"]),
    ] {
        for route in ["/price", "/advance"] {
            let problem = server.post(route, &request).problem(422, "invalid_request");
            assert_eq!(problem["pointer"], pointer, "{route}: {problem}");
            assert_mentions(text(&problem["detail"]), words);
        }
    }
}

#[test]
fn a_url_lists_days_and_dates_with_commas() {
    let server = Server::cpu();
    let request = seasoned(json!(25), json!({"Take": [10, 20]}));
    server.put("/markets/default", &request["market"]).json(201);
    let url = "/price?instrument=swing-option&tenv.U=A&tenv.Dates=10,20,30,40,50,60&tenv.K=105&tenv.Call=false\
               &tenv.Rights=3&start=2027-01-04&now=25";
    let get = |more: &str| server.get(&format!("{url}&{more}"));
    assert_eq!(get("choices.Take=10,2027-01-24").json(200)["price"], server.price(&request)["price"]);
    assert_eq!(get("choices.Take=").json(200)["price"], server.price(&seasoned(json!(25), json!({})))["price"]);
    assert_ne!(get("choices.Take=10").header("etag"), get("choices.Take=20").header("etag"));
    for (more, words) in [("choices=10", "choices.Exercise="), ("choices.Tke=10", "`Tke`"), ("choices.Take=x", "date")]
    {
        assert_mentions(text(&get(more).problem(422, "invalid_request")["detail"]), &[words]);
    }
}

#[test]
fn advancing_pays_what_was_chosen_and_leaves_a_contract_of_the_same_worth() {
    let server = Server::cpu();
    let paid = |advanced: &Value| {
        Vec::from_iter(items(&advanced["cashflows"]).iter().map(|flow| [&flow["day"], &flow["amount"]].map(number)))
    };
    for (now, taken, flows) in [
        (25, json!([]), vec![]),
        (25, json!([20]), vec![[20.0, 10.0]]),
        (25, json!([10, 20]), vec![[10.0, 15.0], [20.0, 10.0]]),
        (30, json!([10]), vec![[10.0, 15.0]]),
        (30, json!([10, 30]), vec![[10.0, 15.0]]),
    ] {
        let advanced = assert_residual_agrees(&server, &seasoned(json!(now), json!({"Take": taken})));
        assert_eq!(paid(&advanced), flows, "{advanced}");
    }

    let put = |more| american_put(40, 103.0, with(&json!({"now": 10, "market": {"fixings": {"A": {"4": 92}}}}), more));
    assert_mentions(text(&assert_residual_agrees(&server, &put(json!({})))["residual"]), &["chooses(me, Exercise)"]);
    let exercised = server.post("/advance", &put(json!({"choices": {"Exercise": [4]}}))).json(200);
    assert_eq!((paid(&exercised), text(&exercised["residual"]).trim()), (vec![[4.0, 11.0]], "zero"));
}

#[test]
fn a_called_convertible_is_repaid_unless_its_holder_converted() {
    let server = Server::cpu();
    let advanced = |choices| {
        let more = json!({"now": 600, "choices": choices, "market": market(), "tenv": {"U": "A"}});
        let request = with(&server.example("convertible-bond"), more);
        let request = with(&request, json!({"market": {"fixings": {"A": {"547": 300}}}}));
        assert_exact(&server.price(&request), 0.0);
        let flows = server.post("/advance", &request).json(200)["cashflows"].clone();
        let last = items(&flows).last().unwrap();
        json!([last["day"], last["asset"], last["amount"]])
    };
    assert_eq!(advanced(json!({"Call": [547]})), json!([547, "USD", 1030.0]));
    assert_eq!(advanced(json!({"Call": [547], "ConvertOnCall": [547]})), json!([547, "A", 3.5]));
    assert_eq!(advanced(json!({"Convert": [365]})), json!([365, "A", 3.5]));
}
