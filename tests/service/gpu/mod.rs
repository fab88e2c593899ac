//! The CUDA back end. All but `emulated` runs on a real GPU as it does on the emulated one.

mod agreement;
mod emulated;
mod kernels;

use std::fs;
use std::sync::OnceLock;

use serde_json::{Value, json};

use crate::checks::{assert_relative, number, text, with};
use crate::server::{Database, Server, tool};

/// A server on the GPU, whose database already holds the shipped instruments' kernels.
pub fn cuda_server(variables: &[(&str, &str)]) -> Server {
    static SEED: OnceLock<Vec<u8>> = OnceLock::new();
    start_on_cuda(&seeded(&SEED, |database| start_on_cuda(database, &[])), variables)
}

/// A database on which a server compiles nothing at its start, since deleted instruments stay deleted.
fn without_shipped_instruments() -> Database {
    static SEED: OnceLock<Vec<u8>> = OnceLock::new();
    seeded(&SEED, |database| {
        let server = Server::start(database, &[]);
        for instrument in server.instruments() {
            server.delete(&format!("/instruments/{}", text(&instrument["name"]))).json(204);
        }
        server
    })
}

/// A new copy of the database that `start` leaves. It runs once for each `seed`, since NVRTC is slow.
fn seeded(seed: &OnceLock<Vec<u8>>, start: fn(&Database) -> Server) -> Database {
    let bytes = seed.get_or_init(|| {
        let database = Database::empty();
        let copy = Database::empty();
        start(&database).stop();
        database.connect().execute("VACUUM INTO ?1", [copy.path().to_str().unwrap()]).unwrap();
        fs::read(copy.path()).unwrap()
    });
    let database = Database::empty();
    fs::write(database.path(), bytes).unwrap();
    database
}

pub fn start_on_cuda(database: &Database, variables: &[(&str, &str)]) -> Server {
    let nvrtc = tool("PAYOFFD_NVRTC");
    let image = std::env::var("PAYOFFD_CUDA_IMAGE").unwrap_or("cubin".into());
    let cuda = [("PAYOFFD_BACKEND", "cuda"), ("PAYOFFD_NVRTC", &nvrtc), ("PAYOFFD_CUDA_IMAGE", &image)];
    Server::start(database, &[&cuda, variables].concat())
}

/// Prices `request` on both back ends, by default on 1,024 paths, and returns the GPU's reply.
#[track_caller]
pub fn assert_backends_agree(server: &Server, request: &Value, tolerance: f64) -> Value {
    let request = with(&json!({"paths": 1024}), request.clone());
    let [cpu, cuda] = ["cpu", "cuda"].map(|backend| server.price(&with(&request, json!({"backend": backend}))));
    assert_eq!([&cpu["backend"], &cuda["backend"], &cuda["paths"]], [&json!("cpu"), &json!("cuda"), &cpu["paths"]]);
    assert_relative(&cuda, number(&cpu["price"]), tolerance);
    let gap = (number(&cuda["std_error"]) - number(&cpu["std_error"])).abs();
    assert!(gap <= tolerance * number(&cpu["price"]).abs(), "{cpu} {cuda}");
    cuda
}
