//! The reverse pass: from a payoff's graph to sums that give its derivative in each parameter.
//!
//! A condition's value stays exact, and only its derivative is smoothed, as Fries (2017) has it. Each condition gets a
//! *margin* `z`, which is above 0 where it holds. That of `a > b` is `(a - b) / width`, that of an `and` is the lesser
//! of two, and that of an `or` the greater. The derivative of the condition is then `K(z) z'`, with the kernel
//!
//! ```text
//! K(z) = 105/64 (1 - z²)² (1 - 3 z²)        for z between -1 and 1
//! ```
//!
//! whose bias goes as the fourth power of the width.

use payoffd_base::stack::deeper;
use payoffd_contract::operators::{Binary, Unary};
use rustc_hash::FxHashMap;

use super::jumps::{Dependence, Jumps};
use super::widths::{Width, Widths};
use crate::choices::graph::{Graph, Id, Node, ONE, ZERO};

/// The margin of a condition that no small move changes.
const FAR: f64 = 1e6;

/// What a reverse pass has added to a graph.
#[derive(Default)]
pub struct Reversed {
    /// The nodes that add to the totals, which are by parameter, in the order in which they can be worked out.
    pub sums: Vec<Id>,
    /// The parameters that hold a kernel's width, each by its position and with its value for the wider kernel.
    pub widened: Vec<(usize, f64)>,
    /// In the same order for any widths.
    pub kernels: Vec<Kernel>,
}

/// A condition whose derivative is smoothed.
#[derive(Clone, Copy)]
pub struct Kernel {
    pub condition: Id,
    pub margin: Id,
    /// What a path gains where it turns true.
    pub gain: Id,
}

/// The pass, under way.
pub struct Reverse<'r> {
    graph: &'r mut Graph,
    jumps: &'r Jumps,
    widths: &'r Widths,
    first_of_payoff: Id,
    /// By node: the derivative of the worth in it, and for a condition, that in its margin too.
    adjoints: Vec<Id>,
    margin_adjoints: Vec<Id>,
    margins: FxHashMap<Id, Id>,
    reversed: Reversed,
}

/// The two sides of a comparison, with the one that is the greater where it holds first.
pub fn sides(graph: &Graph, comparison: Id) -> [Id; 2] {
    match graph.node(comparison) {
        Node::Binary(Binary::Less | Binary::LessEqual, a, b) => [b, a],
        Node::Binary(_, a, b) => [a, b],
        _ => [ZERO; 2],
    }
}

impl<'r> Reverse<'r> {
    /// Adds the nodes that sum the derivatives of `worth`.
    pub fn run(graph: &'r mut Graph, worth: Id, first_of_payoff: Id, jumps: &'r Jumps, widths: &'r Widths) -> Reversed {
        let none = vec![ZERO; graph.len()];
        let mut reverse = Reverse {
            graph,
            jumps,
            widths,
            first_of_payoff,
            adjoints: none.clone(),
            margin_adjoints: none,
            margins: FxHashMap::default(),
            reversed: Reversed::default(),
        };
        reverse.add(worth, ONE, ONE, false);
        for id in (0..=worth.0).rev().map(Id) {
            match jumps.of_node[id.0 as usize] {
                Dependence::Edge => reverse.condition(id),
                _ if reverse.adjoints[id.0 as usize] != ZERO => reverse.number(id),
                _ => {}
            }
        }
        reverse.reversed
    }

    /// Adds `slope × adjoint` to the adjoint of `id`. A slope that `may_be_undefined` counts for 0 where the adjoint is
    /// 0.
    fn add(&mut self, id: Id, slope: Id, adjoint: Id, may_be_undefined: bool) {
        let graph = &mut *self.graph;
        if !graph.facts(id).is_fitted || slope == ZERO || adjoint == ZERO {
            return;
        }
        if let Node::Fitted(total) = graph.node(id) {
            let sums = &mut self.reversed.sums;
            sums.push(graph.add(Node::Sum { total, factors: [slope, adjoint], serial: sums.len() as u32 }));
            return;
        }
        let so_far = self.adjoints[id.0 as usize];
        self.adjoints[id.0 as usize] = match may_be_undefined && graph.known(slope).is_none() {
            true => {
                let product = graph.binary(Binary::Scale, slope, adjoint);
                graph.binary(Binary::Add, so_far, product)
            }
            false => graph.mul_add(slope, adjoint, so_far),
        };
    }

