//! Policies against published prices, and against lattices. No policy can beat the true value by more than noise.

use std::collections::BTreeSet;

use payoffd_contract::language::syntax::Items;
use payoffd_contract::language::{Template, Tenv};
use payoffd_contract::payoff::build;
use payoffd_contract::program::{Arguments, lower};
use payoffd_engine::backend::cpu::{Cpu, Isa};
use payoffd_engine::backend::sharing::Valuation;
use payoffd_engine::choices::{ChoiceTerms, Side, training_rounds};
use payoffd_engine::market::{
    Asset, Bump, Clock, Histories, Market, MissingFixings, Modelling, Pillar, RatePillars, Setting, Shift, View,
};
use payoffd_engine::plan::{Planner, Terms};
use payoffd_engine::{Backend, Precision, ROUND_PATHS, Sample, Sampling, Stop};

use crate::markets::asset;

/// Independent assets `A0`, `A1` and so on, under Black-Scholes.
#[derive(Clone, Copy)]
struct World {
    assets: usize,
    spot: f64,
    rate: f64,
    dividend_yield: f64,
    vol: f64,
}

impl World {
    /// The same law on a clock that runs so many times as fast, which puts a paper's dates on whole days.
    fn faster(self, times: f64) -> World {
        World {
            rate: self.rate * times,
            dividend_yield: self.dividend_yield * times,
            vol: self.vol * times.sqrt(),
            ..self
        }
    }

    /// Of a source with no parameters, for `me`.
    fn price(self, source: &str, paths: u64) -> Sample {
        let flat = |rate| RatePillars::zero_rates("rate", Pillar::flat(rate)).unwrap();
        let mut market = Market::new("USD".to_owned(), flat(self.rate), None, None).unwrap();
        for number in 0..self.assets {
            let own =
                Asset { income: Some(flat(self.dividend_yield)), ..asset(self.spot, Pillar::flat(self.vol)).unwrap() };
            market.add_asset(&format!("A{number}"), own).unwrap();
        }
        let template = &Template::new(source).unwrap();
        let signature = &template.signature;
        let written = signature.parameters.values().map(|parameter| match &parameter.written {
            Some(Items::Numbers(numbers)) => numbers.clone(),
            _ => unreachable!(),
        });
        let tenv = &Tenv { parameters: written.collect(), labels: signature.labels.clone().into_iter().collect() };
        let holder = Side { party: signature.party("me"), counterparty: None };
        let payoff = build(template);
        let program = &lower(&payoff, signature);
        let signs = Vec::from_iter(payoff.flows.iter().map(|flow| holder.sign(flow.from, flow.to)));
        let arguments = &Arguments::new(signature, &payoff, tenv, &signs);
        let choices = Some(ChoiceTerms { template, tenv, taken: &BTreeSet::new(), holder });
        let terms = Terms { arguments, labels: &tenv.labels, missing_fixings: MissingFixings::Error, choices };
        let setting = Setting {
            market: &market,
            histories: &Histories::new(),
            clock: Clock::default(),
            shift: &Shift::default(),
            modelling: Modelling::default(),
            bump: Bump::None,
        };
        let view = View::new(setting, tenv.labels.iter().map(|(name, _)| name.as_str())).unwrap();
        let stop = &Stop::default();
        let plan = Planner { program, terms, stop }.price(&view, &mut Vec::new()).unwrap();
        let simulation = plan.simulation().unwrap();
        let sampling = Sampling { seed: 0, precision: Precision::F64 };
        let cpu = Cpu(Isa::best());
        let training = simulation.choices.as_ref().unwrap().start_training(sampling, training_rounds(paths));
        cpu.train(simulation, training, stop).unwrap();
        let rounds = (paths / ROUND_PATHS) as u32;
        Sample::new(&cpu.sums(&[Valuation::alone(program, simulation)], sampling, 0..rounds, stop).unwrap()[0], rounds)
    }
}

fn dates(count: usize, every: usize) -> String {
    format!("{:?}", Vec::from_iter((1..=count).map(|date| date * every)))
}

/// The price is at most `share` below `least`, and no more than noise above `most`.
fn assert_within(price: Sample, [least, most]: [f64; 2], share: f64) {
    let message = format!(
        "{} ± {} is {:.3}% from {least}",
        price.mean(),
        price.std_error(),
        100.0 * (price.mean() / least - 1.0)
    );
    println!("{message}");
    assert!(price.mean() >= least * (1.0 - share) && price.mean() <= most + 4.0 * price.std_error(), "{message}");
}

/// Spot, vol, years, and the value with 50 dates a year, for Table 1 of Longstaff and Schwartz (2001). The values are by
/// quadrature, since four of the paper's own are up to 0.006 high.
const PUTS: [(f64, f64, usize, f64); 20] = [
    (36.0, 0.2, 1, 4.4778),
    (36.0, 0.2, 2, 4.8402),
    (36.0, 0.4, 1, 7.1013),
    (36.0, 0.4, 2, 8.5068),
    (38.0, 0.2, 1, 3.2501),
    (38.0, 0.2, 2, 3.7448),
    (38.0, 0.4, 1, 6.1476),
    (38.0, 0.4, 2, 7.668),
    (40.0, 0.2, 1, 2.3141),
    (40.0, 0.2, 2, 2.8846),
    (40.0, 0.4, 1, 5.312),
    (40.0, 0.4, 2, 6.9171),
    (42.0, 0.2, 1, 1.617),
    (42.0, 0.2, 2, 2.2124),
    (42.0, 0.4, 1, 4.5825),
    (42.0, 0.4, 2, 6.2443),
    (44.0, 0.2, 1, 1.1099),
    (44.0, 0.2, 2, 1.6898),
    (44.0, 0.4, 1, 3.9477),
    (44.0, 0.4, 2, 5.6412),
];

