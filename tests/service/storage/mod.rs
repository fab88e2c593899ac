//! The store, on SQLite and on a real PostgreSQL.

mod backups;
mod book_files;
mod conditions;
mod faults;
mod fixtures;
mod histories;
mod kernels;
mod kills;
mod lenience;
mod nginx;
mod odd_text;
mod patches;
mod records;
mod replicas;
mod sample;
mod silence;
mod tls;
mod trades;
mod versions;
mod wide_files;

use serde_json::{Value, json};

use crate::checks::{market, with};
use crate::database::Database;
use crate::server::{Server, payoffd, wait_until};

/// [`market`] on 8 January 2027, with `A` at `spot`.
fn market_at(spot: i32) -> Value {
    with(&market(), json!({"as_of": "2027-01-08", "underlyings": {"A": {"spot": spot}}}))
}

/// A book that holds `quantity` of `instrument`.
fn book_of(instrument: &str, quantity: i32) -> Value {
    json!({"trades": [{"id": "only", "instrument": instrument, "quantity": quantity}]})
}

fn start(database: &Database) -> Server {
    Server::start(database, &[])
}

/// The log of a server that must refuse to start.
#[track_caller]
fn refusal(wrapper: &[&str], url: &str, variables: &[(&str, &str)]) -> String {
    let mut command = under(wrapper);
    let log = tempfile::NamedTempFile::new().unwrap();
    command.args(["serve", "--listen", "127.0.0.1:0"]).env("PAYOFFD_DATABASE", url).envs(variables.iter().copied());
    let mut child = command.stderr(log.reopen().unwrap()).spawn().unwrap();
    let read = || std::fs::read_to_string(&log).unwrap();
    wait_until("the server ends or listens", || child.try_wait().unwrap().is_some() || read().contains("listening on"));
    child.kill().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1), "{:.5000}", read());
    read()
}

/// [`payoffd`], run by the command `wrapper`.
fn under(wrapper: &[&str]) -> std::process::Command {
    let payoffd = payoffd();
    let mut command = std::process::Command::new("env");
    for (name, value) in payoffd.get_envs() {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    command.args(wrapper).arg(payoffd.get_program());
    command
}
