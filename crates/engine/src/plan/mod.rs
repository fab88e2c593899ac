//! What one request needs: the days to simulate, the fixings to read, and every argument of the compiled program.
//!
//! A program reads *cells*: a series, such as an observed price or the discount factor, on a day.
//!
//! 1. [`sources`] says where each cell's value comes from: it is known, it is random, or the market lacks it.
//!    If the contract has choices, [`crate::choices`] drafts their policy, and says which of them are still open.
//! 2. `partial_evaluation` runs the program once on what is known, and finds the cells that the price depends on.
//! 3. `reads` lists those cells. If none is random, the price is exact, and planning ends.
//! 4. The random ones go to a [`Generator`], and [`Cells`] maps each cell to its row or to its known value.
//!
//! Nothing here knows a model's formulas.

mod cells;
mod observations;
mod partial_evaluation;
mod probe;
mod rates;
mod reads;
mod shifts;
pub mod sources;
mod warnings;

use std::collections::BTreeMap;
use std::sync::Arc;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::language::Label;
use payoffd_contract::program::{Arguments, Program};
use rustc_hash::FxHashMap;

pub use cells::{Cells, Column, Entry};
pub use observations::{Observation, observations};
pub use probe::{FarJump, Probe, Soundness};

use crate::Stop;
use crate::choices::{ChoiceDay, ChoiceTerms, Choices, Draft, Leaf, Taken};
use crate::market::{ContractDay, DaysAhead, MissingFixings, View};
use crate::model::Models;
use crate::paths::{Base, Generator};
use crate::shared_slice::SharedSlice;
use reads::{Random, Reads};
use sources::{Source, Sources};

/// Values beyond this, or under its reciprocal, are too near the ends of `f32` for a path to move in.
const LARGEST_IN_F32: f64 = 1e25;

/// Everything that a back end reads.
#[derive(Debug)]
pub struct Simulation {
    /// The request's `tenv`, and the sign of each transfer.
    pub arguments: Arc<Arguments>,
    /// Transfers before this day do not count.
    pub now: ContractDay,
    /// Where the payoff finds each series on each day.
    pub cells: Cells,
    /// How the random ones are drawn.
    pub generator: Generator,
    /// What fills the rows of its choices, if any is not known.
    pub choices: Option<Choices>,
    /// For each label, the first that stands for the same asset, or none if that is the market's currency.
    pub assets: Vec<Option<u32>>,
    /// The work of one path: its prices, and the statements of its payoff.
    pub steps: u64,
    /// Whether `f32` can hold its known numbers, and decides on them as `f64` does.
    pub suits_f32: bool,
}

impl Simulation {
    /// The rows of one path: the generator's, and then those of the choices.
    pub fn height(&self) -> usize {
        self.generator.height() + self.choices.as_ref().map_or(0, |choices| choices.rows)
    }
}

/// What planning leaves to do.
#[derive(Debug)]
pub enum Outcome {
    /// Nothing random is left, and this is the price.
    Exact(f64),
    /// Paths have to be run.
    Simulate(Box<Simulation>),
}

/// One price, ready to be worked out.
#[derive(Debug)]
pub struct Plan {
    /// The price, or how to simulate it.
    pub outcome: Outcome,
    /// A hash of how each comparison of known numbers came out. Across a barrier or a strike, it changes.
    pub decisions: u64,
    /// From `now` to the last day that is read.
    pub days_left: i32,
    /// Each choice that is open, on each day on which the contract can come to it.
    pub open_choices: BTreeMap<ChoiceDay, Taken>,
    timetables: SharedSlice<Timetable>,
}

/// When a simulated observable is read.
#[derive(Debug, PartialEq)]
struct Timetable {
    name: String,
    read: Vec<DaysAhead>,
}

impl Plan {
    /// What to run, unless the price is exact.
    pub fn simulation(&self) -> Option<&Simulation> {
        if let Outcome::Simulate(simulation) = &self.outcome { Some(simulation) } else { None }
    }

    /// The names of the observables that have paths.
    pub fn simulated_assets(&self) -> impl Iterator<Item = &str> {
        self.timetables.iter().map(|timetable| timetable.name.as_str())
    }

    /// The times at which one of them is read. Any other name has none.
    pub fn times_of(&self, asset: &str) -> &[DaysAhead] {
        self.timetables.iter().find(|timetable| timetable.name == asset).map_or(&[], |timetable| &timetable.read)
    }
}

/// A request, in the slots of its program.
#[derive(Clone, Copy)]
pub struct Terms<'t> {
    /// Its `tenv`, and the sign of each transfer.
    pub arguments: &'t Arguments,
    /// For each label, the market's name for it and how the contract uses it.
    pub labels: &'t [(String, Label)],
    /// What may stand in for a fixing.
    pub missing_fixings: MissingFixings,
    /// None unless the contract has choices.
    pub choices: Option<ChoiceTerms<'t>>,
}

