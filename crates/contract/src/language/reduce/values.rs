//! Reduces expressions. Each is evaluated `when` the source says, and its residual stands `ahead` days later.

use payoffd_base::error::Result;

use super::build::{self, constant, literal};
use super::lists::{List, Value, Whole};
use super::scope::{Binding, Label, Lets};
use super::{Reducer, Unrolls, When, mark};
use crate::language::syntax::{Days, Expr, ExprKind, Extreme, Name, Part, Term, Walk};
use crate::operators::Binary;

/// Where an `at` leads.
pub struct Sent {
    /// In the source.
    pub when: When,
    /// In the residual, where a day that has passed is its day 0.
    pub day: Days,
}

impl<'r> Reducer<'r> {
    /// The residual of a number or a condition that a contract holds.
    pub(super) fn value(&mut self, expr: &'r Expr, when: When) -> Result<Expr> {
        self.held(expr, when)?.single()
    }

    /// The same for what may be a list.
    pub(super) fn held(&mut self, expr: &'r Expr, when: When) -> Result<Value<'r>> {
        self.any(expr, when, self.stand(when).earliest() - when.earliest())
    }

    fn expr(&mut self, expr: &'r Expr, when: When, ahead: i64) -> Result<Expr> {
        self.any(expr, when, ahead)?.single()
    }

    fn lists(&mut self, walks: &'r [Walk], when: When, ahead: i64) -> Result<Vec<List<'r>>> {
        walks.iter().map(|walk| self.list(&walk.list, when, ahead)).collect()
    }

    /// A list that is only named is a part of the construct that names it, and so is no step of its own.
    fn list(&mut self, expr: &'r Expr, when: When, ahead: i64) -> Result<List<'r>> {
        match &expr.kind {
            ExprKind::Name(name) => self.value_named(name)?.list(),
            ExprKind::Written(list) => self.parameter(&list.name).list(),
            _ => self.any(expr, when, ahead)?.list(),
        }
    }

    fn any(&mut self, expr: &'r Expr, when: When, ahead: i64) -> Result<Value<'r>> {
        self.count(1)?;
        let single = match &expr.kind {
            ExprKind::Name(name) => return self.value_named(name),
            ExprKind::Written(list) => return Ok(self.parameter(&list.name)),
            ExprKind::Period(schedule) => return self.period(&schedule.name).map(Value::List),
            ExprKind::At(day, value) => return self.value_at(day, value),
            ExprKind::Let { name, value, body } => return self.value_with(name, [value, body], when, ahead),
            ExprKind::Sorted(list) => {
                return self.list(list, when, ahead)?.map(&mut |list| self.sorted(list)).map(Value::List);
            }
            ExprKind::Map { item, walks } => {
                let lists = self.lists(walks, when, ahead)?;
                return self.map(&|this| this.expr(item, when, ahead), walks, lists).map(Value::List);
            }
            ExprKind::Number(_) | ExprKind::Truth(_) => expr.clone(),
            ExprKind::Obs(label, offset) => self.observe(label, None, when, self.days(offset), ahead)?,
            ExprKind::Extreme(extreme, label, offset) => {
                self.observe(label, Some(*extreme), when, self.days(offset), ahead)?
            }
            ExprKind::Chooses { choice, .. } => {
                self.decision(choice, when).map_or_else(|| expr.clone(), |is_taken| ExprKind::Truth(is_taken).into())
            }
            ExprKind::Unary(operator, operand) => build::unary(*operator, self.expr(operand, when, ahead)?),
            ExprKind::Chain(first, rest) => {
                let mut joined = self.expr(first, when, ahead)?;
                for (operator, operand) in rest {
                    joined = build::binary(*operator, joined, self.expr(operand, when, ahead)?);
                }
                joined
            }
            ExprKind::Cond(parts) => {
                let condition = self.expr(&parts[0], when, ahead)?;
                let mut part = |at: usize| self.expr(&parts[at], when, ahead);
                match constant(&condition) {
                    Some(holds) => part(if holds == 1.0 { 1 } else { 2 })?,
                    None => build::cond(condition, part(1)?, part(2)?),
                }
            }
            ExprKind::Acc { name, step, window, first } => {
                self.acc(name, [first, step], self.days(window), when, ahead)?
            }
            ExprKind::Fold { fold, item, walks } => {
                let lists = self.lists(walks, when, ahead)?;
                self.fold(*fold, &|this| this.expr(item, when, ahead), walks, lists)?
            }
            ExprKind::Count(list) => {
                let (list, behind) = self.probing(|this| this.list(list, when, ahead))?;
                // A length that is known reads nothing.
                let count = list.count();
                self.days_behind = self.days_behind.max(if constant(&count).is_some() { 0 } else { behind });
                count
            }
            ExprKind::End(part, list) => self.list(list, when, ahead)?.end(*part),
        };
        Ok(Value::Single(single))
    }

    pub(super) fn sent_to(&self, day: &Days) -> Sent {
        let (item, rest) = day.item_apart(|name| self.binding(name));
        let added = self.days(&rest);
        let item = match item {
            Some(Binding::Day(name, moved)) => {
                let terms = vec![(Term { name: name.clone(), part: Part::Whole }, 1)];
                let day = Days { terms, ..Days::whole(added + moved.by - self.now) };
                return Sent { when: When::From(moved.earliest + added), day };
            }
            Some(Binding::Value(Value::Single(item))) => constant(item),
            _ => None,
        };
        let day = item.map_or(0, |item| item as i64) + added;
        Sent { when: When::On(day), day: Days::whole((day - self.now).max(0)) }
    }

    fn value_at(&mut self, day: &Days, value: &'r Expr) -> Result<Value<'r>> {
        let Sent { when, day } = self.sent_to(day);
        let value = if let When::On(_) = when { self.held(value, when)? } else { self.any(value, when, 0)? };
        let sent = |value: Expr| build::at(&day, value);
        let mut sent_list = |list| match list {
            List::Items(items) => Ok(List::Items(items.into_iter().map(sent).collect())),
            List::Whole(whole) => Ok(List::Whole(Whole { expr: sent(whole.expr), ..whole })),
            given => Ok(given),
        };
        Ok(match value {
            Value::Single(value) => Value::Single(sent(value)),
            Value::List(list) => Value::List(list.map(&mut sent_list)?),
        })
    }

    /// `let name = value in body`.
    fn value_with(&mut self, name: &'r str, [value, body]: [&'r Expr; 2], when: When, ahead: i64) -> Result<Value<'r>> {
        let mut lets = Lets::new();
        let value = self.any(value, when, ahead)?;
        let value = self.hold(name, value, &mut lets)?;
        let bound = |this: &mut Self, list| match this.known_or_whole(list)? {
            List::Whole(whole) => Ok(List::Whole(Whole { expr: build::bind_in_value(&lets, whole.expr), ..whole })),
            known => Ok(known),
        };
        self.with(vec![(name, Binding::Value(value))], |inner| match inner.any(body, when, ahead)? {
            Value::Single(body) => Ok(Value::Single(build::bind_in_value(&lets, body))),
            list if lets.is_empty() => Ok(list),
            Value::List(list) => list.map(&mut |list| bound(inner, list)).map(Value::List),
        })
    }

    /// The steps that read fixings are run, and the rest stay an `acc`.
    fn acc(
        &mut self,
        name: &'r str,
        [first, step]: [&'r Expr; 2],
        window: i64,
        when: When,
        ahead: i64,
    ) -> Result<Expr> {
        let start = when.plus(-window);
        let variable = self.fresh(name);
        let step_on = |this: &mut Self, so_far: Expr, when: When, ahead: i64| {
            this.with(vec![(name, Binding::single(so_far))], |inner| inner.expr(step, when, ahead))
        };
        let acc = |step: Expr, window: i64, first: Expr| -> Expr {
            ExprKind::Acc {
                name: variable.clone(),
                step: step.into(),
                window: Days::whole(window),
                first: first.into(),
            }
            .into()
        };
        let open_step = |this: &mut Self, done: i64| {
            step_on(this, build::variable(&variable), When::From(start.earliest() + done + 1), ahead)
        };
        let to_run = match when {
            When::On(day) if day < self.now => window,
            When::On(_) => {
                self.probing(|this| open_step(this, 0))?.1.max(self.now - 1 - start.earliest()).clamp(0, window)
            }
            When::From(_) => 0,
        };
        // Each step that stays stands a day after the one before it, as the steps of one `acc` do.
        let outer = std::mem::take(&mut self.steps_deep);
        let mut value = self.expr(first, start, ahead)?;
        let mut missing = build::find(&value, &super::missing_fixing);
        for done in 1..=to_run {
            let is_known = constant(&value).is_some();
            let so_far = if is_known { value.clone() } else { build::variable(&variable) };
            let step = step_on(self, so_far, start.plus(done), ahead)?;
            let builds_on = !is_known && build::uses(&step, &variable);
            missing = missing.filter(|_| builds_on).or_else(|| build::find(&step, &super::missing_fixing));
            (value, self.steps_deep) = match missing {
                // It is that fixing's turn to matter or not, however many steps follow.
                Some(at) => (mark(at), 0),
                None if builds_on => (acc(step, 1, value), self.steps_deep + 1),
                None => (step, self.steps_deep),
            };
            super::check_depth(self.steps_deep)?;
        }
        self.steps_deep = self.steps_deep.max(outer);
        // A value that the step cannot change, such as a barrier that has been touched, is the result.
        let later = When::From(start.earliest() + to_run + 1);
        let is_final = to_run == window
            || (constant(&value).is_some()
                && self.probing(|this| step_on(this, value.clone(), later, ahead))?.0 == value);
        Ok(if is_final { value } else { acc(open_step(self, to_run)?, window - to_run, value) })
    }

    fn observe(&mut self, label: &Name, extreme: Option<Extreme>, when: When, offset: i64, ahead: i64) -> Result<Expr> {
        let Label { name, is_condition, candidates, shares } = self.label(label);
        self.count(candidates.len().saturating_sub(1))?;
        let day = when.earliest() + offset;
        let behind =
            candidates.iter().map(|label| self.history.first_open_day(label, extreme) - day).max().unwrap_or(0);
        Ok(match (when, candidates.as_slice()) {
            (When::On(_), [label]) if behind > 0 => match self.history.fixing(label, extreme, is_condition, day) {
                Some(value) => literal(value, is_condition),
                None => {
                    self.missing.push(super::MissingFixing { label: label.clone(), extreme, is_condition, day });
                    mark(self.missing.len() - 1)
                }
            },
            _ => {
                // Today's fixing is no past day of the residual, so only a real look back counts.
                let counts = self.unrolls != Unrolls::Nothing || day < self.now;
                self.days_behind = self.days_behind.max(if counts { behind } else { 0 });
                let offset = Days::whole(offset - ahead);
                let read = match extreme {
                    Some(extreme) => ExprKind::Extreme(extreme, name, offset),
                    None => ExprKind::Obs(name, offset),
                };
                build::binary(Binary::Mul, shares, read.into())
            }
        })
    }
}
