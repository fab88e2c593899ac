//! The kernels against those of `benches/handwritten.cu`, and the size of their launches.

use std::process::Command;

use serde_json::json;

use super::{Watched, launches, path_launches};
use crate::checks::*;
use crate::gpu::assert_backends_agree;

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_kernels_count_at_most_half_as_much_again_as_hand_written_ones() {
    let mut script = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/gpu_compare.py"));
    let output = script
        .env("PAYOFFD_BINARY", env!("CARGO_BIN_EXE_payoffd"))
        .env("PYTHONDONTWRITEBYTECODE", "1")
        .output()
        .unwrap();
    let table = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success(), "{table}{}", String::from_utf8_lossy(&output.stderr));
    let rows: Vec<Vec<&str>> = table.lines().skip(2).map(|row| row.split('|').map(str::trim).collect()).collect();
    assert_eq!(rows.len(), 8, "{table}");
    for row in rows {
        let [ratio, moved] = [row[5], row[6]].map(|cell| cell.parse::<f64>().unwrap());
        assert!(ratio <= 1.5 && moved <= 3.0, "{table}");
    }
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_default_paths_give_each_multiprocessor_of_an_a100_two_blocks() {
    let gpu = Watched::start();
    for (name, precision) in [("european-call", "f32"), ("paper-double-option", "f64")] {
        let events = gpu.example(name, json!({"paths": 65_536, "precision": precision}));
        for launch in [path_launches(&events), launches(&events, &format!("payoff_{precision}"))].concat() {
            assert!(number(&launch["blocks"]) >= 2.0 * 108.0 && launch["threads"] == 65_536, "{launch}");
        }
    }
    gpu.finish();
}

/// Each number of underlyings has a path kernel of its own, and so do many paths of one or two.
#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn every_path_kernel_agrees_with_the_cpu_with_its_greeks() {
    let gpu = Watched::start();
    let mut kernels = std::collections::BTreeSet::new();
    for (count, paths) in [(1, 1 << 18), (1, 1024), (2, 1 << 17), (2, 1024), (3, 1024), (4, 1024), (5, 1024)] {
        let names: Vec<String> = (0..count).map(|at| format!("U{at}")).collect();
        let asset = |at: usize| json!({"spot": 100, "vol": [[20, 0.2 + 0.02 * at as f64], [60, 0.25]]});
        let underlyings: serde_json::Map<_, _> = names.iter().cloned().zip((0..).map(asset)).collect();
        let pairs = names.iter().enumerate().flat_map(|(at, a)| names[..at].iter().map(move |b| json!([a, b, 0.4])));
        let market = json!({"currency": "USD", "rate": RATE, "underlyings": underlyings,
            "correlations": Vec::from_iter(pairs), "events": {"D": {"hazard_rate": 1}}});
        let source = "over [9, 30, 31] do both(scale(cond(obs(D, 0), 0, max(mean(obs(u, 0) for u in B) - 95, 0)),
            transfer(you, me)), next()) then zero";
        let request = json!({"source": source, "tenv": {"B": names}, "market": market, "paths": paths});
        let events = gpu.during(|server| {
            assert_backends_agree(server, &with(&request, json!({"precision": "f32"})), 1e-5);
            let greeks: &[&str] = if paths == 1024 { &["delta", "vega", "rho", "theta"] } else { &["theta"] };
            let request = with(&request, json!({"greeks": greeks}));
            let cuda = assert_backends_agree(server, &request, 1e-9);
            let cpu = server.price(&with(&request, json!({"backend": "cpu"})));
            for place in ["/greeks/delta/U0", "/greeks/vega/U0", "/greeks/rho/USD", "/greeks/theta"] {
                let [got, wanted] = [&cuda, &cpu].map(|reply| reply.pointer(place).map_or(0.0, number));
                assert!((got - wanted).abs() <= 1e-6 * wanted.abs(), "{place}: {cuda} {cpu}");
            }
        });
        kernels.extend(path_launches(&events).iter().map(|launch| text(&launch["kernel"]).to_owned()));
    }
    assert_eq!(kernels.len(), 14, "{kernels:?}");
    gpu.finish();
}
