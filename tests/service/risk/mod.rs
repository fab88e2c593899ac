//! What a risk run or a dashboard asks for: Greeks, scenarios, batches and books, in the forms that clients read.

mod barrier;
mod batches;
mod books;
mod caching;
mod clients;
mod consistency;
mod coverage;
mod greeks;
mod jumps;
mod origins;
mod quadrature;
mod queries;
mod sharp;
mod shifts;
mod spreadsheets;
mod streams;
mod uploads;
mod worst_of;

use serde_json::{Value, json};

use crate::checks::*;
use crate::server::{Reply, Server};

const ALL_GREEKS: [&str; 5] = ["delta", "gamma", "vega", "rho", "theta"];

/// A server that has [`market`] as its default.
fn desk() -> Server {
    let server = Server::cpu();
    server.put("/markets/default", &market()).json(201);
    server
}

/// A call on `A`, to day 90.
fn call(strike: f64) -> Value {
    json!({"instrument": "european-call", "tenv": {"U": "A", "T": 90, "K": strike}})
}

/// It pays 100 if `A` is above `strike` on day 90.
fn digital(strike: f64) -> Value {
    with(&call(strike), json!({"instrument": "digital", "tenv": {"Call": true, "Amount": 100}}))
}

/// A [`call`] that ends on the first day that `A` is at or below `barrier`.
fn knock_out(strike: f64, barrier: f64) -> Value {
    let terms = json!({"Call": true, "Barrier": barrier, "Up": false, "Rebate": 0});
    with(&call(strike), json!({"instrument": "knock-out", "tenv": terms}))
}

/// `request` as a trade of a book.
fn trade(id: &str, quantity: f64, request: Value) -> Value {
    with(&request, json!({"id": id, "quantity": quantity}))
}

/// A price, or a failed one, without the one field that two runs do not share.
fn timeless(reply: &Value) -> Value {
    let mut reply = reply.clone();
    reply.as_object_mut().unwrap().remove("elapsed_ms");
    reply
}

#[track_caller]
fn lines(reply: &Reply) -> Vec<Value> {
    assert_eq!((reply.status, reply.header("content-type")), (200, "application/x-ndjson"), "{reply:?}");
    assert!(reply.text.ends_with('\n'), "{reply:?}");
    reply.text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// How many prices the server has worked out.
fn prices_computed(server: &Server) -> u64 {
    server.counter("payoffd_prices_total{backend=\"cpu\"}")
}
