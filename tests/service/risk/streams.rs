//! Replies that are read while they are written: NDJSON, and the events that follow a book's value.

use std::io::{BufRead, BufReader, Lines};

use serde_json::{Value, json};
use ureq::BodyReader;

use super::{call, desk, knock_out, prices_computed, trade};
use crate::checks::*;
use crate::formulas;
use crate::server::{Database, PATIENCE, Server};

type Stream = Lines<BufReader<BodyReader<'static>>>;

/// Posts `body`, or without one gets `path`.
fn open(server: &Server, path: &str, accept: &str, body: Option<Value>) -> Stream {
    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).timeout_global(Some(PATIENCE)).build().into();
    let url = format!("{}{path}", server.url);
    // Browsers and most libraries offer gzip unasked.
    let response = match body {
        Some(body) => agent.post(url).header("accept", accept).header("accept-encoding", "gzip").send(body.to_string()),
        None => agent.get(url).header("accept", accept).header("accept-encoding", "gzip").call(),
    };
    let response = response.unwrap();
    assert_eq!(response.headers()["content-type"], accept);
    BufReader::new(response.into_body().into_reader()).lines()
}

#[test]
fn a_result_is_sent_while_a_later_one_is_still_running() {
    let server = Server::start(&Database::empty(), &[("PAYOFFD_MAX_WORK", "1000000000000000")]);
    server.put("/markets/default", &market()).json(201);
    // The second has 9,000 times the work of the first. Hanging up stops it.
    let requests = [call(100.0), with(&knock_out(100.0, 1.0), json!({"tenv": {"T": 9000}}))];
    let trades = [trade("quick", 1.0, requests[0].clone()), trade("slow", 1.0, requests[1].clone())];
    server.put("/books/b", &json!({"trades": trades})).json(201);
    let batch = json!({"defaults": {"paths": 1 << 22}, "requests": requests});
    for (path, body) in [("/prices", Some(batch)), ("/books/b/value?paths=4194304", None)] {
        let before = prices_computed(&server);
        let mut lines = open(&server, path, "application/x-ndjson", body);
        let first: Value = serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap();
        assert_eq!((&first["index"], prices_computed(&server) - before), (&json!(0), 1), "{first}");
        assert_estimates(&first, formulas::call(100.0, 100.0, RATE, 0.2, 90.0));
    }
}

pub struct Events(Stream);

impl Events {
    pub fn open(server: &Server, path: &str) -> Events {
        Events(open(server, path, "text/event-stream", None))
    }

    fn field(&mut self, name: &str) -> Option<String> {
        self.0.find_map(|line| Some(line.unwrap().strip_prefix(name)?.trim().to_owned()))
    }

    /// The data of the next event, which must be of `kind`.
    #[track_caller]
    pub fn next(&mut self, kind: &str) -> Value {
        let found = self.field("event:").unwrap();
        let data = self.field("data:").unwrap();
        assert_eq!(found, kind, "{data}");
        serde_json::from_str(&data).unwrap()
    }
}

fn put_market(server: &Server, spot: f64) {
    let market = with(&market(), json!({"as_of": "2027-01-14", "underlyings": {"A": {"spot": spot}}}));
    assert!(server.put("/markets/live", &market).status < 300);
}

fn put_book(server: &Server, quantity: f64) {
    let trades = [trade("a", quantity, json!({"instrument": "note"}))];
    assert!(server.put("/books/b", &json!({"trades": trades})).status < 300);
}

#[test]
fn a_value_is_pushed_at_once_and_after_each_write_that_bears_on_it() {
    let server = desk();
    server.register("note", &pays(0, "obs(A, 0) + obs(A, -1)"));
    put_market(&server, 100.0);
    put_book(&server, 1.0);
    let mut events = Events::open(&server, "/books/b/events?market=live&greeks=delta");
    assert_eq!(events.next("value")["trades"][0]["error"]["code"], "missing_fixing");

    server.put("/markets/live/fixings/A", &json!({"2027-01-13": 90})).json(200);
    assert_eq!(events.next("value"), server.get("/books/b/value?market=live&greeks=delta").json(200));
    put_market(&server, 110.0);
    assert_exact(&events.next("value")["total"], 200.0);
    // A stream that answered these would do so within the pause, and so before the value that is expected.
    put_market(&server, 110.0);
    server.put("/markets/other", &market()).json(201);
    std::thread::sleep(std::time::Duration::from_millis(600));
    put_book(&server, 3.0);
    assert_exact(&events.next("value")["total"], 600.0);

    server.delete("/books/b").json(204);
    assert_eq!(events.next("problem")["code"], "not_found");
    put_book(&server, 2.0);
    assert_exact(&events.next("value")["total"], 400.0);

    // An open stream does not keep the server from stopping.
    server.stop();
    assert_eq!(events.field("event:"), None);
}

#[test]
fn a_stream_that_could_never_give_a_value_is_refused() {
    let server = desk();
    server.get("/books/b/events").problem(404, "not_found");
    server.put("/books/b", &json!({"trades": []})).json(201);
    server.get("/books/b/events?market=absent").problem(404, "not_found");
    server.get("/books/b/events?greeks=vanna").problem(422, "invalid_request");
}
