//! Replies as CSV.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{call, desk, trade};
use crate::checks::*;
use crate::server::Reply;

type Row = BTreeMap<String, String>;

#[track_caller]
pub fn rows(reply: &Reply) -> Vec<Row> {
    assert!(reply.status == 200 && reply.header("content-type").starts_with("text/csv"), "{reply:?}");
    csv::Reader::from_reader(reply.text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// The row has the figures of `reply` to the bit, and an empty cell for each that it lacks.
#[track_caller]
fn assert_figures(row: &Row, reply: &Value) {
    for (column, place) in [
        ("price", "/price"),
        ("std_error", "/std_error"),
        ("delta.A", "/greeks/delta/A"),
        ("std_error.delta.A", "/greeks_std_error/delta/A"),
        ("theta", "/greeks/theta"),
        ("std_error.theta", "/greeks_std_error/theta"),
    ] {
        let cell = Some(&row[column]).filter(|cell| !cell.is_empty());
        assert_eq!(cell.map(|cell| cell.parse().unwrap()), reply.pointer(place).map(number), "{column} of {row:?}");
    }
    assert_eq!(row["error"], reply["error"]["detail"].as_str().unwrap_or_default());
}

#[test]
fn a_price_is_one_row_by_accept_or_by_format() {
    let server = desk();
    let request = with(&call(100.0), json!({"greeks": ["delta", "theta"], "holder": "you"}));
    let query = "/price?instrument=european-call&tenv.U=A&tenv.T=90&tenv.K=100&greeks=delta,theta&holder=you";
    for reply in [
        server.post("/price?format=csv", &request),
        server.send_with("POST", "/price", &[("accept", "text/csv")], request.to_string()),
        server.send_with("GET", query, &[("accept", "application/json;q=0.5, text/csv")], ""),
        server.send_with("GET", &format!("{query}&format=csv"), &[("accept", "application/json")], ""),
    ] {
        let [row] = &rows(&reply)[..] else { panic!("{reply:?}") };
        assert_figures(row, &server.price(&request));
        assert_eq!([&row["instrument"], &row["version"], &row["currency"]], ["european-call", "1", "USD"]);
    }
    server.send_with("GET", query, &[("accept", "text/html, */*;q=0.8")], "").json(200);
    server.post("/price?format=csv", &json!({"instrument": "absent"})).problem(404, "not_found");
}

#[test]
fn a_batch_and_a_book_have_a_row_for_each_result_whatever_it_lacks() {
    let server = desk();
    let requests = ["B", "GONE", "A"].map(|name| with(&call(50.0), json!({"tenv": {"U": name}})));
    let batch = json!({"defaults": {"greeks": ["delta", "theta"]}, "requests": requests});
    let table = rows(&server.post("/prices?format=csv", &batch));
    let results = server.post("/prices", &batch).json(200);
    assert_eq!(Vec::from_iter(table.iter().map(|row| &row["index"])), ["0", "1", "2"]);
    table.iter().enumerate().for_each(|(at, row)| assert_figures(row, &results["results"][at]));

    let ids = ["a, \"b\"", "two\nlines", "Zürich"];
    let trades = Vec::from_iter(ids.into_iter().zip(requests).map(|(id, request)| trade(id, -2.0, request)));
    server.put("/books/b", &json!({"trades": trades})).json(201);
    let path = "/books/b/value?greeks=delta,theta";
    let table = rows(&server.get(&format!("{path}&format=csv")));
    let value = server.get(path).json(200);
    assert_eq!(Vec::from_iter(table.iter().map(|row| &row["row"])), ["trade", "trade", "trade", "total"]);
    for (at, id) in ids.into_iter().enumerate() {
        assert_eq!([&table[at]["id"], &table[at]["quantity"]], [id, "-2"]);
        assert_figures(&table[at], &value["trades"][at]);
    }
    assert_figures(&table[3], &value["total"]);
    assert_mentions(&table[3]["warnings"], &["incomplete"]);
}

#[test]
fn no_text_of_a_user_can_become_a_formula() {
    let server = desk();
    let texts =
        ["=1+1", "+1+1", "-1+1", "@SUM(1)", " =1+1", "\t=1+1", "\r=1+1", "a,=1+1", "a;=1+1", "a\n=1+1", "\"=1+1"];
    // Each is an id, and a label that a heading, a warning or an error may quote.
    let known = texts.iter().filter(|it| !it.contains(char::is_control));
    let underlyings: BTreeMap<_, _> = known.map(|name| (*name, json!({"spot": 100, "vol": 0.2}))).collect();
    server.put("/markets/default", &with(&market(), json!({"underlyings": underlyings}))).json(200);
    let requests = texts.map(|label| with(&call(100.0), json!({"tenv": {"U": label}})));
    let trades = texts.map(|id| trade(id, -1.0, call(100.0)));
    server.put("/books/b", &json!({"trades": trades})).json(201);
    let mistyped = texts.map(|key| json!({key: 1}));
    let batch = json!({"defaults": {"greeks": ["delta"], "paths": 1024}, "requests": ([requests, mistyped].concat())});

    let book = server.get("/books/b/value?format=csv");
    let batch = server.post("/prices?format=csv", &batch);
    assert_mentions(&batch.text, &["delta.=1+1", "`=1+1`"]);
    for (row, id) in rows(&book).iter().zip(texts) {
        assert_eq!(row["id"].replace('\'', ""), id);
    }
    // A spreadsheet splits at the separator of its own locale.
    for (reply, separator) in [&book, &batch].into_iter().flat_map(|reply| b",;\t".map(|it| (reply, it))) {
        let mut reader = csv::ReaderBuilder::new();
        reader.delimiter(separator).has_headers(false).flexible(true);
        for record in reader.from_reader(reply.text.as_bytes()).records().map(Result::unwrap) {
            let is_formula = |cell: &str| cell.trim().starts_with(['=', '+', '-', '@']) && cell.parse::<f64>().is_err();
            assert!(!record.iter().any(is_formula), "{record:?}");
        }
    }
}
