//! Sensitivities that have closed forms.

use super::*;
use crate::formulas::{black, call};

/// The derivative of a formula.
fn slope(formula: impl Fn(f64) -> f64, at: f64) -> f64 {
    let step = 1e-3 * at.abs();
    (formula(at + step) - formula(at - step)) / (2.0 * step)
}

/// They are all that the reply has, and each is within its errors, which are at most `precision` of it.
#[track_caller]
fn assert_all(found: &BTreeMap<String, Figure>, expected: &[(&str, f64)], precision: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (pointer, value) in expected {
        let figure = found.get(*pointer).unwrap_or_else(|| panic!("no {pointer} in {found:?}"));
        assert!(figure.error <= precision * value.abs(), "{pointer}: {figure:?}");
        assert!(
            (figure.value - value).abs() <= 4.0 * figure.error + 1e-4 * value.abs(),
            "{pointer}: {figure:?}, not {value}"
        );
    }
}

#[test]
fn a_call_has_those_of_black_and_scholes_per_one_though_written_in_percent() {
    let market = json!({"rate": "5%", "underlyings": {"A": {"vol": "20%"}}});
    let request = with(&request(&pays(90, "max(obs(A, 0) - K, 0)")), json!({"tenv": {"K": 105}, "market": market}));
    let expected = [
        ("/market/underlyings/A/spot", slope(|spot| call(spot, 105.0, RATE, 0.2, 90.0), 100.0)),
        ("/market/underlyings/A/vol", slope(|vol| call(100.0, 105.0, RATE, vol, 90.0), 0.2)),
        ("/market/rate", slope(|rate| call(100.0, 105.0, rate, 0.2, 90.0), RATE)),
        ("/tenv/K", slope(|strike| call(100.0, strike, RATE, 0.2, 90.0), 105.0)),
    ];
    assert_all(&sensitivities(&Server::cpu(), &request), &expected, 0.005);
}

#[test]
fn an_exchange_option_has_that_of_margrabe_to_its_correlation_wherever_the_pair_stands_first() {
    let correlations = json!([["A", "A", 1], ["B", "A", 0.4], ["A", "B", 0.4]]);
    let request = with(
        &request(&pays(365, "max(obs(A, 0) - 2 * obs(B, 0), 0)")),
        json!({"market": {"correlations": correlations}}),
    );
    let mut found = sensitivities(&Server::cpu(), &request);
    found.retain(|pointer, _| pointer.starts_with("/market/correlations"));
    let margrabe = |rho: f64| black(100.0, 100.0, 0.04 + 0.09 - 2.0 * rho * 0.06);
    assert_all(&found, &[("/market/correlations/1/2", slope(margrabe, 0.4))], 0.01);
}

#[test]
fn a_price_with_nothing_random_has_exact_ones() {
    let market = json!({"rate": {"discount_factors": [[365, 0.96], [730, 0.9]]}});
    let request = with(&request(&pays(365, "Amount")), json!({"tenv": {"Amount": 50}, "market": market}));
    let expected = [("/market/rate/discount_factors/0/1", 50.0), ("/tenv/Amount", 0.96)];
    assert_all(&sensitivities(&Server::cpu(), &request), &expected, 1e-5);
}

#[test]
fn a_list_has_one_for_each_item_and_a_default_that_stands_for_all_has_their_sum() {
    let server = Server::cpu();
    let source = "over Dates, a in Amounts, w in Weights do both(scale(a * w, transfer(you, me)), next()) then zero";
    server.post("/instruments", &json!({"name": "strip", "source": source, "defaults": {"Weights": 2}})).json(201);
    let request = json!({"instrument": "strip", "tenv": {"Dates": [100, 200], "Amounts": [3, 0]}, "market": market()});
    let expected = [
        ("/tenv/Amounts/0", 2.0 * discount(100.0)),
        ("/tenv/Amounts/1", 2.0 * discount(200.0)),
        ("/tenv/Weights", 3.0 * discount(100.0)),
        ("/market/rate", -6.0 * discount(100.0) * 100.0 / 365.0),
    ];
    assert_all(&sensitivities(&server, &request), &expected, 1e-5);
}

#[test]
fn a_number_at_the_end_of_its_range_has_its_one_sided_slope() {
    let market = json!({"correlations": [["A", "B", 1]], "underlyings": {"A": {"dividends": [[30, "0%"]]}}});
    let request = with(&request(&pays(365, "obs(A, 0) * obs(B, 0)")), json!({"market": market}));
    let mut found = sensitivities(&Server::cpu(), &request);
    found.retain(|pointer, _| pointer.contains("correlations") || pointer.contains("dividends"));
    let price = 5000.0 * (RATE + 0.06_f64).exp();
    let expected = [("/market/correlations/0/2", 0.06 * price), ("/market/underlyings/A/dividends/0/1", -price)];
    assert_all(&found, &expected, 0.1);
}

