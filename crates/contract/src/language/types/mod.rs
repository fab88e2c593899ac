//! Type inference: what each parameter and label must be, from how the contract uses it.

mod forest;
mod lists;
mod names;

use payoffd_base::error::{Code, Error, Result, Span};
use payoffd_base::stack::deeper;

use super::signature::{ParameterType, Signature};
use super::syntax::{Contract, Expr, ExprKind, Fold, Items, Over};
use super::{choices, loops};
use crate::operators::{Binary, Precedence, Unary};
use forest::Forest;
use lists::{Held, Length, Loop, Passing};
use names::Uses;

/// The signature of `contract`, if it is well typed.
pub fn infer(contract: &Contract) -> Result<Signature> {
    loops::check(contract)?;
    let mut checker = Checker { types: Forest(vec![NUMBER, TRUTH]), ..Checker::default() };
    checker.contract(contract)?;
    checker.settle_waiting()?;
    let Checker { mut signature, uses, label_types, walked_types, mut types, mut lengths, .. } = checker;
    for (slot, (parameter, uses)) in signature.parameters.values_mut().zip(uses).enumerate() {
        parameter.leader = lengths.root(slot);
        parameter.may_repeat = uses.gives_days && !uses.is_looped_over;
        match (types.root(uses.own_type), parameter.kind) {
            (TRUTH, ParameterType::Labels) => parameter.usage.is_condition = true,
            (TRUTH, _) => parameter.kind = ParameterType::Bool,
            _ => {}
        }
        if let Some(Items::Labels(labels)) = &parameter.written {
            for label in labels {
                let usage = &mut signature.labels[&label.text];
                usage.is_observed |= parameter.usage.is_observed;
                usage.has_extremes |= parameter.usage.has_extremes;
                usage.is_transferred |= parameter.usage.is_transferred;
            }
        }
    }
    for (label, own) in signature.labels.values_mut().zip(label_types) {
        label.is_condition = types.root(own) == TRUTH;
    }
    let conditions = walked_types.into_iter().filter(|(_, item)| types.root(*item) == TRUTH);
    signature.walked_conditions = conditions.map(|(span, _)| span.start).collect();
    signature.choices = choices::find(contract, &signature.parties)?;
    Ok(signature)
}

/// A position in [`Checker::types`]. A type that nothing settles is a number.
type Type = usize;
const NUMBER: Type = 0;
const TRUTH: Type = 1;

#[derive(Clone, Copy)]
enum Variable {
    /// That of a `let`, a `with` or an `acc`.
    Held(Held),
    /// An item of the list parameter in this slot.
    Item(usize),
    /// An item of a list that is worked out.
    Element(Type),
}

#[derive(Default)]
struct Checker<'c> {
    signature: Signature,
    /// By the parameter's slot.
    uses: Vec<Uses>,
    label_types: Vec<Type>,
    /// The lists that are worked out for an `over` to walk, with the types of their items.
    walked_types: Vec<(Span, Type)>,
    variables: Vec<(&'c str, Variable)>,
    /// The innermost loop whose body this is.
    innermost: Option<Loop>,
    loops_seen: usize,
    /// One parameter is passed on for another, and neither is yet known to be a list or not.
    waiting: Vec<Passing>,
    /// The current day differs from path to path.
    is_floating: bool,
    types: Forest,
    /// Which list parameters have one length, by slot.
    lengths: Forest,
}

