//! One path of a market, as tables that the Rust and the proved code can both read.

use std::collections::BTreeMap;

use payoffd_base::error::{Code, Error};
use payoffd_contract::language::meaning::{self, Bindings, Transfer, Value};
use payoffd_contract::language::reduce::History;
use payoffd_contract::language::syntax::Extreme;
use payoffd_contract::language::{ParameterType, Signature, Tenv};
use payoffd_contract::payoff::Payoff;
use payoffd_contract::payoff::meaning::{Inputs, evaluate};
use payoffd_testing::Case;

/// Each series repeats, so that it has a value on every day.
pub struct World<'c> {
    pub case: &'c Case,
    /// By the market's names, and those of [`price_name`] and [`choice_name`], with true as 1.
    pub series: BTreeMap<String, Vec<f64>>,
    pub discounts: Vec<f64>,
}

impl<'c> World<'c> {
    /// `prices` makes a label's series of `period` days. A condition holds on about one day in `rarity`.
    pub fn new(case: &'c Case, period: usize, rarity: f64, prices: impl Fn(&str) -> Vec<f64>) -> World<'c> {
        let events = |name: &str, rarity: f64| {
            Vec::from_iter((0..period).map(|day| f64::from(case.noise((name, day)) * rarity < 1.0)))
        };
        let mut series = BTreeMap::new();
        for (label, usage) in &case.tenv.labels {
            let closes = if usage.is_condition { events(label, rarity) } else { prices(label) };
            for extreme in [Extreme::Low, Extreme::High].into_iter().filter(|_| usage.has_extremes) {
                series.insert(extreme.of(label), extremes(case, label, extreme, &closes));
            }
            series.insert(label.clone(), closes);
        }
        for name in case.template.signature.choices.keys().map(|choice| choice_name(choice)) {
            // A choice that is offered on a few dates must be taken sometimes, and a daily one must last sometimes.
            let taken = events(&name, if case.seed.is_multiple_of(2) { 4.0 } else { rarity });
            series.insert(name, taken);
        }
        World { case, series, discounts: (0..period).map(|day| 0.5 + case.noise(day)).collect() }
    }

    /// What it is worth to the holder that `from` pays `to`. Any function will do, and this one tells all apart.
    pub fn weight(&self, from: &str, to: &str) -> f64 {
        self.case.noise((from, to)) - 0.3
    }

    fn level(&self, label: &str, day: i64) -> f64 {
        on(&self.series[label], day)
    }

    pub fn worth(&self, from: &str, to: &str, asset: Option<&str>, day: i64) -> f64 {
        on(&self.discounts, day) * (self.weight(from, to) * asset.map_or(1.0, |asset| self.level(asset, day)))
    }

    /// The value at `now` of a payoff whose day 0 is the world's day `start`.
    pub fn value(&self, payoff: &Payoff, signature: &Signature, tenv: &Tenv, start: i32, now: i32) -> f64 {
        let name = |slot: usize| tenv.labels[slot].0.as_str();
        let inputs = Inputs {
            parameters: &tenv.parameters,
            chosen: &|choice, day| self.level(&choice_name(&signature.choices.keys()[choice]), (start + day).into()),
            now,
            model: &|label, extreme, day| self.level(&price_name(name(label), extreme), (start + day).into()),
            worth: &|flow, asset, day| {
                let [from, to] = [payoff.flows[flow].from, payoff.flows[flow].to].map(|slot| &signature.parties[slot]);
                self.worth(from, to, asset.map(name), (start + day).into())
            },
        };
        evaluate(payoff, &inputs)
    }

    /// The transfers, by the Rust's own reference interpreter.
    pub fn trace(&self) -> Option<Vec<Transfer>> {
        let is_condition = |label: &str| {
            self.case.tenv.labels.iter().any(|(own, usage)| own == label && usage.is_condition)
                || self.case.template.signature.choices.keys().any(|choice| choice_name(choice) == label)
        };
        meaning::trace(&self.case.template.contract, &self.bindings(), &|label, day| match self.level(label, day) {
            level if is_condition(label) => Value::Truth(Some(level == 1.0)),
            level => Value::Number(level),
        })
    }

    /// From the `Tenv` rather than its JSON, which in the catalogue has dates and schedule rules.
    fn bindings(&self) -> Bindings {
        let signature = &self.case.template.signature;
        let tenv = &self.case.tenv;
        let label = |slot: usize| Value::Label(tenv.labels[slot].0.clone());
        let parameters = signature.parameters.iter().zip(&tenv.parameters).map(|((name, parameter), numbers)| {
            let value = |number: &f64| match parameter.kind {
                ParameterType::Bool => Value::Truth(Some(*number == 1.0)),
                ParameterType::Labels => label(*number as usize),
                _ => Value::Number(*number),
            };
            let is_list = parameter.kind.is_list();
            (name.clone(), if is_list { Value::List(numbers.iter().map(value).collect()) } else { value(&numbers[0]) })
        });
        parameters.chain(signature.labels.keys().enumerate().map(|(slot, name)| (name.clone(), label(slot)))).collect()
    }

    /// The days that reduction passes. It cannot go back.
    pub fn days_passed(&self) -> i32 {
        self.case.now.max(0)
    }
}

impl History for World<'_> {
    fn first_open_day(&self, _: &str, _: Option<Extreme>) -> i64 {
        self.days_passed().into()
    }

    fn fixing(&self, label: &str, extreme: Option<Extreme>, _: bool, day: i64) -> Option<f64> {
        (day < self.first_open_day(label, extreme)).then(|| self.level(&price_name(label, extreme), day))
    }

    fn missing(&self, label: &str, _: Option<Extreme>, _: bool, day: i64) -> Error {
        Code::Internal.error(format!("the reduction read {label} on day {day}, which is not fixed"))
    }

    fn is_chosen(&self, choice: &str, day: i64) -> bool {
        self.level(&choice_name(choice), day) == 1.0
    }
}

/// The series of a label's closes, lows or highs.
pub fn price_name(label: &str, extreme: Option<Extreme>) -> String {
    extreme.map_or_else(|| label.to_owned(), |extreme| extreme.of(label))
}

/// The series that says whether a choice is taken.
pub fn choice_name(choice: &str) -> String {
    format!("chooses {choice}")
}

/// Each day's low or high, which is a little beyond its close and the one before.
fn extremes(case: &Case, label: &str, extreme: Extreme, closes: &[f64]) -> Vec<f64> {
    let reach = if extreme == Extreme::Low { -0.02 } else { 0.02 };
    let beyond = |day: i64| 1.0 + reach * case.noise((label, extreme, day));
    (0..closes.len() as i64).map(|day| extreme.of_two(on(closes, day - 1), on(closes, day)) * beyond(day)).collect()
}

fn on(series: &[f64], day: i64) -> f64 {
    series[day.rem_euclid(series.len() as i64) as usize]
}
