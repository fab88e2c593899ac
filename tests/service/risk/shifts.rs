//! Scenarios: a request's `shift` of its market.

use serde_json::{Value, json};

use super::{call, desk};
use crate::checks::*;
use crate::formulas;
use crate::term_sheets::world;

fn shifted(request: &Value, shift: Value) -> Value {
    with(request, json!({"shift": shift}))
}

#[test]
fn spots_move_relatively_and_vols_and_rates_absolutely() {
    let server = desk();
    for (shift, spot, rate, vol) in [
        (json!({"spot": {"A": -0.1}}), 90.0, RATE, 0.2),
        (json!({"vol": {"A": 0.02}}), 100.0, RATE, 0.22),
        (json!({"rate": {"USD": 0.01}}), 100.0, 0.06, 0.2),
        (json!({"spot": {"*": "5%"}, "vol": {"*": -0.05}, "rate": {"*": -0.06}}), 105.0, -0.01, 0.15),
        (json!({"spot": {"*": 0.5, "A": 0.02}, "vol": {"B": 0.3}}), 102.0, RATE, 0.2),
    ] {
        assert_estimates(&server.price(&shifted(&call(95.0), shift)), formulas::call(spot, 95.0, rate, vol, 90.0));
    }
}

#[test]
fn a_shift_prices_as_the_moved_market_does_and_leaves_the_stored_one_alone() {
    let server = desk();
    let moved = |spot: f64, vol: f64, rate: f64| {
        let share = json!({"spot": 80.0 * spot, "vol": [[30, 0.4 + vol], [200, 0.3 + vol]]});
        let euro = json!({"spot": 1.1 * spot, "rate": [[10, 0.02 + rate], [300, 0.03 + rate]], "vol": 0.15 + vol});
        with(&world(), json!({"rate": RATE + rate, "underlyings": {"F": share}, "currencies": {"EUR": euro}}))
    };
    server.put("/markets/world", &moved(1.0, 0.0, 0.0)).json(201);
    let source = "translate(120, scale(max(obs(F, 0) - 80, 0), transfer(you, me, EUR)))";
    let request = json!({"source": source, "market": "world", "greeks": ["delta"]});
    let before = server.price(&request);
    let scenario =
        server.price(&shifted(&request, json!({"spot": {"*": -0.2}, "vol": {"*": 0.1}, "rate": {"*": 0.02}})));
    let expected = server.price(&with(&request, json!({"market": moved(0.8, 0.1, 0.02)})));
    assert_relative(&scenario, number(&expected["price"]), 1e-10);
    let [delta, expected] = [scenario, expected].map(|reply| number(&reply["greeks"]["delta"]["F"]));
    assert!((delta / expected - 1.0).abs() < 1e-8, "{delta} is not {expected}");
    assert_eq!(server.price(&request)["price"], before["price"]);
}

#[test]
fn fixings_stay_where_they_were() {
    let server = desk();
    let request = request(&pays(10, "1000 * obs(A, -5) + obs(A, 0)"));
    let request = shifted(&with(&request, json!({"now": 10})), json!({"spot": {"A": 0.1}}));
    for (more, expected) in [
        (json!({"market": {"fixings": {"A": {"5": 90}}}}), 90_000.0 + 110.0),
        (json!({"market": {"fixings": {"A": {"5": 90, "10": 101}}}}), 90_000.0 + 101.0),
        (json!({"missing_fixings": "spot"}), 100_000.0 + 110.0),
    ] {
        assert_exact(&server.price(&with(&request, more)), expected);
    }
}

#[test]
fn a_shift_that_cannot_be_made_is_refused() {
    let server = desk();
    for (shift, pointer) in [
        (json!({"spot": {"a": 0.1}}), "/shift/spot/a"),
        (json!({"spot": {"A": -10}}), "/shift/spot/A"),
        (json!({"rate": {"A": 0.01}}), "/shift/rate/A"),
        (json!({"vol": {"A": 2}}), "/shift/vol/A"),
        (json!({"vol": {"A": -0.25}}), "/shift/vol"),
        (json!({"vols": {"A": 0.01}}), "/shift/vols"),
    ] {
        let problem = server.post("/price", &shifted(&call(95.0), shift)).problem(422, "invalid_request");
        assert_eq!(problem["pointer"], pointer, "{problem}");
    }
}
