//! The parameters that a graph has worked out from others, as `level / spot` is. All paths share them, so their part of
//! the reverse pass is done once, on the totals.

use payoffd_contract::operators::Binary;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Sample;
use crate::choices::graph::{Graph, Id, Node};
use crate::risk::Estimate;

/// The slope of one parameter in one of its operands.
#[derive(Debug)]
struct Link {
    result: usize,
    operand: usize,
    slope: f64,
}

/// All of them, with each parameter after its operands.
#[derive(Debug)]
pub struct Links(Vec<Link>);

impl Links {
    pub fn new(graph: &Graph) -> Links {
        let mut links = Vec::new();
        for (operation, result) in &graph.derived {
            for (position, operand) in operation.operands().enumerate() {
                if let Some((result, operand)) = total_of(graph, *result).zip(total_of(graph, operand)) {
                    links.push(Link { result, operand, slope: slope(graph, *operation, position) });
                }
            }
        }
        Links(links)
    }

    /// Whether these totals give a finite derivative in every parameter.
    pub fn are_defined_for(&self, totals: &[f64]) -> bool {
        let mut totals = Vec::from_iter(totals.iter().map(|total| Estimate::new(Sample::exact(*total), 0.0)));
        self.pass_back(&mut totals);
        totals.iter().all(Estimate::is_finite)
    }

    /// Adds the derivative in each parameter to those in its operands.
    pub fn pass_back(&self, totals: &mut [Estimate]) {
        for &Link { result, operand, slope } in self.0.iter().rev() {
            // Where one factor is 0, the other may be undefined.
            if slope != 0.0 && !totals[result].is_zero() {
                totals[operand] = totals[operand] + totals[result] * slope;
            }
        }
    }
}

/// The parameters that any of these nodes depends on.
pub fn parameters_under(graph: &Graph, mut pending: Vec<Id>) -> FxHashSet<Id> {
    let operations = FxHashMap::from_iter(graph.derived.iter().map(|(operation, result)| (*result, *operation)));
    let mut seen = FxHashSet::default();
    while let Some(id) = pending.pop() {
        if graph.facts(id).is_fitted && seen.insert(id) {
            pending.extend(operations.get(&id).copied().unwrap_or(graph.node(id)).operands());
        }
    }
    seen.retain(|id| total_of(graph, *id).is_some());
    seen
}

/// The position of a parameter, which is also that of its total.
pub fn total_of(graph: &Graph, id: Id) -> Option<usize> {
    if let Node::Fitted(total) = graph.node(id) { Some(total as usize) } else { None }
}

/// By a central difference. At a kink that is the mean of the two slopes.
fn slope(graph: &Graph, operation: Node, position: usize) -> f64 {
    let values = Vec::from_iter(operation.operands().filter_map(|operand| graph.known(operand)));
    let step = 1e-6 * if values[position] == 0.0 { 1.0 } else { values[position].abs() };
    let at = |change: f64| {
        let moved = |own: usize| values[own] + if own == position { change } else { 0.0 };
        match operation {
            Node::Unary(operator, _) => operator.apply(moved(0)),
            Node::Binary(operator, ..) => operator.apply(moved(0), moved(1)),
            _ => f64::NAN,
        }
    };
    match operation {
        // A difference would lose the digits of a small term beside a large one.
        Node::Binary(Binary::Sub, ..) if position == 1 => -1.0,
        Node::Binary(Binary::Add | Binary::Sub, ..) => 1.0,
        _ => (at(step) - at(-step)) / (2.0 * step),
    }
}
