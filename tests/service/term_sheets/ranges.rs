//! The lows and the highs that come with an uploaded history.

use serde_json::{Value, json};

use crate::checks::*;
use crate::server::Server;

const BARS: &str = "Date,Open,High,Low,Close\n2027-01-04,100,103,90,100\n2027-01-05,100,102,96,99\n\
                    2027-01-06,99,101,94,100\n";

fn dated_market(fixings: Value) -> Value {
    with(&market(), json!({"as_of": "2027-01-07", "fixings": fixings}))
}

fn upload(server: &Server, label: &str, file: &str) -> Value {
    server.send("PUT", &format!("/markets/mine/fixings/{label}"), file).json(200)
}

fn stored(server: &Server, label: &str) -> Value {
    server.get(&format!("/markets/mine/fixings/{label}")).json(200)
}

fn server_with_bars() -> Server {
    let server = Server::cpu();
    server.put("/markets/mine", &dated_market(json!({}))).json(201);
    let reply = upload(&server, "A", BARS);
    let expected = json!({"low_column": "Low", "high_column": "High", "lows_read": 3, "highs_read": 3, "warnings": []});
    assert_eq!(reply, with(&reply, expected));
    server
}

#[test]
fn an_uploaded_low_knocks_out_a_continuous_barrier_that_no_close_touched() {
    let server = server_with_bars();
    assert_eq!(stored(&server, "A.high"), json!({"2027-01-04": 103.0, "2027-01-05": 102.0, "2027-01-06": 101.0}));
    let trade = |instrument: &str, barrier: f64| {
        let tenv = json!({"U": "A", "T": 30, "K": 100, "Call": true, "Up": false, "Barrier": barrier});
        json!({"instrument": instrument, "tenv": tenv, "start": "2027-01-04", "market": "mine", "paths": 1024})
    };
    assert_exact(&server.price(&trade("continuous-knock-out", 95.0)), 0.0);
    assert!(number(&server.price(&trade("knock-out", 95.0))["price"]) > 1.0);
    // The low of 90 came before the trade, which began at that day's close.
    assert!(number(&server.price(&trade("continuous-knock-out", 93.0))["price"]) > 1.0);

    upload(&server, "A", "Date,Close\n2027-01-05,98\n");
    let refused = server.post("/price", &trade("continuous-knock-out", 93.0)).problem(422, "missing_fixing");
    assert_mentions(text(&refused["detail"]), &["A.low", "2027-01-05"]);
}

#[test]
fn a_range_lasts_as_long_as_its_close() {
    let server = server_with_bars();
    server.put("/markets/mine", &dated_market(json!({"A.low": {"2027-01-05": 95, "2027-01-06": 94}}))).json(200);
    let reply = upload(&server, "A", "Date,Close\n2027-01-04,100\n2027-01-05,49.5\n");
    assert_warns(&reply, &["`A.low` was removed on 2027-01-05"]);
    assert_eq!(stored(&server, "A.low"), json!({"2027-01-04": 90.0, "2027-01-06": 94.0}));
    assert_eq!(server.get("/markets/mine").json(200)["fixings"], json!({"A.low": {"2027-01-06": 94}}));

    server.put("/markets/mine", &dated_market(json!({"A": {"2027-01-04": 100, "2027-01-06": 50}}))).json(200);
    assert_eq!(stored(&server, "A.low"), json!({"2027-01-04": 90.0}));
    assert_eq!(stored(&server, "A.high"), json!({"2027-01-04": 103.0}));

    server.delete("/markets/mine").json(204);
    server.put("/markets/mine", &dated_market(json!({}))).json(201);
    server.get("/markets/mine/fixings/A.low").problem(404, "not_found");
}

#[test]
fn a_refused_upload_stores_no_low_and_a_changed_low_is_warned_of() {
    let server = server_with_bars();
    let before = stored(&server, "A.low");
    let file = "Date,Low,Close\n2027-01-05,97,99\n";
    server.send_with("PUT", "/markets/mine/fixings/A", &[("If-Match", "\"other\"")], file).json(412);
    server.send("PUT", "/markets/mine/fixings/A", format!("{file}2027-01-06,93,1x\n")).problem(422, "invalid_file");
    assert_eq!(stored(&server, "A.low"), before);
    assert_warns(&upload(&server, "A", file), &["`A.low`", "from 96 to 97"]);
    assert_eq!(upload(&server, "A.low", "Date,Low\n2027-01-07,98\n")["fixings_added"], 1);
    assert_eq!(stored(&server, "A.low"), with(&before, json!({"2027-01-05": 97.0, "2027-01-07": 98.0})));
}
