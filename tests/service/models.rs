//! The market model, against closed forms.

use serde_json::json;

use crate::checks::*;
use crate::formulas::{accrued, black, call, chance_above, comovement, variance};
use crate::server::Server;

#[test]
fn a_call_follows_its_curves_before_between_on_and_after_the_pillars() {
    let server = Server::cpu();
    let rates = [(30.0, -0.01), (365.0, 0.08)];
    let yields = [(70.0, 0.05), (730.0, 0.01)];
    let vols = [(91.25, 0.35), (365.0, 0.22)];
    let underlying = json!({"spot": 100, "vol": [["3M", 0.35], ["1Y", "22%"]], "dividend_yield": yields});
    let market = json!({"currency": "USD", "rate": rates, "underlyings": {"A": underlying}});
    // Tenors count from `now`.
    for (now, days) in [(0, 10), (0, 200), (0, 365), (0, 1000), (150, 200), (-20, 200)] {
        let tenv = json!({"U": "A", "T": now + days, "K": 98});
        let reply = server.price(&json!({"instrument": "european-call", "tenv": tenv, "now": now, "market": market}));
        let day = f64::from(days);
        let share = 100.0 * (-accrued(&yields, day)).exp();
        let strike = 98.0 * (-accrued(&rates, day)).exp();
        assert_estimates(&reply, black(share, strike, variance(&vols, day)));
    }
}

#[test]
fn an_exchange_option_is_worth_margrabes_price_at_any_correlation() {
    let server = Server::cpu();
    for rho in [-1.0, -0.5, 0.0, 0.7, 1.0] {
        let exchange = request(&pays(365, "max(obs(A, 0) - 2 * obs(B, 0), 0)"));
        let reply = server.price(&with(&exchange, json!({"market": {"correlations": [["B", "A", rho]]}})));
        assert_estimates(&reply, black(100.0, 100.0, 0.2 * 0.2 + 0.3 * 0.3 - 2.0 * rho * 0.2 * 0.3));
    }
}

#[test]
fn vol_pillars_inside_a_step_lower_its_correlation() {
    let server = Server::cpu();
    let first = [(60.0, 0.5), (365.0, 0.22)];
    let second = [(200.0, 0.1), (300.0, 0.35)];
    let underlyings = json!({"A": {"vol": first}, "B": {"vol": second}});
    for (days, rho) in [(365, 0.9), (250, -0.8), (500, 1.0)] {
        let market = json!({"underlyings": underlyings, "correlations": [["A", "B", rho]]});
        let exchange = request(&pays(days, "max(obs(A, 0) - 2 * obs(B, 0), 0)"));
        let apart = variance(&first, days.into()) + variance(&second, days.into());
        let expected = black(100.0, 100.0, apart - 2.0 * rho * comovement(&first, &second, days));
        assert_estimates(&server.price(&with(&exchange, json!({"market": market}))), expected);
    }
}

#[test]
fn a_geometric_asian_call_has_its_closed_form() {
    let server = Server::cpu();
    for (expiry, count) in [(90, 90), (365, 31), (2, 2)] {
        let mean = format!("exp(acc(s -> s + log(obs(A, 0)), {count}, 0) / {count})");
        let years: Vec<f64> = (expiry - count + 1..=expiry).map(|day| f64::from(day) / 365.0).collect();
        let overlaps: f64 = years.iter().flat_map(|s| years.iter().map(|t| s.min(*t))).sum();
        let variance = 0.04 * overlaps / f64::from(count * count);
        let drift = (RATE - 0.02) * years.iter().sum::<f64>() / f64::from(count);
        let expected = discount(expiry.into()) * black(100.0 * (drift + variance / 2.0).exp(), 100.0, variance);
        assert_estimates(&server.price(&request(&pays(expiry, &format!("max({mean} - 100, 0)")))), expected);
    }
}

