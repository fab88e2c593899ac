//! What the templates with payment dates, periods, lists or continuous barriers pay along a path, written from their
//! descriptions.

use serde_json::json;

use super::payoffs::{Case, DATES, TRIGGERS, at_expiry, case};
use super::simulation::{LABELS, Path, SPOTS};
use crate::checks::with;

const PAY_DATES: [usize; 4] = [9, 16, 23, 30];

/// The days that are no multiple of 5, up to `last`.
fn fixings(last: usize) -> Vec<usize> {
    (1..=last).filter(|day| day % 5 != 0).collect()
}

/// Those of the week that ends on `date`.
fn week(date: usize) -> Vec<usize> {
    fixings(date).into_iter().filter(|day| day + 7 > date).collect()
}

pub fn cases() -> Vec<Case> {
    let barriers = [true, false].into_iter().flat_map(|up| continuous(up).into_iter().chain(parisians(up)));
    barriers.chain(autocallables()).chain(baskets()).chain(periodic()).chain(variances()).collect()
}

/// Puts with a barrier above, and calls with one below.
fn continuous(up: bool) -> Vec<Case> {
    let (lower, upper) = if up { (0.0, 112.0) } else { (90.0, f64::INFINITY) };
    let touch = |path: &Path, lower: f64, upper: f64| {
        (0..=30).find(|day| path.range(*day)[0] <= lower || path.range(*day)[1] >= upper)
    };
    let sign = if up { -1.0 } else { 1.0 };
    let vanilla = move |path: &Path| (sign * (path.at(30) - 102.0)).max(0.0);
    let knocked = move |path: &Path, day: Option<usize>| vec![day.map_or((30, vanilla(path)), |day| (day, 3.0))];
    let best = move |path: &Path, gain: &dyn Fn(f64) -> f64| {
        (0..=30).flat_map(|day| path.range(day)).map(|price| sign * gain(price)).fold(0.0, f64::max)
    };
    let level = &json!({"U": "AAPL", "T": 30, "Barrier": if up { upper } else { lower }, "Up": up});
    let option = &json!({"U": "AAPL", "T": 30, "K": 102, "Call": !up});
    let range = &json!({"U": "AAPL", "Lower": 84, "Upper": 120});
    let both = &with(level, option.clone());
    vec![
        case("continuous-knock-out", both, json!({"Rebate": 3}), move |path| knocked(path, touch(path, lower, upper))),
        at_expiry("continuous-knock-in", both, json!({"Rebate": 3}), move |path| {
            touch(path, lower, upper).map_or(3.0, |_| vanilla(path))
        }),
        case("continuous-double-knock-out", option, json!({"Lower": 84, "Upper": 120, "Rebate": 3}), move |path| {
            knocked(path, touch(path, 84.0, 120.0))
        }),
        case("continuous-one-touch", level, json!({"Amount": 9}), move |path| {
            Vec::from_iter(touch(path, lower, upper).map(|day| (day, 9.0)))
        }),
        at_expiry("continuous-no-touch", level, json!({"Amount": 9}), move |path| {
            touch(path, lower, upper).map_or(9.0, |_| 0.0)
        }),
        at_expiry("continuous-double-no-touch", range, json!({"Amount": 9}), move |path| {
            touch(path, 84.0, 120.0).map_or(9.0, |_| 0.0)
        }),
        at_expiry("continuous-lookback", &json!({"U": "AAPL"}), json!({"Call": !up}), move |path| {
            best(path, &|price| path.at(30) - price)
        }),
        at_expiry("continuous-fixed-lookback", option, json!({}), move |path| best(path, &|price| price - 102.0)),
    ]
}

