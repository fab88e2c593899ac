use serde_json::json;

use super::*;

/// Alan Lewis's reference prices, for a spot of 100, a rate of 1% and a yield of 2%, over one year.
#[test]
fn calls_and_puts_have_lewis_prices_in_both_precisions() {
    let server = Server::cpu();
    let heston = json!({"v0": 0.04, "kappa": 4, "theta": 0.25, "sigma": 1, "rho": -0.5});
    let market = with(&market_of(json!({"dividend_yield": 0.02, "heston": heston})), json!({"rate": 0.01}));
    for (strike, sign, wanted) in [(80, -1, 7.958878113), (100, 1, 16.070154917), (120, 1, 9.024913483)] {
        for precision in ["f64", "f32"] {
            let tenv = json!({"T": 365, "K": strike, "W": sign});
            let reply =
                server.price(&json!({"source": OPTION, "tenv": tenv, "market": market, "precision": precision}));
            assert_estimates(&reply, wanted);
        }
    }
}

/// Case I of Andersen (2008), whose variance is mostly near 0. A tenth of a vol point is 0.12 there.
#[test]
fn a_ten_year_call_far_from_fellers_condition_has_andersens_price() {
    let heston = json!({"v0": 0.04, "kappa": 0.5, "theta": 0.04, "sigma": 1, "rho": -0.9});
    let market = with(&market_of(json!({"heston": heston})), json!({"rate": 0}));
    let request = json!({"source": OPTION, "tenv": {"T": 3650, "K": 100, "W": 1}, "market": market, "paths": 262_144});
    assert_estimates(&Server::cpu().price(&request), 13.08467);
}

#[test]
fn with_no_sigma_the_variance_follows_its_mean() {
    let server = Server::cpu();
    let option = Vanilla::new(365.0, 110.0);
    for (kappa, variance) in [(0.0, 0.04), (2.0, 0.09 - 0.05 * (1.0 - f64::exp(-2.0)) / 2.0)] {
        let heston = json!({"v0": 0.04, "kappa": kappa, "theta": 0.09, "sigma": 0, "rho": -1});
        let reply = server.price(&option.request(&market_of(json!({"heston": heston}))));
        option.assert_implies(&reply, f64::sqrt(variance), 0.05);
    }
    let still = json!({"v0": 0, "kappa": 0, "theta": 0.09, "sigma": 1, "rho": 0});
    assert_exact(
        &server.price(&json!({"source": pays(365, "obs(U, 0)"), "market": market_of(json!({"heston": still}))})),
        100.0,
    );
}

#[test]
fn the_forward_is_kept_on_steps_of_any_length() {
    let server = Server::cpu();
    for (kappa, rho) in [(0.0, -0.9), (3.0, 0.5), (40.0, -0.5)] {
        let heston = json!({"v0": 0.04, "kappa": kappa, "theta": 0.04, "sigma": 1.2, "rho": rho});
        for step_days in [None, Some(365)] {
            let market = market_of(json!({"heston": heston}));
            let request = json!({"source": pays(365, "obs(U, 0)"), "market": market, "step_days": step_days});
            assert_estimates(&server.price(&request), 100.0);
        }
    }
}

/// The fit prices by the characteristic function, which shares nothing with the simulation.
#[test]
fn the_simulation_gives_the_vols_of_the_fit() {
    let server = Server::cpu();
    let market = market_of(json!({"surface": skew(), "model": "heston"}));
    server.put("/markets/m", &market).json(201);
    let fit = server.get("/markets/m/surfaces/U").json(200);
    assert!(number(&fit["heston"]["rho"]) < -0.4 && fit.get("local_vol").is_none(), "{fit}");
    let option = |quote: &Value| Vanilla::new(number(&quote["days"]), number(&quote["strike"]));
    let quotes = fit["quotes"].as_array().unwrap().iter();
    let quotes = Vec::from_iter(quotes.filter(|quote| is_within(2.0, option(quote).days, option(quote).strike)));
    let requests = Vec::from_iter(quotes.iter().map(|quote| option(quote).request(&market)));
    for (quote, reply) in quotes.iter().zip(prices(&server, &requests, 262_144)) {
        option(quote).assert_implies(&reply, number(&quote["fitted_vol"]), 0.05);
    }
}
