//! The width of each comparison's kernel: a share of the deviation of its two sides' gap, on one round of trial paths.

use payoffd_base::error::Result;
use payoffd_contract::operators::Binary;
use rustc_hash::FxHashMap;

use super::Adjoint;
use super::reverse::{WIDER, sides};
use crate::choices::graph::{Graph, Id, Node, ONE, ZERO};
use crate::plan::Simulation;
use crate::{ROUND_PATHS, Stop};

/// The share on so many paths. It falls as their ninth root, which keeps bias and noise in step.
const SHARE: f64 = 0.6;
const USUAL_PATHS: f64 = 65_536.0;

/// None if a gap is undefined on some path, or is exactly 0 on one, which shows that it has no density there.
pub fn choose(
    graph: &mut Graph,
    comparisons: &[Id],
    simulation: &Simulation,
    paths: u64,
    stop: &Stop,
) -> Result<Option<FxHashMap<Id, f64>>> {
    let mut sums = Vec::new();
    for comparison in comparisons {
        let [greater, lesser] = sides(graph, *comparison);
        let gap = graph.binary(Binary::Sub, greater, lesser);
        let is_tied = graph.add(Node::Binary(Binary::Equal, gap, ZERO));
        for factors in [[gap, ONE], [gap, gap], [is_tied, ONE]] {
            sums.push(graph.add(Node::Sum { total: sums.len() as u32, factors, serial: u32::MAX }));
        }
    }
    let totals = Adjoint::of_sums(graph, &sums, sums.len()).on_trial_paths(simulation, stop)?;
    let share = SHARE * (USUAL_PATHS / paths as f64).powf(1.0 / 9.0);
    let levels = levels(graph, comparisons);
    let mut widths = FxHashMap::default();
    for (comparison, own) in comparisons.iter().zip(totals.as_chunks().0) {
        let [mean, square, ties] = own.map(|sum| sum / ROUND_PATHS as f64);
        if !square.is_finite() || ties > 0.0 {
            return Ok(None);
        }
        let deviation = (square - mean * mean).max(1e-24 * square).sqrt();
        // A kernel must not reach halfway to another level of the same value, where the payoff jumps again.
        let nearest = against_level(graph, *comparison).map_or(f64::INFINITY, |(value, own)| {
            let gaps = levels[&value].iter().map(|other| (other - own).abs());
            gaps.filter(|gap| *gap > 1e-12 * own.abs()).fold(f64::INFINITY, f64::min)
        });
        widths.insert(*comparison, (share * deviation).min(nearest / 2.0 / WIDER));
    }
    Ok(Some(widths))
}

/// The levels that each value is compared with.
fn levels(graph: &Graph, comparisons: &[Id]) -> FxHashMap<Id, Vec<f64>> {
    let mut levels: FxHashMap<Id, Vec<f64>> = FxHashMap::default();
    for (value, level) in comparisons.iter().filter_map(|comparison| against_level(graph, *comparison)) {
        levels.entry(value).or_default().push(level);
    }
    levels
}

fn against_level(graph: &Graph, comparison: Id) -> Option<(Id, f64)> {
    let [a, b] = sides(graph, comparison);
    graph.known(b).map(|level| (a, level)).or(graph.known(a).map(|level| (b, level)))
}
