//! Request ids, logs and metrics.

use std::collections::BTreeSet;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use super::{barrier, server_with};
use crate::checks::*;
use crate::server::Server;

#[test]
fn every_reply_has_an_id_and_a_plain_one_of_the_callers_is_kept() {
    let server = Server::cpu();
    let id = |path, given: &str| {
        server.send_with("GET", path, &[("x-request-id", given)], "").header("x-request-id").to_owned()
    };
    assert_eq!([id("/health", "run-7:a"), id("/nowhere", "run-7:b")], ["run-7:a", "run-7:b"]);
    let made = BTreeSet::from(["", "a\" level=\"error", &"a".repeat(129)].map(|given| id("/health", given)));
    assert!(made.len() == 3 && made.iter().all(|id| u64::from_str_radix(id, 16).is_ok()), "{made:?}");
}

#[test]
fn a_json_log_has_a_span_for_each_stage_under_the_requests_id() {
    let server = server_with(&[("PAYOFFD_LOG_FORMAT", "json"), ("RUST_LOG", "payoffd=debug")]);
    server.send_with("POST", "/price", &[("x-request-id", "mine")], barrier(4096, 0).to_string()).json(200);
    let lines: Vec<Value> = server.stop().lines().map(|line| serde_json::from_str(line).expect(line)).collect();
    let ours: Vec<_> = lines.iter().filter(|line| line["spans"][0]["id"] == "mine").collect();
    let timed = ours.iter().filter(|line| line["time.busy"].is_string());
    assert_eq!(timed.map(|line| text(&line["span"]["name"])).collect::<Vec<_>>(), ["compile", "plan", "simulate"]);
    assert!(ours.iter().any(|line| line["status"] == 200), "{ours:?}");
}

#[test]
#[ignore = "needs promtool, which tests/run installs"]
fn the_metrics_count_what_happened_and_promtool_accepts_them() {
    let server = Server::cpu();
    let series = [
        r#"payoffd_paths_total{backend="cpu"}"#,
        r#"payoffd_prices_total{backend="cpu"}"#,
        r#"payoffd_cache_misses_total{cache="programs"}"#,
        r#"payoffd_cache_hits_total{cache="programs"}"#,
    ];
    let before = series.map(|series| server.counter(series));
    for seed in 0..3 {
        server.price(&barrier(2048, seed));
    }
    server.post("/price", &json!({})).json(422);
    server.get("/markets/no-such-name").json(404);
    let grown = series.iter().zip(before).map(|(series, before)| server.counter(series) - before);
    assert_eq!(grown.collect::<Vec<_>>(), [3 * 2048, 3, 1, 2]);
    assert_eq!(server.counter(r#"payoffd_http_requests_total{route="/price",status="200"}"#), 3);
    assert_eq!(server.counter(r#"payoffd_http_request_duration_seconds_count{route="/price"}"#), 4);

    let metrics = server.get("/metrics").text;
    assert!(!metrics.contains("no-such-name"));
    let mut promtool = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/target/server-tools/bin/promtool"));
    let promtool = promtool.args(["check", "metrics"]).stdin(Stdio::piped()).spawn();
    let mut promtool = promtool.expect("run `tests/install-server-tools`");
    promtool.stdin.take().unwrap().write_all(metrics.as_bytes()).unwrap();
    assert!(promtool.wait().unwrap().success(), "{metrics}");
}
