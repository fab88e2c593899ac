//! Greeks as finite differences between prices on the same draws.
//!
//! A Greek is a weighted sum of the prices of some scenarios. The weights are fixed before any path is drawn:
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

mod designer;
mod sensitivities;
mod sizes;
mod stencil;

use std::collections::BTreeMap;
use std::ops::{Add, Mul};

use crate::Sample;
use crate::adjoint::smoothing_bias;
use crate::market::{Bump, View};
use crate::plan::{FarJump, Plan, Probe};
use designer::Designer;
pub use designer::Effort;
use payoffd_base::error::{Code, Result};
use sensitivities::ByAdjoint;
pub use sensitivities::{Input, Inputs, Moved};
use stencil::Weights;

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

/// By Greek, and by underlying or currency. Theta's name is empty.
pub type Greeks = BTreeMap<(Greek, String), Estimate>;

/// One Greek, with the three parts of its error.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    /// Its replicates, whose spread is the noise.
    pub sample: Sample,
    /// The gap to a difference of lower order, with its sign.
    pub bias: f64,
    /// What one path would add by crossing a jump.
    pub unseen: f64,
    /// It is an adjoint with smoothed jumps, whose replicates show the bias of that.
    pub is_smoothed: bool,
}

impl Estimate {
    /// The Greek itself.
    pub fn mean(&self) -> f64 {
        self.sample.mean()
    }

    /// The error that is reported.
    pub fn error(&self) -> f64 {
        let smoothing = if self.is_smoothed { smoothing_bias(&self.sample) } else { 0.0 };
        self.sample.std_error().hypot(self.bias).hypot(self.unseen).hypot(smoothing)
    }

    /// Whether both are numbers.
    pub fn is_finite(&self) -> bool {
        self.mean().is_finite() && self.error().is_finite()
    }
}

impl Add for Estimate {
    type Output = Estimate;

    fn add(self, other: Estimate) -> Estimate {
        Estimate {
            sample: self.sample + other.sample,
            bias: self.bias + other.bias,
            unseen: self.unseen + other.unseen,
            is_smoothed: self.is_smoothed || other.is_smoothed,
        }
    }
}

impl Mul<f64> for Estimate {
    type Output = Estimate;

    fn mul(self, factor: f64) -> Estimate {
        Estimate { sample: self.sample * factor, bias: self.bias * factor, unseen: self.unseen * factor, ..self }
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
    /// About how many paths will run. More of them allow smaller bumps.
    pub paths: u64,
}

/// The scenarios that some Greeks need, and how to combine them.
#[derive(Default)]
pub struct Design {
    /// From scenario 1 on. Scenario 0 is the price itself.
    pub scenarios: Vec<Plan>,
    formulas: Vec<Formula>,
    ties: Vec<Tie>,
    far_jump: Option<FarJump>,
    by_adjoint: Option<ByAdjoint>,
}

/// How one Greek of one name comes from the scenarios.
struct Formula {
    greek: Greek,
    name: String,
    difference: Difference,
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
    /// Plans the scenarios of the `wanted` Greeks.
    pub fn new(wanted: &[Greek], subject: Subject, warnings: &mut Vec<String>) -> Result<Design> {
        if wanted.is_empty() { Ok(Design::default()) } else { Designer::new(wanted, subject, warnings)?.design() }
    }

    /// The Greeks, from the price and then each scenario's, all on so many `paths`.
    pub fn greeks(&self, prices: &[Sample], paths: u64, warnings: &mut Vec<String>) -> Result<Greeks> {
        let matters = |tie: &&Tie| tie.scenarios.iter().any(|at| prices[*at].mean() != prices[0].mean());
        warnings.extend(self.ties.iter().filter(matters).map(|tie| {
            format!("{}: its delta and gamma hold today's price still, and move only the later ones", edge(&tie.name))
        }));
        let paths = paths as f64;
        let one_path = self.far_jump.map_or(0.0, |jump| jump.size * (jump.chance * paths).sqrt().min(1.0) / paths);
        let greek = |Formula { greek, name, difference }: &Formula| {
            let mut estimate = Estimate { unseen: one_path * difference.path_weight, ..Estimate::default() };
            for Term { scenario, weights } in &difference.terms {
                let change = prices[*scenario] - prices[0];
                estimate.sample = estimate.sample + change * weights.value;
                estimate.bias += change.mean() * weights.bias;
            }
            if estimate.is_finite() {
                return Ok(((*greek, name.clone()), estimate));
            }
            let of = if name.is_empty() { String::new() } else { format!(" of `{name}`") };
            let greek =
                if *greek == Greek::Input { "sensitivity".to_owned() } else { format!("{greek:?}").to_lowercase() };
            Err(Code::NotFinite.error(format!("the {greek}{of} is undefined or infinite, though the price is not")))
        };
        self.formulas.iter().map(greek).collect()
    }
}

fn edge(name: &str) -> String {
    format!("`{name}` stands exactly on a barrier or a strike, where the price has no derivative")
}
