//! The templates with choices, against what they are worth when each choice is made as well as it can be.

use serde_json::{Value, json};

use crate::checks::*;
use crate::choices::{Bias, assert_near_best};
use crate::formulas::call;
use crate::grid::{PLAIN, Share, Worth, level};
use crate::server::Server;

const YIELDING: Share = Share { dividend_yield: 0.08, ..PLAIN };

pub struct Case {
    pub name: &'static str,
    tenv: Value,
    share: Share,
    best: f64,
    bias: Bias,
}

fn put(spot: f64, strike: f64, days: f64) -> f64 {
    call(spot, strike, RATE, 0.2, days) - spot + strike * discount(days)
}

fn options() -> Vec<Case> {
    let case =
        |name, tenv, share, best: Worth| Case { name, tenv, share, best: best.at_spot(), bias: Bias::Low(0.003) };
    let daily = Vec::from_iter(0..=91);
    let quarterly = [91, 182, 273, 365];
    vec![
        case("american-option", json!({"T": 91, "K": 105, "Call": false}), PLAIN, PLAIN.american_put(91, 105.0)),
        case(
            "american-option",
            json!({"T": 91, "K": 95, "Call": true}),
            YIELDING,
            YIELDING.option(&daily, |price| price - 95.0),
        ),
        case(
            "bermudan-option",
            json!({"Dates": quarterly, "K": 105, "Call": false}),
            PLAIN,
            PLAIN.option(&quarterly, |price| 105.0 - price),
        ),
        case(
            "bermudan-option",
            json!({"Dates": quarterly, "K": 95, "Call": true}),
            YIELDING,
            YIELDING.option(&quarterly, |price| price - 95.0),
        ),
    ]
}

/// Rubinstein's formula: a call, and a put that ends on the day of the choice.
fn chooser() -> Case {
    let best = call(100.0, 102.0, RATE, 0.2, 270.0) + put(100.0, 102.0 * discount(180.0), 90.0);
    let tenv = json!({"ChoiceDate": 90, "T": 270, "K": 102});
    Case { name: "chooser", tenv, share: PLAIN, best, bias: Bias::Low(0.001) }
}

/// Geske's integral, of the choice's worth over the price on its day, by the trapezium rule.
fn compound(buys: bool, on_call: bool) -> Case {
    let variance: f64 = 0.04 * 90.0 / 365.0;
    let term = |draw: f64| {
        let price = 100.0 / discount(90.0) * (variance.sqrt() * draw - variance / 2.0).exp();
        let option = if on_call { call(price, 100.0, RATE, 0.2, 180.0) } else { put(price, 100.0, 180.0) };
        let gain = if buys { option - 5.0 } else { 5.0 - option };
        gain.max(0.0) * (-draw * draw / 2.0).exp() / std::f64::consts::TAU.sqrt()
    };
    let best = discount(90.0) * (-4000..=4000).map(|step| term(f64::from(step) / 500.0)).sum::<f64>() / 500.0;
    let tenv = json!({"T1": 90, "K1": 5, "Call": buys, "T2": 270, "K2": 100, "OnCall": on_call});
    Case { name: "compound-option", tenv, share: PLAIN, best, bias: Bias::Low(0.002) }
}

/// It has a grid for each count of rights that are left.
fn swing() -> Case {
    let mut by_rights = vec![Worth::of(|_| 0.0); 4];
    for day in (1..=360).rev() {
        for left in (1..=3).rev() {
            if day % 30 == 0 {
                let used = |price| 105.0 - price + by_rights[left - 1].at(price);
                by_rights[left] = by_rights[left].map(|price, kept| kept.max(used(price)));
            }
            by_rights[left] = PLAIN.day_before(&by_rights[left], day);
        }
    }
    let tenv = json!({"Dates": Vec::from_iter((30..=360).step_by(30)), "K": 105, "Call": false, "Rights": 3});
    Case { name: "swing-option", tenv, share: PLAIN, best: by_rights[3].at_spot(), bias: Bias::Low(0.002) }
}

/// It has a grid for the note that is knocked in, and one for the note that is not.
fn callable_reverse_convertible(non_call: u32) -> Case {
    // A barrier that is watched at the closes is best placed midway between two nodes.
    let barrier = level(-64.5);
    let mut touched = Worth::of(|price| price.min(100.0));
    let mut untouched = Worth::of(|_| 100.0);
    for day in (1..=360).rev() {
        untouched = untouched.map(|price, worth| if price <= barrier { touched.at(price) } else { worth });
        for note in [&mut touched, &mut untouched] {
            if day % 60 == 0 {
                *note = note.map(|_, worth| 1.8 + if day / 60 > non_call { worth.min(100.0) } else { worth });
            }
            *note = PLAIN.day_before(note, day);
        }
    }
    let tenv = json!({
        "Basket": ["A"], "Initial": 100, "Dates": [60, 120, 180, 240, 300, 360], "Coupon": 0.018, "NonCall": non_call,
        "K": 1, "KnockIn": barrier / 100.0, "Notional": 100,
    });
    Case { name: "callable-reverse-convertible", tenv, share: PLAIN, best: untouched.at_spot(), bias: Bias::High(2e-4) }
}

fn convertible_bond(trigger: f64, non_call: u32, bias: Bias) -> Case {
    let share = Share { dividend_yield: 0.05, ..PLAIN };
    let event = |day: u32, price: f64, going_on: f64| {
        if day == 0 || !day.is_multiple_of(90) {
            return going_on;
        }
        let shares = 0.95 * price;
        let is_callable = day / 90 > non_call && price >= trigger;
        let unconverted = if is_callable { going_on.min(shares.max(102.0)) } else { going_on };
        1.0 + unconverted.max(shares)
    };
    let tenv = json!({
        "Dates": Vec::from_iter((90..=720).step_by(90)), "Coupons": 0.01, "Shares": 0.95, "CallPrices": 1.02,
        "NonCall": non_call, "Trigger": trigger, "Notional": 100,
    });
    Case { name: "convertible-bond", tenv, share, best: share.roll_back(720, 100.0, event).at_spot(), bias }
}

pub fn cases() -> Vec<Case> {
    let others = [
        chooser(),
        compound(true, true),
        compound(true, false),
        compound(false, true),
        compound(false, false),
        swing(),
        callable_reverse_convertible(0),
        callable_reverse_convertible(3),
        convertible_bond(0.0, 1, Bias::Either(3e-4)),
        convertible_bond(level(60.5), 2, Bias::Either(3e-4)),
        convertible_bond(0.0, 8, Bias::Low(3e-4)),
    ];
    options().into_iter().chain(others).collect()
}

#[test]
fn prices_are_near_those_of_the_best_policy_and_on_the_choosers_worse_side() {
    let server = Server::cpu();
    for Case { name, mut tenv, share, best, bias } in cases() {
        if tenv.get("Basket").is_none() {
            tenv["U"] = json!("A");
        }
        let reply =
            server.price(&json!({"instrument": name, "tenv": tenv, "market": share.market(), "paths": 1 << 18}));
        assert_near_best(&reply, best, bias);
        assert_eq!(reply["warnings"], json!([]), "{name}");
    }
}
