//! The timing check, against the contract's meaning and against a walk over every day on which each part can stand.

use std::cell::Cell;
use std::ops::Range;

use payoffd_base::error::Code;
use payoffd_contract::language::InDays;
use payoffd_contract::language::meaning::{Transfer, trace};
use payoffd_contract::language::syntax::{Contract, Days, Expr, ExprKind, Over, Walk};
use payoffd_testing::{Case, for_cases_with_chooses};

const CASES: u64 = 20_000;

#[test]
fn transfers_up_to_a_day_do_not_depend_on_the_world_after_it() {
    let changed_later = Cell::new(0);
    for_cases_with_chooses(CASES / 4, |case| {
        // After `last`, prices are those of a far day, and the event is undone.
        let same_until = |last: i64| {
            let world = |label: &str, day: i64| case.world(label, if day <= last { day } else { -1000 - day });
            trace(&case.template.contract, &case.bindings(), &world)
        };
        let Some(transfers) = same_until(i64::MAX).filter(|_| case.is_total) else { return false };
        let mut days = Vec::from_iter(transfers.iter().map(|transfer| transfer.day));
        days.sort();
        days.dedup();
        assert!(days.iter().all(|day| *day >= 0), "a transfer is made before day 0");
        // On the day before a transfer, it must not appear any earlier.
        for last in days.iter().flat_map(|day| [day - 1, *day]).take(12) {
            let other = same_until(last).unwrap();
            let made = |all: &[Transfer]| Vec::from_iter(all.iter().filter(|it| it.day <= last).cloned());
            assert_eq!(made(&other), made(&transfers), "up to day {last}");
            changed_later.set(changed_later.get() + u64::from(other != transfers));
        }
        !days.is_empty()
    });
    assert!(changed_later.get() > 0, "the other world changes nothing at all");
}

#[test]
fn a_contract_is_refused_just_if_some_part_looks_ahead_or_is_sent_back() {
    let mut accepted = 0;
    let mut refused = 0;
    for case in (0..CASES).filter_map(Case::before_timing) {
        let verdict = case.template.check_timing(&case.tenv, &InDays);
        if verdict.as_ref().is_err_and(|error| error.code != Code::NotCausal) {
            continue;
        }
        let mut unrolling = Unrolling { case: &case, variables: Vec::new(), period: 0..0, next: Vec::new() };
        let is_causal = unrolling.is_causal(&case.template.contract, 0, NEVER);
        assert_eq!(verdict.is_ok(), is_causal, "{verdict:?}\n{case}");
        accepted += u64::from(is_causal);
        refused += u64::from(!is_causal);
    }
    assert!(accepted > CASES / 2 && refused > CASES / 100, "{accepted} accepted, {refused} refused");
}

/// The last day read by a value that reads none.
const NEVER: i64 = i64::MIN;

/// What matters of a value.
#[derive(Clone)]
struct Known {
    last_read: i64,
    /// A list's items, or the one value. They are right only for days.
    items: Vec<i64>,
}

impl Known {
    fn reading(last_read: i64) -> Known {
        Known { last_read, items: vec![0] }
    }
}

type Variables<'c> = Vec<(&'c str, Known)>;

/// Takes both sides of each condition, each day of each window, each date and each item, on plain days.
struct Unrolling<'c> {
    case: &'c Case,
    variables: Variables<'c>,
    period: Range<i64>,
    /// The last day read by each value of the `next`s of this date.
    next: Vec<i64>,
}

impl<'c> Unrolling<'c> {
    /// The amounts around `contract` read up to the day `scale_read`.
    fn is_causal(&mut self, contract: &'c Contract, day: i64, scale_read: i64) -> bool {
        match contract {
            Contract::Zero => true,
            Contract::Transfer { from, to, .. } => from.text == to.text || scale_read <= day,
            Contract::Scale(amount, inner) => {
                let read = self.value(amount, day).last_read;
                self.is_causal(inner, day, scale_read.max(read))
            }
            Contract::All(parts) => parts.iter().all(|part| self.is_causal(part, day, scale_read)),
            Contract::Each(part, walks) => {
                let rows = self.rows(walks, day);
                rows.into_iter().all(|row| self.with(row, |this| this.is_causal(part, day, scale_read)))
            }
            Contract::Translate(delay, inner) => self.is_causal(inner, day + self.days(delay), scale_read),
            Contract::At(days, inner) => self.days(days) >= day && self.is_causal(inner, self.days(days), scale_read),
            Contract::IfWithin { condition, window, then, otherwise } => {
                let last = day + self.days(window);
                (day..=last)
                    .all(|day| self.value(condition, day).last_read <= day && self.is_causal(then, day, scale_read))
                    && self.is_causal(otherwise, last, scale_read)
            }
            Contract::Let { name, value, body } => {
                let value = self.value(value, day);
                self.with(vec![(name, value)], |this| this.is_causal(body, day, scale_read))
            }
            Contract::Over(over) => {
                let outer = std::mem::take(&mut self.next);
                let is_causal = self.over(over, day, scale_read);
                self.next = outer;
                is_causal
            }
            Contract::Next(values, _) => {
                for (at, value) in values.iter().enumerate() {
                    self.next[at] = self.value(value, day).last_read.max(self.next[at]);
                }
                true
            }
        }
    }

