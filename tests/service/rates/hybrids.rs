//! Prices that grow at the moving rate, and those that do not.

use super::*;
use crate::formulas::{black, variance};

const DAYS: f64 = 3000.0;
const VOLS_OF_A: [(f64, f64); 2] = [(1000.0, 0.25), (3000.0, 0.16)];
const A_WITH_RATE: f64 = 0.6;

fn vol_of_a(day: f64) -> f64 {
    (365.0 * (variance(&VOLS_OF_A, day + 0.5) - variance(&VOLS_OF_A, day - 0.5))).sqrt()
}

fn hybrid() -> Value {
    let more = json!({
        "underlyings": {
            "A": {"spot": 100, "vol": [[1000, 0.25], [3000, 0.16]]},
            "F": {"spot": 100, "vol": 0.2, "future": true},
            "Q": {"spot": 100, "vol": 0.2, "currency": "EUR"},
        },
        "currencies": {"EUR": {"spot": 1.1, "rate": 0.02, "vol": 0.1}, "DKK": {"spot": 0.15, "rate": 0.01}},
        "correlations": [["A", "USD", A_WITH_RATE], ["F", "USD", -0.5], ["Q", "USD", 0.4], ["EUR", "USD", -0.3],
            ["Q", "EUR", 0.2], ["A", "EUR", 0.1]],
    });
    moving(UNEVEN, more)
}

/// Merton's variance of a forward price, which is the price over the bond.
fn forward_variance(vol: impl Fn(f64) -> f64, correlation: f64) -> f64 {
    integral(DAYS, |day| {
        let of_bond = UNEVEN.bond_vol(day, DAYS);
        vol(day).powi(2) + 2.0 * correlation * vol(day) * of_bond + of_bond * of_bond
    })
}

fn paid(amount: &str, market: &Value) -> Value {
    Server::cpu().price(&json!({"source": pays(DAYS as i32, amount), "market": market, "paths": 262_144}))
}

#[test]
fn one_step_across_the_pillars_of_both_vols_gives_mertons_price() {
    let reply = paid("max(obs(A, 0) - 130, 0)", &hybrid());
    assert_estimates(&reply, black(100.0, 130.0 * bond(DAYS), forward_variance(vol_of_a, A_WITH_RATE)));
    assert_eq!(reply["warnings"], json!([]));

    let of_currency = black(1.1 * (-0.02 * DAYS / 365.0).exp(), 1.3 * bond(DAYS), forward_variance(|_| 0.1, -0.3));
    assert_estimates(&paid("max(obs(EUR, 0) - 1.3, 0)", &hybrid()), of_currency);

    let calm = with(&hybrid(), json!({"underlyings": {"A": {"vol": 0}}}));
    assert_estimates(
        &paid("max(obs(A, 0) - 140, 0)", &calm),
        black(100.0, 140.0 * bond(DAYS), forward_variance(|_| 0.0, 0.0)),
    );
}

/// With the share as the unit, the bonds drift by their covariance with it. So this needs that of the state too.
#[test]
fn a_share_times_an_index_has_their_covariance() {
    let gap = |day| UNEVEN.bond_vol(day, DAYS + 365.0) - UNEVEN.bond_vol(day, DAYS);
    let drift = integral(DAYS, |day| gap(day) * (UNEVEN.bond_vol(day, DAYS + 365.0) + A_WITH_RATE * vol_of_a(day)));
    let wanted = 100.0 * (bond(DAYS) / bond(DAYS + 365.0) * drift.exp() - 1.0);
    assert_estimates(&paid("obs(A, 0) * obs(L, 0)", &hybrid()), wanted);
    let delivered = format!("translate({DAYS}, scale(obs(L, 0), transfer(you, me, A)))");
    assert_estimates(&price(&Server::cpu(), &delivered, &hybrid()), wanted);
}

#[test]
fn a_future_and_a_foreign_share_keep_their_own_drifts() {
    let years = DAYS / 365.0;
    let convexity = |correlation: f64| (-integral(DAYS, |day| correlation * 0.2 * UNEVEN.bond_vol(day, DAYS))).exp();
    let future = 100.0 * convexity(-0.5);
    assert_estimates(&paid("max(obs(F, 0) - 100, 0)", &hybrid()), bond(DAYS) * black(future, 100.0, 0.04 * years));
    let delivered = format!("translate({DAYS}, transfer(you, me, F))");
    assert_estimates(&price(&Server::cpu(), &delivered, &hybrid()), bond(DAYS) * future);

    let quanto = 100.0 * ((0.02 - 0.2 * 0.2 * 0.1) * years).exp() * convexity(0.4);
    assert_estimates(&paid("max(obs(Q, 0) - 100, 0)", &hybrid()), bond(DAYS) * black(quanto, 100.0, 0.04 * years));
    let in_euros = format!("translate({DAYS}, scale(max(obs(Q, 0) - 100, 0), transfer(you, me, EUR)))");
    let at_home = 1.1 * black(100.0, 100.0 * (-0.02 * years).exp(), 0.04 * years);
    assert_estimates(&price(&Server::cpu(), &in_euros, &hybrid()), at_home);
}

