//! The probability of each choice by day.

use serde_json::json;

use super::{QUARTERS, bermudan_put, by_day, swing};
use crate::checks::*;
use crate::formulas::chance_above;
use crate::server::Server;
use crate::term_sheets::items;

/// Four errors of a share of 16,384 independent paths, which is how many train the default price.
const NOISE: f64 = 4.0 * 0.5 / 128.0;

#[test]
fn the_chances_are_those_of_the_cash_flows_and_sum_to_no_more_than_the_rights() {
    let server = Server::cpu();
    let listed = || json!({"cashflows": true});
    for (request, name, rights) in [(bermudan_put(listed()), "Exercise", 1.0), (swing(listed()), "Take", 3.0)] {
        let reply = server.price(&request);
        let flows = items(&reply["cashflows"]);
        let chances = by_day(&reply, name, "probability");
        assert_eq!(chances.len(), items(&request["tenv"]["Dates"]).len());
        for (day, chance) in by_day(&reply, name, "day").into_iter().zip(&chances) {
            let flow = flows.iter().find(|flow| number(&flow["day"]) == day);
            let paid = flow.map_or(0.0, |flow| number(&flow["probability"]));
            assert!((chance - paid).abs() < NOISE, "day {day}: {reply}");
        }
        assert!((0.4 * rights..=rights).contains(&chances.iter().sum()), "{reply}");
        assert_relative(&reply, flows.iter().map(|flow| number(&flow["present_value"])).sum(), 1e-9);
    }
}

#[test]
fn a_put_is_exercised_at_least_as_often_as_it_ends_in_the_money_and_at_most_once() {
    let reply = Server::cpu().price(&bermudan_put(json!({"tenv": {"K": 125}, "market": {"rate": 0.02}})));
    assert_eq!(by_day(&reply, "Exercise", "day"), QUARTERS.map(f64::from));
    let total: f64 = by_day(&reply, "Exercise", "probability").iter().sum();
    // Whoever has not exercised by the last day does so then, if the put is in the money.
    let ends_in_the_money = 1.0 - chance_above(100.0 * 0.02_f64.exp(), 125.0, 0.04);
    assert!((ends_in_the_money - NOISE..=1.0).contains(&total), "{reply}");
}

#[test]
fn a_chooser_takes_the_call_where_the_forward_is_above_the_strike() {
    let tenv = json!({"U": "A", "ChoiceDate": 90, "T": 270, "K": 108});
    let reply = Server::cpu().price(&json!({"instrument": "chooser", "tenv": tenv, "market": market()}));
    let expected = chance_above(100.0 / discount(270.0), 108.0, 0.04 * 90.0 / 365.0);
    assert!((by_day(&reply, "MakeCall", "probability")[0] - expected).abs() < NOISE, "{expected}: {reply}");
}

#[test]
fn a_contract_with_no_choice_has_no_such_field() {
    assert_eq!(Server::cpu().price(&request(&pays(30, "obs(A, 0)"))).get("choices"), None);
}
