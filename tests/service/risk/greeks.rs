//! Greeks, against the derivatives of closed forms and of a grid.

use serde_json::{Value, json};

use super::barrier::down_and_out;
use super::{ALL_GREEKS, call, desk, digital, knock_out};
use crate::checks::*;
use crate::formulas;
use crate::gpu::cuda_server;
use crate::server::Server;
use crate::term_sheets::world;

/// Where each Greek of a contract on `A` stands, in the order of [`ALL_GREEKS`].
pub const PLACES: [&str; 5] = ["/delta/A", "/gamma/A", "/vega/A", "/rho/USD", "/theta"];

/// The five Greeks of `price(spot, rate, vol, days)`, at the rate and the vol of [`market`].
pub fn derivatives(spot: f64, days: f64, price: impl Fn(f64, f64, f64, f64) -> f64) -> [f64; 5] {
    const BUMP: f64 = 1e-4;
    let [down, here, up] = [-BUMP, 0.0, BUMP].map(|bump| price(spot * (1.0 + bump), RATE, 0.2, days));
    [
        (up - down) / (2.0 * BUMP * spot),
        (up - 2.0 * here + down) / (BUMP * spot).powi(2),
        (price(spot, RATE, 0.2 + BUMP, days) - price(spot, RATE, 0.2 - BUMP, days)) / (2.0 * BUMP),
        (price(spot, RATE + BUMP, 0.2, days) - price(spot, RATE - BUMP, 0.2, days)) / (2.0 * BUMP),
        price(spot, RATE, 0.2, days - 1.0) - here,
    ]
}

fn call_greeks(spot: f64, strike: f64, days: f64) -> [f64; 5] {
    derivatives(spot, days, |spot, rate, vol, days| formulas::call(spot, strike, rate, vol, days))
}

fn barrier_greeks(barrier: f64, days: f64) -> [f64; 5] {
    derivatives(100.0, days, |spot, rate, vol, days| down_and_out(spot, 100.0, barrier, rate, vol, days))
}

#[track_caller]
pub fn with_greeks(server: &Server, request: &Value, more: Value) -> Value {
    server.price(&with(&with(request, json!({"greeks": ALL_GREEKS})), more))
}

/// The Greek at `place`, and its standard error.
#[track_caller]
pub fn greek(reply: &Value, place: &str) -> [f64; 2] {
    ["greeks", "greeks_std_error"].map(|field| number(reply[field].pointer(place).unwrap_or(&Value::Null)))
}

/// The Greek is within `tolerance` of `expected`, and its standard error explains all but 0.2% of the gap.
#[track_caller]
pub fn assert_greek(reply: &Value, place: &str, expected: f64, tolerance: f64) {
    let [value, error] = greek(reply, place);
    let allowed = (tolerance * expected.abs()).min(5.0 * error + 0.002 * expected.abs());
    assert!((value - expected).abs() <= allowed, "{place} should be {expected}: {reply}");
}

#[track_caller]
fn assert_greeks(reply: &Value, expected: [f64; 5], tolerances: [f64; 5]) {
    for ((place, expected), tolerance) in PLACES.into_iter().zip(expected).zip(tolerances) {
        assert_greek(reply, place, expected, tolerance);
    }
    assert_eq!(reply["warnings"], json!([]));
}

#[test]
fn a_call_has_the_greeks_of_black_scholes_whatever_the_size_of_its_spot() {
    let server = desk();
    for (spot, strike) in [(100.0, 100.0), (100.0, 112.0), (0.005, 0.005), (4e6, 3.8e6)] {
        let reply = with_greeks(&server, &call(strike), json!({"market": with(&market(), spot_of_a(spot))}));
        assert_greeks(&reply, call_greeks(spot, strike, 90.0), [0.002, 0.01, 0.002, 0.002, 0.002]);
    }
}

fn spot_of_a(spot: f64) -> Value {
    json!({"underlyings": {"A": {"spot": spot}}})
}

#[test]
fn a_digital_has_the_greeks_of_its_formula_even_two_days_from_expiry() {
    let server = desk();
    for (strike, days) in [(108.0, 90.0), (101.0, 2.0)] {
        let expected = derivatives(100.0, days, |spot, rate, vol, days| {
            let growth = (rate * days / 365.0).exp();
            100.0 * formulas::chance_above(spot * growth, strike, vol * vol * days / 365.0) / growth
        });
        let reply = with_greeks(&server, &digital(strike), json!({"tenv": {"T": days}, "paths": 1 << 18}));
        assert_greeks(&reply, expected, [0.005, 0.05, 0.01, 0.01, 0.02]);
    }
}

