//! American options under Heston, under a local vol, and with cash dividends.

use serde_json::json;

use super::{Bias, american_put, assert_near_best};
use crate::checks::*;
use crate::grid::{PLAIN, SKEWED, Share};
use crate::server::Server;

/// The puts of Ikonen and Toivanen, as QuantLib's tests quote them. They may be exercised at any moment.
#[test]
fn puts_under_heston_are_just_below_the_published_ones() {
    let server = Server::cpu();
    // On a clock that runs so many times as fast, their quarter of a year is 91 days.
    let faster = 0.25 * 365.0 / 91.0;
    let heston = json!({
        "v0": 0.0625 * faster, "kappa": 5.0 * faster, "theta": 0.16 * faster, "sigma": 0.9 * faster, "rho": 0.1,
    });
    for (spot, published) in [(8, 2.0), (9, 1.107_63), (10, 0.520_038), (11, 0.213_681), (12, 0.082_046)] {
        let market = json!({"rate": 0.1 * faster, "underlyings": {"A": {"spot": spot, "vol": null, "heston": heston}}});
        let reply = server.price(&american_put(91, 10.0, json!({"market": market, "paths": 1 << 18})));
        assert_near_best(&reply, published, Bias::Low(0.004));
    }
}

#[test]
fn a_put_under_a_local_vol_is_just_below_the_grids() {
    let server = Server::cpu();
    for strike in [92.0, 108.0] {
        let mut request = american_put(91, strike, json!({"paths": 1 << 18}));
        request["market"] = SKEWED.market();
        let reply = server.price(&request);
        assert_eq!(reply["models"]["A"], "local_vol");
        assert_near_best(&reply, SKEWED.american_put(91, strike).at_spot(), Bias::Low(0.004));
    }
}

#[test]
fn a_put_waits_for_a_cash_dividend_and_a_call_is_exercised_most_on_its_eve() {
    let server = Server::cpu();
    let share = Share { dividends: &[(30, 1.0), (70, 3.0)], ..PLAIN };
    let on_share = |strike, is_call| {
        let more = json!({"tenv": {"Call": is_call}, "market": share.market(), "paths": 1 << 18});
        server.price(&american_put(91, strike, more))
    };
    assert_near_best(&on_share(105.0, false), share.american_put(91, 105.0).at_spot(), Bias::Low(0.003));

    let call = on_share(95.0, true);
    assert_near_best(&call, share.option(&Vec::from_iter(0..=91), |price| price - 95.0).at_spot(), Bias::Low(0.003));
    let chances = super::by_day(&call, "Exercise", "probability");
    let mut early = Vec::from_iter(0..91);
    early.sort_by(|a, b| chances[*b].total_cmp(&chances[*a]));
    assert!(early[..2].contains(&29) && early[..2].contains(&69), "{chances:?}");
    assert!(number(&call["price"]) > 1.1 * share.option(&[91], |price| price - 95.0).at_spot());
}
