//! What a payoff means: the reference interpreter, one path at a time.

use super::il::{Id, Node, Payoff};
use super::time::BaseDays;
use crate::operators::choose;

/// All that a payoff reads.
pub struct Inputs<'a> {
    pub parameters: &'a [f64],
    pub now: i32,
    /// The value of a label, by its slot, on a day.
    pub model: &'a dyn Fn(usize, i32) -> f64,
    /// The worth of one unit in a flow, of an asset or of the market's currency, on a day.
    pub worth: &'a dyn Fn(usize, Option<usize>, i32) -> f64,
}

/// The value of `payoff`, or NaN where it is undefined.
pub fn evaluate(payoff: &Payoff, inputs: &Inputs) -> f64 {
    Interpreter { payoff, inputs, days: payoff.times.values(inputs.parameters), variables: Vec::new() }
        .at(payoff.root, 0)
}

struct Interpreter<'a> {
    payoff: &'a Payoff,
    inputs: &'a Inputs<'a>,
    days: BaseDays,
    variables: Vec<f64>,
}

impl Interpreter<'_> {
    fn at(&mut self, id: Id, shift: i32) -> f64 {
        match self.payoff.node(id) {
            Node::Number(bits) => f64::from_bits(bits),
            Node::Parameter(slot) => self.inputs.parameters[slot],
            Node::Variable(level) => self.variables[level],
            Node::Model { label, time } => (self.inputs.model)(label, shift + self.days.of(time)),
            Node::Payoff { flow, asset, time } => (self.inputs.worth)(flow, asset, shift + self.days.of(time)),
            Node::Past(time) => f64::from(shift + self.days.of(time) < self.inputs.now),
            Node::Unary(operator, operand) => operator.apply(self.at(operand, shift)),
            Node::Binary(operator, left, right) => operator.apply(self.at(left, shift), self.at(right, shift)),
            Node::Both(left, right) => self.at(left, shift) + self.at(right, shift),
            Node::If(condition, then, otherwise) => {
                choose(self.at(condition, shift), self.at(then, shift), self.at(otherwise, shift))
            }
            Node::LoopIf { condition, window, then, otherwise } => {
                let last = shift + self.days.of(window);
                for day in shift..=last {
                    match self.at(condition, day) {
                        0.0 => {}
                        1.0 => return self.at(then, day),
                        undefined => return undefined,
                    }
                }
                self.at(otherwise, last)
            }
            Node::Let { value, body, .. } => {
                let value = self.at(value, shift);
                self.with(value, body, shift)
            }
            Node::Acc { step, window, first, .. } => {
                let start = shift - self.days.of(window);
                let first = self.at(first, start);
                (start + 1..=shift).fold(first, |so_far, day| self.with(so_far, step, day))
            }
        }
    }

    fn with(&mut self, value: f64, body: Id, shift: i32) -> f64 {
        self.variables.push(value);
        let result = self.at(body, shift);
        self.variables.pop();
        result
    }
}
