//! Surfaces, local vol, Heston and dividends.

mod dividends;
mod files;
mod greeks;
mod heston;
mod local_vol;
mod refusals;

use serde_json::{Value, json};

use crate::checks::*;
use crate::formulas::black;
use crate::server::Server;

const OPTION: &str = "translate(T, scale(max(W * (obs(U, 0) - K), 0), transfer(you, me)))";
const EXPIRIES: [f64; 4] = [14.0, 91.0, 365.0, 730.0];
const STRIKES: [f64; 11] = [50.0, 65.0, 80.0, 90.0, 95.0, 100.0, 105.0, 110.0, 120.0, 135.0, 150.0];

/// `U` is at 100, with these other `fields`.
pub fn market_of(fields: Value) -> Value {
    json!({"currency": "USD", "rate": RATE, "underlyings": {"U": with(&json!({"spot": 100}), fields)}})
}

/// A skew with no arbitrage, in Gatheral and Jacquier's SSVI form.
fn skewed_vol(days: f64, strike: f64) -> f64 {
    let years = days / 365.0;
    let scaled = 0.7 / (0.04 * years).sqrt() * (strike * discount(days) / 100.0).ln();
    (0.02 * (1.0 - 0.6 * scaled + ((scaled - 0.6).powi(2) + 0.64).sqrt())).sqrt()
}

/// Whether a quote of that skew lies within so many deviations of the forward.
fn is_within(deviations: f64, days: f64, strike: f64) -> bool {
    (strike * discount(days) / 100.0).ln().abs() <= deviations * skewed_vol(days, strike) * (days / 365.0).sqrt()
}

/// That skew, by strike.
pub fn skew() -> Value {
    let vols =
        EXPIRIES.map(|days| STRIKES.map(|strike| is_within(3.5, days, strike).then(|| skewed_vol(days, strike))));
    json!({"expiries": EXPIRIES, "strikes": STRIKES, "vols": vols})
}

/// The same, by moneyness.
fn sliding_skew() -> Value {
    with(&skew(), json!({"strikes": null, "moneyness": STRIKES.map(|strike| strike / 100.0)}))
}

pub fn heston() -> Value {
    json!({"v0": 0.04, "kappa": 1.5, "theta": 0.06, "sigma": 0.8, "rho": -0.7})
}

/// A European option on `U`.
#[derive(Clone, Copy, Debug)]
struct Vanilla {
    days: f64,
    strike: f64,
    forward: f64,
}

impl Vanilla {
    /// With no dividends.
    fn new(days: f64, strike: f64) -> Vanilla {
        Vanilla { days, strike, forward: 100.0 / discount(days) }
    }

    /// For the one out of the money.
    fn request(self, market: &Value) -> Value {
        let sign = if self.strike < self.forward { -1 } else { 1 };
        json!({"source": OPTION, "tenv": {"T": self.days, "K": self.strike, "W": sign}, "market": market})
    }

    fn price(self, vol: f64) -> f64 {
        let call = black(self.forward, self.strike, vol * vol * self.days / 365.0);
        discount(self.days) * (call - (self.forward - self.strike).max(0.0))
    }

    fn vega(self, vol: f64) -> f64 {
        (self.price(vol + 1e-4) - self.price(vol - 1e-4)) / 2e-4
    }

    /// The reply's implied vol is within so many `points` of `vol`, besides four errors of under a tenth of a point.
    #[track_caller]
    fn assert_implies(self, reply: &Value, vol: f64, points: f64) {
        let a_point = self.vega(vol) / 100.0;
        let miss = (number(&reply["price"]) - self.price(vol)) / a_point;
        let error = number(&reply["std_error"]) / a_point;
        assert!(error < 0.1 && miss.abs() <= points + 4.0 * error, "{self:?} misses {vol} by {miss} points: {reply}");
    }
}

/// The replies to some requests, which share their paths where they can.
fn prices(server: &Server, requests: &[Value], paths: u64) -> Vec<Value> {
    let batch = json!({"defaults": {"paths": paths}, "requests": requests});
    server.post("/prices", &batch).json(200)["results"].as_array().unwrap().clone()
}

