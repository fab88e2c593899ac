//! A GPU that drives a display is given no path so long that its watchdog could kill the launch.

use serde_json::{Value, json};

use super::{Watched, of};
use crate::checks::*;

const ONE_WATCHDOG: (&str, &str) = ("EMULATED_GPU_WATCHDOGS", "1");

/// A forward, with a branch that takes `terms`² additions. No path takes it, which spares the emulator.
fn forward_with_loops(terms: usize) -> Value {
    let amount = "cond(obs(A, 0) < 1, sum(sum(obs(A, 0) * x * y for y in L) for x in L), obs(A, 0))";
    with(&request(&pays(30, amount)), json!({"paths": 1024, "tenv": {"L": vec![1; terms]}}))
}

#[track_caller]
fn assert_on_gpu(reply: &Value) {
    assert_estimates(reply, 100.0);
    assert_eq!((&reply["backend"], &reply["warnings"]), (&json!("cuda"), &json!([])));
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_long_path_goes_to_the_cpu_unless_the_gpu_is_named() {
    let gpu = Watched::with(&[ONE_WATCHDOG, ("PAYOFFD_BACKEND", "auto")]);
    let long = forward_with_loops(600);
    let events = gpu.during(|server| {
        let reply = server.price(&long);
        assert_estimates(&reply, 100.0);
        assert_eq!(reply["backend"], "cpu");
        assert_warns(&reply, &["watchdog", "262144", "the CPU gave this price"]);
        let refusal = server.post("/price", &with(&long, json!({"backend": "cuda"}))).problem(422, "limit_exceeded");
        assert_mentions(text(&refusal["detail"]), &["watchdog", "262144", "cpu"]);
    });
    assert!(of(&events, "launch").is_empty());
    assert_on_gpu(&gpu.server.price(&forward_with_loops(10)));
    assert_eq!(gpu.server.counter("payoffd_gpu_faults_total"), 0);
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_long_path_goes_to_the_gpu_with_no_watchdog() {
    let gpu = Watched::with(&[ONE_WATCHDOG, ("EMULATED_GPU_DEVICES", "2")]);
    // The two would otherwise take turns.
    for _ in 0..2 {
        assert_on_gpu(&gpu.server.price(&forward_with_loops(600)));
    }
    gpu.finish();
}
