//! Solving for the number in `tenv` that gives a price.

use serde_json::{Value, json};

use super::spreadsheets::rows;
use super::{call, desk, digital, knock_out, prices_computed, timeless};
use crate::checks::*;
use crate::formulas;
use crate::server::{Database, Server};
use crate::term_sheets::{assert_close, items};

fn solving(request: &Value, name: &str, price: f64) -> Value {
    with(request, json!({"solve": {"for": name, "price": price}}))
}

/// A request that pays `amount` today, with `X` at `start`.
fn function(amount: &str, start: f64) -> Value {
    with(&request(&pays(0, amount)), json!({"tenv": {"X": start}}))
}

/// The solution is within five of its errors, and they are small enough for that to mean something.
#[track_caller]
fn assert_solves(reply: &Value, name: &str, expected: f64) {
    assert_estimates(&json!({"price": reply["solved"][name], "std_error": reply["solved_std_error"][name]}), expected);
}

#[track_caller]
fn no_solution(server: &Server, request: &Value, words: &[&str]) {
    let problem = server.post("/price", request).problem(422, "no_solution");
    assert_eq!(problem["pointer"], "/solve/price");
    assert_mentions(text(&problem["detail"]), words);
}

#[test]
fn a_strike_is_that_of_the_formula_from_any_start_and_its_error_is_the_price_s_over_the_slope() {
    let server = desk();
    let target = formulas::call(100.0, 107.0, RATE, 0.2, 90.0);
    let slope = discount(90.0) * formulas::chance_above(100.0 / discount(90.0), 107.0, 0.04 * 90.0 / 365.0);
    for start in [100.0, 107.0, 0.0, 1.0, 140.0, 1000.0, -50.0] {
        let reply = server.price(&solving(&call(start), "K", target));
        assert_solves(&reply, "K", 107.0);
        assert_relative(&reply, target, 1e-6);
        let ratio = number(&reply["solved_std_error"]["K"]) * slope / number(&reply["std_error"]);
        assert!((ratio - 1.0).abs() < 0.01, "from {start}: {reply}");
    }
}

#[test]
fn a_coupon_takes_three_prices_and_a_fourth_for_greeks_and_the_reply_is_the_price_there() {
    let server = desk();
    let note = with(&server.example("phoenix"), json!({"instrument": "phoenix", "paths": 8192}));
    for (more, prices) in [
        (json!({}), 3),
        (json!({"tenv": {"Coupon": 0}}), 3),
        (json!({"precision": "f32"}), 3),
        (json!({"greeks": ["delta", "theta"], "sensitivities": true, "cashflows": true}), 4),
    ] {
        let request = with(&note, more);
        let before = prices_computed(&server);
        let reply = server.price(&solving(&request, "Coupon", 1000.0));
        assert_eq!(prices_computed(&server) - before, prices, "{request}");
        assert_relative(&reply, 1000.0, 1e-6);
        let there = server.price(&with(&request, json!({"tenv": reply["solved"]})));
        let solution = json!({"solved": reply["solved"], "solved_std_error": reply["solved_std_error"]});
        assert_eq!(timeless(&reply), with(&timeless(&there), solution));
    }
}

#[test]
fn one_number_may_stand_for_a_list_and_a_default_may_be_the_start() {
    let server = desk();
    let source =
        "over Dates, c in Coupon do both(scale(100 * c, transfer(you, me)), next()) then scale(100, transfer(you, me))";
    server.post("/instruments", &json!({"name": "bond", "source": source, "defaults": {"Coupon": 0.01}})).json(201);
    let bond = json!({"instrument": "bond", "tenv": {"Dates": [365, 730, 1095]}});
    let reply = server.price(&solving(&bond, "Coupon", 100.0));
    assert_close(number(&reply["solved"]["Coupon"]), RATE.exp_m1(), "the par coupon");
    assert_eq!(reply["solved_std_error"], json!({"Coupon": 0.0}));

    let listed = solving(&with(&bond, json!({"tenv": {"Coupon": [0.01, 0.02, 0.03]}})), "Coupon", 100.0);
    assert_mentions(text(&server.post("/price", &listed).problem(422, "invalid_request")["detail"]), &["give one"]);
    let in_percent = solving(&with(&bond, json!({"tenv": {"Coupon": "1%"}})), "Coupon", 100.0);
    assert_eq!(server.post("/price", &in_percent).problem(422, "invalid_parameter")["pointer"], "/tenv/Coupon");
}

