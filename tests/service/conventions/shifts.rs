//! Shifts that meet today's fixing, or pillars that the price does not read.

use serde_json::json;

use super::*;
use crate::formulas;
use crate::server::Server;

#[test]
fn a_spot_shifted_across_a_barrier_that_the_fixing_has_not_crossed_gets_a_warning() {
    let server = Server::cpu();
    let shifted = |source: &str, size: f64| {
        with(&request(source), json!({"market": {"fixings": {"A": [100]}}, "shift": {"spot": {"A": size}}}))
    };
    for barrier in [
        "ifWithin(obs(A, 0) <= 90, 30, zero, transfer(you, me))".to_owned(),
        pays(30, "cond(acc(low -> min(low, obs(A, 0)), 30, obs(A, 0)) <= 90, 0, 1)"),
    ] {
        assert_warns_once(&server.price(&shifted(&barrier, -0.105)), &["`A`", "`shift`", "fixing"]);
        assert_quiet(&server.price(&shifted(&barrier, -0.05)));
        let unfixed = with(&shifted(&barrier, -0.105), json!({"market": {"fixings": {"A": []}}}));
        assert_eq!(server.price(&unfixed)["price"], 0.0);
    }
    for struck_today in ["max(obs(A, 0) - obs(A, -30), 0)", "cond(obs(A, 0) >= obs(A, -30), 1, 0)"] {
        for size in [-0.05, 0.05] {
            assert_quiet(&server.price(&shifted(&pays(30, struck_today), size)));
        }
    }
}

#[test]
fn a_vol_shift_is_refused_only_over_pillars_that_the_price_reads() {
    let server = Server::cpu();
    let vols = json!([["1W", 0.05], ["1Y", 0.3], ["2Y", 0.3], ["3Y", 0.25]]);
    let shifted = |source: &str| {
        with(&request(source), json!({"market": {"underlyings": {"A": {"vol": vols}}}, "shift": {"vol": {"A": -0.1}}}))
    };
    let call = |days| shifted(&pays(days, "max(obs(A, 0) - 100, 0)"));
    for days in [365, 500] {
        assert_estimates(&server.price(&call(days)), formulas::call(100.0, 100.0, RATE, 0.2, f64::from(days)));
    }
    assert_exact(&server.price(&shifted("translate(7, transfer(you, me, A))")), 100.0);

    let spread = shifted(&pays(365, "max(obs(A, 0) - obs(B, 0), 0)"));
    let correlated = with(&spread, json!({"market": {"correlations": [["A", "B", 0.5]]}}));
    for (request, words) in
        [(call(30), ["negative", "1W"]), (call(800), ["2Y", "3Y"]), (correlated, ["negative", "1W"])]
    {
        assert_mentions(text(&server.post("/price", &request).problem(422, "invalid_request")["detail"]), &words);
    }
}