#[test]
fn a_daily_barrier_has_the_greeks_of_the_grid() {
    let reply = with_greeks(&desk(), &knock_out(100.0, 90.0), json!({"paths": 1 << 20}));
    assert_estimates(&reply, down_and_out(100.0, 100.0, 90.0, RATE, 0.2, 90.0));
    assert_greeks(&reply, barrier_greeks(90.0, 90.0), [0.005, 0.1, 0.02, 0.02, 0.05]);
}

#[test]
fn a_daily_barriers_delta_is_within_half_a_percent_on_the_default_paths() {
    let server = desk();
    for (barrier, days) in [(80.0, 365.0), (90.0, 90.0)] {
        let reply = server.price(&with(&knock_out(100.0, barrier), json!({"greeks": ["delta"], "tenv": {"T": days}})));
        assert_greek(&reply, PLACES[0], barrier_greeks(barrier, days)[0], 0.005);
    }
}

/// Few paths survive here, so it takes more of them before half a percent is two standard errors.
#[test]
fn a_daily_barriers_delta_is_within_half_a_percent_just_beside_it() {
    let server = desk();
    for barrier in [99.0, 99.9, 99.9999] {
        let settings = json!({"greeks": ["delta"], "tenv": {"T": 30}, "paths": 1 << 21});
        let reply = server.price(&with(&knock_out(100.0, barrier), settings));
        assert_greek(&reply, PLACES[0], barrier_greeks(barrier, 30.0)[0], 0.005);
        assert_eq!(reply["warnings"], json!([]));
    }
}

#[test]
fn a_spot_exactly_on_a_barrier_brings_a_warning() {
    assert_warns(&with_greeks(&desk(), &knock_out(100.0, 100.0), json!({"paths": 1024})), &["`A`", "barrier"]);
}

#[test]
fn the_fixings_of_a_seasoned_trade_are_not_bumped() {
    let server = desk();
    let seasoned = |fixings: Value| json!({"now": 30, "market": with(&market(), json!({"fixings": {"A": fixings}}))});
    let forward_start = with(&call(1.0), json!({"instrument": "forward-start", "tenv": {"Call": true}}));
    for strike_day in [10, 30] {
        let request = with(&forward_start, json!({"tenv": {"StrikeDate": strike_day}}));
        let reply = with_greeks(&server, &request, seasoned(json!({strike_day.to_string(): 96})));
        assert_greeks(&reply, call_greeks(100.0, 96.0, 60.0), [0.002, 0.01, 0.002, 0.002, 0.002]);
    }

    let mut history = vec![101.0; 30];
    let request = with(&knock_out(100.0, 97.0), json!({"paths": 1 << 19}));
    let alive = with_greeks(&server, &request, seasoned(json!(history)));
    assert_greek(&alive, PLACES[0], barrier_greeks(97.0, 60.0)[0], 0.005);
    history[12] = 96.99;
    let ended = with_greeks(&server, &request, seasoned(json!(history)));
    assert_exact(&ended, 0.0);
    assert_eq!(PLACES.map(|place| greek(&ended, place)), [[0.0; 2]; 5]);
}

#[test]
fn a_strike_that_is_set_today_moves_with_the_spot() {
    let terms = json!({"instrument": "forward-start", "tenv": {"Call": true, "StrikeDate": 0}});
    let reply = with_greeks(&desk(), &call(1.0), terms);
    assert_greek(&reply, "/delta/A", formulas::call(1.0, 1.0, RATE, 0.2, 90.0), 0.002);
    assert!(greek(&reply, "/gamma/A")[0].abs() < 1e-9, "{reply}");
}

#[test]
fn theta_is_tomorrows_price_plus_todays_transfers_minus_todays_price() {
    let server = desk();
    let vols = [(30.0, 0.35), (120.0, 0.25)];
    let curves = json!({"rate": [[30, 0.02], [120, 0.06]], "underlyings": {"A": {"vol": vols}}});
    let source = format!("let s = obs(A, 0) in all[{}, {}]", pays(0, "s / 4"), pays(90, "max(obs(A, 0) - s, 0)"));
    let request = json!({"source": source, "market": with(&market(), curves)});
    let today = with_greeks(&server, &request, json!({}));
    let tomorrow = server.price(&with(&request, json!({"now": 1, "market": {"fixings": {"A": [100]}}})));
    let by_definition = number(&tomorrow["price"]) + 25.0 - number(&today["price"]);
    assert!((greek(&today, "/theta")[0] - by_definition).abs() < 1e-9, "{by_definition}: {today}");

    let option = |days| {
        let strike = 100.0 * (-formulas::accrued(&[(30.0, 0.02), (120.0, 0.06)], days)).exp();
        formulas::black(100.0, strike, formulas::variance(&vols, days))
    };
    assert_greek(&today, "/theta", option(89.0) - option(90.0), 0.002);
    let expiring = with_greeks(&server, &call(95.0), json!({"now": 90}));
    assert_eq!(greek(&expiring, "/theta"), [0.0; 2]);
}

