//! One file with the prices of many labels.

use serde_json::{Value, json};

use super::{market_at, start};
use crate::checks::{assert_mentions, assert_warns, text, with};
use crate::database::{Database, on_both_stores};
use crate::server::{Reply, Server};

on_both_stores![a_file_fills_every_label_in_it_or_none];

fn desk(database: &Database) -> Server {
    let server = start(database);
    let more = json!({
        "underlyings": {"LOW": {"spot": 200}}, "currencies": {"EUR": {"spot": 1.1, "rate": 0.02}},
        "indices": {"SOFR": {"tenor": "3M", "day_count": "ACT/360"}}, "fixings": {"B": {"2027-01-06": 49}},
    });
    server.put("/markets/base", &with(&market_at(100), more)).json(201);
    server
}

/// Uploads `file` to a new copy of the market.
fn upload(server: &Server, query: &str, file: &str) -> Reply {
    assert!(server.send("PUT", "/markets/m?copy=base", "").status < 300);
    server.send("PUT", &format!("/markets/m/fixings{query}"), file)
}

/// Each label's prices, in the order of their dates.
fn stored(server: &Server) -> Value {
    let listed = server.get("/markets/m/fixings").json(200);
    let labels = listed["histories"].as_array().unwrap().iter().map(|history| text(&history["label"]));
    let prices = |label: &str| {
        let by_date = server.get(&format!("/markets/m/fixings/{label}")).json(200);
        Value::from_iter(by_date.as_object().unwrap().values().cloned())
    };
    labels.map(|label| (label, prices(label))).collect()
}

fn a_file_fills_every_label_in_it_or_none(database: Database) {
    let server = desk(&database);
    let file = "Date,A,B,LOW,NEW,Gone,Note\n2027-01-05,99,,201,7,,ok\n2027-01-06,98.5,51,NA,8,,\n";
    let reply = upload(&server, "", file).json(200);
    assert_eq!(stored(&server), json!({"A": [99.0, 98.5], "B": [51.0], "LOW": [201.0], "NEW": [7.0, 8.0]}));
    assert_eq!(server.get("/markets/m").json(200)["fixings"], json!({"B": {"2027-01-06": 51.0}}));
    let [a, b] = ["A", "B"].map(|label| &reply["histories"][label]);
    assert_eq!([&a["fixings_added"], &b["fixings_changed"], &b["rows_missing"]], [2, 1, 1]);
    assert_warns(&reply, &["`Gone`", "`Note`", "left out"]);
    assert_warns(&reply, &["`NEW`", "no underlying"]);
    assert_warns(&reply, &["`B`", "from 49 to 51"]);

    let problem = upload(&server, "", &file.replace(",8,", ",8O,")).problem(422, "invalid_file");
    assert_mentions(text(&problem["detail"]), &["`NEW`", "row 3", "`8O`"]);
    let stale = server.send_with("PUT", "/markets/m/fixings", &[("if-match", "\"other\"")], file);
    stale.problem(412, "precondition_failed");
    assert_eq!(stored(&server), json!({"B": [49.0]}));
    server.send("PUT", "/markets/absent/fixings", file).problem(404, "not_found");
}

