//! Reduces `over`. Dates that have passed are run, those that read fixings are written out, and the rest stay a loop.

use std::rc::Rc;

use payoffd_base::error::{Result, Span};

use super::build::{self, literal};
use super::lists::{List, Moved, Value, Whole, mistyped};
use super::periods::{KeptPeriods, PERIOD, Period};
use super::scope::{Binding, Label, Lets, Variables};
use super::{Reducer, Unrolls, When};
use crate::language::syntax::{self, Contract, Expr, ExprKind, Fold, Items, Over, Walk};
use crate::operators::Binary;

/// What a `next` means in the current iteration of a loop.
pub enum Iteration<'r> {
    /// The loop is in the residual, and so is its `next`.
    Kept,
    /// The date has passed, so there is one branch. The loop goes on from these values, once the body is done.
    Run(Option<Vec<Value<'r>>>),
    /// The date is written out, and each `next` becomes the rest of the loop.
    Unrolled { begun: Rc<Loop<'r>>, at: usize, scope: usize },
}

/// An `over` that has started.
pub struct Loop<'r> {
    over: &'r Over,
    start: When,
    dates: &'r [f64],
    /// Those that it walks, as they were on its own day.
    lists: Vec<List<'r>>,
}

impl<'r> Loop<'r> {
    /// The date of this number, or the last.
    fn date(&self, at: usize) -> When {
        self.start.plus(self.dates[at.min(self.dates.len() - 1)] as i64)
    }

    fn period(&self, at: usize, kept: Option<KeptPeriods>) -> (&'r str, Binding<'r>) {
        let after = at.checked_sub(1).map_or(self.start, |before| self.date(before)).earliest();
        (PERIOD, Binding::Period(Period { after, until: self.date(at).earliest(), kept }))
    }

    fn named(&self, state: Vec<Value<'r>>) -> Variables<'r> {
        self.over.state.iter().map(|(name, _)| name.as_str()).zip(state.into_iter().map(Binding::Value)).collect()
    }
}

/// An empty list has no spelling. A loop's variable keeps its length, so it is left out of the `with` and each `next`.
fn is_empty(value: &Value) -> bool {
    matches!(value, Value::List(list) if list.length() == Some(0))
}

impl<'r> Reducer<'r> {
    pub(super) fn over(&mut self, over: &'r Over, when: When) -> Result<Contract> {
        let state = over.state.iter().map(|(_, first)| self.held(first, when)).collect::<Result<_>>()?;
        let outer = self.variables.len();
        let mut lets = Lets::new();
        let mut lists = Vec::new();
        for walk in &over.walks {
            let list = self.held(&walk.list, when)?.list()?;
            let list = self.hold_list(&format!("{}_list", walk.name), list, &mut lets)?;
            if let List::Whole(whole) = &list {
                self.variables.push(("", Binding::single(whole.expr.clone())));
            }
            lists.push(list);
        }
        let begun = Loop { over, start: when, dates: self.numbers(&over.schedule.name), lists };
        let residual = self.dates(&Rc::new(begun), 0, state, when)?;
        self.variables.truncate(outer);
        Ok(build::bind(lets, residual))
    }

