//! A network that stops carrying a connection and tells neither end, as when a machine loses its power.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::thread;

use serde_json::json;

use super::{book_of, start};
use crate::checks::*;
use crate::database::Database;
use crate::server::{PATIENCE, Server, payoffd};

/// More than a replica sends to start.
const CARRIED_BYTES: usize = 500_000;

/// The port of a relay to `port`. A connection falls silent once it has carried [`CARRIED_BYTES`], and its two ends
/// are then handed over, so that they stay open.
fn relay(port: u16) -> (u16, mpsc::Receiver<[TcpStream; 2]>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (sender, silenced) = mpsc::channel();
    let own_port = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        for near in listener.incoming().map_while(Result::ok) {
            let far = TcpStream::connect(("127.0.0.1", port)).unwrap();
            let carried = Arc::new(AtomicUsize::new(0));
            for [mut from, mut to] in [[&near, &far], [&far, &near]].map(|ends| ends.map(|it| it.try_clone().unwrap()))
            {
                let sender = sender.clone();
                let carried = carried.clone();
                let mut buffer = [0; 8192];
                to.set_nodelay(true).unwrap();
                thread::spawn(move || {
                    while let Ok(bytes @ 1..) = from.read(&mut buffer) {
                        if carried.fetch_add(bytes, SeqCst) > CARRIED_BYTES {
                            return drop(sender.send([from, to]));
                        }
                        to.write_all(&buffer[..bytes]).ok();
                    }
                });
            }
        }
    });
    (own_port, silenced)
}

#[test]
#[ignore = "needs PostgreSQL, which tests/run installs"]
fn a_write_whose_connection_falls_silent_is_given_up_and_frees_the_lock() {
    let database = Database::on_postgres();
    let other = start(&database);
    let port = database.postgres().port;
    other.register("note", "zero");
    let (relay_port, silenced) = relay(port);
    let url = database.url().replace(&format!(":{port}/"), &format!(":{relay_port}/"));
    let cut_off = Server::launch(payoffd().env("PAYOFFD_DATABASE", url), &database);

    let large = json!({"trades": [{"id": "x".repeat(CARRIED_BYTES + 20_000), "instrument": "note"}]});
    thread::scope(|scope| {
        let write = scope.spawn(|| cut_off.put("/books/lost", &large));
        let _ends = silenced.recv_timeout(PATIENCE).unwrap();
        let writers = "pg_locks WHERE relation = 'epoch'::regclass AND mode = 'RowExclusiveLock'";
        assert_eq!(database.rows(writers), 1);
        assert_exact(&cut_off.price(&json!({"instrument": "note", "market": "demo"})), 0.0);

        assert_mentions(text(&write.join().unwrap().problem(503, "unavailable")["detail"]), &["does not answer"]);
        other.put("/books/mine", &book_of("note", 1)).json(201);
        cut_off.put("/books/mine", &book_of("note", 2)).json(200);
        other.get("/books/lost").problem(404, "not_found");
    });
}
