//! Requests that would get a plausible wrong price, were they not refused, warned of, or run another way.

use serde_json::{Value, json};

use crate::checks::*;
use crate::formulas;
use crate::server::Server;
use crate::term_sheets::world;

/// A put on the geometric mean of so many daily prices, with a strike 5% above `spot`, and its price.
fn geometric_put(mean: &str, spot: f64, days: i32) -> (Value, f64) {
    let count = f64::from(days);
    let strike = 1.05 * spot;
    let variance = 0.04 / 365.0 * (count + 1.0) * (2.0 * count + 1.0) / (6.0 * count);
    let forward = spot * ((RATE - 0.02) / 365.0 * (count + 1.0) / 2.0 + variance / 2.0).exp();
    let source = pays(days, &format!("max({strike} - {}, 0)", mean.replace('N', &days.to_string())));
    let request = with(&request(&source), json!({"market": {"underlyings": {"A": {"spot": spot}}}}));
    (request, discount(count) * formulas::black(strike, forward, variance))
}

const AS_PRODUCT: &str = "pow(acc(p -> p * obs(A, 0), N, 1), 1 / N)";
const AS_LOGS: &str = "exp(acc(s -> s + log(obs(A, 0)), N, 0) / N)";

#[test]
fn f32_gives_way_to_f64_where_paths_would_overflow_underflow_or_cancel() {
    let server = Server::cpu();
    let offset = format!("all[{}, {}, {}]", pays(90, "1e9"), pays(90, "max(obs(A, 0) - 95, 0)"), pays(90, "-1e9"));
    for (request, expected) in [
        geometric_put(AS_PRODUCT, 85.0, 20),
        geometric_put(AS_PRODUCT, 0.005, 20),
        (request(&offset), formulas::call(100.0, 95.0, RATE, 0.2, 90.0)),
    ] {
        let reply = server.price(&with(&request, json!({"precision": "f32"})));
        assert_estimates(&reply, expected);
        assert_warns(&reply, &["f64 was used"]);
    }
}

#[test]
fn f32_is_kept_for_every_example_of_the_catalogue() {
    let server = Server::cpu();
    let listed = server.get("/instruments").json(200);
    let names = Vec::from_iter(listed["instruments"].as_array().unwrap().iter().map(|it| text(&it["name"])));
    assert!(names.len() >= 24, "{names:?}");
    for name in names {
        let [single, double] = ["f32", "f64"]
            .map(|it| server.price(&with(&server.example(name), json!({"precision": it, "paths": 1024}))));
        assert_eq!(single["warnings"], double["warnings"], "{name}");
    }
}

#[test]
fn a_product_beyond_f64_brings_a_warning_and_its_logs_give_the_price() {
    let server = Server::cpu();
    for spot in [50.0, 0.005] {
        assert_warns(&server.price(&geometric_put(AS_PRODUCT, spot, 181).0), &["overflows or underflows", "`log`"]);
        let (request, expected) = geometric_put(AS_LOGS, spot, 181);
        let reply = server.price(&request);
        assert_estimates(&reply, expected);
        assert_eq!(reply["warnings"], json!([]));
    }
}

#[test]
fn a_few_paying_paths_bring_a_warning_and_do_not_meet_a_tolerance() {
    let server = Server::cpu();
    let far = request(&pays(365, "max(obs(A, 0) - 220, 0)"));
    let expected = formulas::call(100.0, 220.0, RATE, 0.2, 365.0);
    for seed in 0..20 {
        let few = server.price(&with(&far, json!({"seed": seed, "paths": 1 << 15})));
        assert_warns(&few, &["paths paid"]);
        let enough = server.price(&with(&far, json!({"seed": seed, "tolerance": 0.01})));
        assert_relative(&enough, expected, 6.0 * number(&enough["std_error"]) / expected);
        assert!(number(&enough["paths"]) > 1e5 && enough["warnings"] == json!([]), "{enough}");
    }
}

