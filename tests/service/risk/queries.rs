//! `GET /price` and `POST /check`, which a form is built on.

use serde_json::json;

use super::{call, desk, digital, timeless};
use crate::checks::*;

const CALL: &str = "/price?instrument=european-call&tenv.U=A&tenv.T=90";

#[test]
fn a_query_gets_the_reply_of_the_body_that_it_spells() {
    let server = desk();
    let numbered = json!({"as_of": "2027-01-14", "underlyings": {"7203": {"spot": 100, "vol": 0.3}}});
    server.put("/markets/2027", &with(&market(), numbered)).json(201);
    let settings = json!({
        "now": 30, "seed": u64::MAX, "paths": 2048, "precision": "f32", "greeks": ["delta", "theta"],
        "shift": {"spot": {"A": -0.1}, "vol": {"*": 0.02}}, "holder": "you", "cashflows": true,
    });
    let dated = json!({"market": "2027", "start": "2027-01-04", "tenv": {"U": "7203", "T": "2027-04-14"}});
    let lists = json!({
        "Basket": ["A", "B"], "Initial": [100, 50], "Dates": [90, 180], "Triggers": 1,
        "Coupon": 0.03, "CouponBarrier": 0.9, "KnockIn": 0.7, "Notional": 1000,
    });
    for (query, body) in [
        (format!("{CALL}&tenv.K=99.5"), call(99.5)),
        (
            format!(
                "{CALL}&tenv.K=1e2&now=30&seed={}&paths=2048&precision=f32&greeks=delta,theta\
                 &shift.spot.A=-0.1&shift.vol.*=2%25&holder=you&cashflows=true",
                u64::MAX
            ),
            with(&call(100.0), settings),
        ),
        (
            format!("{}&tenv.K=99&tenv.Call=true&tenv.Amount=100", CALL.replace("european-call", "digital")),
            digital(99.0),
        ),
        (
            "/price?instrument=european-call&market=2027&start=2027-01-04&tenv.U=7203&tenv.T=2027-04-14&tenv.K=100"
                .into(),
            with(&call(100.0), dated),
        ),
        (
            "/price?instrument=phoenix&tenv.Basket=A,B&tenv.Initial=100,50&tenv.Dates=90,180&tenv.Triggers=1\
             &tenv.Coupon=0.03&tenv.CouponBarrier=0.9&tenv.KnockIn=0.7&tenv.Notional=1000"
                .into(),
            json!({"instrument": "phoenix", "tenv": lists}),
        ),
        ("/price?source=scale(2%2B3,+transfer(you,me))".into(), json!({"source": "scale(5, transfer(you, me))"})),
    ] {
        assert_eq!(timeless(&server.get(&query).json(200)), timeless(&server.price(&body)), "{query}");
    }
}

#[test]
fn a_mistyped_query_is_refused_with_its_mend() {
    let server = desk();
    for (rest, code, words) in [
        ("tenv.k=100", "invalid_parameter", "`K`"),
        ("tenv.K=1,000", "invalid_parameter", "1,000"),
        ("tenv.K=", "invalid_parameter", "`K`"),
        ("tenv.K=100&tenv.K=90", "invalid_request", "twice"),
        ("tenv.K=100&greek=delta", "invalid_request", "`greeks`"),
        ("tenv.K=100&shift.spot=0.1", "invalid_request", "shift.spot.AAPL"),
        ("tenv.K=100&format=xml", "invalid_request", "csv"),
    ] {
        assert_mentions(text(&server.get(&format!("{CALL}&{rest}")).problem(422, code)["detail"]), &[words]);
    }
}

#[test]
fn check_describes_a_source_and_stores_nothing() {
    let server = desk();
    let before = server.instruments();
    let source = "# K: the strike\ntranslate(T, scale(max(obs(U, 0) - K, 0), transfer(bank, client, EUR)))";
    let expected = json!({
        "parameters": [{"name": "T", "type": "days"}, {"name": "K", "type": "number", "description": "the strike"}],
        "observables": ["U"], "parties": ["bank", "client"], "assets": ["EUR"], "choices": [],
    });
    assert_eq!(server.post("/check", &json!({"source": source})).json(200), expected);
    assert_eq!(server.instruments(), before);
}

#[test]
fn check_shows_a_fault_at_its_place_as_registering_would() {
    let server = desk();
    for (source, code, line) in [
        ("scale(1,\n  transfer(you me))", "syntax_error", 2),
        ("\n\nscale(1 + true, zero)", "type_error", 3),
        ("scale(obs(A, 5), transfer(you, me))", "not_causal", 1),
    ] {
        let problem = server.post("/check", &json!({"source": source})).problem(422, code);
        assert!(problem["line"] == line && problem["column"].is_u64() && problem["pointer"] == "/source", "{problem}");
        assert_eq!(server.post("/instruments", &json!({"name": "bad", "source": source})).problem(422, code), problem);
    }
    server.post("/check", &json!({})).problem(422, "invalid_request");
}
