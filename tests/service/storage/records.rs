//! Each kind of stored thing, from its first write to its deletion.

use serde_json::{Value, json};

use super::{book_of, market_at, sample, start};
use crate::checks::*;
use crate::database::{Database, on_both_stores};

on_both_stores![
    a_market_is_stored_replaced_and_deleted_with_its_histories,
    an_instrument_has_versions_that_outlast_it_in_a_book,
    pages_are_in_the_order_of_bytes,
    a_restart_leaves_what_a_user_stored_replaced_or_deleted,
];

fn a_market_is_stored_replaced_and_deleted_with_its_histories(database: Database) {
    let server = start(&database);
    let spot = json!({"source": pays(0, "obs(A, 0)")});
    let history = "/markets/default/fixings/A";
    let fixing = json!({"source": pays(0, "obs(A, -3)")});
    server.put("/markets/default", &market_at(1)).json(201);
    assert_exact(&server.price(&spot), 1.0);
    server.put(history, &json!({"2027-01-04": 91, "2027-01-05": 92})).json(200);
    server.put(history, &json!({"2027-01-05": 93})).json(200);

    server.put("/markets/default", &market_at(2)).json(200);
    server.put("/markets/default", &with(&market_at(3), json!({"rate": 5}))).problem(422, "invalid_market");
    assert_exact(&server.price(&spot), 2.0);
    assert_exact(&server.price(&fixing), 93.0);
    assert_eq!(server.get("/markets/default").json(200), market_at(2));
    assert_eq!(server.get(history).json(200), json!({"2027-01-04": 91.0, "2027-01-05": 93.0}));
    assert_eq!(
        server.get("/markets").json(200)["markets"],
        json!([{"name": "default"}, {"name": "demo"}, {"name": "demo-smile"}])
    );

    server.delete("/markets/default").json(204);
    server.delete("/markets/default").problem(404, "not_found");
    server.post("/price", &spot).problem(404, "not_found");
    server.put("/markets/default", &market_at(4)).json(201);
    assert_exact(&server.price(&spot), 4.0);
    server.post("/price", &fixing).problem(422, "missing_fixing");
}

fn an_instrument_has_versions_that_outlast_it_in_a_book(database: Database) {
    let server = start(&database);
    let price = |name: &str| server.post("/price", &json!({"instrument": name, "market": "demo"}));
    let value = || server.get("/books/mine/value?market=demo");
    // The first has no description and the second has one, so a column is bound both as null and as text.
    let first = server.register("note", &pays(0, "3"));
    server.put("/books/mine", &book_of("note", 10)).json(201);
    let second = json!({"name": "note", "source": pays(0, "N"), "description": "N.", "defaults": {"N": 5}});
    for status in [201, 200] {
        assert_eq!(server.post("/instruments", &second).json(status)["version"], 2);
    }
    for (name, expected) in [("note", 5.0), ("note@1", 3.0), ("note@2", 5.0)] {
        assert_exact(&price(name).json(200), expected);
    }
    assert_eq!(server.get("/instruments/note@1").json(200), first);
    for version in [0, 3, -1, 1 << 32 | 1, i64::MAX] {
        price(&format!("note@{version}")).problem(404, "not_found");
    }

    server.delete("/instruments/note").json(204);
    server.delete("/instruments/note").problem(404, "not_found");
    price("note@1").problem(404, "not_found");
    assert_exact(&value().json(200)["total"], 30.0);
    assert_eq!(server.register("note", &pays(0, "7"))["version"], 3);
    server.put("/books/mine", &book_of("note", 2)).json(200);
    assert_exact(&value().json(200)["total"], 14.0);
    server.delete("/books/mine").json(204);
    server.delete("/books/mine").problem(404, "not_found");
    value().problem(404, "not_found");
}

/// The tests' PostgreSQL would by itself put `a` before `B`, and `_` before `-`.
fn pages_are_in_the_order_of_bytes(database: Database) {
    let server = start(&database);
    let names = ["-z", ".y", "10", "9", "A", "B", "_x", "a", "a-b", "a.b", "a_b", "ab"];
    for name in names.iter().rev() {
        server.register(name, "zero");
        server.put(&format!("/markets/{name}"), &market()).json(201);
        server.put(&format!("/books/{name}"), &book_of(name, 1)).json(201);
    }
    for kind in ["instruments", "markets", "books"] {
        let mut listed = Vec::new();
        let mut cursor = Value::from("");
        while let Some(after) = cursor.as_str() {
            let mut page = server.get(&format!("/{kind}?limit=5&cursor={after}")).json(200);
            listed.extend(page[kind].as_array().unwrap().iter().map(|item| text(&item["name"]).to_owned()));
            cursor = page["next_cursor"].take();
        }
        assert_eq!(listed[..names.len()], names, "{kind}");
        assert!(listed.is_sorted_by(|one, next| one < next), "{listed:?}");
    }
}

fn a_restart_leaves_what_a_user_stored_replaced_or_deleted(database: Database) {
    let server = start(&database);
    sample::store(&server);
    let demo = with(&server.get("/markets/demo").json(200), json!({"rate": 0.01}));
    server.put("/markets/demo", &demo).json(200);
    server.stop();

    let server = start(&database);
    sample::assert_whole(&server);
    assert_eq!(server.get("/markets/demo").json(200), demo);
    server.delete("/markets/demo").json(204);
    server.stop();

    start(&database).get("/markets/demo").problem(404, "not_found");
}
