//! Every refusal is a problem document that says where the fault is.

use serde_json::{Value, json};

use crate::checks::*;
use crate::server::Server;

fn call() -> Value {
    json!({"instrument": "european-call", "tenv": {"U": "A", "T": 90, "K": 95}, "market": market()})
}

#[test]
fn a_bad_field_is_pointed_at() {
    let server = Server::cpu();
    for (change, status, code, pointer, word) in [
        (json!({"instrument": "european-cal"}), 404, "not_found", "/instrument", "european-call"),
        (json!({"market": "demos"}), 404, "not_found", "/market", "`demo`"),
        (json!({"path": 1}), 422, "invalid_request", "/path", "`paths`"),
        (json!({"paths": 0}), 422, "invalid_request", "/paths", "paths"),
        (json!({"now": 1.5}), 422, "invalid_request", "/now", "whole"),
        (json!({"seed": -1}), 422, "invalid_request", "/seed", "seed"),
        (json!({"tolerance": 0}), 422, "invalid_request", "/tolerance", "tolerance"),
        (json!({"precision": "f16"}), 422, "invalid_request", "/precision", "f32"),
        (json!({"backend": "cuda"}), 503, "unavailable", "/backend", "GPU"),
        (json!({"tenv": []}), 422, "invalid_request", "/tenv", "tenv"),
        (json!({"tenv": {"k": 1}}), 422, "invalid_parameter", "/tenv/k", "`K`"),
        (json!({"tenv": {"a/b~": 1}}), 422, "invalid_parameter", "/tenv/a~1b~0", "a/b~"),
        (json!({"tenv": {"T": 0.25}}), 422, "invalid_parameter", "/tenv/T", "days"),
        (json!({"tenv": {"T": -1}}), 422, "invalid_parameter", "/tenv/T", "-1"),
        (json!({"tenv": {"K": true}}), 422, "invalid_parameter", "/tenv/K", "number"),
        (json!({"tenv": {"U": 1}}), 422, "invalid_parameter", "/tenv/U", "label"),
    ] {
        let problem = server.post("/price", &with(&call(), change)).problem(status, code);
        assert_eq!(problem["pointer"], pointer, "{problem}");
        assert_mentions(text(&problem["detail"]), &[word]);
    }
    server.post("/price", &with(&call(), json!({"source": "zero"}))).problem(422, "invalid_request");
    server.post("/price", &json!({"market": "demo"})).problem(422, "invalid_request");
}

#[test]
fn a_bad_market_is_refused_alike_in_a_request_and_in_the_store() {
    let server = Server::cpu();
    let impossible = json!([["A", "B", 0.9], ["A", "C", 0.9], ["B", "C", -0.9]]);
    for (change, pointer, word) in [
        (json!({"rate": 4.1}), "/rate", "percent"),
        (json!({"rate": []}), "/rate", "tenor"),
        (json!({"rate": [[30, 0.01], [0.5, 0.02]]}), "/rate/1/0", "days"),
        (json!({"rate": [["3é", 0.01]]}), "/rate/0/0", "3M"),
        (json!({"underlyings": {"A": {"vol": 20}}}), "/underlyings/A/vol", "percent"),
        (json!({"underlyings": {"A": {"vol": [[30, 0.5], [60, 0.1]]}}}), "/underlyings/A/vol", "variance"),
        (json!({"underlyings": {"A": {"spot": 0}}}), "/underlyings/A/spot", "spot"),
        (json!({"underlyings": {"A": {"spott": 1}}}), "/underlyings/A/spott", "`spot`"),
        (json!({"correlations": [["A", "B", 1.1]]}), "/correlations/0", "1.1"),
        (json!({"correlations": [["A", "Z", 0.1]]}), "/correlations/0", "Z"),
        (
            json!({"underlyings": {"C": {"spot": 1, "vol": 0.1}}, "correlations": impossible}),
            "/correlations",
            "orrelation",
        ),
        (json!({"fixings": {"A": {"x": 1}}}), "/fixings/A/x", "day"),
    ] {
        let market = with(&market(), change);
        let given = server.post("/price", &with(&call(), json!({"market": market}))).problem(422, "invalid_market");
        let stored = server.put("/markets/bad", &market).problem(422, "invalid_market");
        assert!(text(&stored["pointer"]).starts_with(pointer), "{stored}");
        assert_eq!(given["pointer"], format!("/market{}", text(&stored["pointer"])));
        assert_mentions(text(&stored["detail"]), &[word]);
    }
    server.get("/markets/bad").problem(404, "not_found");
    let unknown = server.post("/price", &with(&call(), json!({"tenv": {"U": "ZZ"}}))).problem(422, "invalid_market");
    assert_mentions(text(&unknown["detail"]), &["ZZ"]);
}

