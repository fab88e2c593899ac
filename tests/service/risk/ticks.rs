//! A watched book prices only the trades that a change touches, and has the figures of a whole valuation.

use serde_json::{Value, json};

use super::streams::Events;
use super::{prices_computed, store};
use crate::checks::*;
use crate::server::{Server, race};

/// Each trade's id, and what it pays on day 90. All began on 4 January.
const PAYOFFS: [(&str, &str); 10] = [
    ("a", "max(obs(A, 0) - 100, 0)"),
    ("b", "max(obs(B, 0) - 50, 0)"),
    ("spread", "max(obs(A, 0) - 2 * obs(B, 0), 0)"),
    ("quanto", "max(obs(Q, 0) - 20, 0)"),
    ("fx", "max(obs(EUR, 0) - 1.1, 0)"),
    ("seasoned", "max(obs(C, 0) - obs(C, -89), 0)"),
    ("low", "max(obs(D, 0) - low(D, -89), 0)"),
    ("caplet", "max(obs(L, 0) - 0.04, 0)"),
    ("default", "cond(obs(E, 0), 1, 0)"),
    ("cash", "5"),
];
const ALL: [&str; 10] = ["a", "b", "spread", "quanto", "fx", "seasoned", "low", "caplet", "default", "cash"];

fn live_market() -> Value {
    let share = json!({"spot": 20, "vol": 0.25});
    let more = json!({
        "as_of": "2027-01-08",
        "underlyings": {"C": share, "D": share, "Q": with(&share, json!({"currency": "EUR"})), "IDLE": share},
        "currencies": {"EUR": {"spot": 1.1, "rate": 0.02, "vol": 0.1}},
        "indices": {"L": {"tenor": "3M", "day_count": "ACT/360"}},
        "events": {"E": {"hazard_rate": 0.1}},
        "correlations": [["A", "B", 0.5], ["Q", "EUR", -0.3]],
    });
    with(&market(), more)
}

/// A server with the book `b`, and a client that watches it.
struct Watcher {
    server: Server,
    query: String,
    events: Events,
    last: Value,
}

impl Watcher {
    fn new(query: &str) -> Watcher {
        let server = Server::cpu();
        server.put("/markets/default", &live_market()).json(201);
        let closes = "Date,C,D.Close,D.Low\n2027-01-05,19.5,19.8,19\n";
        server.send("PUT", "/markets/default/fixings", closes).json(200);
        let trades = PAYOFFS.map(|(id, payoff)| {
            server.register(id, &pays(90, payoff));
            json!({"id": id, "instrument": id, "start": "2027-01-04", "quantity": 3})
        });
        store(&server, &trades);
        let query = format!("?paths=1024&{query}");
        let mut events = Events::open(&server, &format!("/books/b/events{query}"));
        let last = events.next("value");
        assert_eq!(last["total"]["complete"], true, "{last}");
        Watcher { server, query, events, last }
    }

    /// Requires that a write has just these trades priced, and gives what a whole valuation does.
    #[track_caller]
    fn after(&mut self, method: &str, path: &str, body: Value, touched: &[&str]) {
        let before = prices_computed(&self.server);
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let written = self.server.send(method, path, &body);
        assert!(written.status < 300, "{written:?}");
        self.last = self.events.next("value");
        let priced = prices_computed(&self.server) - before;
        let whole = self.server.get(&format!("/books/b/value{}", self.query)).json(200);
        assert_eq!(self.last, whole, "after {method} {path} {body}");
        assert_eq!(priced, touched.len() as u64, "after {method} {path} {body}: {whole}");
    }

    #[track_caller]
    fn after_patch(&mut self, patch: Value, touched: &[&str]) {
        self.after("PATCH", "/markets/default", patch, touched);
    }

    /// The same for a patch of one underlying.
    #[track_caller]
    fn after_tick(&mut self, name: &str, fields: Value, touched: &[&str]) {
        self.after_patch(json!({"underlyings": {name: fields}}), touched);
    }

    fn trade(&self, id: &str) -> &Value {
        self.last["trades"].as_array().unwrap().iter().find(|trade| trade["id"] == id).unwrap()
    }
}

