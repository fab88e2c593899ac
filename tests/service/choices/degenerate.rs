//! Fits that have little to go on: no vol, few paths in the money, and regressors that repeat or stand still.

use serde_json::{Value, json};

use super::{Bias, QUARTERS, american_put, assert_near_best, bermudan_put, by_day};
use crate::checks::*;
use crate::formulas::{black, call};
use crate::grid::PLAIN;
use crate::server::Server;

/// A right to take `amount` on one of [`QUARTERS`], on [`market`] with `more` laid over it.
fn right_to(amount: &str, more: Value) -> Value {
    let source = format!("over Dates do if(chooses(me, Take), scale({amount}, transfer(you, me)), next()) then zero");
    with(&request(&source), json!({"tenv": {"Dates": QUARTERS}, "market": more}))
}

#[test]
fn with_no_vol_the_best_day_is_found_exactly() {
    let server = Server::cpu();
    // The yield drags the price down, which pays at first more than the strike's interest costs.
    let market = json!({"rate": 0.2, "underlyings": {"A": {"vol": 0, "dividend_yield": 0.6}}});
    let gain = |day: f64| 100.0 * ((-0.2 * day / 365.0).exp() - (-0.6 * day / 365.0).exp());
    let days = [400.0, 700.0, 1000.0, 1300.0, 1600.0];
    let reply = server.price(&bermudan_put(json!({"tenv": {"K": 100, "Dates": days}, "market": market})));
    assert_relative(&reply, gain(1000.0), 1e-12);
    assert_eq!(by_day(&reply, "Exercise", "probability")[..3], [0.0, 0.0, 1.0]);
    assert_eq!((&reply["std_error"], &reply["warnings"]), (&json!(0.0), &json!([])));

    let still = json!({"market": {"underlyings": {"A": {"vol": 0}}}});
    assert_exact(&server.price(&american_put(60, 105.0, still.clone())), 5.0);
    assert_exact(&server.price(&american_put(60, 95.0, still)), 0.0);
}

#[test]
fn far_out_of_the_money_a_put_is_worth_about_the_european_and_at_last_nothing() {
    let server = Server::cpu();
    let reply = server.price(&american_put(60, 80.0, json!({})));
    let european = call(100.0, 80.0, RATE, 0.2, 60.0) - 100.0 + 80.0 * discount(60.0);
    let noise = 4.0 * number(&reply["std_error"]);
    let allowed = 0.9 * european - noise..PLAIN.american_put(60, 80.0).at_spot() + noise;
    assert!(noise < 0.3 * european && allowed.contains(&number(&reply["price"])), "{allowed:?}: {}", reply["price"]);

    let hopeless = server.price(&american_put(60, 40.0, json!({})));
    assert_eq!(hopeless["price"], 0.0);
    assert!(by_day(&hopeless, "Exercise", "probability").iter().all(|chance| *chance == 0.0));
    assert_warns(&hopeless, &["paid the same"]);
}

#[test]
fn a_regressor_that_repeats_another_or_stands_still_does_no_harm() {
    let server = Server::cpu();
    let best = PLAIN.option(&QUARTERS, |price| 105.0 - price).at_spot();
    let twins = json!({"underlyings": {"B": {"vol": 0.2}}, "correlations": [["A", "B", 1]]});
    let still = json!({"underlyings": {"B": {"vol": 0, "dividend_yield": RATE}}, "correlations": [["A", "B", 0]]});
    for request in [
        right_to("105 - obs(A, 0) / 2 - obs(B, 0)", twins.clone()),
        right_to("105 - max(obs(A, 0), 2 * obs(B, 0))", twins),
        right_to("55 + obs(B, 0) - obs(A, 0)", still),
    ] {
        let reply = server.price(&request);
        assert_near_best(&reply, best, Bias::Low(0.002));
        assert_eq!(reply["warnings"], json!([]));
    }
}

#[test]
fn a_choice_sees_the_price_of_a_share_that_is_only_delivered() {
    let server = Server::cpu();
    let sale = "both(transfer(me, you, A), scale(105, transfer(you, me)))";
    let put = request(&format!("over {QUARTERS:?} do if(chooses(me, Sell), {sale}, next()) then zero"));
    assert_near_best(&server.price(&put), PLAIN.option(&QUARTERS, |price| 105.0 - price).at_spot(), Bias::Low(0.002));

    // Margrabe's formula, on the day of the choice.
    let either = "translate(90, if(chooses(me, TakeA), translate(200, transfer(you, me, A)),
        translate(100, scale(2, transfer(you, me, B)))))";
    let reply = server.price(&with(&request(either), json!({"market": {"correlations": [["A", "B", 0.5]]}})));
    assert_near_best(&reply, 100.0 + black(100.0, 100.0, (0.04 + 0.09 - 0.06) * 90.0 / 365.0), Bias::Low(3e-4));
}