fn parisians(up: bool) -> Vec<Case> {
    let (sign, barrier) = if up { (1.0, 106.0) } else { (-1.0, 94.0) };
    let third_in_a_row = move |path: &Path| {
        let is_beyond = |day: &usize| sign * (path.at(*day) - barrier) >= 0.0;
        fixings(28).windows(3).find(|days| days.iter().all(is_beyond)).map(|days| days[2])
    };
    let vanilla = move |path: &Path| (sign * (102.0 - path.at(30))).max(0.0);
    let terms = &json!({
        "U": "AAPL", "T": 30, "K": 102, "Call": !up, "Barrier": barrier, "Up": up, "Fixings": fixings(28), "Window": 3,
        "Rebate": 3,
    });
    vec![
        case("parisian-knock-out", terms, json!({}), move |path| {
            vec![third_in_a_row(path).map_or((30, vanilla(path)), |day| (day, 3.0))]
        }),
        at_expiry("parisian-knock-in", terms, json!({}), move |path| {
            third_in_a_row(path).map_or(3.0, |_| vanilla(path))
        }),
    ]
}

fn autocallables() -> Vec<Case> {
    let dates = &json!({"Dates": DATES, "PayDates": PAY_DATES, "Triggers": TRIGGERS, "Notional": 1000});
    let note = &with(dates, json!({"Basket": LABELS, "Initial": SPOTS, "Coupon": 0.03}));
    let redeemed = |i: usize| (PAY_DATES[i], 1030.0 + 30.0 * i as f64);
    let snowball = json!({"U": "AAPL", "Initial": 100, "Rate": 0.73, "BonusRate": 0.365, "KnockIn": 0.86});
    let lizard = json!({"Fixings": fixings(28), "Lizard": 0.9, "LizardCoupons": [0, 0.11, 0.13, 0], "KnockIn": 0.8});
    vec![
        case("daily-knock-in-autocallable", note, json!({"K": 0.95, "KnockIn": 0.82}), move |path| {
            let is_at_risk = (1..=28).any(|day| path.worst(day) <= 0.82) && path.worst(28) < 0.95;
            let principal = (30, if is_at_risk { 1000.0 * path.worst(28) / 0.95 } else { 1000.0 });
            vec![(0..4).find(|i| path.worst(DATES[*i]) >= TRIGGERS[*i]).map_or(principal, redeemed)]
        }),
        case("snowball", dates, snowball, |path| {
            let called = (0..4).find(|i| path.at(DATES[*i]) / 100.0 >= TRIGGERS[*i]);
            let is_touched = (1..=28).any(|day| path.at(day) <= 86.0);
            let last = (30, if is_touched { 10.0 * path.at(28).min(100.0) } else { 1028.0 });
            vec![called.map_or(last, |i| (PAY_DATES[i], 1000.0 + 2.0 * DATES[i] as f64))]
        }),
        case("step-down-lizard", note, lizard, move |path| {
            let lowest = |date| fixings(date).into_iter().map(|day| path.worst(day)).fold(f64::INFINITY, f64::min);
            let ended = (0..4).find_map(|i| match i {
                _ if path.worst(DATES[i]) >= TRIGGERS[i] => Some(redeemed(i)),
                1 if lowest(14) > 0.9 => Some((16, 1110.0)),
                2 if lowest(21) > 0.9 => Some((23, 1130.0)),
                _ => None,
            });
            vec![ended.unwrap_or((30, if lowest(28) > 0.8 { 1120.0 } else { 1000.0 * path.worst(28) }))]
        }),
        case("memory-autocallable", note, json!({"KnockIn": 0.86}), move |path| {
            let locked = [0, 1, 2].map(|share| (0..4).find(|i| path.performances(DATES[*i])[share] >= TRIGGERS[*i]));
            let last_locked = locked.into_iter().try_fold(0, |latest, own| Some(own?.max(latest)));
            let principal = (30, if path.worst(28) < 0.86 { 1000.0 * path.worst(28) } else { 1000.0 });
            vec![last_locked.map_or(principal, redeemed)]
        }),
    ]
}

