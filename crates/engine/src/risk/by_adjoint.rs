//! The figures that come from the [adjoint](crate::adjoint). It gives the price's derivative in each number of the plan,
//! [`super::slopes`] gives that number's slope in an input, and the chain rule does the rest.

use payoffd_base::error::Result;

use super::slopes::{Numbered, SLOPE_STEP, Slopes};
use super::{Estimate, Greek, Greeks, Key, Subject, designer};
use crate::adjoint::{self, Derivatives};
use crate::market::{Bump, SpotBump};
use crate::model::Models;
use crate::plan::Simulation;
use crate::plan::sources::Sources;
use crate::{Backend, Stop};

/// A vol or a rate is moved by a share of this.
const SCALE_OF_A_CURVE: f64 = 0.1;
const MANY_DAYS: usize = 64;

/// An adjoint, and what it serves.
pub struct ByAdjoint {
    pub derivatives: Derivatives,
    /// Each figure, with the positions of the numbers that it moves, and their slopes.
    figures: Vec<(Key, Vec<(usize, f64)>)>,
}

impl ByAdjoint {
    /// One for these `figures`, unless it would be unsound.
    pub fn new(subject: Subject, plan: &Numbered, figures: &[(Key, Slopes)]) -> Result<Option<ByAdjoint>> {
        let Subject { view, terms, paths, stop, .. } = subject;
        let Numbered { simulation, numbers, layout, .. } = plan;
        if figures.is_empty() {
            return Ok(None);
        }
        let mut is_moved = vec![false; numbers.len()];
        for (_, slopes) in figures {
            slopes.numbers.iter().for_each(|(number, _)| is_moved[*number] = true);
            for (entry, _) in &slopes.correlations {
                let factor = &mut is_moved[layout.loadings..][entry.factor.clone()];
                if !factor[0] {
                    factor.fill(true);
                }
            }
        }
        let sources = &Sources::new(view, Models::new(view), &terms.tenv.labels);
        let of_plan = adjoint::Subject { terms, sources, simulation, layout, numbers, is_moved: &is_moved, paths };
        let figures =
            || figures.iter().map(|(key, slopes)| (key.clone(), plan.by_position(slopes).collect())).collect();
        Ok(Derivatives::new(of_plan, stop)?.map(|derivatives| ByAdjoint { derivatives, figures: figures() }))
    }

    /// Drops the Greeks, unless the payoff has jumps to smooth. Without any, a bump is as precise.
    pub fn keep_what_is_better(mut self) -> Option<ByAdjoint> {
        if !self.derivatives.is_smoothed() {
            self.figures.retain(|((greek, _), _)| *greek == Greek::Input);
        }
        (!self.figures.is_empty()).then_some(self)
    }

    /// Whether it gives this figure.
    pub fn serves(&self, greek: Greek, name: &str) -> bool {
        self.figures.iter().any(|(key, _)| key.0 == greek && key.1 == name)
    }

    /// Runs it. A figure that the price does not depend on is left out.
    pub fn estimates(
        &self,
        backend: &impl Backend,
        simulation: &Simulation,
        seed: u64,
        rounds: u32,
        stop: &Stop,
    ) -> Result<Greeks> {
        let by_number = self.derivatives.run(backend, simulation, seed, rounds, stop)?;
        let estimate = |(key, slopes): &(Key, Vec<(usize, f64)>)| {
            let parts = slopes.iter().filter_map(|(number, slope)| Some(*by_number.get(number)? * *slope));
            let sum: Estimate = parts.reduce(|sum, part| sum + part)?;
            Some(sum.checked(key).map(|sum| (key.clone(), sum)))
        };
        self.figures.iter().filter_map(estimate).collect()
    }
}

/// The `wanted` Greeks for which the adjoint is likely to be the better estimate, with their slopes.
///
/// Those are the first derivatives of a payoff that jumps. The exception is one underlying that is read on many days. Its
/// bumps are nearly as precise, and take half the time.
pub fn greeks_to_serve<'s>(wanted: &[Greek], subject: Subject<'s>, plan: &Numbered) -> Result<Vec<(Key, Slopes)>> {
    let Subject { view, base, probe, terms, .. } = subject;
    let underlyings = Vec::from_iter(base.simulated_assets().filter(|name| *name != view.market.currency));
    let is_daily = matches!(underlyings[..], [only] if base.times_of(only).len() > MANY_DAYS);
    let is_wanted = [Greek::Delta, Greek::Vega, Greek::Rho].iter().any(|greek| wanted.contains(greek));
    if !(is_wanted && !is_daily && plan.simulation.choices.is_none() && probe.can_jump()?) {
        return Ok(Vec::new());
    }
    let mut served = Vec::new();
    // `unit` is what a bump of 1 adds to the number that the Greek is in.
    let mut serve = |greek: Greek, name: &str, scale: f64, unit: f64, bump: &dyn Fn(f64) -> Bump<'s>| {
        let slopes = |size: f64| plan.slopes(&(subject.nudge)(bump(size)).ok()?, terms.tenv, size * unit);
        let size = SLOPE_STEP * scale;
        // On an edge one of the two fails, and the bumps then give their warning.
        if wanted.contains(&greek) && slopes(-size).is_some() {
            served.extend(slopes(size).map(|slopes| ((greek, name.to_owned()), slopes)));
        }
    };
    let assets = designer::assets(view);
    for (&name, asset) in &assets {
        if let Some(spot) = asset.spot {
            serve(Greek::Delta, name, 1.0, spot, &|size| Bump::Spot(name, SpotBump { paths: size, today: size }));
        }
        if asset.variance.is_some() {
            serve(Greek::Vega, name, SCALE_OF_A_CURVE, 1.0, &|size| Bump::Vol(name, size));
        }
    }
    for name in designer::currencies(view, &assets) {
        serve(Greek::Rho, name, SCALE_OF_A_CURVE, 1.0, &|size| Bump::Rate(name, size));
    }
    Ok(served)
}
