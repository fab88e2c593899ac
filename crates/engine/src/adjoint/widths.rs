//! The width of each comparison's kernel: a share of the deviation of its two sides' gap, on one round of trial paths.

use payoffd_base::error::Result;
use payoffd_contract::operators::{Binary, Unary};
use rustc_hash::FxHashMap;

use super::Adjoint;
use super::jumps::{Dependence, Jumps};
use super::reverse::sides;
use crate::choices::graph::{Graph, Id, Node, ONE, ZERO};
use crate::plan::Simulation;
use crate::{ROUND_PATHS, Stop};

/// The share on so many paths. It falls as their ninth root, which keeps bias and noise in step.
const SHARE: f64 = 0.6;
const USUAL_PATHS: f64 = 65_536.0;
/// How much wider the kernels are that show the bias.
const WIDER: f64 = 2.0;
/// The nodes that may be visited to learn which comparisons meet. After so many, all are taken to.
const MOST_VISITS: usize = 4_000_000;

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
    let knob = std::env::var("SHARE").ok().and_then(|it| it.parse().ok()).unwrap_or(SHARE);
    let share = knob * (USUAL_PATHS / paths as f64).powf(1.0 / 9.0);
    let mut rivals = Rivals::new(graph, jumps);
    let width = |(comparison, deviation): (&Id, f64)| {
        let wider = rivals.reach(*comparison, WIDER * share * deviation);
        (*comparison, Width { own: wider.min(share * deviation), wider })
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

/// The comparisons of one value with several levels.
///
/// Where two of them *meet*, as the ends of a range do, what a path gains by crossing one changes as it crosses the
/// other. Their kernels must then stay apart. Those of two coupons that are only added up may overlap.
struct Rivals<'r> {
    graph: &'r Graph,
    jumps: &'r Jumps,
    /// By value: each comparison, with its level.
    levels: FxHashMap<Id, Vec<(Id, f64)>>,
    visits: usize,
}

impl<'r> Rivals<'r> {
    fn new(graph: &'r Graph, jumps: &'r Jumps) -> Rivals<'r> {
        let mut levels: FxHashMap<Id, Vec<(Id, f64)>> = FxHashMap::default();
        for comparison in &jumps.comparisons {
            if let Some((value, level)) = against_level(graph, *comparison) {
                levels.entry(value).or_default().push((*comparison, level));
            }
        }
        Rivals { graph, jumps, levels, visits: 0 }
    }

    /// `wanted`, or half the way to the nearest level that the comparison meets.
    fn reach(&mut self, comparison: Id, wanted: f64) -> f64 {
        let Some((value, own)) = against_level(self.graph, comparison) else { return wanted };
        let mut reach = wanted;
        for &(other, level) in &self.levels[&value] {
            let half_way = (level - own).abs() / 2.0;
            let is_near = (1e-12 * own.abs().max(wanted)..reach).contains(&half_way);
            if is_near && meet(self.graph, self.jumps, [comparison, other], &mut self.visits) {
                reach = half_way;
            }
        }
        reach
    }
}

/// Whether the payoff has a product of something that depends on one, and something that depends on the other.
fn meet(graph: &Graph, jumps: &Jumps, pair: [Id; 2], visits: &mut usize) -> bool {
    let first = pair[0].min(pair[1]).0;
    // For each node from the first on, whether it depends on each of the two.
    let mut depends: Vec<[bool; 2]> = Vec::new();
    for id in (first..jumps.of_node.len() as u32).map(Id) {
        *visits += 1;
        let of = |operand: Id| operand.0.checked_sub(first).map_or([false; 2], |at| depends[at as usize]);
        let cross = |a: Id, b: Id| (of(a)[0] && of(b)[1]) || (of(a)[1] && of(b)[0]);
        let node = graph.node(id);
        let is_product = match node {
            _ if jumps.of_node[id.0 as usize] == Dependence::Steady => false,
            Node::Binary(Binary::Add | Binary::Sub, ..) | Node::Unary(Unary::Neg | Unary::Not, _) => false,
            Node::Binary(_, a, b) | Node::MulAdd(a, b, _) => cross(a, b),
            Node::Select(condition, a, b) => cross(condition, a) || cross(condition, b),
            _ => false,
        };
        if is_product || *visits > MOST_VISITS {
            return true;
        }
        let own = [0, 1].map(|which| id == pair[which] || node.operands().any(|operand| of(operand)[which]));
        depends.push(own);
    }
    false
}

fn against_level(graph: &Graph, comparison: Id) -> Option<(Id, f64)> {
    let [a, b] = sides(graph, comparison);
    graph.known(b).map(|level| (a, level)).or(graph.known(a).map(|level| (b, level)))
}
