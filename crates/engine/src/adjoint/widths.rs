//! The width of each comparison's kernel: a share of the deviation of its two sides' gap, on one round of trial paths.

use std::collections::BTreeSet;

use payoffd_base::error::Result;
use payoffd_contract::operators::Binary;
use rustc_hash::FxHashMap;

use super::Adjoint;
use super::jumps::Jumps;
use super::reverse::sides;
use super::rivals::Rivals;
use crate::choices::graph::{Graph, Id, Node, ONE, ZERO};
use crate::plan::Simulation;
use crate::{ROUND_PATHS, Stop};

/// The share on so many paths. It falls as their ninth root, which keeps bias and noise in step.
const SHARE: f64 = 0.6;
const USUAL_PATHS: f64 = 65_536.0;
/// That of a jump with more to come. What a path gains by crossing it is still random, so its noise is the larger.
const EARLY_SHARE: f64 = 0.9;
/// A barrier that is watched on more days keeps the smaller share. The least of its margins varies less than any one.
const FEW_DAYS: usize = 32;
/// How much wider the kernels are that show the bias, and how much at least where another level leaves little room.
const WIDER: f64 = 2.0;
const LEAST_WIDER: f64 = 1.5;

/// How far a kernel reaches to each side of its edge.
#[derive(Clone, Copy)]
pub struct Width {
    /// For the derivative.
    pub own: f64,
    /// For the run that shows its bias.
    pub wider: f64,
}

/// By comparison. None if a gap is undefined on some path, or is exactly 0 on one, and so has no density there.
pub fn choose(
    graph: &mut Graph,
    jumps: &Jumps,
    simulation: &Simulation,
    paths: u64,
    stop: &Stop,
) -> Result<Option<FxHashMap<Id, Width>>> {
    let Some(deviations) = deviations(graph, &jumps.comparisons, simulation, stop)? else { return Ok(None) };
    let day_of = |id: &Id| graph.facts(*id).known_on;
    let days = BTreeSet::from_iter(jumps.comparisons.iter().map(day_of));
    let for_paths = (USUAL_PATHS / paths as f64).powf(1.0 / 9.0);
    let mut rivals = Rivals::new(graph, jumps);
    let width = |(comparison, deviation): (&Id, f64)| {
        let is_early = days.len() <= FEW_DAYS && days.last() != Some(&day_of(comparison));
        let wanted = for_paths * deviation * if is_early { EARLY_SHARE } else { SHARE };
        let wider = rivals.reach(*comparison, WIDER * wanted);
        (*comparison, Width { own: wanted.min(wider / LEAST_WIDER), wider })
    };
    Ok(Some(jumps.comparisons.iter().zip(deviations).map(width).collect()))
}

fn deviations(graph: &mut Graph, comparisons: &[Id], simulation: &Simulation, stop: &Stop) -> Result<Option<Vec<f64>>> {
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
    let deviation = |sums: &[f64; 3]| {
        let [mean, square, ties] = sums.map(|sum| sum / ROUND_PATHS as f64);
        (square.is_finite() && ties == 0.0).then(|| (square - mean * mean).max(1e-24 * square).sqrt())
    };
    Ok(totals.as_chunks().0.iter().map(deviation).collect())
}
