//! Type inference: what each parameter and label must be, from how the contract uses it.

use payoffd_base::error::{Code, Error, Result, Span};
use payoffd_base::stack::deeper;

use super::loops;
use super::signature::{Label, Parameter, ParameterType, Signature};
use super::syntax::{Contract, Days, Expr, ExprKind, Fold, Items, List, Name, Over, Part, Term, Walk};
use crate::operators::{Binary, Precedence, Unary};

/// The signature of `contract`, if it is well typed.
pub fn infer(contract: &Contract) -> Result<Signature> {
    loops::check(contract)?;
    let mut checker = Checker { types: Forest(vec![NUMBER, TRUTH]), ..Checker::default() };
    checker.contract(contract)?;
    let Checker { mut signature, parameter_types, label_types, mut types, mut lengths, .. } = checker;
    for (slot, parameter) in signature.parameters.values_mut().enumerate() {
        parameter.leader = lengths.root(slot);
        match (types.root(parameter_types[slot]), parameter.kind) {
            (TRUTH, ParameterType::Labels) => parameter.usage.is_condition = true,
            (TRUTH, _) => parameter.kind = ParameterType::Bool,
            _ => {}
        }
        if let Some(Items::Labels(labels)) = &parameter.written {
            for label in labels {
                signature.labels[&label.text].is_observed |= parameter.usage.is_observed;
                signature.labels[&label.text].is_transferred |= parameter.usage.is_transferred;
            }
        }
    }
    for (label, own) in signature.labels.values_mut().zip(label_types) {
        label.is_condition = types.root(own) == TRUTH;
    }
    Ok(signature)
}

/// A position in [`Checker::types`]. A type that nothing settles is a number.
type Type = usize;
const NUMBER: Type = 0;
const TRUTH: Type = 1;

/// Union-find: each member points at a lower one that it equals, or at itself.
#[derive(Default)]
struct Forest(Vec<usize>);

impl Forest {
    fn add(&mut self) -> usize {
        self.0.push(self.0.len());
        self.0.len() - 1
    }

    fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.0[a.max(b)] = a.min(b);
    }
}

#[derive(Clone, Copy)]
enum Variable {
    Value(Type),
    /// An item of the list in this slot.
    Item(usize),
}