/// What a scenario has that its price has not. It shares the rest.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    /// A spot, a whole curve or the day.
    Bump,
    /// The same, by so much that they are checked and warned of anew.
    Shift,
    /// One number of the market.
    Quote,
    /// The market's correlations.
    Correlations,
    /// Numbers of its `tenv`.
    Arguments,
}

/// Plans one request, on its market or on a bumped one. Each view has a quote for each of the labels.
#[derive(Clone, Copy)]
pub struct Planner<'p> {
    /// The compiled instrument.
    pub program: &'p Program,
    /// What the request gives it.
    pub terms: Terms<'p>,
    /// Planning ends early once this is set.
    pub stop: &'p Stop,
}

impl Planner<'_> {
    /// Plans the price, and adds to `warnings` what it had to assume.
    pub fn price(self, view: &View, warnings: &mut Vec<String>) -> Result<Plan> {
        self.under(view, Models::new(view), None, warnings)
    }

    /// Plans a scenario of its Greeks, on a `bumped` view. It shares what it can of the draws and tables of the `price`.
    pub fn scenario(self, bumped: &View, price: &Plan) -> Result<Plan> {
        self.under(bumped, Models::new(bumped), Some(price), &mut Vec::new())
    }

    /// The same for a request in which some of its own numbers have moved.
    pub fn moved(self, view: &View, price: &Plan, change: Change) -> Result<Plan> {
        self.along(view, Models::new(view), Some(price), change, &mut Vec::new())
    }

    /// Plans the request on a `shifted` view, and shares what it can with the `price`. A shift may be large, so it is
    /// checked and warned of as a price of its own would be.
    pub fn shifted(self, shifted: &View, price: &Plan, warnings: &mut Vec<String>) -> Result<Plan> {
        self.along(shifted, Models::new(shifted), Some(price), Change::Shift, warnings)
    }

    /// Only a plan with no `base` looks for causes to warn.
    pub(crate) fn under<'v>(
        self,
        view: &'v View,
        models: Models<'v>,
        base: Option<&Plan>,
        warnings: &mut Vec<String>,
    ) -> Result<Plan> {
        self.along(view, models, base, Change::Bump, warnings)
    }

    /// The `change` is from the `base`, if there is one.
    fn along<'v>(
        self,
        view: &'v View,
        models: Models<'v>,
        base: Option<&Plan>,
        change: Change,
        warnings: &mut Vec<String>,
    ) -> Result<Plan> {
        let Planner { program, terms, stop } = self;
        stop.check()?;
        let warns = base.is_none() || change == Change::Shift;
        let statements = steps(program, terms.arguments)?;
        let mut sources = Sources::new(view, models, terms.labels).with_choices(terms.choices);
        let (mut reads, mut draft) = self.read(&mut sources)?;
        // Nothing stands in for a fixing unless the price needs one that is missing.
        if terms.missing_fixings != MissingFixings::Error && reads.needed(Source::Missing).next().is_some() {
            if warns {
                warnings.extend(warnings::assumed_fixings(&reads, &sources, terms.missing_fixings));
            }
            sources.missing_fixings = terms.missing_fixings;
            (reads, draft) = self.read(&mut sources)?;
        }
        reads.check_market(&sources, terms.missing_fixings)?;
        shifts::check_vols(&reads, &sources)?;
        if warns {
            warnings.extend(warnings::of_market(&reads, &sources));
            warnings.extend(shifts::barriers_crossed(program, terms.arguments, &sources));
            warnings.extend(rates::option_without_vol(program, terms.arguments, &reads, &sources));
        }
        let decisions = reads.decisions;
        let open_choices = draft.as_ref().map(|draft| draft.open.clone()).unwrap_or_default();
        let days_left = reads.last_day().map_or(0, |day| day - view.clock.now);
        if let Some(price) = reads.exact {
            return Ok(Plan {
                outcome: Outcome::Exact(price),
                decisions,
                days_left,
                open_choices,
                timetables: Vec::new().into(),
            });
        }

        let random = reads.random(&sources);
        if warns || change == Change::Correlations {
            random.check_surfaces(view).map_err(|error| error.under("market"))?;
        }
        let generator = generator(view, &random, base, change, stop)?;
        if warns {
            warnings.extend(warnings::of_paths(&reads, &sources, &random.simulated));
            warnings.extend(random.spread_of_swap_rates());
            warnings.extend(draft.iter().flat_map(|draft| warnings::of_choices(draft, &sources)));
        }
        let known = base.and_then(Plan::simulation);
        let mut starts = random.simulated.iter().map(|one| one.dynamics.centre(DaysAhead::NOW));
        let cells = reads.cells(&sources, &random, &generator).finish(known.map(|known| &known.cells));
        let choices =
            draft.and_then(|draft| draft.on_rows(|leaf| row_of(leaf, &cells, &generator), generator.height()));
        let simulation = Simulation {
            suits_f32: reads.suits_f32 && starts.all(|start| (1.0 / LARGEST_IN_F32..LARGEST_IN_F32).contains(&start)),
            steps: statements + generator.work() + choices.as_ref().map_or(0, |it| it.policy.steps.len() as u64),
            assets: first_slots(view, terms.labels),
            arguments: known
                .filter(|_| change != Change::Arguments)
                .map_or_else(|| Arc::new(terms.arguments.clone()), |known| known.arguments.clone()),
            // Theta's paths start tomorrow, but today's transfers still count.
            now: view.today,
            cells,
            choices,
            generator,
        };
        let timetables =
            random.simulated.into_iter().map(|one| Timetable { name: one.name.to_owned(), read: one.read });
        let timetables = SharedSlice::reusing(base.map(|base| &base.timetables), timetables.collect());
        Ok(Plan { outcome: Outcome::Simulate(Box::new(simulation)), decisions, days_left, open_choices, timetables })
    }

    /// What the program reads, with what the policy of any choices does.
    fn read(self, sources: &mut Sources) -> Result<(Reads, Option<Draft>)> {
        let draft = self.terms.choices.map(|terms| Draft::new(terms, sources, self.stop)).transpose()?;
        sources.choices.extend(draft.iter().flat_map(|draft| &draft.open));
        let leaves = Vec::from_iter(draft.iter().flat_map(Draft::leaves));
        Ok((Reads::new(self.program, self.terms.arguments, sources, &leaves)?, draft))
    }
}

