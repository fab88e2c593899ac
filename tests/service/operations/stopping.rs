//! SIGTERM.

use std::io::Write;
use std::net::TcpStream;

use super::{ANY_WORK, Socket, barrier, endless, head, server_with, wait_for_lane};
use crate::checks::*;
use crate::server::{Server, wait_until};

fn wait_until_closed(server: &Server) {
    wait_until("it stops listening", || TcpStream::connect(server.url.trim_start_matches("http://")).is_err());
}

#[test]
fn it_turns_unready_first_and_still_prices() {
    let server = server_with(&[("PAYOFFD_DRAIN_SECONDS", "1000")]);
    server.terminate();
    wait_until("it is unready", || server.get("/ready").status != 200);
    assert_mentions(text(&server.get("/ready").problem(503, "unavailable")["detail"]), &["stopping"]);
    server.get("/health").json(200);
    assert_exact(&server.price(&request(&pays(30, "7"))), 7.0 * discount(30.0));
}

#[test]
fn a_request_in_progress_is_answered() {
    let server = Server::cpu();
    let body = barrier(4096, 0).to_string();
    let expected = server.price(&barrier(4096, 0))["price"].to_string();
    let head = head("POST", "/price", body.len()).replace("Host", "Expect: 100-continue\r\nHost");
    let mut client = Socket::send(&server, &head);
    // The invitation to send the body shows that the request has begun.
    client.0.peek(&mut [0]).unwrap();
    server.terminate();
    wait_until_closed(&server);
    client.0.write_all(body.as_bytes()).unwrap();
    assert_mentions(&client.rest(), &["200 OK", &expected]);
    server.wait();
}

#[test]
fn a_second_signal_drops_what_is_in_progress() {
    let server = server_with(&[ANY_WORK]);
    let client = Socket::post(&server, "/price", &endless(0));
    wait_for_lane(&server, "large", 1, 0);
    server.terminate();
    wait_until_closed(&server);
    assert_mentions(&server.stop(), &["told to stop again"]);
    assert_eq!(client.rest(), "");
}
