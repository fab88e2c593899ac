//! The CPU and the GPU give the same sensitivities.

use super::*;
use crate::gpu::{assert_backends_agree, cuda_server};

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_back_ends_agree() {
    let server = cuda_server(&[]);
    let cases = [
        ("european-call", None),
        ("knock-out", None),
        ("continuous-one-touch", None),
        ("phoenix", None),
        ("ranked-rainbow", None),
        ("credit-default-swap", None),
        ("cms-spread-option", None),
        ("callable-bond", None),
        ("digital", Some("demo-smile")),
    ];
    for (name, market) in cases {
        let request = asking(&with(&inline_example(&server, name, market), json!({"paths": 1024})));
        let cuda = figures(&assert_backends_agree(&server, &request, 1e-9));
        let cpu = figures(&server.price(&with(&request, json!({"backend": "cpu"}))));
        assert!(!cpu.is_empty() && cpu.keys().eq(cuda.keys()), "{name}: {cpu:?} {cuda:?}");
        for (pointer, own) in &cpu {
            let allowed = 1e-6 * (own.value.abs() + own.error) + 1e-9;
            let other = cuda[pointer];
            let agrees = (own.value - other.value).abs() <= allowed && (own.error - other.error).abs() <= allowed;
            assert!(agrees, "{name}: {pointer} is {own:?} on the CPU, and {other:?} on the GPU");
        }
    }
}