#[allow(clippy::panic, reason = "any other row would give a wrong price")]
fn row_of(leaf: Leaf, cells: &Cells, generator: &Generator) -> usize {
    let Entry::Row(row) = cells.get(leaf.series, leaf.day) else { panic!("a policy reads only what is simulated") };
    let process = row % generator.factors.max(1);
    if leaf.is_state { row - process + generator.processes[process].first_own_factor } else { row }
}

fn generator(view: &View, random: &Random, base: Option<&Plan>, change: Change, stop: &Stop) -> Result<Generator> {
    let Random { simulated, events, indices } = random;
    if let count @ 1.. = (simulated.len() + events.len()).saturating_sub(limits::UNDERLYINGS) {
        let message = format!("the price needs {count} more underlyings than the limit of {}", limits::UNDERLYINGS);
        return Err(Code::LimitExceeded.error(message));
    }
    let names = || simulated.iter().map(|one| one.name);
    let has_same_processes =
        change != Change::Correlations && base.is_some_and(|base| base.simulated_assets().eq(names()));
    if !has_same_processes {
        view.market.check_quantos(names()).map_err(|error| error.under("market"))?;
    }
    let base = base.and_then(Plan::simulation).map(|base| Base {
        generator: &base.generator,
        // It is 1 for theta, and else 0.
        elapsed: view.clock.now.after(base.now).0,
        has_same_processes,
        moves_a_pillar: change == Change::Quote,
    });
    Generator::new(&view.market.correlations, simulated, events, indices, base, view.step_days(), stop)
        .map_err(|error| if stop.is_set() { error } else { error.under("market") })
}

/// Cash flows are listed by asset, and two labels may stand for one.
fn first_slots(view: &View, labels: &[(String, Label)]) -> Vec<Option<u32>> {
    let mut first_slots = FxHashMap::default();
    let slots = labels.iter().zip(0..);
    slots
        .map(|((name, _), slot)| (*name != view.market.currency).then(|| *first_slots.entry(name).or_insert(slot)))
        .collect()
}

/// The most statements that one path can run. Planning costs about as much, so this is checked first.
pub fn steps(program: &Program, arguments: &Arguments) -> Result<u64> {
    if program.lists.items(arguments) > limits::PRICES_A_PATH {
        let message = format!("the lists of one path hold over the limit of {} numbers", limits::PRICES_A_PATH);
        return Err(Code::LimitExceeded.error(message));
    }
    match program.body.steps(arguments) {
        steps @ ..=limits::STEPS_A_PATH => Ok(steps),
        steps => Err(Code::LimitExceeded
            .error(format!("one path takes {steps} steps, over the limit of {}", limits::STEPS_A_PATH))
            .help("a loop inside another multiplies their lengths")),
    }
}
