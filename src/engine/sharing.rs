//! Orders simulations so that they share what they can: their draws, and often their paths.

use std::hash::{Hash, Hasher};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::model::{Factors, Model};
use super::plan::Simulation;
use crate::limits;

/// A payoff to sum. `Code` is what its back end runs.
pub struct Run<'r, Code> {
    pub code: &'r Code,
    pub simulation: &'r Simulation,
    /// What this run's paths may be a multiple of. A price has none, so that its bits are its own.
    pub base: Option<&'r Simulation>,
}

/// How a turn gets its paths from the draws.
#[derive(PartialEq)]
pub enum Paths {
    Own,
    /// They are those of the turn before.
    Same,
    /// They are the last `Own` paths, with a factor for each row.
    Rescaled(Factors),
}

/// A run in its place among others with the same draws. The first has its own paths.
pub struct Turn<'r, Code> {
    pub code: &'r Code,
    pub simulation: &'r Simulation,
    pub paths: Paths,
}

impl<'r, Code> Turn<'r, Code> {
    pub fn alone(code: &'r Code, simulation: &'r Simulation) -> Turn<'r, Code> {
        Turn { code, simulation, paths: Paths::Own }
    }
}

/// Turns with the same draws, and the position of each one's run. A turn with none only builds paths for those after it.
type Group<'r, Code> = (Vec<Option<usize>>, Vec<Turn<'r, Code>>);

/// A run's paths are made in one way whatever the other runs are, so its bits do not depend on them.
pub fn schedule<'r, Code>(runs: &[Run<'r, Code>]) -> Vec<Group<'r, Code>> {
    type Map<K, V> = IndexMap<K, V, FxBuildHasher>;
    type Multiples<'m> = Map<Option<Distinct<'m>>, Vec<usize>>;
    // By draws, then by the paths that are built, then by the multiple of those, if any.
    let mut tree: Map<_, Map<Distinct, Multiples>> = Map::default();
    for (at, run) in runs.iter().enumerate() {
        let model = &run.simulation.model;
        let base = run.base.map(|base| &base.model).filter(|base| model != *base && model.is_multiple_of(base));
        let of_draws = tree.entry((&*model.grid, model.assets(), model.events)).or_default();
        let of_paths = of_draws.entry(Distinct(base.unwrap_or(model))).or_default();
        of_paths.entry(base.map(|_| Distinct(model))).or_default().push(at);
    }
    let mut groups = Vec::new();
    for of_draws in tree.into_values() {
        let mut group = Group::default();
        let mut numbers = 0;
        for (Distinct(built), mut of_paths) in of_draws {
            of_paths.sort_by_cached_key(|multiple, _| multiple.is_some());
            let mut is_built = false;
            for (multiple, positions) in of_paths {
                for (count, at) in positions.into_iter().enumerate() {
                    let Run { code, simulation, base } = runs[at];
                    // A run may take two turns.
                    if group.0.len() + 2 > limits::RUNS_SHARING_DRAWS || numbers > limits::NUMBERS_SHARING_DRAWS {
                        numbers = 0;
                        groups.push(std::mem::take(&mut group));
                        is_built = false;
                    }
                    let paths = match count > 0 && is_built {
                        true => Paths::Same,
                        false => multiple.as_ref().map_or(Paths::Own, |it| Paths::Rescaled(it.0.factors_over(built))),
                    };
                    if let Some(base) = base.filter(|_| multiple.is_some() && !is_built) {
                        group.0.push(None);
                        group.1.push(Turn::alone(code, base));
                    }
                    is_built = true;
                    numbers += simulation.model.size() + simulation.cells.entries.len();
                    group.0.push(Some(at));
                    group.1.push(Turn { code, simulation, paths });
                }
            }
        }
        groups.push(group);
    }
    groups
}

/// A model as a key. Its numbers are all finite.
#[derive(PartialEq)]
struct Distinct<'m>(&'m Model);

impl Eq for Distinct<'_> {}

impl Hash for Distinct<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let last_rows = self.0.rows.iter().rev().take(self.0.assets()).flat_map(|row| [row.scale, row.drift]);
        self.0.spots.iter().copied().chain(last_rows).for_each(|number| (number + 0.0).to_bits().hash(state));
    }
}
