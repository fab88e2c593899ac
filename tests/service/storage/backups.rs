//! The backup and restore commands of `docs/deployment.md`, run as they stand.

use std::path::Path;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use super::{market_at, sample, start};
use crate::checks::*;
use crate::daemon::{output_of, server_tool};
use crate::database::{Database, on_both_stores};

on_both_stores![
    #[ignore = "needs sqlite3, which tests/run installs"]
    a_backup_of_a_running_server_is_restored_over_later_writes_or_into_a_new_database
];

/// Runs the first block of commands under a heading (the backup), or the second (the restore).
fn run_block(at: usize, database: &Database, folder: &Path) {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/deployment.md")).unwrap();
    let (heading, variable, value) = match database {
        Database::Sqlite(_) => ("\n### SQLite\n", "FILE", database.path().display().to_string()),
        Database::Postgres(..) => ("\n### PostgreSQL\n", "PAYOFFD_DATABASE", database.url()),
    };
    let block = page.split_once(heading).unwrap().1.split("```").nth(2 * at + 1).unwrap().strip_prefix("sh\n").unwrap();
    let path = format!("{}:{}", server_tool("bin").display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("bash");
    output_of(shell.args(["-euo", "pipefail", "-c", block]).env("PATH", path).env(variable, value).current_dir(folder));
}

fn a_backup_of_a_running_server_is_restored_over_later_writes_or_into_a_new_database(database: Database) {
    let server = start(&database);
    let folder = TempDir::new().unwrap();
    sample::store(&server);
    run_block(0, &database, folder.path());
    server.put("/markets/desk", &market_at(1)).json(200);
    server.put("/markets/later", &market()).json(201);
    server.put("/books/desk", &json!({"trades": []})).json(200);
    server.delete("/instruments/note").json(204);
    // A kill leaves SQLite's write-ahead log behind, which must not be played over what is restored.
    drop(server);

    for target in [database.another(), database] {
        run_block(1, &target, folder.path());
        let server = start(&target);
        sample::assert_whole(&server);
        server.get("/markets/later").problem(404, "not_found");
    }
}
