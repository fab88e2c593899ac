//! The memory that the largest bodies take, and the budget that they share.

use std::io::{Read, Write};
use std::net::TcpStream;

use jiff::ToSpan;
use serde_json::json;

use crate::server::{Server, wait_until};

const BODY_BYTES: usize = 16_600_000;
/// A body may raise the peak by so many times its own size.
const MOST_TIMES: usize = 12;
const SOURCE: &str = "scale(obs(A0, 0), transfer(you, me))";

/// One label's fixings in each form. They are as dense as each form allows, and the price of day 0 is 1.
fn by_date() -> String {
    let dates = jiff::civil::date(1927, 1, 8).series(1.day()).take(40_000);
    format!("{{{}}}", Vec::from_iter(dates.map(|date| format!("\"{date}\":1"))).join(","))
}

fn by_day() -> String {
    format!("{{{}}}", Vec::from_iter((0..10_000).map(|day| format!("\"{day}\":1"))).join(","))
}

fn as_a_list() -> String {
    format!("[{}]", ["1"; 36_600].join(","))
}

/// A market with these `fixings` for as many labels as fit.
fn market_of(fixings: &str) -> String {
    let labels = (0..BODY_BYTES / (fixings.len() + 8)).map(|label| format!("\"A{label}\":{fixings}"));
    let fixings = Vec::from_iter(labels).join(",");
    format!(r#"{{"currency":"USD","as_of":"2027-01-08","rate":0,"fixings":{{{fixings}}}}}"#)
}

/// Each route gets a new process, since a peak never falls.
fn assert_lean(fixings: &str) {
    let market = market_of(fixings);
    let request = format!(r#"{{"source":"{SOURCE}","market":{market}}}"#);
    for (method, path, body, answer, expected) in [
        ("PUT", "/markets/large", market, "/currency", json!("USD")),
        ("POST", "/price", request.clone(), "/price", json!(1.0)),
        ("POST", "/prices", format!(r#"{{"requests":[{request}]}}"#), "/results/0/price", json!(1.0)),
        (
            "POST",
            "/prices",
            format!(r#"{{"defaults":{request},"requests":[{{}},{{}}]}}"#),
            "/results/1/price",
            json!(1.0),
        ),
    ] {
        assert!(body.len() > BODY_BYTES * 95 / 100);
        let server = Server::cpu();
        let idle = server.peak_memory();
        let reply = server.send(method, path, &body).json(if method == "PUT" { 201 } else { 200 });
        assert_eq!(reply.pointer(answer), Some(&expected), "{path}");
        let rise = server.peak_memory() - idle;
        println!("{method} {path}: {:.1} times the body", rise as f64 / body.len() as f64);
        assert!(rise <= MOST_TIMES * body.len(), "{method} {path} took {rise} bytes for a body of {}", body.len());
    }
}

#[test]
fn fixings_by_date_take_at_most_twelve_times_their_size() {
    assert_lean(&by_date());
}

#[test]
fn fixings_by_day_take_at_most_twelve_times_their_size() {
    assert_lean(&by_day());
}

#[test]
fn fixings_in_lists_take_at_most_twelve_times_their_size() {
    assert_lean(&as_a_list());
}

/// Three megabytes of brackets would count for 75, but one body counts for at most 64 MiB.
#[test]
fn two_bodies_of_brackets_fill_the_budget_and_one_does_not() {
    let server = Server::cpu();
    let brackets = vec![b'['; 3_000_000];
    let all_but_a_byte = || {
        let mut stream = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
        let length = brackets.len() + 1;
        write!(stream, "POST /check HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n").unwrap();
        stream.write_all(&brackets).unwrap();
        stream
    };
    let small = || server.post("/check", &json!({"source": "zero"})).status;
    let mut first = all_but_a_byte();
    assert_eq!(small(), 200);
    // A small body that is in progress can leave the second without room, so that one is sent until it has all.
    let mut second = None;
    wait_until("the budget is full", || {
        second = Some(all_but_a_byte());
        std::thread::sleep(std::time::Duration::from_millis(300));
        small() == 429
    });
    first.write_all(b"]").unwrap();
    let mut status = [0; 12];
    first.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 400");
    assert_eq!(small(), 200);
}