#[test]
fn a_change_to_one_name_prices_the_trades_that_read_it() {
    for query in ["", "greeks=delta,gamma,vega,rho,theta&shift.spot.B=0.1", "sensitivities=true&precision=f32"] {
        let mut book = Watcher::new(query);
        book.after_tick("A", json!({"spot": 101}), &["a", "spread"]);
        book.after_tick("B", json!({"vol": [[30, 0.35], ["1Y", 0.3]], "dividend_yield": "1%"}), &["b", "spread"]);
        book.after_tick("IDLE", json!({"spot": 21}), &[]);
        book.after_patch(json!({"currencies": {"EUR": {"vol": 0.2}}}), &["quanto", "fx"]);
        book.after_patch(json!({"indices": {"L": {"curve": 0.06}}}), &["caplet"]);
        book.after_patch(json!({"events": {"E": {"hazard_rate": 0.2}}}), &["default"]);
        // From here on, `b` reads the currency too.
        book.after_tick("B", json!({"currency": "EUR"}), &["b", "spread"]);
        book.after_patch(json!({"currencies": {"EUR": {"rate": 0.03}}}), &["b", "spread", "quanto", "fx"]);
        let surface = json!({"expiries": [90], "strikes": [90, 110], "vols": [[0.22, 0.19]]});
        book.after("PUT", "/markets/default/surfaces/A", surface, &["a", "spread"]);
        book.after_tick("C", json!({"spot": 20.5}), &["seasoned"]);
    }
}

#[test]
fn a_correlation_prices_the_trades_of_both_its_names() {
    let mut book = Watcher::new("sensitivities=true");
    let both = ["a", "b", "spread", "quanto", "fx"];
    book.after_patch(json!({"correlations": [["A", "B", 0.5], ["Q", "EUR", "40%"]]}), &["quanto", "fx"]);
    // A sensitivity is named by the correlation's place in the list.
    book.after_patch(json!({"correlations": [["Q", "EUR", "40%"], ["A", "B", 0.5]]}), &both);
    assert!(book.trade("spread")["sensitivities"]["/market/correlations/1/2"].is_number());
    book.after_patch(json!({"correlations": [["Q", "EUR", "40%"]]}), &["a", "b", "spread"]);
    assert_warns(book.trade("spread"), &["no correlation"]);
    book.after_patch(json!({"correlations": null}), &["quanto", "fx"]);
}

#[test]
fn a_change_to_what_all_names_share_prices_every_trade() {
    let mut book = Watcher::new("greeks=rho");
    book.after_patch(json!({"rate": [[30, 0.04], ["1Y", 0.06]]}), &ALL);
    book.after_patch(json!({"as_of": "2027-01-11"}), &ALL);
    book.after_patch(json!({"calendar": "NYSE"}), &ALL);
    book.after_tick("NEW", json!({"spot": 1}), &ALL);
    book.after_tick("NEW", Value::Null, &ALL);
    book.after_patch(json!({"hull_white": {"mean_reversion": 0.05, "vol": 0.01}}), &ALL);
    book.after_patch(json!({"hull_white": {"vol": 0.02}}), &ALL);
    let with_the_short_rate = json!([["A", "B", 0.5], ["Q", "EUR", -0.3], ["USD", "C", 0.4]]);
    book.after_patch(json!({"correlations": with_the_short_rate}), &["seasoned"]);
    book.after_tick("A", json!({"spot": 99}), &["a", "spread"]);
    book.after("PUT", "/markets/default", live_market(), &ALL);
}

#[test]
fn a_fixing_prices_the_trades_that_read_its_label() {
    let mut book = Watcher::new("");
    let history = |label: &str| format!("/markets/default/fixings/{label}");
    book.after("PUT", &history("C"), json!({"2027-01-05": 19.25}), &["seasoned"]);
    book.after("PUT", &history("D.low"), json!({"2027-01-05": 18.5}), &["low"]);
    book.after("PUT", &history("IDLE"), json!({"2027-01-05": 20}), &[]);
    // These had no history. The one of `A` gives only a warning, since it looks like a split.
    book.after("PUT", &history("EUR"), json!({"2027-01-05": 1.09}), &["quanto", "fx"]);
    book.after("PUT", &history("A"), json!({"2027-01-07": 200}), &["a", "spread"]);
    assert_warns(book.trade("a"), &["split"]);
    book.after("DELETE", &history("A"), Value::Null, &["a", "spread"]);
    book.after_patch(json!({"fixings": {"C": {"2027-01-05": 19.75}}}), &["seasoned"]);
    book.after_patch(json!({"fixings": {"D.low": {"2027-01-05": 18.75}}}), &["low"]);
    book.after_patch(json!({"fixings": {"B": {"3": 49}}}), &["b", "spread"]);
    book.after_patch(json!({"fixings": {"B": {"3": 100}}}), &["b", "spread"]);
    book.after_patch(json!({"fixings": {"B": null}}), &["b", "spread"]);

    // A trade that fails counts as no price, and is tried after every change.
    book.after("DELETE", &history("C"), Value::Null, &[]);
    assert_eq!(book.trade("seasoned")["error"]["code"], "missing_fixing");
    book.after_tick("A", json!({"spot": 99}), &["a", "spread"]);
    book.after("PUT", &history("C"), json!({"2027-01-05": 19}), &["seasoned"]);
}