#[test]
fn each_underlying_and_each_currency_has_its_own_greeks() {
    let server = desk();
    let on_world = |source: &str| with_greeks(&server, &json!({"source": source, "market": world()}), json!({}));
    let exchange = on_world(&pays(365, "max(obs(A, 0) - 2 * obs(B, 0), 0)"));
    let margrabe = |[a, b, vol_a, vol_b]: [f64; 4]| {
        formulas::black(a, 2.0 * b, vol_a * vol_a + vol_b * vol_b - 2.0 * 0.5 * vol_a * vol_b)
    };
    for (at, place) in ["/delta/A", "/delta/B", "/vega/A", "/vega/B"].into_iter().enumerate() {
        let [down, up] = [-1e-5, 1e-5].map(|bump| {
            let mut inputs = [100.0, 50.0, 0.2, 0.3];
            inputs[at] += bump;
            margrabe(inputs)
        });
        assert_greek(&exchange, place, (up - down) / 2e-5, 0.005);
    }

    let euros = on_world("translate(730, scale(1000, transfer(you, me, EUR)))");
    let euro_discount = (-0.04f64).exp();
    assert_greek(&euros, "/delta/EUR", 1000.0 * euro_discount, 0.002);
    assert_greek(&euros, "/rho/EUR", -2.0 * 1100.0 * euro_discount, 0.002);
    assert!(greek(&euros, "/rho/USD")[0].abs() < 1e-6, "{euros}");
}

#[test]
fn a_contract_with_nothing_random_has_exact_greeks() {
    let bond = with_greeks(&desk(), &request(&pays(730, "1000")), json!({}));
    assert_greek(&bond, "/rho/USD", -2000.0 * discount(730.0), 1e-8);
    assert_greek(&bond, "/theta", 1000.0 * (discount(729.0) - discount(730.0)), 1e-8);
    assert_eq!(
        bond["greeks_std_error"],
        json!({"delta": {}, "gamma": {}, "vega": {}, "rho": {"USD": 0.0}, "theta": 0.0})
    );
}

#[test]
fn asking_for_greeks_changes_no_bit_of_the_price_or_of_another_greek() {
    let server = desk();
    for request in [call(100.0), digital(105.0), knock_out(100.0, 99.9), server.example("phoenix")] {
        for how in [json!({}), json!({"precision": "f32"}), json!({"tolerance": 0.5, "seed": 3, "paths": 1 << 15})] {
            let request = with(&request, with(&json!({"paths": 4096}), how));
            let plain = server.price(&request);
            let all = with_greeks(&server, &request, json!({}));
            assert_eq!(
                ["price", "std_error", "paths"].map(|it| &all[it]),
                ["price", "std_error", "paths"].map(|it| &plain[it])
            );
            assert!(plain.get("greeks").is_none() && plain.get("greeks_std_error").is_none(), "{plain}");
            for name in ALL_GREEKS {
                let one = server.price(&with(&request, json!({"greeks": [name]})));
                assert_eq!(one["greeks"], json!({name: all["greeks"][name]}), "{request}");
            }
        }
    }
}

#[test]
fn an_unknown_greek_is_refused_with_the_known_ones() {
    let refusal = desk().post("/price", &with(&call(100.0), json!({"greeks": ["delta", "vanna"]})));
    let problem = refusal.problem(422, "invalid_request");
    assert_eq!(problem["pointer"], "/greeks/1");
    assert_mentions(text(&problem["detail"]), &ALL_GREEKS);
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_gpu_gives_the_cpus_greeks_alone_and_in_a_batch() {
    let server = cuda_server(&[]);
    let defaults = json!({"market": market(), "paths": 1024, "greeks": ALL_GREEKS});
    let shifted = with(&call(95.0), json!({"shift": {"spot": {"A": -0.1}, "vol": {"*": 0.05}}}));
    let requests = [call(100.0), digital(105.0), with(&knock_out(100.0, 99.9), json!({"tenv": {"T": 20}})), shifted];
    let batch = server.post("/prices", &json!({"defaults": defaults, "requests": requests})).json(200);
    for (at, request) in requests.into_iter().enumerate() {
        let request = with(&defaults, request);
        let [cpu, cuda] = ["cpu", "cuda"].map(|backend| server.price(&with(&request, json!({"backend": backend}))));
        assert_eq!([&cpu["backend"], &cuda["backend"]], ["cpu", "cuda"]);
        for place in PLACES {
            let [expected, error] = greek(&cpu, place);
            let [value, own_error] = greek(&cuda, place);
            let gap = (value - expected).abs().max((own_error - error).abs());
            assert!(expected != 0.0 && gap <= 1e-7 * expected.abs(), "{place}: {cpu} {cuda}");
        }
        assert_eq!(super::timeless(&batch["results"][at]), super::timeless(&cuda));
    }
}
