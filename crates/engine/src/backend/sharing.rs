//! Orders valuations so that they share what they can: their draws, and often their paths.
//!
//! Drawing paths takes about five times as long as running a payoff on them. There are three degrees of sharing:
//!
//! | Two valuations have | As do | They share |
//! |---|---|---|
//! | The same steps and factors | A price and its vega | The Brownian increments |
//! | Paths that are multiples of each other | A price and its delta | The paths, which are rescaled as they are read |
//! | The same generator | Two strikes | The paths as they are |
//!
//! A valuation's paths are made in one way whatever the others are, so its bits do not depend on its company.

use std::hash::{Hash, Hasher};

use indexmap::IndexMap;
use payoffd_base::limits;
use rustc_hash::FxBuildHasher;

use crate::paths::{Generator, Multipliers};
use crate::plan::Simulation;

/// A payoff to sum. `Code` is what its back end runs.
pub struct Run<'r, Code> {
    /// The instrument.
    pub code: &'r Code,
    /// Its arguments and its paths.
    pub simulation: &'r Simulation,
    /// What its paths may be a multiple of. A price has none, so that its bits are its own.
    pub base: Option<&'r Simulation>,
}

/// How a valuation gets its paths from the draws.
#[derive(PartialEq)]
pub enum Paths {
    /// Its generator builds them.
    Own,
    /// They are those of the valuation before.
    Same,
    /// They are the last `Own` paths, with a multiplier for each row.
    Rescaled(Multipliers),
}

/// A run in its place among others with the same draws.
pub struct Valuation<'r, Code> {
    /// The instrument.
    pub code: &'r Code,
    /// Its arguments and its paths.
    pub simulation: &'r Simulation,
    /// Those of the first valuation are its own.
    pub paths: Paths,
}

impl<'r, Code> Valuation<'r, Code> {
    /// One that shares nothing.
    pub fn alone(code: &'r Code, simulation: &'r Simulation) -> Valuation<'r, Code> {
        Valuation { code, simulation, paths: Paths::Own }
    }
}

/// Valuations that draw the same random numbers, in the order in which they run.
pub struct SharedDraws<'r, Code> {
    /// What a back end is given at once.
    pub valuations: Vec<Valuation<'r, Code>>,
    /// The position of each one's run. A valuation with none only builds paths for those after it.
    pub positions: Vec<Option<usize>>,
    /// The numbers in their tables.
    size: usize,
    /// The most valuations that it may have.
    most: usize,
}

impl<'r, Code> SharedDraws<'r, Code> {
    fn new(most: usize) -> SharedDraws<'r, Code> {
        SharedDraws { valuations: Vec::new(), positions: Vec::new(), size: 0, most }
    }

    /// A run may need two places: one for its base's paths, and its own.
    fn is_full(&self) -> bool {
        self.valuations.len() + 2 > self.most || self.size > limits::NUMBERS_SHARING_DRAWS
    }

    fn push(&mut self, position: Option<usize>, valuation: Valuation<'r, Code>) {
        self.positions.push(position);
        self.valuations.push(valuation);
    }
}

/// A map that keeps the order in which its keys first came.
type Groups<K, V> = IndexMap<K, V, FxBuildHasher>;

/// The positions of the runs that use one set of paths: under `None` as they are, and otherwise rescaled to those of
/// another generator.
type ByMultiple<'g> = Groups<Option<Distinct<'g>>, Vec<usize>>;

/// Every run, once, in groups of at `most` so many valuations.
pub fn schedule<'r, Code>(runs: &[Run<'r, Code>], most: usize) -> Vec<SharedDraws<'r, Code>> {
    let mut by_draws: Groups<Draws, Groups<Distinct, ByMultiple>> = Groups::default();
    for (position, run) in runs.iter().enumerate() {
        let own = &run.simulation.generator;
        let base = run.base.map(|base| &base.generator).filter(|base| own != *base && own.is_multiple_of(base));
        let by_paths = by_draws.entry(Draws(own)).or_default();
        let by_multiple = by_paths.entry(Distinct(base.unwrap_or(own))).or_default();
        by_multiple.entry(base.map(|_| Distinct(own))).or_default().push(position);
    }
    let mut scheduled = Vec::new();
    for by_paths in by_draws.into_values() {
        let mut open = SharedDraws::new(most);
        for (Distinct(built), by_multiple) in by_paths {
            add_on_paths(built, by_multiple, runs, &mut open, &mut scheduled);
        }
        scheduled.push(open);
    }
    scheduled
}

/// Adds the runs on the paths of `built` to the `open` group, which joins the `full` ones whenever it fills.
fn add_on_paths<'r, Code>(
    built: &Generator,
    mut by_multiple: ByMultiple,
    runs: &[Run<'r, Code>],
    open: &mut SharedDraws<'r, Code>,
    full: &mut Vec<SharedDraws<'r, Code>>,
) {
    // Those that build the paths come first.
    by_multiple.sort_by_cached_key(|multiple, _| multiple.is_some());
    let mut is_built = false;
    for (multiple, positions) in by_multiple {
        for (earlier_alike, position) in positions.into_iter().enumerate() {
            let Run { code, simulation, base } = runs[position];
            if open.is_full() {
                full.push(std::mem::replace(open, SharedDraws::new(open.most)));
                is_built = false;
            }
            let paths = match &multiple {
                _ if earlier_alike > 0 && is_built => Paths::Same,
                Some(Distinct(own)) => Paths::Rescaled(own.multipliers_over(built)),
                None => Paths::Own,
            };
            if let Some(base) = base.filter(|_| multiple.is_some() && !is_built) {
                open.push(None, Valuation::alone(code, base));
            }
            is_built = true;
            open.size += simulation.generator.size() + simulation.cells.entries.len();
            open.size += simulation.choices.as_ref().map_or(0, |choices| 4 * choices.policy.steps.len());
            open.push(Some(position), Valuation { code, simulation, paths });
        }
    }
}

/// A generator as a key, by all that decides its draws.
struct Draws<'g>(&'g Generator);

impl PartialEq for Draws<'_> {
    fn eq(&self, Draws(other): &Draws) -> bool {
        let has_same_steps = self.0.grid == other.grid && self.0.factors == other.factors;
        has_same_steps && self.0.events.count == other.events.count && self.0.dimensions() == other.dimensions()
    }
}

impl Eq for Draws<'_> {}

impl Hash for Draws<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.grid.iter().for_each(|end| end.0.to_bits().hash(state));
    }
}

/// A generator as a key, by all its numbers. They are finite.
#[derive(PartialEq)]
struct Distinct<'g>(&'g Generator);

impl Eq for Distinct<'_> {}

impl Hash for Distinct<'_> {
    /// The constants and the last step tell nearly any two apart. Adding 0 turns -0 into 0.
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Distinct(generator) = self;
        let last_step = |process| generator.coefficients_of(process, generator.grid.len() - 1);
        let numbers = generator.constants.iter().chain(generator.processes.iter().flat_map(last_step));
        numbers.for_each(|number| (number + 0.0).to_bits().hash(state));
    }
}