impl<'c> Checker<'c> {
    fn contract(&mut self, contract: &'c Contract) -> Result<()> {
        deeper(|| match contract {
            Contract::Zero => Ok(()),
            Contract::Transfer { from, to, asset } => {
                self.signature.parties.extend([from.text.clone(), to.text.clone()]);
                let Some(asset) = asset else { return Ok(()) };
                let price = self.label(asset, |usage| usage.is_transferred = true)?;
                self.unify(price, NUMBER, asset.span)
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
            Contract::Each(part, walks) => {
                let items = self.walks(walks, None)?.variables;
                self.with(items, |inner| inner.contract(part))
            }
            Contract::At(day, inner) => {
                self.day_of_at(day)?;
                self.floating(false, inner)
            }
            Contract::IfWithin { condition, window, then, otherwise } => {
                self.expect(condition, TRUTH)?;
                self.duration(window)?;
                self.floating(self.is_floating || !window.is_zero(), then)?;
                self.contract(otherwise)
            }
            Contract::Let { name, value, body } => {
                let bound = Variable::Held(self.held(value)?);
                self.with(vec![(name, bound)], |inner| inner.contract(body))
            }
            Contract::Over(over) => self.over(over),
            Contract::Next(values, _) => {
                let state = self.innermost.as_ref().map(|innermost| innermost.state.clone()).unwrap_or_default();
                values.iter().zip(state).try_for_each(|(value, own)| self.pass_on(value, own))
            }
        })
    }

    fn floating(&mut self, is_floating: bool, contract: &'c Contract) -> Result<()> {
        let outer = std::mem::replace(&mut self.is_floating, is_floating);
        self.contract(contract).map(|()| self.is_floating = outer)
    }

    fn over(&mut self, Over { schedule, walks, state, body, rest }: &'c Over) -> Result<()> {
        let dates = self.given_list(&schedule.name, schedule.items.as_ref(), schedule.span)?;
        self.schedule(dates, schedule.span)?;
        self.uses[dates].is_looped_over = true;
        let items = self.walks(walks, Some(Length::Of(dates)))?.variables;
        for (walk, (_, variable)) in walks.iter().zip(&items) {
            if let Variable::Element(item) = variable {
                self.walked_types.push((walk.list.span, *item));
            }
        }
        let held = state.iter().map(|(_, first)| self.held(first)).collect::<Result<Vec<Held>>>()?;
        let state = state.iter().zip(&held).map(|((name, _), own)| (name.as_str(), Variable::Held(*own))).collect();
        self.loops_seen += 1;
        let own = Loop { number: self.loops_seen, state: held, is_floating: self.is_floating };
        self.with(state, |inner| {
            let outer = inner.innermost.replace(own);
            inner.with(items, |inner| inner.contract(body))?;
            inner.innermost = outer;
            inner.contract(rest)
        })
    }

    /// The type of one value.
    fn expr(&mut self, expr: &'c Expr) -> Result<Type> {
        deeper(|| match &expr.kind {
            ExprKind::Number(_) => Ok(NUMBER),
            ExprKind::Truth(_) | ExprKind::Chooses { .. } => Ok(TRUTH),
            ExprKind::Name(_) | ExprKind::Let { .. } | ExprKind::At(..) => {
                let held = self.held(expr)?;
                self.single(held, expr.span)
            }
            ExprKind::Written(_) | ExprKind::Period(_) | ExprKind::Map { .. } | ExprKind::Sorted(_) => {
                Err(lists::not_single(expr.span))
            }
            ExprKind::Extreme(_, label, offset) => {
                let price = self.label(label, |usage| {
                    usage.is_observed = true;
                    usage.has_extremes = true;
                })?;
                self.unify(price, NUMBER, label.span)?;
                self.days(offset).map(|()| NUMBER)
            }
            ExprKind::Obs(label, offset) => {
                let observed = self.label(label, |usage| usage.is_observed = true)?;
                self.days(offset).map(|()| observed)
            }
            ExprKind::Unary(operator, operand) => {
                self.expect(operand, if *operator == Unary::Not { TRUTH } else { NUMBER })
            }
            ExprKind::Chain(first, rest) if rest.is_empty() => self.expect(first, NUMBER),
            ExprKind::Chain(first, rest) => {
                let mut left = self.expr(first)?;
                let mut left_span = first.span;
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
                let state = self.types.add();
                self.with(vec![(name, Variable::Held(Held::Single(state)))], |inner| inner.expect(step, state))?;
                self.duration(window)?;
                self.expect(first, state)
            }
            ExprKind::Fold { fold, item, walks } => {
                let walked = self.walks(walks, None)?;
                if fold.needs_items() {
                    self.needs_items(walked.length);
                }
                self.with(walked.variables, |inner| {
                    inner.expect(item, if matches!(fold, Fold::Any | Fold::Every) { TRUTH } else { NUMBER })
                })
            }
            ExprKind::Count(list) => self.walked(list).map(|_| NUMBER),
            ExprKind::End(_, list) => {
                let list = self.list_value(list)?;
                self.needs_items(list.length);
                Ok(list.item)
            }
        })
    }

    fn expect(&mut self, expr: &'c Expr, wanted: Type) -> Result<Type> {
        let found = self.expr(expr)?;
        self.unify(found, wanted, expr.span)?;
        Ok(wanted)
    }

    fn with<T>(&mut self, variables: Vec<(&'c str, Variable)>, scope: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.variables.len();
        self.variables.extend(variables);
        let result = scope(self);
        self.variables.truncate(outer);
        result
    }

    fn unify(&mut self, found: Type, wanted: Type, span: Span) -> Result<()> {
        let (message, help) = match (self.types.root(found), self.types.root(wanted)) {
            (NUMBER, TRUTH) => ("expected a condition, found a number", "compare it with something, as in `x > 0`"),
            (TRUTH, NUMBER) => (
                "expected a number, found a condition",
                "turn it into one with `cond(condition, 1, 0)`, or join conditions with `and`",
            ),
            (a, b) => {
                self.types.join(a, b);
                return Ok(());
            }
        };
        Err(mistyped(message.to_owned(), span).help(help))
    }
}

fn mistyped(message: String, span: Span) -> Error {
    Code::TypeError.error(message).at(span)
}