#[test]
fn labels_are_found_in_the_headings_that_people_write() {
    let server = desk(&Database::empty());
    let closes = json!({"A": [99.5], "B": [51.0]});
    let bars = json!({"A": [99.5], "A.low": [98.0], "B": [51.0], "B.low": [50.0]});
    for (file, expected) in [
        ("Datum;a;b\n06.01.2027;99,500;51,0\n13.01.2027;;\n", &closes),
        (",Date,Time,A,B\n0,2027-01-06,16:00,99.5,51\n", &closes),
        ("Date,A US Equity,B US Equity\n2027-01-06,99.5,51\n", &closes),
        ("Date,A,Date,B\n2027-01-06,99.5,2027-01-06,51\n", &closes),
        ("Date,A Adj Close,A Close,Close_B,Volume_B\n2027-01-06,90,99.5,51,1000\n", &closes),
        ("Date,A,B\nUnit,-,EUR\n2027-01-06,99.5,51\n", &closes),
        (r#"{"A": {"2027-01-06": 99.5}, "B": {"2027-01-06": 51}}"#, &closes),
        (r#"{"A": {"2027-01-06": 99.5}}"#, &json!({"A": [99.5], "B": [49.0]})),
        (r#"{"2027-01-06": {"A": 99.5, "B": 51}}"#, &closes),
        (r#"[{"date": "2027-01-06", "A": 99.5, "B": 51}]"#, &closes),
        ("Date,A.low,A.Close,B.Low,B.Close\n2027-01-06,98,99.5,50,51\n", &bars),
        ("Price,Close,Close,Low,Low\nTicker,A,B,A,B\nDate,,,,\n2027-01-06,99.5,51,98,50\n", &bars),
        ("Date,A,A.Low,B US Equity,B Low\n2027-01-06,99.5,98,51,50\n", &bars),
        (
            r#"{"A": {"2027-01-06": 99.5}, "A.low": {"2027-01-06": 98},
                "B": {"2027-01-06": 51}, "B.low": {"2027-01-06": 50}}"#,
            &bars,
        ),
        (",Close,\nDate,A,B\n2027-01-06,99.5,51\n", &closes),
        (",A,,B,\nDate,Low,Close,Low,Close\n2027-01-06,98,99.5,50,51\n", &bars),
    ] {
        let reply = upload(&server, "", file);
        assert_eq!((reply.status, &stored(&server)), (200, expected), "{file}{}", reply.text);
    }
    upload(&server, "?percent=true", "Date,SOFR,EUR\n2027-01-06,4.3,1.09\n").json(200);
    assert_eq!(stored(&server), json!({"SOFR": [0.043], "EUR": [1.09], "B": [49.0]}));
}

#[test]
fn a_file_that_leaves_a_label_in_doubt_is_refused() {
    let server = desk(&Database::empty());
    let many =
        format!("Date{}\n2027-01-06{}\n", String::from_iter((0..1001).map(|at| format!(",U{at}"))), ",1".repeat(1001));
    for (query, file, words) in [
        ("", "Date,Open,Close\n2027-01-06,1,2\n", "`Open` does not name one label"),
        ("", "Date,Ticker,Close\n2027-01-06,A,1\n2027-01-06,B,2\n", "`Close` does not name one label"),
        ("", "2027-01-06,1,2\n", "`2` does not name one label"),
        ("", "Date,A.low,B\n2027-01-06,1,2\n", "none is its unadjusted close"),
        ("", ",Adj Close,\nDate,A,B\n2027-01-06,1,2\n", "under `Adj Close`"),
        ("", "Price,Open,\nDate,A,B\n2027-01-06,1,2\n", "under `Open`"),
        ("", "Volume\n\nDate,A,B\n2027-01-06,1,2\n", "under `Volume`"),
        ("", ",Close,,Day Low\nDate,A,B,C\n2027-01-06,1,2,3\n", "`C` stands under `Day Low`"),
        ("", ",Adjusted,\nDate,A.Close,B.Close\n2027-01-06,1,2\n", "under `Adjusted`"),
        ("", r#"{"Open": {"2027-01-06": {"A": 1, "B": 2}}}"#, "under `Open`"),
        ("", "Date,A,A\n2027-01-06,1,2\n", "no one column"),
        ("", "Date,A,Date,B\n2027-01-06,1,2027-01-05,2\n", "second date"),
        ("", "Date,A,B\n2027-01-05,1,2\n2027-01-06,1,204.5,2\n", "4 cells"),
        ("", "Date,A,B\n2027-01-06,,\n", "no column of prices"),
        ("?percent=true", "Date,A\n2027-01-06,1\n", "`indices`"),
        ("", &many, "1001 labels"),
    ] {
        assert_mentions(text(&upload(&server, query, file).problem(422, "invalid_file")["detail"]), &[words]);
        assert_eq!(stored(&server), json!({"B": [49.0]}));
    }
}

#[test]
fn a_ticker_that_is_also_a_field_is_read_without_a_warning() {
    let server = desk(&Database::empty());
    for (file, expected) in [
        ("Date,A,LOW\n2027-01-06,99.5,201\n", json!({"A": [99.5], "B": [49.0], "LOW": [201.0]})),
        ("Date,LOW,LOW.low\n2027-01-06,201,199\n", json!({"B": [49.0], "LOW": [201.0], "LOW.low": [199.0]})),
        (",LOW,LOW\nDate,Close,Low\n2027-01-06,201,199\n", json!({"B": [49.0], "LOW": [201.0], "LOW.low": [199.0]})),
    ] {
        assert_eq!(upload(&server, "", file).json(200)["warnings"], json!([]), "{file}");
        assert_eq!(stored(&server), expected, "{file}");
    }
    let bar = server.send("PUT", "/markets/m/fixings/LOW", "DATE,OPEN,LOW\n2027-01-05,201,199\n");
    assert_warns(&bar.json(200), &["not the unadjusted close"]);
}

#[test]
fn an_inverted_rate_is_sent_to_the_route_that_can_invert_it() {
    let server = desk(&Database::empty());
    server.patch("/markets/base", &json!({"currencies": {"JPY": {"spot": 0.0065, "rate": 0}}})).json(200);
    let reply = upload(&server, "", "Date,A,JPY\n2027-01-06,99.5,154\n").json(200);
    assert_warns(&reply, &["alone, at `/fixings/JPY?invert=true`"]);
}

#[test]
fn one_label_s_route_heeds_a_field_that_is_named_above_the_header() {
    let server = desk(&Database::empty());
    let send = |query: &str, field: &str| {
        server.send(
            "PUT",
            &format!("/markets/base/fixings/A{query}"),
            format!(",{field},\nDate,B,A\n2027-01-06,51,99\n"),
        )
    };
    assert_warns(&send("", "Adj Close").json(200), &["`Adj Close`", "not the unadjusted close"]);
    assert_mentions(text(&send("", "Volume").problem(422, "invalid_file")["detail"]), &["`Volume`", "`?column=`"]);
    for reply in [send("", "Close"), send("?column=A", "Volume")] {
        assert_eq!(reply.json(200)["warnings"], json!([]));
    }
}
