//! One book, valued in parts on several servers, and added up by `POST /totals`.

use serde_json::{Value, json};

use super::{ALL_GREEKS, call, desk, scenarios, store, trade, valued};
use crate::checks::*;
use crate::server::{Database, Server};
use crate::term_sheets::items;

/// Shipped examples of several kinds, in long and short positions that nearly cancel, and a trade that fails.
fn mixed_book(server: &Server) -> Vec<Value> {
    let names = ["european-call", "digital", "knock-out", "phoenix", "bermudan-option", "quanto", "fx-swap"];
    let mut trades = Vec::new();
    for (at, quantity) in [1e6 / 3.0, 0.7, -1e6 / 3.0 + 0.1].into_iter().enumerate() {
        for name in names {
            let example = server.example(name);
            let desk = ["north", "south"][trades.len() % 2];
            let terms =
                json!({"instrument": name, "tenv": example["tenv"], "start": example["start"], "tags": {"desk": desk}});
            trades.push(trade(&format!("{name}-{at}"), quantity, terms));
        }
    }
    trades.push(trade("near", 1.0, with(&call(240.0), json!({"tenv": {"U": "AAPL"}}))));
    trades.push(trade("bad", 1.0, call(100.0)));
    trades
}

fn part(server: &Server, trades: &[Value], settings: &Value) -> Value {
    store(server, trades);
    valued(server, &with(settings, json!({"replicates": true})))["total"]["replicates"].clone()
}

/// Both have the same fields, and numbers that agree to 1e-12 of their size.
#[track_caller]
fn assert_same(found: &Value, expected: &Value, place: &str) {
    match (found, expected) {
        (Value::Object(some), Value::Object(others)) => {
            assert!(some.keys().eq(others.keys()), "{place}: {:?} and {:?}", some.keys(), others.keys());
            let figures = some.iter().filter(|(name, _)| *name != "replicates");
            figures.for_each(|(name, value)| assert_same(value, &others[name], &format!("{place}/{name}")));
        }
        (Value::Array(some), Value::Array(others)) => {
            assert_eq!(some.len(), others.len(), "{place}");
            some.iter().zip(others).for_each(|(one, other)| assert_same(one, other, place));
        }
        (Value::Number(_), Value::Number(_)) => {
            let gap = (number(found) - number(expected)).abs();
            assert!(gap <= 1e-12 * number(expected).abs(), "{place}: {found} is not {expected}");
        }
        _ => assert_eq!(found, expected, "{place}"),
    }
}

#[test]
fn parts_from_several_servers_add_up_to_one_server_s_total_and_each_trade_keeps_its_bits() {
    let servers = [Server::cpu(), Server::start(&Database::empty(), &[("RAYON_NUM_THREADS", "1")])];
    let trades = mixed_book(&servers[0]);
    let shifts = [
        json!({"spot": {"*": -0.1}}),
        json!({"spot": {"AAPL": 0.02}, "vol": {"*": 0.03}}),
        json!({"rate": {"*": 0.01}}),
    ];
    let settings = json!({
        "market": "demo", "paths": 2048, "greeks": ALL_GREEKS, "sensitivities": true, "scenarios": scenarios(shifts),
        "group_by": ["desk"], "cashflows": true, "replicates": true,
    });
    store(&servers[0], &trades);
    let whole = valued(&servers[0], &settings);
    assert_eq!(
        [&whole["total"]["trades"], &whole["total"]["failed"]],
        [trades.len(), 1],
        "{}",
        whole["total"]["warnings"]
    );

    let mut parts = Vec::new();
    for shard in (0..4).rev() {
        let server = &servers[shard % 2];
        store(server, &Vec::from_iter(trades.iter().skip(shard).step_by(4).cloned()));
        let reply = valued(server, &settings);
        for (own, in_whole) in items(&reply["trades"]).iter().zip(items(&whole["trades"]).iter().skip(shard).step_by(4))
        {
            assert_eq!(with(own, json!({"index": in_whole["index"]})), *in_whole);
        }
        parts.push(reply["total"]["replicates"].clone());
    }
    parts.push(part(&servers[0], &[], &settings));
    let add = |parts: &[Value]| servers[1].post("/totals", &json!({"parts": parts})).json(200);
    assert_same(&add(&parts), &whole["total"], "at once");
    let halves = [&parts[..2], &parts[2..]].map(|half| add(half)["replicates"].clone());
    assert_same(&add(&halves), &whole["total"], "in two stages");
}

