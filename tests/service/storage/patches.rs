//! Changing part of a market, copying one, and telling which a price was made in.

use serde_json::{Value, json};

use super::{book_of, market_at, start};
use crate::checks::{assert_exact, assert_mentions, pays, text, with};
use crate::database::{Database, on_both_stores};
use crate::server::{Server, race};

on_both_stores![
    a_patch_changes_what_it_names_and_keeps_the_rest_as_written,
    patches_that_race_on_two_replicas_all_count,
    a_copy_keeps_a_close_with_its_histories,
];

fn spot(value: impl Into<Value>) -> Value {
    json!({"underlyings": {"A": {"spot": value.into()}}})
}

fn priced(server: &Server, market: &str, amount: &str) -> Value {
    server.price(&json!({"source": pays(0, amount), "market": market}))
}

fn a_patch_changes_what_it_names_and_keeps_the_rest_as_written(database: Database) {
    let server = start(&database);
    let market = with(&market_at(100), json!({"rate": [["1Y", "5%"]], "correlations": [["A", "B", 0.5]]}));
    let first = server.put("/markets/m", &market);
    let patched = server.patch("/markets/m", &spot(110));
    assert_eq!(patched.json(200), with(&market, spot(110)));
    assert_ne!(patched.header("etag"), first.header("etag"));
    let read = server.get("/markets/m");
    assert_eq!((&read.text, read.header("etag")), (&patched.text, patched.header("etag")));
    assert_eq!(server.put("/markets/whole", &with(&market, spot(110))).header("etag"), patched.header("etag"));
    assert_exact(&priced(&server, "m", "obs(A, 0)"), 110.0);

    let patch = json!({"rate": [[30, 0.01]], "correlations": null, "underlyings": {"B": null, "C": {"spot": 7}}});
    let underlyings = json!({"A": {"spot": 110, "vol": 0.2}, "C": {"spot": 7}});
    let expected = json!({"currency": "USD", "as_of": "2027-01-08", "rate": [[30, 0.01]], "underlyings": underlyings});
    assert_eq!(server.patch("/markets/m", &patch).json(200), expected);
}

#[test]
fn a_patch_is_refused_as_the_whole_market_would_be_and_changes_nothing() {
    let server = Server::cpu();
    let market = with(&market_at(100), json!({"correlations": [["A", "B", 0.5]]}));
    let tag = server.put("/markets/m", &market).header("etag").to_owned();
    for patch in [spot(-1), json!({"underlyings": {"A": {"spto": 1}}}), json!({"correlations": [["A", "Z", 0.1]]})] {
        let problem = server.patch("/markets/m", &patch).problem(422, "invalid_market");
        assert_eq!(problem, server.put("/markets/m", &with(&market, patch)).json(422));
    }
    for patch in [json!({"rate": null}), json!({"underlyings": {"B": null}}), json!(null)] {
        server.patch("/markets/m", &patch).problem(422, "invalid_market");
    }
    let operations = json!([{"op": "replace", "path": "/rate", "value": 0.01}]);
    assert_mentions(text(&server.patch("/markets/m", &operations).json(422)["detail"]), &["an object", "spot"]);
    server.send("PATCH", "/markets/m", "{").problem(400, "invalid_json");
    assert_mentions(text(&server.patch("/markets/n", &spot(1)).problem(404, "not_found")["detail"]), &["`n`"]);

    let if_match = |tag: &str| server.send_with("PATCH", "/markets/m", &[("if-match", tag)], spot(101).to_string());
    if_match("\"other\"").problem(412, "precondition_failed");
    assert_eq!(server.get("/markets/m").header("etag"), tag);
    if_match(&tag).json(200);
    if_match(&tag).problem(412, "precondition_failed");
}

#[test]
fn patches_cannot_grow_a_market_beyond_the_largest_body() {
    let server = Server::cpu();
    server.put("/markets/m", &market_at(100)).json(201);
    let long = |letter: &str| json!({"fixings": {letter.repeat(9 << 20): []}});
    assert_eq!(server.patch("/markets/m", &long("x")).status, 200);
    server.patch("/markets/m", &long("y")).problem(422, "limit_exceeded");
}

#[test]
fn a_patched_fixing_corrects_the_history() {
    let server = Server::cpu();
    server.put("/markets/m", &market_at(100)).json(201);
    server.send("PUT", "/markets/m/fixings/A", "Date,Low,Close\n2027-01-06,90,91\n2027-01-07,92,93\n").json(200);
    server.patch("/markets/m", &json!({"fixings": {"A": {"2027-01-07": 95}}})).json(200);
    assert_exact(&priced(&server, "m", "obs(A, -1) + obs(A, -2)"), 95.0 + 91.0);
    assert_eq!(server.get("/markets/m/fixings/A.low").json(200), json!({"2027-01-06": 90.0}));
}

