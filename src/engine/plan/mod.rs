//! What one request needs: the days to simulate, the fixings to read, and every argument of the compiled program.

mod cells;
mod observations;
mod probe;
pub mod quotes;
mod reach;
mod shifts;
mod survey;
mod warnings;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use cells::{Cells, Entry};
pub use observations::{Observation, observations};
pub use probe::{FarJump, Probe, Soundness};

use super::Stop;
use super::model::{Base, Model};
use super::shared_slice::SharedSlice;
use crate::contract::Label;
use crate::error::{Code, Result};
use crate::limits;
use crate::market::{MissingFixings, View};
use crate::program::{Arguments, Program};
use quotes::{Cell, Quotes};
use survey::Survey;

/// Everything that a back end reads.
#[derive(Debug)]
pub struct Simulation {
    pub arguments: Arc<Arguments>,
    /// Transfers before this day do not count.
    pub now: i32,
    pub cells: Cells,
    pub model: Model,
    /// For each label, the first that stands for the same asset, or none if that is the market's currency.
    pub assets: Vec<Option<u32>>,
    /// The work of one path: its prices, and the statements of its payoff.
    pub steps: u64,
    pub suits_f32: bool,
}

#[derive(Debug)]
pub enum Outcome {
    /// Nothing random is left.
    Exact(f64),
    Simulate(Box<Simulation>),
}

#[derive(Debug)]
pub struct Plan {
    pub outcome: Outcome,
    /// A hash of how each comparison of known numbers came out. Across a barrier or a strike, it changes.
    pub decisions: u64,
    /// From `now` to the last day that is read.
    pub days_left: i32,
    /// The days from `now` on which each asset is simulated.
    simulated: SharedSlice<(String, Vec<i32>)>,
}

impl Plan {
    pub fn simulation(&self) -> Option<&Simulation> {
        if let Outcome::Simulate(simulation) = &self.outcome { Some(simulation) } else { None }
    }

    pub fn simulated_assets(&self) -> impl Iterator<Item = &str> {
        self.simulated.iter().map(|(name, _)| name.as_str())
    }

    pub fn days_of(&self, asset: &str) -> &[i32] {
        self.simulated.iter().find(|(name, _)| name == asset).map_or(&[], |(_, days)| days)
    }
}

/// A request, in the slots of its program.
#[derive(Clone, Copy)]
pub struct Terms<'t> {
    pub arguments: &'t Arguments,
    pub labels: &'t [(String, Label)],
    pub missing_fixings: MissingFixings,
}

/// Plans a price, and adds to `warnings` what it had to assume. `view` has a quote for each label.
/// A bumped request is planned `along` the request itself, so as to share its draws and its tables. It has no warnings.
pub fn plan(
    program: &Program,
    terms: Terms,
    view: &View,
    along: Option<&Plan>,
    warnings: &mut Vec<String>,
    stop: &Stop,
) -> Result<Plan> {
    stop.check()?;
    let (Terms { arguments, labels, missing_fixings: rule }, market) = (terms, view.market);
    let statements = steps(program, arguments)?;
    let mut quotes = Quotes::new(view, labels);
    let mut survey = Survey::new(program, arguments, &quotes)?;
    if rule != MissingFixings::Error && survey.needed(Cell::Missing).next().is_some() {
        if along.is_none() {
            warnings.extend(warnings::assumed_fixings(&survey, &quotes, rule));
        }
        quotes.missing_fixings = rule;
        survey = Survey::new(program, arguments, &quotes)?;
    }
    let lacking = |cell| survey.needed(cell).filter_map(|visit| Some((visit, quotes.quote(visit.series)?)));
    if let Some((visit, quote)) = lacking(Cell::Unquoted).next() {
        return Err(view.lack(quote, quotes.is_condition(visit.series)).under("market"));
    }
    if let Some((earliest, quote)) = lacking(Cell::Missing).min_by_key(|(visit, _)| visit.day) {
        let others = lacking(Cell::Missing).filter(|(visit, it)| view.open_day(it, visit.day) == visit.day).count();
        return Err(view.missing_fixing(quote, earliest.day, rule, others.saturating_sub(1)));
    }
    shifts::check_vols(&survey, &quotes)?;
    if along.is_none() {
        warnings.extend(warnings::of_market(&survey, &quotes));
        warnings.extend(shifts::barriers_crossed(program, arguments, &quotes));
    }
    let (decisions, days_left) = (survey.decisions, survey.last_day().map_or(0, |day| day - view.clock.now));
    if let Some(price) = survey.exact {
        let outcome = Outcome::Exact(price);
        return Ok(Plan { outcome, decisions, days_left, simulated: Vec::new().into() });
    }

    let (assets, events) = survey.simulated(&quotes);
    if let count @ 1.. = (assets.len() + events.len()).saturating_sub(limits::UNDERLYINGS) {
        let message = format!("the price needs {count} more underlyings than the limit of {}", limits::UNDERLYINGS);
        return Err(Code::LimitExceeded.error(message));
    }
    let has_same_assets = along.is_some_and(|base| base.simulated_assets().eq(assets.iter().map(|asset| asset.name)));
    if !has_same_assets {
        market.check_quantos(assets.iter().map(|asset| asset.name)).map_err(|error| error.under("market"))?;
    }
    let base = along.and_then(Plan::simulation);
    let base_model = base.map(|base| Base { model: &base.model, elapsed: view.clock.now - base.now, has_same_assets });
    let model = Model::new(&market.correlations, &assets, &events, base_model, stop);
    let model = model.map_err(|error| if stop.is_set() { error } else { error.under("market") })?;
    if along.is_none() {
        warnings.extend(warnings::of_model(&survey, &quotes, &assets));
    }
    let mut first_slots = FxHashMap::default();
    let first_slot = |(slot, (name, _)): (usize, &(String, Label))| {
        (*name != market.currency).then(|| *first_slots.entry(view.quotes[slot].name).or_insert(slot as u32))
    };
    let outcome = Outcome::Simulate(Box::new(Simulation {
        suits_f32: survey.suits_f32 && model.spots.iter().all(|spot| (1e-25..1e25).contains(spot)),
        steps: statements + (model.height() * (1 + model.assets() / 32)) as u64,
        assets: labels.iter().enumerate().map(first_slot).collect(),
        arguments: base.map_or_else(|| Arc::new(arguments.clone()), |base| base.arguments.clone()),
        now: view.today,
        cells: survey.cells(&quotes, &assets, &events, &model).finish(base.map(|base| &base.cells)),
        model,
    }));
    let simulated = assets.into_iter().map(|asset| (asset.name.to_owned(), asset.days)).collect();
    let simulated = SharedSlice::reusing(along.map(|base| &base.simulated), simulated);
    Ok(Plan { outcome, decisions, days_left, simulated })
}

/// The most statements that one path can run. Planning costs about as much, so this is checked first.
pub fn steps(program: &Program, arguments: &Arguments) -> Result<u64> {
    match program.body.steps(arguments) {
        steps @ ..=limits::STEPS_A_PATH => Ok(steps),
        steps => Err(Code::LimitExceeded
            .error(format!("one path takes {steps} steps, over the limit of {}", limits::STEPS_A_PATH))
            .help("a loop inside another multiplies their lengths")),
    }
}
