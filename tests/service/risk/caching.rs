//! Work that is not done twice: `ETag` and 304, and identical requests in flight.

use std::collections::HashSet;

use serde_json::json;

use super::{call, desk, knock_out, prices_computed, timeless, trade};
use crate::checks::*;
use crate::server::{Reply, Server, race};

const PRICE: &str = "/price?instrument=note&start=2027-01-04";
const BOOK_VALUE: &str = "/books/b/value?seed=0";

fn get_unless(server: &Server, path: &str, tag: &str) -> Reply {
    server.send_with("GET", path, &[("if-none-match", tag)], "")
}

/// A server on which [`PRICE`] and [`BOOK_VALUE`] are today's spot plus a fixing: 190.
fn with_a_note() -> Server {
    let server = desk();
    server.put("/markets/default", &with(&market(), json!({"as_of": "2027-01-14"}))).json(200);
    server.put("/markets/default/fixings/A", &json!({"2027-01-04": 90})).json(200);
    server.register("note", &pays(10, "obs(A, 0) + obs(A, -10)"));
    book_notes(&server, 1.0);
    server
}

fn book_notes(server: &Server, quantity: f64) {
    let trades = [trade("a", quantity, json!({"instrument": "note", "start": "2027-01-04"}))];
    assert!(server.put("/books/b", &json!({"trades": trades})).status < 300);
}

#[test]
fn a_reply_that_the_client_has_is_not_worked_out_again() {
    let server = with_a_note();
    for path in [PRICE, BOOK_VALUE, "/books/b"] {
        let first = server.get(path);
        let computed = prices_computed(&server);
        let tag = first.header("etag");
        server.put("/markets/other", &market());
        for held in [tag, &format!("\"other\", {tag}")] {
            let again = get_unless(&server, path, held);
            assert_eq!((again.status, again.text.as_str(), again.header("etag")), (304, "", tag), "{path}");
        }
        assert_eq!(prices_computed(&server), computed);
        assert_eq!(first.header("cache-control"), "no-cache");
        get_unless(&server, path, "\"other\"").json(200);
    }
}

#[test]
fn another_query_or_another_format_has_another_tag() {
    let server = with_a_note();
    for path in [PRICE, BOOK_VALUE] {
        let others = ["", "&greeks=delta", "&shift.spot.A=0.1", "&format=csv"];
        let tags = others.map(|more| server.get(&format!("{path}{more}")).header("etag").to_owned());
        assert_eq!(HashSet::from(tags.clone()).len(), tags.len(), "{tags:?}");
        let as_csv = server.send_with("GET", path, &[("accept", "text/csv"), ("if-none-match", &tags[0])], "");
        assert_eq!((as_csv.status, as_csv.header("vary")), (200, "accept"));
    }
}

#[test]
fn a_tag_lapses_with_every_write_that_changes_the_answer() {
    let server = with_a_note();
    let mut tags = [PRICE, BOOK_VALUE].map(|path| server.get(path).header("etag").to_owned());
    // The new price and the new total, or nothing where the client's still holds.
    let mut revalidate = || {
        [(0, PRICE, "/price"), (1, BOOK_VALUE, "/total/price")].map(|(at, path, place)| {
            let reply = get_unless(&server, path, &tags[at]);
            tags[at] = reply.header("etag").to_owned();
            (reply.status != 304).then(|| number(reply.json(200).pointer(place).unwrap()))
        })
    };
    let moved = json!({"as_of": "2027-01-14", "underlyings": {"A": {"spot": 110}}});
    server.put("/markets/default", &with(&market(), moved)).json(200);
    assert_eq!(revalidate(), [Some(200.0); 2]);
    server.put("/markets/default/fixings/A", &json!({"2027-01-04": 95})).json(200);
    assert_eq!(revalidate(), [Some(205.0); 2]);
    book_notes(&server, 2.0);
    assert_eq!(revalidate(), [None, Some(410.0)]);
    server.register("note", &pays(10, "7"));
    assert_eq!(revalidate(), [Some(7.0), None]);
    server.delete("/markets/default").json(204);
    get_unless(&server, PRICE, &tags[0]).problem(404, "not_found");
}

/// Enough paths that eight requests, sent at once, all arrive while the first is running.
const SLOW: u32 = 1 << 21;

#[test]
fn identical_prices_in_flight_are_computed_once_and_nothing_is_kept() {
    let server = desk();
    let request = |at: usize| with(&knock_out(100.0, 90.0), json!({"paths": SLOW, "seed": at % 2}));
    let replies = race(8, |at| timeless(&server.price(&request(at))));
    assert_eq!(prices_computed(&server), 2);
    assert!(replies.chunks(2).all(|pair| pair == &replies[..2] && pair[0] != pair[1]), "{replies:?}");
    assert_eq!(timeless(&server.price(&request(0))), replies[0]);
    assert_eq!(prices_computed(&server), 3);
}

#[test]
fn identical_valuations_in_flight_are_computed_once() {
    let server = desk();
    let trades = [trade("a", 1.0, knock_out(100.0, 90.0)), trade("b", 1.0, call(100.0))];
    server.put("/books/b", &json!({"trades": trades})).json(201);
    let values = race(8, |_| server.get(&format!("/books/b/value?paths={}", 2 * SLOW)).json(200));
    assert_eq!(prices_computed(&server), 2);
    assert!(values.iter().all(|value| *value == values[0] && value["total"]["complete"] == true), "{values:?}");
}
