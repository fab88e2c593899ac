//! `"cashflows": true`: the expected transfers, by day and asset.

use serde_json::{Value, json};

use super::{assert_close, euro_forward, items, on_world};
use crate::checks::*;
use crate::formulas::chance_above;
use crate::server::Server;

/// The listed flows, whose present values must sum to the price that is given without them.
#[track_caller]
fn flows(server: &Server, request: &Value) -> Vec<Value> {
    let plain = server.price(request);
    let listed = server.price(&with(request, json!({"cashflows": true})));
    assert!(plain.get("cashflows").is_none());
    assert_relative(&listed, number(&plain["price"]), 1e-9);
    let flows = items(&listed["cashflows"]).to_vec();
    assert_relative(&listed, flows.iter().map(|flow| number(&flow["present_value"])).sum(), 1e-9);
    flows
}

#[test]
fn a_digital_is_paid_with_the_chance_of_ending_in_the_money() {
    let server = Server::cpu();
    let chance = chance_above(100.0 / discount(365.0), 110.0, 0.04);
    let conditional = "translate(365, if(obs(A, 0) > 110, scale(7, transfer(you, me)), zero))";
    for source in [conditional, &pays(365, "cond(obs(A, 0) > 110, 7, 0)")] {
        let flows = flows(&server, &on_world(source, json!({"start": "2027-01-01"})));
        let [flow] = &flows[..] else { panic!("{flows:?}") };
        assert_eq!(json!([flow["day"], flow["date"], flow["asset"]]), json!([365, "2028-01-01", "USD"]));
        assert!((number(&flow["probability"]) - chance).abs() < 5e-4, "{flow}");
        assert_close(number(&flow["amount"]), 7.0 * number(&flow["probability"]), source);
        assert_close(number(&flow["present_value"]), number(&flow["amount"]) * discount(365.0), source);
    }
}

#[test]
fn amounts_are_in_their_asset_and_signed_for_the_holder_and_the_past_is_left_out() {
    let server = Server::cpu();
    let source = "both(transfer(you, me), translate(40, all[
        scale(10, transfer(me, you, EUR)), scale(5, transfer(you, me)), scale(7, transfer(you, me)),
        transfer(you, bank)]))";
    for (holder, sign, dollars) in [("me", 1.0, 12.0), ("you", -1.0, 13.0)] {
        let flows = flows(&server, &on_world(source, json!({"now": 10, "holder": holder})));
        assert_eq!(flows.len(), 2);
        for (asset, amount, worth) in [("EUR", -10.0, euro_forward(30.0)), ("USD", dollars, 1.0)] {
            let flow = flows.iter().find(|flow| flow["asset"] == asset).unwrap();
            assert_eq!(json!([flow["day"], flow["date"], flow["probability"]]), json!([40, null, 1.0]));
            assert_close(number(&flow["amount"]), sign * amount, asset);
            assert_close(number(&flow["present_value"]), sign * amount * worth * discount(30.0), asset);
        }
    }
}

#[test]
fn a_payment_on_default_is_spread_over_the_days_it_may_fall_on() {
    let server = Server::cpu();
    let market = json!({"events": {"D": {"hazard_rate": 0.9}}});
    let flows =
        flows(&server, &on_world("ifWithin(obs(D, 0), 20, transfer(you, me), zero)", json!({"market": market})));
    assert_eq!(Vec::from_iter(flows.iter().map(|flow| number(&flow["day"]) as i32)), Vec::from_iter(1..=20));
    let alive = |day: f64| (-0.9 * day / 365.0).exp();
    for flow in flows {
        let day = number(&flow["day"]);
        assert!((number(&flow["probability"]) - (alive(day - 1.0) - alive(day))).abs() < 3e-4, "{flow}");
    }
}