fn baskets() -> Vec<Case> {
    let basket = &json!({"Basket": LABELS, "Initial": SPOTS, "K": 0.98, "Notional": 500});
    let rainbow = |call: bool| {
        at_expiry("ranked-rainbow", basket, json!({"Weights": [0.5, 0.3, 0.2], "Call": call}), move |path| {
            let mut rising = path.performances(30);
            rising.sort_by(f64::total_cmp);
            let above = 0.2 * rising[0] + 0.3 * rising[1] + 0.5 * rising[2] - 0.98;
            500.0 * (if call { above } else { -above }).max(0.0)
        })
    };
    let coupons = json!({"Dates": DATES, "PayDates": PAY_DATES, "Coupon": 0.03});
    vec![
        rainbow(true),
        rainbow(false),
        at_expiry("himalaya", basket, json!({"Dates": [7, 14, 21]}), |path| {
            let mut left = vec![0, 1, 2];
            let locked = [7, 14, 21].map(|day| {
                let levels = path.performances(day);
                let best = left.iter().position(|own| left.iter().all(|other| levels[*own] >= levels[*other]));
                levels[left.remove(best.unwrap())]
            });
            500.0 * (locked.iter().sum::<f64>() / 3.0 - 0.98).max(0.0)
        }),
        case("physical-reverse-convertible", basket, coupons, |path| {
            let worst = Vec::from_iter((0..3).filter(|i| path.performances(28)[*i] == path.worst(28)));
            let delivered = worst.iter().map(|i| 500.0 / (0.98 * SPOTS[*i]) * path.prices(30)[*i]);
            let principal = if path.worst(28) < 0.98 { delivered.sum::<f64>() / worst.len() as f64 } else { 500.0 };
            PAY_DATES.map(|day| (day, 15.0)).into_iter().chain([(30, principal)]).collect()
        }),
    ]
}

fn periodic() -> Vec<Case> {
    let weekly = &json!({"U": "AAPL", "Dates": DATES, "PayDates": PAY_DATES, "Fixings": fixings(28)});
    let range = json!({"Lower": 92, "Upper": 108, "Coupon": 0.4, "Notional": 10});
    vec![
        case("periodic-range-accrual", weekly, range, |path| {
            let coupons = DATES.map(week).map(|days| {
                4.0 * days.iter().filter(|day| (92.0..=108.0).contains(&path.at(**day))).count() as f64
                    / days.len() as f64
            });
            PAY_DATES.into_iter().zip(coupons).chain([(30, 10.0)]).collect()
        }),
        case("daily-accumulator", weekly, json!({"K": 96, "Barrier": 110, "Quantity": 5, "Gearing": 3}), |path| {
            let bought = fixings(28).into_iter().take_while(|day| path.at(*day) < 110.0);
            let gain = |day: usize| {
                let delivery = PAY_DATES[(day - 1) / 7];
                (delivery, if path.at(day) < 96.0 { 15.0 } else { 5.0 } * (path.at(delivery) - 96.0))
            };
            bought.map(gain).collect()
        }),
    ]
}

fn variances() -> Vec<Case> {
    const INITIAL: [f64; 3] = [98.0, 51.0, 204.0];
    // A share's price before each return, and what the return adds to its variance in points squared.
    let returns = |path: &Path, share: usize| {
        DATES.map(|day| {
            let before = if day == 7 { INITIAL[share] } else { path.prices(day - 7)[share] };
            (before, 52.0 / 4.0 * (100.0 * (path.prices(day)[share] / before).ln()).powi(2))
        })
    };
    let swap = &json!({"Dates": DATES, "Annualisation": 52, "VegaNotional": 8});
    let corridor = json!({"U": "AAPL", "Initial": 98, "K": 0.3, "Lower": 92, "Upper": 108});
    let dispersion = json!({
        "Basket": LABELS[..2], "Initial": INITIAL[..2], "Weights": [0.7, 0.4], "Strikes": [0.5, 0.4], "Index": "C",
        "IndexInitial": INITIAL[2], "IndexStrike": 0.45,
    });
    vec![
        at_expiry("corridor-variance-swap", swap, corridor, move |path| {
            let inside = returns(path, 0).into_iter().filter(|(before, _)| (92.0..=108.0).contains(before));
            8.0 * (inside.map(|(_, square)| square).sum::<f64>() - 900.0) / 60.0
        }),
        at_expiry("dispersion-swap", swap, dispersion, move |path| {
            let leg = |share, strike: f64| {
                (returns(path, share).iter().map(|(_, square)| square).sum::<f64>() - strike * strike) / (2.0 * strike)
            };
            8.0 * (0.7 * leg(0, 50.0) + 0.4 * leg(1, 40.0) - leg(2, 45.0))
        }),
    ]
}
