//! Folds constants and drops what cannot matter. Nothing is reassociated, since that would move a value across a barrier.
//!
//! ```text
//! loopif(x > 2 * 50, 0, 1 * p + 0, 0)    →    if(x > 100, p, 0)
//! ```

use super::il::{Id, Node, Payoff};
use super::time::Time;
use crate::operators::{Binary, Unary};

/// A payoff that has the same value wherever `payoff` has one.
pub fn simplify(payoff: &Payoff) -> Payoff {
    payoff.rewrite(simplest)
}

fn simplest(payoff: &mut Payoff, node: Node) -> Id {
    let is = |id: Id, value: f64| payoff.constant(id) == Some(value);
    let node = match node {
        Node::Unary(operator, operand) => match (operator, payoff.node(operand)) {
            (_, Node::Number(bits)) => Node::number(operator.apply(f64::from_bits(bits))),
            (Unary::Neg | Unary::Not, Node::Unary(inner, twice)) if inner == operator => return twice,
            _ => node,
        },
        Node::Binary(Binary::Mul | Binary::Scale | Binary::And, one, other) if is(one, 1.0) => return other,
        Node::Binary(Binary::Mul | Binary::Div | Binary::And, other, one) if is(one, 1.0) => return other,
        Node::Binary(Binary::Or, zero, other) | Node::Both(zero, other) if is(zero, 0.0) => return other,
        Node::Binary(Binary::Or, other, zero) | Node::Both(other, zero) if is(zero, 0.0) => return other,
        Node::Binary(Binary::Pow, base, two) if is(two, 2.0) => {
            return simplest(payoff, Node::Binary(Binary::Mul, base, base));
        }
        Node::Binary(operator, left, right) => match (payoff.constant(left), payoff.constant(right)) {
            (Some(a), Some(b)) => Node::number(operator.apply(a, b)),
            (a, b) => operator.settled(a, b).map_or(node, Node::number),
        },
        Node::If(condition, then, otherwise) if is(condition, 1.0) || then == otherwise => return then,
        Node::If(condition, then, otherwise) if is(then, 1.0) && is(otherwise, 0.0) => return condition,
        Node::If(condition, then, otherwise) if is(then, 0.0) && is(otherwise, 1.0) => {
            return simplest(payoff, Node::Unary(Unary::Not, condition));
        }
        Node::If(condition, _, otherwise) if is(condition, 0.0) => return otherwise,
        Node::LoopIf { condition, window, then, otherwise } if window == Time::default() || is(condition, 1.0) => {
            return simplest(payoff, Node::If(condition, then, otherwise));
        }
        Node::LoopIf { then, otherwise, .. } if then == otherwise && payoff.constant(then).is_some() => return then,
        Node::IfLists(condition, then, otherwise) if is(condition, 1.0) || then == otherwise => return then,
        Node::IfLists(condition, _, otherwise) if is(condition, 0.0) => return otherwise,
        Node::Let { body, .. } | Node::At { body, .. } if payoff.constant(body).is_some() => return body,
        Node::Acc { window, first, .. } if window == Time::default() => return first,
        Node::Over { worth, rest, .. } if is(worth, 0.0) && is(rest, 0.0) => return worth,
        _ => node,
    };
    payoff.add(node)
}
