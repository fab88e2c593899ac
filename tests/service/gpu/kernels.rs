//! When NVRTC runs, what the store keeps of its work, and what ptxas makes of that.

use std::fs;
use std::process::Command;
use std::sync::OnceLock;

use serde_json::json;
use tempfile::TempDir;

use super::{assert_backends_agree, cuda_server, seeded, start_on_cuda};
use crate::checks::*;
use crate::server::{Database, Server, tool};

fn start_without_gpu(database: &Database) -> Server {
    let nvrtc = tool("PAYOFFD_NVRTC");
    let hidden = [("EMULATED_GPU_DEVICES", "0"), ("CUDA_VISIBLE_DEVICES", "")];
    Server::start(database, &[hidden, [("PAYOFFD_NVRTC", &nvrtc), ("PAYOFFD_BACKEND", "auto")]].concat())
}

/// A database with the shipped kernels as they are compiled where there is no GPU: PTX for any architecture.
fn portable_kernels() -> Database {
    static SEED: OnceLock<Vec<u8>> = OnceLock::new();
    seeded(&SEED, start_without_gpu)
}

#[test]
#[ignore = "needs NVRTC, which tests/run installs"]
fn with_no_gpu_a_kernel_is_compiled_at_registration_and_never_again() {
    let database = portable_kernels();
    let server = start_without_gpu(&database);
    let compiled = server.compilations("cuda");
    let stored = database.rows("kernels");
    let note = json!({"name": "note", "source": pays(5, "obs(A, 0)")});
    server.post("/instruments", &with(&note, json!({"defaults": {"X": 1}}))).problem(422, "invalid_parameter");
    assert_eq!(database.rows("kernels"), stored);
    for status in [201, 200] {
        server.post("/instruments", &note).json(status);
        assert_eq!((server.compilations("cuda"), database.rows("kernels")), (compiled + 1, stored + 1));
    }
    let ptx = server.code("note", "ptx");
    server.stop();

    let server = start_without_gpu(&database);
    assert_eq!(server.code("note", "ptx"), ptx);
    assert_eq!(server.price(&json!({"instrument": "note", "market": market()}))["backend"], "cpu");
    assert_eq!(server.compilations("cuda"), 0);
}

#[test]
#[ignore = "needs NVRTC, which tests/run installs"]
fn ptxas_assembles_every_shipped_kernel_with_no_spill_in_at_most_64_registers() {
    let server = start_without_gpu(&portable_kernels());
    let folder = TempDir::new().unwrap();
    for instrument in server.instruments() {
        let name = text(&instrument["name"]);
        fs::write(folder.path().join("kernel.ptx"), server.code(name, "ptx")).unwrap();
        for architecture in ["sm_75", "sm_80", "sm_90"] {
            let mut ptxas = Command::new(tool("PAYOFFD_PTXAS"));
            ptxas.args(["--verbose", "--gpu-name", architecture, "kernel.ptx"]).current_dir(&folder);
            let output = ptxas.output().unwrap();
            let report = String::from_utf8_lossy(&output.stderr);
            let figures = |unit: &str| -> Vec<u32> {
                let figure = |(at, _)| report[..at].rsplit(' ').next().unwrap().parse().unwrap();
                report.match_indices(unit).map(figure).collect()
            };
            let registers = figures(" registers");
            let spills = figures(" bytes spill");
            let is_whole = output.status.success() && registers.len() >= 2 && spills.len() >= 4;
            let is_lean = registers.iter().all(|count| *count <= 64) && spills.iter().all(|bytes| *bytes == 0);
            assert!(is_whole && is_lean, "{name} on {architecture}: {report}");
        }
    }
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn a_damaged_stored_kernel_is_rebuilt_and_stored_again() {
    let server = cuda_server(&[]);
    let database = server.database.clone();
    server.register("note", &pays(30, "obs(A, 0) + 7"));
    server.stop();
    // It still loads, and would give a wrong price.
    let damage = "UPDATE kernels SET ptx = CAST(replace(CAST(ptx AS TEXT), 'add.rn.f64', 'sub.rn.f64') AS BLOB)
                  WHERE rowid = (SELECT max(rowid) FROM kernels)";
    assert_eq!(database.connect().execute(damage, []).unwrap(), 1);
    for compilations in [1, 0] {
        let server = start_on_cuda(&database, &[]);
        let reply = assert_backends_agree(&server, &json!({"instrument": "note", "market": market()}), 1e-9);
        assert_estimates(&reply, 100.0 + 7.0 * discount(30.0));
        assert_eq!(server.compilations("cuda"), compilations);
    }
}