#[test]
fn digitals_pay_cash_or_the_asset() {
    let server = Server::cpu();
    let digital = |asset| request(&format!("translate(365, if(obs(A, 0) > 105, transfer(you, me, {asset}), zero))"));
    let cash = discount(365.0) * chance_above(100.0 / discount(365.0), 105.0, 0.04);
    assert_estimates(&server.price(&digital("USD")), cash);
    assert_estimates(&server.price(&digital("A")), call(100.0, 105.0, RATE, 0.2, 365.0) + 105.0 * cash);
}

#[test]
fn a_forward_start_call_is_struck_on_the_day_of_its_let() {
    let source = format!("translate(100, let k = obs(A, 0) in {})", pays(200, "max(obs(A, 0) - k, 0)"));
    assert_estimates(&Server::cpu().price(&request(&source)), call(100.0, 100.0, RATE, 0.2, 200.0));
}

#[test]
fn a_forward_is_worth_its_carry_in_cash_by_delivery_and_at_no_vol() {
    let server = Server::cpu();
    let price = |source: &str, vol: f64| {
        let market = json!({"underlyings": {"A": {"vol": vol, "dividend_yield": 0.03}}});
        server.price(&with(&request(source), json!({"market": market})))
    };
    let expected = 100.0 * (-0.06_f64).exp() - 70.0 * discount(730.0);
    assert_estimates(&price(&pays(730, "obs(A, 0) - 70"), 0.2), expected);
    assert_exact(&price(&pays(730, "obs(A, 0) - 70"), 0.0), expected);
    assert_exact(&price("translate(730, both(transfer(you, me, A), scale(70, transfer(me, you))))", 0.2), expected);
}

#[test]
fn foreign_flows_are_discounted_at_their_own_rates_and_cut_at_now() {
    let server = Server::cpu();
    let currencies = json!({"EUR": {"spot": 1.1, "rate": 0.02}, "DKK": {"spot": 0.15, "rate": -0.005}});
    let market = with(&market(), json!({"currencies": currencies}));
    for now in [0, 22, 23, 83, 84] {
        let years = [22, 52, 83].into_iter().filter(|day| *day >= now).map(|day| f64::from(day - now) / 365.0);
        let expected = years.map(|t| 1000.0 * (8.0 * 0.15 * (0.005 * t).exp() - 1.1 * (-0.02 * t).exp())).sum();
        let tenv = json!({"Notional": 1000, "Rate": 8});
        let swap = json!({"instrument": "paper-fx-swap", "tenv": tenv, "now": now, "market": market});
        assert_exact(&server.price(&swap), expected);
    }
}

#[test]
fn a_currency_option_is_worth_garman_and_kohlhagens_price() {
    let option =
        "translate(365, if(obs(EUR, 0) > 1.1, both(transfer(you, me, EUR), scale(1.1, transfer(me, you))), zero))";
    let market = json!({"currencies": {"EUR": {"spot": 1.08, "rate": 0.02, "vol": 0.1}}});
    let reply = Server::cpu().price(&with(&request(option), json!({"market": market})));
    assert_estimates(&reply, black(1.08 * (-0.02_f64).exp(), 1.1 * discount(365.0), 0.01));
}

#[test]
fn a_delivered_underlying_moves_with_the_observed_one() {
    let server = Server::cpu();
    for (rho, delay) in [(0.8, 0), (-0.8, 0), (0.8, 200), (0.0, 0)] {
        let source = format!("translate(365, if(obs(A, 0) > 100, translate({delay}, transfer(you, me, B)), zero))");
        let reply = server.price(&with(&request(&source), json!({"market": {"correlations": [["A", "B", rho]]}})));
        // Measured in units of B, the drift of A gains their covariance.
        assert_estimates(&reply, 50.0 * chance_above(100.0 * (RATE + rho * 0.2 * 0.3).exp(), 100.0, 0.04));
    }
}

#[test]
fn two_labels_that_map_to_one_underlying_are_one_path() {
    let spread = request(&pays(365, "1 + abs(obs(U, 0) - obs(V, 0))"));
    assert_exact(&Server::cpu().price(&with(&spread, json!({"tenv": {"U": "A", "V": "A"}}))), discount(365.0));
}
