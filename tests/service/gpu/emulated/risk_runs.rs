//! Many prices at once: few launches, shared draws, and every GPU.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{Watched, launches, of, path_launches, total};
use crate::checks::*;
use crate::term_sheets::items;

fn strikes(gpu: &Watched, count: u32) -> Value {
    let defaults = with(&gpu.server.example("european-call"), json!({"paths": 1024}));
    let requests = (0..count).map(|at| json!({"tenv": {"K": 200.0 + 0.1 * f64::from(at)}}));
    json!({"defaults": defaults, "requests": Vec::from_iter(requests)})
}

#[track_caller]
fn assert_each_is_as_alone(gpu: &Watched, batch: &Value, reply: &Value, step: usize) {
    assert_eq!(items(&reply["results"]).len(), items(&batch["requests"]).len());
    for (request, result) in items(&batch["requests"]).iter().zip(items(&reply["results"])).step_by(step) {
        let alone = gpu.server.price(&with(&batch["defaults"], request.clone()));
        for field in ["price", "std_error", "greeks", "backend"] {
            assert_eq!(result[field], alone[field], "{request}");
        }
    }
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_thousand_strikes_take_four_launches_and_keep_their_bits() {
    let gpu = Watched::start();
    let batch = strikes(&gpu, 1_000);
    let mut reply = Value::Null;
    let events = gpu.during(|server| reply = server.post("/prices", &batch).json(200));
    assert_eq!(["launch", "upload", "download"].map(|kind| of(&events, kind).len()), [4, 1, 1]);
    assert_each_is_as_alone(&gpu, &batch, &reply, 111);
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn greeks_draw_nothing_again() {
    let gpu = Watched::start();
    let drawing = |launch: &&Value| number(&launch["local_bytes"]) > 0.0;
    let price = gpu.example("paper-autocall", json!({}));
    let rescaled = gpu.example("paper-autocall", json!({"greeks": ["delta", "gamma", "rho"]}));
    assert_eq!(of(&rescaled, "launch").len(), of(&price, "launch").len());

    let all = gpu.example("paper-autocall", json!({"greeks": ["delta", "gamma", "vega", "rho", "theta"]}));
    assert!(path_launches(&all).len() > 3);
    assert_eq!([launches(&all, "keys").len(), path_launches(&all).into_iter().filter(drawing).count()], [1, 1]);
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn cash_flows_are_recorded_on_the_gpu_with_nothing_compiled() {
    let gpu = Watched::start();
    for name in ["phoenix", "accumulator", "fx-swap", "credit-default-swap"] {
        let request = with(&gpu.server.example(name), json!({"paths": 2048, "cashflows": true}));
        let cpu = gpu.server.price(&with(&request, json!({"backend": "cpu"})));
        let mut cuda = Value::Null;
        let events = gpu.during(|server| cuda = server.price(&request));
        assert_eq!(launches(&events, "reduce_ledger").len(), 1, "{name}");
        assert_eq!(items(&cuda["cashflows"]).len(), items(&cpu["cashflows"]).len(), "{name}");
        for (got, wanted) in items(&cuda["cashflows"]).iter().zip(items(&cpu["cashflows"])) {
            for field in ["day", "asset", "probability"] {
                assert_eq!(got[field], wanted[field], "{name}");
            }
            for field in ["amount", "present_value"] {
                assert!((number(&got[field]) / number(&wanted[field]) - 1.0).abs() < 1e-8, "{got} {wanted}");
            }
        }
    }
    assert_eq!(gpu.server.compilations("cuda"), 0);
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_batch_and_a_book_use_every_gpu_evenly() {
    let gpu = Watched::with(&[("EMULATED_GPU_DEVICES", "3")]);
    let devices = |events: &[Value]| -> BTreeSet<u64> {
        of(events, "launch").iter().map(|launch| launch["device"].as_u64().unwrap()).collect()
    };
    let batch = with(&strikes(&gpu, 30), json!({"defaults": {"greeks": ["delta"]}}));
    let mut reply = Value::Null;
    let events = gpu.during(|server| reply = server.post("/prices", &batch).json(200));
    for device in 0..3 {
        let own: Vec<Value> = events.iter().filter(|event| event["device"] == device).cloned().collect();
        assert!(total(&own, "instructions") > 0.3 * total(&events, "instructions"), "device {device}");
    }
    assert_each_is_as_alone(&gpu, &batch, &reply, 7);

    let trade =
        |days: u32| json!({"id": days, "instrument": "european-call", "tenv": {"U": "AAPL", "T": days, "K": 250}});
    gpu.server.put("/books/b", &json!({"trades": Vec::from_iter((1..=6).map(trade))})).json(201);
    let events = gpu.during(|server| server.get("/books/b/value?market=demo&paths=1024").json(200));
    assert_eq!(devices(&events), BTreeSet::from([0, 1, 2]));
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn spot_scenarios_run_on_the_price_s_own_paths_and_agree_with_the_cpu() {
    let gpu = Watched::start();
    let trade = json!({"id": "note", "instrument": "phoenix", "tenv": gpu.server.example("phoenix")["tenv"]});
    gpu.server.put("/books/b", &json!({"trades": [trade]})).json(201);
    let scenario = |at: i32| json!({"name": at.to_string(), "shift": {"spot": {"*": f64::from(at) / 20.0 - 0.33}}});
    let settings = json!({"market": "demo", "paths": 1024, "scenarios": Vec::from_iter((0..10).map(scenario))});
    let mut on_gpu = Value::Null;
    let events = gpu.during(|server| on_gpu = server.post("/books/b/value", &settings).json(200));
    assert_eq!(path_launches(&events).len(), 1);
    let on_cpu = gpu.server.post("/books/b/value", &with(&settings, json!({"backend": "cpu"}))).json(200);
    assert_eq!(on_gpu["total"]["complete"], true, "{on_gpu}");
    for at in 0..10 {
        let [found, expected] = [&on_gpu, &on_cpu].map(|reply| number(&reply["total"]["scenarios"][at]["pnl"]));
        assert!((found - expected).abs() <= 1e-9 * number(&on_cpu["total"]["price"]), "{found} is not {expected}");
    }
    gpu.finish();
}
