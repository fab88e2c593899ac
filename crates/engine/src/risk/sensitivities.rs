//! The derivative of a price in each number of its request.
//!
//! The request is planned again with each input moved a little, which gives the slopes of the plan's numbers in that
//! input. No path is drawn for that. The [adjoint](crate::adjoint) gives the price's derivative in each of those numbers,
//! and the chain rule does the rest. An input that moves a number which has no sound derivative is bumped, as a Greek is.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::language::Tenv;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::stencil::{Order, Stencil};
use super::{Design, Difference, Estimate, Formula, Greek, Greeks, Subject, Term};
use crate::adjoint::numbers::{flatten, line_up, without_derivative};
use crate::adjoint::{self, Derivatives};
use crate::choices::{ChoiceTerms, Step};
use crate::model::Models;
use crate::plan::sources::Sources;
use crate::plan::{Outcome, Plan};
use crate::{Backend, Sample, Stop};

/// The shares of an input's scale by which it is moved: for slopes, for an exact price, and for a bump of paths.
const SLOPE_STEP: f64 = 1e-6;
const EXACT_STEP: f64 = 1e-5;
const BUMP: f64 = 0.02 / 3.0;
/// A bump that changes what is decided today is divided by this, and tried again, down to the smallest.
const SHRINK: f64 = 8.0;
const SMALLEST_BUMP: f64 = 1e-7;
/// Where correlations are singular, as at 1, a Cholesky factor moves as the root of the step, and has no slope.
const STEEPEST_LOADING: f64 = 1e-4;

/// One number of a request.
pub struct Input {
    /// Its JSON pointer.
    pub name: String,
    /// The size of a large change in it.
    pub scale: f64,
}

/// A request with one of its inputs moved.
pub struct Moved {
    /// Along the plan of the price.
    pub plan: Plan,
    /// Its parameters.
    pub tenv: Tenv,
}

/// The numbers of a request, and how to move them.
#[derive(Clone, Copy)]
pub struct Inputs<'i> {
    /// All that the price may depend on.
    pub all: &'i [Input],
    /// The contract, whether it has choices or not.
    pub terms: ChoiceTerms<'i>,
    /// Takes an input's position, and what to add to it. It fails where that leaves the input's range.
    pub plan: &'i (dyn Fn(usize, f64) -> Result<Moved> + Sync),
}

/// The sensitivities that come from the adjoint.
pub(super) struct ByAdjoint {
    derivatives: Derivatives,
    inputs: Vec<(String, Slopes)>,
}

/// The numbers of the plan that an input moves, each by its position and with its slope.
type Slopes = Vec<(usize, f64)>;

/// How an input's derivative can be had.
enum Way {
    Chain(Slopes),
    Bump,
}

impl Design {
    /// Plans the derivative in each input that the price depends on.
    pub fn add_sensitivities(
        &mut self,
        subject: Subject,
        inputs: Inputs,
        stop: &Stop,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let mut to_bump = Vec::from_iter(0..inputs.all.len());
        if let Some(simulation) = subject.base.simulation() {
            let (numbers, layout) = flatten(simulation, inputs.terms.tenv);
            let lacks_derivative = without_derivative(&simulation.generator, &layout);
            let base = subject.base;
            let way = |position: usize| {
                stop.check()?;
                let step = SLOPE_STEP * inputs.all[position].scale;
                let is_alike = |moved: &Moved| moved.plan.decisions == base.decisions;
                let mut tries = [step, -step]
                    .into_iter()
                    .filter_map(|step| Some((step, (inputs.plan)(position, step).ok().filter(is_alike)?)));
                let Some((step, moved)) = tries.next() else { return Ok(Way::Bump) };
                let Some(own) = moved.plan.simulation().filter(|own| line_up(simulation, own)) else {
                    return Ok(Way::Bump);
                };
                let changed = flatten(own, &moved.tenv).0;
                let differs = |(_, (old, new)): &(usize, (&f64, &f64))| old.to_bits() != new.to_bits() && old != new;
                let slopes = numbers.iter().zip(&changed).enumerate().filter(differs);
                let slopes = Vec::from_iter(slopes.map(|(number, (old, new))| (number, (new - old) / step)));
                let is_sound = changed.len() == numbers.len()
                    && slopes
                        .iter()
                        .all(|(number, slope)| slope.is_finite() && lacks_derivative.get(*number) != Some(&true));
                let is_steep = |(number, slope): &(usize, f64)| {
                    (layout.loadings..layout.cells).contains(number) && (slope * step).abs() > STEEPEST_LOADING
                };
                Ok(if is_sound && !slopes.iter().any(is_steep) { Way::Chain(slopes) } else { Way::Bump })
            };
            let ways: Vec<Way> = to_bump.par_iter().map(|position| way(*position)).collect::<Result<_>>()?;
            to_bump.retain(|position| !matches!(&ways[*position], Way::Chain(slopes) if slopes.is_empty()));
            let chained = ways.into_iter().enumerate().filter_map(|(position, way)| match way {
                Way::Chain(slopes) if !slopes.is_empty() => Some((position, slopes)),
                _ => None,
            });
            let chained: FxHashMap<usize, Slopes> = chained.collect();
            let mut is_moved = vec![false; numbers.len()];
            chained.values().flatten().for_each(|(number, _)| is_moved[*number] = true);

            let view = subject.view;
            let sources = &Sources::new(view, Models::new(view), &inputs.terms.tenv.labels);
            let of_plan = adjoint::Subject {
                terms: inputs.terms,
                sources,
                simulation,
                layout: &layout,
                numbers: &numbers,
                is_moved: &is_moved,
                paths: subject.paths,
            };
            if let Some(derivatives) = if chained.is_empty() { None } else { Derivatives::new(of_plan, stop)? } {
                to_bump.retain(|position| !chained.contains_key(position));
                let named = chained.into_iter().map(|(position, slopes)| (inputs.all[position].name.clone(), slopes));
                self.by_adjoint = Some(ByAdjoint { derivatives, inputs: named.collect() });
            }
        }
        check_memory(subject.base, to_bump.len())?;
        to_bump.into_iter().try_for_each(|position| self.bump(subject.base, inputs, position, stop, warnings))
    }

