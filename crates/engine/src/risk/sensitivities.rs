//! The numbers of a request that sensitivities are to, and the bumps of those that the adjoint cannot serve.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::language::Tenv;

use super::sizes::Sizes;
use super::stencil::{Order, Stencil};
use super::{Design, Difference, Formula, Greek, Subject, Term};
use crate::choices::Step;
use crate::market::DaysAhead;
use crate::plan::{Outcome, Plan};

/// The shares of an input's scale by which it is moved: for an exact price, and for a bump of paths.
const EXACT_STEP: f64 = 1e-5;
const BUMP: f64 = 0.02 / 3.0;
/// A level gets at most this share of the bump of a delta, whose stencil is of a higher order.
const SHARE_OF_A_DELTA: f64 = 0.4;
/// A bump that changes what is decided today is divided by this, and tried again, down to the smallest.
const SHRINK: f64 = 8.0;
const SMALLEST_BUMP: f64 = 1e-7;
/// A move by this share changes a price only if that has a step just there.
const HAIR: f64 = 1e-10;

/// The size of a large change in a rate.
pub const RATE_SCALE: f64 = 0.1;

/// One number of a request.
pub struct Input {
    /// Its JSON pointer.
    pub name: String,
    /// The size of a large change in it.
    pub scale: f64,
    /// What kind of number it is.
    pub kind: InputKind,
}

/// What sets some inputs apart.
pub enum InputKind {
    /// The spot of an underlying or a currency.
    Spot,
    /// A pillar of the market's own rates or of an index. Its scale is a move of [`RATE_SCALE`] in the rate.
    Rate,
    /// The same for a dividend yield, a foreign rate or a hazard rate.
    Yield,
    /// Any other number of the market, but for a correlation.
    Quote,
    /// The correlation of two names.
    Correlation([String; 2]),
    /// A number of the `tenv`. A contract may compare it with a count, so the price may move in steps.
    Parameter,
}

/// A request with some of its inputs moved.
pub struct Moved {
    /// Along the plan of the price.
    pub plan: Plan,
    /// Its parameters.
    pub tenv: Tenv,
}

/// Takes the position of one input, or those of several correlations, and what to add to each. It fails where that
/// leaves an input's range.
pub type Mover<'m> = dyn Fn(&[usize], f64) -> Result<Moved> + Sync + 'm;

/// The numbers of a request, and how to move them.
#[derive(Clone, Copy)]
pub struct Inputs<'i> {
    /// All that the price may depend on.
    pub all: &'i [Input],
    /// Plans the request with some of them moved.
    pub plan: &'i Mover<'i>,
}

impl Design {
    /// Plans the scenarios of the inputs at these `positions`.
    pub(super) fn bump_inputs(
        &mut self,
        subject: Subject,
        inputs: Inputs,
        positions: &[usize],
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        check_memory(subject.base, positions.len())?;
        if positions.is_empty() {
            return Ok(());
        }
        let sizes = Sizes::new(subject, true);
        let of_a_level = bump_of_a_level(subject, &sizes)?;
        // Over a few days, a rate must move far to take any path across a barrier.
        let years = DaysAhead(subject.base.days_left.max(1).into()).years();
        let of_a_rate = sizes.rate().size / RATE_SCALE;
        for &position in positions {
            let widest = match inputs.all[position].kind {
                _ if subject.base.simulation().is_none() => EXACT_STEP,
                InputKind::Spot | InputKind::Parameter => of_a_level,
                InputKind::Rate => of_a_rate,
                InputKind::Yield => of_a_level / years / RATE_SCALE,
                InputKind::Quote | InputKind::Correlation(_) => BUMP,
            };
            self.bump(subject, inputs, position, widest, warnings)?;
        }
        Ok(())
    }

    /// The widest stencil that decides today as the price does: to both sides if it can, and else to one.
    fn bump(
        &mut self,
        subject: Subject,
        inputs: Inputs,
        position: usize,
        widest: f64,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let Subject { base, stop, .. } = subject;
        let Input { name, scale, kind } = &inputs.all[position];
        let alike = |share: f64| {
            let moved = (inputs.plan)(&[position], share * scale).ok()?;
            (moved.plan.decisions == base.decisions).then_some(moved.plan)
        };
        let is_exact = base.simulation().is_none();
        let shares =
            std::iter::successors(Some(widest), |share| Some(share / SHRINK).filter(|it| *it >= SMALLEST_BUMP));
        let both_sides = if is_exact { Stencil::CENTRAL } else { Stencil::FOUR_POINT };
        let stencils =
            shares.flat_map(|share| [(both_sides, share), (Stencil::UPWARD, share), (Stencil::UPWARD, -share)]);
        for (stencil, share) in stencils {
            stop.check()?;
            let plans: Option<Vec<Plan>> = stencil.nodes.iter().map(|node| alike(node * share)).collect();
            let Some(plans) = plans else { continue };
            let is_same = |plan: &Plan| matches!((&plan.outcome, &base.outcome), (Outcome::Exact(a), Outcome::Exact(b)) if a == b);
            if plans.iter().all(is_same) {
                return Ok(());
            }
            let weights = stencil.weights(Order::First, share * scale);
            let terms = weights.zip(plans).map(|(weights, plan)| Term { scenario: self.add(plan), weights }).collect();
            let hairs = [HAIR, -HAIR].into_iter().filter(|_| matches!(kind, InputKind::Parameter));
            let hairs = hairs.filter_map(alike).map(|plan| self.add(plan)).collect();
            let difference = Difference { terms, path_weight: 0.0 };
            self.formulas.push(Formula { key: (Greek::Input, name.clone()), difference, hairs });
            return Ok(());
        }
        warnings.push(without_derivative(name));
        Ok(())
    }
}

/// A spot or a strike must move by less than the prices do, which over a few days or at a low vol is very little.
fn bump_of_a_level(subject: Subject, sizes: &Sizes) -> Result<f64> {
    let mut underlyings = subject.base.simulated_assets().filter(|name| *name != subject.view.market.currency);
    underlyings
        .try_fold(BUMP, |least, name| Ok(least.min((SHARE_OF_A_DELTA * sizes.spot(name)?.size).max(SMALLEST_BUMP))))
}

/// The warning that stands in for a sensitivity.
pub(super) fn without_derivative(name: &str) -> String {
    format!("`{name}` has no sensitivity: the price has a jump or a corner there, or the number cannot be moved")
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
