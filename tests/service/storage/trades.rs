//! One trade of a book, written and read without the others.

use serde_json::{Value, json};

use super::{market_at, start};
use crate::checks::{assert_exact, assert_mentions, assert_warns, pays, text, with};
use crate::database::{Database, on_both_stores};
use crate::server::{Server, race};

on_both_stores![
    a_trade_is_added_last_replaced_in_place_and_deleted,
    any_text_can_be_an_id,
    trades_that_race_on_two_replicas_all_count,
    a_full_book_takes_no_more_trades,
];

fn trade(id: &str, quantity: f64) -> Value {
    json!({"id": id, "instrument": "share@1", "tenv": {}, "quantity": quantity})
}

/// A server with the book `b`, which has one share under each of `ids`.
fn desk(database: &Database, ids: &[&str]) -> Server {
    let server = start(database);
    server.register("share", &pays(0, "obs(A, 0)"));
    server.put("/markets/default", &market_at(100)).json(201);
    server.put("/books/b", &json!({"trades": Vec::from_iter(ids.iter().map(|id| trade(id, 1.0)))})).json(201);
    server
}

fn a_trade_is_added_last_replaced_in_place_and_deleted(database: Database) {
    let server = desk(&database, &["z", "m", "k"]);
    server.put("/books/other", &json!({"trades": [trade("m", 9.0)]})).json(201);
    let mut tags = vec![server.get("/books/b").header("etag").to_owned()];
    let mut assert_holds = |trades: &[(&str, f64)]| {
        let book = server.get("/books/b");
        let expected = Vec::from_iter(trades.iter().map(|(id, quantity)| trade(id, *quantity)));
        assert_eq!(book.json(200), json!({"trades": expected}));
        assert!(!tags.iter().any(|tag| tag == book.header("etag")));
        tags.push(book.header("etag").to_owned());
        let shares: f64 = trades.iter().map(|(_, quantity)| quantity).sum();
        assert_exact(&server.get("/books/b/value").json(200)["total"], 100.0 * shares);
    };
    let added = server.put("/books/b/trades/a", &json!({"instrument": "share", "quantity": 2}));
    assert_eq!(added.json(201), json!({"name": "b", "trades": 4, "warnings": []}));
    assert_holds(&[("z", 1.0), ("m", 1.0), ("k", 1.0), ("a", 2.0)]);
    let read = server.get("/books/b/trades/a");
    assert_eq!((read.json(200), read.header("etag")), (trade("a", 2.0), added.header("etag")));

    assert_eq!(server.put("/books/b/trades/m", &trade("m", -5.0)).json(200)["trades"], 4);
    assert_holds(&[("z", 1.0), ("m", -5.0), ("k", 1.0), ("a", 2.0)]);
    server.delete("/books/b/trades/z").json(204);
    assert_holds(&[("m", -5.0), ("k", 1.0), ("a", 2.0)]);
    server.put("/books/b/trades/z", &trade("z", 1.0)).json(201);
    assert_holds(&[("m", -5.0), ("k", 1.0), ("a", 2.0), ("z", 1.0)]);
    server.put("/books/b/trades/z", &trade("z", 1.0)).json(200);
    assert_eq!(server.get("/books/b").header("etag"), tags.last().unwrap());

    assert_eq!(server.get("/books/other/trades/m").json(200), trade("m", 9.0));
    server.delete("/books/other/trades/m").json(204);
    assert_eq!(server.get("/books/other").json(200), json!({"trades": []}));
    server.put("/books/b", &json!({"trades": [trade("new", 1.0)]})).json(200);
    server.get("/books/b/trades/m").problem(404, "not_found");
    server.delete("/books/b").json(204);
    assert_eq!(database.rows("trades"), 0);
}

#[test]
fn a_trade_is_checked_as_in_a_whole_book() {
    let server = desk(&Database::empty(), &["7"]);
    let before = server.get("/books/b");
    for (change, status, pointer) in [
        (json!({"id": "8"}), 422, "/id"),
        (json!({"instrument": "absent"}), 404, "/instrument"),
        (json!({"instrument": "european-call"}), 422, "/tenv"),
        (json!({"quantty": 2}), 422, "/quantty"),
    ] {
        assert_eq!(server.put("/books/b/trades/7", &with(&trade("7", 2.0), change)).json(status)["pointer"], pointer);
    }
    server.put("/books/b/trades/7", &json!([])).problem(422, "invalid_request");
    for reply in [server.put("/books/c/trades/7", &trade("7", 1.0)), server.get("/books/c/trades/7")] {
        assert_mentions(text(&reply.problem(404, "not_found")["detail"]), &["no book `c`"]);
    }
    for reply in [server.get("/books/b/trades/8"), server.delete("/books/b/trades/8")] {
        assert_mentions(text(&reply.problem(404, "not_found")["detail"]), &["no trade `8`"]);
    }
    assert_eq!(server.get("/books/b").header("etag"), before.header("etag"));
    let stranger = json!({"id": 7, "instrument": "share", "holder": "them"});
    assert_warns(&server.put("/books/b/trades/7", &stranger).json(200), &["`7`", "`them`"]);
}

