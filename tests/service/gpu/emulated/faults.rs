//! A GPU that fails never gives a wrong price.

use serde_json::{Value, json};

use super::Watched;
use crate::checks::*;
use crate::gpu::{assert_backends_agree, start_on_cuda, without_shipped_instruments};
use crate::server::{Server, wait_until};

/// A rejected module, no memory, and then each call of one price.
const FAILURES: [&str; 8] = [
    "cuModuleLoadData 218",
    "cuMemAlloc 2",
    "cuMemcpyHtoD 1",
    "cuLaunchKernel 701",
    "cuLaunchKernel 0\ncuLaunchKernel 701",
    "cuLaunchKernel 0\ncuLaunchKernel 0\ncuLaunchKernel 701",
    "cuMemcpyDtoH 1",
    "cuStreamSynchronize 999",
];

const AUTO: (&str, &str) = ("PAYOFFD_BACKEND", "auto");

fn call(server: &Server, seed: usize) -> Value {
    with(&server.example("european-call"), json!({"paths": 1024, "seed": seed}))
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_driver_error_gives_503_and_the_next_request_is_right() {
    let gpu = Watched::start();
    let call = call(&gpu.server, 0);
    for (round, failure) in FAILURES.into_iter().enumerate() {
        // The second round needs a larger table than the first, so it allocates.
        let request = with(&call, json!({"seed": round, "paths": 1024 << round.min(1)}));
        gpu.inject(failure);
        gpu.server.post("/price", &request).problem(503, "unavailable");
        gpu.server.get("/ready").problem(503, "unavailable");
        assert_backends_agree(&gpu.server, &request, 1e-9);
        gpu.server.get("/ready").json(200);
    }
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_ruined_context_gives_no_price_and_the_cpu_still_does() {
    let gpu = Watched::start();
    let call = call(&gpu.server, 0);
    let expected = number(&gpu.server.price(&call)["price"]);
    gpu.inject("cuLaunchKernel 719 sticky");
    for _ in 0..6 {
        gpu.server.post("/price", &with(&call, json!({"backend": "cuda"}))).problem(503, "unavailable");
    }
    assert_relative(&gpu.server.price(&with(&call, json!({"backend": "cpu"}))), expected, 1e-9);
    gpu.server.stop();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_cubin_that_the_driver_refuses_gives_way_to_ptx() {
    let server = start_on_cuda(&without_shipped_instruments(), &[("PAYOFFD_CUDA_IMAGE", "cubin")]);
    assert_estimates(&assert_backends_agree(&server, &request(&pays(30, "obs(A, 0)")), 1e-9), 100.0);
    assert_mentions(&server.stop(), &["refused a CUBIN"]);
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn auto_answers_from_the_cpu_with_a_warning_and_a_metric() {
    let gpu = Watched::with(&[AUTO]);
    for (round, failure) in FAILURES.into_iter().chain(["cuLaunchKernel 719 sticky", ""]).enumerate() {
        let request = with(&call(&gpu.server, round), json!({"paths": 1024 << round.min(1), "greeks": ["delta"]}));
        let expected = gpu.server.price(&with(&request, json!({"backend": "cpu"})));
        gpu.inject(failure);
        let reply = gpu.server.price(&request);
        assert_warns(&reply, &["GPU", "the CPU gave this price"]);
        for field in ["backend", "price", "std_error", "greeks"] {
            assert_eq!(reply[field], expected[field], "{failure}");
        }
        assert_eq!(gpu.server.counter("payoffd_gpu_fallbacks_total"), round as u64 + 1);
        gpu.server.get("/ready").json(200);
    }
    assert!(gpu.server.counter("payoffd_gpu_faults_total") >= 10);
    // Whoever names the GPU gets nothing else.
    gpu.server.post("/price", &with(&call(&gpu.server, 0), json!({"backend": "cuda"}))).problem(503, "unavailable");
    gpu.server.stop();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_failed_gpu_becomes_ready_again_with_no_request() {
    let gpu = Watched::start();
    gpu.inject("cuMemAlloc 2");
    gpu.server.post("/price", &call(&gpu.server, 0)).problem(503, "unavailable");
    gpu.server.get("/ready").problem(503, "unavailable");
    wait_until("it is ready", || gpu.server.get("/ready").status == 200);
    assert_backends_agree(&gpu.server, &call(&gpu.server, 0), 1e-9);
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn every_gpu_is_used_and_a_ruined_one_is_passed_over() {
    let gpu = Watched::with(&[("EMULATED_GPU_DEVICES", "2")]);
    let agree = |seed| assert_backends_agree(&gpu.server, &call(&gpu.server, seed), 1e-9);
    // Each device loads the kernel for itself.
    let events = gpu.during(|_| (0..4).map(agree).collect::<Vec<_>>());
    assert_eq!(super::of(&events, "load_module").len(), 2);
    gpu.inject("cuLaunchKernel 719 sticky");
    gpu.server.post("/price", &call(&gpu.server, 0)).problem(503, "unavailable");
    for seed in 0..4 {
        agree(seed);
        gpu.server.get("/ready").json(200);
    }
    gpu.server.stop();
}
