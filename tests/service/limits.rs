//! Each limit on a request: the largest that it allows is answered, and the next is refused with the limit's figure.

mod files;
#[cfg(target_os = "linux")]
mod memory;
mod stacks;
mod work;

use serde_json::{Value, json};

use crate::checks::*;
use crate::server::{Reply, Server};

/// A refusal as `limit_exceeded` that mentions `figure`.
#[track_caller]
fn assert_over(reply: Reply, figure: &str) -> Value {
    assert_refused(reply, "limit_exceeded", figure)
}

#[track_caller]
fn assert_refused(reply: Reply, code: &str, figure: &str) -> Value {
    let problem = reply.problem(422, code);
    assert_mentions(text(&problem["detail"]), &[figure]);
    problem
}

/// `item(0)` to `item(count - 1)`, with `between` between them.
fn joined(count: usize, between: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(between)
}

fn with_tenv(source: &str, tenv: Value) -> Value {
    with(&request(source), json!({"tenv": tenv}))
}

#[test]
fn a_body_has_16_mib() {
    let server = Server::cpu();
    let mut body = request(&pays(0, "3")).to_string().into_bytes();
    body.resize(16 << 20, b' ');
    assert_exact(&server.send("POST", "/price", &body).json(200), 3.0);
    body.push(b' ');
    for (method, path) in [("POST", "/price"), ("PUT", "/books/b"), ("PUT", "/markets/demo/fixings/AAPL")] {
        assert_mentions(text(&server.send(method, path, &body).problem(413, "limit_exceeded")["detail"]), &["16 MiB"]);
    }
}

#[test]
fn a_source_has_256_kib() {
    let server = Server::cpu();
    let source = pays(0, "3");
    let padded = |bytes: usize| source.clone() + &" ".repeat(bytes - source.len());
    assert_exact(&server.price(&request(&padded(256 << 10))), 3.0);
    server.register("largest", &padded(256 << 10));
    let source = padded((256 << 10) + 1);
    assert_over(server.post("/price", &request(&source)), "256 KiB");
    assert_over(server.post("/instruments", &json!({"name": "larger", "source": source})), "256 KiB");
}

#[test]
fn days_lie_within_36600_of_day_0() {
    let server = Server::cpu();
    let pay = "transfer(you, me)";
    let on_market = |change| with(&request(pay), json!({"market": change}));
    let fixed = |source: String| with(&request(&source), json!({"missing_fixings": "spot"}));
    // 2100-03-17 is 36,600 days after 2000-01-01.
    let dated = |source: &str, tenv| with(&with_tenv(source, tenv), json!({"start": "2000-01-01", "now": 0}));
    let date = |day: i32| format!("2100-03-{}", day - 36_583);
    let later = format!("translate(T, {pay})");
    let at_last = format!("over D do next() then {pay}");
    // Each request, its price on the limit, and the field that is then at fault.
    let cases = |day: i32| {
        [
            (request(&pays(day, "1")), discount(36_600.0), Some("/source")),
            (request(&format!("translate(600, {})", pays(day - 600, "1"))), discount(36_600.0), None),
            (with_tenv(&later, json!({"T": day})), discount(36_600.0), Some("/tenv/T")),
            (with_tenv(&at_last, json!({"D": [1, day]})), discount(36_600.0), Some("/tenv/D/1")),
            (dated(&later, json!({"T": date(day)})), discount(36_600.0), Some("/tenv/T")),
            (dated(&at_last, json!({"D": {"to": date(day), "every": "1Y", "roll": "none"}})), discount(36_600.0), None),
            (with(&request(pay), json!({"now": day})), 0.0, Some("/now")),
            (with(&request(pay), json!({"now": -day})), discount(36_600.0), Some("/now")),
            (fixed(pays(0, &format!("obs(A, -{day})"))), 100.0, Some("/source")),
            (fixed(pays(0, &format!("acc(x -> x, 600, obs(A, {}))", 600 - day))), 100.0, None),
            (on_market(json!({"fixings": {"A": {(-day).to_string(): 1}}})), 1.0, None),
        ]
    };
    for ((under, price, _), (over, _, pointer)) in cases(36_600).into_iter().zip(cases(36_601)) {
        assert_exact(&server.price(&under), price);
        let problem = assert_over(server.post("/price", &over), "36600");
        assert!(pointer.is_none_or(|pointer| problem["pointer"] == pointer), "{problem}");
    }
    assert_over(server.post("/price", &with(&request(pay), json!({"now": i64::MIN}))), "36600");

    let schedule = |day| request(&format!("over [{day}] do {pay} then zero"));
    assert_exact(&server.price(&schedule(36_600)), discount(36_600.0));
    assert_refused(server.post("/price", &schedule(36_601)), "type_error", "36600");
    assert_exact(&server.price(&on_market(json!({"rate": [[36_600, 0.01]]}))), 1.0);
    assert_refused(server.post("/price", &on_market(json!({"rate": [[36_601, 0.01]]}))), "invalid_market", "36600");
}

#[test]
fn a_count_of_days_adds_up_100_parameters() {
    let server = Server::cpu();
    let sum = |count| {
        let source = format!("translate({}, transfer(you, me))", joined(count, " + ", |at| format!("t{at}")));
        with_tenv(&source, (0..count).map(|at| (format!("t{at}"), 2)).collect())
    };
    assert_exact(&server.price(&sum(100)), discount(200.0));
    assert_over(server.post("/price", &sum(101)), "100 parameters");
}

