//! How far a kernel may reach, where one value is compared with several levels.
//!
//! Those of two coupons that are only added up may overlap. But where two comparisons are multiplied, what a path gains
//! by crossing one changes as it crosses the other, so a kernel must stop there. And the two ends of a range share one
//! margin, which turns back halfway between them.

use payoffd_contract::operators::{Binary, Unary};
use rustc_hash::FxHashMap;

use super::jumps::{Dependence, Jumps};
use super::reverse::sides;
use crate::choices::graph::{Graph, Id, Node};

/// The nodes that may be visited to learn how comparisons meet. After so many, all are taken to be ends of ranges.
const MOST_VISITS: usize = 4_000_000;
/// The share of the way to the other level that a kernel may reach.
const TO_A_FACTOR: f64 = 1.0;
const TO_THE_OTHER_END: f64 = 0.5;

/// A comparison of a value with a known level.
#[derive(Clone, Copy)]
struct Edge {
    comparison: Id,
    value: Id,
    level: f64,
    holds_above: bool,
}

/// Whether a node depends on one comparison so as to rise with its value, and so as to fall.
#[derive(Clone, Copy, Default)]
struct Follows {
    rises: bool,
    falls: bool,
}

/// The edges of a payoff.
pub struct Rivals<'r> {
    graph: &'r Graph,
    jumps: &'r Jumps,
    by_value: FxHashMap<Id, Vec<Edge>>,
    visits: usize,
}

impl<'r> Rivals<'r> {
    pub fn new(graph: &'r Graph, jumps: &'r Jumps) -> Rivals<'r> {
        let mut by_value: FxHashMap<Id, Vec<Edge>> = FxHashMap::default();
        for edge in jumps.comparisons.iter().filter_map(|comparison| Edge::of(graph, *comparison)) {
            by_value.entry(edge.value).or_default().push(edge);
        }
        Rivals { graph, jumps, by_value, visits: 0 }
    }

    /// How far the kernel of a comparison may reach, up to `wanted`.
    pub fn reach(&mut self, comparison: Id, wanted: f64) -> f64 {
        let Some(own) = Edge::of(self.graph, comparison) else { return wanted };
        let mut reach = wanted;
        for other in &self.by_value[&own.value] {
            let distance = (other.level - own.level).abs();
            let is_same_level = distance <= 1e-12 * own.level.abs().max(wanted);
            if !is_same_level && TO_THE_OTHER_END * distance < reach {
                reach = reach.min(distance * share_of_the_way(self.graph, self.jumps, [own, *other], &mut self.visits));
            }
        }
        reach
    }
}

impl Edge {
    fn of(graph: &Graph, comparison: Id) -> Option<Edge> {
        let [greater, lesser] = sides(graph, comparison);
        let edge =
            |value, level, holds_above| Some(Edge { comparison, value, level: graph.known(level)?, holds_above });
        edge(greater, lesser, true).or_else(|| edge(lesser, greater, false))
    }
}

/// It is infinite if the two never meet.
fn share_of_the_way(graph: &Graph, jumps: &Jumps, pair: [Edge; 2], visits: &mut usize) -> f64 {
    let first = pair[0].comparison.min(pair[1].comparison).0;
    let mut share = f64::INFINITY;
    // For each node from the first on, and each of the two.
    let mut all: Vec<[Follows; 2]> = Vec::new();
    for id in (first..jumps.of_node.len() as u32).map(Id) {
        *visits += 1;
        let node = graph.node(id);
        let of = |operand: Id| operand.0.checked_sub(first).map_or([Follows::default(); 2], |at| all[at as usize]);
        let across =
            |a: Id, b: Id, test: fn(Follows, Follows) -> bool| test(of(a)[0], of(b)[1]) || test(of(a)[1], of(b)[0]);
        let both = |a: Follows, b: Follows| (a.rises || a.falls) && (b.rises || b.falls);
        let opposite = |a: Follows, b: Follows| (a.rises && b.falls) || (a.falls && b.rises);
        match node {
            _ if *visits > MOST_VISITS => return TO_THE_OTHER_END,
            _ if jumps.of_node[id.0 as usize] == Dependence::Steady => {}
            Node::Binary(Binary::And | Binary::Or, a, b) if across(a, b, opposite) => return TO_THE_OTHER_END,
            Node::Binary(Binary::Mul | Binary::Scale, a, b) | Node::MulAdd(a, b, _) if across(a, b, both) => {
                share = TO_A_FACTOR;
            }
            Node::Select(condition, a, b) if across(condition, a, both) || across(condition, b, both) => {
                share = TO_A_FACTOR;
            }
            _ => {}
        }
        let follows = |which: usize| {
            let Edge { comparison, holds_above, .. } = pair[which];
            let rises = node.operands().any(|operand| of(operand)[which].rises);
            let falls = node.operands().any(|operand| of(operand)[which].falls);
            match node {
                _ if id == comparison => Follows { rises: holds_above, falls: !holds_above },
                Node::Unary(Unary::Not, _) => Follows { rises: falls, falls: rises },
                _ => Follows { rises, falls },
            }
        };
        let own = [follows(0), follows(1)];
        all.push(own);
    }
    share
}