    /// The widest stencil that decides today as the price does: to both sides if it can, and else to one.
    fn bump(
        &mut self,
        base: &Plan,
        inputs: Inputs,
        position: usize,
        stop: &Stop,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let Input { name, scale } = &inputs.all[position];
        let is_exact = base.simulation().is_none();
        let widest = if is_exact { EXACT_STEP } else { BUMP };
        let shares =
            std::iter::successors(Some(widest), |share| Some(share / SHRINK).filter(|it| *it >= SMALLEST_BUMP));
        let both_sides = if is_exact { Stencil::CENTRAL } else { Stencil::FOUR_POINT };
        let stencils =
            shares.flat_map(|share| [(both_sides, share), (Stencil::UPWARD, share), (Stencil::UPWARD, -share)]);
        let tries = stencils.map(|(stencil, share)| (stencil, share, true)).chain([(both_sides, widest, false)]);
        for (stencil, share, must_be_alike) in tries {
            stop.check()?;
            let plan = |node: &f64| (inputs.plan)(position, node * share * scale).ok().map(|moved| moved.plan);
            let alike = |node| plan(node).filter(|plan| plan.decisions == base.decisions || !must_be_alike);
            let Some(plans) = stencil.nodes.iter().map(alike).collect::<Option<Vec<Plan>>>() else { continue };
            if plans
                .iter()
                .all(|plan| matches!((&plan.outcome, &base.outcome), (Outcome::Exact(a), Outcome::Exact(b)) if a == b))
            {
                return Ok(());
            }
            if !must_be_alike {
                warnings.push(format!(
                    "`{name}` stands exactly on a barrier or a strike, where the price has no derivative"
                ));
            }
            let first = self.scenarios.len() + 1;
            self.scenarios.extend(plans);
            let terms = Vec::from_iter(
                stencil
                    .weights(Order::First, share * scale)
                    .zip(first..)
                    .map(|(weights, scenario)| Term { scenario, weights }),
            );
            self.formulas.push(Formula {
                greek: Greek::Input,
                name: name.clone(),
                difference: Difference { terms, path_weight: 0.0 },
            });
            return Ok(());
        }
        warnings.push(format!("`{name}` cannot be moved either way, so it has no sensitivity"));
        Ok(())
    }

    /// The work of one path of the adjoint.
    pub fn adjoint_steps(&self) -> u64 {
        self.by_adjoint.as_ref().map_or(0, |it| it.derivatives.adjoint.tape.steps.len() as u64)
    }

    /// The sensitivities that are not bumped, on the draws of the `price`.
    pub fn adjoint_estimates(
        &self,
        backend: &impl Backend,
        price: &Plan,
        seed: u64,
        rounds: u32,
        stop: &Stop,
    ) -> Result<Greeks> {
        let Some((ByAdjoint { derivatives, inputs }, simulation)) = self.by_adjoint.as_ref().zip(price.simulation())
        else {
            return Ok(Greeks::new());
        };
        let by_number: FxHashMap<usize, Sample> =
            derivatives.run(backend, simulation, seed, rounds, stop)?.into_iter().collect();
        let mut estimates = Greeks::new();
        for (name, slopes) in inputs {
            let parts = slopes.iter().filter_map(|(number, slope)| Some(*by_number.get(number)? * *slope));
            let Some(sample) = parts.reduce(|sum, part| sum + part) else { continue };
            let estimate = Estimate { sample, is_smoothed: derivatives.is_smoothed, ..Estimate::default() };
            if !estimate.is_finite() {
                return Err(Code::NotFinite
                    .error(format!("the sensitivity to `{name}` is undefined or infinite, though the price is not")));
            }
            estimates.insert((Greek::Input, name.clone()), estimate);
        }
        Ok(estimates)
    }
}

/// Each of so many `inputs` keeps a few plans, with tables of their own.
fn check_memory(base: &Plan, inputs: usize) -> Result<()> {
    let Some(simulation) = base.simulation() else { return Ok(()) };
    let tapes = simulation.choices.as_ref().map_or(0, |it| it.policy.steps.len() + it.training.steps.len());
    let plan_bytes =
        size_of::<f64>() * (simulation.generator.size() + simulation.cells.shared.len()) + size_of::<Step>() * tapes;
    if (inputs * Stencil::FOUR_POINT.nodes.len() * plan_bytes) as u64 <= limits::SCENARIO_BYTES {
        return Ok(());
    }
    let message =
        format!("{inputs} inputs would have to be bumped, in over the limit of {} MiB", limits::SCENARIO_BYTES >> 20);
    Err(Code::LimitExceeded
        .error(message)
        .help("ask for `greeks`, or give a market with fewer numbers")
        .under("sensitivities"))
}
