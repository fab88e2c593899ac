//! Greeks and sensitivities: by an adjoint where that is sound and better ([`by_adjoint`]), and else as finite
//! differences between prices on the same draws.
//!
//! A difference is a weighted sum of the prices of some scenarios. The weights are fixed before any path is drawn:
//!
//! ```text
//! greek = ∑ w(i) (V(i) - V(0))
//! error = √(noise² + bias² + unseen²)
//! ```
//!
//! - `noise` is the standard error of that sum over the replicates.
//! - `bias` is the gap between the sum and one of lower order on the same prices: see [`stencil`].
//! - `unseen` is what one path would add by crossing a jump that few paths reach, or none. For a jump of `J` that
//!   `λ` of the `N` paths are expected to come near, it is `max |w| · J · min(1, √λ) / N`.
//!
//! Each of the three is linear in the contract, so a book adds them with their signs and combines them last.
//!
//! [`sizes`] says how large a bump is, from the deviations that the models give.
//! [`designer`] plans the scenarios. Glasserman, "Monte Carlo Methods in Financial Engineering" (2004), section 7.1,
//! has the trade between the bias and the noise of a difference.

mod by_adjoint;
mod designer;
mod sensitivities;
mod sizes;
mod slopes;
mod stencil;

use std::collections::BTreeMap;
use std::ops::{Add, Mul};

use payoffd_base::error::{Code, Result};

use crate::choices::ChoiceTerms;
use crate::market::{Bump, View};
use crate::plan::{FarJump, Plan, Probe};
use crate::{Backend, Sample, Stop};
use by_adjoint::ByAdjoint;
use designer::Designer;
pub use designer::Effort;
pub use sensitivities::{Input, InputKind, Inputs, Moved, Mover, RATE_SCALE};
use slopes::{Numbered, Slopes};
use stencil::Weights;

/// A price has a step at an input if a hair's move gives this share of what a whole bump does.
const SHARE_OF_A_STEP: f64 = 0.1;

/// A sensitivity of the price. Each is per 1.0, not per point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Greek {
    /// To a spot.
    Delta,
    /// The second derivative in that spot.
    Gamma,
    /// To a parallel move of an asset's vols, or of the short rate's.
    Vega,
    /// To a parallel move of a currency's zero rates.
    Rho,
    /// The change over one day.
    Theta,
    /// To one number of the request, which its JSON pointer names.
    Input,
}

/// A Greek, and its underlying, its currency or its input. Theta's name is empty.
pub type Key = (Greek, String);

/// Those of one price.
pub type Greeks = BTreeMap<Key, Estimate>;

/// One Greek, with the three parts of its error.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    /// Its replicates, whose spread is the noise.
    pub sample: Sample,
    /// That of a bump or of a smoothing, with its sign.
    pub bias: f64,
    /// What one path would add by crossing a jump.
    pub unseen: f64,
}

impl Estimate {
    /// One that no jump has escaped.
    pub(crate) fn new(sample: Sample, bias: f64) -> Estimate {
        Estimate { sample, bias, unseen: 0.0 }
    }

    /// The Greek itself.
    pub fn mean(&self) -> f64 {
        self.sample.mean()
    }

    /// The error that is reported.
    pub fn error(&self) -> f64 {
        self.sample.std_error().hypot(self.bias).hypot(self.unseen)
    }

    /// Whether both are numbers.
    pub fn is_finite(&self) -> bool {
        self.mean().is_finite() && self.error().is_finite()
    }

    /// Whether it is 0, with no error.
    pub(crate) fn is_zero(&self) -> bool {
        self.sample.is_zero() && self.bias == 0.0
    }

    /// Itself, unless it is undefined.
    fn checked(self, (greek, name): &Key) -> Result<Estimate> {
        if self.is_finite() {
            return Ok(self);
        }
        let figure = match greek {
            Greek::Input => format!("sensitivity to `{name}`"),
            Greek::Theta => "theta".to_owned(),
            _ => format!("{} of `{name}`", format!("{greek:?}").to_lowercase()),
        };
        Err(Code::NotFinite.error(format!("the {figure} is undefined or infinite, though the price is not")))
    }
}

impl Add for Estimate {
    type Output = Estimate;

    fn add(self, other: Estimate) -> Estimate {
        Estimate {
            sample: self.sample + other.sample,
            bias: self.bias + other.bias,
            unseen: self.unseen + other.unseen,
        }
    }
}

impl Mul<f64> for Estimate {
    type Output = Estimate;

    fn mul(self, factor: f64) -> Estimate {
        Estimate { sample: self.sample * factor, bias: self.bias * factor, unseen: self.unseen * factor }
    }
}

/// The price whose Greeks are wanted.
#[derive(Clone, Copy)]
pub struct Subject<'s> {
    /// Its market, with no bump.
    pub view: &'s View<'s>,
    /// Its own plan.
    pub base: &'s Plan,
    /// What finds its jumps.
    pub probe: &'s Probe<'s>,
    /// Plans the request on a bumped market, along `base`.
    pub plan: &'s dyn Fn(Bump) -> Result<Plan>,
    /// The same for a tiny bump, under which each surface's fit only [follows](View::near) that of `base`.
    pub nudge: &'s dyn Fn(Bump) -> Result<Plan>,
    /// The contract, whether it has choices or not.
    pub terms: ChoiceTerms<'s>,
    /// About how many paths will run. More of them allow smaller bumps.
    pub paths: u64,
    /// Planning ends early once this is set.
    pub stop: &'s Stop,
}

