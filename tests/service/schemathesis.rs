//! Requests made from our own OpenAPI document get no 5xx, and no reply outside it.

use std::collections::BTreeSet;
use std::process::Command;

use tempfile::TempDir;

use crate::daemon::output_of;
use crate::database::Database;
use crate::server::Server;

/// On PostgreSQL, which refuses more than SQLite does. `SCHEMATHESIS_FLAGS` adds flags, such as `--seed 2 -n 500`.
#[test]
#[ignore = "needs PostgreSQL and Python packages, which tests/run installs"]
fn every_reply_to_a_generated_request_is_in_the_document() {
    // So that a request for a billion paths is refused, and not simulated.
    let server = Server::start(&Database::on_postgres(), &[("PAYOFFD_MAX_WORK", "50000000")]);
    let root = env!("CARGO_MANIFEST_DIR");
    let folder = TempDir::new().unwrap();
    let own = format!("{root}/tests/schemathesis");
    let successes = folder.path().join("successes");
    let mut run = Command::new("python3");
    run.args(["-m", "schemathesis.cli", "--config-file", &format!("{own}/schemathesis.toml"), "run"]);
    run.arg(format!("{}/openapi.json", server.url)).current_dir(&folder);
    run.args(std::env::var("SCHEMATHESIS_FLAGS").unwrap_or_default().split_whitespace());
    run.env("PYTHONPATH", format!("{own}:{root}/target/client-tools")).env("SCHEMATHESIS_HOOKS", "hooks");
    run.env("SERVER_URL", &server.url).env("SUCCESSES", &successes).env("no_proxy", "*");
    println!("{}", output_of(&mut run));

    // A run that drew only refusals would prove little.
    let succeeded: BTreeSet<_> = std::fs::read_to_string(successes).unwrap().lines().map(str::to_owned).collect();
    let document = server.get("/openapi.json").json(200);
    let operations = document["paths"].as_object().unwrap().iter().flat_map(|(path, methods)| {
        methods.as_object().unwrap().keys().map(move |method| format!("{} {path}", method.to_uppercase()))
    });
    // schemathesis leaves out the route that it took the document from.
    assert_eq!(Vec::from_iter(operations.filter(|it| !succeeded.contains(it))), ["GET /openapi.json"]);
    server.stop();
}