#[test]
fn a_trade_and_its_hedge_on_another_server_leave_no_error() {
    let servers = [desk(), desk()];
    let long = part(&servers[0], &[trade("long", 3.0, call(100.0))], &json!({}));
    let short = part(&servers[1], &[trade("short", -3.0, call(100.0))], &json!({"market": market(), "paths": 65_000}));
    assert_exact(&servers[0].post("/totals", &json!({"parts": [long, short]})).json(200), 0.0);
}

#[test]
fn parts_of_different_settings_are_refused_by_name() {
    let server = desk();
    let trades = [trade("c", 1.0, call(100.0))];
    let settings = json!({"paths": 1024, "scenarios": scenarios([json!({"spot": {"A": 0.1}})])});
    let first = part(&server, &trades, &settings);
    let assert_refused = |other: Value, words: &str| {
        let refusal = server.post("/totals", &json!({"parts": [first, first, other]})).problem(422, "invalid_request");
        assert_eq!(refusal["pointer"], "/parts/2");
        assert_mentions(text(&refusal["detail"]), &[words]);
    };
    for (name, value) in [
        ("market", with(&market(), json!({"rate": 0.06}))),
        ("market", with(&market(), json!({"fixings": {"A": {"0": 99}}}))),
        ("now", json!(1)),
        ("shift", json!({"vol": {"A": 0.01}})),
        ("model", json!("black_scholes")),
        ("step_days", json!(2)),
        ("paths", json!(2048)),
        ("seed", json!(1)),
        ("precision", json!("f32")),
        ("missing_fixings", json!("spot")),
        ("greeks", json!(["delta"])),
        ("sensitivities", json!(true)),
        ("scenarios", scenarios([json!({"spot": {"A": 0.2}})])),
        ("quantiles", json!([0.5])),
        ("group_by", json!(["instrument"])),
        ("cashflows", json!(true)),
    ] {
        assert_refused(part(&server, &trades, &with(&settings, json!({name: value}))), &format!("in `{name}`"));
    }
    assert!(server.put("/markets/default/fixings/A", &json!({"2027-01-05": 99})).status < 300);
    assert_refused(part(&server, &trades, &settings), "in the market's histories");

    for damage in
        [json!({"whole": {"pnls": []}}), json!({"whole": {"price": "AAAA"}}), json!({"basis": {"quantiles": [2]}})]
    {
        assert_refused(with(&first, damage), "is not the `replicates` of a total");
    }
    assert_refused(valued(&server, &settings)["total"].clone(), "is not the `replicates` of a total");
    assert_eq!(server.post("/totals", &json!({"parts": []})).problem(422, "invalid_request")["pointer"], "/parts");
}

#[test]
fn fixings_by_day_are_warned_of_where_only_the_parts_together_differ_in_start() {
    let server = desk();
    let settings = json!({"now": 0, "market": with(&market(), json!({"fixings": {"A": {"0": 99}}}))});
    let from = |start: &str| part(&server, &[trade("c", 1.0, with(&call(100.0), json!({"start": start})))], &settings);
    let total = |starts: [&str; 2]| server.post("/totals", &json!({"parts": starts.map(from)})).json(200);
    assert_eq!(total(["2027-01-04", "2027-01-04"])["warnings"], json!([]));
    assert_warns(&total(["2027-01-04", "2027-01-05"]), &["keyed by contract day", "differ in `start`"]);
}