#[test]
fn conditions_are_on_the_trade_and_a_stale_book_cannot_undo_it() {
    let server = desk(&Database::empty(), &["a"]);
    let book = server.get("/books/b");
    let tag = server.get("/books/b/trades/a").header("etag").to_owned();
    let put = |id: &str, condition| {
        server.send_with("PUT", &format!("/books/b/trades/{id}"), &[condition], trade(id, 3.0).to_string()).status
    };
    assert_eq!([put("a", ("if-none-match", "*")), put("c", ("if-match", "*"))], [412, 412]);
    assert_eq!(put("c", ("if-none-match", "*")), 201);
    assert_eq!(server.send_with("GET", "/books/b/trades/a", &[("if-none-match", &tag)], "").status, 304);
    assert_eq!([put("a", ("if-match", &tag)), put("a", ("if-match", &tag))], [200, 412]);
    assert_eq!(server.send_with("DELETE", "/books/b/trades/a", &[("if-match", &tag)], "").status, 412);
    assert_eq!(server.send_with("PUT", "/books/b", &[("if-match", book.header("etag"))], &book.text).status, 412);
}

fn any_text_can_be_an_id(database: Database) {
    // Random, so that PostgreSQL cannot compress it into an entry of an index.
    let long: String = std::iter::repeat_with(fastrand::alphanumeric).take(6_000).collect();
    let ids = ["a\0b", "a\u{1}b", "x/y?z#", "'; DROP TABLE trades; --", "\"円\\", &(long.clone() + "1"), &(long + "2")];
    let server = desk(&database, &ids);
    for id in ids {
        let path = format!("/books/b/trades/{}", String::from_iter(id.bytes().map(|byte| format!("%{byte:02x}"))));
        assert_eq!(server.get(&path).json(200), trade(id, 1.0));
        server.put(&path, &trade(id, 2.0)).json(200);
    }
    assert_eq!(server.get("/books/b").json(200), json!({"trades": ids.map(|id| trade(id, 2.0))}));
}

fn trades_that_race_on_two_replicas_all_count(database: Database) {
    let replicas = [desk(&database, &[]), start(&database)];
    let statuses = race(24, |at| {
        let id = (at / 2).to_string();
        replicas[at % 2].put(&format!("/books/b/trades/{id}"), &trade(&id, 1.0)).status
    });
    assert!(statuses.chunks(2).all(|pair| pair == [200, 201] || pair == [201, 200]), "{statuses:?}");
    for replica in &replicas {
        assert_exact(&replica.get("/books/b/value").json(200)["total"], 1200.0);
    }
}

fn a_full_book_takes_no_more_trades(database: Database) {
    let ids = Vec::from_iter((1..100_000).map(|id| id.to_string()));
    let server = desk(&database, &Vec::from_iter(ids.iter().map(String::as_str)));
    let put = |id: &str, quantity| server.put(&format!("/books/b/trades/{id}"), &trade(id, quantity));
    assert_eq!(put("last", 1.0).json(201)["trades"], 100_000);
    assert_mentions(text(&put("over", 1.0).problem(422, "limit_exceeded")["detail"]), &["100000"]);
    put("last", 20.0).json(200);
    server.delete("/books/b/trades/5").json(204);
    assert_eq!(put("over", 1.0).json(201)["trades"], 100_000);
}

#[test]
fn a_book_cannot_grow_without_end_in_bytes() {
    let server = desk(&Database::empty(), &[]);
    let large = json!({"instrument": "share", "holder": "x".repeat(15 << 20)});
    let statuses = ["1", "2", "3", "4", "5"].map(|id| server.put(&format!("/books/b/trades/{id}"), &large).status);
    assert_eq!(statuses, [201, 201, 201, 201, 422]);
    server.delete("/books/b/trades/1").json(204);
    assert_eq!(server.put("/books/b/trades/5", &large).status, 201);
}
