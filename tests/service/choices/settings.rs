//! Choices with each of a request's settings, in batches, and on other threads.

use serde_json::{Value, json};

use super::{Bias, QUARTERS, american_put, assert_near_best, bermudan_put, swing};
use crate::checks::*;
use crate::grid::PLAIN;
use crate::server::{Database, Server};
use crate::term_sheets::items;

fn figures(reply: &Value) -> [Value; 5] {
    assert!(reply["price"].is_number(), "{reply}");
    ["price", "std_error", "greeks", "choices", "cashflows"].map(|field| reply[field].clone())
}

#[test]
fn each_request_of_a_batch_gets_the_figures_that_it_would_get_alone() {
    let server = Server::cpu();
    let coupons = "over Dates do both(scale(obs(A, 0), transfer(you, me)), next()) then zero";
    let requests = [
        bermudan_put(json!({})),
        bermudan_put(json!({"tenv": {"K": 95}})),
        with(&request(coupons), json!({"tenv": {"Dates": QUARTERS}})),
        bermudan_put(json!({"greeks": ["delta"], "cashflows": true})),
        bermudan_put(json!({"shift": {"spot": {"A": -0.1}}})),
        swing(json!({"tenv": {"Dates": QUARTERS}})),
        swing(json!({"now": 15, "choices": {"Take": [10]}})),
    ];
    let requests = requests.map(|request| with(&request, json!({"paths": 8192})));
    let results = server.post("/prices", &json!({"requests": requests})).json(200)["results"].clone();
    assert_eq!(items(&results).len(), requests.len());
    for (request, result) in requests.iter().zip(items(&results)) {
        assert_eq!(figures(result), figures(&server.price(request)), "{request}");
    }
}

#[test]
fn a_tolerance_is_met_and_single_precision_is_as_near() {
    let server = Server::cpu();
    let best = PLAIN.option(&QUARTERS, |price| 105.0 - price).at_spot();
    let [loose, tight] = [0.05, 0.002].map(|tolerance| server.price(&bermudan_put(json!({"tolerance": tolerance}))));
    assert!(number(&tight["std_error"]) <= 0.002 && number(&tight["paths"]) > number(&loose["paths"]), "{tight}");
    assert_near_best(&tight, best, Bias::Low(0.001));

    let double = server.price(&bermudan_put(json!({})));
    let single = server.price(&bermudan_put(json!({"precision": "f32"})));
    assert_ne!(single["price"], double["price"]);
    assert_relative(&single, number(&double["price"]), 1e-4);
    assert_eq!((&single["choices"], &single["warnings"]), (&double["choices"], &json!([])));
}

#[test]
fn the_bits_depend_on_the_seed_and_not_on_the_threads() {
    let [one, two] = ["1", "2"].map(|threads| Server::start(&Database::empty(), &[("RAYON_NUM_THREADS", threads)]));
    for name in ["american-option", "swing-option", "callable-reverse-convertible", "convertible-bond"] {
        let request = with(&one.example(name), json!({"greeks": ["delta"], "cashflows": true}));
        let reply = one.price(&request);
        assert_eq!(figures(&two.price(&request)), figures(&reply), "{name}");
        assert_ne!(two.price(&with(&one.example(name), json!({"seed": 1})))["choices"], reply["choices"], "{name}");
    }
}

#[test]
fn other_dates_rights_and_past_choices_compile_nothing() {
    let server = Server::cpu();
    let compiled = server.compilations("cpu");
    for request in [
        american_put(5, 100.0, json!({})),
        american_put(50, 110.0, json!({"now": 7})),
        swing(json!({})),
        swing(json!({"tenv": {"Dates": QUARTERS, "Rights": 2}, "now": 100, "choices": {"Take": [91]}})),
    ] {
        assert!(number(&server.price(&with(&request, json!({"paths": 1024})))["price"]) > 0.0);
    }
    assert_eq!(server.compilations("cpu"), compiled);
}
