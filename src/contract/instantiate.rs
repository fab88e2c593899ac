//! Instantiation: a template and a `tenv` make a contract without parameters.

use std::collections::BTreeMap;

use super::meaning::Value;
use super::syntax::{Contract, Days, Expr, ExprKind, Name};
use crate::operators::Unary;

/// A template environment.
#[derive(Clone, Debug, Default)]
pub struct Tenv {
    pub parameters: BTreeMap<String, Value>,
    /// The labels and assets that stand for another.
    pub labels: BTreeMap<String, String>,
}

impl Tenv {
    pub fn days(&self, days: &Days) -> i64 {
        days.value(|name| self.parameters[name].number() as i64)
    }

    pub fn label<'a>(&'a self, name: &'a Name) -> &'a str {
        self.labels.get(&name.text).unwrap_or(&name.text)
    }
}

/// `contract` with every parameter and label replaced as `tenv` says.
pub fn instantiate(contract: &Contract, tenv: &Tenv) -> Contract {
    let mut closed = contract.clone();
    Substitution { tenv, variables: Vec::new() }.contract(&mut closed);
    closed
}

struct Substitution<'t> {
    tenv: &'t Tenv,
    variables: Vec<String>,
}

impl Substitution<'_> {
    fn contract(&mut self, contract: &mut Contract) {
        match contract {
            Contract::Zero => {}
            Contract::Transfer { asset, .. } => asset.iter_mut().for_each(|asset| self.label(asset)),
            Contract::Scale(amount, inner) => {
                self.expr(amount);
                self.contract(inner);
            }
            Contract::All(parts) => parts.iter_mut().for_each(|part| self.contract(part)),
            Contract::Translate(delay, inner) => {
                self.days(delay);
                self.contract(inner);
            }
            Contract::IfWithin { condition, window, then, otherwise } => {
                self.expr(condition);
                self.days(window);
                self.contract(then);
                self.contract(otherwise);
            }
            Contract::Let { name, value, body } => {
                self.expr(value);
                self.variables.push(name.clone());
                self.contract(body);
                self.variables.pop();
            }
        }
    }

    fn expr(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Name(name) if !self.variables.contains(name) => {
                expr.kind = match self.tenv.parameters[name] {
                    Value::Number(n) if n < 0.0 => {
                        ExprKind::Unary(Unary::Neg, Expr { kind: ExprKind::Number(-n), span: expr.span }.into())
                    }
                    Value::Number(n) => ExprKind::Number(n),
                    truth => ExprKind::Truth(truth == Value::Truth(Some(true))),
                }
            }
            ExprKind::Name(_) | ExprKind::Number(_) | ExprKind::Truth(_) => {}
            ExprKind::Obs(label, offset) => {
                self.label(label);
                self.days(offset);
            }
            ExprKind::Unary(_, operand) => self.expr(operand),
            ExprKind::Chain(first, rest) => {
                self.expr(first);
                rest.iter_mut().for_each(|(_, operand)| self.expr(operand));
            }
            ExprKind::Cond(parts) => parts.iter_mut().for_each(|part| self.expr(part)),
            ExprKind::Acc { name, step, window, first } => {
                self.expr(first);
                self.days(window);
                self.variables.push(name.clone());
                self.expr(step);
                self.variables.pop();
            }
        }
    }

    fn days(&self, days: &mut Days) {
        *days = Days { constant: self.tenv.days(days), terms: Vec::new(), span: days.span };
    }

    fn label(&self, name: &mut Name) {
        name.text = self.tenv.label(name).to_owned();
    }
}
