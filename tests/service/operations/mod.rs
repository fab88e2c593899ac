//! The service as a platform team meets it: keys, overload, stopping, logs and metrics.

mod gzip;
mod keys;
mod overload;
mod pages;
mod planning;
mod stopping;
mod watching;

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::checks::{request, with};
use crate::server::{Database, PATIENCE, Server, wait_until};

fn server_with(variables: &[(&str, &str)]) -> Server {
    Server::start(&Database::empty(), variables)
}

/// A daily barrier. Each seed makes another request, which joins no other in flight.
fn barrier(paths: u64, seed: usize) -> Value {
    let source = "ifWithin(obs(A, 0) <= 60, 365, zero, scale(obs(A, 0), transfer(you, me)))";
    with(&request(source), json!({"paths": paths, "seed": seed}))
}

/// It would take far longer than a test waits.
fn endless(seed: usize) -> Value {
    barrier(1 << 30, seed)
}

/// What lets [`endless`] in.
const ANY_WORK: (&str, &str) = ("PAYOFFD_MAX_WORK", "1000000000000000");

/// Waits until so many requests of `lane` run, and so many wait.
fn wait_for_lane(server: &Server, lane: &str, running: u64, waiting: u64) {
    let gauge = |name| server.counter(&format!("payoffd_queue_{name}{{lane=\"{lane}\"}}"));
    let what = format!("{running} run and {waiting} wait in the lane `{lane}`");
    wait_until(&what, || (gauge("running"), gauge("waiting")) == (running, waiting));
}

/// A client that can stall, and that hangs up when it is dropped.
struct Socket(TcpStream);

impl Socket {
    fn send(server: &Server, text: &str) -> Socket {
        let mut stream = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        Socket(stream)
    }

    fn post(server: &Server, path: &str, body: &Value) -> Socket {
        let body = body.to_string();
        Socket::send(server, &format!("{}{body}", head("POST", path, body.len())))
    }

    /// All that comes until the server closes the connection.
    fn rest(mut self) -> String {
        let mut text = String::new();
        self.0.read_to_string(&mut text).unwrap();
        text
    }
}

fn head(method: &str, path: &str, length: usize) -> String {
    format!("{method} {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n")
}
