//! `PUT` and `GET /markets/{name}/fixings/{label}`.

use serde_json::{Value, json};

use crate::checks::*;
use crate::server::{Server, race};

const HISTORY: &str = "/markets/mine/fixings/A";

fn dated_market(fixings: Value) -> Value {
    with(&market(), json!({"as_of": "2027-01-08", "fixings": {"A": fixings}}))
}

fn server_with_history() -> Server {
    let server = Server::cpu();
    server.put("/markets/mine", &dated_market(json!({}))).json(201);
    upload(&server, "2027-01-04,91\n2027-01-05,92\n");
    server
}

#[track_caller]
fn upload(server: &Server, rows: &str) {
    server.send("PUT", HISTORY, format!("Date,Close\n{rows}")).json(200);
}

fn reads_5_january() -> Value {
    json!({"source": pays(0, "obs(A, -3)"), "market": "mine"})
}

#[track_caller]
fn assert_fixing(server: &Server, expected: f64) {
    assert_exact(&server.price(&reads_5_january()), expected);
    assert_eq!(server.get(HISTORY).json(200)["2027-01-05"], expected);
}

#[test]
fn uploads_are_merged_by_date_and_used_at_once() {
    let server = server_with_history();
    assert_fixing(&server, 92.0);
    server.put(HISTORY, &json!({"2027-01-06": 94, "2027-01-05": 93})).json(200);
    assert_fixing(&server, 93.0);
    assert_eq!(server.get(HISTORY).json(200), json!({"2027-01-04": 91.0, "2027-01-05": 93.0, "2027-01-06": 94.0}));
    server.get("/markets/mine/fixings/B").problem(404, "not_found");
}

#[test]
fn a_price_after_the_markets_date_is_warned_of() {
    let server = server_with_history();
    let reply = |date: &str| server.send("PUT", HISTORY, format!("Date,Close\n{date},95\n")).json(200);
    assert_eq!(reply("2027-01-08")["warnings"], json!([]));
    assert_warns(&reply("2027-01-11"), &["2027-01-11", "`as_of`"]);
}

#[test]
fn concurrent_uploads_lose_no_date() {
    let server = server_with_history();
    race(8, |index| upload(&server, &format!("2026-12-1{index},{}\n", 80 + index)));
    assert_eq!(server.get(HISTORY).json(200).as_object().unwrap().len(), 10);
}

#[test]
fn a_history_outlasts_a_new_body_of_its_market_but_not_the_market() {
    let server = server_with_history();
    server.put("/markets/mine", &with(&market(), json!({"as_of": "2027-01-08", "rate": 0.01}))).json(200);
    assert_fixing(&server, 92.0);
    server.delete("/markets/mine").json(204);
    server.put(HISTORY, &json!({"2027-01-05": 93})).problem(404, "not_found");
    server.put("/markets/mine", &dated_market(json!({}))).json(201);
    server.post("/price", &reads_5_january()).problem(422, "missing_fixing");
}

#[test]
fn a_refused_file_stores_nothing() {
    let server = server_with_history();
    let before = server.get(HISTORY).json(200);
    for rows in ["2027-01-05,95\n2027-01-06,9x6\n", "2027-01-06,95\n2027-01-06,96\n", "01/05/2027,95\n"] {
        server.send("PUT", HISTORY, format!("Date,Close\n{rows}")).problem(422, "invalid_file");
        assert_eq!(server.get(HISTORY).json(200), before);
    }
    server.send("PUT", &format!("{HISTORY}?day_first=false"), "Date,Close\n01/05/2027,95\n").json(200);
    assert_fixing(&server, 95.0);
}

#[test]
fn the_later_write_wins_between_a_history_and_the_fixings_of_the_market() {
    let server = server_with_history();
    server.put("/markets/mine", &dated_market(json!({"2027-01-05": 70}))).json(200);
    assert_fixing(&server, 70.0);
    upload(&server, "2027-01-05,71\n");
    assert_fixing(&server, 71.0);
    server.put("/markets/mine", &dated_market(json!({"2027-01-05": 70}))).json(200);
    assert_fixing(&server, 70.0);
    server.put("/markets/mine", &dated_market(json!({}))).json(200);
    assert_fixing(&server, 70.0);
}

#[test]
fn a_history_survives_a_kill_and_reaches_a_second_process() {
    let server = server_with_history();
    let database = server.database.clone();
    drop(server);
    let [first, second] = [(); 2].map(|()| Server::start(&database, &[]));
    assert_fixing(&first, 92.0);
    upload(&second, "2027-01-05,93\n");
    assert_fixing(&first, 93.0);
}