#[test]
fn a_restated_close_loses_the_low_and_the_high_that_the_patch_does_not_give() {
    let server = Server::cpu();
    let fixings = json!({
        "A": {"2027-01-05": 90, "2027-01-06": 91, "2027-01-07": 92},
        "A.low": {"2027-01-04": 78, "2027-01-05": 80, "2027-01-06": 81, "2027-01-07": 82},
        "B": [50, 51], "B.low": [48, 49], "B.high": {"0": 52, "1": 53},
    });
    server.put("/markets/m", &with(&market_at(100), json!({"fixings": fixings}))).json(201);
    server.put("/markets/m/fixings/A.high", &json!({"2027-01-05": 95, "2027-01-06": 96})).json(200);
    server.put("/markets/m/fixings/A", &json!({"2027-01-04": 89})).json(200);
    let closes = json!({"2027-01-04": 99, "2027-01-05": 90, "2027-01-06": 101, "2027-01-07": 102});
    let patch = json!({"fixings": {"A": closes, "A.low": {"2027-01-07": 100}, "B": [60, 51]}});
    let expected = json!({
        "A": closes, "A.low": {"2027-01-05": 80, "2027-01-07": 100},
        "B": [60, 51], "B.low": [null, 49], "B.high": {"1": 53},
    });
    assert_eq!(server.patch("/markets/m", &patch).json(200)["fixings"], expected);
    assert_eq!(server.get("/markets/m/fixings/A.high").json(200), json!({"2027-01-05": 95.0}));
}

fn patches_that_race_on_two_replicas_all_count(database: Database) {
    const WRITERS: usize = 24;
    let replicas = [start(&database), start(&database)];
    replicas[0].put("/markets/m", &market_at(100)).json(201);
    race(WRITERS, |at| {
        let patch = json!({"underlyings": {format!("U{at}"): {"spot": at + 1}}});
        replicas[at % 2].patch("/markets/m", &patch).json(200)
    });
    let sum = Vec::from_iter((0..WRITERS).map(|at| format!("obs(U{at}, 0)"))).join(" + ");
    for replica in &replicas {
        assert_exact(&priced(replica, "m", &sum), (WRITERS * (WRITERS + 1) / 2) as f64);
    }
}

fn a_copy_keeps_a_close_with_its_histories(database: Database) {
    let server = start(&database);
    let copy = |name: &str, other: &str| server.send("PUT", &format!("/markets/{name}?copy={other}"), "");
    let live = server.put("/markets/live", &market_at(100));
    server.put("/markets/live/fixings/A", &json!({"2027-01-07": 90})).json(200);
    let close = copy("close", "live");
    assert_eq!((close.json(201), close.header("etag")), (market_at(100), live.header("etag")));

    server.patch("/markets/live", &spot(200)).json(200);
    server.put("/markets/live/fixings/A", &json!({"2027-01-07": 91})).json(200);
    assert_exact(&priced(&server, "close", "obs(A, 0) + obs(A, -1)"), 190.0);

    // A copy replaces the histories, where a body keeps them.
    server.put("/markets/close/fixings/B", &json!({"2027-01-07": 50})).json(200);
    let only_new = [("if-none-match", "*")];
    server.send_with("PUT", "/markets/close?copy=live", &only_new, "").problem(412, "precondition_failed");
    copy("close", "absent").problem(404, "not_found");
    server.put("/markets/close?copy=live", &market_at(1)).problem(422, "invalid_request");
    copy("close", "close").json(200);
    assert_exact(&priced(&server, "close", "obs(A, -1) + obs(B, -1)"), 140.0);
    copy("close", "live").json(200);
    server.delete("/markets/live").json(204);
    assert_exact(&priced(&server, "close", "obs(A, 0) + obs(A, -1)"), 291.0);
    server.get("/markets/close/fixings/B").problem(404, "not_found");
    copy("close", "live").problem(404, "not_found");
}

#[test]
fn a_price_and_a_total_name_the_market_that_they_were_made_in() {
    let server = Server::cpu();
    server.register("share", &pays(0, "obs(A, 0)"));
    server.put("/books/b", &book_of("share", 1)).json(201);
    server.put("/markets/m", &market_at(100)).json(201);
    for level in [101, 102] {
        let tag = json!(server.patch("/markets/m", &spot(level)).header("etag"));
        let batch = server.post("/prices", &json!({"requests": [{"instrument": "share", "market": "m"}]})).json(200);
        let total = server.get("/books/b/value?market=m").json(200)["total"].take();
        for reply in [&priced(&server, "m", "obs(A, 0)"), &batch["results"][0], &total] {
            assert_eq!(reply["market_etag"], tag, "{reply}");
        }
    }
    let inline = server.price(&json!({"instrument": "share", "market": market_at(100)}));
    assert!(inline.get("market_etag").is_none());
}