#[test]
fn a_heavy_tail_brings_a_warning_and_a_light_one_does_not() {
    let server = Server::cpu();
    let moment = |power: f64| discount(365.0) * (power * (RATE - 0.02) + 0.02 * power * power).exp();
    let price = |amount: &str, seed| server.price(&with(&request(&pays(365, amount)), json!({"seed": seed})));
    let mut far_too_low = 0;
    for seed in 0..20 {
        let heavy = price("pow(obs(A, 0) / 100, 25)", seed);
        assert_warns(&heavy, &["extreme paths"]);
        far_too_low += i32::from(number(&heavy["price"]) + 3.0 * number(&heavy["std_error"]) < moment(25.0));
        assert_warns(&price("-pow(obs(A, 0) / 100, 25)", seed), &["extreme paths"]);

        let light = price("pow(obs(A, 0) / 100, 3)", seed);
        assert_relative(&light, moment(3.0), 1e-3);
        assert_eq!(light["warnings"], json!([]));
        let at_par = price(&format!("obs(A, 0) - {}", 100.0 * RATE.exp()), seed);
        assert_eq!(at_par["warnings"], json!([]));
    }
    assert!(far_too_low >= 5, "{far_too_low}");
}

#[test]
fn correlations_that_a_quanto_drift_makes_impossible_are_refused() {
    let in_euros = json!({"A": {"currency": "EUR"}, "B": {"currency": "EUR"}});
    // `F` leaves a gap in the group, so that the market alone cannot be judged.
    let stated = json!([["A", "B", 0.9], ["A", "EUR", 0.9], ["B", "EUR", -0.9], ["A", "F", 0.1]]);
    let market = with(&world(), json!({"underlyings": in_euros, "correlations": stated}));
    let request = json!({"source": pays(365, "max(obs(A, 0) - obs(B, 0), 0)"), "market": market});
    let problem = Server::cpu().post("/price", &request).problem(422, "invalid_market");
    assert_mentions(text(&problem["detail"]), &["impossible", "EUR"]);
}

#[test]
fn a_currency_with_no_vol_cannot_be_silently_correlated_or_shifted() {
    let server = Server::cpu();
    let market = with(&world(), json!({"correlations": [["A", "DKK", 0.9]]}));
    let request = json!({"source": "translate(365, scale(obs(A, 0), transfer(you, me, DKK)))", "market": market});
    assert_warns(&server.price(&request), &["`DKK` has no `vol`"]);
    let shifted = server.post("/price", &with(&request, json!({"shift": {"vol": {"DKK": 0.1}}})));
    assert_eq!(shifted.problem(422, "invalid_request")["pointer"], "/shift/vol/DKK");
}

#[test]
fn fixings_of_an_event_are_refused() {
    let market = with(&world(), json!({"fixings": {"D": {"3": 1}}}));
    let problem = Server::cpu().put("/markets/marked", &market).problem(422, "invalid_market");
    assert_mentions(text(&problem["detail"]), &["`D`", "`happened`"]);
}

#[test]
fn a_dated_trade_on_a_stored_market_with_no_date_warns_of_the_day_assumed() {
    let server = Server::cpu();
    let dated = json!({"source": pays(90, "1"), "market": "demo", "start": "2020-01-02"});
    assert_warns(&server.price(&dated), &["`as_of`", "2020-01-02"]);
    assert_eq!(server.price(&with(&dated, json!({"now": "2020-02-03"})))["warnings"], json!([]));
}

#[test]
fn a_comma_inside_a_number_is_refused_and_one_between_numbers_is_not() {
    let server = Server::cpu();
    for amount in [
        "max(obs(A, 0) - 5,800, 0)",
        "max(obs(A, 0) - 250,50, 0)",
        "max(obs(A,0)-5,800,0)",
        "max(0,obs(A,0)-5,800.00)",
        "min(2, 0,5)",
        "max(1,000)",
        "sum(x for x in [0,95, 0,9])",
    ] {
        let problem = server.post("/price", &request(&pays(0, amount))).problem(422, "syntax_error");
        assert_mentions(text(&problem["detail"]), &["part of a number", "1_000_000"]);
    }
    for (amount, expected) in [
        ("max(obs(A,0)-5,800)", 800.0),
        ("max(100,200,300)", 300.0),
        ("max(obs(A, 0) - 5, 800, 0)", 800.0),
        ("acc(s -> s + 1, 10,5)", 15.0),
        ("sum(x for x in [90,180,\n270])", 540.0),
    ] {
        assert_exact(&server.price(&request(&pays(0, amount))), expected);
    }
}
