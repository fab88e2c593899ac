//! What the templates on shares pay along a path, written from their descriptions.

use serde_json::{Value, json};

use super::simulation::{ANNIVERSARIES, LABELS, Path, SPOTS};
use crate::checks::with;

/// Days and amounts. A share that is delivered counts at that day's price.
pub type Payments = Vec<(usize, f64)>;

pub struct Case {
    pub name: &'static str,
    pub tenv: Value,
    pub payments: Box<dyn Fn(&Path) -> Payments>,
}

pub const DATES: [usize; 4] = [7, 14, 21, 28];
pub const TRIGGERS: [f64; 4] = [1.04, 1.0, 0.98, 0.96];

pub fn case(name: &'static str, terms: &Value, more: Value, payments: impl Fn(&Path) -> Payments + 'static) -> Case {
    Case { name, tenv: with(terms, more), payments: Box::new(payments) }
}

pub fn at_expiry(name: &'static str, terms: &Value, more: Value, amount: impl Fn(&Path) -> f64 + 'static) -> Case {
    case(name, &with(terms, json!({"T": 30})), more, move |path| vec![(30, amount(path))])
}

pub fn cases() -> Vec<Case> {
    let options = [true, false].into_iter().flat_map(options);
    let barriers = [true, false].into_iter().flat_map(barriers);
    options
        .chain(barriers)
        .chain(notes())
        .chain(strips())
        .chain(benchmarks())
        .chain(super::structures::cases())
        .collect()
}

fn options(call: bool) -> Vec<Case> {
    let sign = if call { 1.0 } else { -1.0 };
    let option = move |level: f64, strike: f64| (sign * (level - strike)).max(0.0);
    let mean = |path: &Path| DATES.iter().map(|day| path.at(*day)).sum::<f64>() / 4.0;
    let one = &json!({"U": "AAPL", "Call": call});
    let many = &json!({"Basket": LABELS, "Initial": SPOTS, "Call": call, "K": 0.98, "Notional": 500});
    vec![
        at_expiry("digital", one, json!({"K": 100, "Amount": 7}), move |path| {
            if option(path.at(30), 100.0) > 0.0 { 7.0 } else { 0.0 }
        }),
        at_expiry("forward-start", one, json!({"StrikeDate": 12, "K": 1.05}), move |path| {
            option(path.at(30), 1.05 * path.at(12))
        }),
        at_expiry("asian-average-price", one, json!({"Dates": DATES, "K": 98}), move |path| option(mean(path), 98.0)),
        at_expiry("asian-average-strike", one, json!({"Dates": DATES}), move |path| option(path.at(30), mean(path))),
        at_expiry("lookback", one, json!({}), move |path| {
            (0..=30).map(|day| option(path.at(30), path.at(day))).fold(0.0, f64::max)
        }),
        at_expiry("basket", many, json!({"Weights": [0.5, 0.3, 0.2]}), move |path| {
            let [a, b, c] = path.performances(30);
            500.0 * option(0.5 * a + 0.3 * b + 0.2 * c, 0.98)
        }),
        at_expiry("best-of", many, json!({}), move |path| {
            500.0 * option(path.performances(30).into_iter().fold(0.0, f64::max), 0.98)
        }),
        at_expiry("worst-of", many, json!({}), move |path| 500.0 * option(path.worst(30), 0.98)),
        at_expiry("spread", &json!({"U1": "AAPL", "U2": "B"}), json!({"K": 48, "Call": call}), move |path| {
            option(path.at(30) - path.prices(30)[1], 48.0)
        }),
    ]
}

/// Puts with a barrier above, and calls with one below.
fn barriers(up: bool) -> Vec<Case> {
    let (sign, barrier) = if up { (1.0, 112.0) } else { (-1.0, 90.0) };
    let touch = move |path: &Path, from, to| (from..=to).find(|day| sign * (path.at(*day) - barrier) >= 0.0);
    let vanilla = move |path: &Path| (sign * (102.0 - path.at(30))).max(0.0);
    let knocked = move |path: &Path, day: Option<usize>| vec![day.map_or((30, vanilla(path)), |day| (day, 3.0))];
    let level = &json!({"U": "AAPL", "T": 30, "Barrier": barrier, "Up": up});
    let option = &json!({"U": "AAPL", "T": 30, "K": 102, "Call": !up, "Rebate": 3});
    let both = &with(level, option.clone());
    vec![
        case("knock-out", both, json!({}), move |path| knocked(path, touch(path, 0, 30))),
        case("window-knock-out", both, json!({"WindowStart": 8, "WindowEnd": 20}), move |path| {
            knocked(path, touch(path, 8, 20))
        }),
        case("double-knock-out", option, json!({"Lower": 84, "Upper": 120}), move |path| {
            knocked(path, (0..=30).find(|day| path.at(*day) <= 84.0 || path.at(*day) >= 120.0))
        }),
        at_expiry("knock-in", both, json!({}), move |path| touch(path, 0, 30).map_or(3.0, |_| vanilla(path))),
        case("one-touch", level, json!({"Amount": 9}), move |path| {
            Vec::from_iter(touch(path, 0, 30).map(|day| (day, 9.0)))
        }),
        at_expiry("no-touch", level, json!({"Amount": 9}), move |path| touch(path, 0, 30).map_or(9.0, |_| 0.0)),
    ]
}

