//! A contract to its payoff. `translate` disappears into the times of what it holds:
//!
//! ```text
//! translate(T, scale(obs(A, -1), transfer(you, me)))    →    model(A, T - 1) * payoff(T, you, me)
//! ```

use super::il::{Flow, Id, Node, Payoff};
use super::time::Time;
use crate::contract::syntax::{Contract, Days, Expr, ExprKind, Name};
use crate::contract::{Signature, Template};
use crate::operators::Binary;
use crate::stack::deeper;

/// The discounted sum of all the template's transfers, past ones too.
pub fn compile(template: &Template) -> Payoff {
    let mut compiler = Compiler { signature: &template.signature, payoff: Payoff::default(), variables: Vec::new() };
    compiler.payoff.root = compiler.contract(&template.contract, Time::default());
    compiler.payoff
}

struct Compiler<'t> {
    signature: &'t Signature,
    payoff: Payoff,
    variables: Vec<&'t str>,
}

impl<'t> Compiler<'t> {
    fn contract(&mut self, contract: &'t Contract, time: Time) -> Id {
        deeper(|| {
            let node = match contract {
                Contract::Zero => Node::number(0.0),
                Contract::Transfer { from, to, .. } if from.text == to.text => Node::number(0.0),
                Contract::Transfer { from, to, asset } => {
                    let flow = Flow { from: self.signature.party(&from.text), to: self.signature.party(&to.text) };
                    let flow = self.payoff.flows.insert_full(flow).0;
                    Node::Payoff { flow, asset: asset.as_ref().map(|asset| self.label(asset)), time }
                }
                Contract::Scale(amount, inner) => {
                    Node::Binary(Binary::Scale, self.expr(amount, time), self.contract(inner, time))
                }
                Contract::All(parts) => {
                    let parts: Vec<Id> = parts.iter().map(|part| self.contract(part, time)).collect();
                    match parts.into_iter().reduce(|sum, part| self.payoff.add(Node::Both(sum, part))) {
                        Some(sum) => return sum,
                        None => Node::number(0.0),
                    }
                }
                Contract::Translate(delay, inner) => {
                    let later = self.after(time, delay);
                    return self.contract(inner, later);
                }
                Contract::IfWithin { condition, window, then, otherwise } => Node::LoopIf {
                    condition: self.expr(condition, time),
                    window: self.after(Time::default(), window),
                    then: self.contract(then, time),
                    otherwise: self.contract(otherwise, time),
                },
                Contract::Let { name, value, body } => Node::Let {
                    level: self.variables.len(),
                    value: self.expr(value, time),
                    body: self.with(name, |inner| inner.contract(body, time)),
                },
            };
            self.payoff.add(node)
        })
    }

    fn expr(&mut self, expr: &'t Expr, time: Time) -> Id {
        deeper(|| {
            let node = match &expr.kind {
                ExprKind::Number(value) => Node::number(*value),
                ExprKind::Truth(holds) => Node::number(f64::from(*holds)),
                ExprKind::Name(name) => match self.variables.iter().rposition(|own| own == name) {
                    Some(level) => Node::Variable(level),
                    None => Node::Parameter(self.signature.parameter(name)),
                },
                ExprKind::Obs(label, offset) => {
                    Node::Model { label: self.label(label), time: self.after(time, offset) }
                }
                ExprKind::Unary(operator, operand) => Node::Unary(*operator, self.expr(operand, time)),
                ExprKind::Chain(first, rest) => {
                    return rest.iter().fold(self.expr(first, time), |left, (operator, right)| {
                        let right = self.expr(right, time);
                        self.payoff.add(Node::Binary(*operator, left, right))
                    });
                }
                ExprKind::Cond(parts) => {
                    Node::If(self.expr(&parts[0], time), self.expr(&parts[1], time), self.expr(&parts[2], time))
                }
                ExprKind::Acc { name, step, window, first } => Node::Acc {
                    level: self.variables.len(),
                    step: self.with(name, |inner| inner.expr(step, time)),
                    window: self.after(Time::default(), window),
                    first: self.expr(first, time),
                },
            };
            self.payoff.add(node)
        })
    }

    fn with(&mut self, name: &'t str, scope: impl FnOnce(&mut Self) -> Id) -> Id {
        self.variables.push(name);
        let id = scope(self);
        self.variables.pop();
        id
    }

    fn label(&self, name: &Name) -> usize {
        self.signature.label(&name.text)
    }

    fn after(&mut self, time: Time, days: &Days) -> Time {
        let terms = days.terms.iter().map(|(name, factor)| (self.signature.parameter(name), *factor)).collect();
        self.payoff.times.plus(time, terms, days.constant)
    }
}
