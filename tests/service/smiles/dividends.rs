use serde_json::json;

use super::*;
use crate::formulas::call;

/// By quadrature over the price just before it drops by `cash` on day 180, with a vol of 0.3.
fn after_a_drop(cash: f64, worth: impl Fn(f64) -> f64) -> f64 {
    let deviation = 0.3 * (180.0_f64 / 365.0).sqrt();
    let at = |z: f64| {
        let before = 100.0 / discount(180.0) * (deviation * (z - deviation / 2.0)).exp();
        (-z * z / 2.0).exp() * if before > cash { worth(before - cash) } else { 0.0 }
    };
    discount(180.0) * (-8_000..=8_000).map(|it| at(f64::from(it) / 1e3)).sum::<f64>()
        / 1e3
        / std::f64::consts::TAU.sqrt()
}

#[test]
fn the_price_drops_by_cash_and_never_below_0() {
    let server = Server::cpu();
    let calm = json!({"heston": {"v0": 0.09, "kappa": 1, "theta": 0.09, "sigma": 0, "rho": 0}});
    for fields in [json!({"vol": 0.3}), calm] {
        let paying = |cash: f64| market_of(with(&fields, json!({"dividends": [[180, cash]]})));
        let reply = server.price(&json!({"source": pays(360, "max(obs(U, 0) - 100, 0)"), "market": paying(7.0)}));
        assert_estimates(&reply, after_a_drop(7.0, |price| call(price, 100.0, RATE, 0.3, 180.0)));
        let delivered =
            server.price(&json!({"source": "translate(360, transfer(you, me, U))", "market": paying(90.0)}));
        assert_estimates(&delivered, after_a_drop(90.0, |price| price));
        let survives = server.price(&json!({"source": pays(360, "cond(obs(U, 0) > 0, 1, 0)"), "market": paying(90.0)}));
        assert_relative(&survives, discount(180.0) * after_a_drop(90.0, |_| 1.0), 0.005);
    }
}

#[test]
fn a_dividend_counts_from_its_ex_date_and_for_each_share_of_that_date() {
    let server = Server::cpu();
    let dividends = json!([["2027-01-04", 50], ["2027-01-14", 2], [10, "10%"], ["2027-02-03", 1]]);
    let fields = json!({"vol": 0, "dividend_yield": 0.01, "dividends": dividends, "splits": [["2027-01-24", 4]]});
    let market = with(&market_of(fields), json!({"as_of": "2027-01-04"}));
    let grown = |price: f64, days: f64| price * ((RATE - 0.01) * days / 365.0).exp();
    let on_day_10 = 0.9 * grown(100.0, 10.0) - 2.0;
    for (day, price) in [(9, grown(100.0, 9.0)), (10, on_day_10), (30, grown(on_day_10, 20.0) - 4.0)] {
        let reply = server.price(&json!({"source": pays(day, "obs(U, 0)"), "market": market}));
        assert_exact(&reply, discount(day.into()) * price);
    }
}

#[test]
fn a_surface_comes_back_beside_dividends() {
    let server = Server::cpu();
    let surface =
        json!({"expiries": [91, 365], "strikes": [85, 100, 115], "vols": [[0.27, 0.25, 0.24], [0.26, 0.25, 0.245]]});
    let market = market_of(json!({"surface": surface, "dividends": [[45, 2], [228, 2.5], [300, "1%"], [500, 3]]}));
    let early = (100.0 - 2.0 * discount(45.0)) / discount(91.0);
    let late = 0.99 * (100.0 - 2.0 * discount(45.0) - 2.5 * discount(228.0)) / discount(365.0);
    for (days, forward, strike, vol) in
        [(91.0, early, 85.0, 0.27), (91.0, early, 100.0, 0.25), (365.0, late, 115.0, 0.245)]
    {
        let option = Vanilla { days, strike, forward };
        option.assert_implies(&server.price(&option.request(&market)), vol, 0.05);
    }
    for model in ["local_vol", "heston", "black_scholes"] {
        let reply = server.price(&json!({"source": pays(365, "obs(U, 0)"), "market": market, "model": model}));
        assert_estimates(&reply, discount(365.0) * late);
    }
    let option = Vanilla { days: 91.0, strike: 100.0, forward: early };
    let level = server.price(&with(&option.request(&market), json!({"model": "black_scholes"})));
    option.assert_implies(&level, 0.25, 0.1);
}
