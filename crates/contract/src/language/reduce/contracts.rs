//! Reduces contracts. The residual of one that starts before `now` stands at `now`.

use payoffd_base::error::{Result, Span};

use super::build::{self, constant};
use super::{Binding, Label, Reducer, Transfer, When};
use crate::language::syntax::{Contract, Expr, Items, List, Over, Walk};

/// What a `next` means in the current iteration of a loop.
pub enum Iteration<'r> {
    /// The loop is in the residual, and so is its `next`.
    Kept,
    /// The date has passed, so there is one branch. The loop goes on from these values, once the body is done.
    Run(Option<Vec<Expr>>),
    /// The date is written out, and each `next` becomes the rest of the loop.
    Unrolled { over: &'r Over, start: When, at: usize, scope: usize },
}

impl<'r> Reducer<'r> {
    pub(super) fn contract(&mut self, contract: &'r Contract, when: When) -> Result<Contract> {
        self.visit(|this| match contract {
            Contract::Zero => Ok(Contract::Zero),
            Contract::Each(..) | Contract::At(..) => todo!(),
            Contract::Transfer { from, to, .. } if from.text == to.text => Ok(Contract::Zero),
            Contract::Transfer { from, to, asset } => {
                let day = when.earliest();
                let label = asset.as_ref().map(|asset| this.label(asset));
                let asset = label.as_ref().map(|label| label.name.clone());
                if day >= this.now {
                    let shares = label.map_or(build::literal(1.0, false), |label| label.shares);
                    return Ok(build::scale(shares, Contract::Transfer { from: from.clone(), to: to.clone(), asset }));
                }
                if this.amounts.iter().all(|amount| constant(amount) != Some(0.0)) {
                    let amount = this
                        .amounts
                        .iter()
                        .rev()
                        .try_fold(1.0, |so_far, it| this.settled(it, day).map(|it| it * so_far))?;
                    let asset = asset.map(|name| name.text);
                    let shares = asset.as_ref().map_or(1.0, |name| this.history.shares(name, day));
                    let amount = this.settled(&build::literal(amount * shares, false), day)?;
                    this.transfers.push(Transfer { day, from: from.text.clone(), to: to.text.clone(), asset, amount });
                }
                Ok(Contract::Zero)
            }
            Contract::Scale(amount, inner) => {
                let amount = this.value(amount, when)?;
                this.amounts.push(amount.clone());
                let inner = this.contract(inner, when)?;
                this.amounts.pop();
                Ok(build::scale(amount, inner))
            }
            Contract::All(parts) => {
                parts.iter().map(|part| this.contract(part, when)).collect::<Result<_>>().map(build::all)
            }
            Contract::Translate(delay, inner) => this.starting(inner, when.plus(this.days(delay)), when),
            Contract::IfWithin { condition, window, then, otherwise } => {
                this.window(condition, this.days(window), [then, otherwise], when)
            }
            Contract::Let { name, value, body } => {
                let value = this.value(value, when)?;
                this.letting(vec![(name, value)], |inner| inner.contract(body, when))
            }
            Contract::Over(over) => {
                let state = over.state.iter().map(|(_, first)| this.value(first, when)).collect::<Result<_>>()?;
                this.over(over, when, 0, state, when)
            }
            Contract::Next(values, span) => {
                let values = values.iter().map(|value| this.value(value, when)).collect::<Result<Vec<Expr>>>()?;
                this.next(values, *span, when)
            }
        })
    }

