//! The derivatives of a price in all the numbers of its plan, by one reverse pass on each path.
//!
//! 1. `paths` and the unrolling of [`crate::choices`] write the models and the contract out as one graph, and `payoff`
//!    sums it.
//! 2. `jumps` finds its comparisons, and `widths`, `rivals` and `evenness` choose how far to smooth each.
//! 3. `reverse` adds the derivatives to the graph, which becomes a tape. A back end runs that on the price's own draws,
//!    and keeps a total for each number and replicate. So the memory does not grow with the paths.
//! 4. `derived` and `correlations` take the totals back to the plan's own numbers.
//!
//! Giles and Glasserman, "Smoking adjoints: fast Monte Carlo Greeks", Risk (January 2006). Choices are rows that their
//! policy has filled, and stay as they are: at a boundary that is right, moving it changes no price.

pub(crate) mod correlations;
mod derived;
mod evenness;
mod jumps;
pub(crate) mod numbers;
mod paths;
mod payoff;
mod reverse;
mod rivals;
mod steps;
mod widths;

use std::sync::Arc;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::backend::cpu::{Cpu, Isa};
use crate::choices::graph::{Graph, Id};
use crate::choices::policy::Policy;
use crate::choices::tape::{self, Numbers, Purpose};
use crate::choices::unroll::{Unrolled, unroll};
use crate::choices::{ChoiceTerms, Operation, Tape};
use crate::plan::Simulation;
use crate::plan::sources::Sources;
use crate::risk::Estimate;
use crate::{Backend, ROUND_PATHS, Sample, Stop, Sums};
use derived::{Links, parameters_under, total_of};
use jumps::Jumps;
use numbers::Layout;
use paths::Symbols;
use reverse::{Reverse, Reversed};
use widths::Widths;

/// The trial paths have a seed of their own, so that the widths do not depend on the request's.
const TRIAL_SEED: u64 = 0x7472_6961_6c73_2121;
/// A graph has about so many nodes for each unit of a generator's work.
const NODES_A_STEP: usize = 16;
/// Few paths lie near the edge of any one of several underlyings. Where a path has at most so many prices, and so costs
/// little, their jumps get twice the paths.
const SHORT_PATH: usize = 64;
/// One round in so many runs again with wider kernels.
const ROUNDS_A_WIDER_ONE: u32 = 8;
/// Doubling narrow kernels changes a derivative by 15 times its bias. For wide ones it is less.
const CHANGE_OVER_BIAS: f64 = 7.0;
/// A fitted boundary is a little off, which a slope feels more than a price does. For an American put that is 1% to 2%.
const BIAS_OF_A_POLICY: f64 = 0.015;

/// A tape that only adds to totals.
#[derive(Clone, Debug)]
pub struct Adjoint {
    /// Its steps.
    pub tape: Arc<Tape>,
    /// The numbers that they read.
    pub numbers: Vec<f64>,
    /// How many totals there are.
    pub totals: usize,
}

/// An adjoint, and how its totals give the derivatives in a plan's numbers.
#[derive(Debug)]
pub(crate) struct Derivatives {
    adjoint: Adjoint,
    /// The same with wider kernels, if any jump is smoothed.
    widened: Option<Adjoint>,
    /// Its rounds, for each one of the price.
    rounds_a_round: u32,
    links: Links,
    /// The position of each of the plan's numbers that has a total, with that total.
    totals: Vec<(usize, usize)>,
    /// The positions of those that are compared with a count of events or choices. The price moves in steps with them.
    pub stepped: FxHashSet<usize>,
    /// Where the Cholesky factors begin among those numbers.
    loadings: usize,
}

/// A price whose derivatives are wanted.
pub(crate) struct Subject<'s> {
    pub terms: ChoiceTerms<'s>,
    pub sources: &'s Sources<'s>,
    pub simulation: &'s Simulation,
    pub layout: &'s Layout,
    pub numbers: &'s [f64],
    /// For each of those, whether some input moves it.
    pub is_moved: &'s [bool],
    pub paths: u64,
}

impl Adjoint {
    fn of_sums(graph: &Graph, sums: &[Id], totals: usize) -> Adjoint {
        let mut numbers = Numbers::new(graph.parameters.clone());
        let each_alone = Vec::from_iter(sums.iter().map(|sum| vec![*sum]));
        let (tape, _) = tape::record(graph, &each_alone, Purpose::Totalled, &mut numbers);
        Adjoint { tape: Arc::new(tape.on_rows(&|_| 0, 0)), numbers: numbers.values, totals }
    }

    /// Whether it needs the table of paths, and not only their increments.
    pub fn reads_table(&self) -> bool {
        self.tape.steps.iter().any(|step| matches!(step.operation, Operation::Load(_)))
    }

    /// Its totals over so many rounds, on the CPU.
    fn on_trial_paths(&self, simulation: &Simulation, rounds: u32, stop: &Stop) -> Result<Vec<f64>> {
        let totals = Cpu(Isa::best()).adjoint(self, simulation, TRIAL_SEED, 0..rounds, stop)?;
        Ok(totals.iter().map(|sums| sums.iter().sum()).collect())
    }

    /// The same, with other values for some of its numbers.
    fn with(&self, changes: &[(usize, f64)]) -> Adjoint {
        let mut changed = self.clone();
        changes.iter().for_each(|&(position, value)| changed.numbers[position] = value);
        changed
    }
}

