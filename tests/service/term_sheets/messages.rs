//! A fault in a trade's days is told in the dates that the user gave.

use serde_json::{Value, json};

use crate::checks::*;
use crate::server::Server;

/// A call to `T`, on a market of Friday 5 March 2027.
fn call(more: Value) -> Value {
    let market = with(&market(), json!({"as_of": "2027-03-05", "calendar": "NYSE"}));
    with(
        &json!({"instrument": "european-call", "tenv": {"U": "A", "T": "2027-06-05", "K": 100}, "market": market}),
        more,
    )
}

/// An average over months, whose last date rolls from Saturday 5 June to the Monday.
fn average(more: Value) -> Value {
    let tenv = json!({"Dates": {"to": "2027-06-05", "every": "1M"}, "Call": true});
    with(&call(json!({"instrument": "asian-average-price", "tenv": tenv})), more)
}

#[track_caller]
fn assert_refused(server: &Server, request: &Value, code: &str, words: &[&str]) {
    let problem = server.post("/price", request).problem(422, code);
    println!("{}", problem["detail"]);
    assert_mentions(text(&problem["detail"]), words);
}

#[test]
fn a_date_before_day_0_is_shown_with_what_set_day_0() {
    let server = Server::cpu();
    let origins = [
        (json!({}), ["`as_of`, 2027-03-05", "give `start`"]),
        (json!({"now": 2}), ["2027-03-03, as `now`", "give `start`"]),
        (json!({"start": "2027-03-02"}), ["`start`, 2027-03-02", "check `"]),
    ];
    for (origin, words) in origins {
        let expired = call(json!({"tenv": {"T": "2027-03-01"}}));
        let listed = average(json!({"tenv": {"Dates": ["2027-03-01", "2027-04-01"]}}));
        let rolled = average(json!({"tenv": {"Dates": {"from": "2027-01-28"}}}));
        let ended = average(json!({"tenv": {"Dates": {"to": "2027-03-01"}}}));
        let refused = |request: &Value, words: &[&str]| {
            assert_refused(&server, &with(request, origin.clone()), "invalid_parameter", words);
        };
        refused(&expired, &["`T` is 2027-03-01", words[0], words[1]]);
        refused(&listed, &["`Dates` begins on 2027-03-01", words[0], words[1]]);
        refused(&rolled, &["2027-02-26 (rolled from 2027-02-28)", words[0], words[1]]);
        refused(&ended, &["ends on 2027-03-01", "day 0", "`start`"]);
    }
}

#[test]
fn two_days_in_the_wrong_order_are_shown_as_they_were_given() {
    let server = Server::cpu();
    let forward_start = |strike_date: Value, expiry: Value| {
        call(json!({"instrument": "forward-start", "tenv": {"StrikeDate": strike_date, "T": expiry, "Call": true}}))
    };
    let dates = |dates: Value| average(json!({"tenv": {"Dates": dates}}));
    for (request, words) in [
        (average(json!({})), ["`T` is 2027-06-05", "`Dates` is 2027-06-07 (rolled from 2027-06-05)", "`roll`"]),
        (forward_start(json!("2027-07-01"), json!("2027-06-04")), ["2027-07-01", "`T` is 2027-06-04", "later `T`"]),
        (forward_start(json!(90), json!(30)), ["`StrikeDate` is 90 days", "`T` is 30 days", "later `T`"]),
        (dates(json!(["2027-05-03", "2027-04-01"])), ["`Dates`", "must rise", "but 2027-04-01 follows 2027-05-03"]),
        (dates(json!([40, "2027-04-01"])), ["day 27 (2027-04-01)", "day 40 (2027-04-14)", "`as_of`"]),
    ] {
        assert_refused(&server, &request, "invalid_parameter", &words);
    }
}

#[test]
fn a_look_ahead_is_shown_in_dates() {
    let server = Server::cpu();
    let source = "scale(K * obs(U, last(Dates)), translate(T, if(Call, transfer(you, me), zero)))";
    let request = average(json!({"instrument": null, "source": source}));
    let words = ["payment on 2027-06-05", "depends on 2027-06-07 (rolled from 2027-06-05 in `Dates`)"];
    assert_refused(&server, &request, "not_causal", &words);
}

#[test]
fn lengths_and_limits_are_shown_in_dates() {
    let server = Server::cpu();
    let stub = json!({"start": "2027-01-04", "tenv": {"Dates": {"to": "2030-01-10", "every": "1Y"}}});
    let words = ["`Triggers` has 3 items", "4 dates", "2030-01-04 and 2030-01-10"];
    assert_refused(&server, &with(&server.example("autocallable"), stub), "invalid_parameter", &words);

    let far = call(json!({"tenv": {"T": "2207-06-05"}}));
    assert_refused(&server, &far, "limit_exceeded", &["`T` is 2207-06-05", "2027-03-05"]);
    let old = call(json!({"start": "1907-03-05"}));
    assert_refused(&server, &old, "limit_exceeded", &["`as_of` is 2027-03-05", "1907-03-05", "`start`"]);
    let source = "translate(T, translate(K, scale(obs(U, 0), transfer(you, me))))";
    let long = call(json!({"instrument": null, "source": source, "tenv": {"K": 36_600}}));
    assert_refused(&server, &long, "limit_exceeded", &["from 2027-03-05 to 2127-08-20"]);
}

#[test]
fn a_trade_is_booked_without_a_guess_at_its_day_0() {
    let server = Server::cpu();
    let tenv = &average(json!({"tenv": {"Dates": [40, "2027-05-03"]}}))["tenv"];
    let trade = json!({"id": "a", "instrument": "asian-average-price", "start": "2027-03-05", "tenv": tenv});
    assert_eq!(server.put("/books/b", &json!({"trades": [trade]})).json(201)["warnings"], json!([]));
}
