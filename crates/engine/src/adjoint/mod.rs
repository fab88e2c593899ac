//! The derivatives of a price in all the numbers of its plan, by one reverse pass on each path.
//!
//! 1. `paths` and [`crate::choices`]'s unrolling write the models and the contract out as one graph, and `payoff` sums it.
//! 2. `jumps` finds its comparisons, and `widths` chooses how far to smooth each.
//! 3. `reverse` adds the derivatives to the graph, which becomes a tape. A back end runs that on the price's own draws,
//!    and keeps a total for each number and replicate. So the memory does not grow with the paths.
//!
//! Giles and Glasserman, "Smoking adjoints: fast Monte Carlo Greeks", Risk (January 2006). Choices are rows that their
//! policy has filled, and stay as they are: at a boundary that is right, moving it changes nothing.

mod jumps;
pub(crate) mod numbers;
mod paths;
mod payoff;
mod reverse;
mod widths;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::operators::Binary;

use crate::backend::cpu::{Cpu, Isa};
use crate::choices::graph::{Graph, Id, Node};
use crate::choices::policy::Policy;
use crate::choices::tape::{self, Numbers, Purpose};
use crate::choices::unroll::{Unrolled, unroll};
use crate::choices::{ChoiceTerms, Operation, Tape};
use crate::plan::Simulation;
use crate::plan::sources::Sources;
use crate::{Backend, REPLICATES, Sample, Stop};
use jumps::Jumps;
use numbers::Layout;
use paths::Symbols;
use reverse::{Reverse, WIDER};

/// The trial paths have a seed of their own, so that the widths do not depend on the request's.
const TRIAL_SEED: u64 = 0x7472_6961_6c73_2121;

/// A tape that only adds to totals.
#[derive(Debug)]
pub struct Adjoint {
    /// Its steps.
    pub tape: Tape,
    /// The numbers that they read.
    pub numbers: Vec<f64>,
    /// How many totals there are.
    pub totals: usize,
}

/// An adjoint, and how its totals give the derivatives in a plan's numbers.
#[derive(Debug)]
pub struct Derivatives {
    /// What a back end runs.
    pub adjoint: Adjoint,
    /// Whether any jump is smoothed.
    pub is_smoothed: bool,
    /// For each parameter that is worked out from others, in order: its total, that of one operand, and the slope.
    links: Vec<Link>,
    /// The position of each of the plan's numbers that has a total, with that total.
    totals: Vec<(usize, usize)>,
}

#[derive(Debug)]
struct Link {
    result: usize,
    operand: usize,
    slope: f64,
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
        Adjoint { tape: tape.on_rows(&|_| 0, 0), numbers: numbers.values, totals }
    }

    /// Whether it needs the table of paths, and not only their increments.
    pub fn reads_table(&self) -> bool {
        self.tape.steps.iter().any(|step| matches!(step.operation, Operation::Load(_)))
    }

    /// Its totals over one round, on the CPU.
    fn on_trial_paths(&self, simulation: &Simulation, stop: &Stop) -> Result<Vec<f64>> {
        let totals = Cpu(Isa::best()).adjoint(self, simulation, TRIAL_SEED, 1, stop)?;
        Ok(totals.iter().map(|sums| sums.iter().sum()).collect())
    }
}

impl Derivatives {
    /// None where a reverse pass would be unsound, or too large.
    pub(crate) fn new(subject: Subject, stop: &Stop) -> Result<Option<Derivatives>> {
        let Subject { terms, sources, simulation, layout, numbers, is_moved, paths } = subject;
        if simulation.generator.work() as usize > limits::CHOICE_NODES / 16 {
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
        if has_choices && (is_smoothed || parties > 2) {
            return Ok(None);
        }
        let widths = match is_smoothed {
            true => widths::choose(&mut graph, &jumps.comparisons, simulation, paths, stop)?,
            false => Some(Default::default()),
        };
        let Some(widths) = widths else { return Ok(None) };
        let sums = Reverse::run(&mut graph, worth, first_of_payoff, &jumps, &widths);
        let adjoint = Adjoint::of_sums(&graph, &sums, graph.parameters.len());
        let is_defined =
            || Ok(has_choices || adjoint.on_trial_paths(simulation, stop)?.iter().all(|total| total.is_finite()));
        if adjoint.totals > limits::ADJOINT_TOTALS || !is_defined()? {
            return Ok(None);
        }
        let total_of = |id: Id| if let Node::Fitted(total) = graph.node(id) { Some(total as usize) } else { None };
        let totals =
            symbols.parameters.borrow().iter().filter_map(|(number, id)| Some((*number, total_of(*id)?))).collect();
        let links = graph.derived.iter().flat_map(|(operation, result)| {
            let operands = operation.operands().enumerate();
            Vec::from_iter(operands.filter_map(|(position, operand)| {
                Some(Link {
                    result: total_of(*result)?,
                    operand: total_of(operand)?,
                    slope: shared_slope(&graph, *operation, position),
                })
            }))
        });
        Ok(Some(Derivatives { links: links.collect(), adjoint, is_smoothed, totals }))
    }

    /// The derivative in each of so many `numbers` of the plan.
    pub(crate) fn run(
        &self,
        backend: &impl Backend,
        simulation: &Simulation,
        seed: u64,
        rounds: u32,
        stop: &Stop,
    ) -> Result<Vec<(usize, Sample)>> {
        let sums = backend.adjoint(&self.adjoint, simulation, seed, rounds, stop)?;
        let mut samples = Vec::from_iter(sums.iter().map(|sums| Sample::new(sums, rounds)));
        for &Link { result, operand, slope } in self.links.iter().rev() {
            if !samples[result].is_zero() {
                samples[operand] = samples[operand] + samples[result] * slope;
            }
        }
        Ok(self.totals.iter().map(|&(number, total)| (number, samples[total])).collect())
    }
}

/// The derivative of an operation on parameters in one of them, by a central difference. At a kink that is the mean.
fn shared_slope(graph: &Graph, operation: Node, position: usize) -> f64 {
    let values = Vec::from_iter(operation.operands().filter_map(|operand| graph.known(operand)));
    let step = 1e-6 * if values[position] == 0.0 { 1.0 } else { values[position].abs() };
    let at = |change: f64| {
        let moved = |own: usize| values[own] + if own == position { change } else { 0.0 };
        match operation {
            Node::Unary(operator, _) => operator.apply(moved(0)),
            Node::Binary(operator, ..) => operator.apply(moved(0), moved(1)),
            _ => f64::NAN,
        }
    };
    match operation {
        // A difference would lose the digits of a small term beside a large one.
        Node::Binary(Binary::Sub, ..) if position == 1 => -1.0,
        Node::Binary(Binary::Add | Binary::Sub, ..) => 1.0,
        _ => (at(step) - at(-step)) / (2.0 * step),
    }
}

/// The bias of smoothing in a sample's mean, as far as its two kinds of replicate differ by more than their noise.
///
/// With the bias `b` in the even ones, the odd have `b WIDER⁴`. Their means have a gap whose noise is twice the error.
pub fn smoothing_bias(sample: &Sample) -> f64 {
    let growth = WIDER.powi(4);
    let signed = sample.replicates().iter().zip([1.0, -1.0].into_iter().cycle()).map(|(value, sign)| value * sign);
    let gap = 2.0 * signed.sum::<f64>() / REPLICATES as f64;
    let noise = 2.0 * sample.std_error();
    (gap * gap - noise * noise).max(0.0).sqrt() * (growth + 1.0) / (2.0 * (growth - 1.0))
}