/// Surfaces with no skew are the vols of `demo`, so each model must then give its prices.
#[test]
fn every_shipped_instrument_prices_under_each_model_with_nothing_compiled() {
    let server = Server::cpu();
    let mut level = server.get("/markets/demo").json(200);
    for label in ["/underlyings/AAPL", "/underlyings/MSFT", "/underlyings/SAP", "/currencies/EUR"] {
        let asset = level.pointer_mut(label).unwrap();
        let vol = asset["vol"].take();
        let row = [&vol; 3];
        asset["surface"] = json!({"expiries": ["3M", "2Y"], "moneyness": [0.9, 1, 1.1], "vols": [row, row]});
    }
    server.put("/markets/level", &level).json(201);
    let compiled = server.compilations("cpu");
    for instrument in server.instruments() {
        let example = with(&server.example(text(&instrument["name"])), json!({"paths": 8192}));
        let flat = server.price(&example);
        for model in ["local_vol", "heston", "black_scholes"].into_iter().filter(|_| example["market"] == "demo") {
            let reply = server.price(&with(&example, json!({"market": "level", "model": model})));
            let noise = number(&reply["std_error"]).hypot(number(&flat["std_error"]));
            let gap = (number(&reply["price"]) - number(&flat["price"])).abs();
            assert!(gap <= 5.0 * noise + 1e-3 * number(&flat["price"]).abs(), "{flat} on `demo`: {reply}");
        }
        let smiling = server.price(&with(&example, json!({"market": "demo-smile", "paths": 1024})));
        assert!(!smiling["warnings"].to_string().contains("misses"), "{smiling}");
    }
    assert_eq!(server.compilations("cpu"), compiled);
}

#[test]
fn a_request_overrides_the_model_of_each_label_that_can_take_it() {
    let server = Server::cpu();
    let underlyings = json!({
        "A": {"spot": 100, "vol": 0.2},
        "B": {"spot": 100, "surface": skew()},
        "C": {"spot": 100, "heston": heston()},
        "D": {"spot": 100, "heston": heston(), "surface": skew(), "model": "black_scholes"},
    });
    let source = pays(30, "obs(A, 0) + obs(B, 0) + obs(C, 0) + obs(D, 0)");
    let request = json!({"source": source, "market": {"currency": "USD", "rate": RATE, "underlyings": underlyings}});
    for (model, [b, d]) in [
        (json!(null), ["local_vol", "black_scholes"]),
        (json!("black_scholes"), ["black_scholes"; 2]),
        (json!("local_vol"), ["local_vol"; 2]),
        (json!("heston"), ["heston"; 2]),
    ] {
        let reply = server.price(&with(&request, json!({"model": model})));
        assert_eq!(reply["models"], json!({"A": "black_scholes", "B": b, "C": "heston", "D": d}));
        assert_estimates(&reply, 400.0);
    }
    assert_eq!(server.price(&crate::checks::request(&pays(30, "obs(A, 0)"))).get("models"), None);
}

/// A flat surface and a Heston model with no `sigma` are both Black-Scholes, whose formulas then hold.
#[test]
fn models_mix_with_correlations_and_the_quanto_drift() {
    let server = Server::cpu();
    let flat = json!({"surface": {"quotes": [[100, 100, 0.3], [400, 100, 0.3]]}});
    let calm =
        |variance: f64| json!({"heston": {"v0": variance, "kappa": 2, "theta": variance, "sigma": 0, "rho": -0.8}});
    for fields in [flat, calm(0.09)] {
        let underlyings = json!({"A": with(&json!({"spot": 100, "currency": "EUR"}), fields), "B": with(&json!({"spot": 90}), calm(0.04))});
        let market = json!({"currency": "USD", "rate": RATE, "underlyings": underlyings,
            "currencies": {"EUR": {"spot": 1.1, "rate": 0.02, "vol": 0.15}},
            "correlations": [["A", "B", 0.6], ["A", "EUR", -0.5], ["B", "EUR", 0]]});
        let reply = server.price(&json!({"source": pays(365, "max(obs(A, 0) - obs(B, 0), 0)"), "market": market}));
        let forward = 100.0 * (0.02_f64 + 0.5 * 0.3 * 0.15).exp();
        let variance = 0.09 + 0.04 - 2.0 * 0.6 * 0.3 * 0.2;
        assert_estimates(&reply, discount(365.0) * black(forward, 90.0 / discount(365.0), variance));
    }
}