    fn number(&mut self, id: Id) {
        let adjoint = self.adjoints[id.0 as usize];
        let node = self.graph.node(id);
        let is_payoff = id >= self.first_of_payoff;
        let choice = match node {
            Node::Select(condition, then, otherwise) => {
                if self.jumps.of_node[condition.0 as usize] == Dependence::Edge {
                    let gain = self.graph.binary(Binary::Sub, then, otherwise);
                    self.add(condition, gain, adjoint, true);
                }
                Some((condition, then, otherwise))
            }
            Node::Binary(Binary::Min, a, b) => Some((self.graph.add(Node::Binary(Binary::Less, a, b)), a, b)),
            Node::Binary(Binary::Max, a, b) => Some((self.graph.add(Node::Binary(Binary::Greater, a, b)), a, b)),
            _ => None,
        };
        if let Some((condition, then, otherwise)) = choice {
            self.add(then, condition, adjoint, is_payoff);
            if self.graph.facts(otherwise).is_fitted {
                let fails = self.graph.not(condition);
                self.add(otherwise, fails, adjoint, is_payoff);
            }
        } else if let Node::Lookup { first, width, row } = node {
            self.reversed.sums.push(self.graph.add(Node::Scatter { first, width, row, value: adjoint }));
        } else {
            for (position, operand) in node.operands().enumerate() {
                let slope = if self.graph.facts(operand).is_fitted { slope(self.graph, id, position) } else { ZERO };
                self.add(operand, slope, adjoint, is_payoff);
            }
        }
    }

    fn condition(&mut self, id: Id) {
        let mut adjoint = self.margin_adjoints[id.0 as usize];
        if self.adjoints[id.0 as usize] != ZERO {
            let margin = self.margin(id);
            self.reversed.kernels.push(Kernel { condition: id, margin, gain: self.adjoints[id.0 as usize] });
            let density = kernel(self.graph, margin);
            let own = self.graph.binary(Binary::Scale, self.adjoints[id.0 as usize], density);
            adjoint = self.graph.binary(Binary::Add, adjoint, own);
        }
        if adjoint == ZERO {
            return;
        }
        let parts = match self.graph.node(id) {
            Node::Unary(_, only) => vec![(only, self.graph.unary(Unary::Neg, adjoint))],
            Node::Binary(join @ (Binary::And | Binary::Or), a, b) => {
                let [first, second] = [a, b].map(|side| self.margin(side));
                let decides = self.graph.add(Node::Binary(
                    if join == Binary::And { Binary::Less } else { Binary::Greater },
                    first,
                    second,
                ));
                let to_first = self.graph.binary(Binary::Scale, decides, adjoint);
                vec![(a, to_first), (b, self.graph.binary(Binary::Sub, adjoint, to_first))]
            }
            _ => {
                for (side, sign) in sides(self.graph, id).into_iter().zip([1.0, -1.0]) {
                    let slope = self.in_widths(id, sign);
                    self.add(side, slope, adjoint, false);
                }
                vec![]
            }
        };
        for (part, more) in parts {
            let own = &mut self.margin_adjoints[part.0 as usize];
            *own = self.graph.binary(Binary::Add, *own, more);
        }
    }

