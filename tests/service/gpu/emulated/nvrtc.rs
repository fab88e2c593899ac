//! Which NVRTC is used, with which driver and GPU, and that its failure never stops the CPU.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::checks::*;
use crate::daemon::output_of;
use crate::gpu::{assert_backends_agree, start_on_cuda, without_shipped_instruments};
use crate::server::{Server, payoffd, tool};

const OLD_DRIVER: (&str, &str) = ("EMULATED_GPU_DRIVER", "12090");
const VOLTA: (&str, &str) = ("EMULATED_GPU_CAPABILITY", "70");
const AUTO: (&str, &str) = ("PAYOFFD_BACKEND", "auto");

fn nvrtc_12() -> String {
    tool("PAYOFFD_NVRTC")
}

fn nvrtc_13() -> String {
    tool("PAYOFFD_NVRTC_13")
}

fn path_text(folder: &TempDir) -> &str {
    folder.path().to_str().unwrap()
}

/// Prices a forward with `payoffd price`, by default on the GPU and with a search for NVRTC. It returns the back end
/// that gave the right price, if any did, and the log.
fn price_forward(variables: &[(&str, &str)]) -> (Option<String>, String) {
    let folder = TempDir::new().unwrap();
    let forward = with(&request(&pays(30, "obs(A, 0)")), json!({"paths": 1024}));
    fs::write(folder.path().join("request"), forward.to_string()).unwrap();
    let mut command = payoffd();
    command.args(["price", "request"]).current_dir(&folder).env_remove("PAYOFFD_NVRTC");
    command.envs([("PAYOFFD_BACKEND", "cuda"), ("PAYOFFD_CUDA_IMAGE", "ptx"), ("RUST_LOG", "payoffd=info")]);
    let output = command.envs(variables.iter().copied()).output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    if output.status.code() == Some(1) {
        return (None, log);
    }
    let reply: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{log}"));
    assert_estimates(&reply, 100.0);
    (Some(text(&reply["backend"]).to_owned()), log)
}

#[track_caller]
fn assert_priced_on(backend: Option<&str>, variables: &[(&str, &str)], words: &[&str]) {
    let (used, log) = price_forward(variables);
    assert_eq!(used.as_deref(), backend, "{log}");
    assert_mentions(&log, words);
}

/// A Python environment that holds both wheels.
fn both_wheels() -> TempDir {
    let environment = TempDir::new().unwrap();
    let packages = environment.path().join("lib/python3.12/site-packages/nvidia");
    fs::create_dir_all(&packages).unwrap();
    for library in [nvrtc_12(), nvrtc_13()] {
        let package = Path::new(&library).ancestors().nth(2).unwrap();
        symlink(package, packages.join(package.file_name().unwrap())).unwrap();
    }
    environment
}

