//! How the numbers of a plan move with an input. The request is planned again with the input moved a little, and no
//! path is drawn for that.

use payoffd_base::error::Result;
use payoffd_contract::language::Tenv;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{InputKind, Inputs};
use crate::Stop;
use crate::adjoint::correlations::{self, Entry};
use crate::adjoint::numbers::{Layout, flatten, line_up, without_derivative};
use crate::market::View;
use crate::plan::{Plan, Simulation};

/// The share of an input's scale by which it is moved.
pub const SLOPE_STEP: f64 = 1e-6;

/// What an input moves.
#[derive(Default)]
pub struct Slopes {
    /// Numbers of the plan, each by its position and with its slope.
    pub numbers: Vec<(usize, f64)>,
    /// The correlations of its steps.
    pub correlations: Vec<(Entry, f64)>,
}

impl Slopes {
    pub fn is_empty(&self) -> bool {
        self.numbers.is_empty() && self.correlations.is_empty()
    }
}

/// The plan of a price, as numbers.
pub struct Numbered<'n> {
    pub plan: &'n Plan,
    pub simulation: &'n Simulation,
    pub numbers: Vec<f64>,
    pub layout: Layout,
    lacks_derivative: Vec<bool>,
}

impl<'n> Numbered<'n> {
    /// None if the price is exact.
    pub fn new(plan: &'n Plan, tenv: &Tenv) -> Option<Numbered<'n>> {
        let simulation = plan.simulation()?;
        let (numbers, layout) = flatten(simulation, tenv);
        let lacks_derivative = without_derivative(&simulation.generator, &layout);
        Some(Numbered { plan, simulation, numbers, layout, lacks_derivative })
    }

    /// Those of an input, from the plan that has it `moved` by `step`. None if the adjoint cannot serve that input.
    pub fn slopes(&self, moved: &Plan, tenv: &Tenv, step: f64) -> Option<Slopes> {
        let is_alike = |own: &&Simulation| moved.decisions == self.plan.decisions && line_up(self.simulation, own);
        let simulation = moved.simulation().filter(is_alike)?;
        let changed = Some(flatten(simulation, tenv).0).filter(|changed| changed.len() == self.numbers.len())?;
        let loadings = self.layout.loadings..self.layout.cells;
        let differs =
            |&at: &usize| self.numbers[at].to_bits() != changed[at].to_bits() && self.numbers[at] != changed[at];
        let others = (0..loadings.start).chain(loadings.end..changed.len());
        let numbers = Vec::from_iter(others.filter(differs).map(|at| (at, (changed[at] - self.numbers[at]) / step)));
        let mut correlations = correlations::changes(&self.simulation.generator, &simulation.generator)?;
        correlations.iter_mut().for_each(|(_, change)| *change /= step);
        let slopes = Slopes { numbers, correlations };
        let is_sound = |(at, slope): (usize, f64)| slope.is_finite() && self.lacks_derivative.get(at) != Some(&true);
        let all_are_sound = self.by_position(&slopes).all(is_sound);
        all_are_sound.then_some(slopes)
    }

    /// All the `slopes`, each with the position of its number.
    pub fn by_position(&self, slopes: &Slopes) -> impl Iterator<Item = (usize, f64)> {
        let correlations =
            slopes.correlations.iter().map(|(entry, slope)| (self.layout.loadings + entry.position, *slope));
        slopes.numbers.iter().copied().chain(correlations)
    }

    /// Those of each of the `inputs`. One at the end of its range, or on an edge, is moved the other way.
    pub fn of_inputs(&self, inputs: Inputs, view: &View, stop: &Stop) -> Result<Vec<Option<Slopes>>> {
        let together = |positions: &[usize], step: f64| {
            let moved = (inputs.plan)(positions, step).ok()?;
            self.slopes(&moved.plan, &moved.tenv, step)
        };
        let mut all = Vec::from_iter(inputs.all.iter().map(|_| None));
        self.of_correlations(inputs, view, &together, &mut all);
        all.par_iter_mut().enumerate().filter(|(_, slopes)| slopes.is_none()).try_for_each(|(position, slopes)| {
            let step = SLOPE_STEP * inputs.all[position].scale;
            *slopes = together(&[position], step).or_else(|| together(&[position], -step));
            stop.check()
        })?;
        stop.check()?;
        Ok(all)
    }

    /// A correlation of two underlyings moves its own entry of each step's, and nothing else. So one plan serves all.
    fn of_correlations(
        &self,
        inputs: Inputs,
        view: &View,
        together: &dyn Fn(&[usize], f64) -> Option<Slopes>,
        all: &mut [Option<Slopes>],
    ) {
        let is_underlying = |name: &str| {
            view.quotes.iter().any(|it| it.name == name && it.as_asset().is_some_and(|it| !it.is_currency))
        };
        let processes = self.plan.simulated_assets().enumerate().filter(|(_, name)| is_underlying(name));
        let processes: FxHashMap<&str, usize> = processes.map(|(process, name)| (name, process)).collect();
        let pairs = inputs.all.iter().enumerate().filter_map(|(position, input)| {
            let InputKind::Correlation(names) = &input.kind else { return None };
            let [a, b] = names.each_ref().map(|name| processes.get(name.as_str()).copied());
            Some(([a?.max(b?), a?.min(b?)], position))
        });
        let pairs: FxHashMap<[usize; 2], usize> = pairs.collect();
        let positions = Vec::from_iter(pairs.values().copied());
        let is_plain = |joint: &Slopes| {
            joint.numbers.is_empty() && joint.correlations.iter().all(|(entry, _)| pairs.contains_key(&entry.between))
        };
        let joint = (positions.len() > 1).then(|| together(&positions, SLOPE_STEP)).flatten();
        for (entry, slope) in joint.filter(is_plain).into_iter().flat_map(|joint| joint.correlations) {
            all[pairs[&entry.between]].get_or_insert_default().correlations.push((entry, slope));
        }
    }
}
