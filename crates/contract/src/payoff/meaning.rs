//! What a payoff means: the reference interpreter, one path at a time.

use super::il::{Id, Node, Payment, Payoff};
use super::time::BaseDays;
use crate::operators::choose;

/// All that a payoff reads.
pub struct Inputs<'a> {
    /// By slot, as in [`Tenv::parameters`](crate::language::Tenv::parameters).
    pub parameters: &'a [Vec<f64>],
    /// Whether the parameter in a slot is a list.
    pub is_list: &'a dyn Fn(usize) -> bool,
    /// The contract day of the valuation.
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
    /// The value of a node when the current day is the contract day `day`.
    fn at(&mut self, id: Id, day: i32) -> f64 {
        match self.payoff.node(id) {
            Node::Number(bits) => f64::from_bits(bits),
            Node::Parameter(slot) if (self.inputs.is_list)(slot) => self.inputs.parameters[slot].len() as f64,
            Node::Parameter(slot) => self.inputs.parameters[slot][0],
            Node::Variable(level) => self.variables[level],
            Node::Label(slot) => slot as f64,
            Node::Item { list, index } => self.inputs.parameters[list][self.at(index, day) as usize],
            Node::Model { label, time } => (self.inputs.model)(self.at(label, day) as usize, day + self.days.of(time)),
            Node::Payoff(Payment { flow, asset, time }) => {
                (self.inputs.worth)(flow, asset.map(|label| self.at(label, day) as usize), day + self.days.of(time))
            }
            Node::Fold { operator, list, item, first, .. } => (0..self.inputs.parameters[list].len())
                .fold(self.at(first, day), |so_far, at| operator.apply(so_far, self.with(&[at as f64], item, day))),
            Node::Over { schedule, first, worth, goes_on, next, rest, .. } => {
                let mut state: Vec<f64> = self.payoff.list(first).into_iter().map(|id| self.at(id, day)).collect();
                let mut sum = 0.0;
                for (at, date) in self.inputs.parameters[schedule].iter().enumerate() {
                    let variables = [&state[..], &[at as f64]].concat();
                    let its_day = day + *date as i32;
                    sum += self.with(&variables, worth, its_day);
                    match self.with(&variables, goes_on, its_day) {
                        1.0 => {
                            state = self
                                .payoff
                                .list(next)
                                .into_iter()
                                .map(|id| self.with(&variables, id, its_day))
                                .collect()
                        }
                        stopped => return sum + stopped,
                    }
                }
                sum + self.with(&state, rest, day)
            }
            Node::Record { .. } | Node::Cons(..) | Node::Nil => f64::NAN,
            Node::Past(time) => f64::from(day + self.days.of(time) < self.inputs.now),
            Node::Unary(operator, operand) => operator.apply(self.at(operand, day)),
            Node::Binary(operator, left, right) => operator.apply(self.at(left, day), self.at(right, day)),
            Node::Both(left, right) => self.at(left, day) + self.at(right, day),
            Node::If(condition, then, otherwise) => {
                choose(self.at(condition, day), self.at(then, day), self.at(otherwise, day))
            }
            Node::LoopIf { condition, window, then, otherwise } => {
                let last = day + self.days.of(window);
                for tested in day..=last {
                    match self.at(condition, tested) {
                        0.0 => {}
                        1.0 => return self.at(then, tested),
                        undefined => return undefined,
                    }
                }
                self.at(otherwise, last)
            }
            Node::Let { value, body, .. } => {
                let value = self.at(value, day);
                self.with(&[value], body, day)
            }
            Node::Acc { step, window, first, .. } => {
                let start = day - self.days.of(window);
                let first = self.at(first, start);
                (start + 1..=day).fold(first, |so_far, later| self.with(&[so_far], step, later))
            }
        }
    }

    fn with(&mut self, values: &[f64], body: Id, day: i32) -> f64 {
        self.variables.extend(values);
        let result = self.at(body, day);
        self.variables.truncate(self.variables.len() - values.len());
        result
    }
}