    fn margin(&mut self, condition: Id) -> Id {
        if let Some(margin) = self.margins.get(&condition) {
            return *margin;
        }
        let margin = match self.graph.node(condition) {
            _ if self.jumps.of_node[condition.0 as usize] != Dependence::Edge => {
                line(self.graph, condition, 2.0 * FAR, -FAR)
            }
            Node::Unary(_, only) => {
                let margin = deeper(|| self.margin(only));
                self.graph.unary(Unary::Neg, margin)
            }
            Node::Binary(join @ (Binary::And | Binary::Or), a, b) => {
                let [a, b] = [a, b].map(|side| deeper(|| self.margin(side)));
                self.graph.binary(if join == Binary::And { Binary::Min } else { Binary::Max }, a, b)
            }
            _ => match sides(self.graph, condition).map(|side| (side, self.graph.known(side))) {
                [(greater, _), (_, Some(level))] => {
                    let [slope, at_zero] = [1.0, -level].map(|number| self.in_widths(condition, number));
                    self.graph.mul_add(greater, slope, at_zero)
                }
                [(_, Some(level)), (lesser, _)] => {
                    let [slope, at_zero] = [-1.0, level].map(|number| self.in_widths(condition, number));
                    self.graph.mul_add(lesser, slope, at_zero)
                }
                [(greater, _), (lesser, _)] => {
                    let gap = self.graph.binary(Binary::Sub, greater, lesser);
                    let slope = self.in_widths(condition, 1.0);
                    self.graph.binary(Binary::Mul, gap, slope)
                }
            },
        };
        self.margins.insert(condition, margin);
        margin
    }

    /// `number` over the width of a comparison. It is a parameter, so that the same tape can run with wider kernels.
    fn in_widths(&mut self, comparison: Id, number: f64) -> Id {
        let Width { own, wider } = self.widths[&comparison];
        self.reversed.widened.push((self.graph.parameters.len(), number / wider));
        self.graph.parameter(number / own)
    }
}

fn line(graph: &mut Graph, x: Id, slope: f64, at_zero: f64) -> Id {
    let [slope, at_zero] = [slope, at_zero].map(|number| graph.number(number));
    graph.mul_add(x, slope, at_zero)
}

/// `K(z)`.
fn kernel(graph: &mut Graph, z: Id) -> Id {
    const HEIGHT: f64 = 105.0 / 64.0;
    let square = graph.binary(Binary::Mul, z, z);
    let inside = graph.binary(Binary::Sub, ONE, square);
    let inside = graph.binary(Binary::Max, inside, ZERO);
    let dip = line(graph, inside, 3.0 * HEIGHT, -2.0 * HEIGHT);
    [inside, inside].into_iter().fold(dip, |product, factor| graph.binary(Binary::Mul, product, factor))
}

/// The derivative of a node in the operand at `position`.
fn slope(graph: &mut Graph, id: Id, position: usize) -> Id {
    match (graph.node(id), position) {
        (Node::Binary(Binary::Add, ..), _) | (Node::Binary(Binary::Sub, ..), 0) | (Node::MulAdd(..), 2) => ONE,
        (Node::Binary(Binary::Sub, ..), _) | (Node::Unary(Unary::Neg, _), _) => graph.number(-1.0),
        (Node::Binary(Binary::Mul | Binary::Scale, a, b) | Node::MulAdd(a, b, _), _) => [b, a][position],
        (Node::Binary(Binary::Div, _, divisor), 0) | (Node::Unary(Unary::Log, divisor), _) => {
            graph.binary(Binary::Div, ONE, divisor)
        }
        (Node::Binary(Binary::Div, _, divisor), _) => {
            let ratio = graph.binary(Binary::Div, id, divisor);
            graph.unary(Unary::Neg, ratio)
        }
        (Node::Binary(Binary::Pow, base, exponent), 0) => {
            let lower = graph.binary(Binary::Sub, exponent, ONE);
            let power = graph.binary(Binary::Pow, base, lower);
            graph.binary(Binary::Mul, exponent, power)
        }
        (Node::Binary(Binary::Pow, base, _), _) => {
            let log = graph.unary(Unary::Log, base);
            graph.binary(Binary::Scale, log, id)
        }
        (Node::Unary(Unary::Exp, _), _) => id,
        (Node::Unary(Unary::Sqrt, _), _) => {
            let half = graph.number(0.5);
            graph.binary(Binary::Div, half, id)
        }
        (Node::Unary(Unary::Abs, x), _) => {
            let is_negative = graph.add(Node::Binary(Binary::Less, x, ZERO));
            line(graph, is_negative, -2.0, 1.0)
        }
        (Node::Unary(Unary::Ncdf, x), _) => {
            let square = graph.binary(Binary::Mul, x, x);
            let log_density = line(graph, square, -0.5, -std::f64::consts::TAU.ln() / 2.0);
            graph.unary(Unary::Exp, log_density)
        }
        // What is held still, and conditions that are no edge.
        _ => ZERO,
    }
}
