//! A client that `openapi-python-client` generates from our document can do a desk's work.

use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::daemon::output_of;
use crate::server::Server;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
#[ignore = "needs Python packages, which tests/run installs"]
fn a_generated_client_uploads_files_and_values_a_book() {
    let server = Server::cpu();
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("openapi.json"), server.get("/openapi.json").text).unwrap();
    // Its hooks only format the code.
    std::fs::write(folder.path().join("settings.yaml"), "post_hooks: []").unwrap();
    let python = || {
        let mut python = Command::new("python3");
        python.env("PYTHONPATH", format!("{ROOT}/target/client-tools:.")).env("no_proxy", "*").current_dir(&folder);
        python
    };
    let generate = "-m openapi_python_client generate --path openapi.json --config settings.yaml --meta none \
                    --output-path payoffd_client --fail-on-warning";
    let log = output_of(python().args(generate.split_whitespace()));
    assert!(!log.to_lowercase().contains("warning"), "{log}");

    let printed = output_of(python().arg(format!("{ROOT}/tests/service/generated_client.py")).arg(&server.url));
    let seen: Value = serde_json::from_str(&printed).unwrap();
    let served = server.get("/books/desk/value?market=desk&paths=1024&greeks=delta,vega").json(200);
    assert_eq!(seen["total"], served["total"]["price"]);
    assert_eq!(seen["delta"], served["trades"][0]["greeks"]["delta"]["A"]);
    assert_eq!(seen["error"], served["trades"][1]["error"]["code"]);
    assert!(seen["total"].as_f64().unwrap() > 0.0 && seen["delta"].is_f64() && seen["error"] == "invalid_market");
    assert_eq!(server.get("/markets/desk/fixings/A").text, r#"{"2027-01-06":99.5,"2027-01-07":101.25}"#);
}
