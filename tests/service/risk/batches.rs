//! `POST /prices`.

use serde_json::{Value, json};

use super::{ALL_GREEKS, call, desk, digital, knock_out, lines, timeless};
use crate::checks::*;
use crate::server::Server;
use crate::term_sheets::items;

#[track_caller]
fn results(server: &Server, batch: &Value) -> Vec<Value> {
    items(&server.post("/prices", batch).json(200)["results"]).iter().map(timeless).collect()
}

#[test]
fn each_result_is_bit_for_bit_what_its_request_gets_alone() {
    let server = desk();
    let contracts = [
        call(100.0),
        digital(105.0),
        knock_out(100.0, 95.0),
        knock_out(105.0, 95.0),
        with(&knock_out(100.0, 95.0), json!({"tenv": {"T": 60}})),
        with(&call(50.0), json!({"tenv": {"U": "B"}})),
        request(&pays(90, "obs(A, 0) * obs(B, 0)")),
        request(&pays(90, "7")),
        server.example("phoenix"),
    ];
    let ways = [
        json!({}),
        json!({"seed": 1}),
        json!({"paths": 9000}),
        json!({"precision": "f32"}),
        json!({"tolerance": 0.05, "paths": 1 << 15}),
        json!({"greeks": ALL_GREEKS}),
        json!({"shift": {"spot": {"*": 0.03}}, "cashflows": true}),
        json!({"shift": {"vol": {"*": 0.03}}, "holder": "you"}),
    ];
    let combined = |way: &Value| contracts.clone().map(|it| with(&with(&it, json!({"paths": 4096})), way.clone()));
    let mut requests: Vec<Value> = ways.iter().flat_map(combined).collect();
    let mut alone: Vec<Value> = requests.iter().map(|request| timeless(&server.price(request))).collect();
    for _ in ["forwards", "backwards"] {
        let results = results(&server, &json!({"requests": requests}));
        assert_eq!(results.len(), alone.len());
        for ((result, alone), request) in results.iter().zip(&alone).zip(&requests) {
            assert_eq!(result, alone, "{request}");
        }
        requests.reverse();
        alone.reverse();
    }
}

#[test]
fn a_request_is_laid_over_the_defaults_and_its_tenv_key_by_key() {
    let server = desk();
    let dearer = with(&market(), json!({"rate": 0.1}));
    let defaults = with(&call(100.0), json!({"market": dearer, "now": 10}));
    let own = [json!({}), json!({"tenv": {"K": 90}}), json!({"now": 20, "market": "default"}), digital(99.0)];
    let alone = own.clone().map(|own| timeless(&server.price(&with(&defaults, own))));
    assert_eq!(results(&server, &json!({"defaults": defaults, "requests": own})), alone);

    let source = json!({"source": pays(10, "T + K + obs(U, 0)")});
    assert_exact(&results(&server, &json!({"defaults": defaults, "requests": [source]}))[0], 290.0);
}

#[test]
fn a_bad_request_gets_its_own_problem_and_spoils_no_other() {
    let server = desk();
    let bad = [
        (json!(7), "invalid_request"),
        (with(&call(100.0), json!({"pahts": 1})), "invalid_request"),
        (with(&call(100.0), json!({"instrument": "absent"})), "not_found"),
        (with(&call(100.0), json!({"market": "absent"})), "not_found"),
        (with(&call(100.0), json!({"tenv": {"K": "high"}})), "invalid_parameter"),
        (with(&knock_out(100.0, 95.0), json!({"now": 5})), "missing_fixing"),
        (with(&knock_out(100.0, 95.0), json!({"paths": 1 << 30, "tenv": {"T": 9000}})), "limit_exceeded"),
        (request("scale("), "syntax_error"),
        // It fails only once it runs, on the paths that it shares with its neighbours.
        (json!({"source": pays(90, "log(obs(A, 0) - 100)")}), "not_finite"),
    ];
    let requests: Vec<Value> = bad.iter().flat_map(|(request, _)| [request.clone(), call(100.0)]).collect();
    let results = results(&server, &json!({"requests": requests}));
    let good = timeless(&server.price(&call(100.0)));
    assert_eq!(results.len(), requests.len());
    for ((request, code), pair) in bad.iter().zip(results.chunks(2)) {
        let alone = server.post("/price", request);
        assert_eq!(pair, [json!({"error": alone.problem(alone.status, code)}), good.clone()]);
    }
}

#[test]
fn a_batch_that_is_wrong_as_a_whole_is_refused() {
    let server = desk();
    assert_eq!(results(&server, &json!({"requests": []})), [] as [Value; 0]);
    for (batch, code, pointer) in [
        (json!({}), "invalid_request", "/requests"),
        (json!({"requests": [{}], "defaults": {"seeed": 1}}), "invalid_request", "/defaults/seeed"),
        (json!({"requests": vec![json!({}); 10_001]}), "limit_exceeded", "/requests"),
    ] {
        assert_eq!(server.post("/prices", &batch).problem(422, code)["pointer"], pointer);
    }
}

#[test]
fn the_largest_batch_keeps_its_order() {
    let requests: Vec<Value> = (0..10_000).map(|amount| json!({"tenv": {"X": amount}})).collect();
    let results = results(&desk(), &json!({"defaults": {"source": pays(0, "X")}, "requests": requests}));
    assert!(results.iter().map(|result| number(&result["price"])).eq((0..10_000).map(f64::from)));
}

#[test]
fn ndjson_has_a_line_for_each_request_in_the_order_that_they_finish() {
    let server = desk();
    let batch = json!({"requests": [knock_out(100.0, 95.0), call(100.0), {"instrument": "absent"}]});
    let accept = [("accept", "application/x-ndjson")];
    let mut lines = lines(&server.send_with("POST", "/prices", &accept, batch.to_string()));
    assert_eq!(lines[0]["index"], 2, "a refusal need not wait for any price");
    lines.sort_by_key(|line| line["index"].as_u64());
    let expected = results(&server, &batch).into_iter().zip(0..).map(|(it, at)| with(&it, json!({"index": at})));
    assert_eq!(Vec::from_iter(lines.iter().map(timeless)), Vec::from_iter(expected));
}

#[test]
fn greeks_keep_their_bits_in_a_batch_too_long_for_one_pass_over_the_draws() {
    let server = desk();
    let settings = json!({"greeks": ALL_GREEKS, "paths": 1024});
    let requests = Vec::from_iter((0..100).map(|at| with(&call(f64::from(60 + at)), settings.clone())));
    for (result, request) in results(&server, &json!({"requests": requests})).iter().zip(&requests) {
        assert_eq!(*result, timeless(&server.price(request)), "{request}");
    }
}
