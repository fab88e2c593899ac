//! The calls to the driver, and the counts of each launch.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{Watched, launches, of, path_launches};
use crate::checks::*;
use crate::gpu::assert_backends_agree;
use crate::server::race;

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn sixteen_requests_that_race_for_a_source_compile_and_load_it_once() {
    let gpu = Watched::start();
    // Identical requests would be computed once.
    let request = |seed| with(&request(&pays(30, "obs(A, 0)")), json!({"paths": 1024, "seed": seed}));
    let events = gpu.during(|server| race(16, |seed| assert_estimates(&server.price(&request(seed)), 100.0)));
    assert_eq!((gpu.server.compilations("cuda"), of(&events, "load_module").len()), (1, 1));
    assert_eq!(launches(&events, "payoff_f64").len(), 16);
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_warm_request_is_one_upload_and_one_download_with_no_allocation() {
    let gpu = Watched::start();
    for name in ["european-call", "paper-barrier", "paper-autocall"] {
        gpu.example(name, json!({}));
        let warm = gpu.example(name, json!({"seed": 1}));
        let counts =
            ["alloc", "free", "load_module", "create_stream", "upload", "download"].map(|kind| of(&warm, kind).len());
        assert_eq!(counts, [0, 0, 0, 0, 1, 1], "{name}: {warm:?}");
    }
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn every_gpu_is_waited_for_asleep_and_with_the_upload_still_in_memory() {
    let gpu = Watched::with(&[("EMULATED_GPU_DEVICES", "2")]);
    for seed in 0..2 {
        let events = gpu.example("european-call", json!({"seed": seed}));
        let waits = of(&events, "wait");
        assert!(!waits.is_empty() && waits.iter().all(|wait| wait["sleeps"] == true), "{events:?}");
        assert!(of(&events, "fault").is_empty(), "{events:?}");
    }
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn every_access_to_the_path_table_is_coalesced() {
    let gpu = Watched::start();
    let mut checked = BTreeSet::new();
    let mut scattered = Vec::new();
    for instrument in gpu.server.instruments() {
        let name = text(&instrument["name"]).to_owned();
        for precision in ["f64", "f32"].into_iter().filter(|_| name.starts_with("paper-") || name == "european-call") {
            let events = gpu.example(&name, json!({"precision": precision}));
            let Some(paths) = path_launches(&events).pop() else { continue };
            // The table is where the paths kernel moves the most bytes.
            let allocations = |launch: &Value| launch["by_allocation"].as_array().unwrap().clone();
            let table = allocations(paths).into_iter().max_by_key(|it| it["global_bytes"].as_u64()).unwrap();
            let mut read = allocations(launches(&events, &format!("payoff_{precision}"))[0]);
            read.retain(|allocation| allocation["bytes"] == table["bytes"]);
            assert!(!read.is_empty(), "{name}: {events:?}");
            for (kernel, counts) in read.iter().map(|counts| ("payoff", counts)).chain([("paths", &table)]) {
                assert!(number(&counts["global_accesses"]) > 0.0);
                if counts["coalesced_accesses"] != counts["global_accesses"] {
                    scattered.push(format!("{name}, {kernel}_{precision}: {counts}"));
                }
            }
            checked.insert(name.clone());
        }
    }
    assert!(scattered.is_empty(), "{}", scattered.join("\n"));
    assert!(checked.contains("european-call") && checked.contains("paper-daily-barrier"), "{checked:?}");
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn in_f32_only_the_sums_use_f64() {
    // A conversion and an addition for the thread's one path, and an addition for each halving of a warp.
    const WARP_SUM: f64 = 7.0;
    let gpu = Watched::start();
    for (name, tenv) in [
        ("european-call", json!({})),
        ("paper-autocall", json!({})),
        ("paper-daily-barrier", json!({"T": 10})),
        ("paper-daily-barrier", json!({"T": 100})),
    ] {
        let events = gpu.example(name, json!({"precision": "f32", "tenv": tenv}));
        assert_eq!(path_launches(&events)[0]["f64_instructions"], 0, "{name}");
        let payoff = launches(&events, "payoff_f32")[0];
        assert!((1.0..=WARP_SUM).contains(&(number(&payoff["f64_instructions"]) / 1024.0)), "{name}: {payoff}");
    }
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn concurrent_requests_use_different_streams() {
    let gpu = Watched::start();
    let request = with(&gpu.server.example("paper-barrier"), json!({"paths": 2048}));
    // Requests need not overlap on a busy machine, so they get several chances.
    let has_overlap = (0..10).any(|_| {
        let events = gpu.during(|server| race(4, |seed| server.price(&with(&request, json!({"seed": seed})))));
        let streams: BTreeSet<u64> = of(&events, "launch").iter().map(|it| it["stream"].as_u64().unwrap()).collect();
        assert!(!streams.contains(&0), "a launch used the default stream");
        streams.len() > 1
    });
    assert!(has_overlap);
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_large_request_is_cut_into_launches() {
    let gpu = Watched::start();
    let paths = (1 << 22) + 1024;
    let request = with(&gpu.server.example("european-call"), json!({"paths": paths}));
    let events = gpu.during(|server| assert_backends_agree(server, &request, 1e-9));
    let threads: Vec<&Value> = launches(&events, "payoff_f64").iter().map(|it| &it["threads"]).collect();
    assert_eq!(threads, [65_536, 1024]);
    assert_eq!((of(&events, "upload").len(), of(&events, "download").len()), (1, 1));
    gpu.finish();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_strikes_of_a_batch_share_their_paths_unless_their_seeds_differ() {
    let gpu = Watched::start();
    let defaults = with(&gpu.server.example("knock-out"), json!({"paths": 1024, "tenv": {"T": 10}}));
    for (seeds, tables) in [([0, 0, 0, 0], 1), ([0, 1, 0, 1], 2)] {
        let requests = seeds.into_iter().zip(240..).map(|(seed, strike)| json!({"seed": seed, "tenv": {"K": strike}}));
        let batch = json!({"defaults": defaults, "requests": Vec::from_iter(requests)});
        let events = gpu.during(|server| server.post("/prices", &batch).json(200));
        assert_eq!([path_launches(&events).len(), launches(&events, "payoff_f64").len()], [tables; 2]);
    }
    gpu.finish();
}