#[test]
fn a_payoff_with_jumps_or_choices_is_solved_within_its_noise() {
    let server = desk();
    let chance = formulas::chance_above(100.0 / discount(90.0), 108.0, 0.04 * 90.0 / 365.0);
    assert_solves(&server.price(&solving(&digital(100.0), "K", 100.0 * discount(90.0) * chance)), "K", 108.0);

    let bermudan = json!({"instrument": "bermudan-option", "tenv": {"U": "A", "Dates": [90, 180, 270], "Call": false}});
    for (request, name, start, truth) in [(knock_out(100.0, 0.0), "Barrier", 80.0, 96.0), (bermudan, "K", 100.0, 112.0)]
    {
        let target = server.price(&with(&request, json!({"tenv": {name: truth}, "seed": 1, "paths": 262_144})));
        let request = with(&request, json!({"tenv": {name: start}}));
        let reply = server.price(&solving(&request, name, number(&target["price"])));
        assert_solves(&reply, name, truth);
        assert!((number(&reply["price"]) - number(&target["price"])).abs() <= number(&reply["std_error"]), "{reply}");
    }
}

#[test]
fn exact_prices_are_solved_past_flat_parts_steep_parts_and_values_that_have_no_price() {
    let server = desk();
    for (amount, start, target, expected) in [
        ("max(X - 500, 0)", 1.0, 7.0, 507.0),
        ("log(X)", 100.0, -5.0, (-5.0_f64).exp()),
        ("sqrt(X)", 0.0, 3.0, 9.0),
        ("pow(100, X)", 0.1, 1e6, 3.0),
        ("pow(100, X)", 10.0, 100.0, 1.0),
        ("1 / X", 5.0, 40.0, 0.025),
        ("3 * X", 1e9, 1.0, 1.0 / 3.0),
        ("1000000 * (1.1 + X) - 1000000 * 1.1", 0.01, 0.0, 0.0),
        ("X * X * X", 1.0, -8.0, -2.0),
        ("X * X", 1.0, 0.0, 0.0),
        ("0 - X * X", -40.0, 0.0, 0.0),
    ] {
        let reply = server.price(&solving(&function(amount, start), "X", target));
        assert_close(number(&reply["solved"]["X"]), expected, amount);
    }
}

#[test]
fn where_there_is_no_solution_the_error_says_what_was_tried_and_found() {
    let server = desk();
    no_solution(&server, &solving(&call(100.0), "K", -1.0), &["no `K` that was tried, from -", "the nearest is 0,"]);
    no_solution(&server, &solving(&call(100.0), "K", 0.0), &["no one value of `K`", "does not move"]);
    for (amount, target, words) in [
        ("cond(X > 2.5, 10, 0)", 4.0, "jumps from 0 to 10 at about 2.5"),
        ("X + cond(X > 2.5, 0.001, 0)", 2.5005, "jumps from 2.5 to 2.501 at about 2.5"),
        ("1 / (X - 3)", 0.0, "gives a price of 0"),
        ("X * X + 0.000000000001", 0.0, "the nearest is"),
        ("5 + 0 * X", 4.0, "the price is always 5"),
        ("5 + 0 * X", 5.0, "does not move with `X`"),
        ("sqrt(X)", -1.0, "there is none, since the payoff is undefined"),
    ] {
        no_solution(&server, &solving(&function(amount, 1.0), "X", target), &[words]);
    }
    // A barrier just under the spot leaves the call some worth, and one at the spot leaves none.
    no_solution(&server, &solving(&knock_out(100.0, 90.0), "Barrier", 0.1), &["jumps from", "to 0 at about 100"]);
    server.post("/price", &solving(&function("log(X)", -1.0), "X", 1.0)).problem(422, "not_finite");
}

