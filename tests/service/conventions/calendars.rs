//! A calendar for each underlying, and fixings that a calendar passes over.

use serde_json::{Value, json};

use super::*;
use crate::formulas;
use crate::server::Server;

/// 15 February 2027 closes New York, and not London. The contract reads that day.
fn presidents_day(own_calendar: Value, fixing: f64) -> Value {
    let fixings = json!({"2027-02-12": 101, "2027-02-15": fixing});
    let market = json!({"calendar": "NYSE", "as_of": "2027-02-16", "fixings": {"A": fixings, "B": {"2027-02-12": 51, "2027-02-15": 52}},
        "underlyings": {"A": {"calendar": own_calendar}}});
    with(&dated(&pays(4, "obs(A, -1)"), market), json!({"start": "2027-02-12"}))
}

#[test]
fn an_underlying_is_read_on_its_own_open_days() {
    let server = Server::cpu();
    let own = server.price(&presidents_day(json!("London"), 110.0));
    assert_exact(&own, 110.0);
    assert_quiet(&own);

    // Good Friday is day 25, and London is also closed on the Monday after it.
    let call = |calendar: &str| {
        let market = json!({"calendar": "weekdays", "underlyings": {"A": {"calendar": calendar}}});
        server.price(&dated(&pays(28, "max(obs(A, 0) - 100, 0)"), market))
    };
    assert_estimates(&call("NYSE"), formulas::call(100.0, 100.0, RATE, 0.2, 24.0));
    assert_estimates(&call("London"), formulas::call(100.0, 100.0, RATE, 0.2, 20.0) * discount(4.0));
}

#[test]
fn a_currency_has_its_own_open_days_and_schedules_roll_on_the_markets() {
    let server = Server::cpu();
    let euro = json!({"spot": 1.1, "rate": 0.01, "calendar": "TARGET"});
    let source = "over Dates do both(transfer(you, me, EUR), next()) then zero";
    let request = dated(source, json!({"calendar": "NYSE", "currencies": {"EUR": euro}}));
    let rule = json!({"from": "2027-03-22", "to": "2027-03-29", "every": "1W"});
    let reply = server.price(&with(&request, json!({"tenv": {"Dates": rule}, "cashflows": true})));
    assert_eq!(reply["cashflows"][0]["date"], "2027-03-29");
    assert_exact(&reply, 1.1 * (0.04 * 20.0 / 365.0_f64).exp() * discount(24.0));
}

#[test]
fn a_fixing_that_a_calendar_passes_over_is_named() {
    let server = Server::cpu();
    let passed_over = presidents_day(Value::Null, 110.0);
    let reply = server.price(&passed_over);
    assert_exact(&reply, 101.0);
    assert_warns_once(&reply, &["`A`", "2027-02-15", "110", "`calendar`"]);
    assert_quiet(&server.price(&presidents_day(Value::Null, 101.0)));
    assert_quiet(&server.price(&with(&passed_over, json!({"source": pays(4, "obs(A, -4)")}))));

    let both = with(&passed_over, json!({"source": pays(4, "obs(A, -1) + obs(B, -1)")}));
    assert_warns_once(&server.price(&both), &["`A`", "`B`"]);
    let paid = with(&passed_over, json!({"source": pays(3, "obs(A, 0)")}));
    assert_warns_once(&server.post("/advance", &paid).json(200), &["2027-02-15"]);
}

#[test]
fn an_upload_names_a_price_that_moves_on_a_holiday() {
    let server = Server::cpu();
    server.put("/markets/m", &with(&market(), json!({"calendar": "NYSE"}))).json(201);
    let upload = |label: &str, rows: &str| {
        let reply = server.send("PUT", &format!("/markets/m/fixings/{label}"), format!("Date,Close\n{rows}"));
        serde_json::from_str::<Value>(&reply.text).unwrap()
    };
    assert_warns_once(&upload("A", "2027-02-12,101\n2027-02-15,103\n2027-02-16,102\n"), &["2027-02-15", "`calendar`"]);
    assert_quiet(&upload("B", "2027-02-12,51\n2027-02-15,51\n2027-02-16,52\n"));
}

#[test]
fn a_missing_fixing_names_its_likely_cause() {
    let server = Server::cpu();
    let reading = |day: i32, market: Value| dated(&pays(30, &format!("obs(A, {})", day - 30)), market);
    for (request, words) in [
        (reading(-1, json!({})), ["2027-02-28", "weekend", "`calendar`"]),
        (reading(-1, json!({"calendar": "NYSE"})), ["2027-02-26", "2027-02-28", "closed"]),
        (reading(2, json!({"fixings": {"A": {"2027-03-02": 99}}})), ["2027-03-03", "holiday", "`calendar`"]),
        (with(&reading(8, json!({})), json!({"now": "2027-03-12"})), ["`now`", "2027-03-12", "2027-03-05"]),
        (with(&request(&pays(30, "obs(A, -25)")), json!({"now": 10})), ["day 5", "`now`", "day 10"]),
    ] {
        assert_mentions(text(&server.post("/price", &request).problem(422, "missing_fixing")["detail"]), &words);
    }
}

#[test]
fn calendars_and_splits_need_day_0_to_have_a_date() {
    let server = Server::cpu();
    for (field, value) in [("calendar", json!("NYSE")), ("splits", json!([["2027-03-03", 4]]))] {
        let undated = with(&request(&pays(30, "obs(A, 0)")), json!({"market": {"underlyings": {"A": {field: value}}}}));
        let problem = server.post("/price", &undated).problem(422, "invalid_market");
        assert_eq!(problem["pointer"], format!("/market/underlyings/A/{field}"));
        assert_mentions(text(&problem["detail"]), &["`start`"]);
    }
}
