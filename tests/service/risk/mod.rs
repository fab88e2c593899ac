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
mod scenarios;
mod shards;
mod sharp;
mod shifts;
mod solving;
mod spreadsheets;
mod streams;
mod subtotals;
mod ticks;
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

/// Stores `trades` as the book `b`.
#[track_caller]
fn store(server: &Server, trades: &[Value]) {
    let stored = server.put("/books/b", &json!({"trades": trades}));
    assert!(matches!(stored.status, 200 | 201), "{stored:?}");
}

/// The value of the book `b`, with its `settings` as a body.
#[track_caller]
fn valued(server: &Server, settings: &Value) -> Value {
    server.post("/books/b/value", settings).json(200)
}

/// A scenario for each of `shifts`, named by its position.
fn scenarios(shifts: impl IntoIterator<Item = Value>) -> Value {
    shifts.into_iter().enumerate().map(|(at, shift)| json!({"name": format!("s{at}"), "shift": shift})).collect()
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