#[test]
fn what_is_not_a_number_is_refused_by_name() {
    let server = desk();
    for (name, words) in
        [("T", "counts days"), ("Call", "true or false"), ("U", "a label"), ("Amuont", "mean `Amount`")]
    {
        let problem = server.post("/price", &solving(&digital(100.0), name, 1.0)).problem(422, "invalid_request");
        assert_eq!(problem["pointer"], "/solve/for");
        assert_mentions(text(&problem["detail"]), &[&format!("`{name}`"), words]);
    }
    let refusal = server.post("/advance", &solving(&call(100.0), "K", 1.0)).problem(422, "invalid_request");
    assert_eq!(refusal["pointer"], "/solve");
}

#[test]
fn a_tolerance_is_met_at_the_solution_however_far_the_start_is() {
    let server = desk();
    let request = with(&digital(100.0), json!({"tenv": {"Amount": 0.001}, "tolerance": 0.0003}));
    let reply = server.price(&solving(&request, "Amount", 50.0));
    assert!(number(&reply["std_error"]) <= 0.0003 && number(&reply["paths"]) > 65_536.0, "{reply}");
    let chance = formulas::chance_above(100.0 / discount(90.0), 100.0, 0.04 * 90.0 / 365.0);
    assert_solves(&reply, "Amount", 50.0 / (discount(90.0) * chance));
    assert_eq!(reply["warnings"], json!([]));

    let capped = server.price(&solving(&with(&request, json!({"paths": 4096})), "Amount", 50.0));
    assert_warns(&capped, &["above the tolerance", "4096 paths"]);
}

#[test]
fn all_the_prices_of_a_search_share_one_limit_on_work() {
    let server = Server::start(&Database::empty(), &[("PAYOFFD_MAX_WORK", "2000000")]);
    let request = with(&call(100.0), json!({"market": market()}));
    server.price(&request);
    let problem = server.post("/price", &solving(&request, "K", 1.0)).problem(422, "limit_exceeded");
    assert_mentions(text(&problem["detail"]), &["`solve` has", "`--max-work` left"]);
    server.price(&solving(&with(&request, json!({"paths": 4096})), "K", 1.0));
}

#[test]
fn a_batch_a_query_and_csv_solve_as_a_price_does() {
    let server = desk();
    let request = solving(&call(100.0), "K", 3.0);
    let expected = timeless(&server.price(&request));
    let query = "/price?instrument=european-call&tenv.U=A&tenv.T=90&tenv.K=100&solve.for=K&solve.price=3";
    assert_eq!(timeless(&server.get(query).json(200)), expected);

    let batch = json!({"requests": [request, call(100.0), solving(&call(100.0), "K", -1.0)]});
    let reply = server.post("/prices", &batch).json(200);
    let [solved, plain, failed] = items(&reply["results"]) else { panic!("{reply}") };
    assert_eq!([timeless(solved), timeless(plain)], [expected.clone(), timeless(&server.price(&call(100.0)))]);
    assert_eq!(failed["error"]["code"], "no_solution");

    let rows = rows(&server.post("/prices?format=csv", &batch));
    assert_eq!([&rows[0]["solved_for"], &rows[1]["solved_for"]], ["K", ""]);
    assert_eq!(rows[0]["solved"].parse(), Ok(number(&expected["solved"]["K"])));
    assert_eq!(rows[0]["std_error.solved"].parse(), Ok(number(&expected["solved_std_error"]["K"])));
}
