use super::*;
use crate::formulas::{black, chance_above};

const LEVEL: Gaussian = Gaussian { mean_reversion: 0.05, vols: &[(365.0, 0.01)] };
const HIGHER: Gaussian = Gaussian { vols: &[(365.0, 0.0101)], ..LEVEL };
const LOWER: Gaussian = Gaussian { vols: &[(365.0, 0.0099)], ..LEVEL };

fn shifted(size: f64) -> impl Fn(f64) -> f64 {
    move |days| bond(days) * (-size * days / 365.0).exp()
}

#[track_caller]
fn assert_greek(reply: &Value, place: &str, wanted: f64, tolerance: f64) {
    let got = number(reply["greeks"].pointer(place).unwrap());
    assert!((got / wanted - 1.0).abs() < tolerance, "{place} should be {wanted}: {reply}");
}

fn caplet(market: Value) -> Value {
    json!({"source": CAPLET, "tenv": {"T": 200, "K": 0.035}, "market": market})
}

#[test]
fn a_caplet_has_the_rho_vega_and_theta_of_its_formula() {
    let value =
        |model: Gaussian, shift: f64, start: f64| 1e4 * model.caplet(shifted(shift), start, start + 365.0, 1.0, 0.035);
    let request = caplet(moving(LEVEL, json!({})));
    let server = Server::cpu();
    let reply = server.price(&with(&request, json!({"greeks": ["delta", "rho", "vega", "theta"]})));
    assert_greek(&reply, "/rho/USD", (value(LEVEL, 1e-6, 200.0) - value(LEVEL, -1e-6, 200.0)) / 2e-6, 1e-3);
    assert_greek(&reply, "/vega/USD", (value(HIGHER, 0.0, 200.0) - value(LOWER, 0.0, 200.0)) / 2e-4, 1e-3);
    assert_greek(&reply, "/theta", value(LEVEL, 0.0, 199.0) - value(LEVEL, 0.0, 200.0), 1e-3);

    let under = |shift: Value| server.price(&with(&request, json!({"shift": shift})));
    assert_estimates(&under(json!({"rate": {"USD": -0.005}, "vol": {"USD": 0.0001}})), value(HIGHER, -0.005, 200.0));
    assert_eq!(under(json!({"vol": {"*": -0.05}, "spot": {"*": 0.1}}))["price"], reply["price"]);
}

#[test]
fn a_digital_on_a_rate_has_the_rho_of_its_formula() {
    let source = "translate(30, if(obs(L, 0) > 0.031, translate(365, transfer(you, me)), zero))";
    let value = |shift: f64| {
        let bond = shifted(shift);
        bond(395.0) * chance_above(bond(30.0) / bond(395.0), 1.031, LEVEL.variance(30.0, 395.0))
    };
    let reply = Server::cpu().price(&json!({"source": source, "market": moving(LEVEL, json!({})), "greeks": ["rho"]}));
    assert_greek(&reply, "/rho/USD", (value(1e-7) - value(-1e-7)) / 2e-7, 0.01);
}

/// The quotes stay as they are, so the swaption that is quoted has Bachelier's vega.
#[test]
fn vega_moves_the_swaptions_that_the_vol_is_fitted_to() {
    let hull_white = json!({"mean_reversion": 0.1, "swaptions": [[365, "1Y", 0.008], [730, "1Y", 0.009]]});
    let tenv = json!({"T": 730, "K": bond(730.0) / bond(1095.0) - 1.0});
    let market = with(&still(), json!({"hull_white": hull_white}));
    let reply = Server::cpu().price(&json!({"source": CAPLET, "tenv": tenv, "market": market, "greeks": ["vega"]}));
    assert_greek(&reply, "/vega/USD", 1e4 * bond(1095.0) * (2.0 / std::f64::consts::TAU).sqrt(), 1e-3);
}

#[test]
fn a_call_under_moving_rates_has_mertons_greeks() {
    let value = |model: Gaussian, spot: f64, vol: f64, shift: f64| {
        let of_bond = |day| model.bond_vol(day, 3650.0);
        let variance = integral(3650.0, |day| vol * vol + 0.8 * vol * of_bond(day) + of_bond(day).powi(2));
        black(spot, 140.0 * shifted(shift)(3650.0), variance)
    };
    let more = json!({"underlyings": {"A": {"spot": 100, "vol": 0.2}}, "correlations": [["A", "USD", 0.4]]});
    let request = json!({"source": pays(3650, "max(obs(A, 0) - 140, 0)"), "market": moving(LEVEL, more)});
    let reply = Server::cpu().price(&with(&request, json!({"greeks": ["delta", "rho", "vega"], "paths": 262_144})));
    for (place, up, down, width) in [
        ("/delta/A", value(LEVEL, 100.01, 0.2, 0.0), value(LEVEL, 99.99, 0.2, 0.0), 0.02),
        ("/vega/A", value(LEVEL, 100.0, 0.2001, 0.0), value(LEVEL, 100.0, 0.1999, 0.0), 2e-4),
        ("/vega/USD", value(HIGHER, 100.0, 0.2, 0.0), value(LOWER, 100.0, 0.2, 0.0), 2e-4),
        ("/rho/USD", value(LEVEL, 100.0, 0.2, 1e-5), value(LEVEL, 100.0, 0.2, -1e-5), 2e-5),
    ] {
        assert_greek(&reply, place, (up - down) / width, 3e-3);
    }
}

#[test]
fn theta_keeps_todays_rate_and_fixes_tomorrows_on_the_curve() {
    let server = Server::cpu();
    let theta = |day: i32, market: Value| {
        let source = format!("translate({day}, scale(obs(L, 0), translate(365, transfer(you, me))))");
        server.price(&json!({"source": source, "market": market, "greeks": ["theta"]}))
    };
    let first = 1.0 / bond(365.0) - 1.0;
    assert_greek(&theta(0, still()), "/theta", first * (bond(364.0) - bond(365.0)), 1e-9);
    let wanted = first * bond(365.0) - (bond(1.0) - bond(366.0));
    assert_greek(&theta(1, still()), "/theta", wanted, 1e-9);
    assert_greek(&theta(1, moving(LEVEL, json!({}))), "/theta", wanted, 0.01);
}
