//! More work than there is room for, and clients that leave or stall.

use serde_json::json;

use super::{ANY_WORK, Socket, barrier, endless, head, server_with, wait_for_lane};
use crate::checks::*;

/// How many large requests run at once.
const RUNNING: usize = 3;

#[test]
fn a_full_queue_answers_429_and_starves_no_other_lane() {
    let server = server_with(&[ANY_WORK, ("PAYOFFD_MAX_QUEUE", "2")]);
    let alone = server.price(&barrier(4096, 0));
    let mut clients: Vec<_> = (0..RUNNING + 2).map(|seed| Socket::post(&server, "/price", &endless(seed))).collect();
    wait_for_lane(&server, "large", 3, 2);

    for (path, body) in [("/price", endless(99)), ("/prices", json!({"requests": [endless(99)]}))] {
        let refusal = server.post(path, &body);
        assert_mentions(text(&refusal.problem(429, "overloaded")["detail"]), &["--max-queue"]);
        assert!(refusal.header("retry-after").parse::<u32>().unwrap() > 0);
    }
    // Sharing the cores changes no bit.
    let crowded = server.price(&barrier(4096, 0));
    assert_eq!([&crowded["price"], &crowded["std_error"]], [&alone["price"], &alone["std_error"]]);
    server.register("mine", "zero");
    server.get("/health").json(200);

    clients.pop();
    wait_for_lane(&server, "large", 3, 1);
    clients.push(Socket::post(&server, "/price", &endless(99)));
    wait_for_lane(&server, "large", 3, 2);
    clients.clear();
    wait_for_lane(&server, "large", 0, 0);
}

#[test]
fn hanging_up_stops_every_kind_of_simulation() {
    let server = server_with(&[ANY_WORK]);
    server.register("barrier", text(&endless(0)["source"]));
    assert!(server.put("/markets/mine", &market()).status < 300);
    assert!(server.put("/books/mine", &json!({"trades": [{"id": "a", "instrument": "barrier"}]})).status < 300);
    let posts = [
        ("/price", endless(0)),
        ("/price", with(&endless(0), json!({"greeks": ["delta", "vega"]}))),
        ("/price", with(&endless(0), json!({"cashflows": true}))),
        ("/price", with(&endless(0), json!({"tolerance": 1e-12}))),
        ("/prices", json!({"requests": [endless(0), endless(1)]})),
    ];
    let get =
        |route| Socket::send(&server, &head("GET", &format!("/books/mine/{route}?market=mine&paths=1073741824"), 0));
    let posts = posts.iter().map(|(path, body)| Socket::post(&server, path, body));
    for client in posts.chain(["value", "events"].into_iter().map(get)) {
        wait_for_lane(&server, "large", 1, 0);
        drop(client);
        // A turn is given back only once its work has stopped.
        wait_for_lane(&server, "large", 0, 0);
    }
}

#[test]
fn the_deadline_stops_a_simulation_and_gives_no_price() {
    let server = server_with(&[ANY_WORK, ("PAYOFFD_DEADLINE_SECONDS", "0.3")]);
    for (path, body) in [("/price", endless(0)), ("/prices", json!({"requests": [endless(0)]}))] {
        let reply = server.post(path, &body);
        assert_mentions(&reply.text, &["deadline_exceeded", "0.3 s", "--deadline-seconds"]);
        assert!(!reply.text.contains("std_error") && (reply.status == 504 || path == "/prices"), "{reply:?}");
        wait_for_lane(&server, "large", 0, 0);
    }
}

#[test]
fn clients_that_stall_are_closed() {
    let server = server_with(&[("PAYOFFD_CLIENT_TIMEOUT_SECONDS", "0.3")]);
    let silent = Socket::send(&server, "");
    let half_a_head = Socket::send(&server, "GET /health HTTP/1.1\r\nHo");
    let idle = Socket::send(&server, "GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n");
    let body = market().to_string();
    let half_a_body = Socket::send(&server, &(head("PUT", "/markets/mine", body.len() + 1) + &body));
    assert_eq!([silent.rest(), half_a_head.rest()], ["", ""]);
    assert_mentions(&idle.rest(), &["200 OK"]);
    assert_mentions(&half_a_body.rest(), &["408", "--client-timeout-seconds"]);
    assert_mentions(&Socket::send(&server, &head("GET", "/markets/mine", 0)).rest(), &["404"]);
}

#[test]
fn a_client_that_stops_reading_a_stream_loses_its_turn() {
    let server = server_with(&[("PAYOFFD_CLIENT_TIMEOUT_SECONDS", "0.5")]);
    // Each result lists 200 cash flows, so together they are far more than a socket holds.
    let days: Vec<_> = (1..=200).collect();
    let defaults = with(&request("over Days do both(transfer(you, me), next()) then zero"), json!({"cashflows": true}));
    let batch =
        json!({"defaults": with(&defaults, json!({"tenv": {"Days": days}})), "requests": vec![json!({}); 10_000]});
    let body = batch.to_string();
    let head = head("POST", "/prices", body.len()).replace("Host", "Accept: application/x-ndjson\r\nHost");
    let client = Socket::send(&server, &(head + &body));
    wait_for_lane(&server, "large", 1, 0);
    wait_for_lane(&server, "large", 0, 0);
    let results = client.rest().matches("\"cashflows\"").count();
    assert!((1..10_000).contains(&results), "{results}");
}
