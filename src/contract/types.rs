//! Type inference: what each parameter and label must be, from how the contract uses it.

use indexmap::{IndexMap, IndexSet};

use super::syntax::{Contract, Days, Expr, ExprKind, Name};
use crate::error::{Code, Result, Span};
use crate::operators::{Binary, Precedence, Unary};
use crate::stack::deeper;

/// What a template parameter takes in `tenv`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ParameterType {
    Days,
    Number,
    Bool,
}

/// A name that the market gives a value to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Label {
    pub is_observed: bool,
    pub is_transferred: bool,
    /// It is observed as true or false.
    pub is_condition: bool,
}

/// The names of a contract, in the order of their first use. A name's position is its slot in compiled code.
#[derive(Debug, Default)]
pub struct Signature {
    pub parameters: IndexMap<String, ParameterType>,
    pub labels: IndexMap<String, Label>,
    pub parties: IndexSet<String>,
    /// Parameters that stand alone where days cannot be negative.
    pub(super) never_negative: IndexSet<String>,
}

/// Slots by name, for names that the contract itself holds.
impl Signature {
    pub fn parameter(&self, name: &str) -> usize {
        slot(self.parameters.get_index_of(name))
    }

    pub fn label(&self, name: &str) -> usize {
        slot(self.labels.get_index_of(name))
    }

    pub fn party(&self, name: &str) -> usize {
        slot(self.parties.get_index_of(name))
    }
}

#[allow(clippy::expect_used, reason = "any other slot would give a wrong price")]
fn slot(found: Option<usize>) -> usize {
    found.expect("inference lists every name of the contract")
}

/// The signature of `contract`, if it is well typed.
pub fn infer(contract: &Contract) -> Result<Signature> {
    let mut checker = Checker { links: vec![NUMBER, TRUTH], ..Checker::default() };
    checker.contract(contract)?;
    for (slot, unknown) in checker.parameter_types.clone().into_iter().enumerate() {
        if checker.resolve(unknown) == TRUTH {
            checker.signature.parameters[slot] = ParameterType::Bool;
        }
    }
    for (slot, unknown) in checker.label_types.clone().into_iter().enumerate() {
        checker.signature.labels[slot].is_condition = checker.resolve(unknown) == TRUTH;
    }
    Ok(checker.signature)
}

/// An index into [`Checker::links`]. A type that nothing settles is a number.
type Type = usize;
const NUMBER: Type = 0;
const TRUTH: Type = 1;

#[derive(Default)]
struct Checker<'c> {
    signature: Signature,
    parameter_types: Vec<Type>,
    label_types: Vec<Type>,
    variables: Vec<(&'c str, Type)>,
    /// A union-find forest: each type points at a lower one that it equals, or at itself.
    links: Vec<Type>,
}

impl<'c> Checker<'c> {
    fn contract(&mut self, contract: &'c Contract) -> Result<()> {
        deeper(|| match contract {
            Contract::Zero => Ok(()),
            Contract::Transfer { from, to, asset } => {
                self.signature.parties.extend([from.text.clone(), to.text.clone()]);
                let Some(asset) = asset else { return Ok(()) };
                let slot = self.label(asset)?;
                self.signature.labels[slot].is_transferred = true;
                self.unify(self.label_types[slot], NUMBER, asset.span)
            }
            Contract::Scale(amount, inner) => {
                self.expect(amount, NUMBER)?;
                self.contract(inner)
            }
            Contract::All(parts) => parts.iter().try_for_each(|part| self.contract(part)),
            Contract::Translate(delay, inner) => {
                self.duration(delay)?;
                self.contract(inner)
            }
            Contract::IfWithin { condition, window, then, otherwise } => {
                self.expect(condition, TRUTH)?;
                self.duration(window)?;
                self.contract(then)?;
                self.contract(otherwise)
            }
            Contract::Let { name, value, body } => {
                let bound = self.expr(value)?;
                self.variables.push((name, bound));
                self.contract(body)?;
                self.variables.pop();
                Ok(())
            }
        })
    }