#[test]
fn a_change_to_the_book_prices_the_trades_that_differ() {
    let mut book = Watcher::new("greeks=delta");
    let trade = |id: &str, more: Value| with(&json!({"instrument": id, "start": "2027-01-04", "quantity": 3}), more);
    book.after("PUT", "/books/b/trades/again", trade("a", json!({})), &["again"]);
    book.after("DELETE", "/books/b/trades/a", Value::Null, &[]);
    book.after_tick("B", json!({"spot": 51}), &["b", "spread"]);
    for change in [json!({"quantity": -2}), json!({"holder": "you"}), json!({"tenv": {"B": "A"}})] {
        book.after("PUT", "/books/b/trades/b", trade("b", change), &["b"]);
    }
    book.after_tick("A", json!({"spot": 102}), &["again", "b", "spread"]);
    book.after("PUT", "/books/b/trades/fx", trade("fx", json!({"tags": {"desk": "fx"}})), &["fx"]);
    book.server.register("cash", &pays(90, "6"));
    book.after("PUT", "/books/b/trades/cash", trade("cash", json!({})), &["cash"]);
    let mut reversed = book.server.get("/books/b").json(200);
    reversed["trades"].as_array_mut().unwrap().reverse();
    book.after("PUT", "/books/b", reversed, &[]);

    // Another start gives a warning to a trade that has not changed.
    book.after("DELETE", "/markets/default/fixings/C", Value::Null, &[]);
    book.after_patch(json!({"fixings": {"C": {"1": 19.5}}}), &["seasoned"]);
    book.after("PUT", "/books/b/trades/cash", trade("cash", json!({"start": "2027-01-05"})), &ALL);
    assert_warns(book.trade("seasoned"), &["differ in `start`"]);
    book.after("PUT", "/books/b", json!({"trades": []}), &[]);
}

#[test]
fn watchers_share_their_prices_only_if_their_settings_are_the_same() {
    let Watcher { server, mut events, last, query } = Watcher::new("");
    let before = prices_computed(&server);
    let mut same = Events::open(&server, &format!("/books/b/events{query}"));
    assert_eq!((same.next("value"), prices_computed(&server)), (last, before));
    let mut other = Events::open(&server, &format!("/books/b/events{query}seed=1"));
    other.next("value");
    server.patch("/markets/default", &json!({"underlyings": {"A": {"spot": 101}}})).json(200);
    let values = [events.next("value"), same.next("value"), other.next("value")];
    assert_eq!(prices_computed(&server) - before, 10 + 2 + 2);
    assert_eq!(values, ["", "", "seed=1"].map(|more| server.get(&format!("/books/b/value{query}{more}")).json(200)));
}

#[test]
fn writes_that_race_on_another_replica_end_in_the_whole_valuation() {
    let Watcher { server, mut events, query, .. } = Watcher::new("greeks=delta");
    let replica = Server::start(&server.database, &[]);
    race(3, |writer| {
        for turn in 0..40 {
            // Each goes to and fro, so that a checksum comes round again.
            let level = 19 + turn % 2;
            let written = match writer {
                0 => replica.patch("/markets/default", &json!({"underlyings": {"C": {"spot": level}}})),
                1 => server.put("/markets/default/fixings/C", &json!({"2027-01-05": level})),
                _ => replica.put("/books/b/trades/cash", &json!({"instrument": "cash", "quantity": level})),
            };
            written.json(200);
            std::thread::sleep(std::time::Duration::from_millis(fastrand::u64(..40)));
        }
    });
    let last = replica.patch("/markets/default", &json!({"underlyings": {"IDLE": {"spot": 1}}}));
    let mut values = std::iter::repeat_with(|| events.next("value"));
    let value = values.find(|value| value["total"]["market_etag"] == last.header("etag")).unwrap();
    assert_eq!(value, replica.get(&format!("/books/b/value{query}")).json(200));
}

#[test]
fn a_spot_that_a_hundredth_of_a_large_book_reads_prices_a_hundredth() {
    let server = Server::cpu();
    let underlyings: Value = (0..100).map(|at| (format!("U{at}"), json!({"spot": 100, "vol": 0.2}))).collect();
    server.put("/markets/default", &json!({"currency": "USD", "rate": RATE, "underlyings": underlyings})).json(201);
    let trade = |at: usize| {
        let tenv = json!({"U": format!("U{}", at % 100), "T": 30 + 30 * (at % 7), "K": 50 + at / 100});
        json!({"id": at, "instrument": "european-call", "tenv": tenv})
    };
    store(&server, &Vec::from_iter((0..10_000).map(trade)));
    let mut events = Events::open(&server, "/books/b/events?paths=1024");
    let first = events.next("value");
    server.patch("/markets/default", &json!({"underlyings": {"U7": {"spot": 101}}})).json(200);
    let second = events.next("value");
    assert_eq!(prices_computed(&server), 10_000 + 100);
    assert!(number(&second["total"]["price"]) > number(&first["total"]["price"]));
    assert!(second == server.get("/books/b/value?paths=1024").json(200));
}
