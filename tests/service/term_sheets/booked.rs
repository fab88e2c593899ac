//! The traps of booked trades: no `start`, and fixings that are keyed by contract day.

use serde_json::{Value, json};

use super::items;
use crate::checks::*;
use crate::server::Server;

const EXPIRY: &str = "2027-06-04";

fn trade(instrument: &str, more: Value) -> Value {
    let call = json!({"U": "A", "T": EXPIRY, "K": 100});
    json!({"id": instrument, "instrument": instrument, "tenv": with(&call, more)})
}

fn barrier(instrument: &str) -> Value {
    trade(instrument, json!({"Call": true, "Barrier": 95, "Up": false, "Rebate": 0}))
}

fn average(dates: Value) -> Value {
    trade("asian-average-price", json!({"Call": true, "Dates": dates}))
}

fn bond(dates: Value, accruals: Value) -> Value {
    let tenv = json!({"Dates": dates, "Accruals": accruals, "Rate": 0.04, "Notional": 100});
    json!({"id": "bond", "instrument": "coupon-bond", "tenv": tenv})
}

/// Stores [`market`] as of 5 March 2027, with `more`, and `trades`. Returns the reply to the booking.
fn book(server: &Server, more: Value, trades: &[Value]) -> Value {
    let market = with(&with(&market(), json!({"as_of": "2027-03-05"})), more);
    assert!(server.put("/markets/default", &market).status < 300);
    let stored = server.put("/books/b", &json!({"trades": trades}));
    stored.json(stored.status.min(201))
}

fn valued_trades(server: &Server) -> Vec<Value> {
    let value = server.get("/books/b/value?paths=1024").json(200);
    assert_eq!(value["total"]["complete"], true, "{value}");
    items(&value["trades"]).to_vec()
}

#[test]
fn a_dated_trade_that_depends_on_when_it_began_needs_a_start() {
    let server = Server::cpu();
    let observes = "observes from day 0";
    for (trade, fault) in [
        (barrier("knock-in"), observes),
        (barrier("knock-out"), observes),
        (average(json!([30, 60])), observes),
        (trade("forward-start", json!({"Call": true, "K": 1, "StrikeDate": 0})), observes),
        (average(json!({"to": EXPIRY, "every": "1W"})), "`Dates` has no `from`"),
        (bond(json!([EXPIRY]), json!({"of": "Dates", "day_count": "ACT/360"})), "first period of `Accruals`"),
    ] {
        let words = ["no `start`", fault];
        assert_warns(&book(&server, json!({}), std::slice::from_ref(&trade)), &words);
        assert_warns(&valued_trades(&server)[0], &words);

        let started = with(&trade, json!({"start": "2027-03-05"}));
        assert_eq!(book(&server, json!({}), &[started])["warnings"], json!([]));
        assert_eq!(valued_trades(&server)[0]["warnings"], json!([]));
        // A quote for a new trade rightly begins today.
        let quote = json!({"instrument": trade["instrument"], "tenv": trade["tenv"], "paths": 1024});
        assert_eq!(server.price(&quote)["warnings"], json!([]));
    }
    let several = book(&server, json!({}), &[barrier("knock-in"), barrier("knock-out")]);
    assert_eq!(items(&several["warnings"]).len(), 1);
    assert_warns(&several, &["trade `knock-in` and 1 more", "`T`"]);
}

#[test]
fn a_trade_whose_dates_say_it_all_needs_no_start() {
    let server = Server::cpu();
    let window = json!({"tenv": {"WindowStart": "2027-04-01", "WindowEnd": "2027-05-03"}});
    for trade in [
        trade("european-call", json!({})),
        trade("forward-start", json!({"Call": true, "K": 1, "StrikeDate": "2027-04-01"})),
        average(json!(["2027-04-01", "2027-05-03"])),
        average(json!({"from": "2027-04-02", "to": EXPIRY, "every": "1W"})),
        with(&barrier("window-knock-out"), window),
        with(&barrier("knock-in"), json!({"tenv": {"T": 90}})),
        bond(json!([EXPIRY, "2027-12-04"]), json!(0.5)),
    ] {
        assert_eq!(book(&server, json!({}), std::slice::from_ref(&trade))["warnings"], json!([]), "{trade}");
        assert_eq!(valued_trades(&server)[0]["warnings"], json!([]), "{trade}");
    }
}

#[test]
fn fixings_by_day_are_warned_of_where_trades_of_different_starts_read_them() {
    let server = Server::cpu();
    let from = |start: &str, trade: Value| with(&trade, json!({"start": start}));
    let warned = |market: Value, trades: &[Value]| -> Vec<bool> {
        book(&server, market, trades);
        let is_warned = |trade: &Value| {
            let has_warnings = !items(&trade["warnings"]).is_empty();
            if has_warnings {
                assert_warns(trade, &["`fixings` of `A`", "`start`", "by date"]);
            }
            has_warnings
        };
        valued_trades(&server).iter().map(is_warned).collect()
    };
    let by_day = json!({"fixings": {"A": [100, 99, 101, 100]}});
    let trades = |other_start: &str| {
        [
            from("2027-03-02", barrier("knock-in")),
            from(other_start, barrier("knock-out")),
            from("2027-03-02", trade("european-call", json!({}))),
            from("2027-03-02", average(json!([30, 60]))),
        ]
    };
    assert_eq!(warned(by_day.clone(), &trades("2027-03-04")), [true, true, false, false]);
    assert_eq!(warned(by_day.clone(), &trades("2027-03-02")), [false; 4]);

    let by_date = json!({"fixings": {"A": {"2027-03-02": 100, "2027-03-03": 99, "2027-03-04": 101}, "B": [50]}});
    assert_eq!(warned(by_date, &trades("2027-03-04")), [false; 4]);
    // Without a spot, even a plain call starts from a fixing.
    let no_spot = with(&by_day, json!({"underlyings": {"A": {"spot": null}}}));
    assert_eq!(warned(no_spot, &trades("2027-03-04")), [true; 4]);
}
