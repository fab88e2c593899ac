//! What the source's variables are in the residual, and the names that the residual gives to its own.

use payoffd_base::error::Result;

use super::lists::{List, Moved, Straddling, Value, Whole};
use super::periods::Period;
use super::{Reducer, build, known};
use crate::language::ParameterType;
use crate::language::syntax::{Contract, Days, Expr, ExprKind, Name};

/// What a variable of the source is in the residual.
#[derive(Clone)]
pub enum Binding<'r> {
    /// Constants, or a variable of the residual.
    Value(Value<'r>),
    /// A label, or a variable of the residual that walks labels.
    Label(Label),
    /// A variable of the residual that walks a schedule.
    Day(String, Moved),
    /// That of the innermost loop, under a name that no source can spell.
    Period(Period),
}

impl Binding<'_> {
    pub fn single(value: Expr) -> Self {
        Binding::Value(Value::Single(value))
    }

    /// Whether it needs the residual's variable `name`.
    fn needs(&self, name: &str) -> bool {
        match self {
            Binding::Value(Value::Single(value)) => build::is_variable(value, name),
            Binding::Value(Value::List(list)) => list.is_variable(name),
            Binding::Label(label) => label.name.text == name || build::is_variable(&label.shares, name),
            Binding::Day(own, _) => own == name,
            Binding::Period(_) => false,
        }
    }
}

/// A label of the residual.
#[derive(Clone)]
pub struct Label {
    pub name: Name,
    pub is_condition: bool,
    /// The market's names that it may stand for.
    pub candidates: Vec<String>,
    /// The residual counts in the shares of `now`. One share of the source is this many of them.
    pub shares: Expr,
}

/// Variables of the source, from the outermost in.
pub type Variables<'r> = Vec<(&'r str, Binding<'r>)>;

/// The `let`s that the residual needs, from the outermost in.
pub type Lets = Vec<(String, Expr)>;

impl<'r> Reducer<'r> {
    pub(super) fn with<T>(&mut self, variables: Variables<'r>, scope: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.variables.len();
        self.variables.extend(variables);
        let result = scope(self);
        self.variables.truncate(outer);
        result
    }

    /// Constants are put in place, and other values stay under a `let`.
    pub(super) fn letting(
        &mut self,
        variables: Variables<'r>,
        body: impl FnOnce(&mut Self) -> Result<Contract>,
    ) -> Result<Contract> {
        let outer = self.variables.len();
        let mut lets = Lets::new();
        for (name, mut binding) in variables {
            if let Binding::Value(value) = binding {
                binding = Binding::Value(self.hold(name, value, &mut lets)?);
            }
            self.variables.push((name, binding));
        }
        // The visit that led here has counted one level.
        let depth = self.depth;
        self.depth += lets.len().saturating_sub(1);
        let body = body(self)?;
        self.depth = depth;
        self.variables.truncate(outer);
        Ok(build::bind(lets, body))
    }

    /// `value` in a form that is the same on every day, and short enough to repeat.
    pub(super) fn hold(&mut self, name: &str, value: Value<'r>, lets: &mut Lets) -> Result<Value<'r>> {
        Ok(match value {
            Value::Single(value) => Value::Single(known(&value).unwrap_or_else(|| self.named(name, value, lets))),
            Value::List(list) => Value::List(self.hold_list(name, list, lets)?),
        })
    }

    pub(super) fn hold_list(&mut self, name: &str, list: List<'r>, lets: &mut Lets) -> Result<List<'r>> {
        Ok(match self.known_or_whole(list)? {
            List::Whole(whole) => List::Whole(Whole { expr: self.named(name, whole.expr, lets), ..whole }),
            List::Straddling(list) => {
                let first = self.hold_list(&format!("{name}_first"), list.first, lets)?;
                let later = self.hold_list(name, list.later, lets)?;
                List::Straddling(Straddling { date: list.date, first, later }.into())
            }
            known => known,
        })
    }

    fn named(&mut self, name: &str, value: Expr, lets: &mut Lets) -> Expr {
        if matches!(value.kind, ExprKind::Name(_)) {
            return value;
        }
        let fresh = self.fresh(name);
        lets.push((fresh.clone(), value));
        build::variable(&fresh)
    }

    /// A variable for the residual: `name`, unless that would hide a variable or a label that is still needed.
    pub(super) fn fresh(&mut self, name: &str) -> String {
        self.fresh_unless(name, |_| false)
    }

    /// The same, but none that `is_used`.
    pub(super) fn fresh_unless(&mut self, name: &str, is_used: impl Fn(&str) -> bool) -> String {
        let mut fresh = name.to_owned();
        let is_taken = |this: &Self, name: &str| {
            this.variables.iter().any(|(_, binding)| binding.needs(name))
                || this.labels.contains_key(name)
                || is_used(name)
        };
        while is_taken(self, &fresh) || (fresh != name && self.template.source.contains(&fresh)) {
            self.renamed += 1;
            fresh = format!("{name}_{}", self.renamed);
        }
        fresh
    }

    /// A fresh variable that stays taken for the rest of the scope, though the source has no name for it.
    pub(super) fn reserve(&mut self, name: &str) -> String {
        let fresh = self.fresh(name);
        self.variables.push(("", Binding::single(build::variable(&fresh))));
        fresh
    }

    pub(super) fn binding(&self, name: &str) -> Option<&Binding<'r>> {
        self.variables.iter().rev().find(|(own, _)| *own == name).map(|(_, binding)| binding)
    }

    /// The value of a variable or a parameter.
    pub(super) fn value_named(&mut self, name: &str) -> Result<Value<'r>> {
        let value = match self.binding(name) {
            Some(Binding::Value(value)) => value.clone(),
            Some(Binding::Day(variable, moved)) => Value::Single(moved.back(build::variable(variable))),
            _ => self.parameter(name),
        };
        if let Value::List(list @ (List::Items(_) | List::Whole(_))) = &value {
            self.count(list.length().unwrap_or(0))?;
        }
        Ok(value)
    }

    pub(super) fn parameter(&self, name: &str) -> Value<'r> {
        let numbers = self.numbers(name);
        match self.template.signature.parameters[name].kind {
            ParameterType::Schedule => Value::List(List::Days(numbers)),
            ParameterType::Numbers => Value::List(List::Numbers(numbers)),
            ParameterType::Labels => Value::List(List::Labels(numbers)),
            kind => Value::Single(build::literal(numbers[0], kind == ParameterType::Bool)),
        }
    }

    pub(super) fn numbers(&self, parameter: &str) -> &'r [f64] {
        &self.tenv.parameters[self.template.signature.parameter(parameter)]
    }

    pub(super) fn days(&self, days: &Days) -> i64 {
        self.template.signature.days(days, self.tenv)
    }

    /// What a label of the source is in the residual.
    pub(super) fn label(&self, label: &Name) -> Label {
        match self.binding(&label.text).filter(|_| !label.is_quoted) {
            Some(Binding::Label(walked)) => walked.clone(),
            _ => self.label_in_slot(self.template.signature.label(&label.text)),
        }
    }

    pub(super) fn label_in_slot(&self, slot: usize) -> Label {
        let (name, usage) = &self.tenv.labels[slot];
        Label {
            name: build::label(name),
            is_condition: usage.is_condition,
            candidates: vec![name.clone()],
            shares: build::literal(if usage.is_condition { 1.0 } else { self.history.shares(name, self.now) }, false),
        }
    }
}
