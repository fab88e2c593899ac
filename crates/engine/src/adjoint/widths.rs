//! The width of each comparison's kernel: a share of the deviation of its two sides' gap, on one round of trial paths.
//! It is narrowed once if the paths lie [unevenly](super::evenness) across it.

use std::collections::BTreeSet;

use payoffd_base::error::Result;
use payoffd_contract::operators::Binary;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Adjoint;
use super::evenness::{Verdict, verdicts};
use super::jumps::{Dependence, Jumps};
use super::reverse::{Reversed, sides};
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
const NARROWING: f64 = 4.0;

/// How far a kernel reaches to each side of its edge.
#[derive(Clone, Copy)]
pub struct Width {
    /// For the derivative.
    pub own: f64,
    /// For the run that shows its bias.
    pub wider: f64,
}

/// By comparison.
pub type Widths = FxHashMap<Id, Width>;

/// What `reverse` gives for widths that suit the paths. None if there are no such.
pub fn suited(
    graph: &mut Graph,
    jumps: &Jumps,
    reverse: impl Fn(&mut Graph, &Widths) -> Reversed,
    simulation: &Simulation,
    paths: u64,
    stop: &Stop,
) -> Result<Option<Reversed>> {
    let Some(mut widths) = choose(graph, jumps, simulation, paths, stop)? else { return Ok(None) };
    let wide = reverse(graph, &widths);
    let before = verdicts(graph, &wide.kernels, simulation, stop)?;
    let uneven = wide.kernels.iter().zip(&before).filter(|(_, verdict)| **verdict == Verdict::Uneven);
    let mut pending = Vec::from_iter(uneven.map(|(kernel, _)| kernel.condition));
    if pending.is_empty() {
        return Ok(Some(wide));
    }
    let mut seen = FxHashSet::default();
    while let Some(condition) = pending.pop() {
        if jumps.of_node[condition.0 as usize] == Dependence::Edge && seen.insert(condition) {
            match widths.get_mut(&condition) {
                Some(width) => *width = Width { own: width.own / NARROWING, wider: width.wider / NARROWING },
                None => pending.extend(graph.node(condition).operands()),
            }
        }
    }
    let narrow = reverse(graph, &widths);
    let after = verdicts(graph, &narrow.kernels, simulation, stop)?;
    let is_mended = |(before, after): (&Verdict, &Verdict)| match before {
        Verdict::Uneven => *after == Verdict::Even,
        _ => *after != Verdict::Uneven,
    };
    Ok(before.iter().zip(&after).all(is_mended).then_some(narrow))
}

/// None if a gap is undefined on some path, or is exactly 0 on one, and so has no density there.
fn choose(
    graph: &mut Graph,
    jumps: &Jumps,
    simulation: &Simulation,
    paths: u64,
    stop: &Stop,
) -> Result<Option<Widths>> {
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
    let totals = Adjoint::of_sums(graph, &sums, sums.len()).on_trial_paths(simulation, 1, stop)?;
    let deviation = |sums: &[f64; 3]| {
        let [mean, square, ties] = sums.map(|sum| sum / ROUND_PATHS as f64);
        (square.is_finite() && ties == 0.0).then(|| (square - mean * mean).max(1e-24 * square).sqrt())
    };
    Ok(totals.as_chunks().0.iter().map(deviation).collect())
}
