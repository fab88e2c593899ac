//! A stored book as CSV.

use serde_json::{Value, json};

use crate::checks::{assert_mentions, text, with};
use crate::server::Server;

/// It has a parameter of every kind, and some whose names are also those of a trade's fields.
const NOTE: &str = "translate(T, if(chooses(me, Exercise), \
    over Dates do both(scale(Start + id + sum(w * obs(u, 0) for u in Basket, w in Weights), transfer(you, me)), \
    next()) then zero, scale(cond(Call, obs(U, 0), t), transfer(you, me))))";

/// Stores `trades`, uploads their CSV as another book, requires the same trades there, and returns the CSV.
#[track_caller]
fn round_trip(server: &Server, trades: Value) -> String {
    let stored = server.put("/books/first", &json!({"trades": trades}));
    assert!(stored.status < 300, "{stored:?}");
    let file = server.get("/books/first?format=csv");
    assert_eq!((file.status, file.header("content-type")), (200, "text/csv; charset=utf-8"), "{file:?}");
    let again = server.send("PUT", "/books/second", &file.text);
    assert!(again.status < 300, "{}\n{}", again.text, file.text);
    let [first, second] = ["first", "second"].map(|name| by_value(server.get(&format!("/books/{name}")).json(200)));
    for (at, trade) in first["trades"].as_array().unwrap().iter().enumerate() {
        assert_eq!(&second["trades"][at], trade);
    }
    assert_eq!(first, second);
    file.text
}

/// With 100 and 100.0 made one number.
fn by_value(value: Value) -> Value {
    match value {
        Value::Number(number) => number.as_f64().into(),
        Value::Array(items) => items.into_iter().map(by_value).collect(),
        Value::Object(fields) => fields.into_iter().map(|(key, value)| (key, by_value(value))).collect(),
        other => other,
    }
}

#[test]
fn an_ordinary_book_is_a_plain_table() {
    let server = Server::cpu();
    let trades = json!([
        {"id": "007", "instrument": "european-call", "tenv": {"U": "AAPL", "T": "2027-06-18", "K": 250.5},
            "start": "2027-01-05", "quantity": -40, "tags": {"desk": "Equities, Zürich"}},
        {"id": "=2+3", "instrument": "european-put", "tenv": {"U": "MSFT", "T": 90, "K": 41000}},
    ]);
    let expected = "id,instrument,start,quantity,tenv.K,tenv.PayCcy,tenv.T,tenv.U,tags.desk\r\n\
        007,european-call@1,2027-01-05,-40,250.5,,2027-06-18,AAPL,\"Equities, Zürich\"\r\n\
        '=2+3',european-put@1,,1,41000,,90,MSFT,\r\n";
    assert_eq!(round_trip(&server, trades), expected);

    let tag = server.get("/books/first").header("etag").to_owned();
    let file = server.send_with("GET", "/books/first", &[("accept", "text/csv"), ("if-none-match", &tag)], "");
    assert_eq!((file.text.as_str(), file.header("etag")), (expected, tag.as_str()));
    server.send_with("PUT", "/books/first", &[("if-match", &tag)], expected.replace("-40", "-50")).json(200);
    assert_eq!(server.send_with("GET", "/books/first?format=csv", &[("if-match", &tag)], "").status, 412);
    server.get("/books/first?format=ndjson").problem(422, "invalid_request");
    server.get("/books/absent?format=csv").problem(404, "not_found");
}

#[test]
fn the_examples_of_the_whole_catalogue_read_back() {
    let server = Server::cpu();
    let trade = |instrument: &Value| {
        let example = &instrument["example"];
        let name = &instrument["name"];
        json!({"id": name, "instrument": name, "tenv": example["tenv"], "start": example["start"]})
    };
    let trades = Vec::from_iter(server.instruments().iter().map(trade));
    assert!(trades.len() > 50);
    round_trip(&server, trades.into());
}

#[test]
fn any_value_reads_back_and_no_cell_is_a_formula() {
    let server = Server::cpu();
    server.register("-note", NOTE);
    let texts = [
        "=cmd|' /C calc'!A0",
        "+1",
        "-1",
        "@SUM(A1)",
        "＝1",
        "\t=1",
        "a;=1",
        "a\n=1,2",
        "a\r-1",
        " padded ",
        "'quoted'",
        "\"",
        "a, \"b\"",
        "1,500",
        "# note",
        "#REF!",
        "-",
        "NA",
        "json:\"a\"",
        "json:1",
        "\u{200b}x",
        "円🙂",
        "a\0b",
        "Total",
        "a product desk",
        "a product too",
        "a product again",
        "x|product|y",
        "Sell",
        "[1]",
        "it’s",
        "back\\",
    ];
    let tenv = json!({
        "T": 30, "Dates": [1], "Start": 1.085, "id": -1e-7, "t": 1e21, "Basket": ["A"], "Weights": 0.5, "Call": true,
    });
    let mut trades = Vec::new();
    let mut add = |id: &str, changes: Value, more: Value| {
        let trade = json!({"id": id, "instrument": "-note", "tenv": with(&tenv, changes)});
        trades.push(with(&trade, more));
    };
    for odd in texts {
        let label = odd.replace(char::is_control, " ");
        add(odd, json!({"U": label, "Basket": [label, "B"]}), json!({"holder": odd, "tags": {"side": odd, odd: ""}}));
    }
    for (at, changes) in [
        json!({"T": 25_000, "Dates": [3, 25_000], "Weights": [0.1], "Call": false}),
        json!({"T": "2300-12-31", "Dates": ["1800-01-01", "2027-01-05"], "Start": 0.1 + 0.2}),
        json!({"Dates": {"to": "2028-01-05", "every": "3M"}, "Basket": [], "Weights": []}),
    ]
    .into_iter()
    .enumerate()
    {
        let more = json!({"start": "2027-01-05", "choices": {"Exercise": [5, "2027-02-04"]}, "counterparty": "you"});
        add(&at.to_string(), changes, more);
    }
    let file = round_trip(&server, trades.into());
    for separator in [b',', b';', b'\t', b'|'] {
        let mut reader = csv::ReaderBuilder::new().delimiter(separator).flexible(true).from_reader(file.as_bytes());
        for record in reader.records() {
            for cell in &record.unwrap() {
                let is_number = cell.parse::<f64>().is_ok();
                assert!(is_number || !cell.trim_start().starts_with(['=', '+', '-', '@', '＝']), "{cell}");
            }
        }
    }
}

#[test]
fn a_value_too_long_for_a_cell_is_refused_rather_than_cut() {
    let server = Server::cpu();
    server.register("coupons", "over Dates do both(transfer(you, me), next()) then zero");
    let trade = json!({"id": "long", "instrument": "coupons", "tenv": {"Dates": Vec::from_iter(1..10_000)}});
    server.put("/books/b", &json!({"trades": [trade]})).json(201);
    let problem = server.get("/books/b?format=csv").problem(422, "limit_exceeded");
    assert_mentions(text(&problem["detail"]), &["`tenv.Dates`", "long", "JSON"]);
}
