//! A choice is made for the party that makes it, whoever the price is for.

use serde_json::json;

use super::{Bias, QUARTERS, assert_near_best, bermudan_put};
use crate::checks::*;
use crate::formulas::{call, chance_above};
use crate::grid::PLAIN;
use crate::server::Server;

#[test]
fn the_writer_and_the_issuer_see_the_holders_price_with_its_sign_turned() {
    let server = Server::cpu();
    let writer = server.price(&bermudan_put(json!({"holder": "you"})));
    assert_near_best(&writer, -PLAIN.option(&QUARTERS, |price| 105.0 - price).at_spot(), Bias::High(0.002));
    for name in ["bermudan-option", "callable-reverse-convertible", "convertible-bond"] {
        let example = with(&server.example(name), json!({"paths": 8192}));
        let mine = server.price(&example);
        let yours = server.price(&with(&example, json!({"holder": "you"})));
        assert_relative(&yours, -number(&mine["price"]), 1e-12);
        assert_eq!(yours["choices"], mine["choices"], "{name}");
    }
}

#[test]
fn a_party_counts_all_its_transfers_whichever_the_price_counts() {
    let server = Server::cpu();
    // The client pays the bank 100 and the broker 4 for a share, so it buys where that is worth over 104.
    let source = "translate(90, if(chooses(client, Buy), translate(30, all[transfer(bank, client, A),
        scale(100, transfer(client, bank)), scale(4, transfer(client, broker))]), zero))";
    let strike = 104.0 * discount(30.0);
    let whole = call(100.0, strike, RATE, 0.2, 90.0);
    let fee = 4.0 * discount(120.0) * chance_above(100.0 / discount(90.0), strike, 0.04 * 90.0 / 365.0);
    let price = |holder: &str, counterparty: Option<&str>| {
        server.price(&with(&request(source), json!({"holder": holder, "counterparty": counterparty, "paths": 1 << 18})))
    };
    let client = price("client", None);
    assert_near_best(&client, whole, Bias::Low(0.001));
    // To the others, a boundary that is a little off is an error of the first order.
    for (holder, counterparty, expected) in [
        ("broker", None, fee),
        ("client", Some("broker"), -fee),
        ("client", Some("bank"), whole + fee),
        ("bank", None, -whole - fee),
    ] {
        let reply = price(holder, counterparty);
        assert_near_best(&reply, expected, Bias::Either(0.01));
        assert_eq!(reply["choices"], client["choices"]);
    }
    assert_eq!(price("bank", Some("broker"))["price"], 0.0);
}

#[test]
fn a_party_foresees_what_the_other_will_choose() {
    // If `me` goes on, `you` hands over the cheaper of a share and 100, which is worth 100 less a put.
    let source = "translate(90, if(chooses(me, Stop), scale(95, transfer(you, me)),
        translate(90, if(chooses(you, Deliver), transfer(you, me, A), scale(100, transfer(you, me))))))";
    let event = |day, price: f64, going_on: f64| match day {
        180 => price.min(100.0),
        90 => going_on.max(95.0),
        _ => going_on,
    };
    assert_near_best(
        &Server::cpu().price(&request(source)),
        PLAIN.roll_back(180, 0.0, event).at_spot(),
        Bias::Low(2e-4),
    );
}
