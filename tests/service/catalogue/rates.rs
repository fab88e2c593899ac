//! The templates of interest rates, against QuantLib 1.44 or a formula. `rates_by_quantlib.py` prints its values.

use serde_json::{Value, json};

use crate::checks::*;
use crate::formulas::{accrued, black, chance_above};
use crate::rates::{Gaussian, integral};
use crate::server::Server;

const CURVE: [(f64, f64); 4] = [(365.0, 0.03), (1095.0, 0.036), (3650.0, 0.04), (7300.0, 0.04)];
const MODEL: Gaussian = Gaussian { mean_reversion: 0.05, vols: &[(365.0, 0.01)] };
const NOTIONAL: f64 = 1e6;

/// A template, with what it should be worth.
pub struct Case {
    pub name: &'static str,
    tenv: Value,
    /// What it adds to the market.
    market: Value,
    value: f64,
}

fn bond(days: f64) -> f64 {
    (-accrued(&CURVE, days)).exp()
}

fn priced(server: &Server, case: &Case, moves: bool) -> Value {
    let market = json!({
        "currency": "USD", "as_of": "2027-01-04", "rate": CURVE.map(|(days, rate)| json!([days as u32, rate])),
        "hull_white": moves.then(|| MODEL.json()),
        "indices": {"Index": {"tenor": "6M", "day_count": "ACT/360"}},
    });
    let market = with(&market, case.market.clone());
    let tenv = with(&case.tenv, json!({"Notional": NOTIONAL}));
    server.price(&json!({"instrument": case.name, "tenv": tenv, "market": market, "paths": 262_144}))
}

fn until(year: u32, every: &str) -> Value {
    json!({"to": format!("{}-01-04", 2027 + year), "every": every})
}

/// Those whose value does not depend on the vol of the rate.
fn linear() -> Vec<Case> {
    let projected = json!({"calendar": "TARGET", "indices": {"Index": {"curve": [[365, 0.034], [7300, 0.043]]}}});
    let swap = json!({"Dates": until(7, "6M"), "Spread": 0.001, "FixedDates": until(7, "1Y"), "K": 0.035, "Payer": true,
        "FixedAccruals": {"of": "FixedDates", "day_count": "30/360"}});
    let note = json!({"Dates": until(7, "6M"), "Spread": 0.005});
    let overnight = json!({"Fixings": until(2, "1D"), "Dates": until(2, "3M"), "K": 0.04, "Payer": false});
    let daily = json!({"calendar": "TARGET", "indices": {"Index": {"tenor": "1D"}}});
    vec![
        Case { name: "swap", tenv: swap, market: projected.clone(), value: 53_650.676_148 },
        Case { name: "floating-rate-note", tenv: note, market: projected, value: 1_049_278.936_675 },
        Case { name: "overnight-swap", tenv: overnight, market: daily, value: 11_544.777_391 },
    ]
}

fn options() -> Vec<Case> {
    let periods = |strike: f64| json!({"Dates": until(5, "6M"), "K": strike});
    let mut cases = vec![
        Case { name: "cap", tenv: periods(0.04), market: json!({}), value: 21_789.004_532 },
        Case { name: "floor", tenv: periods(0.032), market: json!({}), value: 12_819.323_741 },
        cms_spread_option(),
    ];
    cases.extend(autocallable_swaps());
    cases
}

/// The spread of two swap rates with periods of 365 days, summed over the normal law of the short rate.
fn cms_spread_option() -> Case {
    let swap_rate = |years: u32| json!({"tenor": 365 * years, "swap_every": 365, "day_count": "ACT/365F"});
    let par = |bonds: &[f64]| (1.0 - bonds[bonds.len() - 1]) / bonds.iter().sum::<f64>();
    let ends = Vec::from_iter((1..=10).map(|year| 730.0 + 365.0 * f64::from(year)));
    Case {
        name: "cms-spread-option",
        tenv: json!({"T": 730, "K": 0.002, "Call": false}),
        market: json!({"indices": {"Long": swap_rate(10), "Short": swap_rate(2)}}),
        value: NOTIONAL * MODEL.european(bond, 730.0, &ends, |bonds| (0.002 - par(bonds) + par(&bonds[..2])).max(0.0)),
    }
}

/// On one share and two dates, of which one decides. Each payment is a chance, with a bond as the unit.
fn autocallable_swaps() -> [Case; 2] {
    const VOL: f64 = 0.25;
    const CORRELATION: f64 = 0.4;
    let covariance = |expiry: f64, maturity: f64| {
        integral(expiry, |day| {
            let own = MODEL.bond_vol(day, expiry);
            let other = MODEL.bond_vol(day, maturity);
            VOL * VOL + CORRELATION * VOL * (own + other) + own * other
        })
    };
    // The worth of one unit on `maturity`, if the performance on `expiry` is below the level.
    let if_below = |level: f64, expiry: f64, maturity: f64| {
        let variance = covariance(expiry, expiry);
        let forward = (variance - covariance(expiry, maturity)).exp() / bond(expiry);
        bond(maturity) * (1.0 - chance_above(forward, level, variance))
    };
    let first_period = 1.0 - 0.99 * bond(365.0);
    let stays = if_below(1.05, 365.0, 365.0);
    let may_end = 0.2 * (bond(365.0) - stays) - first_period - (stays - 0.99 * if_below(1.05, 365.0, 730.0));
    let loss = black(0.7 * bond(730.0), 1.0, covariance(730.0, 730.0)) + 0.3 * if_below(0.7, 730.0, 730.0);
    let may_lose = -loss - first_period - (bond(365.0) - 0.99 * bond(730.0));

    let case = |triggers: [f64; 2], knock_in: f64, value: f64| Case {
        name: "autocallable-swap",
        tenv: json!({"Basket": ["A"], "Initial": [100], "Dates": [365, 730], "Triggers": triggers, "Coupon": 0.2,
            "KnockIn": knock_in, "Accruals": 1, "Spread": 0.01}),
        market: json!({"indices": {"Index": {"tenor": 365, "day_count": "ACT/365F"}},
            "underlyings": {"A": {"spot": 100, "vol": VOL}}, "correlations": [["A", "USD", CORRELATION]]}),
        value: NOTIONAL * value,
    };
    [case([1.05, 1e9], 0.0, may_end), case([1e9, 1e9], 0.7, may_lose)]
}

