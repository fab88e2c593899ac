//! A comparison, in the form that is best to fit a policy to, or to smooth.

use payoffd_base::stack::deeper;
use payoffd_contract::operators::{Binary, Unary};

use super::{Graph, Id, Node};

/// How deep a product may be nested, for its log to be taken.
const MOST_FACTORS: usize = 6;

/// A function of one value that can be undone.
enum Invertible {
    /// `factor × value + term`, where either may be left out.
    Line {
        factor: Option<Id>,
        term: Option<Id>,
    },
    /// `value - term`.
    Less(Id),
    /// `term - value`.
    From(Id),
    /// `value / divisor`.
    Over(Id),
    Exp,
    Log,
}

impl Graph {
    /// `min(so far, today) < level` becomes `so far < level or today < level`. A knock-in on a running minimum then has
    /// a true or a false for its state, which is fitted apart, and not a number with a jump in it.
    ///
    /// Where the models are in the graph, `spot × exp(x) / initial < level` also becomes `x < ln(level × initial /
    /// spot)`.
    /// That saves an `exp`, and `x` is nearly normal, which suits a kernel.
    pub(super) fn against_level(&mut self, comparison: Binary, value: Id, level: Id) -> Id {
        let whole = Node::Binary(comparison, value, level);
        if let Some(spread) = self.spread.get(&whole) {
            return *spread;
        }
        let is_drawn = self.facts(value).is_drawn && !self.is_drawing;
        let spread = match self.node(value) {
            Node::Binary(join @ (Binary::Min | Binary::Max), a, b) if is_drawn || self.is_running(value) => {
                let is_below = matches!(comparison, Binary::Less | Binary::LessEqual);
                let [a, b] = [a, b].map(|side| deeper(|| self.binary(comparison, side, level)));
                self.binary(if is_below == (join == Binary::Min) { Binary::Or } else { Binary::And }, a, b)
            }
            Node::Binary(Binary::Div, a, b) if self.is_running(a) && self.known(b).is_some_and(|b| b > 0.0) => {
                let level = self.binary(Binary::Mul, level, b);
                self.binary(comparison, a, level)
            }
            node if is_drawn && let Some(undone) = deeper(|| self.undone(comparison, node, level)) => undone,
            Node::Binary(Binary::Div, ..) if is_drawn => self.compared(comparison, value, level),
            _ => return self.add(whole),
        };
        self.spread.insert(whole, spread);
        spread
    }

    /// A comparison of two values. Prices and their ratios are compared in logs, since the gap between two is skewed.
    pub(super) fn compared(&mut self, comparison: Binary, left: Id, right: Id) -> Id {
        match self.log_of(left, MOST_FACTORS).zip(self.log_of(right, MOST_FACTORS)).filter(|_| !self.is_drawing) {
            Some((left, right)) => self.add(Node::Binary(comparison, left, right)),
            None => self.add(Node::Binary(comparison, left, right)),
        }
    }

    /// The log of a product of positive numbers and simulated `exp`s, nested at most so deep.
    fn log_of(&mut self, id: Id, depth: usize) -> Option<Id> {
        if let Some(number) = self.known(id).filter(|_| !self.parameters.is_empty()) {
            return (number > 0.0 && number.is_finite()).then(|| self.unary(Unary::Log, id));
        }
        match self.node(id) {
            _ if !self.facts(id).is_drawn => None,
            Node::Unary(Unary::Exp, log) => Some(log),
            Node::Binary(operator @ (Binary::Mul | Binary::Div), a, b) => {
                let a = self.log_of(a, depth.checked_sub(1)?)?;
                let b = self.log_of(b, depth - 1)?;
                Some(self.binary(if operator == Binary::Mul { Binary::Add } else { Binary::Sub }, a, b))
            }
            _ => None,
        }
    }

    fn is_running(&self, id: Id) -> bool {
        match self.node(id) {
            Node::Binary(Binary::Min | Binary::Max, a, b) => self.facts(a).known_on != self.facts(b).known_on,
            _ => false,
        }
    }