#[test]
fn a_fault_in_a_source_has_its_line_and_its_column_in_characters() {
    let server = Server::cpu();
    // `§` marks the place.
    for (marked, code) in [
        ("§", "syntax_error"),
        ("both(zero,\n  zero §zero)", "syntax_error"),
        ("# é\r\nscale(obs(\"日本\", 0) §$ 2, zero)", "syntax_error"),
        ("scale(§1.000.000, zero)", "syntax_error"),
        ("scale(obs(§\"A, 0), zero)", "syntax_error"),
        ("\n\n\tscale(1 + §true, zero)", "type_error"),
        ("if(§1 + 2, zero, zero)", "type_error"),
        ("translate(5,\n scale(obs(§A, 1), transfer(you, me)))", "not_causal"),
    ] {
        let before = marked.split_once('§').unwrap().0;
        let line = before.split('\n').count();
        let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
        let problem = server.post("/price", &request(&marked.replace('§', ""))).problem(422, code);
        assert_eq!(problem, with(&problem, json!({"pointer": "/source", "line": line, "column": column})));
        assert_mentions(text(&problem["excerpt"]), &["^"]);
    }
}

#[test]
fn causality_that_depends_on_tenv_is_checked_with_the_price() {
    let server = Server::cpu();
    server.register("lag", "scale(obs(A, Fix), translate(Pay, transfer(you, me)))");
    let lag = |pay| json!({"instrument": "lag", "tenv": {"Fix": 5, "Pay": pay}, "market": market()});
    assert_estimates(&server.price(&lag(5)), 100.0);
    server.post("/price", &lag(4)).problem(422, "not_causal");
}

#[test]
fn wrong_routes_and_methods_are_problems_too() {
    let server = Server::cpu();
    for path in ["/nothing", "/instruments/nothing", "/instruments/nothing/code", "/instruments/%FF", "/markets/%00"] {
        server.get(path).problem(404, "not_found");
    }
    let reply = server.delete("/price");
    reply.problem(405, "method_not_allowed");
    assert_mentions(reply.header("allow"), &["POST"]);
}

#[test]
fn a_body_must_be_one_json_value_with_no_repeated_key() {
    let server = Server::cpu();
    for body in [b"".as_slice(), b"{", b"{} {}", b"{\"now\": NaN}", b"{\"source\": \"\xff\"}"] {
        server.send("POST", "/price", body).problem(400, "invalid_json");
    }
    let repeated = server.send("POST", "/price", r#"{"source": "zero", "tenv": {"Strike": 1, "Strike": 2}}"#);
    assert_mentions(text(&repeated.problem(400, "invalid_json")["detail"]), &["Strike"]);
    server.send("POST", "/price", "[]").problem(422, "invalid_request");
}

#[test]
fn a_byte_order_mark_is_ignored_before_a_body_and_before_a_source() {
    let body = format!("\u{feff}{}", request(&format!("\u{feff}{}", pays(0, "3"))));
    assert_exact(&Server::cpu().send("POST", "/price", body).json(200), 3.0);
}

#[test]
fn a_body_may_be_spaced_with_non_breaking_spaces_and_its_strings_keep_theirs() {
    let source = "scale(3, transfer(you, \"a\u{a0}b\"))";
    let body = format!("{:#}", with(&request("SOURCE"), json!({"holder": "a\u{a0}b"}))).replace(' ', "\u{a0}");
    let body = body.replace("\"SOURCE\"", &json!(source).to_string());
    assert_exact(&Server::cpu().send("POST", "/price", body).json(200), 3.0);
}
