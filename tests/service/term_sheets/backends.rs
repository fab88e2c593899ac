//! Loops, calendars, foreign markets and events give the CPU's prices on the GPU.

use serde_json::json;

use super::{items, markets, on_world};
use crate::catalogue::source;
use crate::checks::*;
use crate::gpu::{assert_backends_agree, cuda_server};

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_gpu_agrees_on_term_sheets_and_compiles_a_loop_once() {
    let server = cuda_server(&[]);
    // One contract holds them all, since NVRTC is slow. Each has its own weight, so that two faults cannot cancel.
    let parts =
        markets::cases().into_iter().zip(1..).map(|((source, price), n)| format!("scale({n} / {price}, {source})"));
    let all = format!("all[{}]", Vec::from_iter(parts).join(", "));
    let curves = json!({"underlyings": {"F": {"vol": [[60, 0.5], [365, 0.3]]}}, "events": {"E": {"happened": 0}}});
    for market in [json!({}), curves] {
        assert_backends_agree(&server, &on_world(&all, json!({"market": market})), 1e-9);
    }

    let tenv = json!({
        "Basket": ["A", "B", "F"], "Initial": [100, 50, 80], "Dates": [90, 180, 270, 360], "Triggers": 1,
        "Coupon": 0.03, "CouponBarrier": 0.9, "KnockIn": 0.7, "Notional": 1000,
    });
    let phoenix = on_world(&source("phoenix"), json!({"tenv": tenv}));
    assert_backends_agree(&server, &phoenix, 1e-9);
    let compiled = server.compilations("cuda");
    let monthly = json!({"to": "2028-01-04", "every": "1M", "roll": "none"});
    let seasoned = json!({
        "start": "2027-01-04", "now": "2027-03-10", "tenv": {"Basket": ["A"], "Initial": 100, "Dates": monthly},
        "market": {"calendar": "NYSE", "fixings": {"A": {"2027-02-04": 95, "2027-03-04": 85}}},
    });
    assert_backends_agree(&server, &with(&phoenix, seasoned), 1e-9);
    assert_eq!(server.compilations("cuda"), compiled);

    let listed = with(&phoenix, json!({"cashflows": true, "paths": 1024}));
    let reply = server.price(&listed);
    let total = items(&reply["cashflows"]).iter().map(|flow| number(&flow["present_value"])).sum();
    assert_relative(&reply, total, 1e-9);
}
