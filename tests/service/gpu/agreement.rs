//! The GPU's prices are the CPU's.

use serde_json::json;

use super::{assert_backends_agree, cuda_server};
use crate::checks::*;
use crate::server::race;

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn every_shipped_example_agrees_and_compiles_nothing() {
    let server = cuda_server(&[("PAYOFFD_BACKEND", "auto")]);
    for instrument in server.instruments() {
        assert_backends_agree(&server, &with(&instrument["example"], json!({"paths": 1024})), 1e-9);
    }
    let call = server.example("european-call");
    assert_eq!(server.price(&with(&call, json!({"paths": 1024})))["backend"], "cuda");
    assert_backends_agree(&server, &with(&call, json!({"precision": "f32"})), 1e-5);
    assert_backends_agree(&server, &with(&call, json!({"tolerance": 1e-9, "paths": 40_000, "seed": 7})), 1e-9);
    let market = json!({"currency": "USD", "rate": 0.03, "underlyings": {"AAPL": {"spot": 240, "vol": 0.3}}});
    let market = with(&market, json!({"fixings": {"AAPL": [250, 245, 230]}}));
    assert_backends_agree(&server, &with(&server.example("paper-barrier"), json!({"now": 3, "market": market})), 1e-9);
    assert_eq!(server.compilations("cuda"), 0);
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn five_thousand_listed_payments_register_and_price() {
    let server = cuda_server(&[]);
    let payments: Vec<String> =
        (1..=5000).map(|day| format!("translate({day},scale(s+{day},transfer(you,me)))")).collect();
    server.register("listed", &format!("translate(30, let s = obs(A, 0) in all[{}])", payments.join(",")));
    let reply = assert_backends_agree(&server, &json!({"instrument": "listed", "market": market()}), 1e-9);
    let worth = |day: f64| (100.0 / discount(30.0) + day) * discount(30.0 + day);
    assert_estimates(&reply, (1..=5000).map(|day| worth(day.into())).sum());
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn concurrent_requests_do_not_mix_and_an_undefined_payoff_is_refused() {
    let server = cuda_server(&[]);
    let call = server.example("european-call");
    race(16, |index| assert_backends_agree(&server, &with(&call, json!({"tenv": {"K": 200 + index}})), 1e-9));
    let undefined = with(&request(&pays(365, "max(sqrt(obs(A, 0) - 100), 0)")), json!({"paths": 1024}));
    for backend in ["cpu", "cuda"] {
        server.post("/price", &with(&undefined, json!({"backend": backend}))).problem(422, "not_finite");
    }
}

#[test]
#[ignore = "needs NVRTC and a GPU or its emulation, which tests/run installs"]
fn moving_rates_agree_with_their_greeks_and_compile_nothing() {
    let server = cuda_server(&[]);
    let compiled = server.compilations("cuda");
    let mut hybrid = server.get("/markets/demo-smile").json(200);
    hybrid["underlyings"]["SPX"] = json!({"spot": 6000, "vol": 0.2, "dividends": [[200, 50]]});
    hybrid["correlations"] = json!([["SPX", "USD", 0.4]]);
    for (name, more) in [("cms-spread-option", json!({})), ("autocallable-swap", json!({"market": hybrid}))] {
        let request = with(&server.example(name), more);
        assert_backends_agree(&server, &with(&request, json!({"precision": "f32"})), 1e-4);
        let request = with(&request, json!({"greeks": ["delta", "rho", "vega", "theta"], "paths": 1024}));
        let cuda = assert_backends_agree(&server, &request, 1e-9);
        let cpu = server.price(&with(&request, json!({"backend": "cpu"})));
        for place in ["/greeks/rho/USD", "/greeks/vega/USD", "/greeks/theta"] {
            let [got, wanted] = [&cuda, &cpu].map(|reply| number(reply.pointer(place).unwrap()));
            assert!((got - wanted).abs() <= 1e-6 * wanted.abs(), "{place}: {cuda} {cpu}");
        }
    }
    assert_eq!(server.compilations("cuda"), compiled);
}

#[test]
#[ignore = "needs NVRTC and a GPU or its emulation, which tests/run installs"]
fn every_model_agrees_with_its_greeks_and_compiles_nothing() {
    use crate::smiles::{heston, market_of, skew};

    let server = cuda_server(&[]);
    let compiled = server.compilations("cuda");
    let dividends = json!([[5, 2], [12, "1%"]]);
    for fields in [
        json!({"surface": skew()}),
        json!({"surface": skew(), "dividends": dividends}),
        json!({"heston": heston()}),
        json!({"heston": heston(), "dividends": dividends}),
    ] {
        let tenv = json!({"U": "U", "T": 20, "K": 99});
        let request = json!({"instrument": "european-call", "tenv": tenv, "market": market_of(fields), "step_days": 2});
        assert_backends_agree(&server, &with(&request, json!({"precision": "f32"})), 1e-4);
        let request = with(&request, json!({"greeks": ["delta", "vega", "theta"], "paths": 1024}));
        let cuda = assert_backends_agree(&server, &request, 1e-9);
        let cpu = server.price(&with(&request, json!({"backend": "cpu"})));
        for place in ["/greeks/delta/U", "/greeks/vega/U", "/greeks/theta"] {
            let [got, wanted] = [&cuda, &cpu].map(|reply| number(reply.pointer(place).unwrap()));
            assert!((got - wanted).abs() <= 1e-6 * wanted.abs(), "{place}: {cuda} {cpu}");
        }
    }
    let mixed = with(&server.example("worst-of"), json!({"market": "demo-smile", "model": "heston", "step_days": 30}));
    assert_backends_agree(&server, &mixed, 1e-9);
    assert_eq!(server.compilations("cuda"), compiled);
}
