//! Finds the jumps of a payoff, and says whether smoothing them gives its derivative.
//!
//! A jump adds the density of the paths at its edge, times what a path gains by crossing. A reverse pass finds that
//! gain only where the payoff is linear in the condition. It is not where days are counted and the count is compared,
//! as in a Parisian. Nor has a value a density at its edge if many paths can have that very value. Such a payoff is
//! bumped.

use payoffd_contract::operators::{Binary, Unary};

use crate::choices::graph::{Graph, Id, Node};

/// How a node depends on the numbers that are moved.
#[derive(Clone, Copy, PartialEq)]
pub enum Dependence {
    /// It is the same on all paths, or else takes a few values that no small move changes, as an event or a count does.
    Steady,
    /// Continuously.
    Continuous,
    /// The same, but it has one value on many paths, as a floored amount does.
    Lumpy,
    /// It is a condition on continuous values.
    Edge,
    /// It is a number that jumps at such an edge.
    Jumping,
}

/// The dependence of each node of a payoff.
pub struct Jumps {
    /// By node. One that the payoff does not use is steady.
    pub of_node: Vec<Dependence>,
    /// The comparisons that are edges, in order.
    pub comparisons: Vec<Id>,
    /// The steady nodes that compare or round, and so make the price move in steps with their parameters.
    pub steps: Vec<Id>,
    /// By node: its form shows that it is never below 0.
    is_positive: Vec<bool>,
    /// Some root, log or power may be undefined beyond a condition that guards it, where a gain is read.
    may_be_undefined: bool,
}

impl Jumps {
    /// None if smoothing would be unsound. The nodes before `first_of_payoff` are the models' own.
    pub fn find(graph: &Graph, worth: Id, first_of_payoff: Id) -> Option<Jumps> {
        let mut is_used = vec![false; graph.len()];
        is_used[worth.0 as usize] = true;
        for position in (0..graph.len()).rev() {
            if is_used[position] {
                graph.node(Id(position as u32)).operands().for_each(|operand| is_used[operand.0 as usize] = true);
            }
        }
        let mut jumps = Jumps {
            of_node: vec![Dependence::Steady; graph.len()],
            comparisons: Vec::new(),
            steps: Vec::new(),
            is_positive: vec![true; graph.len()],
            may_be_undefined: false,
        };
        for id in (0..graph.len() as u32).map(Id).filter(|id| is_used[id.0 as usize] && graph.known(*id).is_none()) {
            let own = if id < first_of_payoff { Dependence::Continuous } else { jumps.of(graph, id)? };
            jumps.of_node[id.0 as usize] = own;
            jumps.is_positive[id.0 as usize] = id < first_of_payoff || jumps.has_positive_form(graph, id);
        }
        (jumps.comparisons.is_empty() || !jumps.may_be_undefined).then_some(jumps)
    }

    fn is_positive(&self, graph: &Graph, id: Id) -> bool {
        graph.known(id).map_or(self.is_positive[id.0 as usize], |value| value >= 0.0)
    }

    fn has_positive_form(&self, graph: &Graph, id: Id) -> bool {
        let is_positive = |operand: Id| self.is_positive(graph, operand);
        match graph.node(id) {
            Node::Unary(operator, _) => !matches!(operator, Unary::Neg | Unary::Log),
            Node::Binary(Binary::Sub, ..) => false,
            Node::Binary(Binary::Max, a, b) => is_positive(a) || is_positive(b),
            Node::Binary(Binary::Mul, a, b) if a == b => true,
            Node::Binary(Binary::Pow, _, power) if graph.known(power) == Some(2.0) => true,
            _ if graph.is_condition(id) => true,
            node => node.operands().all(is_positive),
        }
    }

    fn of(&mut self, graph: &Graph, id: Id) -> Option<Dependence> {
        use Dependence::*;
        let node = graph.node(id);
        self.may_be_undefined |= match node {
            Node::Unary(Unary::Sqrt | Unary::Log, x) => !self.is_positive(graph, x),
            Node::Binary(Binary::Pow, x, power) => {
                !self.is_positive(graph, x) && graph.known(power).is_none_or(|power| power.fract() != 0.0)
            }
            _ => false,
        };
        let has = |wanted: Dependence| node.operands().any(|operand| self.of_node[operand.0 as usize] == wanted);
        let jumps = |operand: Id| matches!(self.of_node[operand.0 as usize], Edge | Jumping);
        let has_jump = has(Edge) || has(Jumping);
        let usual = if has(Lumpy) { Lumpy } else { Continuous };
        Some(match node {
            _ if node.operands().all(|operand| self.of_node[operand.0 as usize] == Steady) => {
                let is_step = graph.is_condition(id) || matches!(node, Node::Unary(Unary::Floor, _));
                self.steps.extend(is_step.then_some(id));
                Steady
            }
            Node::Unary(Unary::Not, _) | Node::Binary(Binary::And | Binary::Or, ..) => {
                (!has(Jumping)).then_some(Edge)?
            }
            Node::Binary(Binary::Less | Binary::LessEqual | Binary::Greater | Binary::GreaterEqual, ..) => {
                let is_sound = !has_jump && !has(Lumpy);
                self.comparisons.push(id);
                is_sound.then_some(Edge)?
            }
            Node::Binary(Binary::Equal | Binary::NotEqual, ..) | Node::Unary(Unary::Floor, _) => return None,
            Node::Select(condition, ..) if self.of_node[condition.0 as usize] == Jumping => return None,
            // A divisor that passes through 0 makes a jump with no comparison.
            Node::Binary(Binary::Div, _, divisor)
                if jumps(divisor)
                    || !(self.of_node[divisor.0 as usize] == Steady || self.is_positive(graph, divisor)) =>
            {
                return None;
            }
            Node::Unary(Unary::Neg, _) | Node::Select(..) | Node::MulAdd(..) if has_jump => Jumping,
            Node::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Scale | Binary::Div, ..) if has_jump => {
                Jumping
            }
            _ if has_jump => return None,
            Node::Binary(Binary::Min | Binary::Max, ..) if has(Steady) => Lumpy,
            Node::Select(_, a, b) if [a, b].iter().any(|side| self.of_node[side.0 as usize] == Steady) => Lumpy,
            _ => usual,
        })
    }
}
