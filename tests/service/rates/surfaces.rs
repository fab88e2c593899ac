//! A surface's quotes come back under a moving rate, or the pairing is refused.

use super::*;
use crate::formulas::black;

const WILD: Gaussian = Gaussian { mean_reversion: 0.03, vols: &[(365.0, 0.015)] };
const EXPIRIES: [f64; 3] = [730.0, 1825.0, 3650.0];
const STRIKES: [f64; 7] = [60.0, 80.0, 100.0, 120.0, 145.0, 180.0, 230.0];

/// A skew with no arbitrage, in Gatheral and Jacquier's SSVI form.
fn skewed_vol(days: f64, strike: f64) -> f64 {
    let scaled = 0.4 / (0.04 * days / 365.0).sqrt() * (strike * bond(days) / 100.0).ln();
    (0.02 * (1.0 - 0.5 * scaled + ((scaled - 0.5).powi(2) + 0.75).sqrt())).sqrt()
}

fn market_of(vol: impl Fn(f64, f64) -> f64, fields: Value, correlation: f64) -> Value {
    let vols = EXPIRIES.map(|days| STRIKES.map(|strike| vol(days, strike)));
    let surface = json!({"expiries": EXPIRIES.map(|days| days as u32), "strikes": STRIKES, "vols": vols});
    let underlying = with(&json!({"spot": 100, "surface": surface}), fields);
    moving(WILD, json!({"underlyings": {"U": underlying}, "correlations": [["U", "USD", correlation]]}))
}

/// The put's implied vol is within so many `points` of `vol`, besides four errors. The share is worth `delivered`.
#[track_caller]
fn assert_implies(server: &Server, market: &Value, [days, strike, delivered]: [f64; 3], vol: f64, points: f64) {
    let put = |vol: f64| black(strike * bond(days), delivered, vol * vol * days / 365.0);
    let reply = price(server, &pays(days as i32, &format!("max({strike} - obs(U, 0), 0)")), market);
    let a_point = put(vol + 0.005) - put(vol - 0.005);
    let miss = (number(&reply["price"]) - put(vol)) / a_point;
    let error = number(&reply["std_error"]) / a_point;
    assert!(error < 0.04 && miss.abs() <= points + 4.0 * error, "{days} and {strike} miss by {miss} points: {reply}");
}

/// The rate alone would add 1.5 points to the ten-year vols.
#[test]
fn a_local_vol_gives_its_quotes_back() {
    let server = Server::cpu();
    for (fields, cash) in [(json!({}), 0.0), (json!({"dividends": [[400, 3]]}), 3.0 * bond(400.0))] {
        let market = market_of(skewed_vol, fields, 0.0);
        for (days, strike) in [(730.0, 100.0), (1825.0, 80.0), (3650.0, 80.0), (3650.0, 145.0), (3650.0, 230.0)] {
            assert_implies(&server, &market, [days, strike, 100.0 - cash], skewed_vol(days, strike), 0.05);
        }
    }
}

#[test]
fn heston_is_simulated_as_it_was_fitted() {
    let server = Server::cpu();
    let market = market_of(skewed_vol, json!({"model": "heston"}), 0.0);
    server.put("/markets/m", &market).json(201);
    let fit = server.get("/markets/m/surfaces/U").json(200);
    for quote in &fit["quotes"].as_array().unwrap()[2 * STRIKES.len()..] {
        assert!((number(&quote["fitted_vol"]) - number(&quote["vol"])).abs() < 0.004, "{quote}");
        assert_implies(&server, &market, [3650.0, number(&quote["strike"]), 100.0], number(&quote["fitted_vol"]), 0.05);
    }
}

#[test]
fn black_scholes_gives_the_vols_at_the_forward_back_at_any_correlation() {
    let server = Server::cpu();
    let level = |days: f64, _| 0.25 - days / 1e5;
    for correlation in [-0.7, 0.5] {
        let market = market_of(level, json!({"model": "black_scholes"}), correlation);
        for days in EXPIRIES {
            assert_implies(&server, &market, [days, 120.0, 100.0], level(days, 0.0), 0.0);
        }
    }
}

#[test]
fn a_pairing_whose_quotes_would_not_come_back_is_refused_by_name() {
    let server = Server::cpu();
    let refusal = |days: i32, market: Value| {
        let request = json!({"source": pays(days, "max(obs(U, 0) - 100, 0)"), "market": market});
        text(&server.post("/price", &request).problem(422, "invalid_market")["detail"]).to_owned()
    };
    for model in ["local_vol", "heston"] {
        let market = market_of(skewed_vol, json!({"model": model}), 0.3);
        server.put(&format!("/markets/{model}"), &market).json(201);
        assert_warns(&server.get(&format!("/markets/{model}/surfaces/U")).json(200), &[model, "hull_white"]);
        assert_mentions(&refusal(365, market), &[model, "`U`", "hull_white", "0.3", "`USD`"]);
    }
    // The rate alone gives a vol of 7.7% over ten years, and of 4.1% over five.
    let quiet = market_of(|_, _| 0.06, json!({}), 0.0);
    assert_mentions(&refusal(2000, quiet.clone()), &["`U`", "day 3650", "hull_white"]);
    assert_implies(&server, &quiet, [1825.0, 120.0, 100.0], 0.06, 0.05);
}
