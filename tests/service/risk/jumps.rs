//! Greeks in the days before a jump, against quadrature: their errors cover the bias, and are small enough to use.

use serde_json::{Value, json};

use super::greeks::{PLACES, greek};
use super::quadrature::{Contract, Exit, Piece, World};
use super::{ALL_GREEKS, desk, digital, trade, worst_of};
use crate::checks::*;
use crate::term_sheets::items;

/// The level of every jump.
const LEVEL: f64 = 100.0;

/// One contract, as a request and for the quadrature.
struct Case {
    request: Value,
    contract: Contract,
}

/// How some Greeks came out.
#[derive(Default)]
struct Score {
    count: usize,
    /// Those that are over four errors from the truth.
    misses: Vec<String>,
    /// Each gamma's error, as a share of the true gamma.
    gamma_errors: Vec<f64>,
}

impl Score {
    fn add(&mut self, reply: &Value, place: &str, truth: f64, what: &str) {
        // What rounding leaves of the quadrature's own differences.
        const ROUNDING: f64 = 1e-6;
        let [value, error] = greek(reply, place);
        self.count += 1;
        if (value - truth).abs() > 4.0 * error + ROUNDING {
            self.misses.push(format!("{place} is {value} ± {error}, and should be {truth}: {what}"));
        }
        if place.starts_with("/gamma") {
            self.gamma_errors.push(error / truth.abs());
        }
    }

    #[track_caller]
    fn assert_honest(&self) {
        assert!(100 * self.misses.len() <= self.count, "of {}: {:#?}", self.count, self.misses);
    }

    #[track_caller]
    fn assert_precise(mut self) {
        self.gamma_errors.sort_by(f64::total_cmp);
        let median = self.gamma_errors[self.gamma_errors.len() / 2];
        println!("{} of {} miss, and gamma's median error is {median:.3}", self.misses.len(), self.count);
        assert!(median < 0.1, "the median error is {median} of the gamma");
    }
}

/// Scores `case` 1, 3 and 10 days before its jump, with drawn vols and seeds, and spots within 4% of the jump.
fn score(case: impl Fn(i32, &mut fastrand::Rng) -> Case) -> Score {
    const SPOTS: u32 = 16;
    let server = desk();
    let mut random = fastrand::Rng::with_seed(1);
    let mut score = Score::default();
    for days in [1, 3, 10] {
        for stratum in 0..SPOTS {
            let Case { request, contract } = case(days, &mut random);
            let spot = LEVEL * (0.96 + 0.08 * (f64::from(stratum) + random.f64()) / f64::from(SPOTS));
            let world = World { spot, vol: 0.1 + 0.4 * random.f64(), rate: RATE, now: 0 };
            // A barrier that is already crossed leaves nothing to estimate.
            if contract.exits.first().is_some_and(|exit| exit.day == 0 && (spot > exit.level) == exit.is_above) {
                continue;
            }
            let market = with(&market(), json!({"underlyings": {"A": {"spot": spot, "vol": world.vol}}}));
            let settings = json!({"market": market, "seed": random.u32(..), "greeks": ALL_GREEKS});
            let reply = server.price(&with(&request, settings));
            for (place, truth) in PLACES.into_iter().zip(contract.greeks(world)) {
                score.add(&reply, place, truth, &format!("{days} days, {world:?} {request}"));
            }
        }
    }
    score
}

fn cash(from: f64, to: f64, cash: f64) -> Piece {
    Piece { from, to, cash, shares: 0.0 }
}

fn digital_case(days: i32, level: f64) -> Case {
    let request = with(&digital(level), json!({"tenv": {"T": days}}));
    let pieces = vec![cash(level, f64::INFINITY, 100.0)];
    Case { request, contract: Contract { exits: Vec::new(), last_day: days, pieces } }
}

/// Exits on each day before `days`. The last day's check is left to the pieces.
fn daily_exits(days: i32, is_above: bool) -> Vec<Exit> {
    (0..days).map(|day| Exit { day, level: LEVEL, is_above, cash: 0.0 }).collect()
}

#[test]
fn a_digitals_greeks_are_honest_and_precise_just_before_it_expires() {
    let score = score(|days, _| digital_case(days, LEVEL));
    score.assert_honest();
    score.assert_precise();
}