impl Derivatives {
    /// None where a reverse pass would be unsound, or too large.
    pub fn new(subject: Subject, stop: &Stop) -> Result<Option<Derivatives>> {
        let Subject { terms, sources, simulation, layout, numbers, is_moved, paths } = subject;
        if simulation.generator.work() as usize > limits::CHOICE_NODES / NODES_A_STEP {
            return Ok(None);
        }
        let mut graph = Graph::new();
        let symbols = Symbols::new(&mut graph, simulation, layout, numbers, is_moved);
        let first_of_payoff = Id(graph.len() as u32);
        let mut graph = Some(graph);
        let parties = terms.template.signature.parties.len();
        let on_paths = || Policy { graph: graph.take().unwrap_or_else(Graph::new), ..Policy::new(sources, parties) };
        let Unrolled { policy: Policy { mut graph, outcomes, .. }, start, .. } =
            match unroll(terms, on_paths, Some(&symbols), stop) {
                Err(error) if error.code == Code::LimitExceeded => return Ok(None),
                unrolled => unrolled?,
            };
        let worth = payoff::worth(&mut graph, &outcomes, start, terms.holder);
        let Some(jumps) = Jumps::find(&graph, worth, first_of_payoff) else { return Ok(None) };
        let is_smoothed = !jumps.comparisons.is_empty();
        // Beyond a jump, a policy would have chosen otherwise. And a third party's boundary is not the holder's best.
        let has_choices = simulation.choices.is_some();
        let count = graph.parameters.len();
        if (has_choices && (is_smoothed || parties > 2)) || count > limits::ADJOINT_TOTALS {
            return Ok(None);
        }
        let links = Links::new(&graph);
        let parameters = symbols.parameters.borrow();
        let totals = parameters.iter().filter_map(|(number, id)| Some((*number, total_of(&graph, *id)?))).collect();
        let in_steps = parameters_under(&graph, jumps.steps.clone());
        let stepped = parameters.iter().filter(|(_, id)| in_steps.contains(id)).map(|(number, _)| *number).collect();

        let generator = &simulation.generator;
        let is_doubled = is_smoothed && generator.processes.len() > 1 && generator.height() <= SHORT_PATH;
        let rounds_a_round = 1 + u32::from(is_doubled);
        let reverse = |graph: &mut Graph, widths: &Widths| Reverse::run(graph, worth, first_of_payoff, &jumps, widths);
        let reversed = match is_smoothed {
            true => widths::suited(&mut graph, &jumps, reverse, simulation, paths * u64::from(rounds_a_round), stop)?,
            false => Some(reverse(&mut graph, &Widths::default())),
        };
        let Some(Reversed { sums, widened, .. }) = reversed else { return Ok(None) };
        let adjoint = Adjoint::of_sums(&graph, &sums, count);
        // A policy is not trained yet, so it cannot be tried.
        if !has_choices && !links.are_defined_for(&adjoint.on_trial_paths(simulation, 1, stop)?) {
            return Ok(None);
        }
        let widened = is_smoothed.then(|| adjoint.with(&widened));
        Ok(Some(Derivatives { adjoint, widened, rounds_a_round, links, totals, stepped, loadings: layout.loadings }))
    }

    /// Whether any jump is smoothed.
    pub fn is_smoothed(&self) -> bool {
        self.widened.is_some()
    }

    /// The work of one path.
    pub fn steps(&self) -> u64 {
        self.adjoint.tape.steps.len() as u64 * u64::from(self.rounds_a_round)
    }

    /// The derivative in each of the plan's numbers that the price depends on, by its position.
    ///
    /// In the place of an entry of a Cholesky factor, it is that in the same entry of the correlations.
    pub fn run(
        &self,
        backend: &impl Backend,
        simulation: &Simulation,
        seed: u64,
        rounds: u32,
        stop: &Stop,
    ) -> Result<FxHashMap<usize, Estimate>> {
        let run = |adjoint: &Adjoint, rounds| backend.adjoint(adjoint, simulation, seed, rounds, stop);
        let rounds = (rounds * self.rounds_a_round).min((limits::PATHS / ROUND_PATHS) as u32);
        let first_rounds = if self.is_smoothed() { rounds.div_ceil(ROUNDS_A_WIDER_ONE) } else { rounds };
        if self.adjoint.totals == 0 {
            return Ok(FxHashMap::default());
        }
        let mut sums = run(&self.adjoint, 0..first_rounds)?;
        let mut biases = vec![0.0; sums.len()];
        if let Some(widened) = &self.widened {
            let mean = |sums: &Sums| Sample::new(sums, first_rounds).mean();
            let change = |(wide, own): (&Sums, &Sums)| (mean(wide) - mean(own)) / CHANGE_OVER_BIAS;
            biases = run(widened, 0..first_rounds)?.iter().zip(&sums).map(change).collect();
        }
        if first_rounds < rounds {
            let rest = run(&self.adjoint, first_rounds..rounds)?;
            sums.as_flattened_mut().iter_mut().zip(rest.as_flattened()).for_each(|(sum, more)| *sum += more);
        }
        let of_policy = if simulation.choices.is_some() { BIAS_OF_A_POLICY } else { 0.0 };
        let estimate = |(sums, bias): (&Sums, f64)| {
            let sample = Sample::new(sums, rounds);
            Estimate::new(sample, bias + of_policy * sample.mean())
        };
        let mut totals = Vec::from_iter(sums.iter().zip(biases).map(estimate));
        self.links.pass_back(&mut totals);
        let mut by_number = self.totals.iter().map(|&(number, total)| (number, totals[total])).collect();
        correlations::pass_back(&simulation.generator, self.loadings, &mut by_number);
        Ok(by_number)
    }
}
