use super::*;

const HO_LEE: Gaussian = Gaussian { mean_reversion: 0.0, vols: &[(365.0, 0.01)] };
const SNAPPY: Gaussian = Gaussian { mean_reversion: 3.0, vols: &[(365.0, 0.05)] };

#[test]
fn a_caplet_has_its_formula_in_one_step_or_many_and_in_both_precisions() {
    let server = Server::cpu();
    // The second reads the index every day, and so steps daily.
    let daily = CAPLET.replace("obs(L, 0)", "acc(x -> 0.000000001 * x + obs(L, 0), T, 0)");
    for model in [HO_LEE, UNEVEN, SNAPPY] {
        let wanted = 1e4 * model.caplet(bond, 2000.0, 2365.0, 1.0, 0.043);
        let request = json!({"source": CAPLET, "tenv": {"T": 2000, "K": 0.043}, "market": moving(model, json!({}))});
        let reply = server.price(&request);
        assert_estimates(&reply, wanted);
        assert_eq!(reply["warnings"], json!([]));
        let single = server.price(&with(&request, json!({"precision": "f32"})));
        assert_relative(&single, number(&reply["price"]), 1e-5);
        assert_eq!(single["warnings"], json!([]));
        assert_estimates(&server.price(&with(&request, json!({"source": daily, "paths": 32_768}))), wanted);
    }
}

/// The state and its integral are drawn together, or a rate that is paid as it fixes would miss its convexity.
#[test]
fn a_swap_rate_that_is_paid_at_once_has_its_convexity() {
    let ends = [1.0, 2.0, 3.0, 4.0, 5.0].map(|years| 7300.0 + 365.0 * years);
    let par = |bonds: &[f64]| (1.0 - bonds[4]) / bonds.iter().sum::<f64>();
    let forward = bond(7300.0) * par(&ends.map(|end| bond(end) / bond(7300.0)));
    for model in [HO_LEE, UNEVEN] {
        let reply = price(&Server::cpu(), &pays(7300, "obs(S, 0)"), &moving(model, json!({})));
        let wanted = model.european(bond, 7300.0, &ends, par);
        assert_estimates(&reply, wanted);
        assert!(wanted - forward > 20.0 * number(&reply["std_error"]));
    }
}

#[test]
fn an_overnight_rate_compounds_to_par_even_in_f32() {
    let source = pays(730, "acc(grown -> grown * (1 + obs(ON, -1) / 360), 730, 1)");
    let request = json!({"source": source, "market": moving(UNEVEN, json!({})), "paths": 4096});
    for (precision, tolerance) in [("f64", 1e-6), ("f32", 5e-6)] {
        let reply = Server::cpu().price(&with(&request, json!({"precision": precision})));
        assert_relative(&reply, 1.0, tolerance);
        assert_eq!(reply["warnings"], json!([]));
    }
}

#[test]
fn what_does_not_depend_on_the_rate_is_discounted_on_the_curve() {
    let server = Server::cpu();
    let more = json!({"currencies": {"EUR": {"spot": 1.1, "rate": 0.02, "vol": 0.1}},
        "correlations": [["EUR", "USD", -0.5]], "events": {"E": {"hazard_rate": 0.03}}});
    let market = moving(UNEVEN, more);
    assert_exact(&price(&server, &pays(7300, "100"), &market), 100.0 * bond(7300.0));
    assert_exact(&price(&server, "translate(3650, transfer(you, me, EUR))", &market), 1.1 * f64::exp(-0.2));
    let survives = pays(3650, "cond(obs(E, 0), 0, 1)");
    assert_estimates(&price(&server, &survives, &market), bond(3650.0) * f64::exp(-0.3));
    // An event is independent of a rate that is simulated, too.
    let floats = "translate(3285, scale(obs(L, 0), translate(365, if(obs(E, 0), zero, transfer(you, me)))))";
    assert_estimates(&price(&server, floats, &market), (bond(3285.0) - bond(3650.0)) * f64::exp(-0.3));

    let without_vol = with(&market, json!({"hull_white": {"vol": 0}}));
    assert_exact(
        &price(&server, &pays(365, "obs(L, 0)"), &without_vol),
        bond(365.0) * (bond(365.0) / bond(730.0) - 1.0),
    );
}

#[test]
fn swaptions_come_back_under_positive_and_negative_rates() {
    let server = Server::cpu();
    let quotes = [(365, 5, 0.011), (1095, 3, 0.0095), (1825, 10, 0.008)];
    let source = "translate(T, scale(max(obs(S, 0) - K, 0), over Years do both(transfer(you, me), next()) then zero))";
    for (rate, mean_reversion) in [(0.04, 0.03), (-0.006, 0.0)] {
        let swaptions = quotes.map(|(expiry, years, vol)| json!([expiry, format!("{years}Y"), vol]));
        let hull_white = json!({"mean_reversion": mean_reversion, "swaptions": swaptions});
        for (expiry, years, vol) in quotes {
            let market = with(
                &still(),
                json!({"rate": rate, "hull_white": hull_white, "indices": {"S": {"tenor": 365 * years}}}),
            );
            let days = Vec::from_iter((1..=years).map(|year| 365 * year));
            let annuity: f64 = days.iter().map(|day| (-rate * f64::from(expiry + day) / 365.0).exp()).sum();
            let tenv = json!({"T": expiry, "K": f64::exp_m1(rate), "Years": days});
            let reply = server.price(&json!({"source": source, "tenv": tenv, "market": market}));
            assert_estimates(&reply, annuity * vol * (f64::from(expiry) / 365.0 / std::f64::consts::TAU).sqrt());
        }
    }
}

#[test]
fn an_index_with_its_own_curve_keeps_its_spread_on_every_path() {
    let market = moving(UNEVEN, json!({"indices": {"L": {"curve": 0.05}}}));
    let reply = Server::cpu().price(&json!({"source": CAPLET, "tenv": {"T": 1000, "K": 0.05}, "market": market}));
    // It is so many caplets on the market's own rate, at a lower strike.
    let spread = f64::exp(0.05) * bond(1365.0) / bond(1000.0);
    assert_estimates(&reply, 1e4 * spread * UNEVEN.caplet(bond, 1000.0, 1365.0, 1.0, 1.05 / spread - 1.0));
}

#[test]
fn cash_flows_are_discounted_path_by_path() {
    let request = json!({"source": CAPLET, "tenv": {"T": 3285, "K": -1}, "cashflows": true});
    let reply = Server::cpu().price(&with(&request, json!({"market": moving(HO_LEE, json!({}))})));
    let flow = &reply["cashflows"][0];
    assert_relative(&reply, number(&flow["present_value"]), 1e-12);
    assert_estimates(&reply, 1e4 * bond(3285.0));
    // The mean amount is larger, since large amounts come with small discount factors.
    let drift = integral(3285.0, |day| {
        (HO_LEE.bond_vol(day, 3650.0) - HO_LEE.bond_vol(day, 3285.0)) * HO_LEE.bond_vol(day, 3650.0)
    });
    assert!(
        (number(&flow["amount"]) / (1e4 * bond(3285.0) / bond(3650.0) * drift.exp()) - 1.0).abs() < 1e-5,
        "{reply}"
    );
}
