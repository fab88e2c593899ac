//! An acknowledged write survives a kill at any moment, and any other is whole or absent.

use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use super::{market_at, start};
use crate::checks::*;
use crate::database::{Database, on_both_stores};
use crate::server::{Client, wait_until};

const ROUNDS: usize = 20;
const HISTORY: &str = "/markets/mine/fixings/A";

on_both_stores![no_kill_of_the_server_loses_or_tears_a_write];

/// Something that is written again and again, each time with the next number.
struct Series {
    /// The method, the path and the body that write a number.
    write: fn(i32) -> (&'static str, &'static str, Value),
    /// The number that is stored. All of the write must be there.
    read: fn(&Client) -> i32,
    acknowledged: AtomicI32,
}

fn all_series() -> [Series; 3] {
    let series = |write, read| Series { write, read, acknowledged: AtomicI32::new(0) };
    [
        series(|number| ("POST", "/instruments", note(number)), read_note),
        series(|number| ("PUT", "/markets/mine", market_with_fixing(number)), read_market),
        series(|number| ("PUT", "/books/mine", book(number)), read_book),
    ]
}

fn note(number: i32) -> Value {
    json!({"name": "note", "source": pays(0, "N"), "defaults": {"N": number}})
}

fn read_note(client: &Client) -> i32 {
    let stored = client.get("/instruments/note").json(200);
    assert_eq!(stored["defaults"]["N"], stored["version"]);
    number(&stored["version"]) as i32
}

/// Storing it corrects the history too, so it is a write to two tables.
fn market_with_fixing(number: i32) -> Value {
    with(&market_at(number), json!({"fixings": {"A": {"2027-01-05": number}}}))
}

fn read_market(client: &Client) -> i32 {
    let stored = client.get("/markets/mine").json(200);
    let number = number(&stored["underlyings"]["A"]["spot"]) as i32;
    assert_eq!(stored, market_with_fixing(number));
    assert_eq!(client.get(HISTORY).json(200), json!({"2027-01-04": 0.5, "2027-01-05": f64::from(number)}));
    number
}

/// It fills many pages.
fn book(number: i32) -> Value {
    let trade =
        |at| json!({"id": format!("{at:0999}"), "instrument": "note@1", "tenv": {"N": number}, "quantity": 1.0});
    json!({"trades": Value::from_iter((0..50).map(trade))})
}

fn read_book(client: &Client) -> i32 {
    let stored = client.get("/books/mine").json(200);
    let number = number(&stored["trades"][0]["tenv"]["N"]) as i32;
    assert!(stored == book(number), "the book is torn");
    number
}

impl Series {
    /// Returns whether the write was acknowledged.
    fn write_next(&self, client: &Client) -> bool {
        let (method, path, body) = (self.write)(self.acknowledged.load(SeqCst) + 1);
        let reply = client.try_send(method, path, &[], body.to_string()).ok().filter(|reply| reply.status != 503);
        let Some(reply) = reply else { return false };
        assert!(matches!(reply.status, 200 | 201), "{reply:?}");
        self.acknowledged.fetch_add(1, SeqCst);
        true
    }

    fn check(&self, client: &Client) {
        let stored = (self.read)(client);
        let acknowledged = self.acknowledged.load(SeqCst);
        assert!(stored == acknowledged || stored == acknowledged + 1, "{stored} is stored, of {acknowledged}");
        self.acknowledged.store(stored, SeqCst);
    }
}

fn begin(client: &Client) -> [Series; 3] {
    let all = all_series();
    assert!(all.iter().all(|series| series.write_next(client)));
    client.put(HISTORY, &json!({"2027-01-04": 0.5, "2027-01-05": 1})).json(200);
    all
}

/// Calls `kill` in the middle of a stream of writes to every series.
fn interrupt(all: &[Series], client: &Client, kill: impl FnOnce()) {
    let total = || all.iter().map(|series| series.acknowledged.load(SeqCst)).sum::<i32>();
    let enough = total() + 6;
    thread::scope(|scope| {
        let write = |series: &Series| (0..10_000).all(|_| series.write_next(client));
        let writers: Vec<_> = all.iter().map(|series| scope.spawn(move || write(series))).collect();
        wait_until("writes are under way", || total() >= enough || writers.iter().any(|it| it.is_finished()));
        assert!(!writers.iter().any(|it| it.is_finished()), "a write failed before the kill");
        thread::sleep(Duration::from_micros(fastrand::u64(..20_000)));
        kill();
    });
}

/// PostgreSQL may still be committing what a process sent just before it died. A write waits for that.
fn settle(client: &Client) {
    wait_until("a write is taken", || client.put("/markets/demo", &market()).status == 200);
}

fn no_kill_of_the_server_loses_or_tears_a_write(database: Database) {
    let mut server = start(&database);
    let all = begin(&server);
    for _ in 0..ROUNDS {
        interrupt(&all, &server.client.clone(), || drop(server));
        server = start(&database);
        settle(&server);
        all.iter().for_each(|series| series.check(&server));
    }
}

#[test]
#[ignore = "needs PostgreSQL, which tests/run installs"]
fn no_crash_of_postgresql_loses_or_tears_a_write() {
    let server = start(&Database::on_postgres());
    let all = begin(&server);
    let postgres = server.database.postgres();
    for _ in 0..2 {
        interrupt(&all, &server, || postgres.crash());
        postgres.start(&[]);
        settle(&server);
        all.iter().for_each(|series| series.check(&server));
    }
}
