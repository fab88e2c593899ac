//! What clients add to a request without meaning anything by it.

use super::{book_of, market_at};
use crate::checks::{assert_mentions, pays, text};
use crate::server::Server;

fn desk() -> Server {
    let server = Server::cpu();
    server.register("share", &pays(0, "obs(A, 0)"));
    server.put("/books/b", &book_of("share", 1)).json(201);
    server
}

#[test]
fn unknown_keys_are_ignored_in_reading_a_book_or_an_instrument_and_in_storing_a_market() {
    let server = desk();
    for path in ["/books/b", "/instruments/share"] {
        assert_eq!(server.get(&format!("{path}?x=1&x=2&_")).json(200), server.get(path).json(200));
    }
    assert!(server.get("/books/b?x=1&format=csv").header("content-type").starts_with("text/csv"));
    server.put("/markets/m?x=1&x=2", &market_at(100)).json(201);
    let misspelt = server.send("PUT", "/markets/n?cpy=m", "").problem(422, "invalid_request");
    assert_mentions(text(&misspelt["detail"]), &["`cpy`", "`copy`"]);
}

#[test]
fn a_book_is_json_unless_csv_is_ranked_higher() {
    let server = desk();
    for (accept, expected) in [
        ("text/csv, application/json", "application/json"),
        ("text/csv, */*", "application/json"),
        ("application/x-ndjson", "application/json"),
        ("text/csv;q=0", "application/json"),
        ("text/csv", "text/csv"),
        ("application/json;q=0.9, text/csv", "text/csv"),
    ] {
        let reply = server.send_with("GET", "/books/b", &[("accept", accept)], "");
        assert!(reply.header("content-type").starts_with(expected), "{accept}");
    }
}