/// QuantLib's are Jamshidian's formula for the first, and finite differences of 2,000 by 1,000 for the others.
fn choices() -> Vec<Case> {
    let swaption = |first_year: u32, last_year: u32, is_payer: bool| {
        let halves = 2 * first_year..=2 * last_year;
        let dates =
            Vec::from_iter(halves.clone().map(|half| format!("{}-0{}-04", 2027 + half / 2, 1 + 6 * (half % 2))));
        let yearly = Vec::from_iter(halves.map(|half| 1 - half % 2));
        json!({"Dates": dates, "FixedAccruals": yearly, "K": 0.04, "Payer": is_payer})
    };
    let mut bermudan = swaption(1, 10, true);
    bermudan["Exercisable"] = bermudan["FixedAccruals"].clone();
    let callable =
        json!({"Dates": until(10, "1Y"), "CallPrices": [0, 0, 1, 1, 1, 1, 1, 1, 1, 0], "Rate": 0.045, "Accruals": 1});
    vec![
        Case { name: "european-swaption", tenv: swaption(2, 7, false), market: json!({}), value: 16_650.265_708 },
        Case { name: "bermudan-swaption", tenv: bermudan, market: json!({}), value: 50_976.548_604 },
        Case { name: "callable-bond", tenv: callable, market: json!({}), value: 1_036_237.410_088 - 45_046.711_877 },
    ]
}

pub fn cases() -> impl Iterator<Item = Case> {
    [linear(), options(), choices()].into_iter().flatten()
}

#[test]
fn swaps_and_notes_have_quantlibs_values_on_the_curves_and_under_a_moving_rate() {
    let server = Server::cpu();
    for case in linear() {
        assert_relative(&priced(&server, &case, false), case.value, 1e-9);
        // Holidays part some payments from the ends of their indices by days. That has a convexity of σ² t for each
        // year between the two, which is up to 2 on the notional for one coupon.
        let reply = priced(&server, &case, true);
        let error = number(&reply["std_error"]);
        assert!(error < 5.0 && (number(&reply["price"]) - case.value).abs() < 2.0 + 4.0 * error, "{reply}");
    }
}

#[test]
fn options_on_rates_have_the_values_of_their_formulas() {
    let server = Server::cpu();
    for case in options() {
        assert_estimates(&priced(&server, &case, true), case.value);
    }
    assert_warns(&priced(&server, &cms_spread_option(), true), &["one factor", "Long", "Short"]);
}

/// A fitted policy is a little worse for whoever chooses than the best one, and never better.
#[test]
fn swaptions_and_callable_bonds_have_quantlibs_values() {
    let server = Server::cpu();
    for (case, option) in choices().into_iter().zip([16_650.0, 50_977.0, -45_047.0]) {
        let reply = priced(&server, &case, true);
        let shortfall = (case.value - number(&reply["price"])) / option;
        let noise = 4.0 * number(&reply["std_error"]) / f64::abs(option);
        assert!(
            noise < 0.01 && (-noise..0.002 + noise).contains(&shortfall),
            "{} is short by {shortfall}: {reply}",
            case.name
        );
    }
}

#[test]
fn a_seasoned_overnight_swap_compounds_its_fixings() {
    // Friday's rate holds for three days.
    let fixings = json!({"2027-01-07": 0.02, "2027-01-08": -0.01, "2027-01-11": 0.03});
    let market = json!({"currency": "USD", "rate": 0, "calendar": "TARGET", "fixings": {"Index": fixings},
        "indices": {"Index": {"tenor": "1D", "day_count": "ACT/360"}}});
    let tenv = json!({"Fixings": {"to": "2027-01-12", "every": "1D"}, "Dates": ["2027-01-12"],
        "K": 0.01, "Payer": true, "Notional": 1e6});
    let request =
        json!({"instrument": "overnight-swap", "tenv": tenv, "market": market, "start": "2027-01-07", "now": 5});
    let grown = (1.0 + 0.02 / 360.0) * (1.0 - 0.03 / 360.0) * (1.0 + 0.03 / 360.0);
    let owed = 1e6 * (grown - 1.0 - 0.05 / 360.0);
    let server = Server::cpu();
    assert_relative(&server.price(&request), owed, 1e-9);
    let advanced = server.post("/advance", &with(&request, json!({"now": 6}))).json(200);
    assert!((number(&advanced["cashflows"][0]["amount"]) - owed).abs() < 1e-6, "{advanced}");
}
