//! What only the emulated GPU can show: the calls to the driver, the counts of each launch, and failures.

mod choices;
mod counts;
mod faults;
mod lean;
mod nvrtc;
mod risk_runs;
mod self_check;
mod watchdog;

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::cuda_server;
use crate::checks::with;
use crate::server::Server;

/// A server, and the emulator's folder.
struct Watched {
    server: Server,
    folder: TempDir,
}

impl Watched {
    fn start() -> Watched {
        Watched::with(&[])
    }

    fn with(variables: &[(&str, &str)]) -> Watched {
        assert!(std::env::var_os("EMULATED_GPU").is_some(), "run this under `tests/with-emulated-gpu`");
        let folder = TempDir::new().unwrap();
        let watching = [("EMULATED_GPU_DIR", folder.path().to_str().unwrap()), ("EMULATED_GPU_CHECK_UPLOADS", "1")];
        let server = cuda_server(&[&watching, variables].concat());
        Watched { server, folder }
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

/// The launches that fill a path table.
fn path_launches(events: &[Value]) -> Vec<&Value> {
    let draws_paths = |name: &str| name.starts_with("stream_") || name.starts_with("passes_");
    of(events, "launch").into_iter().filter(|launch| launch["kernel"].as_str().is_some_and(draws_paths)).collect()
}

/// The sum of one count over all the launches.
fn total(events: &[Value], count: &str) -> f64 {
    of(events, "launch").iter().map(|launch| launch[count].as_f64().unwrap()).sum()
}