    /// [`Facts::is_drawn`](super::Facts::is_drawn), for a new node.
    pub(super) fn is_drawn(&self, node: Node) -> bool {
        match node {
            Node::Number(_) | Node::Fitted(_) => false,
            _ if self.is_drawing => true,
            Node::Binary(Binary::Min | Binary::Max | Binary::Div, a, b)
                if self.facts(a).is_drawn && self.facts(b).is_drawn =>
            {
                true
            }
            _ if !node.operands().any(|operand| self.facts(operand).is_drawn) => false,
            _ => self.invertible(node).is_some_and(|(value, _)| self.facts(value).is_drawn),
        }
    }

    /// The one value that `node` is a function of, and that function.
    fn invertible(&self, node: Node) -> Option<(Id, Invertible)> {
        let is_term = |id: Id| self.known(id).is_some_and(f64::is_finite);
        let is_factor = |id: Id| self.known(id).is_some_and(f64::is_normal);
        let line = |factor, term| Invertible::Line { factor, term };
        Some(match node {
            Node::Binary(Binary::Add, x, k) | Node::Binary(Binary::Add, k, x) if is_term(k) => (x, line(None, Some(k))),
            Node::Binary(Binary::Mul, x, k) | Node::Binary(Binary::Mul, k, x) if is_factor(k) => {
                (x, line(Some(k), None))
            }
            Node::MulAdd(x, k, c) | Node::MulAdd(k, x, c) if is_factor(k) && is_term(c) => (x, line(Some(k), Some(c))),
            Node::Binary(Binary::Sub, x, k) if is_term(k) => (x, Invertible::Less(k)),
            Node::Binary(Binary::Sub, k, x) if is_term(k) => (x, Invertible::From(k)),
            Node::Binary(Binary::Div, x, k) if is_factor(k) => (x, Invertible::Over(k)),
            Node::Unary(Unary::Exp, x) => (x, Invertible::Exp),
            Node::Unary(Unary::Log, x) => (x, Invertible::Log),
            _ => return None,
        })
    }

    /// The same comparison, of the value that `node` is a function of.
    fn undone(&mut self, comparison: Binary, node: Node, level: Id) -> Option<Id> {
        let (value, function) = self.invertible(node)?;
        let is_negative = |id: Id| self.known(id).is_some_and(|number| number < 0.0);
        let falls = match function {
            Invertible::Line { factor: Some(factor), .. } | Invertible::Over(factor) => is_negative(factor),
            _ => matches!(function, Invertible::From(_)),
        };
        let level = match function {
            Invertible::Line { factor, term } => {
                let level = term.map_or(level, |term| self.binary(Binary::Sub, level, term));
                factor.map_or(level, |factor| self.binary(Binary::Div, level, factor))
            }
            Invertible::Less(term) => self.binary(Binary::Add, level, term),
            Invertible::From(term) => self.binary(Binary::Sub, term, level),
            Invertible::Over(divisor) => self.binary(Binary::Mul, level, divisor),
            Invertible::Exp => self.unary(Unary::Log, level),
            Invertible::Log => self.unary(Unary::Exp, level),
        };
        let comparison = if falls { mirrored(comparison) } else { comparison };
        self.known(level)?.is_finite().then(|| self.binary(comparison, value, level))
    }
}

/// The comparison with its two sides swapped.
pub(super) fn mirrored(comparison: Binary) -> Binary {
    match comparison {
        Binary::Less => Binary::Greater,
        Binary::LessEqual => Binary::GreaterEqual,
        Binary::Greater => Binary::Less,
        _ => Binary::LessEqual,
    }
}

/// The comparison that holds where this one fails, if it is one of order.
pub(super) fn negated(comparison: Binary) -> Option<Binary> {
    match comparison {
        Binary::Less => Some(Binary::GreaterEqual),
        Binary::LessEqual => Some(Binary::Greater),
        Binary::Greater => Some(Binary::LessEqual),
        Binary::GreaterEqual => Some(Binary::Less),
        _ => None,
    }
}