#[derive(Default)]
struct Checker<'c> {
    signature: Signature,
    /// For a list of labels, the type of what they observe.
    parameter_types: Vec<Type>,
    label_types: Vec<Type>,
    /// The lists whose items have been used as numbers.
    holds_numbers: Vec<bool>,
    variables: Vec<(&'c str, Variable)>,
    /// The types of the innermost loop's state.
    state: Vec<Type>,
    types: Forest,
    /// Which lists have one length, by slot.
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
            Contract::IfWithin { condition, window, then, otherwise } => {
                self.expect(condition, TRUTH)?;
                self.duration(window)?;
                self.contract(then)?;
                self.contract(otherwise)
            }
            Contract::Let { name, value, body } => {
                let bound = Variable::Value(self.expr(value)?);
                self.with(vec![(name, bound)], |inner| inner.contract(body))
            }
            Contract::Over(over) => self.over(over),
            Contract::Next(values, _) => {
                values.iter().zip(self.state.clone()).try_for_each(|(value, own)| self.expect(value, own).map(drop))
            }
        })
    }

    fn over(&mut self, Over { schedule, walks, state, body, rest }: &'c Over) -> Result<()> {
        let dates = self.list(schedule)?;
        self.schedule(dates, schedule.span)?;
        let items = self.walks(walks, Some(dates))?;
        let types = state.iter().map(|(_, first)| self.expr(first)).collect::<Result<Vec<Type>>>()?;
        let state = state.iter().zip(&types).map(|((name, _), own)| (name.as_str(), Variable::Value(*own))).collect();
        self.with(state, |inner| {
            let outer = std::mem::replace(&mut inner.state, types);
            inner.with(items, |inner| inner.contract(body))?;
            inner.state = outer;
            inner.contract(rest)
        })
    }

    fn expr(&mut self, expr: &'c Expr) -> Result<Type> {
        deeper(|| match &expr.kind {
            ExprKind::Number(_) => Ok(NUMBER),
            ExprKind::Truth(_) => Ok(TRUTH),
            ExprKind::Name(name) => match self.variable(name) {
                Some(Variable::Value(bound)) => Ok(bound),
                Some(Variable::Item(slot)) => self.numbers(slot, expr.span).map(|()| NUMBER),
                None => self.parameter(name, false, expr.span).map(|slot| self.parameter_types[slot]),
            },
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
                self.with(vec![(name, Variable::Value(state))], |inner| inner.expect(step, state))?;
                self.duration(window)?;
                self.expect(first, state)
            }
            ExprKind::Fold { fold, item, walks } => {
                let items = self.walks(walks, None)?;
                let slot = self.list(&walks[0].list)?;
                self.signature.parameters[slot].needs_items |= matches!(fold, Fold::Min | Fold::Max | Fold::Mean);
                self.with(items, |inner| {
                    inner.expect(item, if matches!(fold, Fold::Any | Fold::Every) { TRUTH } else { NUMBER })
                })
            }
            ExprKind::Count(list) => self.list(list).map(|_| NUMBER),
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

    fn duration(&mut self, days: &Days) -> Result<()> {
        if let ([(term, 1..)], ..=0) = (days.terms.as_slice(), days.constant) {
            self.signature.never_negative.insert(term.name.clone());
        }
        self.days(days)
    }

    fn days(&mut self, days: &Days) -> Result<()> {
        for (Term { name, part }, _) in &days.terms {
            if self.variable(name).is_some() {
                let error = mistyped(format!("the variable `{name}` cannot count days"), days.span);
                return Err(
                    error.help("days are fixed before any path is drawn: use a parameter, or `over` a schedule")
                );
            }
            let slot = self.parameter(name, *part != Part::Whole, days.span)?;
            match part {
                Part::Whole => self.signature.parameters[slot].kind = ParameterType::Days,
                _ => self.schedule(slot, days.span)?,
            }
            self.unify(self.parameter_types[slot], NUMBER, days.span)?;
        }
        Ok(())
    }

    /// The variables of lists that are walked side by side, perhaps beside a schedule.
    fn walks(&mut self, walks: &'c [Walk], mut beside: Option<usize>) -> Result<Vec<(&'c str, Variable)>> {
        let variable = |walk: &'c Walk| {
            let slot = self.list(&walk.list)?;
            self.lengths.join(slot, *beside.get_or_insert(slot));
            Ok((walk.name.as_str(), Variable::Item(slot)))
        };
        walks.iter().map(variable).collect()
    }

    fn list(&mut self, list: &List) -> Result<usize> {
        if self.variable(&list.name).is_some() {
            return Err(mistyped(format!("expected a list, found the variable `{}`", list.name), list.span));
        }
        let slot = self.parameter(&list.name, true, list.span)?;
        self.signature.parameters[slot].written.clone_from(&list.items);
        match &list.items {
            Some(Items::Numbers(_)) => self.holds_numbers[slot] = true,
            Some(Items::Labels(labels)) => {
                self.signature.parameters[slot].kind = ParameterType::Labels;
                for label in labels {
                    let own = self.label(&Name { is_quoted: true, ..label.clone() }, |_| {})?;
                    self.unify(own, self.parameter_types[slot], label.span)?;
                }
            }
            None => {}
        }
        Ok(slot)
    }

    fn schedule(&mut self, slot: usize, span: Span) -> Result<()> {
        self.numbers(slot, span)?;
        self.signature.parameters[slot].kind = ParameterType::Schedule;
        Ok(())
    }

    fn numbers(&mut self, slot: usize, span: Span) -> Result<()> {
        self.holds_numbers[slot] = true;
        self.check_items(slot, span)
    }

    fn check_items(&self, slot: usize, span: Span) -> Result<()> {
        match self.signature.parameters.get_index(slot) {
            Some((name, list)) if list.kind == ParameterType::Labels && self.holds_numbers[slot] => {
                let error = mistyped(format!("the items of `{name}` are used both as labels and as numbers"), span);
                Err(error.help("read a label's price with `obs(label, 0)`"))
            }
            _ => Ok(()),
        }
    }

    fn variable(&self, name: &str) -> Option<Variable> {
        self.variables.iter().rev().find(|(own, _)| *own == name).map(|(_, bound)| *bound)
    }

    fn parameter(&mut self, name: &str, is_list: bool, span: Span) -> Result<usize> {
        if let Some((slot, _, parameter)) = self.signature.parameters.get_full(name) {
            let error = || mistyped(format!("`{name}` is used both as a list and as one value"), span);
            let help = || {
                format!("walk its items, as in `sum(x for x in {name})`, or take `first({name})` or `count({name})`")
            };
            return if parameter.kind.is_list() == is_list { Ok(slot) } else { Err(error().help(help())) };
        }
        self.check_unused(name, span)?;
        self.parameter_types.push(self.types.add());
        self.holds_numbers.push(false);
        let kind = if is_list { ParameterType::Numbers } else { ParameterType::Number };
        let leader = self.lengths.add();
        let usage = Label::default();
        let parameter = Parameter { kind, written: None, usage, leader, needs_items: false };
        Ok(self.signature.parameters.insert_full(name.to_owned(), parameter).0)
    }

    /// Notes a use of a label, and returns the type of its value.
    fn label(&mut self, name: &Name, note: impl FnOnce(&mut Label)) -> Result<Type> {
        if let Some(Variable::Item(slot)) = self.variable(&name.text).filter(|_| !name.is_quoted) {
            self.signature.parameters[slot].kind = ParameterType::Labels;
            note(&mut self.signature.parameters[slot].usage);
            return self.check_items(slot, name.span).map(|()| self.parameter_types[slot]);
        }
        if !self.signature.labels.contains_key(&name.text) {
            self.check_unused(&name.text, name.span)?;
            self.label_types.push(self.types.add());
        }
        note(self.signature.labels.entry(name.text.clone()).or_default());
        Ok(self.label_types[self.signature.label(&name.text)])
    }

    /// Labels and parameters are both keys of `tenv`, so they cannot share a name.
    fn check_unused(&self, name: &str, span: Span) -> Result<()> {
        if self.signature.labels.contains_key(name) || self.signature.parameters.contains_key(name) {
            let error = mistyped(format!("`{name}` is used both as a label and as a parameter"), span);
            return Err(error.help(format!("read its price with `obs({name}, 0)`, or rename one of them")));
        }
        Ok(())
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