    /// The loop from its date number `at` on, as a contract that starts on the day `from`.
    fn dates(
        &mut self,
        begun: &Rc<Loop<'r>>,
        mut at: usize,
        mut state: Vec<Value<'r>>,
        from: When,
    ) -> Result<Contract> {
        let count = begun.dates.len();
        let mut parts = Vec::new();
        // Dates that have passed are run in a loop, not by recursion: there may be thousands.
        while at < count && begun.date(at).earliest() < self.now && state.iter().all(Value::is_known) {
            let transfers = self.transfers.len();
            let missing = self.missing.len();
            let (part, iteration) = self.date(begun, at, state.clone(), Iteration::Run(None), from)?;
            match iteration {
                Iteration::Run(Some(values)) if !values.iter().all(Value::is_known) => {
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
        let rest = if at == count {
            self.letting(begun.named(state), |inner| inner.starting(&begun.over.rest, begun.date(at), from))?
        } else if let Some(kept) = self.kept(begun, at, &state, from)? {
            kept
        } else {
            let iteration = Iteration::Unrolled { begun: begun.clone(), at: at + 1, scope: self.variables.len() };
            self.date(begun, at, state, iteration, from)?.0
        };
        parts.push(rest);
        Ok(build::all(parts))
    }

    /// The body on one date, and its `iteration` as the body left it.
    fn date(
        &mut self,
        begun: &Loop<'r>,
        at: usize,
        state: Vec<Value<'r>>,
        iteration: Iteration<'r>,
        from: When,
    ) -> Result<(Contract, Iteration<'r>)> {
        self.loops.push(iteration);
        let mut variables = begun.named(state);
        for (walk, list) in begun.over.walks.iter().zip(&begun.lists) {
            let item = match self.item_of(list, at) {
                Some(item) => item,
                None => Binding::single(self.picked(walk, list, literal((at + 1) as f64, false))?),
            };
            variables.push((&walk.name, item));
        }
        variables.push(begun.period(at, None));
        let body = self.letting(variables, |inner| inner.starting(&begun.over.body, begun.date(at), from))?;
        Ok((body, self.loops.pop().unwrap_or(Iteration::Kept)))
    }

    /// The item at `position`, from 1, of a list that the residual works out. Only a fold can take it.
    fn picked(&mut self, walk: &Walk, list: &List<'r>, position: Expr) -> Result<Expr> {
        let (List::Whole(whole), Some(length)) = (list, list.length()) else { return Err(mistyped()) };
        self.count(length)?;
        let item = self.fresh("x");
        let own = self.fresh("i");
        let is_picked = build::binary(Binary::Equal, build::variable(&own), position);
        let (fold, picked) = match self.template.signature.walks_conditions(walk) {
            true => (Fold::Any, build::binary(Binary::And, is_picked, build::variable(&item))),
            false => (Fold::Sum, build::cond(is_picked, build::variable(&item), literal(0.0, false))),
        };
        let walks = vec![build::walk(&item, whole.expr.clone()), build::walk(&own, build::positions(0..length))];
        Ok(ExprKind::Fold { fold, item: picked.into(), walks }.into())
    }

    /// The dates from number `at` on as an `over`, unless the first of them has to be written out.
    fn kept(&mut self, begun: &Loop<'r>, at: usize, state: &[Value<'r>], from: When) -> Result<Option<Contract>> {
        let over = begun.over;
        let first = begun.date(at);
        let count = begun.dates.len();
        if first.earliest() < self.now {
            return Ok(None);
        }
        if self.is_beyond_offers(first) {
            return Ok(Some(Contract::Zero));
        }
        let handling = self.handling(None, &[&over.body, &over.rest], first)?;
        if handling.parts_today {
            return Ok(None);
        }
        self.count((count - at) * (1 + over.walks.len()))?;
        let outer = self.variables.len();
        let state = self.kept_state(over, state)?;
        let mut walks = Vec::new();
        // One that is worked out may lack a fixing, so it stays only if it is used.
        let mut if_used = Vec::new();
        for (walk, list) in over.walks.iter().zip(&begun.lists) {
            let is_given = !matches!(list, List::Items(_) | List::Whole(_));
            let binding = self.kept_walk(walk, list, at, if is_given { &mut walks } else { &mut if_used })?;
            self.variables.push((&walk.name, binding));
        }
        let number = (handling.has_choice && self.unrolls != Unrolls::All).then(|| self.reserve("date"));
        let is_first = number.as_ref().map(|number| build::compare(number, Binary::Equal, 1));
        let until = if let When::On(last) = begun.date(count) { last } else { i64::MAX };
        self.variables.push(begun.period(at, Some(KeptPeriods { until, is_first })));

        let straddled = std::mem::take(&mut self.straddles_now);
        self.loops.push(Iteration::Kept);
        let any_date = |this: &mut Self| this.contract(&over.body, When::From(first.earliest()));
        let (body, behind) = self.unrolling(handling.unrolls, |this| this.probing(any_date))?;
        self.loops.pop();
        let is_parted = self.straddles_now && number.is_none();
        self.straddles_now = straddled || (self.straddles_now && !is_parted);
        self.variables.truncate(outer + over.state.len());
        let stays = !is_parted && self.keeps(behind, begun.start, handling.unrolls);
        let rest = stays.then(|| self.contract(&over.rest, begun.date(count))).transpose()?;
        self.variables.truncate(outer);

        if_used.extend(number.map(|number| build::walk(&number, build::positions(0..count - at))));
        let is_used = |walk: &Walk| build::find_in_contract(&body, &|it| (it == walk.name).then_some(())).is_some();
        walks.extend(if_used.into_iter().filter(is_used));
        let days = (at..count).map(|at| (begun.date(at).earliest() - self.stand(from).earliest()) as f64).collect();
        let schedule = syntax::List::written(Items::Numbers(days), Span::default());
        Ok(rest.map(|rest| match body {
            Contract::Zero => Contract::Zero,
            body => Contract::Over(Box::new(Over { schedule, walks, state, body, rest })),
        }))
    }

    /// Puts the `with` variables of a loop that stays in scope, and returns them with their first values.
    fn kept_state(&mut self, over: &'r Over, state: &[Value<'r>]) -> Result<Vec<(String, Expr)>> {
        let mut kept = Vec::new();
        for ((name, _), first) in over.state.iter().zip(state) {
            let mut value = first.clone();
            if !is_empty(first) {
                let fresh = self.fresh(name);
                value = match first {
                    Value::Single(_) => Value::Single(build::variable(&fresh)),
                    Value::List(list) => Value::List(List::Whole(Whole::open(build::variable(&fresh), list.length()))),
                };
                kept.push((fresh, self.spelt(first.clone())?));
            }
            self.variables.push((name, Binding::Value(value)));
        }
        Ok(kept)
    }

    /// Adds the items of `list` from number `at` on to `walks`, and returns what the variable of `walk` is.
    fn kept_walk(&mut self, walk: &Walk, list: &List<'r>, at: usize, walks: &mut Vec<Walk>) -> Result<Binding<'r>> {
        let name = self.fresh(&walk.name);
        let mut binding = Binding::single(build::variable(&name));
        let items = match list {
            List::Numbers(numbers) => build::numbers(numbers[at..].to_vec()),
            List::Days(days) => {
                // A schedule has no day before day 0.
                let earliest = days[at] as i64;
                let moved = Moved { by: earliest.min(self.now), earliest };
                binding = Binding::Day(name.clone(), moved);
                build::numbers(days[at..].iter().map(|day| day - moved.by as f64).collect())
            }
            List::Labels(slots) => {
                let label = self.kept_label(&name, &slots[at..], walks);
                let labels = Items::Labels(label.candidates.iter().map(|label| build::label(label)).collect());
                binding = Binding::Label(label);
                syntax::List::written(labels, Span::default()).into()
            }
            list => self.items_from(walk, list, at)?,
        };
        walks.push(Walk { name, list: items });
        Ok(binding)
    }

    /// If any of the labels has split, their shares are walked beside them.
    fn kept_label(&mut self, name: &str, slots: &[f64], walks: &mut Vec<Walk>) -> Label {
        let candidates = Vec::from_iter(slots.iter().map(|slot| self.tenv.labels[*slot as usize].0.clone()));
        let is_condition = self.tenv.labels[slots[0] as usize].1.is_condition;
        let ratios: Vec<f64> = candidates.iter().map(|label| self.history.shares(label, self.now)).collect();
        let mut shares = literal(1.0, false);
        if !is_condition && ratios.iter().any(|ratio| *ratio != 1.0) {
            let beside = self.fresh(&format!("{name}_shares"));
            shares = build::variable(&beside);
            walks.push(Walk { name: beside, list: build::numbers(ratios) });
        }
        Label { name: build::label(name), is_condition, candidates, shares }
    }

    /// The items from number `at` on, of a list that is worked out.
    fn items_from(&mut self, walk: &Walk, list: &List<'r>, at: usize) -> Result<Expr> {
        let length = list.length().ok_or_else(mistyped)?;
        let items = Vec::from_iter((at..length).map(|at| list.item(at)));
        if let Some(mark) = items.iter().flatten().find_map(super::lacking) {
            return Ok(mark);
        }
        match items.into_iter().collect() {
            Some(items) => self.spelt(Value::List(List::Items(items))),
            None if at == 0 => self.spelt(Value::List(list.clone())),
            None => {
                let position = self.fresh("j");
                let item = self.picked(walk, list, build::variable(&position))?;
                Ok(build::map(item, vec![build::walk(&position, build::positions(at..length))]))
            }
        }
    }

    pub(super) fn next(&mut self, values: Vec<Value<'r>>, span: Span, when: When) -> Result<Contract> {
        match self.loops.last_mut() {
            None | Some(Iteration::Kept) => {
                let values = values.into_iter().filter(|value| !is_empty(value)).map(|value| self.spelt(value));
                Ok(Contract::Next(values.collect::<Result<_>>()?, span))
            }
            Some(Iteration::Run(next)) => {
                *next = Some(values);
                Ok(Contract::Zero)
            }
            Some(&mut Iteration::Unrolled { ref begun, at, scope }) => {
                let begun = begun.clone();
                // The body's variables leave the source's scope, but `values` may use them, so their names stay taken.
                let names: Vec<&str> =
                    self.variables[scope..].iter_mut().map(|(name, _)| std::mem::take(name)).collect();
                let rest = self.dates(&begun, at, values, when)?;
                self.variables[scope..].iter_mut().zip(names).for_each(|((own, _), name)| *own = name);
                Ok(rest)
            }
        }
    }
}