fn notes() -> Vec<Case> {
    let note = &json!({"Basket": LABELS, "Initial": SPOTS, "Dates": DATES, "Coupon": 0.03, "Notional": 1000});
    let callable = &with(note, json!({"Triggers": TRIGGERS, "KnockIn": 0.86}));
    let called = |path: &Path| (0..4).find(|i| path.worst(DATES[*i]) >= TRIGGERS[*i]);
    let principal = |path: &Path| (28, if path.worst(28) < 0.86 { 1000.0 * path.worst(28) } else { 1000.0 });
    let convertible = |path: &Path, is_at_risk: bool| {
        let share = if is_at_risk && path.worst(28) < 0.95 { path.worst(28) / 0.95 } else { 1.0 };
        DATES.map(|day| (day, 30.0)).into_iter().chain([(28, 1000.0 * share)]).collect()
    };
    let range = json!({"U": "AAPL", "Dates": DATES, "Lower": 92, "Upper": 108, "Coupon": 0.4, "Notional": 10});
    vec![
        case("reverse-convertible", note, json!({"K": 0.95}), move |path| convertible(path, true)),
        case("barrier-reverse-convertible", note, json!({"K": 0.95, "KnockIn": 0.82}), move |path| {
            convertible(path, (1..=28).any(|day| path.worst(day) <= 0.82))
        }),
        case("autocallable", callable, json!({}), move |path| {
            vec![called(path).map_or(principal(path), |i| (DATES[i], 1030.0 + 30.0 * i as f64))]
        }),
        case("phoenix", callable, json!({"CouponBarrier": 0.92}), move |path| {
            let mut payments = vec![called(path).map_or(principal(path), |i| (DATES[i], 1000.0))];
            let mut paid = 0;
            for i in (0..=called(path).unwrap_or(3)).filter(|i| path.worst(DATES[*i]) >= 0.92) {
                payments.push((DATES[i], 30.0 * (i + 1 - paid) as f64));
                paid = i + 1;
            }
            payments
        }),
        at_expiry("range-accrual", &range, json!({}), |path| {
            10.0 + DATES.iter().filter(|day| (92.0..=108.0).contains(&path.at(**day))).count() as f64
        }),
    ]
}

fn strips() -> Vec<Case> {
    let strip = &json!({"U": "AAPL", "Dates": DATES});
    let ratios = |path: &Path| DATES.map(|day| path.at(day) / if day == 7 { 98.0 } else { path.at(day - 7) });
    let target_forward = |buy: bool| {
        let terms = json!({"K": 98, "Buy": buy, "Target": 12, "Gearing": 2, "Notional": 10});
        case("target-redemption-forward", strip, terms, move |path| {
            let mut payments = Vec::new();
            let mut left = 12.0;
            for day in DATES {
                let gain = ((path.at(day) - 98.0) * if buy { 1.0 } else { -1.0 }).min(left);
                payments.extend((left > 0.0).then_some((day, if gain < 0.0 { 20.0 } else { 10.0 } * gain)));
                left -= gain.max(0.0);
            }
            payments
        })
    };
    let cliquet = json!({"Initial": 98, "Floor": -0.04, "Cap": 0.06, "GlobalFloor": 0.01, "Notional": 100});
    let variance = json!({"Initial": 98, "K": 0.4, "Annualisation": 52, "VegaNotional": 8});
    vec![
        case("cliquet", strip, cliquet, move |path| {
            vec![(28, 100.0 * ratios(path).map(|it| (it - 1.0).clamp(-0.04, 0.06)).iter().sum::<f64>().max(0.01))]
        }),
        at_expiry("variance-swap", strip, variance, move |path| {
            let points = 100.0 * (52.0 / 4.0 * ratios(path).map(|it| it.ln().powi(2)).iter().sum::<f64>()).sqrt();
            8.0 * (points.powi(2) - 1600.0) / 80.0
        }),
        case("accumulator", strip, json!({"K": 96, "Barrier": 110, "Quantity": 5, "Gearing": 3}), |path| {
            let alive = DATES.into_iter().map(|day| (day, path.at(day))).take_while(|(_, price)| *price < 110.0);
            alive.map(|(day, price)| (day, 5.0 * (price - 96.0) - 10.0 * (96.0 - price).max(0.0))).collect()
        }),
        target_forward(true),
        target_forward(false),
    ]
}

fn benchmarks() -> Vec<Case> {
    let three = &json!({"A": "AAPL", "A0": SPOTS[0], "B0": SPOTS[1], "C0": SPOTS[2]});
    vec![
        case("paper-barrier", &json!({"t": 30}), json!({"Barrier": 90, "Amount": 20}), |path| {
            Vec::from_iter((0..=30).all(|day| path.at(day) > 90.0).then_some((30, 20.0)))
        }),
        at_expiry("paper-daily-barrier", three, json!({"Barrier": 0.8}), |path| {
            let is_touched = (1..=30).any(|day| path.worst(day) <= 0.8);
            1100.0 - if is_touched { 1000.0 * (1.0 - path.worst(30)).max(0.0) } else { 0.0 }
        }),
        case("paper-autocall", three, json!({"A0": 50, "B0": 25, "C0": 100}), |path| {
            let called = (1..).zip(ANNIVERSARIES).find(|(_, day)| path.worst(*day) >= 0.5);
            let last = 2.0 * path.worst(1827);
            let principal = (1827, if last < 0.75 { 1000.0 * last } else { 1000.0 });
            vec![called.map_or(principal, |(years, day)| (day, 1000.0 + 150.0 * f64::from(years)))]
        }),
    ]
}