    fn expr(&mut self, expr: &'c Expr) -> Result<Type> {
        deeper(|| match &expr.kind {
            ExprKind::Number(_) => Ok(NUMBER),
            ExprKind::Truth(_) => Ok(TRUTH),
            ExprKind::Name(name) => match self.variable(name) {
                Some(bound) => Ok(bound),
                None => self.parameter(name, expr.span).map(|slot| self.parameter_types[slot]),
            },
            ExprKind::Obs(label, offset) => {
                let slot = self.label(label)?;
                self.signature.labels[slot].is_observed = true;
                self.days(offset)?;
                Ok(self.label_types[slot])
            }
            ExprKind::Unary(operator, operand) => {
                self.expect(operand, if *operator == Unary::Not { TRUTH } else { NUMBER })
            }
            ExprKind::Chain(first, rest) if rest.is_empty() => self.expect(first, NUMBER),
            ExprKind::Chain(first, rest) => {
                let (mut left, mut left_span) = (self.expr(first)?, first.span);
                for (operator, right) in rest {
                    let operands = match operator {
                        Binary::And | Binary::Or => TRUTH,
                        Binary::Equal | Binary::NotEqual => left,
                        _ => NUMBER,
                    };
                    self.unify(left, operands, left_span)?;
                    self.expect(right, operands)?;
                    left = if operator.notation().1 == Precedence::Comparison { TRUTH } else { operands };
                    left_span = left_span.to(right.span);
                }
                Ok(left)
            }
            ExprKind::Cond(parts) => {
                self.expect(&parts[0], TRUTH)?;
                let then = self.expr(&parts[1])?;
                self.expect(&parts[2], then)
            }
            ExprKind::Acc { name, step, window, first } => {
                let state = self.unknown();
                self.variables.push((name, state));
                self.expect(step, state)?;
                self.variables.pop();
                self.duration(window)?;
                self.expect(first, state)
            }
        })
    }

    fn expect(&mut self, expr: &'c Expr, wanted: Type) -> Result<Type> {
        let found = self.expr(expr)?;
        self.unify(found, wanted, expr.span)?;
        Ok(wanted)
    }

    fn duration(&mut self, days: &Days) -> Result<()> {
        if let ([(name, 1..)], ..=0) = (days.terms.as_slice(), days.constant) {
            self.signature.never_negative.insert(name.clone());
        }
        self.days(days)
    }

    fn days(&mut self, days: &Days) -> Result<()> {
        for (name, _) in &days.terms {
            if self.variable(name).is_some() {
                let error = Code::TypeError.error(format!("the variable `{name}` cannot count days"));
                return Err(error.help("days are fixed before any path is drawn: use a parameter").at(days.span));
            }
            let slot = self.parameter(name, days.span)?;
            self.signature.parameters[slot] = ParameterType::Days;
            self.unify(self.parameter_types[slot], NUMBER, days.span)?;
        }
        Ok(())
    }

    fn variable(&self, name: &str) -> Option<Type> {
        self.variables.iter().rev().find(|(own, _)| *own == name).map(|(_, bound)| *bound)
    }

    fn parameter(&mut self, name: &str, span: Span) -> Result<usize> {
        if let Some(slot) = self.signature.parameters.get_index_of(name) {
            return Ok(slot);
        }
        self.check_unused(name, span)?;
        let unknown = self.unknown();
        self.parameter_types.push(unknown);
        Ok(self.signature.parameters.insert_full(name.to_owned(), ParameterType::Number).0)
    }

    fn label(&mut self, name: &Name) -> Result<usize> {
        if let Some(slot) = self.signature.labels.get_index_of(&name.text) {
            return Ok(slot);
        }
        self.check_unused(&name.text, name.span)?;
        let unknown = self.unknown();
        self.label_types.push(unknown);
        Ok(self.signature.labels.insert_full(name.text.clone(), Label::default()).0)
    }

    /// Labels and parameters are both keys of `tenv`, so they cannot share a name.
    fn check_unused(&self, name: &str, span: Span) -> Result<()> {
        if self.signature.labels.contains_key(name) || self.signature.parameters.contains_key(name) {
            let error = Code::TypeError.error(format!("`{name}` is used both as a label and as a parameter"));
            return Err(error.help(format!("read its price with `obs({name}, 0)`, or rename one of them")).at(span));
        }
        Ok(())
    }

    fn unknown(&mut self) -> Type {
        self.links.push(self.links.len());
        self.links.len() - 1
    }

    fn resolve(&mut self, mut found: Type) -> Type {
        while self.links[found] != found {
            self.links[found] = self.links[self.links[found]];
            found = self.links[found];
        }
        found
    }

    fn unify(&mut self, found: Type, wanted: Type, span: Span) -> Result<()> {
        let (message, help) = match (self.resolve(found), self.resolve(wanted)) {
            (NUMBER, TRUTH) => ("expected a condition, found a number", "compare it with something, as in `x > 0`"),
            (TRUTH, NUMBER) => (
                "expected a number, found a condition",
                "turn it into one with `cond(condition, 1, 0)`, or join conditions with `and`",
            ),
            (a, b) => {
                self.links[a.max(b)] = a.min(b);
                return Ok(());
            }
        };
        Err(Code::TypeError.error(message).help(help).at(span))
    }
}
