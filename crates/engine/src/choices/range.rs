//! Bounds on a node's value, by interval arithmetic. They show where waiting is worth at least so much.

use payoffd_contract::operators::{Binary, Precedence, Unary};

use super::graph::{Id, Node};

/// The least and the most that a value can be.
#[derive(Clone, Copy, PartialEq)]
pub struct Range {
    pub least: f64,
    pub most: f64,
}

impl Range {
    pub const ANY: Range = Range { least: f64::NEG_INFINITY, most: f64::INFINITY };
    pub const POSITIVE: Range = Range { least: 0.0, most: f64::INFINITY };
    pub const TRUTH: Range = Range { least: 0.0, most: 1.0 };

    /// That of a node, given those of its operands.
    pub fn of(node: Node, range: impl Fn(Id) -> Range) -> Range {
        match node {
            Node::Number(bits) => Range::around([f64::from_bits(bits)]),
            Node::Slot(a, _) => range(a),
            Node::Unary(Unary::Not, _) | Node::Unary(Unary::Ncdf, _) => Range::TRUTH,
            Node::Unary(Unary::Neg, a) => range(a).negated(),
            Node::Unary(Unary::Abs | Unary::Exp | Unary::Sqrt, _) => Range::POSITIVE,
            Node::Binary(operator, a, b) => range(a).joined(operator, range(b)),
            Node::Select(_, a, b) => range(a).either(range(b)),
            _ => Range::ANY,
        }
    }

    pub fn joined(self, operator: Binary, other: Range) -> Range {
        let ends =
            |apply: fn(f64, f64) -> f64| Range::around([apply(self.least, other.least), apply(self.most, other.most)]);
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        match operator {
            _ if operator.notation().1 <= Precedence::Comparison => Range::TRUTH,
            Binary::Add => ends(|a, b| a + b),
            Binary::Sub => self.joined(Binary::Add, other.negated()),
            Binary::Min => ends(f64::min),
            Binary::Max => ends(f64::max),
            Binary::Mul | Binary::Scale => {
                let corners = [self.least, self.most].map(|a| [product(a, other.least), product(a, other.most)]);
                Range::around(corners.into_iter().flatten())
            }
            Binary::Div if other.least >= 0.0 => {
                self.joined(Binary::Mul, Range::around([other.most.recip(), other.least.abs().recip()]))
            }
            _ => Range::ANY,
        }
    }

    /// That of a value that may come from either.
    pub fn either(self, other: Range) -> Range {
        Range { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    pub fn negated(self) -> Range {
        Range { least: -self.most, most: -self.least }
    }

    fn around(values: impl IntoIterator<Item = f64>) -> Range {
        let alone = |value: f64| if value.is_nan() { Range::ANY } else { Range { least: value, most: value } };
        values.into_iter().map(alone).reduce(Range::either).unwrap_or(Range::ANY)
    }
}