    fn over(&mut self, over: &'c Over, start: i64, scale_read: i64) -> bool {
        let mut state: Variables = over.state.iter().map(|(name, first)| (&**name, self.value(first, start))).collect();
        let mut rows = self.rows(&over.walks, start).into_iter();
        let outer = self.period.clone();
        let mut day = start;
        for date in self.named(&over.schedule.name).items {
            self.period = day + 1..start + date + 1;
            day = start + date;
            self.next = vec![NEVER; state.len()];
            let variables = [state.clone(), rows.next().unwrap_or_default()].concat();
            if !self.with(variables, |this| this.is_causal(&over.body, day, scale_read)) {
                return false;
            }
            state.iter_mut().zip(&self.next).for_each(|((_, known), read)| known.last_read = *read);
        }
        self.period = outer;
        self.with(state, |this| this.is_causal(&over.rest, day, scale_read))
    }

    fn value(&mut self, expr: &'c Expr, day: i64) -> Known {
        match &expr.kind {
            ExprKind::Name(name) => self.named(name),
            ExprKind::Written(list) => self.named(&list.name),
            ExprKind::Period(schedule) => {
                let mut days = self.named(&schedule.name);
                days.items.retain(|day| self.period.contains(day));
                days
            }
            ExprKind::Obs(_, offset) | ExprKind::Extreme(_, _, offset) => Known::reading(day + self.days(offset)),
            ExprKind::Chooses { .. } => Known::reading(day),
            ExprKind::At(days, value) => self.value(value, self.days(days)),
            ExprKind::Let { name, value, body } => {
                let value = self.value(value, day);
                self.with(vec![(name, value)], |this| this.value(body, day))
            }
            ExprKind::Acc { name, step, window, first } => {
                let start = day - self.days(window);
                let first = self.value(first, start).last_read;
                let step = |day| self.with(vec![(name, Known::reading(NEVER))], |this| this.value(step, day).last_read);
                Known::reading((start + 1..=day).map(step).fold(first, i64::max))
            }
            ExprKind::Fold { item, walks, .. } | ExprKind::Map { item, walks } => {
                let rows = self.rows(walks, day);
                let items = vec![0; rows.len()];
                let reads = rows.into_iter().map(|row| self.with(row, |this| this.value(item, day).last_read));
                Known { last_read: reads.fold(NEVER, i64::max), items }
            }
            ExprKind::Sorted(list) => self.value(list, day),
            ExprKind::Count(_) => Known::reading(NEVER),
            _ => Known::reading(expr.operands().map(|it| self.value(it, day).last_read).fold(NEVER, i64::max)),
        }
    }

    /// Each item of a list reads all that the list does.
    fn rows(&mut self, walks: &'c [Walk], day: i64) -> Vec<Variables<'c>> {
        let lists = Vec::from_iter(walks.iter().map(|walk| self.value(&walk.list, day)));
        let item = |list: &Known, at: usize| Known { items: vec![list.items[at]], ..*list };
        let row = |at| walks.iter().zip(&lists).map(|(walk, list)| (&*walk.name, item(list, at))).collect();
        (0..lists.first().map_or(0, |list| list.items.len())).map(row).collect()
    }

    fn with<T>(&mut self, variables: Variables<'c>, scope: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.variables.len();
        self.variables.extend(variables);
        let result = scope(self);
        self.variables.truncate(outer);
        result
    }

    fn named(&self, name: &str) -> Known {
        let parameter = || {
            let numbers = &self.case.tenv.parameters[self.case.template.signature.parameter(name)];
            Known { last_read: NEVER, items: numbers.iter().map(|number| *number as i64).collect() }
        };
        self.variables.iter().rfind(|(own, _)| *own == name).map_or_else(parameter, |(_, known)| known.clone())
    }

    fn days(&self, days: &Days) -> i64 {
        days.value(|term| term.part.of(&Vec::from_iter(self.named(&term.name).items.iter().map(|day| *day as f64))))
    }
}
