//! The figures that come from the [adjoint](crate::adjoint). It gives the price's derivative in each number of the
//! plan, [`super::slopes`] gives that number's slope in an input, and the chain rule does the rest.

use std::collections::BTreeMap;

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
    figures: BTreeMap<Key, Vec<(usize, f64)>>,
}

impl ByAdjoint {
    /// One for those of these `figures` for which it is sound.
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
        let Some(derivatives) = Derivatives::new(of_plan, stop)? else { return Ok(None) };
        let figures = figures.iter().map(|(key, slopes)| (key.clone(), Vec::from_iter(plan.by_position(slopes))));
        let is_sound = |slopes: &[(usize, f64)]| !slopes.iter().any(|(number, _)| derivatives.stepped.contains(number));
        let figures = figures.filter(|(_, slopes)| is_sound(slopes)).collect();
        Ok(Some(ByAdjoint { derivatives, figures }))
    }

    /// One for the `wanted` Greeks for which it is likely to be the better estimate.
    ///
    /// Those are the first derivatives of a payoff that jumps. The exception is one underlying that is read on many
    /// days: its bumps are nearly as precise, and take half the time.
    pub fn of_greeks(wanted: &[Greek], subject: Subject, plan: &Numbered) -> Result<Option<ByAdjoint>> {
        let Subject { view, base, probe, .. } = subject;
        let underlyings = Vec::from_iter(base.simulated_assets().filter(|name| *name != view.market.currency));
        let is_daily = matches!(underlyings[..], [only] if base.times_of(only).len() > MANY_DAYS);
        let is_wanted = [Greek::Delta, Greek::Vega, Greek::Rho].iter().any(|greek| wanted.contains(greek));
        if !(is_wanted && !is_daily && plan.simulation.choices.is_none() && probe.can_jump()?) {
            return Ok(None);
        }
        // The tape is for all three, so that asking for one more changes no bit of another.
        let mut adjoint = ByAdjoint::new(subject, plan, &slopes_of_greeks(subject, plan))?;
        adjoint.iter_mut().for_each(|it| it.figures.retain(|(greek, _), _| wanted.contains(greek)));
        Ok(adjoint.filter(|it| it.derivatives.is_smoothed() && !it.figures.is_empty()))
    }

    /// Whether it gives this figure.
    pub fn serves(&self, greek: Greek, name: &str) -> bool {
        self.figures.contains_key(&(greek, name.to_owned()))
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
        let estimate = |(key, slopes): (&Key, &Vec<(usize, f64)>)| {
            let parts = slopes.iter().filter_map(|(number, slope)| Some(*by_number.get(number)? * *slope));
            let sum: Estimate = parts.reduce(|sum, part| sum + part)?;
            Some(sum.checked(key).map(|sum| (key.clone(), sum)))
        };
        self.figures.iter().filter_map(estimate).collect()
    }
}

/// Those of each delta, vega and rho that has any.
fn slopes_of_greeks<'s>(subject: Subject<'s>, plan: &Numbered) -> Vec<(Key, Slopes)> {
    let Subject { view, terms, .. } = subject;
    let mut served = Vec::new();
    // `unit` is what a bump of 1 adds to the number that the Greek is in.
    let mut serve = |greek: Greek, name: &str, scale: f64, unit: f64, bump: &dyn Fn(f64) -> Bump<'s>| {
        let slopes = |size: f64| plan.slopes(&(subject.nudge)(bump(size)).ok()?, terms.tenv, size * unit);
        let size = SLOPE_STEP * scale;
        // On an edge one of the two fails, and the bumps then give their warning.
        if slopes(-size).is_some() {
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
    served
}