#[test]
fn the_puts_of_longstaff_and_schwartz() {
    for (spot, vol, years, value) in PUTS {
        let world = World { assets: 1, spot, rate: 0.06, dividend_yield: 0.0, vol }.faster(7.3 / 7.0);
        let source = format!(
            "over {} do if(chooses(me, Exercise), scale(40 - obs(A0, 0), transfer(you, me)), next()) then zero",
            dates(50 * years, 7)
        );
        assert_within(world.price(&source, 1 << 18), [value; 2], 0.002);
    }
}

/// Assets, spot, and the 95% interval of Table 2 of Andersen and Broadie (2004).
const MAX_CALLS: [(usize, f64, [f64; 2]); 9] = [
    (2, 90.0, [8.053, 8.082]),
    (2, 100.0, [13.892, 13.934]),
    (2, 110.0, [21.316, 21.359]),
    (3, 90.0, [11.265, 11.308]),
    (3, 100.0, [18.661, 18.728]),
    (3, 110.0, [27.512, 27.663]),
    (5, 90.0, [16.602, 16.655]),
    (5, 100.0, [26.109, 26.292]),
    (5, 110.0, [36.704, 36.832]),
];

#[test]
fn the_max_calls_of_andersen_and_broadie() {
    for (assets, spot, interval) in MAX_CALLS {
        let world = World { assets, spot, rate: 0.05, dividend_yield: 0.1, vol: 0.2 }.faster(365.0 / 360.0);
        let prices = Vec::from_iter((0..assets).map(|number| format!("obs(A{number}, 0)"))).join(", ");
        let source = format!(
            "over {} do if(chooses(me, Exercise), scale(max({prices}) - 100, transfer(you, me)), next()) then zero",
            dates(9, 120)
        );
        assert_within(world.price(&source, 1 << 18), interval, 0.003);
    }
}

const DRIFTLESS: World = World { assets: 1, spot: 100.0, rate: 0.0, dividend_yield: 0.04, vol: 0.3 };

/// A swing of three rights on 12 dates, 30 days apart, by a binomial lattice of 120 steps between two dates.
fn swing_by_lattice(world: World) -> f64 {
    const STEPS_A_DATE: usize = 120;
    let years = 30.0 / 365.0 / STEPS_A_DATE as f64;
    let up = (world.vol * years.sqrt()).exp();
    let chance = ((-world.dividend_yield * years).exp() - 1.0 / up) / (up - 1.0 / up);
    let mut by_rights = vec![vec![0.0_f64; 12 * STEPS_A_DATE + 1]; 4];
    for step in (1..=12 * STEPS_A_DATE).rev() {
        for rights in (1..4).rev().filter(|_| step % STEPS_A_DATE == 0) {
            let (fewer, own) = by_rights.split_at_mut(rights);
            for (ups, (value, after)) in own[0].iter_mut().zip(&fewer[rights - 1]).enumerate() {
                *value = value.max(world.spot * up.powi(2 * ups as i32 - step as i32) - 100.0 + after);
            }
        }
        for values in &mut by_rights {
            *values = values.array_windows().map(|[down, up]| down + chance * (up - down)).collect();
        }
    }
    by_rights[3][0]
}

/// With no interest, it does not matter when the gains are paid. Added up in the state, they make it explore.
#[test]
fn a_swing_is_worth_the_same_whether_its_states_are_listed_or_explored() {
    let value = swing_by_lattice(DRIFTLESS);
    let paid_at_once = format!(
        "over {} with left = 3 do if(left > 0 and chooses(me, Take),
           both(scale(obs(A0, 0) - 100, transfer(you, me)), next(left - 1)), next(left)) then zero",
        dates(12, 30)
    );
    let paid_at_the_end = format!(
        "over {} with left = 3, gains = 0 do if(left > 0 and chooses(me, Take),
           next(left - 1, gains + obs(A0, 0) - 100), next(left, gains)) then scale(gains, transfer(you, me))",
        dates(12, 30)
    );
    assert_within(DRIFTLESS.price(&paid_at_once, 1 << 18), [value; 2], 0.002);
    assert_within(DRIFTLESS.price(&paid_at_the_end, 1 << 18), [value; 2], 0.005);
}

/// However a knock-in is written, it is the same state on each call date.
#[test]
fn a_knock_in_at_maturity_is_state_on_each_call_date() {
    let world = World { rate: 0.03, ..DRIFTLESS };
    let note = |state: &str, next: &str, is_knocked_in: &str| {
        let source = format!(
            "over {} {state} do both(scale(3, transfer(you, me)), if(chooses(you, Call), scale(100, transfer(you, me)), {next}))
             then scale(cond({is_knocked_in}, min(obs(A0, 0), 100), 100), transfer(you, me))",
            dates(4, 90)
        );
        world.price(&source, 1 << 17).mean()
    };
    let in_the_loop = note("with hit = false", "next(acc(it -> it or obs(A0, 0) <= 80, 90, hit))", "hit");
    let as_a_flag = note("", "next()", "acc(it -> it or obs(A0, 0) <= 80, 360, false)");
    let as_a_minimum = note("", "next()", "acc(low -> min(low, obs(A0, 0)), 360, obs(A0, 0)) / 100 <= 0.8");
    assert!((as_a_flag - in_the_loop).abs() < 0.005, "{as_a_flag} and {in_the_loop}");
    assert!((as_a_minimum - in_the_loop).abs() < 0.005, "{as_a_minimum} and {in_the_loop}");
}
