//! Greeks, against those of a grid.

use serde_json::{Value, json};

use super::{QUARTERS, american_put, bermudan_put};
use crate::checks::*;
use crate::grid::{PLAIN, Share, Worth};
use crate::server::Server;

/// `worth` takes a share and the days that have passed. Besides three errors, delta and vega are within `share` of the
/// grid's. The others depend more on where the boundary is, and are within three times that.
#[track_caller]
fn assert_greeks(request: &Value, worth: impl Fn(Share, u32) -> Worth, share: f64) {
    let greeks = ["delta", "gamma", "vega", "rho", "theta"];
    let reply = Server::cpu().price(&with(request, json!({"greeks": greeks, "paths": 1 << 18})));
    let today = worth(PLAIN, 0);
    let slope = |moved: fn(f64) -> Share| (worth(moved(1e-3), 0).at_spot() - worth(moved(-1e-3), 0).at_spot()) / 2e-3;
    let mut misses = Vec::new();
    for (place, expected, allowed) in [
        ("delta/A", today.delta(), share),
        ("gamma/A", today.gamma(), 3.0 * share),
        ("vega/A", slope(|by| Share { vol: PLAIN.vol + by, ..PLAIN }), share),
        ("rho/USD", slope(|by| Share { rate: PLAIN.rate + by, ..PLAIN }), 3.0 * share),
        ("theta", worth(PLAIN, 1).at_spot() - today.at_spot(), 3.0 * share),
    ] {
        let [greek, error] =
            ["greeks", "greeks_std_error"].map(|it| number(reply[it].pointer(&format!("/{place}")).unwrap()));
        let report = format!("{place} is {greek} ± {error}, and on the grid {expected}");
        println!("{report}");
        let gap = (greek - expected).abs();
        // Theta is one day's change, which is small beside the noise of fitting a policy again.
        let noisiest = if place == "theta" { 0.15 } else { 0.05 };
        if gap > allowed * expected.abs() + 3.0 * error || error > noisiest * expected.abs() {
            misses.push(report);
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn a_bermudan_put_has_the_grids_greeks() {
    let worth = |share: Share, passed| share.option(&QUARTERS.map(|day| day - passed), |price| 105.0 - price);
    assert_greeks(&bermudan_put(json!({})), worth, 0.005);
}

#[test]
fn an_american_put_has_the_grids_greeks() {
    assert_greeks(&american_put(60, 103.0, json!({})), |share, passed| share.american_put(60 - passed, 103.0), 0.005);
}

#[test]
fn a_put_that_is_exercised_today_has_the_greeks_of_a_sale() {
    let greeks = ["delta", "gamma", "vega", "rho"];
    let reply = Server::cpu().price(&american_put(30, 140.0, json!({"greeks": greeks})));
    for (place, expected) in [("/delta/A", -1.0), ("/gamma/A", 0.0), ("/vega/A", 0.0), ("/rho/USD", 0.0)] {
        assert!((number(reply["greeks"].pointer(place).unwrap()) - expected).abs() < 1e-8, "{place}: {reply}");
    }
}

#[test]
fn asking_for_greeks_changes_no_price() {
    let server = Server::cpu();
    let plain = server.price(&bermudan_put(json!({})));
    let risky = server.price(&bermudan_put(json!({"greeks": ["gamma", "theta"]})));
    assert_eq!((&risky["price"], &risky["choices"]), (&plain["price"], &plain["choices"]));
}
