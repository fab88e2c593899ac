//! Listing a market's price histories, and deleting from them.

use serde_json::{Value, json};

use super::{market_at, start};
use crate::checks::{assert_exact, assert_mentions, pays, text, with};
use crate::database::{Database, on_both_stores};
use crate::server::Server;

on_both_stores![histories_are_listed_with_the_fixings_of_the_body, a_history_is_deleted_by_date_by_range_or_whole];

/// `A` has closes from 4 to 7 January, of which the last is in the body, and lows. `B` has one in the body.
fn desk(database: &Database) -> Server {
    let server = start(database);
    let fixings = json!({"A": {"2027-01-07": 97, "-30": 80}, "B": {"2027-01-05": 50}, "C": {"-1": 1}});
    server.put("/markets/m", &with(&market_at(100), json!({"fixings": fixings}))).json(201);
    let file = "Date,Low,Close\n2027-01-04,90,94\n2027-01-05,91,95\n2027-01-06,92,96\n";
    server.send("PUT", "/markets/m/fixings/A", file).json(200);
    server
}

fn summary(label: &str, fixings: usize, days: [u8; 2]) -> Value {
    let [first_date, last_date] = days.map(|day| format!("2027-01-0{day}"));
    json!({"label": label, "fixings": fixings, "first_date": first_date, "last_date": last_date})
}

fn histories_are_listed_with_the_fixings_of_the_body(database: Database) {
    let server = desk(&database);
    let all = [summary("A", 4, [4, 7]), summary("A.low", 3, [4, 6]), summary("B", 1, [5, 5])];
    let page = |query: &str| server.get(&format!("/markets/m/fixings{query}")).json(200);
    assert_eq!(page(""), json!({"histories": all, "next_cursor": null}));
    assert_eq!(page("?limit=2"), json!({"histories": all[..2], "next_cursor": "A.low"}));
    assert_eq!(page("?limit=2&cursor=A.low"), json!({"histories": all[2..], "next_cursor": null}));
    server.get("/markets/absent/fixings").problem(404, "not_found");
}

fn a_history_is_deleted_by_date_by_range_or_whole(database: Database) {
    let server = desk(&database);
    let delete = |rest: &str| server.delete(&format!("/markets/m/fixings/{rest}"));
    let listed = || server.get("/markets/m/fixings").json(200)["histories"].take();
    let reads_the_fifth = json!({"source": pays(0, "obs(A, -3)"), "market": "m"});
    assert_exact(&server.price(&reads_the_fifth), 95.0);

    let tag = server.get("/markets/m/fixings/A").header("etag").to_owned();
    let if_match = |date: &str| {
        server.send_with("DELETE", &format!("/markets/m/fixings/A?date={date}"), &[("if-match", &tag)], "").status
    };
    assert_eq!([if_match("2027-01-05"), if_match("2027-01-06")], [204, 412]);
    server.post("/price", &reads_the_fifth).problem(422, "missing_fixing");
    assert_eq!(server.get("/markets/m/fixings/A.low").json(200), json!({"2027-01-04": 90.0, "2027-01-06": 92.0}));

    for query in ["date=soon", "day=2027-01-04", "date=2027-01-04&to=2027-01-05", "from=2027-01-06&to=2027-01-04"] {
        delete(&format!("A?{query}")).problem(422, "invalid_request");
    }
    for absent in ["A?date=2027-01-05", "A?to=2027-01-03", "C", "Z", "%00"] {
        delete(absent).problem(404, "not_found");
    }
    delete("A?from=2027-01-06&to=2027-01-07").json(204);
    assert_eq!(listed(), json!([summary("A", 1, [4, 4]), summary("A.low", 1, [4, 4]), summary("B", 1, [5, 5])]));
    delete("A").json(204);
    delete("B").json(204);
    assert_eq!((listed(), database.rows("histories")), (json!([]), 0));
    assert_eq!(server.get("/markets/m").json(200)["fixings"], json!({"A": {"-30": 80}, "B": {}, "C": {"-1": 1}}));
}

#[test]
fn a_deletion_with_a_body_is_refused_and_deletes_nothing() {
    let server = desk(&Database::empty());
    let before = server.get("/markets/m/fixings").json(200);
    let refused = server.send("DELETE", "/markets/m/fixings/A", r#"{"date": "2027-01-05"}"#);
    assert_mentions(text(&refused.problem(422, "invalid_request")["detail"]), &["no body", "`?date="]);
    assert_eq!(server.get("/markets/m/fixings").json(200), before);
}

#[test]
fn a_patch_of_null_is_refused_where_an_uploaded_fixing_would_stay() {
    let server = desk(&Database::empty());
    let patch = |fixings: Value| server.patch("/markets/m", &json!({"fixings": fixings}));
    for (fixings, route) in [
        (json!({"A": {"2027-01-05": null}}), "fixings/A?date=2027-01-05`"),
        (json!({"A.low": null}), "fixings/A.low`"),
        (json!(null), "fixings/A`"),
    ] {
        assert_mentions(text(&patch(fixings).problem(422, "invalid_request")["detail"]), &["`DELETE ", route]);
    }
    let of_the_body = patch(json!({"A": {"2027-01-07": null}, "B": null})).json(200);
    assert_eq!(of_the_body["fixings"], json!({"A": {"-30": 80}, "C": {"-1": 1}}));
}
