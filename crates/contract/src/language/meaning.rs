//! What a contract means: the transfers that it makes, day by day.
//!
//! This is the reference that everything compiled is tested against, so it shares no arithmetic with the compiler,
//! and looks everything up by name.

use std::collections::BTreeMap;
use std::ops::Range;

use super::syntax::{Contract, Days, Expr, ExprKind, Fold, Items, List, Name, Over, Part, Walk};
use crate::operators::{Binary, Unary};

/// The value of an expression or a parameter. NaN and `Truth(None)` are undefined.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// A price, an amount or a count of days.
    Number(f64),
    /// True, false or undefined.
    Truth(Option<bool>),
    /// The market's name for something.
    Label(String),
    /// The items of a list.
    List(Vec<Value>),
}

/// A template environment: the parameters, and the labels that stand for another.
pub type Bindings = BTreeMap<String, Value>;

impl Value {
    /// The number, or NaN for any other value.
    pub fn number(&self) -> f64 {
        if let Value::Number(number) = self { *number } else { f64::NAN }
    }

    /// The truth value, or `None` if it is undefined or is no truth value.
    pub fn truth(&self) -> Option<bool> {
        if let Value::Truth(truth) = self { *truth } else { None }
    }
}

/// `from` gives `to` an `amount` of `asset`, or of the market's currency.
#[derive(Clone, Debug, PartialEq)]
pub struct Transfer {
    /// The contract day on which it is made.
    pub day: i64,
    /// The party that gives.
    pub from: String,
    /// The party that gets.
    pub to: String,
    /// The market's name for what is given. `None` is the market's currency.
    pub asset: Option<String>,
    /// In units of the asset. It may be negative.
    pub amount: f64,
}

/// The transfers of `contract` where `world` gives each label's value on each day, or `None` if a condition that
/// the contract comes to is undefined. A day's low of `A` is the label `A.low`, and the choice `X` is `chooses X`.
pub fn trace(contract: &Contract, tenv: &Bindings, world: &dyn Fn(&str, i64) -> Value) -> Option<Vec<Transfer>> {
    Interpreter { tenv, world, variables: Vec::new(), next: None, period: 0..0 }.contract(contract, 0)
}

struct Interpreter<'a> {
    tenv: &'a Bindings,
    world: &'a dyn Fn(&str, i64) -> Value,
    variables: Vec<(&'a str, Value)>,
    /// The values of the `next` that the current date of a loop has come to.
    next: Option<Vec<Value>>,
    /// The days of that loop's current period.
    period: Range<i64>,
}

impl<'a> Interpreter<'a> {
    fn contract(&mut self, contract: &'a Contract, day: i64) -> Option<Vec<Transfer>> {
        match contract {
            Contract::Zero => Some(Vec::new()),
            Contract::Transfer { from, to, .. } if from.text == to.text => Some(Vec::new()),
            Contract::Transfer { from, to, asset } => {
                let asset = asset.as_ref().map(|asset| self.label(asset));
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
            Contract::Translate(delay, inner) => self.contract(inner, day + self.days(delay)),
            Contract::Each(part, walks) => {
                let rows = self.rows(walks, day).into_iter();
                let traces = rows.map(|row| self.with(row, |inner| inner.contract(part, day)));
                Some(traces.collect::<Option<Vec<_>>>()?.concat())
            }
            Contract::At(days, inner) => self.contract(inner, self.days(days)),
            Contract::IfWithin { condition, window, then, otherwise } => {
                let last = day + self.days(window);
                for today in day..=last {
                    if self.expr(condition, today).truth()? {
                        return self.contract(then, today);
                    }
                }
                self.contract(otherwise, last)
            }
            Contract::Let { name, value, body } => {
                let value = self.expr(value, day);
                self.with(vec![(name, value)], |inner| inner.contract(body, day))
            }
            Contract::Over(over) => {
                let outer = self.next.take();
                let transfers = self.over(over, day);
                self.next = outer;
                transfers
            }
            Contract::Next(values, _) => {
                self.next = Some(values.iter().map(|value| self.expr(value, day)).collect());
                Some(Vec::new())
            }
        }
    }

    fn over(&mut self, over: &'a Over, day: i64) -> Option<Vec<Transfer>> {
        let named =
            |values: Vec<Value>| over.state.iter().map(|(name, _)| name.as_str()).zip(values).collect::<Vec<_>>();
        let mut state = named(over.state.iter().map(|(_, first)| self.expr(first, day)).collect());
        let mut transfers = Vec::new();
        let mut today = day;
        let mut rows = self.rows(&over.walks, day).into_iter();
        for date in self.list(&over.schedule) {
            let after = std::mem::replace(&mut today, day + date.number() as i64);
            let outer = std::mem::replace(&mut self.period, after + 1..today + 1);
            let variables = [state, rows.next().unwrap_or_default()].concat();
            transfers.extend(self.with(variables, |inner| inner.contract(&over.body, today))?);
            self.period = outer;
            match self.next.take() {
                Some(values) => state = named(values),
                None => return Some(transfers),
            }
        }
        transfers.extend(self.with(state, |inner| inner.contract(&over.rest, today))?);
        Some(transfers)
    }

    fn expr(&mut self, expr: &'a Expr, day: i64) -> Value {
        match &expr.kind {
            ExprKind::Number(number) => Value::Number(*number),
            ExprKind::Truth(truth) => Value::Truth(Some(*truth)),
            ExprKind::Name(name) => self.named(name).clone(),
            ExprKind::Extreme(extreme, label, offset) => {
                (self.world)(&extreme.of(&self.label(label)), day + self.days(offset))
            }
            ExprKind::Chooses { choice, .. } => (self.world)(&format!("chooses {}", choice.text), day),
            ExprKind::At(days, value) => self.expr(value, self.days(days)),
            ExprKind::Let { name, value, body } => {
                let value = self.expr(value, day);
                self.with(vec![(name, value)], |inner| inner.expr(body, day))
            }
            ExprKind::Obs(label, offset) => (self.world)(&self.label(label), day + self.days(offset)),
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
                let start = day - self.days(window);
                let first = self.expr(first, start);
                (start + 1..=day).fold(first, |x, today| self.with(vec![(name, x)], |inner| inner.expr(step, today)))
            }
            ExprKind::Fold { fold, item, walks } => {
                let items = self.each(item, walks, day).into_iter();
                let count = items.len();
                let joined = |items: &mut dyn Iterator<Item = Value>, operator, none| {
                    items.reduce(|a, b| binary(operator, a, b)).unwrap_or(none)
                };
                let items = &mut { items };
                match fold {
                    Fold::Min => joined(items, Binary::Min, Value::Number(f64::NAN)),
                    Fold::Max => joined(items, Binary::Max, Value::Number(f64::NAN)),
                    Fold::Sum => Value::Number(items.fold(0.0, |sum, item| sum + item.number())),
                    Fold::Mean => Value::Number(items.fold(0.0, |sum, item| sum + item.number()) / count as f64),
                    Fold::Any => joined(items, Binary::Or, Value::Truth(Some(false))),
                    Fold::Every => joined(items, Binary::And, Value::Truth(Some(true))),
                }
            }
            ExprKind::Count(list) => Value::Number(items(&self.expr(list, day)).len() as f64),
            ExprKind::End(part, list) => {
                let list = self.expr(list, day);
                let end = if *part == Part::Last { items(&list).last() } else { items(&list).first() };
                end.cloned().unwrap_or(Value::Truth(None))
            }
            ExprKind::Written(list) => Value::List(self.list(list)),
            ExprKind::Period(schedule) => {
                let is_within = |date: &Value| self.period.contains(&(date.number() as i64));
                Value::List(self.list(schedule).into_iter().filter(is_within).collect())
            }
            ExprKind::Map { item, walks } => Value::List(self.each(item, walks, day)),
            ExprKind::Sorted(list) => {
                let mut numbers = Vec::from_iter(items(&self.expr(list, day)).iter().map(Value::number));
                if numbers.iter().any(|number| number.is_nan()) {
                    numbers.fill(f64::NAN);
                }
                numbers.sort_by(f64::total_cmp);
                Value::List(numbers.into_iter().map(Value::Number).collect())
            }
        }
    }

