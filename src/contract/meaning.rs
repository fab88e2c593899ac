//! What a contract means: the transfers that it makes, day by day.
//!
//! This is the reference that everything compiled is tested against, so it shares no arithmetic with the compiler.

use super::instantiate::Tenv;
use super::syntax::{Contract, Expr, ExprKind};
use crate::operators::{Binary, Unary};

/// The value of an expression. NaN and `Truth(None)` are undefined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    Truth(Option<bool>),
}

impl Value {
    pub fn number(self) -> f64 {
        match self {
            Value::Number(number) => number,
            Value::Truth(_) => f64::NAN,
        }
    }

    fn truth(self) -> Option<bool> {
        match self {
            Value::Truth(truth) => truth,
            Value::Number(_) => None,
        }
    }
}

/// `from` gives `to` an `amount` of `asset`, or of the market's currency.
#[derive(Clone, Debug, PartialEq)]
pub struct Transfer {
    pub day: i64,
    pub from: String,
    pub to: String,
    pub asset: Option<String>,
    pub amount: f64,
}

/// The transfers of `contract` where `world` gives each label's value on each day, or `None` if a condition that
/// the contract comes to is undefined.
pub fn trace(contract: &Contract, tenv: &Tenv, world: &dyn Fn(&str, i64) -> Value) -> Option<Vec<Transfer>> {
    Interpreter { tenv, world, variables: Vec::new() }.contract(contract, 0)
}

struct Interpreter<'a> {
    tenv: &'a Tenv,
    world: &'a dyn Fn(&str, i64) -> Value,
    variables: Vec<(&'a str, Value)>,
}

impl<'a> Interpreter<'a> {
    fn contract(&mut self, contract: &'a Contract, day: i64) -> Option<Vec<Transfer>> {
        match contract {
            Contract::Zero => Some(Vec::new()),
            Contract::Transfer { from, to, .. } if from.text == to.text => Some(Vec::new()),
            Contract::Transfer { from, to, asset } => {
                let asset = asset.as_ref().map(|asset| self.tenv.label(asset).to_owned());
                Some(vec![Transfer { day, from: from.text.clone(), to: to.text.clone(), asset, amount: 1.0 }])
            }
            Contract::Scale(amount, inner) => {
                let factor = self.expr(amount, day).number();
                let scaled = |transfer: Transfer| Transfer { amount: factor * transfer.amount, ..transfer };
                Some(self.contract(inner, day)?.into_iter().map(scaled).collect())
            }
            Contract::All(parts) => {
                Some(parts.iter().map(|part| self.contract(part, day)).collect::<Option<Vec<_>>>()?.concat())
            }
            Contract::Translate(delay, inner) => self.contract(inner, day + self.tenv.days(delay)),
            Contract::IfWithin { condition, window, then, otherwise } => {
                let last = day + self.tenv.days(window);
                for today in day..=last {
                    if self.expr(condition, today).truth()? {
                        return self.contract(then, today);
                    }
                }
                self.contract(otherwise, last)
            }
            Contract::Let { name, value, body } => {
                let value = self.expr(value, day);
                self.with(name, value, |inner| inner.contract(body, day))
            }
        }
    }

    fn expr(&mut self, expr: &'a Expr, day: i64) -> Value {
        match &expr.kind {
            ExprKind::Number(number) => Value::Number(*number),
            ExprKind::Truth(truth) => Value::Truth(Some(*truth)),
            ExprKind::Name(name) => match self.variables.iter().rev().find(|(own, _)| own == name) {
                Some((_, value)) => *value,
                None => self.tenv.parameters[name],
            },
            ExprKind::Obs(label, offset) => (self.world)(self.tenv.label(label), day + self.tenv.days(offset)),
            ExprKind::Unary(operator, operand) => unary(*operator, self.expr(operand, day)),
            ExprKind::Chain(first, rest) => {
                let first = self.expr(first, day);
                rest.iter().fold(first, |left, (operator, right)| binary(*operator, left, self.expr(right, day)))
            }
            ExprKind::Cond(parts) => match self.expr(&parts[0], day).truth() {
                Some(true) => self.expr(&parts[1], day),
                Some(false) => self.expr(&parts[2], day),
                None => Value::Truth(None),
            },
            ExprKind::Acc { name, step, window, first } => {
                let start = day - self.tenv.days(window);
                let first = self.expr(first, start);
                (start + 1..=day).fold(first, |so_far, today| self.with(name, so_far, |inner| inner.expr(step, today)))
            }
        }
    }

    fn with<T>(&mut self, name: &'a str, value: Value, scope: impl FnOnce(&mut Self) -> T) -> T {
        self.variables.push((name, value));
        let result = scope(self);
        self.variables.pop();
        result
    }
}

fn unary(operator: Unary, operand: Value) -> Value {
    let x = operand.number();
    Value::Number(match operator {
        Unary::Not => return Value::Truth(operand.truth().map(|truth| !truth)),
        Unary::Neg => -x,
        Unary::Abs => x.abs(),
        Unary::Exp => x.exp(),
        Unary::Log => x.ln(),
        Unary::Sqrt => x.sqrt(),
    })
}

fn binary(operator: Binary, left: Value, right: Value) -> Value {
    let (a, b) = (left.number(), right.number());
    let order = a.partial_cmp(&b).or(left.truth().zip(right.truth()).map(|(p, q)| p.cmp(&q)));
    let connective = |decisive: bool| match (left.truth(), right.truth()) {
        (p, q) if p == Some(decisive) || q == Some(decisive) => Some(decisive),
        (p, q) => p.and(q),
    };
    match operator {
        Binary::Less => Value::Truth(order.map(|order| order.is_lt())),
        Binary::LessEqual => Value::Truth(order.map(|order| order.is_le())),
        Binary::Greater => Value::Truth(order.map(|order| order.is_gt())),
        Binary::GreaterEqual => Value::Truth(order.map(|order| order.is_ge())),
        Binary::Equal => Value::Truth(order.map(|order| order.is_eq())),
        Binary::NotEqual => Value::Truth(order.map(|order| order.is_ne())),
        Binary::And => Value::Truth(connective(false)),
        Binary::Or => Value::Truth(connective(true)),
        _ if order.is_none() => Value::Number(f64::NAN),
        Binary::Add => Value::Number(a + b),
        Binary::Sub => Value::Number(a - b),
        Binary::Mul | Binary::Scale => Value::Number(a * b),
        Binary::Div => Value::Number(a / b),
        Binary::Min => Value::Number(if a < b { a } else { b }),
        Binary::Max => Value::Number(if a > b { a } else { b }),
        Binary::Pow => Value::Number(a.powf(b)),
    }
}
