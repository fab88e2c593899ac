//! The templates that have a formula.

use serde_json::{Value, json};

use super::source;
use crate::checks::*;
use crate::formulas::{black, call, chance_above};
use crate::server::Server;
use crate::term_sheets::{HAZARD_RATE, euro_forward, quanto_forward, world};

/// A name, a `tenv`, and the price on [`world`].
pub fn cases() -> Vec<(&'static str, Value, f64)> {
    let on_a = |strike, days| call(100.0, strike, RATE, 0.2, days);
    let year = discount(365.0);
    let quanto = black(quanto_forward(365.0), 75.0, 0.09);
    let quanto_terms = |call| json!({"U": "F", "T": 365, "K": 75, "Call": call, "FixedRate": 1.5});
    let krone = |day: f64| 0.15 * (-0.03 * day / 365.0).exp();
    let euro = |day: f64| euro_forward(day) * discount(day);
    let survival = |day: f64| (-HAZARD_RATE * day / 365.0).exp();
    let protection: f64 = (1..=365).map(f64::from).map(|it| (survival(it - 1.0) - survival(it)) * discount(it)).sum();
    let premium = 0.4 * survival(146.0) * discount(146.0) + 0.6 * survival(365.0) * year;
    let accrued = |from: i32, to: i32| -> f64 {
        let chance = |day: i32| survival((day - 1).into()) - survival(day.into());
        (from + 1..=to).map(|day| chance(day) * f64::from(day - from) / 360.0 * discount(to.into())).sum()
    };
    let paid_in_full = (146.0 * survival(146.0) * discount(146.0) + 219.0 * survival(365.0) * year) / 360.0;
    let mut cases = vec![
        (
            "accruing-credit-default-swap",
            json!({
                "Default": "D", "Dates": [146, 365], "Accruals": {"of": "Dates", "day_count": "ACT/360"},
                "Spread": 0.1, "Recovery": 0.3, "Notional": 1000,
            }),
            700.0 * protection - 100.0 * (paid_in_full + accrued(0, 146) + accrued(146, 365)),
        ),
        ("european-call", json!({"U": "A", "T": 90, "K": 95}), on_a(95.0, 90.0)),
        ("european-put", json!({"U": "A", "T": 365, "K": 95}), on_a(95.0, 365.0) - 100.0 + 95.0 * year),
        ("forward", json!({"U": "A", "T": 365, "K": 95}), 100.0 - 95.0 * year),
        (
            "digital",
            json!({"U": "A", "T": 365, "K": 95, "Call": true, "Amount": 7}),
            7.0 * year * chance_above(100.0 / year, 95.0, 0.04),
        ),
        ("forward-start", json!({"U": "A", "StrikeDate": 90, "T": 365, "K": 1.1, "Call": true}), on_a(110.0, 275.0)),
        (
            "spread",
            json!({"U1": "A", "U2": "B", "T": 365, "K": 0, "Call": true}),
            black(100.0, 50.0, 0.04 + 0.09 - 2.0 * 0.5 * 0.2 * 0.3),
        ),
        ("quanto", quanto_terms(true), 1.5 * year * quanto),
        ("quanto", quanto_terms(false), 1.5 * year * (quanto - quanto_forward(365.0) + 75.0)),
        (
            "fx-swap",
            json!({"Base": "EUR", "Quote": "DKK", "T1": 2, "K1": 7.4, "T2": 182, "K2": 7.6, "Notional": 1000}),
            1000.0 * (euro(2.0) - 7.4 * krone(2.0) - euro(182.0) + 7.6 * krone(182.0)),
        ),
        (
            "coupon-bond",
            json!({"Dates": [146, 365], "Accruals": [0.4, 0.6], "Rate": 0.1, "Notional": 1000}),
            40.0 * discount(146.0) + 1060.0 * year,
        ),
        (
            "credit-default-swap",
            json!({
                "Default": "D", "Dates": [146, 365], "Accruals": [0.4, 0.6], "Spread": 0.05, "Recovery": 0.3,
                "Notional": 1000,
            }),
            700.0 * protection - 50.0 * premium,
        ),
        ("paper-option", json!({"AAPL": "A", "T": 90, "S": 95}), on_a(95.0, 90.0)),
        (
            "paper-payment-and-option",
            json!({"AAPL": "A", "t0": 10, "Amount": 4, "t1": 90, "K": 95}),
            4.0 * discount(10.0) + on_a(95.0, 100.0),
        ),
        (
            "paper-double-option",
            json!({"U1": "A", "T1": 365, "K1": 95, "U2": "B", "T2": 100, "K2": 52}),
            on_a(95.0, 365.0) + call(50.0, 52.0, RATE, 0.3, 100.0),
        ),
        (
            "paper-fx-swap",
            json!({"Notional": 1000, "Rate": 7.21}),
            [22.0, 52.0, 83.0].map(|day| 1000.0 * (7.21 * krone(day) - euro(day))).iter().sum(),
        ),
    ];
    cases.extend(super::reflections::cases());
    cases
}

#[test]
fn prices_are_those_of_the_formulas() {
    let server = Server::cpu();
    for (name, tenv, expected) in cases() {
        let reply = server.price(&json!({"source": source(name), "tenv": tenv, "market": world()}));
        println!("{name}");
        if reply["std_error"] == 0.0 {
            assert_relative(&reply, expected, 1e-11)
        } else {
            assert_estimates(&reply, expected)
        }
    }
}
