//! Choices, by the regression of Longstaff and Schwartz, "Valuing American options by simulation" (2001).
//!
//! To an instrument's compiled code a choice is one more observable, with a row of the path table for each of its days.
//! This module works out the *policy* that fills those rows.
//!
//! 1. `unroll` writes the contract out for one request, as a `graph` of arithmetic and one of `outcomes`.
//! 2. At each choice, `policy` takes what its party realises on each side, and `state` finds what is known by then.
//!    A `regression` of the one on the other says where the choice is taken.
//! 3. The graph becomes two tapes. A back end runs the first on training paths, stopping for each regression's sums,
//!    from the last choice back. It runs the second on the paths of the price, before the payoff.
//!
//! A tape and its numbers are data, so nothing is compiled for them.

mod controls;
pub(crate) mod graph;
pub(crate) mod outcomes;
pub(crate) mod policy;
mod range;
mod regression;
mod state;
pub(crate) mod tape;
mod training;
pub(crate) mod unroll;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

use payoffd_base::error::{Code, Result};
use payoffd_contract::language::{Template, Tenv};

pub use graph::Leaf;
pub use outcomes::{ChoiceDay, Side};
pub use tape::{Input, Operation, Step, Tape};
pub use training::{Stage, Sums, Trained, Training, training_rounds};

use crate::Stop;
use crate::market::Clock;
use crate::plan::sources::Sources;
use graph::{Id, ONE};
use policy::Policy;
use regression::MOST_REGRESSORS;
use tape::{Numbers, Origin, Purpose};
use training::Use;
use unroll::Unrolled;

/// What a request says of a contract that has choices.
#[derive(Clone, Copy)]
pub struct ChoiceTerms<'t> {
    /// The contract.
    pub template: &'t Template,
    /// Its parameters.
    pub tenv: &'t Tenv,
    /// The choices that have been taken, up to and including today.
    pub taken: &'t BTreeSet<ChoiceDay>,
    /// Whose price is wanted.
    pub holder: Side,
}

/// Whether a choice is taken on a day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Taken {
    /// It is 1 or 0 on every path.
    Known(f64),
    /// It is in this one of the rows that the policy fills.
    Row(usize),
}

/// The choices of one request, before the paths have their rows.
pub struct Draft {
    /// Those that are open, on each day on which the contract can come to them.
    pub open: BTreeMap<ChoiceDay, Taken>,
    /// The regressors that some choice had beyond those that a fit takes.
    pub regressors_left_out: usize,
    tapes: Option<Choices<Origin>>,
}

/// How a simulation fills the rows of its choices.
#[derive(Debug)]
pub struct Choices<Row = u32> {
    /// How many rows it fills, after the generator's.
    pub rows: usize,
    /// What fills them.
    pub policy: Tape<Row>,
    /// What the training paths run.
    pub training: Tape<Row>,
    /// Where that stops for sums. The first stage only loads the paths.
    pub stages: Vec<Stage>,
    /// Those of both tapes, with 0 for each that is to be fitted.
    numbers: Vec<f64>,
    trained: OnceLock<Trained>,
}

impl Draft {
    /// Refuses a choice that was listed as taken on a day on which there was none.
    pub fn new(terms: ChoiceTerms, sources: &Sources, stop: &Stop) -> Result<Draft> {
        let signature = &terms.template.signature;
        let new_policy = || Policy::new(sources, signature.parties.len());
        let Unrolled { mut policy, start, stood_at } = unroll::unroll(terms, new_policy, None, stop)?;
        check_taken(terms, &stood_at, sources.view.clock)?;
        if let Some((name, _)) = policy.outcomes.doubled.and_then(|choice| signature.choices.get_index(choice)) {
            let message = format!("the choice `{name}` can be open twice on one day, as its windows overlap");
            return Err(Code::InvalidParameter
                .error(message)
                .help("end each window before the next begins")
                .under("tenv"));
        }

        let mut open = BTreeMap::new();
        let mut rows = Vec::new();
        for (when, is_taken) in policy.outcomes.taken(&mut policy.graph, start) {
            open.insert(when, policy.graph.constant(is_taken).map_or(Taken::Row(0), Taken::Known));
            rows.extend(policy.graph.constant(is_taken).is_none().then_some((when, is_taken)));
        }
        rows.sort_by_key(|(when, _)| when.day);
        open.extend(rows.iter().enumerate().map(|(row, (when, _))| (*when, Taken::Row(row))));
        let rows = Vec::from_iter(rows.into_iter().map(|(_, is_taken)| is_taken));
        let regressors_left_out = policy.memory.most_regressors.saturating_sub(MOST_REGRESSORS);
        let price = policy.outcomes.worth(&mut policy.graph, start, terms.holder).realised;
        policy.training_starts.push((start, ONE));
        Ok(Draft { open, regressors_left_out, tapes: (!rows.is_empty()).then(|| Choices::new(policy, &rows, price)) })
    }