#[test]
fn a_quote_of_a_flat_surface_has_the_vega_of_its_own_call() {
    let surface =
        json!({"expiries": [91, 182, 365], "strikes": [80, 90, 100, 110, 120], "vols": vec![vec![0.2; 5]; 3]});
    let mut request = request(&pays(182, "max(obs(A, 0) - 110, 0)"));
    request["market"]["underlyings"]["A"] = json!({"spot": 100, "surface": surface});
    let found = sensitivities(&Server::cpu(), &request);
    let vega = slope(|vol| call(100.0, 110.0, RATE, vol, 182.0), 0.2);
    let sum = |under: &str| -> f64 {
        let own =
            found.iter().filter(|(pointer, _)| pointer.starts_with(&format!("/market/underlyings/A/surface/{under}")));
        own.map(|(_, figure)| figure.value).sum()
    };
    for under in ["vols", "vols/1/", "vols/1/3"] {
        assert!((sum(under) / vega - 1.0).abs() < 0.03, "{under} has {}, not {vega}: {found:?}", sum(under));
    }
}

/// The product of lognormal prices has the mean `∏ F(a) × exp(∑ ρ(a, b) σ(a) σ(b) t)`, over the pairs.
#[test]
fn a_product_of_prices_has_one_for_each_correlation() {
    let vols = [0.1, 0.15, 0.2, 0.25, 0.3];
    let name = |at: usize| format!("U{at}");
    let pairs =
        Vec::from_iter((0..5).flat_map(|a| (0..a).map(move |b| (a, b, [0.0, 0.4, 0.4, -0.1][(a + 2 * b) % 4]))));
    let underlyings = BTreeMap::from_iter((0..5).map(|at| (name(at), json!({"spot": 1, "vol": vols[at]}))));
    let correlations = Vec::from_iter(pairs.iter().map(|&(a, b, rho)| json!([name(a), name(b), rho])));
    let market = json!({"currency": "USD", "rate": 0, "underlyings": underlyings, "correlations": correlations});
    let source = pays(365, &Vec::from_iter([3, 0, 4, 1, 2].map(|at| format!("obs(U{at}, 0)"))).join(" * "));
    let mut found = sensitivities(&Server::cpu(), &json!({"source": source, "market": market, "paths": 1 << 18}));
    found.retain(|pointer, _| pointer.contains("correlations"));
    let price = pairs.iter().map(|&(a, b, rho)| rho * vols[a] * vols[b]).sum::<f64>().exp();
    let pointers = Vec::from_iter((0..pairs.len()).map(|at| format!("/market/correlations/{at}/2")));
    let expected = pointers.iter().zip(&pairs).map(|(pointer, &(a, b, _))| (&**pointer, price * vols[a] * vols[b]));
    assert_all(&found, &Vec::from_iter(expected), 0.02);
}

/// However two levels of one price are written, the kernel of one must not see the other's jump.
#[test]
fn a_narrow_range_has_those_of_two_digitals() {
    let server = Server::cpu();
    let digital = |spot: f64, level: f64| -slope(|strike| call(spot, strike, RATE, 0.2, 365.0), level);
    let range = |spot: f64, low: f64, high: f64| 100.0 * (digital(spot, low) - digital(spot, high));
    let expected = [
        ("/market/underlyings/A/spot", slope(|spot| range(spot, 120.0, 124.0), 100.0)),
        ("/tenv/Low", slope(|low| range(100.0, low, 124.0), 120.0)),
        ("/tenv/High", slope(|high| range(100.0, 120.0, high), 124.0)),
    ];
    for amount in [
        "cond(obs(A, 0) > Low and obs(A, 0) < High, 100, 0)",
        "cond(not (obs(A, 0) / Low <= 1 or High - obs(A, 0) <= 0), 100, 0)",
        "cond(obs(A, 0) > Low, cond(obs(A, 0) < High, 100, 0), 0)",
        "cond(log(obs(A, 0) / Low) > 0, 10, 0) * cond(-2 * obs(A, 0) > -2 * High, 10, 0)",
        "cond(obs(A, 0) > Low, 100, 0) - cond(obs(A, 0) > High, 100, 0)",
    ] {
        let request = with(&request(&pays(365, amount)), json!({"tenv": {"Low": 120, "High": 124}, "paths": 1 << 20}));
        let mut found = sensitivities(&server, &request);
        found.retain(|pointer, _| expected.iter().any(|(own, _)| own == pointer));
        assert_all(&found, &expected, 0.02);
    }
}

#[test]
fn a_number_at_which_the_price_jumps_has_a_warning_and_no_figure() {
    let server = Server::cpu();
    let days_above = "acc(n -> n + cond(obs(A, 0) > 100, 1, 0), 10, 0)";
    for (amount, given) in
        [(format!("cond({days_above} >= N, K, 0)"), 5), ("cond(N == 0, K, 1) * obs(A, 0)".to_owned(), 0)]
    {
        let reply = server.price(&asking(&with(&request(&pays(30, &amount)), json!({"tenv": {"N": given, "K": 3}}))));
        let found = figures(&reply);
        assert!(
            !found.contains_key("/tenv/N") && reply["warnings"].to_string().contains("`/tenv/N` has no"),
            "{reply}"
        );
        assert!((found["/tenv/K"].value * 3.0 / number(&reply["price"]) - 1.0).abs() < 1e-6, "{reply}");
    }
}
