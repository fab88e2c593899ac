//! A continuous barrier under each model, with dividends and closed days, and its Greeks.

use serde_json::{Value, json};

use super::{BARRIER, Barrier, down_and_out};
use crate::checks::*;
use crate::grid::{PLAIN, SKEWED, Share, Worth, level};
use crate::server::Server;

/// The price is within `share` of `expected`, besides four errors, and that of a daily barrier is far from it.
#[track_caller]
fn assert_watches_every_moment(server: &Server, request: &Value, expected: f64, share: f64) {
    let request = with(request, json!({"paths": 1 << 18}));
    let reply = server.price(&request);
    println!("{} ± {} for {expected}", reply["price"], reply["std_error"]);
    let allowed = share + 4.0 * number(&reply["std_error"]) / expected;
    assert_relative(&reply, expected, allowed);
    let daily = server.price(&with(&request, json!({"instrument": "knock-out"})));
    assert!(number(&daily["price"]) > expected * (1.0 + 3.0 * allowed), "{daily}");
}

fn assert_agrees_with_the_grid(share: Share, tolerance: f64) {
    let barrier = level(-20.0);
    let payoff = Worth::of(|price| (price - 92.0).max(0.0));
    let expected = (1..=60).rev().fold(payoff, |worth, day| share.day_before_above(&worth, day, barrier));
    let mut request = down_and_out(60, 92.0, barrier, json!({}));
    request["market"] = share.market();
    assert_watches_every_moment(&Server::cpu(), &request, expected.at_spot(), tolerance);
}

#[test]
fn under_a_local_vol_it_is_the_grids() {
    assert_agrees_with_the_grid(SKEWED, 0.002);
}

#[test]
fn with_cash_dividends_it_is_the_grids() {
    assert_agrees_with_the_grid(Share { dividends: &[(10, 2.0), (45, 3.0)], ..PLAIN }, 0.0005);
}

/// The worth of a down-and-out call of 20 days under `heston`, and its error. It takes eight Euler steps a day, and
/// weighs each path by its chance of not touching between them. The share, stopped at the barrier, is its control.
fn simulated(heston: &Value, strike: f64, barrier: f64) -> [f64; 2] {
    const PATHS: u32 = 60_000;
    const STEPS: u32 = 160;
    let [v0, kappa, theta, sigma, rho] = ["v0", "kappa", "theta", "sigma", "rho"].map(|name| number(&heston[name]));
    let years = 20.0 / 365.0 / f64::from(STEPS);
    let mut random = fastrand::Rng::with_seed(14);
    let mut path = || {
        let mut height = (100.0 / barrier).ln();
        let mut variance = v0;
        let mut alive = 1.0;
        let mut stopped = 0.0;
        for step in 0..STEPS {
            let radius = (-2.0 * (1.0 - random.f64()).ln()).sqrt();
            let (own, shared) = (std::f64::consts::TAU * random.f64()).sin_cos();
            let spread = variance.max(0.0) * years;
            let next = height + RATE * years - spread / 2.0 + spread.sqrt() * radius * shared;
            let shock = radius * (rho * shared + (1.0 - rho * rho).sqrt() * own);
            variance += kappa * (theta * years - spread) + sigma * spread.sqrt() * shock;
            let touches = if next <= 0.0 { 1.0 } else { (-2.0 * height * next / spread).exp() };
            stopped += alive * touches * barrier * (-RATE * years * (f64::from(step) + 0.5)).exp();
            alive *= 1.0 - touches;
            height = next;
            if alive == 0.0 {
                break;
            }
        }
        let price = barrier * height.exp();
        alive * discount(20.0) * (price - strike).max(0.0) - 1.7 * (stopped + alive * discount(20.0) * price - 100.0)
    };
    let samples = Vec::from_iter((0..PATHS).map(|_| path()));
    let mean = samples.iter().sum::<f64>() / f64::from(PATHS);
    [mean, samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>().sqrt() / f64::from(PATHS)]
}