    /// Constants are put in place, and other values stay under a `let`.
    fn letting(
        &mut self,
        values: Vec<(&'r str, Expr)>,
        body: impl FnOnce(&mut Self) -> Result<Contract>,
    ) -> Result<Contract> {
        let outer = self.variables.len();
        let mut kept = Vec::new();
        for (name, mut value) in values {
            if let Some(at) = build::find(&value, &super::missing_fixing).filter(|_| constant(&value).is_none()) {
                value = build::variable(&format!("{}{at}", super::MISSING_MARK));
            } else if constant(&value).is_none() {
                let fresh = self.fresh(name);
                kept.push((fresh.clone(), std::mem::replace(&mut value, build::variable(&fresh))));
            }
            self.variables.push((name, Binding::Value(value)));
        }
        // The visit that led here has counted one level.
        let depth = self.depth;
        self.depth += kept.len().saturating_sub(1);
        let body = body(self)?;
        self.depth = depth;
        self.variables.truncate(outer);
        Ok(build::bind(kept, body))
    }

    fn window(&mut self, condition: &'r Expr, window: i64, sides: [&'r Contract; 2], when: When) -> Result<Contract> {
        let [then, otherwise] = sides;
        let mut waited = 0;
        let depth = self.depth;
        let mut checks = Vec::new();
        let mut residual = loop {
            let today = when.plus(waited);
            if waited < window && today.earliest() >= self.now {
                let any_day = When::From(today.earliest());
                let parts = |this: &mut Self| Ok((this.value(condition, any_day)?, this.contract(then, any_day)?));
                let ((condition, then), behind) = self.probing(parts)?;
                if self.keeps(behind, when) {
                    break build::if_within(
                        condition,
                        window - waited,
                        then,
                        self.contract(otherwise, when.plus(window))?,
                    );
                }
            }
            let mut holds = self.value(condition, today)?;
            if today.earliest() < self.now {
                holds = build::literal(self.settled(&holds, today.earliest())?, true);
            }
            match constant(&holds) {
                Some(1.0) => break self.contract(then, today)?,
                Some(_) => {}
                None => {
                    // The visit that led here has counted the first.
                    self.depth += if checks.is_empty() { 0 } else { 2 };
                    checks.push((today, holds, self.contract(then, today)?));
                }
            }
            if waited == window {
                break self.contract(otherwise, today)?;
            }
            waited += 1;
        };
        self.depth = depth;
        let mut stands = self.stand(when.plus(waited)).earliest();
        for (day, holds, then) in checks.into_iter().rev() {
            residual = build::if_within(holds, 0, then, build::translate(stands - day.earliest(), residual));
            stands = day.earliest();
        }
        Ok(build::translate(stands - self.stand(when).earliest(), residual))
    }

    /// Whether a loop that reaches `behind` days into the past stays a loop. If so, an outer one may be written out.
    fn keeps(&mut self, behind: i64, when: When) -> bool {
        let keeps = behind == 0 || !self.unrolls || matches!(when, When::From(_));
        self.days_behind = self.days_behind.max(if keeps { behind } else { 0 });
        keeps
    }

    /// The loop that began on `start`, from its date number `at` on, as a contract that starts on the day `from`.
    fn over(
        &mut self,
        over: &'r Over,
        start: When,
        mut at: usize,
        mut state: Vec<Expr>,
        from: When,
    ) -> Result<Contract> {
        let dates = self.items(&over.schedule.clone().into());
        let date = |at: usize| start.plus(dates[at.min(dates.len() - 1)] as i64);
        let named = |state: Vec<Expr>| over.state.iter().map(|(name, _)| name.as_str()).zip(state).collect::<Vec<_>>();
        let is_settled =
            |value: &Expr| constant(value).or(build::find(value, &super::missing_fixing).map(|_| 0.0)).is_some();
        let mut parts = Vec::new();
        // Dates that have passed are run in a loop, not by recursion: there may be thousands.
        while at < dates.len() && date(at).earliest() < self.now && state.iter().all(is_settled) {
            let transfers = self.transfers.len();
            let missing = self.missing.len();
            let (part, iteration) = self.date(over, at, named(state.clone()), Iteration::Run(None), date(at), from)?;
            match iteration {
                Iteration::Run(Some(values)) if !values.iter().all(is_settled) => {
                    // They look ahead, and may use the body's variables, so the rest must go inside the body.
                    self.transfers.truncate(transfers);
                    self.missing.truncate(missing);
                    break;
                }
                Iteration::Run(Some(values)) => state = values,
                _ => return Ok(build::all([parts, vec![part]].concat())),
            }
            parts.push(part);
            at += 1;
        }
        let rest = if at == dates.len() {
            self.letting(named(state), |inner| inner.starting(&over.rest, date(at), from))?
        } else if let Some(kept) = self.kept(over, start, at, &state, from)? {
            kept
        } else {
            let iteration = Iteration::Unrolled { over, start, at: at + 1, scope: self.variables.len() };
            self.date(over, at, named(state), iteration, date(at), from)?.0
        };
        parts.push(rest);
        Ok(build::all(parts))
    }

