//! What is too large to fit, and fits that may be poor.

use serde_json::{Value, json};

use super::american_put;
use crate::checks::*;
use crate::server::{Database, Server};

/// An American call at 100 on the mean of `count` independent shares. To exercise it early never pays.
fn call_on_the_mean(count: usize, days: u32, paths: u64) -> Value {
    let names = Vec::from_iter((0..count).map(|at| format!("S{at}")));
    let underlyings: Value = names.iter().map(|name| (name, json!({"spot": 100, "vol": 0.3}))).collect();
    let pairs = names.iter().enumerate().flat_map(|(at, a)| names[..at].iter().map(move |b| json!([a, b, 0])));
    let market = json!({"underlyings": underlyings, "correlations": Vec::from_iter(pairs)});
    let source =
        "ifWithin(chooses(me, Exercise), T, scale(mean(obs(u, 0) for u in Basket) - 100, transfer(you, me)), zero)";
    with(&request(source), json!({"tenv": {"T": days, "Basket": names}, "market": market, "paths": paths}))
}

#[test]
fn a_policy_and_its_training_count_as_work() {
    let server = Server::start(&Database::empty(), &[("PAYOFFD_MAX_WORK", "100000000")]);
    let by_rule = "ifWithin(obs(A, 0) < 90, 100, scale(105 - obs(A, 0), transfer(you, me)), zero)";
    server.price(&request(by_rule));
    let refused = server.post("/price", &american_put(100, 105.0, json!({}))).problem(422, "limit_exceeded");
    assert_mentions(text(&refused["detail"]), &["for training", "--max-work"]);
    let advised = text(&refused["help"]).split(' ').find_map(|word| word.parse::<u64>().ok()).unwrap();
    assert_eq!(server.price(&american_put(100, 105.0, json!({"paths": advised})))["paths"], advised);
    // The fewest paths need 4,096 to train on, which are then most of the work.
    server.post("/price", &american_put(2000, 105.0, json!({"paths": 1024}))).problem(422, "limit_exceeded");
}

#[test]
fn a_contract_that_is_too_long_to_write_out_or_to_train_is_refused() {
    let server = Server::cpu();
    let long_memory = "translate(2000, ifWithin(chooses(me, Exercise), 3000,
        scale(acc(x -> 0.9 * x + obs(A, 0), 2000, 0), transfer(you, me)), zero))";
    for (request, words) in [
        (with(&request(long_memory), json!({"paths": 1024})), ["2000000 operations", "`with`"]),
        (call_on_the_mean(100, 700, 1024), ["512 MiB", "fewer days"]),
    ] {
        assert_mentions(text(&server.post("/price", &request).problem(422, "limit_exceeded")["detail"]), &words);
    }
}

#[test]
fn windows_of_one_choice_that_overlap_are_refused() {
    let server = Server::cpu();
    let source = "over [1, 12] do
        both(ifWithin(chooses(me, Exercise), Window, scale(obs(A, 0) - 100, transfer(you, me)), zero), next())
        then zero";
    let with_window = |days| with(&request(source), json!({"tenv": {"Window": days}, "paths": 1024}));
    server.price(&with_window(10));
    let refused = server.post("/price", &with_window(11)).problem(422, "invalid_parameter");
    assert_mentions(text(&refused["detail"]), &["`Exercise`", "overlap"]);
}

#[test]
fn too_few_training_paths_and_too_many_regressors_are_warned_of() {
    let server = Server::cpu();
    let few = server.price(&call_on_the_mean(20, 30, 16_384));
    assert_warns(&few, &["trained on 4096 paths", "more `paths`"]);
    let many = server.price(&call_on_the_mean(20, 30, 1 << 19));
    assert_eq!(many["warnings"], json!([]));
    assert!(number(&many["price"]) > number(&few["price"]) + 4.0 * number(&few["std_error"]), "{}", many["price"]);
    assert_warns(&server.price(&call_on_the_mean(30, 3, 1024)), &["more numbers than its regression takes"]);
}
