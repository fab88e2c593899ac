//! Choices: the GPU fits the CPU's policies, and its training paths stay on the device.

use serde_json::{Value, json};

use super::{Watched, launches, of};
use crate::checks::*;
use crate::choices::{american_put, bermudan_put, swing};
use crate::gpu::assert_backends_agree;
use crate::smiles::{heston, skew};

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_back_ends_make_the_same_choices_and_nothing_is_compiled() {
    let gpu = Watched::start();
    let server = &gpu.server;
    let under = |model: Value| {
        let share = with(&json!({"vol": null}), model);
        american_put(6, 102.0, json!({"market": {"underlyings": {"A": share}}, "step_days": 1}))
    };
    for request in [
        bermudan_put(json!({"greeks": ["delta", "vega"], "cashflows": true})),
        swing(json!({"now": 25, "choices": {"Take": [10]}})),
        american_put(4, 140.0, json!({})),
        under(json!({"heston": heston()})),
        under(json!({"surface": skew(), "dividends": [[3, 1]]})),
        with(&server.example("callable-reverse-convertible"), json!({"tenv": {"Dates": [4, 8, 12], "KnockIn": 0.95}})),
        server.example("convertible-bond"),
    ] {
        let cuda = assert_backends_agree(server, &request, 1e-9);
        let cpu = server.price(&with(&request, json!({"paths": 1024, "backend": "cpu"})));
        assert_eq!(cuda["choices"], cpu["choices"], "{request}");
        for place in ["/greeks/delta/A", "/greeks/vega/A", "/cashflows/1/present_value"] {
            let [got, wanted] = [&cuda, &cpu].map(|reply| reply.pointer(place).map_or(0.0, number));
            assert!((got - wanted).abs() <= 1e-6 * wanted.abs(), "{place}: {cuda} {cpu}");
        }
    }
    assert_backends_agree(server, &bermudan_put(json!({"precision": "f32"})), 1e-4);
    assert_eq!(server.compilations("cuda"), 0);
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn training_downloads_only_sums() {
    let gpu = Watched::start();
    let downloaded = |paths: u64| {
        let events = gpu.during(|server| server.price(&bermudan_put(json!({"paths": paths}))));
        assert!(launches(&events, "stage_sums").len() >= 3, "{events:?}");
        let bytes = Vec::from_iter(of(&events, "download").into_iter().map(|download| number(&download["bytes"])));
        bytes.iter().sum::<f64>()
    };
    // These train on 4,096 paths and on 8,192. All that comes back is less than one number for each of them.
    let bytes = downloaded(1024);
    assert!(bytes < 8.0 * 4096.0, "{bytes}");
    assert_eq!(downloaded(32_768), bytes);
    gpu.finish();
}