    /// The body on one date, and its `iteration` as the body left it.
    fn date(
        &mut self,
        over: &'r Over,
        at: usize,
        state: Vec<(&'r str, Expr)>,
        iteration: Iteration<'r>,
        when: When,
        from: When,
    ) -> Result<(Contract, Iteration<'r>)> {
        self.loops.push(iteration);
        let items = self.walked_items(&over.walks, at);
        let body = self.letting(state, |this| this.with(items, |inner| inner.starting(&over.body, when, from)))?;
        Ok((body, self.loops.pop().unwrap_or(Iteration::Kept)))
    }

    /// The dates from number `at` on as an `over`, unless the first of them has to be written out.
    fn kept(&mut self, over: &'r Over, start: When, at: usize, state: &[Expr], from: When) -> Result<Option<Contract>> {
        let days = &self.items(&over.schedule.clone().into())[at..];
        let date = |days: &f64| start.plus(*days as i64);
        if date(&days[0]).earliest() < self.now {
            return Ok(None);
        }
        self.count(days.len() * (1 + over.walks.len()))?;
        let dates: Vec<When> = days.iter().map(date).collect();
        let outer = self.variables.len();
        let mut kept_state = Vec::new();
        let mut walks = Vec::new();
        for ((name, _), first) in over.state.iter().zip(state) {
            let fresh = self.fresh(name);
            self.variables.push((name, Binding::Value(build::variable(&fresh))));
            kept_state.push((fresh, first.clone()));
        }
        for walk in &over.walks {
            let name = self.fresh(&walk.name);
            let items = &self.items(&walk.list)[at..];
            let (binding, items) = if self.holds_labels(&walk.list) {
                let candidates: Vec<String> =
                    items.iter().map(|slot| self.tenv.labels[*slot as usize].0.clone()).collect();
                let labels = Items::Labels(candidates.iter().map(|label| build::label(label)).collect());
                let is_condition =
                    self.template.signature.parameters[walk.list.list_name().unwrap()].usage.is_condition;
                let ratios: Vec<f64> = candidates.iter().map(|label| self.history.shares(label, self.now)).collect();
                let mut shares = build::literal(1.0, false);
                if !is_condition && ratios.iter().any(|ratio| *ratio != 1.0) {
                    let beside = self.fresh(&format!("{name}_shares"));
                    shares = build::variable(&beside);
                    walks.push(Walk {
                        name: beside,
                        list: List::written(Items::Numbers(ratios), Span::default()).into(),
                    });
                }
                (Binding::Label(Label { name: build::label(&name), is_condition, candidates, shares }), labels)
            } else {
                (Binding::Value(build::variable(&name)), Items::Numbers(items.to_vec()))
            };
            self.variables.push((&walk.name, binding));
            walks.push(Walk { name, list: List::written(items, Span::default()).into() });
        }
        self.loops.push(Iteration::Kept);
        let (body, behind) = self.probing(|this| this.contract(&over.body, When::From(dates[0].earliest())))?;
        self.loops.pop();
        self.variables.truncate(outer + state.len());
        let rest = self.keeps(behind, start).then(|| self.contract(&over.rest, dates[dates.len() - 1])).transpose()?;
        self.variables.truncate(outer);

        let days = dates.iter().map(|date| (date.earliest() - self.stand(from).earliest()) as f64).collect();
        let schedule = List::written(Items::Numbers(days), Span::default());
        Ok(rest.map(|rest| match body {
            Contract::Zero => Contract::Zero,
            body => Contract::Over(Box::new(Over { schedule, walks, state: kept_state, body, rest })),
        }))
    }

    fn next(&mut self, values: Vec<Expr>, span: Span, when: When) -> Result<Contract> {
        match self.loops.last_mut() {
            None | Some(Iteration::Kept) => Ok(Contract::Next(values, span)),
            Some(Iteration::Run(next)) => {
                *next = Some(values);
                Ok(Contract::Zero)
            }
            Some(&mut Iteration::Unrolled { over, start, at, scope }) => {
                // The body's variables leave the source's scope, but `values` may use them, so their names stay taken.
                let names: Vec<&str> =
                    self.variables[scope..].iter_mut().map(|(name, _)| std::mem::take(name)).collect();
                let rest = self.over(over, start, at, values, when)?;
                self.variables[scope..].iter_mut().zip(names).for_each(|((own, _), name)| *own = name);
                Ok(rest)
            }
        }
    }
}
