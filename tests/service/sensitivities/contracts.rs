//! Every form of a market's numbers, and contracts that the catalogue lacks, against differences.

use super::differences::{Trial, assert_none, faults};
use super::*;

const CALL: &str = "translate(T, scale(max(obs(A, 0) - K, 0), transfer(you, me)))";
const DIGITAL: &str = "translate(T, if(obs(A, 0) < K, scale(100, transfer(you, me)), zero))";
const BARRIER: &str = "ifWithin(obs(A, 0) <= 0.85 * K, T, zero, scale(max(obs(A, 0) - K, 0), transfer(you, me)))";

/// `source` to day 200, struck at 102, on a market with these `changes`.
fn on(source: &str, changes: Value) -> Value {
    let market = with(&json!({"currency": "USD", "rate": 0.03, "underlyings": {"A": {"spot": 100}}}), changes);
    json!({"source": source, "tenv": {"T": 200, "K": 102}, "market": market})
}

fn with_asset(source: &str, asset: Value) -> Value {
    on(source, json!({"underlyings": {"A": asset}}))
}

fn check(cases: &[(&str, Value)], paths: u64) {
    let server = Server::cpu();
    assert_none(&Vec::from_iter(
        cases.iter().flat_map(|(name, request)| faults(&server, name, request, Trial::on(paths))),
    ));
}

#[test]
fn curves_dividends_and_quantos() {
    let factors = json!({"discount_factors": [["3M", 0.99], ["2027-12-01", 0.965]]});
    let curves = json!({"vol": [[90, "25%"], ["1Y", 0.22]], "dividend_yield": [[90, 0.01], [365, "2%"]]});
    let dividends = json!({"vol": 0.25, "dividends": [[50, 1.5], [120, "2%"], [300, 1]]});
    let quanto = json!({
        "underlyings": {"A": {"vol": 0.25, "currency": "EUR"}},
        "currencies": {"EUR": {"spot": 1.1, "rate": [[90, 0.02], [365, 0.025]], "vol": 0.1}},
        "correlations": [["A", "EUR", "-30%"]],
    });
    let abroad = "translate(T, scale(max(obs(A, 0) - K, 0), transfer(you, me, EUR)))";
    let under_way = json!({"now": 3, "market": {"fixings": {"A": [100, 97, 99]}}});
    let shift = json!({"shift": {"spot": {"A": -0.05}, "vol": {"A": 0.03}, "rate": {"USD": 0.01}}});
    let flat = json!({"vol": 0.25});
    check(
        &[
            ("curves", on(CALL, json!({"as_of": "2027-01-04", "rate": factors, "underlyings": {"A": curves}}))),
            ("barrier on curves", with_asset(BARRIER, curves)),
            ("call on dividends", with_asset(CALL, dividends.clone())),
            ("digital on dividends", with_asset(DIGITAL, dividends.clone())),
            ("barrier on dividends", with_asset(BARRIER, dividends)),
            ("quanto", on(DIGITAL, quanto.clone())),
            ("paid abroad", on(abroad, quanto)),
            ("under way", with(&with_asset(BARRIER, flat.clone()), under_way)),
            ("shifted", with(&with_asset(DIGITAL, flat), shift)),
        ],
        8192,
    );
}

#[test]
fn surfaces_in_each_form() {
    let vols = json!([[0.27, 0.24, 0.22], [0.26, "23.5%", null]]);
    let by_strike = json!({"surface": {"expiries": [91, 365], "strikes": [85, 100, 115], "vols": vols}});
    let by_moneyness = json!({"surface": {"expiries": [91, 365], "moneyness": [0.85, 1, 1.15], "vols": vols}});
    let listed = json!({"surface": {"quotes": [[250, 85, 0.27], [250, 100, 0.24], [250, 115, 0.22]]}});
    let by_delta = json!({
        "expiries": ["1Y"], "atm": [0.1], "rr25": [-0.01], "bf25": [0.003], "rr10": [-0.02], "bf10": [0.01],
        "delta": "forward", "premium_adjusted": false,
    });
    let currency = json!({"underlyings": null, "currencies": {"A": {"spot": 100, "rate": 0.01, "surface": by_delta}}});
    check(
        &[
            ("by strike", with_asset(CALL, by_strike.clone())),
            ("barrier by strike", with_asset(BARRIER, by_strike.clone())),
            ("by moneyness", with_asset(DIGITAL, by_moneyness)),
            ("listed", with_asset(CALL, listed)),
            ("by delta", on(CALL, currency)),
            ("without its smile", with(&with_asset(CALL, by_strike), json!({"model": "black_scholes"}))),
        ],
        2048,
    );
}

#[test]
fn heston_given_and_fitted() {
    let given = json!({"heston": {"v0": 0.05, "kappa": 1.5, "theta": 0.06, "sigma": 0.5, "rho": -0.6}});
    let vols = json!([[0.272, 0.235, 0.21], [0.26, 0.238, 0.22], [0.255, 0.24, 0.228]]);
    let surface = json!({"expiries": [91, 365, 730], "strikes": [85, 100, 115], "vols": vols});
    check(
        &[
            ("call", with_asset(CALL, given.clone())),
            ("digital", with_asset(DIGITAL, given)),
            ("fitted", with_asset(CALL, json!({"surface": surface, "model": "heston"}))),
        ],
        2048,
    );
}

#[test]
fn moving_rates_and_indices() {
    let given = json!({"mean_reversion": "5%", "vol": [[100, 0.01], ["2Y", 0.012]]});
    let fitted = json!({"mean_reversion": 0.05, "swaptions": [["3M", "2Y", 0.01], ["1Y", "2Y", 0.011]]});
    let index = json!({"tenor": "6M", "day_count": "ACT/360", "curve": [["6M", 0.033], ["2Y", 0.036]]});
    let caplet = |hull_white: &Value| {
        let market = json!({"underlyings": null, "indices": {"A": index}, "hull_white": hull_white});
        with(&on(CALL, market), json!({"tenv": {"K": 0.035}}))
    };
    let hybrid = json!({"underlyings": {"A": {"vol": 0.2}}, "hull_white": given, "correlations": [["A", "USD", 0.3]]});
    check(&[("caplet", caplet(&given)), ("on swaptions", caplet(&fitted)), ("hybrid", on(DIGITAL, hybrid))], 8192);
}

#[test]
fn events_and_choices() {
    let risky = "translate(T, if(obs(Default, 0), zero, scale(max(obs(A, 0) - K, 0), transfer(you, me))))";
    let events =
        json!({"underlyings": {"A": {"vol": 0.25}}, "events": {"Default": {"hazard_rate": [[90, 0.05], [365, 0.08]]}}});
    let american = "ifWithin(chooses(me, Exercise), T, scale(K - obs(A, 0), transfer(you, me)), zero)";
    let american = with(&with_asset(american, json!({"vol": 0.25})), json!({"tenv": {"T": 20}}));
    check(&[("risky call", on(risky, events)), ("american put", american)], 4096);
}
