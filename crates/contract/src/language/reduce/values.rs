//! Reduces expressions. Each is evaluated `when` the source says, and its residual stands `ahead` days later.

use payoffd_base::error::Result;

use super::build::{self, constant, literal};
use super::{Binding, Label, MISSING_MARK, Reducer, When};
use crate::language::ParameterType;
use crate::language::syntax::{Days, Expr, ExprKind, Fold, Name, Walk};
use crate::operators::Binary;

impl<'r> Reducer<'r> {
    /// The residual of an expression that a contract holds.
    pub(super) fn value(&mut self, expr: &'r Expr, when: When) -> Result<Expr> {
        self.expr(expr, when, self.stand(when).earliest() - when.earliest())
    }

    fn expr(&mut self, expr: &'r Expr, when: When, ahead: i64) -> Result<Expr> {
        self.count(1)?;
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Truth(_) => Ok(expr.clone()),
            ExprKind::Name(name) => Ok(match self.binding(name) {
                Some(Binding::Value(value)) => value.clone(),
                _ => {
                    let signature = &self.template.signature;
                    let slot = self.template.signature.parameter(name);
                    literal(self.tenv.parameters[slot][0], signature.parameters[slot].kind == ParameterType::Bool)
                }
            }),
            ExprKind::Obs(label, offset) => self.observe(label, when, self.days(offset), ahead),
            ExprKind::Unary(operator, operand) => Ok(build::unary(*operator, self.expr(operand, when, ahead)?)),
            ExprKind::Chain(first, rest) => {
                let first = self.expr(first, when, ahead)?;
                rest.iter()
                    .try_fold(first, |a, (operator, b)| Ok(build::binary(*operator, a, self.expr(b, when, ahead)?)))
            }
            ExprKind::Cond(parts) => {
                let condition = self.expr(&parts[0], when, ahead)?;
                let mut part = |at: usize| self.expr(&parts[at], when, ahead);
                match constant(&condition) {
                    Some(holds) => part(if holds == 1.0 { 1 } else { 2 }),
                    None => Ok(ExprKind::Cond([condition, part(1)?, part(2)?].into()).into()),
                }
            }
            ExprKind::Acc { name, step, window, first } => {
                self.acc(name, [first, step], self.days(window), when, ahead)
            }
            ExprKind::Fold { fold, item, walks } => {
                let count = self.items(&walks[0].list).len();
                let (operator, of_none) = fold.operator();
                let mut joined = None;
                for at in 0..count {
                    let item = self.with(self.walked_items(walks, at), |inner| inner.expr(item, when, ahead))?;
                    joined = Some(match joined {
                        Some(so_far) => build::binary(operator, so_far, item),
                        None => item,
                    });
                }
                let joined = joined.unwrap_or(literal(of_none, matches!(fold, Fold::Any | Fold::Every)));
                Ok(if *fold == Fold::Mean {
                    build::binary(Binary::Div, joined, literal(count as f64, false))
                } else {
                    joined
                })
            }
            ExprKind::Count(list) => Ok(literal(self.items(list).len() as f64, false)),
            _ => todo!(),
        }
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
            this.with(vec![(name, Binding::Value(so_far))], |inner| inner.expr(step, when, ahead))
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
            let builds_on = !is_known && build::find(&step, &|used| (used == variable).then_some(())).is_some();
            missing = missing.filter(|_| builds_on).or_else(|| build::find(&step, &super::missing_fixing));
            (value, self.steps_deep) = match missing {
                // It is that fixing's turn to matter or not, however many steps follow.
                Some(at) => (build::variable(&format!("{MISSING_MARK}{at}")), 0),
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

    fn observe(&mut self, label: &Name, when: When, offset: i64, ahead: i64) -> Result<Expr> {
        let Label { name, is_condition, candidates, shares } = self.label(label);
        self.count(candidates.len().saturating_sub(1))?;
        let day = when.earliest() + offset;
        let behind = candidates.iter().map(|label| self.history.first_open_day(label) - day).max().unwrap_or(0);
        Ok(match (when, candidates.as_slice()) {
            (When::On(_), [label]) if behind > 0 => match self.history.fixing(label, is_condition, day) {
                Some(value) => literal(value, is_condition),
                None => {
                    self.missing.push(super::MissingFixing { label: label.clone(), is_condition, day });
                    build::variable(&format!("{MISSING_MARK}{}", self.missing.len() - 1))
                }
            },
            _ => {
                // Today's fixing is no past day of the residual, so only a real look back counts.
                self.days_behind = self.days_behind.max(if self.unrolls || day < self.now { behind } else { 0 });
                build::binary(Binary::Mul, shares, ExprKind::Obs(name, Days::whole(offset - ahead)).into())
            }
        })
    }

    /// What a label of the source is in the residual.
    pub(super) fn label(&self, label: &Name) -> Label {
        match self.binding(&label.text).filter(|_| !label.is_quoted) {
            Some(Binding::Label(walked)) => walked.clone(),
            _ => self.label_in_slot(self.template.signature.label(&label.text)),
        }
    }

    fn label_in_slot(&self, slot: usize) -> Label {
        let (name, usage) = &self.tenv.labels[slot];
        Label {
            name: build::label(name),
            is_condition: usage.is_condition,
            candidates: vec![name.clone()],
            shares: literal(if usage.is_condition { 1.0 } else { self.history.shares(name, self.now) }, false),
        }
    }

    /// The variables of `walks` in one iteration.
    pub(super) fn walked_items(&self, walks: &'r [Walk], at: usize) -> Vec<(&'r str, Binding)> {
        let binding = |list: &Expr| match self.items(list)[at] {
            slot if self.holds_labels(list) => Binding::Label(self.label_in_slot(slot as usize)),
            number => Binding::Value(literal(number, false)),
        };
        walks.iter().map(|walk| (walk.name.as_str(), binding(&walk.list))).collect()
    }

    pub(super) fn items(&self, list: &Expr) -> &'r [f64] {
        &self.tenv.parameters[self.template.signature.parameter(list.list_name().unwrap())]
    }

    pub(super) fn holds_labels(&self, list: &Expr) -> bool {
        self.template.signature.parameters[list.list_name().unwrap()].kind == ParameterType::Labels
    }

    pub(super) fn days(&self, days: &Days) -> i64 {
        self.template.signature.days(days, self.tenv)
    }

    fn binding(&self, name: &str) -> Option<&Binding> {
        self.variables.iter().rev().find(|(own, _)| *own == name).map(|(_, binding)| binding)
    }
}