/// The scenarios that some Greeks need, and how to combine them.
#[derive(Default)]
pub struct Design {
    /// From scenario 1 on. Scenario 0 is the price itself.
    pub scenarios: Vec<Plan>,
    formulas: Vec<Formula>,
    ties: Vec<Tie>,
    far_jump: Option<FarJump>,
    /// Any for the Greeks, and any for the sensitivities.
    adjoints: Vec<ByAdjoint>,
}

/// How one Greek of one name comes from the scenarios.
struct Formula {
    key: Key,
    /// It has no terms if the adjoint gives the figure.
    difference: Difference,
    /// Scenarios that move the input by a hair, to show whether the price has a step there.
    hairs: Vec<usize>,
}

/// A weighted sum of scenarios, each less the price.
#[derive(Default)]
struct Difference {
    terms: Vec<Term>,
    /// The largest weight of a scenario whose paths are moved.
    path_weight: f64,
}

struct Term {
    scenario: usize,
    weights: Weights,
}

/// A name whose price today ties with something, and the scenarios that show whether that matters.
struct Tie {
    name: String,
    scenarios: Vec<usize>,
}

impl Design {
    /// Plans the `wanted` Greeks, and the sensitivities to any `inputs`.
    pub fn new(
        wanted: &[Greek],
        inputs: Option<Inputs>,
        subject: Subject,
        warnings: &mut Vec<String>,
    ) -> Result<Design> {
        let mut design = Design::default();
        if wanted.is_empty() && inputs.is_none() {
            return Ok(design);
        }
        let mut to_bump = Vec::from_iter(0..inputs.map_or(0, |inputs| inputs.all.len()));
        if let Some(plan) = Numbered::new(subject.base, subject.terms.tenv) {
            design.adjoints.extend(ByAdjoint::of_greeks(wanted, subject, &plan)?);
            if let Some(inputs) = inputs {
                let slopes = plan.of_inputs(inputs, subject.view, subject.stop)?;
                to_bump.retain(|position| !slopes[*position].as_ref().is_some_and(Slopes::is_empty));
                let named = inputs.all.iter().zip(slopes).filter_map(|(input, slopes)| {
                    Some(((Greek::Input, input.name.clone()), slopes.filter(|slopes| !slopes.is_empty())?))
                });
                design.adjoints.extend(ByAdjoint::new(subject, &plan, &Vec::from_iter(named))?);
                to_bump.retain(|position| !design.has_adjoint_for(Greek::Input, &inputs.all[*position].name));
            }
        }
        if !wanted.is_empty() {
            design = Designer::new(design, wanted, subject, warnings)?.design()?;
        }
        if let Some(inputs) = inputs {
            design.bump_inputs(subject, inputs, &to_bump, warnings)?;
        }
        Ok(design)
    }

    fn has_adjoint_for(&self, greek: Greek, name: &str) -> bool {
        self.adjoints.iter().any(|adjoint| adjoint.serves(greek, name))
    }

    /// Keeps a scenario, and returns its number.
    fn add(&mut self, plan: Plan) -> usize {
        self.scenarios.push(plan);
        self.scenarios.len()
    }

    /// The work of one path of the adjoint.
    pub fn adjoint_steps(&self) -> u64 {
        self.adjoints.iter().map(|it| it.derivatives.steps()).sum()
    }

    /// What the adjoint gives, on the draws of the `price`.
    pub fn run_adjoint(
        &self,
        backend: &impl Backend,
        price: &Plan,
        seed: u64,
        rounds: u32,
        stop: &Stop,
    ) -> Result<Greeks> {
        let mut all = Greeks::new();
        if let Some(simulation) = price.simulation() {
            for adjoint in &self.adjoints {
                all.extend(adjoint.estimates(backend, simulation, seed, rounds, stop)?);
            }
        }
        Ok(all)
    }

    /// All the figures: those `of_adjoint`, and the rest from the price and then each scenario's, on so many `paths`.
    pub fn greeks(
        &self,
        of_adjoint: Greeks,
        prices: &[Sample],
        paths: u64,
        warnings: &mut Vec<String>,
    ) -> Result<Greeks> {
        let change = |scenario: &usize| (prices[*scenario].mean() - prices[0].mean()).abs();
        let matters = |tie: &&Tie| tie.scenarios.iter().any(|scenario| change(scenario) != 0.0);
        warnings.extend(self.ties.iter().filter(matters).map(|tie| {
            format!("{}: its delta and gamma hold today's price still, and move only the later ones", edge(&tie.name))
        }));
        let paths = paths as f64;
        let one_path = self.far_jump.map_or(0.0, |jump| jump.size * (jump.chance * paths).sqrt().min(1.0) / paths);
        let mut greeks = of_adjoint;
        for Formula { key, difference, hairs } in &self.formulas {
            let of_bump = difference.terms.iter().map(|term| change(&term.scenario)).fold(0.0, f64::max);
            if hairs.iter().any(|hair| change(hair) > SHARE_OF_A_STEP * of_bump) {
                warnings.push(sensitivities::without_derivative(&key.1));
                continue;
            }
            let estimate = greeks.entry(key.clone()).or_default();
            estimate.unseen = one_path * difference.path_weight;
            for Term { scenario, weights } in &difference.terms {
                let change = prices[*scenario] - prices[0];
                estimate.sample = estimate.sample + change * weights.value;
                estimate.bias += change.mean() * weights.bias;
            }
            estimate.checked(key)?;
        }
        Ok(greeks)
    }
}

fn edge(name: &str) -> String {
    format!("`{name}` stands exactly on a barrier or a strike, where the price has no derivative")
}
