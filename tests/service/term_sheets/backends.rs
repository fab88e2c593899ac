//! Loops, calendars, foreign markets and events give the CPU's prices on the GPU.

use serde_json::{Value, json};

use super::{items, markets, on_world};
use crate::catalogue::source;
use crate::checks::*;
use crate::server::{Server, tool};

fn start_on_cuda() -> Server {
    // Deleted instruments are not compiled at the start.
    let cpu = Server::cpu();
    for instrument in cpu.instruments() {
        cpu.delete(&format!("/instruments/{}", text(&instrument["name"]))).json(204);
    }
    Server::start(&cpu.database, &[("PAYOFFD_BACKEND", "cuda"), ("PAYOFFD_NVRTC", &tool("PAYOFFD_NVRTC"))])
}

#[track_caller]
fn assert_agree(server: &Server, request: &Value) {
    let [cpu, cuda] = ["cpu", "cuda"].map(|it| server.price(&with(request, json!({"backend": it, "paths": 1024}))));
    assert_eq!(cuda["backend"], "cuda");
    assert_relative(&cuda, number(&cpu["price"]), 1e-9);
}

#[test]
fn the_gpu_agrees_on_term_sheets_and_compiles_a_loop_once() {
    let server = start_on_cuda();
    // One contract holds them all, since NVRTC is slow. Each has its own weight, so that two faults cannot cancel.
    let parts =
        markets::cases().into_iter().zip(1..).map(|((source, price), n)| format!("scale({n} / {price}, {source})"));
    let all = format!("all[{}]", Vec::from_iter(parts).join(", "));
    let curves = json!({"underlyings": {"F": {"vol": [[60, 0.5], [365, 0.3]]}}, "events": {"E": {"happened": 0}}});
    for market in [json!({}), curves] {
        assert_agree(&server, &on_world(&all, json!({"market": market})));
    }

    let tenv = json!({
        "Basket": ["A", "B", "F"], "Initial": [100, 50, 80], "Dates": [90, 180, 270, 360], "Triggers": 1,
        "Coupon": 0.03, "CouponBarrier": 0.9, "KnockIn": 0.7, "Notional": 1000,
    });
    let phoenix = on_world(&source("phoenix"), json!({"tenv": tenv}));
    assert_agree(&server, &phoenix);
    let compiled = server.compilations("cuda");
    let monthly = json!({"to": "2028-01-04", "every": "1M", "roll": "none"});
    let seasoned = json!({
        "start": "2027-01-04", "now": "2027-03-10", "tenv": {"Basket": ["A"], "Initial": 100, "Dates": monthly},
        "market": {"calendar": "NYSE", "fixings": {"A": {"2027-02-04": 95, "2027-03-04": 85}}},
    });
    assert_agree(&server, &with(&phoenix, seasoned));
    assert_eq!(server.compilations("cuda"), compiled);

    let listed = with(&phoenix, json!({"cashflows": true, "paths": 1024}));
    let reply = server.price(&listed);
    let total = items(&reply["cashflows"]).iter().map(|flow| number(&flow["present_value"])).sum();
    assert_relative(&reply, total, 1e-9);
}
