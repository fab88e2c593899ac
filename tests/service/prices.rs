//! The fields of a price request, and of its reply.

use serde_json::{Value, json};

use crate::checks::*;
use crate::formulas;
use crate::server::{Database, Server};

fn call(more: Value) -> Value {
    with(&json!({"instrument": "european-call", "tenv": {"U": "A", "T": 90, "K": 95}, "market": market()}), more)
}

fn call_value(days: f64) -> f64 {
    formulas::call(100.0, 95.0, RATE, 0.2, days)
}

#[test]
fn a_call_is_priced_before_on_and_after_its_expiry() {
    let server = Server::cpu();
    for now in [0, 30, 89] {
        assert_estimates(&server.price(&call(json!({"now": now}))), call_value(f64::from(90 - now)));
    }
    assert_exact(&server.price(&call(json!({"now": 90}))), 5.0);
    assert_exact(&server.price(&call(json!({"now": 91}))), 0.0);
}

#[test]
fn the_reply_says_what_was_priced_and_how() {
    let server = Server::cpu();
    let reply = server.price(&call(json!({"now": 7, "market": {"currency": "CHF"}})));
    let fields = json!({"currency": "CHF", "now": 7, "paths": 65_536, "backend": "cpu", "warnings": []});
    assert_eq!(reply, with(&reply, with(&fields, json!({"instrument": "european-call", "version": 1}))));
    for paths in [1, 1000, 5000] {
        let ran = number(&server.price(&call(json!({"paths": paths})))["paths"]);
        assert!(ran >= f64::from(paths) && ran <= f64::from(paths + 1024), "{ran} paths for {paths}");
    }
}

#[test]
fn transfers_count_by_holder_and_counterparty() {
    let server = Server::cpu();
    let ring = request("all[transfer(a, b), scale(10, transfer(b, c)), scale(100, transfer(c, a)), transfer(a, a)]");
    for (parties, expected) in [
        (json!({"holder": "a"}), 100.0 - 1.0),
        (json!({"holder": "b"}), 1.0 - 10.0),
        (json!({"holder": "c"}), 10.0 - 100.0),
        (json!({"holder": "a", "counterparty": "b"}), -1.0),
        (json!({"holder": "b", "counterparty": "a"}), 1.0),
        (json!({"holder": "a", "counterparty": "c"}), 100.0),
    ] {
        assert_exact(&server.price(&with(&ring, parties)), expected);
    }
    assert_eq!(server.post("/price", &ring).problem(422, "invalid_request")["pointer"], "/holder");
    let stranger = with(&ring, json!({"holder": "a", "counterparty": "d"}));
    assert_eq!(server.post("/price", &stranger).problem(422, "invalid_request")["pointer"], "/counterparty");
    assert_exact(&server.price(&with(&request("zero"), json!({"holder": "anyone"}))), 0.0);
    assert_estimates(&server.price(&call(json!({"holder": "you"}))), -call_value(90.0));
}

#[test]
fn a_correlation_left_out_is_zero_with_a_warning() {
    let server = Server::cpu();
    let product = request(&pays(365, "obs(A, 0) * obs(B, 0)"));
    let assumed = server.price(&product);
    assert_estimates(&assumed, 100.0 * 50.0 / discount(365.0));
    assert_warns(&assumed, &["correlation", "A", "B"]);
    let given = server.price(&with(&product, json!({"market": {"correlations": [["A", "B", 0]]}})));
    assert_eq!((&given["price"], &given["warnings"]), (&assumed["price"], &json!([])));
}

#[test]
fn an_outcome_that_no_path_reached_brings_a_warning() {
    assert_warns(&Server::cpu().price(&call(json!({"tenv": {"K": 1000}}))), &["paths"]);
}

#[test]
fn rounding_in_the_sums_does_not_pass_for_a_standard_error() {
    let server = Server::cpu();
    // Longer payoffs share their paths out among the threads in other ways.
    for extra in 0..8 {
        let rare = request(&pays(90, &format!("1 + 1e6 * cond(obs(A, 0) > 1000, 1, 0){}", " * 2".repeat(extra))));
        for budget in [json!({}), json!({"tolerance": 1e-3})] {
            assert_warns(&server.price(&with(&rare, budget)), &["paid the same"]);
        }
    }
}

#[test]
fn f32_paths_round_otherwise_but_their_sums_do_not_drift() {
    let server = Server::cpu();
    let price = |precision| server.price(&call(json!({"paths": 1 << 22, "precision": precision})));
    let single = price("f32");
    let double = price("f64");
    assert_ne!(single["price"], double["price"]);
    assert_relative(&single, number(&double["price"]), 1e-5);
    assert_estimates(&double, call_value(90.0));
}

#[test]
fn f32_gives_way_to_f64_for_numbers_that_it_cannot_hold() {
    let huge = with(&request(&pays(90, "1e60 * max(obs(A, 0) - 95, 0)")), json!({"precision": "f32"}));
    let reply = Server::cpu().price(&huge);
    assert_estimates(&reply, 1e60 * call_value(90.0));
    assert_warns(&reply, &["f32"]);
}

#[test]
fn a_tolerance_adds_paths_until_it_is_met_or_they_run_out() {
    let server = Server::cpu();
    let paths = [1e-2, 1e-4].map(|tolerance| {
        let reply = server.price(&call(json!({"tolerance": tolerance})));
        assert!(number(&reply["std_error"]) <= tolerance && reply["warnings"] == json!([]), "{reply}");
        assert_estimates(&reply, call_value(90.0));
        number(&reply["paths"])
    });
    assert!(paths[0] < paths[1], "{paths:?}");
    let capped = server.price(&call(json!({"tolerance": 1e-12, "paths": 3 << 14})));
    assert_eq!(capped["paths"], 3 << 14);
    assert_warns(&capped, &["tolerance"]);
    assert_relative(&capped, number(&server.price(&call(json!({"paths": 3 << 14})))["price"]), 1e-12);
}

#[test]
fn the_bits_depend_on_the_seed_and_not_on_the_threads() {
    let variants = [json!({}), json!({"seed": u64::MAX}), json!({"precision": "f32"}), json!({"tolerance": 0.5})];
    let [one, two, five] = ["1", "2", "5"].map(|threads| {
        let server = Server::start(&Database::empty(), &[("RAYON_NUM_THREADS", threads)]);
        let mut found = Vec::new();
        for (name, paths) in [("european-call", 300_000), ("paper-autocall", 70_000), ("paper-daily-barrier", 5000)] {
            for variant in &variants {
                let reply = server.price(&with(&server.example(name), with(variant, json!({"paths": paths}))));
                found.push(["price", "std_error"].map(|field| number(&reply[field]).to_bits()));
            }
        }
        assert_mentions(&server.stop(), &[&format!("{threads} thread")]);
        found
    });
    assert_eq!(one, two);
    assert_eq!(one, five);
    assert!(one.chunks(variants.len()).all(|replies| replies[0] != replies[1]));
}

#[test]
fn only_the_branch_taken_can_make_a_price_undefined() {
    let server = Server::cpu();
    server.post("/price", &request(&pays(365, "sqrt(obs(A, 0) - 100)"))).problem(422, "not_finite");
    server.post("/price", &request(&pays(1, "1 / 0"))).problem(422, "not_finite");
    let guarded = pays(90, "cond(obs(A, 0) > 95, exp(log(obs(A, 0) - 95)), 0)");
    assert_estimates(&server.price(&request(&guarded)), call_value(90.0));
}
