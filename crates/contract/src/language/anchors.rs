//! Which parameters count from day 0, and so can be given as dates.
//!
//! In `translate(t0, translate(t1, c))` only `t0` does. In `translate(S, translate(T - S, c))` both do: where `T`
//! is used, the day that it comes to owes nothing to the day that it starts from.

use std::collections::BTreeSet;

use payoffd_base::stack::deeper;

use super::days::Day;
use super::syntax::{Contract, Days, Expr, ExprKind, Part};
use super::walked::Walked;

#[derive(Debug, Default)]
pub struct Anchors {
    /// The parameters that, somewhere, count from another day.
    pub adrift: BTreeSet<String>,
    /// Parameters that are added together, of which at most one can be a date.
    pub sums: BTreeSet<Vec<String>>,
}

impl Anchors {
    pub fn new(contract: &Contract) -> Anchors {
        let mut anchors = Anchors::default();
        anchors.contract(contract, &Day::default(), &Walked::default());
        anchors
    }

    fn contract<'c>(&mut self, contract: &'c Contract, today: &Day<'c>, walked: &Walked) {
        deeper(|| match contract {
            Contract::Zero | Contract::Transfer { .. } => {}
            Contract::Scale(value, inner) | Contract::Let { value, body: inner, .. } => {
                self.expr(value, today, walked);
                self.contract(inner, today, walked);
            }
            Contract::All(parts) => parts.iter().for_each(|part| self.contract(part, today, walked)),
            Contract::Translate(delay, inner) => {
                let later = self.moved(today, 1, &Day::of(delay));
                self.contract(inner, &later, walked);
            }
            Contract::Each(part, walks) => {
                walks.iter().for_each(|walk| self.expr(&walk.list, today, walked));
                self.contract(part, today, &walked.with(walks));
            }
            Contract::At(day, inner) => {
                let day = self.sent_to(day, walked);
                self.contract(inner, &day, walked);
            }
            Contract::IfWithin { condition, window, then, otherwise } => {
                let last = self.moved(today, 1, &Day::of(window));
                let checked = during(today, window);
                self.expr(condition, &checked, walked);
                self.contract(then, &checked, walked);
                self.contract(otherwise, &last, walked);
            }
            Contract::Over(over) => {
                over.values().for_each(|value| self.expr(value, today, walked));
                let last = self.moved(today, 1, &Day::end(&over.schedule.name, Part::Last));
                self.contract(&over.body, &any_day(), &walked.with(&over.walks));
                self.contract(&over.rest, &last, walked);
            }
            Contract::Next(values, _) => values.iter().for_each(|value| self.expr(value, today, walked)),
        });
    }

    fn expr<'c>(&mut self, expr: &'c Expr, today: &Day<'c>, walked: &Walked) {
        deeper(|| match &expr.kind {
            ExprKind::Obs(_, offset) | ExprKind::Extreme(_, _, offset) => drop(self.moved(today, 1, &Day::of(offset))),
            ExprKind::At(day, value) => {
                let day = self.sent_to(day, walked);
                self.expr(value, &day, walked);
            }
            ExprKind::Acc { step, window, first, .. } => {
                let start = self.moved(today, -1, &Day::of(window));
                self.expr(first, &start, walked);
                self.expr(step, &during(today, window), walked);
            }
            ExprKind::Fold { item, walks, .. } | ExprKind::Map { item, walks } => {
                walks.iter().for_each(|walk| self.expr(&walk.list, today, walked));
                self.expr(item, today, &walked.with(walks));
            }
            _ => expr.operands().for_each(|operand| self.expr(operand, today, walked)),
        });
    }

    /// The day of an `at`. Days that are added to an item count from that item.
    fn sent_to<'c>(&mut self, day: &'c Days, walked: &Walked) -> Day<'c> {
        let mut days = Day::of(day);
        days.terms.retain(|(name, _), _| walked.find(name).is_none());
        let has_item = day.terms.iter().any(|(term, _)| walked.find(&term.name).is_some());
        self.moved(&if has_item { any_day() } else { Day::default() }, 1, &days)
    }

    fn moved<'c>(&mut self, today: &Day<'c>, sign: i64, days: &Day<'c>) -> Day<'c> {
        let day = today.plus(sign, days);
        let keeps_constant = today.constant != 0 && day.constant != 0;
        let starts_afresh = !keeps_constant && today.terms.keys().all(|term| !day.terms.contains_key(term));
        let mut summed = Vec::new();
        for term @ (name, _) in days.terms.keys() {
            match day.terms.get(term) {
                None => {}
                Some(1) if starts_afresh => summed.push((*name).to_owned()),
                Some(_) => drop(self.adrift.insert((*name).to_owned())),
            }
        }
        if summed.len() > 1 {
            self.sums.insert(summed);
        }
        if day.terms.len() > Day::MOST_TERMS { any_day() } else { day }
    }
}

/// A day that differs from path to path, or from step to step. No parameter has its name, so none cancels it.
fn any_day<'c>() -> Day<'c> {
    Day::end("", Part::Whole)
}

fn during<'c>(today: &Day<'c>, window: &Days) -> Day<'c> {
    if window.is_zero() { today.clone() } else { any_day() }
}
