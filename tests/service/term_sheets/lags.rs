//! Schedules that are so many open days after another. The dates were counted on the NYSE's calendar of 2027.

use serde_json::{Value, json};

use super::items;
use crate::checks::*;
use crate::server::Server;

const PAYS: &str = "over Dates, pay in PayDates do both(at(pay, transfer(you, me)), next()) then zero";

fn after(schedule: &str, lag: impl Into<Value>) -> Value {
    json!({"after": schedule, "lag": lag.into()})
}

fn new_york() -> Value {
    with(&market(), json!({"as_of": "2027-01-04", "calendar": "NYSE"}))
}

fn paying(source: &str, tenv: Value) -> Value {
    json!({"source": source, "tenv": tenv, "market": new_york(), "cashflows": true})
}

fn flows(reply: &Value, field: &str) -> Value {
    items(&reply["cashflows"]).iter().map(|flow| flow[field].clone()).collect()
}

/// A contract with a loop over each of `names`, of which only the first pays.
fn loops(names: &[&str]) -> String {
    let idle: String = names[1..].iter().map(|name| format!(", over {name} do next() then zero")).collect();
    format!("all[over {} do both(transfer(you, me), next()) then zero{idle}]", names[0])
}

#[test]
fn a_lag_counts_open_days_after_dates_days_and_rules() {
    let server = Server::cpu();
    for (dates, lag, expected) in [
        // Good Friday, Independence Day and Christmas are passed over.
        (json!(["2027-03-22", "2027-06-29", "2027-12-22"]), 5, json!(["2027-03-30", "2027-07-07", "2027-12-30"])),
        (json!([3, 4, 10]), 2, json!(["2027-01-11", "2027-01-12", "2027-01-19"])),
        (json!({"to": "2027-03-04", "every": "1M"}), 2, json!(["2027-02-08", "2027-03-08"])),
        (json!(["2027-01-08", "2027-01-16"]), 0, json!(["2027-01-08", "2027-01-19"])),
        (json!(["2027-01-08", "2027-01-16"]), 1, json!(["2027-01-11", "2027-01-19"])),
    ] {
        let reply = server.price(&paying(PAYS, json!({"Dates": dates, "PayDates": after("Dates", lag)})));
        assert_eq!((flows(&reply, "date"), &reply["warnings"]), (expected, &json!([])));
    }
    let chain = json!({"C": after("B", 3), "B": after("A", 2), "A": ["2027-03-22"]});
    assert_eq!(flows(&server.price(&paying(&loops(&["C", "B", "A"]), chain)), "date"), json!(["2027-03-30"]));
}

#[test]
fn with_no_calendar_every_day_is_open_and_a_calendar_needs_a_date() {
    let server = Server::cpu();
    let undated = with(&request(PAYS), json!({"tenv": {"Dates": [3, 10], "PayDates": after("Dates", 5)}}));
    assert_exact(&server.price(&undated), discount(8.0) + discount(15.0));
    let refused = server.post("/price", &with(&undated, json!({"market": {"calendar": "NYSE"}})));
    assert_mentions(text(&refused.problem(422, "invalid_parameter")["detail"]), &["`PayDates`", "day 0 has no date"]);
}

#[test]
fn two_dates_may_lag_to_one_day_unless_a_loop_runs_on_them() {
    let server = Server::cpu();
    let tenv = json!({"Dates": ["2027-01-08", "2027-01-09"], "PayDates": after("Dates", 1)});
    assert_exact(&server.price(&paying(PAYS, tenv.clone())), 2.0 * discount(7.0));
    let refused = server.post("/price", &paying(&loops(&["PayDates", "Dates"]), tenv));
    let words = ["`PayDates` must rise", "2027-01-08 and 2027-01-09", "2027-01-11"];
    assert_mentions(text(&refused.problem(422, "invalid_parameter")["detail"]), &words);
}

#[test]
fn a_bad_lag_is_refused_at_its_field_in_a_request_and_in_defaults() {
    let server = Server::cpu();
    let source = format!("scale(N, {PAYS})");
    let refused = |tenv: Value, pointer: &str, words: &[&str]| {
        let tenv = with(&json!({"N": 1}), tenv);
        let priced = server.post("/price", &paying(&source, tenv.clone())).problem(422, "invalid_parameter");
        let stored = server.post("/instruments", &json!({"name": "n", "source": source, "defaults": tenv}));
        for (problem, root) in [(priced, "/tenv"), (stored.problem(422, "invalid_parameter"), "/defaults")] {
            assert_eq!(problem["pointer"], format!("{root}{pointer}"), "{problem}");
            assert_mentions(text(&problem["detail"]), words);
        }
    };
    for (lag, field, word) in [
        (after("Dates", -1), "lag", "from 0"),
        (after("Dates", 1.5), "lag", "whole number"),
        (after("Dates", "2D"), "lag", "whole number"),
        (after("Dates", 1001), "lag", "1000"),
        (json!({"after": "Dates"}), "lag", "`lag`"),
        (json!({"lag": 2}), "after", "`after`"),
        (after("Date", 2), "after", "`Dates`"),
        (after("N", 2), "after", "schedules"),
        (after("PayDates", 2), "after", "itself"),
        (json!({"after": "Dates", "lag": 2, "roll": "none"}), "roll", "`roll`"),
    ] {
        refused(json!({"Dates": [7], "PayDates": lag}), &format!("/PayDates/{field}"), &[word]);
    }
    let circle = json!({"Dates": after("PayDates", 1), "PayDates": after("Dates", 1)});
    refused(circle, "/Dates/after", &["`Dates` is after `PayDates` is after `Dates`"]);
}

