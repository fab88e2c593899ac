//! What a payoff means: the reference interpreter, one path at a time.

use super::il::{Id, Node, Payment, Payoff, Periods};
use super::time::BaseDays;
use crate::language::syntax::Extreme;
use crate::operators::choose;

/// All that a payoff reads.
pub struct Inputs<'a> {
    /// By slot, as in [`Tenv::parameters`](crate::language::Tenv::parameters).
    pub parameters: &'a [Vec<f64>],
    /// The contract day of the valuation.
    pub now: i32,
    /// The value of a label, by its slot, on a day: its close, its low or its high.
    pub model: &'a dyn Fn(usize, Option<Extreme>, i32) -> f64,
    /// Whether a choice, by its slot, is taken on a day.
    pub chosen: &'a dyn Fn(usize, i32) -> f64,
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
    /// One value is kept as a list of one.
    variables: Vec<Vec<f64>>,
}

impl Interpreter<'_> {
    /// The value of a node when the current day is the contract day `day`.
    fn at(&mut self, id: Id, day: i32) -> f64 {
        match self.payoff.node(id) {
            Node::Number(bits) => f64::from_bits(bits),
            Node::Parameter(_) | Node::Variable(_) | Node::Let { .. } | Node::At { .. } => self.all(id, day)[0],
            Node::Map { .. } | Node::Sorted(_) | Node::IfLists(..) | Node::Period { .. } => f64::NAN,
            Node::Label(slot) => slot as f64,
            Node::Length(list) => self.all(list, day).len() as f64,
            Node::Item { list, index } => self.all(list, day)[self.at(index, day) as usize],
            Node::Day(time) => f64::from(day + self.days.of(time)),
            Node::Chosen { choice, time } => (self.inputs.chosen)(choice, day + self.days.of(time)),
            Node::Model { label, time, extreme } => {
                (self.inputs.model)(self.at(label, day) as usize, extreme, day + self.days.of(time))
            }
            Node::Payoff(Payment { flow, asset, time }) => {
                (self.inputs.worth)(flow, asset.map(|label| self.at(label, day) as usize), day + self.days.of(time))
            }
            Node::Fold { operator, list, item, first, .. } => {
                self.each(list, item, day).into_iter().fold(self.at(first, day), |a, b| operator.apply(a, b))
            }
            Node::Over { schedule, first, worth, goes_on, next, rest, .. } => {
                let mut state = Vec::from_iter(self.payoff.list(first).into_iter().map(|id| self.all(id, day)));
                let mut sum = 0.0;
                for (at, date) in self.inputs.parameters[schedule].iter().enumerate() {
                    let variables = [state, vec![vec![at as f64]]].concat();
                    let its_day = day + *date as i32;
                    sum += self.with(&variables, worth, its_day)[0];
                    match self.with(&variables, goes_on, its_day)[0] {
                        1.0 => {
                            state =
                                self.payoff.list(next).iter().map(|id| self.with(&variables, *id, its_day)).collect()
                        }
                        stopped => return sum + stopped,
                    }
                }
                sum + self.with(&state, rest, day)[0]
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
            Node::Acc { step, window, first, .. } => {
                let start = day - self.days.of(window);
                let first = self.at(first, start);
                (start + 1..=day).fold(first, |so_far, later| self.with(&[vec![so_far]], step, later)[0])
            }
        }
    }

    /// The items of a node that is a list, or else its one value.
    fn all(&mut self, id: Id, day: i32) -> Vec<f64> {
        match self.payoff.node(id) {
            Node::Parameter(slot) => self.inputs.parameters[slot].clone(),
            Node::Variable(level) => self.variables[level].clone(),
            Node::Let { value, body, .. } => {
                let value = self.all(value, day);
                self.with(&[value], body, day)
            }
            Node::At { day: its_day, body } => {
                let its_day = self.at(its_day, day);
                self.all(body, its_day as i32)
            }
            Node::Map { list, item, .. } => self.each(list, item, day),
            Node::Sorted(list) => {
                let mut numbers = self.all(list, day);
                numbers.sort_by(f64::total_cmp);
                if numbers.iter().any(|number| number.is_nan()) { vec![f64::NAN; numbers.len()] } else { numbers }
            }
            Node::IfLists(condition, then, otherwise) => {
                let condition = self.at(condition, day);
                let pairs = self.all(then, day).into_iter().zip(self.all(otherwise, day));
                pairs.map(|(then, otherwise)| choose(condition, then, otherwise)).collect()
            }
            Node::Period { periods, start, index } => {
                let Periods { days, dates } = self.payoff.periods[periods];
                let start = self.at(start, day);
                let dates = &self.inputs.parameters[dates][..=self.at(index, day) as usize];
                let after = start + dates.iter().rev().nth(1).unwrap_or(&0.0);
                let until = start + dates[dates.len() - 1];
                self.inputs.parameters[days].iter().copied().filter(|day| after < *day && *day <= until).collect()
            }
            _ => vec![self.at(id, day)],
        }
    }

    fn each(&mut self, list: Id, item: Id, day: i32) -> Vec<f64> {
        (0..self.all(list, day).len()).map(|index| self.with(&[vec![index as f64]], item, day)[0]).collect()
    }

    fn with(&mut self, values: &[Vec<f64>], body: Id, day: i32) -> Vec<f64> {
        self.variables.extend_from_slice(values);
        let result = self.all(body, day);
        self.variables.truncate(self.variables.len() - values.len());
        result
    }
}
