//! Requests whose work is nearly all planning.

use serde_json::{Value, json};

use super::{ANY_WORK, Socket, endless, server_with, wait_for_lane};
use crate::checks::*;

/// A request for `source` on the fewest paths, with `count` underlyings as its `Names`.
fn on_names(source: &str, count: usize, vol: Value) -> Value {
    let names = || (0..count).map(|at| format!("U{at}"));
    let underlyings: Value = names().map(|name| (name, json!({"spot": 1, "vol": vol}))).collect();
    let market = json!({"currency": "USD", "rate": 0, "underlyings": underlyings, "correlations": [["U0", "U1", 0.5]]});
    json!({"source": source, "tenv": {"Names": Value::from_iter(names())}, "market": market, "paths": 1024})
}

#[test]
fn planning_decides_the_lane() {
    let server = server_with(&[ANY_WORK, ("PAYOFFD_MAX_QUEUE", "1")]);
    let _clients: Vec<_> = (0..4).map(|seed| Socket::post(&server, "/price", &endless(seed))).collect();
    wait_for_lane(&server, "large", 3, 1);

    // The two have the same paths, but a step that spans a pillar has a Cholesky factor of its own.
    let source = pays(400, "sum(obs(u, 0) for u in Names)");
    assert_estimates(&server.price(&on_names(&source, 200, json!(0.01))), 200.0);
    let curved = on_names(&source, 200, (1..=40).map(|pillar| json!([9 * pillar, 0.01])).collect());
    for (path, body) in [("/price", curved.clone()), ("/prices", json!({"requests": [curved]}))] {
        assert_mentions(text(&server.post(path, &body).problem(429, "overloaded")["detail"]), &["`large`"]);
    }
}

#[test]
fn hanging_up_stops_planning() {
    let server = server_with(&[ANY_WORK]);
    // Nothing is simulated, and each of 4,000 scenarios takes millions of steps to plan.
    let source = pays(0, "sum(obs(u, 0) for u in Names) + acc(a -> acc(b -> b + 1, 1000, a), 6000, 0)");
    let request = with(&on_names(&source, 2_000, json!(0.2)), json!({"greeks": ["delta"]}));
    for (path, body) in [("/price", request.clone()), ("/prices", json!({"requests": [request]}))] {
        let client = Socket::post(&server, path, &body);
        wait_for_lane(&server, "large", 1, 0);
        drop(client);
        // A turn is given back only once its work has stopped.
        wait_for_lane(&server, "large", 0, 0);
    }
}
