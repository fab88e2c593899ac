//! What only the emulated GPU can show: the calls to the driver, the counts of each launch, and failures.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{assert_backends_agree, cuda_server};
use crate::checks::*;
use crate::server::{Server, race};

/// A server, and the emulator's folder.
struct Watched {
    server: Server,
    folder: TempDir,
}

impl Watched {
    fn start() -> Watched {
        assert!(std::env::var_os("EMULATED_GPU").is_some(), "run this under `tests/with-emulated-gpu`");
        let folder = TempDir::new().unwrap();
        Watched { server: cuda_server(&[("EMULATED_GPU_DIR", folder.path().to_str().unwrap())]), folder }
    }

    /// The events that `work` causes.
    fn during<T>(&self, work: impl FnOnce(&Server) -> T) -> Vec<Value> {
        let before = events(&self.folder).len();
        work(&self.server);
        events(&self.folder).split_off(before)
    }

    /// The events of an instrument's example on 1,024 paths, with `more` laid over it.
    fn example(&self, name: &str, more: Value) -> Vec<Value> {
        self.during(|server| server.price(&with(&with(&server.example(name), json!({"paths": 1024})), more)))
    }

    fn inject(&self, line: &str) {
        fs::write(self.folder.path().join("inject"), format!("{line}\n")).unwrap();
    }

    /// Stops the server, which must have caused no fault and have freed all its memory.
    fn finish(self) {
        self.server.stop();
        let events = events(&self.folder);
        assert_eq!([of(&events, "fault"), of(&events, "leak")].concat(), Vec::<&Value>::new());
        assert!(!of(&events, "alloc").is_empty());
        assert_eq!(of(&events, "alloc").len(), of(&events, "free").len());
    }
}

fn events(folder: &TempDir) -> Vec<Value> {
    let log = fs::read_to_string(folder.path().join("log.jsonl")).unwrap();
    log.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn of<'e>(events: &'e [Value], kind: &str) -> Vec<&'e Value> {
    events.iter().filter(|event| event["event"] == kind).collect()
}

fn launches<'e>(events: &'e [Value], kernel: &str) -> Vec<&'e Value> {
    events.iter().filter(|event| event["event"] == "launch" && event["kernel"] == kernel).collect()
}

#[test]
fn sixteen_requests_that_race_for_a_source_compile_and_load_it_once() {
    let gpu = Watched::start();
    let request = with(&request(&pays(30, "obs(A, 0)")), json!({"paths": 1024}));
    let events = gpu.during(|server| race(16, |_| assert_estimates(&server.price(&request), 100.0)));
    assert_eq!((gpu.server.compilations("cuda"), of(&events, "load_module").len()), (1, 1));
    assert_eq!(launches(&events, "payoff_f64").len(), 16);
    gpu.finish();
}