/// A folder like a toolkit's, with NVRTC 13 under both its names, and a library path that begins with it.
fn toolkit_13() -> (TempDir, String) {
    let folder = TempDir::new().unwrap();
    for name in ["libnvrtc.so", "libnvrtc.so.13"] {
        symlink(nvrtc_13(), folder.path().join(name)).unwrap();
    }
    let builtins = "libnvrtc-builtins.so.13.0";
    symlink(Path::new(&nvrtc_13()).with_file_name(builtins), folder.path().join(builtins)).unwrap();
    let library_path = format!("{}:{}", path_text(&folder), tool("LD_LIBRARY_PATH"));
    (folder, library_path)
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_wheel_of_nvrtc_13_registers_on_either_back_end_and_prices_on_the_gpu() {
    for backend in ["cpu", "cuda"] {
        let variables = [("PAYOFFD_NVRTC", &*nvrtc_13()), ("PAYOFFD_BACKEND", backend)];
        let server = start_on_cuda(&without_shipped_instruments(), &variables);
        server.register("note", &pays(30, "max(obs(A, 0) - 100, 0)"));
        assert_mentions(&server.code("note", "ptx"), &["V13.0.88"]);
        if backend == "cuda" {
            assert_backends_agree(&server, &json!({"instrument": "note", "market": market()}), 1e-9);
        }
        assert!(!server.stop().contains("WARN"));
    }
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_search_takes_the_nvrtc_that_suits_the_driver_and_the_gpu() {
    let environment = both_wheels();
    let wheels = ("VIRTUAL_ENV", path_text(&environment));
    assert_priced_on(Some("cuda"), &[wheels], &["NVRTC 13."]);
    assert_priced_on(Some("cuda"), &[wheels, OLD_DRIVER], &["NVRTC 12."]);
    assert_priced_on(Some("cuda"), &[wheels, VOLTA], &["NVRTC 12."]);

    let (_toolkit, library_path) = toolkit_13();
    let toolkit = ("LD_LIBRARY_PATH", library_path.as_str());
    assert_priced_on(Some("cuda"), &[wheels, toolkit], &["NVRTC 13.0 is `libnvrtc.so.13`"]);
    assert_priced_on(Some("cuda"), &[wheels, toolkit, OLD_DRIVER], &["NVRTC 12."]);
}

#[test]
#[ignore = "needs NVRTC, which tests/run installs"]
fn an_nvrtc_that_does_not_suit_is_refused_with_both_versions() {
    let named = ("PAYOFFD_NVRTC", &*nvrtc_13());
    let too_old = ["NVRTC 13.0", "CUDA 12.9", "580", "nvidia-cuda-nvrtc-cu12"];
    assert_priced_on(None, &[named, OLD_DRIVER], &too_old);
    assert_priced_on(Some("cpu"), &[named, OLD_DRIVER, AUTO], &too_old);
    assert_priced_on(None, &[named, VOLTA], &["NVRTC 13.0", "sm_70", "CUDA 13.0", "nvidia-cuda-nvrtc-cu12"]);

    // Only machine code may be of a newer minor version, and the emulator cannot run that.
    let driver_525 = [("PAYOFFD_NVRTC", &*nvrtc_12()), ("EMULATED_GPU_DRIVER", "12000")];
    assert_priced_on(None, &driver_525, &["NVRTC 12.9", "CUDA 12.0", "UNSUPPORTED_PTX_VERSION", "--cuda-image cubin"]);
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_setting_holds_against_the_library_path_or_no_nvrtc_is_used() {
    let (_toolkit, library_path) = toolkit_13();
    let named = ("PAYOFFD_NVRTC", &*nvrtc_12());
    let toolkit = ("LD_LIBRARY_PATH", library_path.as_str());
    // This driver refuses the PTX of NVRTC 13.
    assert_priced_on(Some("cuda"), &[named, toolkit, OLD_DRIVER], &["NVRTC 12.9"]);

    // With nowhere to write the alias, it holds only where no other comes first.
    let read_only = ("TMPDIR", "/absent");
    assert_priced_on(Some("cuda"), &[named, read_only], &["NVRTC 12.9"]);
    let words = ["PAYOFFD_NVRTC", "library path", "temporary file"];
    assert_priced_on(None, &[named, toolkit, read_only], &words);
    assert_priced_on(Some("cpu"), &[named, toolkit, read_only, AUTO], &words);
}

/// The log of a server that must register an instrument and price it on the CPU, though it can show no PTX.
fn serves_the_cpu(nvrtc: &Path, variables: &[(&str, &str)], ptx_status: u16) -> String {
    let named = [("PAYOFFD_NVRTC", nvrtc.to_str().unwrap())];
    let server = Server::start(&without_shipped_instruments(), &[&named, variables].concat());
    server.register("note", &pays(30, "obs(A, 0)"));
    let reply = server.price(&json!({"instrument": "note", "market": market(), "paths": 1024}));
    assert_estimates(&reply, 100.0);
    assert_eq!((&reply["backend"], &reply["warnings"]), (&json!("cpu"), &json!([])));
    assert_mentions(text(&server.get("/instruments/note/code?target=ptx").json(ptx_status)["detail"]), &["NVRTC"]);
    server.stop()
}

#[test]
#[ignore = "needs NVRTC, which tests/run installs"]
fn an_nvrtc_that_fails_at_the_start_stops_only_the_cuda_back_end() {
    // A symbolic link would be followed to the builtins.
    let folder = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let alone = folder.path().join("libnvrtc.so.13");
    fs::hard_link(nvrtc_13(), &alone).or_else(|_| fs::copy(nvrtc_13(), &alone).map(drop)).unwrap();
    for (nvrtc, cause) in [
        (alone, "libnvrtc-builtins"),
        (PathBuf::from("/absent/libnvrtc.so.12"), "does not load"),
        (PathBuf::from("libm.so.6"), "is not NVRTC"),
    ] {
        for backend in ["cpu", "auto"] {
            let log = serves_the_cpu(&nvrtc, &[("PAYOFFD_BACKEND", backend)], 503);
            assert_mentions(&log, &["only the CPU will price", cause]);
        }
        assert_priced_on(None, &[("PAYOFFD_NVRTC", nvrtc.to_str().unwrap())], &["PAYOFFD_NVRTC", cause]);
    }
}

#[test]
#[ignore = "needs cc and NVRTC, which tests/run installs"]
fn an_nvrtc_that_fails_later_stops_no_registration_for_the_cpu() {
    let folder = TempDir::new().unwrap();
    let nvrtc = folder.path().join("libnvrtc.so.12");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/service/gpu/emulated/failing_nvrtc.c");
    output_of(Command::new("cc").args(["-shared", "-fPIC", source, "-o"]).arg(&nvrtc));
    for variables in [&[][..], &[AUTO, ("EMULATED_GPU_DEVICES", "0")]] {
        assert_mentions(&serves_the_cpu(&nvrtc, variables, 500), &["has no kernel", "OUT_OF_MEMORY"]);
    }
}