#[test]
fn a_loop_has_64_variables() {
    let server = Server::cpu();
    let loops = |count| {
        let each = |between, after| joined(count, between, |at| format!("x{at}{after}"));
        let walks = each(", ", " in [1]");
        let state = each(", ", " = 1");
        let sum = each(" + ", "");
        [pays(0, &format!("sum({sum} for {walks})")), format!("over [0] with {state} do {} then zero", pays(0, &sum))]
    };
    for (under, over) in loops(64).into_iter().zip(loops(65)) {
        assert_exact(&server.price(&request(&under)), 64.0);
        assert_over(server.post("/price", &request(&over)), "64 variables");
    }
}

#[test]
fn the_lists_of_a_tenv_have_262144_items_together() {
    let server = Server::cpu();
    let source = pays(0, "sum(x for x in X) + count(Y)");
    let lists = |items: usize| with_tenv(&source, json!({"X": vec![1; 200_000], "Y": vec![1; items - 200_000]}));
    assert_exact(&server.price(&lists(262_144)), 262_144.0);
    assert_over(server.post("/price", &lists(262_145)), "262144 items");
}

#[test]
fn a_name_has_128_bytes() {
    let server = Server::cpu();
    let store = |bytes| {
        let name = "n".repeat(bytes);
        [
            server.post("/instruments", &json!({"name": name, "source": "zero"})),
            server.put(&format!("/markets/{name}"), &market()),
            server.put(&format!("/books/{name}"), &json!({"trades": []})),
            server.put(&format!("/markets/demo/fixings/{name}"), &json!({"2026-01-05": 1})),
        ]
    };
    assert_eq!(store(128).map(|reply| reply.status), [201, 201, 201, 200]);
    for reply in store(129) {
        assert_refused(reply, "invalid_request", "128");
    }
}

#[test]
fn a_curve_has_1000_pillars() {
    let server = Server::cpu();
    let curve = |pillars: usize| {
        let rate: Value = (1..=pillars).map(|day| json!([day, RATE])).collect();
        with(&request(&pays(500, "1")), json!({"market": {"rate": rate}}))
    };
    assert_exact(&server.price(&curve(1_000)), discount(500.0));
    assert_over(server.post("/price", &curve(1_001)), "limit of 1000");
}

#[test]
fn rates_vols_and_shifts_have_their_ranges() {
    let server = Server::cpu();
    let cases = |factor: f64| {
        [
            (json!({"market": {"rate": factor}}), "invalid_market", "-1 to 1"),
            (json!({"market": {"rate": -factor}}), "invalid_market", "-1 to 1"),
            (json!({"market": {"events": {"E": {"hazard_rate": factor}}}}), "invalid_market", "0 to 1"),
            (json!({"market": {"underlyings": {"A": {"vol": 5.0 * factor}}}}), "invalid_market", "0 to 5"),
            (json!({"shift": {"spot": {"A": 100.0 * factor}}}), "invalid_request", "at most 100"),
            (json!({"shift": {"vol": {"A": factor}}}), "invalid_request", "at most 1,"),
            (json!({"shift": {"rate": {"USD": factor}}}), "invalid_request", "at most 1,"),
        ]
    };
    let base = request(&pays(0, "3"));
    for ((under, ..), (over, code, range)) in cases(1.0).into_iter().zip(cases(1.000_001)) {
        assert_exact(&server.price(&with(&base, under)), 3.0);
        assert_refused(server.post("/price", &with(&base, over)), code, range);
    }
}

#[test]
fn a_page_has_1000_items() {
    let server = Server::cpu();
    for list in ["instruments", "markets", "books"] {
        assert!(server.get(&format!("/{list}?limit=1000")).json(200)[list].is_array());
        assert_refused(server.get(&format!("/{list}?limit=1001")), "invalid_request", "1 to 1000");
    }
}

#[test]
fn a_batch_has_10000_requests() {
    let server = Server::cpu();
    let batch = |count| {
        let requests: Value = (0..count).map(|at| json!({"tenv": {"x": at}})).collect();
        server.post("/prices", &json!({"defaults": request(&pays(0, "x")), "requests": requests}))
    };
    let reply = batch(10_000).json(200);
    let prices = reply["results"].as_array().unwrap().iter().map(|result| number(&result["price"]));
    assert!(prices.eq((0..10_000).map(f64::from)));
    assert_eq!(assert_over(batch(10_001), "limit of 10000")["pointer"], "/requests");
}

#[test]
fn a_book_has_100000_trades() {
    let server = Server::cpu();
    server.register("pay", &pays(0, "3"));
    let json = |count| {
        let trades = joined(count, ",", |at| format!(r#"{{"id": "{at}", "instrument": "pay"}}"#));
        format!(r#"{{"trades": [{trades}]}}"#)
    };
    let csv = |count| format!("id,instrument\n{}\n", joined(count, "\n", |at| format!("{at},pay")));
    for (name, under, over) in [("json", json(100_000), json(100_001)), ("csv", csv(100_000), csv(100_001))] {
        let path = format!("/books/{name}");
        assert_over(server.send("PUT", &path, over), "limit of 100000");
        assert_eq!(server.send("PUT", &path, under).json(201)["trades"], 100_000);
    }
    assert_exact(&server.get("/books/csv/value?market=demo").json(200)["total"], 300_000.0);
}