#[test]
fn a_lag_stays_within_the_limits_and_counts_from_day_0() {
    let server = Server::cpu();
    let late = json!({"Dates": [36_599], "PayDates": after("Dates", 5)});
    assert_eq!(server.post("/price", &paying(PAYS, late)).json(422)["code"], "limit_exceeded");

    let names = ["A", "B", "C", "D", "E", "F", "G", "H", "I", "J"];
    let chained = |names: &[&str]| {
        let lags = names.windows(2).map(|pair| (pair[0], after(pair[1], 1)));
        paying(&loops(names), lags.chain([("J", json!([0]))]).collect())
    };
    assert_eq!(flows(&server.price(&chained(&names[1..])), "date"), json!(["2027-01-14"]));
    assert_eq!(server.post("/price", &chained(&names)).json(422)["code"], "limit_exceeded");

    let delayed = paying(&format!("translate(3, {})", loops(&["B", "A"])), json!({"A": [7], "B": after("A", 2)}));
    let refused = server.post("/price", &delayed).problem(422, "invalid_parameter");
    assert_mentions(text(&refused["detail"]), &["does not count `B` from day 0"]);
}

#[test]
fn a_lag_works_in_defaults_queries_and_book_files() {
    let server = Server::cpu();
    server.put("/markets/default", &new_york()).json(201);
    let registration = json!({"name": "n", "source": PAYS, "defaults": {"PayDates": after("Dates", 2)}});
    server.post("/instruments", &registration).json(201);
    assert_exact(&server.price(&json!({"instrument": "n", "tenv": {"Dates": [3]}})), discount(7.0));
    let query = "/price?instrument=n&tenv.Dates=3&tenv.PayDates=%7B%22after%22:%22Dates%22,%22lag%22:3%7D";
    assert_exact(&server.get(query).json(200), discount(8.0));

    let file = "id;instrument;start;Dates;PayDates\n\
                a;n;2027-01-04;2027-01-07;\"{\"\"after\"\": \"\"Dates\"\", \"\"lag\"\": 3}\"\n\
                b;n;2027-01-04;2027-01-07;\n";
    assert_eq!(server.send("PUT", "/books/b", file).json(201)["warnings"], json!([]));
    let trades = &server.get("/books/b/value").json(200)["trades"];
    assert_exact(&trades[0], discount(8.0));
    assert_exact(&trades[1], discount(7.0));
}

#[test]
fn a_lag_is_dated_only_as_its_schedule_is_and_makes_no_stub() {
    let server = Server::cpu();
    let source = "over Dates, pay in PayDates, a in Accruals do both(scale(a, at(pay, transfer(you, me))), next()) \
                  then zero";
    server.register("n", source);
    let tenv = |dates| json!({"Dates": dates, "PayDates": after("Dates", 20), "Accruals": 0.25});
    let book = |name: &str, tenv: Value| {
        let trades = json!({"trades": [{"id": "t", "instrument": "n", "tenv": tenv}]});
        server.put(&format!("/books/{name}"), &trades).json(201)
    };
    let rule = json!({"to": "2028-01-04", "every": "3M"});
    assert_eq!(book("days", tenv(json!([91, 182])))["warnings"], json!([]));
    assert_warns(&book("rule", tenv(rule.clone())), &["the rule of `Dates` has no `from`"]);
    assert_warns(&book("short", with(&tenv(json!([91, 182])), json!({"Accruals": [1]}))), &["`Accruals` has 1 items"]);
    assert_eq!(server.price(&paying(source, tenv(rule)))["warnings"], json!([]));

    // The first period begins on the rule's `from`, 31 days before day 0, and ends on 5 March.
    let tenv = json!({
        "Dates": {"from": "2026-12-04", "to": "2027-03-04", "every": "3M"}, "PayDates": after("Dates", 1),
        "Accruals": {"of": "PayDates", "day_count": "ACT/360"},
    });
    assert_exact(&server.price(&paying(source, tenv)), 91.0 / 360.0 * discount(60.0));
}
