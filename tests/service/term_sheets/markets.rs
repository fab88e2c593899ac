//! Foreign underlyings, exchange rates and events.

use serde_json::json;

use super::{HAZARD_RATE, euro_forward, on_world, quanto_forward};
use crate::checks::*;
use crate::formulas::{black, comovement, variance};
use crate::server::Server;

/// Sources and their prices on the world market.
pub fn cases() -> Vec<(String, f64)> {
    let year = discount(365.0);
    let in_euros = |amount: &str| format!("translate(365, scale({amount}, transfer(you, me, EUR)))");
    let in_dollars = 88.0 * (-0.01_f64).exp();
    let alive = |days: f64| (-HAZARD_RATE * days / 365.0).exp();
    let at_default = (1..=100).map(f64::from).map(|day| (alive(day - 1.0) - alive(day)) * discount(day)).sum();
    vec![
        (pays(365, "obs(F, 0)"), year * quanto_forward(365.0)),
        (pays(365, "max(obs(F, 0) - 80, 0)"), year * black(quanto_forward(365.0), 80.0, 0.09)),
        // Paid in its own currency, it has no quanto drift.
        (in_euros("max(obs(F, 0) - 80, 0)"), black(in_dollars, 88.0 * (-0.02_f64).exp(), 0.09)),
        (
            pays(365, "max(obs(F, 0) * obs(EUR, 0) - 90, 0)"),
            black(in_dollars, 90.0 * year, 0.09 + 0.0225 - 2.0 * 0.4 * 0.3 * 0.15),
        ),
        ("translate(365, transfer(you, me, F))".into(), in_dollars),
        (
            "translate(365, if(obs(F, 0) > 80, both(transfer(you, me, F), scale(80, transfer(me, you, EUR))), zero))"
                .into(),
            black(in_dollars, 88.0 * (-0.02_f64).exp(), 0.09),
        ),
        (pays(365, "max(obs(EUR, 0) - 1.1, 0)"), year * black(euro_forward(365.0), 1.1, 0.0225)),
        (in_euros("obs(A, 0)"), 100.0 * euro_forward(365.0) * (0.3_f64 * 0.2 * 0.15).exp()),
        (
            "translate(100, scale(obs(F, 0), translate(265, transfer(you, me, EUR))))".into(),
            88.0 * ((0.01 * 100.0 / 365.0) - 0.02_f64).exp(),
        ),
        (pays(365, "cond(obs(D, 0), 0, 1)"), year * alive(365.0)),
        (pays(365, "cond(obs(D, 0) and not obs(D, -200), 1, 0)"), year * (alive(165.0) - alive(365.0))),
        (pays(365, "cond(obs(D, 0) or obs(E, 0), 0, obs(A, 0))"), 100.0 * alive(365.0) * (-0.5_f64).exp()),
        ("ifWithin(obs(D, 0), 100, transfer(you, me), zero)".into(), at_default),
    ]
}

#[test]
fn quantos_deliveries_exchange_rates_and_defaults_have_their_formulas() {
    let server = Server::cpu();
    for (source, expected) in cases() {
        println!("{source}");
        let reply = server.price(&on_world(&source, json!({})));
        assert_eq!(reply["warnings"], json!([]));
        if reply["std_error"] == 0.0 { assert_exact(&reply, expected) } else { assert_estimates(&reply, expected) }
    }
}

#[test]
fn the_quanto_drift_follows_both_vol_curves() {
    let own = [(60.0, 0.5), (365.0, 0.3)];
    let fx = [(150.0, 0.1), (300.0, 0.3)];
    let server = Server::cpu();
    let market = json!({"underlyings": {"F": {"vol": own}}, "currencies": {"EUR": {"vol": fx}}});
    for now in [0, 100] {
        let price = |amount| server.price(&on_world(&pays(now + 365, amount), json!({"now": now, "market": market})));
        let forward = 80.0 * (0.01 + 0.4 * comovement(&own, &fx, 365)).exp();
        assert_estimates(
            &price("max(obs(F, 0) - 80, 0)"),
            discount(365.0) * black(forward, 80.0, variance(&own, 365.0)),
        );
        assert_estimates(&price("obs(F, 0) * obs(EUR, 0)"), 88.0 * (-0.01_f64).exp());
    }
}

#[test]
fn an_event_counts_from_the_day_it_happened_and_its_hazard_from_now() {
    let server = Server::cpu();
    let price = |amount, event| {
        let more = json!({"start": "2027-01-01", "now": 100, "market": {"events": {"D": event}}});
        server.price(&on_world(&pays(465, amount), more))
    };
    assert_estimates(&price("cond(obs(D, 0), 0, 1)", json!({})), discount(365.0) * (-HAZARD_RATE).exp());
    let curve = json!({"hazard_rate": [[100, 0.1], [365, 0.4]]});
    let between = (-0.1_f64 * 100.0 / 365.0).exp() - (-0.4_f64).exp();
    assert_estimates(&price("cond(obs(D, 0) and not obs(D, -265), 1, 0)", curve), discount(365.0) * between);
    for happened in [json!(40), json!("2027-02-10")] {
        let days_since = price("acc(n -> n + cond(obs(D, 0), 1, 0), 465, 0)", json!({"happened": happened}));
        assert_exact(&days_since, 426.0 * discount(365.0));
    }
}

#[test]
fn what_the_market_cannot_say_is_refused() {
    let server = Server::cpu();
    for (amount, name) in [("obs(DKK, 0)", "DKK"), ("obs(D, 0)", "`D`"), ("cond(obs(A, 0), 1, 0)", "`A`")] {
        let problem = server.post("/price", &on_world(&pays(30, amount), json!({}))).problem(422, "invalid_market");
        assert_mentions(text(&problem["detail"]), &[name]);
    }
}
