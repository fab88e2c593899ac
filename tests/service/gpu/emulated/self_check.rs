//! `payoffd bench --self-check`.

use std::process::{Command, Output};

use crate::checks::assert_mentions;

fn self_check(variables: &[(&str, &str)]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_payoffd"));
    command.args(["bench", "--self-check", "--shrink", "64"]).envs(variables.iter().copied()).output().unwrap()
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_report_has_the_device_and_every_instrument_and_shows_a_failure() {
    let folder = tempfile::TempDir::new().unwrap();
    std::fs::write(folder.path().join("inject"), "cuLaunchKernel 701\n").unwrap();
    let output = self_check(&[("EMULATED_GPU_DIR", folder.path().to_str().unwrap())]);
    let report = String::from_utf8_lossy(&output.stdout);
    assert_eq!(output.status.code(), Some(1), "{report}");
    assert_mentions(
        &report,
        &["Emulated GPU", "NVRTC 12", "sm_80", "self-check: 1 FAILED", "| european-call | FAILED: on cuda"],
    );
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/instruments")).unwrap();
    let instruments = files.filter(|file| file.as_ref().unwrap().path().extension().unwrap() == "cl").count();
    assert_eq!(report.matches(" ok, ").count(), 3 * instruments - 1, "{report}");
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn with_no_gpu_it_is_an_error() {
    let output = self_check(&[("EMULATED_GPU_DEVICES", "0")]);
    assert_eq!(output.status.code(), Some(1));
    assert_mentions(&String::from_utf8_lossy(&output.stderr), &["no GPU"]);
}