/// It is worth what it is today, whatever the rate does, so the index is averaged with the money market as the unit.
#[test]
fn a_currency_with_no_vol_follows_the_moving_forward() {
    let gap = |day| UNEVEN.bond_vol(day, DAYS + 365.0) - UNEVEN.bond_vol(day, DAYS);
    let drift = integral(DAYS, |day| gap(day) * UNEVEN.bond_vol(day, DAYS + 365.0));
    let wanted = 0.15 * (-0.01 * DAYS / 365.0).exp() * (bond(DAYS) / bond(DAYS + 365.0) * drift.exp() - 1.0);
    let server = Server::cpu();
    let reply = price(&server, &format!("translate({DAYS}, scale(obs(L, 0), transfer(you, me, DKK)))"), &hybrid());
    assert_estimates(&reply, wanted);
    let observed = server.post("/price", &json!({"source": pays(10, "obs(DKK, 0)"), "market": hybrid()}));
    assert_mentions(text(&observed.problem(422, "invalid_market")["detail"]), &["`DKK` has no `vol`"]);
}

/// The price drops by just the cash on every path, so with no vol of its own it is the bonds that it is made of.
#[test]
fn a_cash_dividend_is_the_same_on_every_path() {
    let market = moving(UNEVEN, json!({"underlyings": {"A": {"spot": 100, "vol": 0, "dividends": [[2000, 30]]}}}));
    let drop = "max(at(1999, obs(A, 0) * (1 + obs(ON, 0) / 360)) - at(2000, obs(A, 0)) - 29.9, 0)";
    let server = Server::cpu();
    let reply = price(&server, &pays(2000, drop), &market);
    assert_relative(&reply, 0.1 * bond(2000.0), 1e-3);
    assert_estimates(&price(&server, &pays(3000, "obs(A, 0)"), &market), 100.0 - 30.0 * bond(2000.0));
}

/// Heston's model with no `sigma` takes short steps, each with its own correlations.
#[test]
fn a_stepped_model_is_correlated_with_the_rate_too() {
    let heston = json!({"v0": 0.04, "kappa": 1, "theta": 0.04, "sigma": 0, "rho": -0.5});
    let market = with(&hybrid(), json!({"underlyings": {"A": {"vol": null, "heston": heston}}}));
    let reply = price(&Server::cpu(), &pays(DAYS as i32, "max(obs(A, 0) - 130, 0)"), &market);
    assert_estimates(&reply, black(100.0, 130.0 * bond(DAYS), forward_variance(|_| 0.2, A_WITH_RATE)));
}

#[test]
fn a_days_low_lies_under_closes_that_have_grown_at_the_moving_rate() {
    let reply = paid("1 - low(A, 0) / min(obs(A, 0), obs(A, -1))", &hybrid());
    // The least of a Brownian motion is √(2 / π) deviations down, and the lesser of its ends half as far.
    let deviation = vol_of_a(DAYS - 0.5) / 365f64.sqrt();
    assert_relative(&reply, bond(DAYS) * deviation / std::f64::consts::TAU.sqrt(), 0.01);
}

#[test]
fn a_correlation_with_the_rate_that_is_left_out_is_warned_of() {
    let market = moving(UNEVEN, json!({"underlyings": {"A": {"spot": 100, "vol": 0.2}}}));
    assert_warns(&price(&Server::cpu(), &pays(365, "obs(A, 0)"), &market), &["no correlation for", "A/USD"]);
}

/// A call on a share with no dividend is worth holding, wherever the rate stays above 0.
#[test]
fn a_call_that_may_be_exercised_early_is_held_while_rates_are_high() {
    const CALM: Gaussian = Gaussian { mean_reversion: 0.2, vols: &[(365.0, 0.006)] };
    let more = json!({"underlyings": {"A": {"spot": 100, "vol": 0.2}}, "correlations": [["A", "USD", 0.5]]});
    let source = "over [365, 730, 1095, 1460] do
        if(chooses(me, Buy), scale(obs(A, 0) - 110, transfer(you, me)), next()) then zero";
    let variance = integral(1460.0, |day| 0.04 + 0.2 * CALM.bond_vol(day, 1460.0) + CALM.bond_vol(day, 1460.0).powi(2));
    assert_estimates(&price(&Server::cpu(), source, &moving(CALM, more)), black(100.0, 110.0 * bond(1460.0), variance));
}