    fn each(&mut self, item: &'a Expr, walks: &'a [Walk], day: i64) -> Vec<Value> {
        self.rows(walks, day).into_iter().map(|row| self.with(row, |inner| inner.expr(item, day))).collect()
    }

    fn named(&self, name: &str) -> &Value {
        self.variable(name).unwrap_or_else(|| &self.tenv[name])
    }

    fn with<T>(&mut self, variables: Vec<(&'a str, Value)>, scope: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.variables.len();
        self.variables.extend(variables);
        let result = scope(self);
        self.variables.truncate(outer);
        result
    }

    fn variable(&self, name: &str) -> Option<&Value> {
        self.variables.iter().rev().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    fn label(&self, name: &Name) -> String {
        match (self.variable(&name.text).filter(|_| !name.is_quoted), self.tenv.get(&name.text)) {
            (Some(Value::Label(label)), _) | (_, Some(Value::Label(label))) => label.clone(),
            _ => name.text.clone(),
        }
    }

    fn list(&self, list: &List) -> Vec<Value> {
        match &list.items {
            Some(Items::Numbers(numbers)) => numbers.iter().copied().map(Value::Number).collect(),
            Some(Items::Labels(labels)) => labels
                .iter()
                .map(|label| Value::Label(self.label(&Name { is_quoted: true, ..label.clone() })))
                .collect(),
            None => items(&self.tenv[&list.name]).to_vec(),
        }
    }

    /// The variables of `walks` at each position.
    fn rows(&mut self, walks: &'a [Walk], day: i64) -> Vec<Vec<(&'a str, Value)>> {
        let lists = Vec::from_iter(walks.iter().map(|walk| self.expr(&walk.list, day)));
        let row =
            |at: usize| walks.iter().zip(&lists).map(|(walk, list)| (&*walk.name, items(list)[at].clone())).collect();
        (0..lists.first().map_or(0, |list| items(list).len())).map(row).collect()
    }

    fn days(&self, days: &Days) -> i64 {
        days.value(|term| {
            let items = items(self.named(&term.name));
            items[if term.part == Part::Last { items.len() - 1 } else { 0 }].number() as i64
        })
    }
}

fn items(value: &Value) -> &[Value] {
    if let Value::List(items) = value { items } else { std::slice::from_ref(value) }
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
        Unary::Floor => x.floor(),
        Unary::Ncdf => 0.5 * libm::erfc(-x / std::f64::consts::SQRT_2),
    })
}

fn binary(operator: Binary, left: Value, right: Value) -> Value {
    let a = left.number();
    let b = right.number();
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
