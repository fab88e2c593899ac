use serde_json::json;

use super::*;
use crate::formulas::{chance_above, normal};

#[test]
fn the_quotes_come_back_through_the_simulation() {
    let server = Server::cpu();
    let market = market_of(json!({"surface": skew()}));
    let all = EXPIRIES.into_iter().flat_map(|days| STRIKES.map(|strike| Vanilla::new(days, strike)));
    let options = Vec::from_iter(all.filter(|it| is_within(2.5, it.days, it.strike)));
    let requests = Vec::from_iter(options.iter().map(|option| option.request(&market)));
    for (option, reply) in options.iter().zip(prices(&server, &requests, 262_144)) {
        option.assert_implies(&reply, skewed_vol(option.days, option.strike), 0.05);
        assert_eq!(reply["warnings"], json!([]));
    }
}

#[test]
fn halving_the_steps_moves_a_price_by_little_and_long_ones_move_it_by_more() {
    let server = Server::cpu();
    let option = Vanilla::new(14.0, 95.0);
    let a_point = option.vega(skewed_vol(14.0, 95.0)) / 100.0;
    let request = with(&option.request(&market_of(json!({"surface": skew()}))), json!({"paths": 1 << 20}));
    let price = |days: Option<f64>| number(&server.price(&with(&request, json!({"step_days": days})))["price"]);
    let chosen = price(None);
    assert!((price(Some(0.15)) - chosen).abs() < 0.05 * a_point);
    assert!((price(Some(14.0)) - chosen).abs() > 0.2 * a_point);
}

/// A digital is the slope of the options' prices in the strike, whatever the model.
#[test]
fn a_digital_feels_the_skew_unless_it_is_priced_under_black_scholes() {
    let server = Server::cpu();
    let request =
        json!({"source": pays(365, "cond(obs(U, 0) < 90, 100, 0)"), "market": market_of(json!({"surface": skew()}))});
    let put = |strike| Vanilla::new(365.0, strike).price(skewed_vol(365.0, strike));
    let wanted = 100.0 * (put(90.01) - put(89.99)) / 0.02;
    assert_relative(&server.price(&with(&request, json!({"paths": 262_144}))), wanted, 0.01);

    let forward = 100.0 / discount(365.0);
    let level = 100.0 * discount(365.0) * (1.0 - chance_above(forward, 90.0, skewed_vol(365.0, forward).powi(2)));
    assert_relative(&server.price(&with(&request, json!({"model": "black_scholes"}))), level, 0.001);
    assert!(level > 1.1 * wanted);
}

#[test]
fn quotes_by_delta_come_back_at_strikes_that_have_those_deltas() {
    let server = Server::cpu();
    let forward = 100.0 * (RATE - 0.02_f64).exp();
    for (kind, is_adjusted) in [("spot", false), ("forward", false), ("spot", true), ("forward", true)] {
        let surface = json!({"expiries": ["1Y"], "atm": [0.1], "rr25": [-0.016], "bf25": [0.004], "rr10": ["-3%"],
            "bf10": [0.013], "delta": kind, "premium_adjusted": is_adjusted});
        let market = json!({"currency": "USD", "rate": RATE, "currencies": {"U": {"spot": 100, "rate": 0.02, "surface": surface}}});
        server.put(&format!("/markets/{kind}-{is_adjusted}"), &market).json(201);
        let fit = server.get(&format!("/markets/{kind}-{is_adjusted}/surfaces/U")).json(200);
        let delta = |strike: f64, vol: f64, sign: f64| {
            let d1 = (forward / strike).ln() / vol + vol / 2.0;
            let size = if is_adjusted { strike / forward * normal(sign * (d1 - vol)) } else { normal(sign * d1) };
            sign * size * if kind == "spot" { f64::exp(-0.02) } else { 1.0 }
        };
        let wanted = [(-0.1_f64, 0.128), (-0.25, 0.112), (0.0, 0.1), (0.25, 0.096), (0.1, 0.098)];
        for (quote, (its_delta, vol)) in fit["quotes"].as_array().unwrap().iter().zip(wanted) {
            let strike = number(&quote["strike"]);
            let signs: &[f64] = if its_delta == 0.0 { &[1.0, -1.0] } else { &[its_delta.signum()] };
            let found: f64 = signs.iter().map(|sign| delta(strike, vol, *sign)).sum();
            assert!((found - its_delta).abs() < 1e-6, "{its_delta}: {quote}");
            let option = Vanilla { days: 365.0, strike, forward };
            option.assert_implies(&server.price(&option.request(&market)), vol, 0.05);
        }
    }
}

#[test]
fn a_price_warns_of_the_misses_that_matter_to_it() {
    let server = Server::cpu();
    let falling = json!({"expiries": [91, 365], "strikes": [90, 100, 110], "vols": [[0.5, 0.5, 0.5], [0.2, 0.2, 0.2]]});
    let market = market_of(json!({"surface": falling}));
    for model in ["local_vol", "heston", "black_scholes"] {
        let request = with(&Vanilla::new(365.0, 100.0).request(&market), json!({"model": model}));
        assert_warns(&server.price(&request), &["`U`", "arbitrage", "day 365"]);
    }
    assert_eq!(server.price(&Vanilla::new(91.0, 100.0).request(&market))["warnings"], json!([]));

    let warned = |surface| server.price(&Vanilla::new(365.0, 100.0).request(&market_of(json!({"surface": surface}))));
    assert_warns(&warned(json!({"quotes": [[365, 0.9, 0.25], [365, 1.1, 0.2]]})), &["near its forward", "`moneyness`"]);
    assert_warns(
        &warned(json!({"quotes": [[91, 100, 0.2], [182, 80, 0.27], [365, 100, 0.2]]})),
        &["day 182", "a guess"],
    );
    // The last two days have a vol of 0.84.
    assert_warns(
        &warned(json!({"quotes": [[30, 100, 0.25], [32, 100, 0.32]]})),
        &["last expiry", "0.320 to about 0.8"],
    );
    assert_eq!(warned(json!({"quotes": [[91, 100, 0.25], [182, 100, 0.25]]}))["warnings"], json!([]));
    let one_expiry = market_of(json!({"surface": {"quotes": [[365, 100, 0.2]]}, "model": "heston"}));
    assert_warns(&server.price(&Vanilla::new(30.0, 100.0).request(&one_expiry)), &["one expiry"]);
    assert_warns(&warned(json!({"quotes": [[1, 100, 0.2], [2, 100, 0.2]]})), &["ends at 2 days"]);
}

#[test]
fn strikes_stay_in_the_shares_of_the_markets_date_after_a_split() {
    let fields = json!({"surface": skew(), "splits": [["2027-03-02", 2]]});
    let market = with(&market_of(fields), json!({"as_of": "2027-03-01", "fixings": {"U": {"2027-03-02": 50}}}));
    let option = Vanilla::new(365.0, 110.0);
    let request = with(&option.request(&market), json!({"start": "2027-03-01", "now": 1, "tenv": {"T": 366}}));
    option.assert_implies(&Server::cpu().price(&request), skewed_vol(365.0, 110.0), 0.05);
}