#[test]
fn an_autocalls_greeks_are_honest_and_precise_just_before_a_date() {
    let score = score(|days, random| {
        let period = [91, 182, 365][random.usize(..3)];
        let coupon = 0.02 + 0.08 * random.f64();
        let dates = [days, days + period, days + 2 * period];
        let tenv = json!({
            "Basket": ["A"], "Initial": [LEVEL], "Dates": dates, "Triggers": 1,
            "Coupon": coupon, "KnockIn": 0.7, "Notional": 1000,
        });
        let paid = |periods: usize| 1000.0 * (1.0 + coupon * periods as f64);
        let exits = (0..2).map(|at| Exit { day: dates[at], level: LEVEL, is_above: true, cash: paid(at + 1) });
        let loss = Piece { from: 0.0, to: 70.0, cash: 0.0, shares: 10.0 };
        let pieces = vec![loss, cash(70.0, LEVEL, 1000.0), cash(LEVEL, f64::INFINITY, paid(3))];
        let contract = Contract { exits: exits.collect(), last_day: dates[2], pieces };
        Case { request: json!({"instrument": "autocallable", "tenv": tenv}), contract }
    });
    score.assert_honest();
    score.assert_precise();
}

#[test]
fn a_barriers_greeks_are_honest_and_precise_in_its_last_days() {
    let up_and_out_call = score(|days, random| {
        let strike = 80.0 + 15.0 * random.f64();
        let tenv = json!({"U": "A", "T": days, "K": strike, "Call": true, "Barrier": LEVEL, "Up": true, "Rebate": 0});
        let pieces = vec![Piece { from: strike, to: LEVEL, cash: -strike, shares: 1.0 }];
        let contract = Contract { exits: daily_exits(days, true), last_day: days, pieces };
        Case { request: json!({"instrument": "knock-out", "tenv": tenv}), contract }
    });
    let no_touch = score(|days, _| {
        let tenv = json!({"U": "A", "T": days, "Barrier": LEVEL, "Up": false, "Amount": 100});
        let pieces = vec![cash(LEVEL, f64::INFINITY, 100.0)];
        let contract = Contract { exits: daily_exits(days, false), last_day: days, pieces };
        Case { request: json!({"instrument": "no-touch", "tenv": tenv}), contract }
    });
    for score in [up_and_out_call, no_touch] {
        score.assert_honest();
        score.assert_precise();
    }
}

/// The jump comes first, and a long option would have the bumps far wider than it allows.
#[test]
fn a_long_option_has_honest_greeks_just_before_its_one_barrier_date() {
    let score = score(|days, _| {
        let option = pays(365, "max(obs(A, 0) - 90, 0)");
        let source = format!("translate({days}, if(obs(A, 0) < {LEVEL}, zero, {option}))");
        let exits = vec![Exit { day: days, level: LEVEL, is_above: false, cash: 0.0 }];
        let pieces = vec![Piece { from: 90.0, to: f64::INFINITY, cash: -90.0, shares: 1.0 }];
        Case { request: json!({"source": source}), contract: Contract { exits, last_day: days + 365, pieces } }
    });
    score.assert_honest();
    score.assert_precise();
}

#[test]
fn the_worst_of_example_has_honest_greeks_on_the_eve_of_its_first_date() {
    let server = desk();
    let mut score = Score::default();
    for shift in [0.005, 0.02, 0.05] {
        let (price, greeks) = worst_of::figures(shift);
        for seed in 0..6 {
            let settings = json!({"now": 364, "shift": {"spot": {"*": shift}}, "seed": seed, "greeks": ALL_GREEKS});
            let reply = server.price(&with(&server.example("autocallable"), settings));
            assert_estimates(&reply, price);
            for (place, truth) in &greeks {
                score.add(&reply, place, *truth, &format!("shift {shift}, seed {seed}"));
            }
        }
    }
    score.assert_honest();
    score.assert_precise();
}

/// Like trades have like biases, which add up where their noise need not. A hedge has the opposite one.
#[test]
fn a_books_error_covers_the_sum_of_its_trades_biases() {
    let server = desk();
    let cases: Vec<Case> = (0..40).map(|at| digital_case(1, 100.5 + 0.01 * f64::from(at))).collect();
    let long = cases.iter().enumerate().map(|(at, case)| trade(&at.to_string(), 2.0, case.request.clone()));
    server.put("/books/long", &json!({"trades": Vec::from_iter(long)})).json(201);
    let hedge = [trade("long", 1.0, cases[0].request.clone()), trade("short", -1.0, cases[0].request.clone())];
    server.put("/books/hedged", &json!({"trades": hedge})).json(201);
    let value = |book: &str| server.get(&format!("/books/{book}/value?greeks={}", ALL_GREEKS.join(","))).json(200);

    let long = value("long");
    assert_eq!(items(&long["trades"]).len(), cases.len());
    let hedged = value("hedged");
    let world = World { spot: 100.0, vol: 0.2, rate: RATE, now: 0 };
    let mut score = Score::default();
    for (at, place) in PLACES.into_iter().enumerate() {
        let truth = cases.iter().map(|case| 2.0 * case.contract.greeks(world)[at]).sum();
        score.add(&long["total"], place, truth, "the total");
        assert_eq!(greek(&hedged["total"], place), [0.0; 2]);
    }
    score.assert_honest();
    score.assert_precise();
}
