//! On generated markets, each Greek is the change in price when the market is moved as its name says.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::checks::*;
use crate::server::Server;

const MARKETS: u64 = 24;

/// It reads every curve of the market, on one day, so that today's and tomorrow's prices have the same draws.
const ONE_DAY: &str = "translate(T, all[
    scale(cond(obs(ISSUER, 0), 0.4, 1) * max(obs(A, 0) - obs(F, 0), 0), transfer(you, me)),
    scale(max(obs(F, 0) - 75, 0), transfer(you, me, EUR)),
    scale(100, transfer(you, me))])";
const MANY_DAYS: &str = "translate(T,
    scale(max(acc(total -> total + obs(A, 0) + obs(F, 0) * obs(EUR, 0), 12, 0) / 12 - 180, 0), transfer(you, me)))";

fn date(days: i64) -> String {
    (jiff::civil::date(2027, 3, 1) + jiff::Span::new().days(days)).to_string()
}

fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

/// Tenors of every kind, with their days. They are at least two days apart, and some are close around `expiry`.
fn tenors(random: &mut Rng, expiry: i64) -> Vec<(Value, f64)> {
    let mut days = vec![random.i64(2..8), expiry - random.i64(0..3), expiry + random.i64(2..4), 70, 365];
    days.retain(|_| random.u8(..5) > 0);
    days.push(730);
    let tenor = |days: i64| match random.u8(..4) {
        0 => (json!(days), days as f64),
        1 if days % 365 == 0 => (json!(format!("{}M", days / 365 * 12)), days as f64),
        1 if days % 7 == 0 => (json!(format!("{}W", days / 7)), days as f64),
        _ => (json!(date(days)), days as f64),
    };
    days.into_iter().map(tenor).collect()
}

/// Each value is a little above the one before, so that no total falls, today or tomorrow.
fn rising(random: &mut Rng, expiry: i64, first: f64) -> Value {
    let mut value = first;
    let pillar = |(tenor, _)| {
        value *= between(random, 1.0, 1.2);
        json!([tenor, value])
    };
    tenors(&mut Rng::with_seed(first.to_bits()), expiry).into_iter().map(pillar).collect()
}

fn rates(random: &mut Rng, expiry: i64) -> Value {
    let has_factors = random.bool();
    let tenors = tenors(random, expiry);
    let pillar = |(tenor, days): (Value, f64)| {
        let rate = between(random, -0.01, 0.08);
        json!([tenor, if has_factors { (-rate * days / 365.0).exp() } else { rate }])
    };
    let pillars: Value = tenors.into_iter().map(pillar).collect();
    if has_factors { json!({"discount_factors": pillars}) } else { pillars }
}

fn generated(seed: u64) -> Value {
    let random = &mut Rng::with_seed(seed);
    let expiry = random.i64(15..60);
    let mut rising_from = |low, high| {
        let first = between(random, low, high);
        rising(random, expiry, first)
    };
    let vols = [rising_from(0.15, 0.3), rising_from(0.15, 0.3), rising_from(0.05, 0.1)];
    let hazard_rate = rising_from(0.1, 0.3);
    let market = json!({
        "currency": "USD", "as_of": date(0), "rate": rates(random, expiry),
        "underlyings": {
            "A": {"spot": 90, "vol": vols[0], "dividend_yield": rates(random, expiry)},
            "F": {"spot": 80, "vol": vols[1], "currency": "EUR", "future": random.bool()},
        },
        "currencies": {"EUR": {"spot": 1.1, "vol": vols[2], "rate": rates(random, expiry)}},
        "correlations": [["A", "F", 0.4], ["F", "EUR", between(random, -0.5, 0.5)], ["A", "EUR", 0.1]],
        "events": {"ISSUER": {"hazard_rate": hazard_rate}},
    });
    let source = if seed.is_multiple_of(3) { MANY_DAYS } else { ONE_DAY };
    json!({"source": source, "tenv": {"T": date(expiry)}, "start": date(0), "market": market, "paths": 16_384})
}

#[test]
fn theta_is_the_change_in_price_when_as_of_moves_on_a_day() {
    let server = Server::cpu();
    for seed in 0..2 * MARKETS {
        let request = generated(seed);
        let today = server.price(&with(&request, json!({"greeks": ["theta"]})));
        let tomorrow = server.price(&with(&request, json!({"market": {"as_of": date(1)}})));
        let change = number(&tomorrow["price"]) - number(&today["price"]);
        let noise = number(&tomorrow["std_error"]) + number(&today["std_error"]);
        let allowed = if request["source"] == ONE_DAY { 1e-9 } else { 3.0 * noise };
        assert!((number(&today["greeks"]["theta"]) - change).abs() < allowed, "{change} for {today} on {request}");
    }
}

#[test]
fn every_other_greek_is_the_change_in_price_under_its_shift() {
    let server = Server::cpu();
    for seed in 0..MARKETS {
        let request = generated(seed);
        let reply = server.price(&with(&request, json!({"greeks": ["delta", "gamma", "vega", "rho"]})));
        let assert_agrees = |greek: &str, name: &str, expected: f64| {
            let error = number(&reply["greeks_std_error"][greek][name]);
            let gap = (number(&reply["greeks"][greek][name]) - expected).abs();
            let floor = if greek == "gamma" { 0.02 } else { 0.002 };
            assert!(
                gap <= 4.0 * error + floor * expected.abs() + 1e-9,
                "{greek} {name} is not {expected}: {reply} on {request}"
            );
        };
        // A second difference over so small a shift needs many more paths than the Greeks do.
        let price =
            |shift: Value| number(&server.price(&with(&request, json!({"shift": shift, "paths": 1 << 18})))["price"]);
        let unmoved = price(json!({}));
        let moved = |group: &str, name: &str, size: f64| [size, -size].map(|size| price(json!({group: {name: size}})));
        for (name, spot) in [("A", 90.0), ("F", 80.0), ("EUR", 1.1)] {
            let step = 0.005 * spot;
            let [up, down] = moved("spot", name, 0.005);
            assert_agrees("delta", name, (up - down) / (2.0 * step));
            assert_agrees("gamma", name, (up + down - 2.0 * unmoved) / (step * step));
            let [up, down] = moved("vol", name, 0.001);
            assert_agrees("vega", name, (up - down) / 0.002);
        }
        for name in ["USD", "EUR"] {
            let [up, down] = moved("rate", name, 0.001);
            assert_agrees("rho", name, (up - down) / 0.002);
        }
    }
}
