//! The list of an instrument's versions.

use serde_json::{Value, json};

use super::start;
use crate::checks::pays;
use crate::database::{Database, on_both_stores};

on_both_stores![versions_are_listed_from_the_oldest_without_those_deleted];

fn versions_are_listed_from_the_oldest_without_those_deleted(database: Database) {
    let server = start(&database);
    let register = |amount: i32| server.register("note", &pays(0, &amount.to_string()));
    register(0);
    server.delete("/instruments/note").json(204);
    server.get("/instruments/note/versions").problem(404, "not_found");
    let all: Vec<Value> = (2..=11).map(register).collect();
    assert_eq!(server.get("/instruments/note/versions").json(200), json!({"versions": all, "next_cursor": null}));

    let page = |query: &str| server.get(&format!("/instruments/note/versions?{query}"));
    assert_eq!(page("limit=8").json(200), json!({"versions": all[..8], "next_cursor": "9"}));
    assert_eq!(page("limit=2&cursor=9").json(200), json!({"versions": all[8..], "next_cursor": null}));
    page("cursor=note").problem(422, "invalid_request");
    server.get("/instruments/note@2/versions").problem(422, "invalid_request");
}