#[test]
fn under_heston_it_is_at_most_a_little_above_that_of_a_finer_simulation() {
    let heston = crate::smiles::heston();
    let [expected, error] = simulated(&heston, 92.0, 97.0);
    let market = json!({"underlyings": {"A": {"vol": null, "heston": heston}}});
    let request = down_and_out(20, 92.0, 97.0, json!({"market": market}));
    let server = Server::cpu();
    let price = |instrument| server.price(&with(&request, json!({"instrument": instrument, "paths": 1 << 18})));
    let continuous = price("continuous-knock-out");
    let gap = number(&continuous["price"]) - expected;
    let noise = 4.0 * error.hypot(number(&continuous["std_error"]));
    // The bridge leaves out that the variance rises within a day as the price dips, so its lows are a little shallow.
    let gap_of_closes = number(&price("knock-out")["price"]) - expected;
    assert!(
        noise < 0.005 * expected && (-noise..0.1 * gap_of_closes + noise).contains(&gap),
        "{expected}: {continuous}"
    );
    assert_warns(&continuous, &["`A` follows Heston", "lows and highs"]);
    assert_eq!(price("knock-out")["warnings"], json!([]));
}

#[test]
fn a_closed_day_has_the_last_close_and_the_next_open_day_has_the_moves_since() {
    let server = Server::cpu();
    // Day 0 is a Monday, so day 60 is a Friday.
    let weekdays = json!({"market": {"as_of": "2027-01-04", "calendar": "weekdays"}});
    assert_watches_every_moment(&server, &BARRIER.request(weekdays.clone()), BARRIER.price(), 0.0);
    let to_sunday = Barrier { days: 62.0, ..BARRIER }.request(weekdays.clone());
    assert_estimates(&server.price(&to_sunday), BARRIER.price() * discount(2.0));

    let gaps = |day| pays(day, "1 + abs(high(A, 0) - at(4, obs(A, 0))) + abs(low(A, 0) - at(4, obs(A, 0)))");
    for day in [5, 6] {
        assert_relative(&server.price(&with(&request(&gaps(day)), weekdays.clone())), discount(day.into()), 1e-12);
    }
    // A Brownian motion's mean range is √(8v/π). So little drift adds nothing that shows.
    let monday = with(&request(&pays(7, "log(high(A, 0) / low(A, 0))")), weekdays);
    let range = (8.0 * 0.04 * 3.0 / 365.0 / std::f64::consts::PI).sqrt();
    assert_relative(&server.price(&monday), range * discount(7.0), 1e-3);
}

#[test]
fn its_greeks_are_those_of_the_formula() {
    let server = Server::cpu();
    let near = |level| Barrier { level, strike: 100.0, days: 30.0, ..BARRIER };
    // The nearer the barrier, the smaller the bumps, and the noisier gamma.
    for (terms, gamma_error) in [(BARRIER, 0.005), (near(98.0), 0.03), (near(99.0), 0.15)] {
        let greeks = ["delta", "gamma", "vega", "rho", "theta"];
        let reply = server.price(&terms.request(json!({"greeks": greeks, "paths": 1 << 18})));
        let at_spot = |spot| Barrier { spot, ..terms }.price();
        let slope = |moved: &dyn Fn(f64) -> Barrier| (moved(1e-4).price() - moved(-1e-4).price()) / 2e-4;
        // Beside the barrier most Greeks are near 0, so each error is held to a size that matters to a hedge.
        for (place, expected, size) in [
            ("/delta/A", (at_spot(100.01) - at_spot(99.99)) / 0.02, 0.02),
            ("/gamma/A", (at_spot(100.1) - 2.0 * at_spot(100.0) + at_spot(99.9)) / 0.01, gamma_error),
            ("/vega/A", slope(&|by| Barrier { vol: terms.vol + by, ..terms }), 0.5),
            ("/rho/USD", slope(&|by| Barrier { rate: terms.rate + by, ..terms }), 0.5),
            ("/theta", Barrier { days: terms.days - 1.0, ..terms }.price() - terms.price(), 0.01),
        ] {
            let [greek, error] = ["greeks", "greeks_std_error"].map(|it| number(reply[it].pointer(place).unwrap()));
            let report = format!("{place} is {greek} ± {error}, and by the formula {expected}");
            println!("{report}");
            assert!(error < size && (greek - expected).abs() <= 3.0 * error, "{report}");
        }
    }
}