    /// All that its tapes read.
    pub fn leaves(&self) -> impl Iterator<Item = Leaf> {
        self.tapes.iter().flat_map(|tapes| tapes.training.leaves())
    }

    /// The tapes, on a table in which `row_of` finds each leaf. There are none if every choice is known.
    pub fn on_rows(self, row_of: impl Fn(Leaf) -> usize, first_stored: usize) -> Option<Choices> {
        let Choices { rows, policy, training, stages, numbers, trained } = self.tapes?;
        let [policy, training] = [policy, training].map(|tape| tape.on_rows(&row_of, first_stored));
        Some(Choices { rows, policy, training, stages, numbers, trained })
    }
}

impl Choices<Origin> {
    /// The last stage gives the `price` on the training paths, and how often each of `rows` holds.
    fn new(mut policy: Policy, rows: &[Id], price: Id) -> Choices<Origin> {
        let graph = &mut policy.graph;
        let reach = policy.outcomes.reach(graph, &policy.training_starts, false);
        let mut wanted = vec![Vec::new()];
        let mut uses = vec![Use::Nothing];
        for (point, regression) in &mut policy.regressions {
            regression.sample = graph.and(regression.sample, reach.of(*point));
            let moments = regression.moments(graph);
            if moments.len() > 1 {
                wanted.push(moments);
                uses.push(Use::Standardise(regression.layout()));
            }
            wanted.push(regression.columns(graph));
            uses.push(Use::Solve(regression.layout()));
        }
        wanted.push([&[price], rows].concat());
        uses.push(Use::Report);

        let mut numbers = Numbers::new(vec![0.0; policy.fitted]);
        let (training, ready) = tape::record(graph, &wanted, Purpose::Summed, &mut numbers);
        let starts = [0].into_iter().chain(Vec::from_iter(ready.iter().map(|ready| ready.end)));
        let stage = |((start, ready), used_to): ((usize, tape::Ready), Use)| {
            Stage::new(start..ready.end, ready.inputs, used_to)
        };
        let stages = starts.zip(ready).zip(uses).map(stage).collect();
        let each_alone = Vec::from_iter(rows.iter().map(|row| vec![*row]));
        let (filling, _) = tape::record(graph, &each_alone, Purpose::Stored, &mut numbers);
        Choices {
            rows: rows.len(),
            policy: filling,
            training,
            stages,
            numbers: numbers.values,
            trained: OnceLock::new(),
        }
    }
}

/// Refuses a choice that is listed as taken on a day on which the contract did not stand at it.
pub fn check_taken(terms: ChoiceTerms, stood_at: &BTreeSet<ChoiceDay>, clock: Clock) -> Result<()> {
    let Some(ChoiceDay { choice, day }) = terms.taken.difference(stood_at).next() else { return Ok(()) };
    let name = terms.template.signature.choices.get_index(*choice).map_or("", |(name, _)| name);
    let nearest = stood_at.iter().filter(|it| it.choice == *choice).min_by_key(|it| (it.day - *day).abs());
    let help = match nearest {
        Some(nearest) => format!("the nearest day with that choice is {}", clock.describe(nearest.day)),
        None => "the contract has not come to that choice yet".to_owned(),
    };
    let message = format!("the choice `{name}` is listed on {}, when there was no such choice", clock.describe(*day));
    Err(Code::InvalidRequest.error(message).help(help).under(name).under("choices"))
}