#[test]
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
fn every_access_to_the_path_table_is_coalesced() {
    let gpu = Watched::start();
    let (mut checked, mut scattered) = (BTreeSet::new(), Vec::new());
    for instrument in gpu.server.instruments() {
        let name = text(&instrument["name"]).to_owned();
        for precision in ["f64", "f32"].into_iter().filter(|_| name.starts_with("paper-") || name == "european-call") {
            let events = gpu.example(&name, json!({"precision": precision}));
            let Some(paths) = launches(&events, &format!("paths_{precision}")).pop() else { continue };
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
fn in_f32_only_the_sums_use_f64() {
    // One conversion, and an addition for each halving of a warp.
    const WARP_SUM: f64 = 6.0;
    let gpu = Watched::start();
    for (name, tenv) in [
        ("european-call", json!({})),
        ("paper-autocall", json!({})),
        ("paper-daily-barrier", json!({"T": 10})),
        ("paper-daily-barrier", json!({"T": 100})),
    ] {
        let events = gpu.example(name, json!({"precision": "f32", "tenv": tenv}));
        assert_eq!(launches(&events, "paths_f32")[0]["f64_instructions"], 0, "{name}");
        let payoff = launches(&events, "payoff_f32")[0];
        assert!((1.0..=WARP_SUM).contains(&(number(&payoff["f64_instructions"]) / 1024.0)), "{name}: {payoff}");
    }
    gpu.finish();
}

#[test]
fn concurrent_requests_use_different_streams() {
    let gpu = Watched::start();
    let request = with(&gpu.server.example("paper-barrier"), json!({"paths": 2048}));
    // Requests need not overlap on a busy machine, so they get several chances.
    let has_overlap = (0..10).any(|_| {
        let events = gpu.during(|server| race(4, |_| server.price(&request)));
        let streams: BTreeSet<u64> = of(&events, "launch").iter().map(|it| it["stream"].as_u64().unwrap()).collect();
        assert!(!streams.contains(&0), "a launch used the default stream");
        streams.len() > 1
    });
    assert!(has_overlap);
    gpu.finish();
}

#[test]
fn a_large_request_is_cut_into_launches() {
    let (gpu, paths) = (Watched::start(), (1 << 22) + 1024);
    let request = with(&gpu.server.example("european-call"), json!({"paths": paths}));
    let events = gpu.during(|server| assert_backends_agree(server, &request, 1e-9));
    let threads: Vec<u64> = launches(&events, "payoff_f64").iter().map(|it| it["threads"].as_u64().unwrap()).collect();
    assert!(threads.iter().all(|count| *count <= 1 << 22) && threads.iter().sum::<u64>() == paths, "{threads:?}");
    assert_eq!((of(&events, "upload").len(), of(&events, "download").len()), (1, 1));
    gpu.finish();
}

#[test]
fn a_driver_error_gives_503_and_the_next_request_is_right() {
    let gpu = Watched::start();
    let call = with(&gpu.server.example("european-call"), json!({"paths": 1024}));
    let failures = [
        "cuModuleLoadData 2",
        "cuMemAlloc 2",
        "cuMemcpyHtoD 1",
        "cuLaunchKernel 701",
        "cuLaunchKernel 0\ncuLaunchKernel 701",
        "cuLaunchKernel 0\ncuLaunchKernel 0\ncuLaunchKernel 701",
        "cuMemcpyDtoH 1",
        "cuStreamSynchronize 999",
    ];
    for (round, failure) in failures.into_iter().enumerate() {
        // The second round needs a larger table than the first, so it allocates.
        let request = with(&call, json!({"seed": round, "paths": 1024 << round.min(1)}));
        gpu.inject(failure);
        gpu.server.post("/price", &request).problem(503, "unavailable");
        assert_backends_agree(&gpu.server, &request, 1e-9);
    }
    gpu.finish();
}

#[test]
fn a_ruined_context_gives_no_price_and_the_cpu_still_does() {
    let gpu = Watched::start();
    let call = with(&gpu.server.example("european-call"), json!({"paths": 1024}));
    let expected = number(&gpu.server.price(&call)["price"]);
    gpu.inject("cuLaunchKernel 719 sticky");
    for _ in 0..6 {
        gpu.server.post("/price", &with(&call, json!({"backend": "cuda"}))).problem(503, "unavailable");
    }
    assert_relative(&gpu.server.price(&with(&call, json!({"backend": "cpu"}))), expected, 1e-9);
    gpu.server.stop();
}

#[test]
fn a_cubin_that_the_driver_refuses_gives_way_to_ptx() {
    // Deleted instruments are not compiled at the start.
    let server = Server::cpu();
    for instrument in server.instruments() {
        server.delete(&format!("/instruments/{}", text(&instrument["name"]))).json(204);
    }
    let server = super::start_on_cuda(&server.database, &[("PAYOFFD_CUDA_IMAGE", "cubin")]);
    assert_estimates(&assert_backends_agree(&server, &request(&pays(30, "obs(A, 0)")), 1e-9), 100.0);
    assert_mentions(&server.stop(), &["refused a CUBIN"]);
}
