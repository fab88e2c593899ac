//! Follows the current day down a contract.

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::stack::deeper;

use super::values::check_length;
use super::{LookAhead, Period, Variable, Walk, When};
use crate::language::days::Day;
use crate::language::syntax::{Contract, Days, Over, Part};

impl<'c> Walk<'c> {
    /// `scaled_by` is what the amounts around `contract` look ahead to.
    pub(super) fn contract(
        &mut self,
        contract: &'c Contract,
        today: &When<'c>,
        scaled_by: &[LookAhead<'c>],
    ) -> Result<()> {
        if today.is_too_tangled() {
            return Ok(());
        }
        self.visited += 1;
        deeper(|| match contract {
            Contract::Zero => Ok(()),
            Contract::Over(over) => {
                let outer = self.next.take();
                self.over(over, today, scaled_by).map(|()| self.next = outer)
            }
            Contract::Next(values, _) => {
                let mut seen = self.next.take().unwrap_or_else(|| vec![Vec::new(); values.len()]);
                for (value, seen) in values.iter().zip(&mut seen) {
                    self.expr(value, today, today, seen)?;
                }
                self.next = Some(seen);
                Ok(())
            }
            Contract::Transfer { from, to, .. } if from.text == to.text || self.is_unreached => Ok(()),
            Contract::Transfer { .. } => {
                match scaled_by.iter().find(|seen| self.is_after(&seen.when.earliest, &today.earliest)) {
                    Some(seen) => {
                        Err(self.not_causal("a payment", seen, &today.earliest, "pay later with `translate`"))
                    }
                    None => Ok(()),
                }
            }
            Contract::Scale(amount, inner) => {
                let mut seen = scaled_by.to_vec();
                self.expr(amount, today, today, &mut seen)?;
                self.contract(inner, today, &seen)
            }
            Contract::All(parts) => parts.iter().try_for_each(|part| self.contract(part, today, scaled_by)),
            Contract::Each(part, walks) => {
                let lists = self.lists(walks, today, today)?;
                let outer = std::mem::take(&mut self.minds_dates);
                for position in 0..lists.length().unwrap_or(1).max(1) {
                    let is_empty = lists.length() == Some(0);
                    let items = lists.items(position, Part::First);
                    self.unreached_if(is_empty, |this| {
                        this.with(items, |inner| inner.contract(part, today, scaled_by))
                    })?;
                    if !self.minds_dates {
                        break;
                    }
                    self.check_effort()?;
                }
                self.minds_dates |= outer;
                Ok(())
            }
            Contract::Translate(delay, inner) => {
                self.contract(inner, &today.plus(1, &self.duration(delay)?), scaled_by)
            }
            Contract::At(day, inner) => self.at(day, inner, today, scaled_by),
            Contract::IfWithin { condition, window, then, otherwise } => {
                let mut seen = Vec::new();
                self.expr(condition, today, today, &mut seen)?;
                if let Some(seen) = seen.first() {
                    return Err(self.not_causal("a condition", seen, &today.earliest, "decide later with `translate`"));
                }
                // The first branch may start on any day of the window.
                let last = today.plus(1, &self.duration(window)?);
                self.contract(then, &When { latest: last.latest.clone(), ..today.clone() }, scaled_by)?;
                self.contract(otherwise, &last, scaled_by)
            }
            Contract::Let { name, value, body } => {
                let variable = self.bound(name, value, today, today)?;
                self.with(vec![variable], |inner| inner.contract(body, today, scaled_by))
            }
        })
    }

    fn at(&mut self, days: &'c Days, inner: &'c Contract, today: &When<'c>, scaled_by: &[LookAhead<'c>]) -> Result<()> {
        let Some(day) = self.sent_to(days)? else {
            return self.unreached_if(true, |this| this.contract(inner, today, scaled_by));
        };
        if !self.is_unreached && self.is_after(&today.latest, &day.earliest) {
            return Err(self.sent_back(days, &day.earliest, today));
        }
        let moved = |seen: &LookAhead<'c>| LookAhead { when: seen.when.clone().seen_from(day.origin), ..*seen };
        self.contract(inner, &day, &Vec::from_iter(scaled_by.iter().map(moved)))
    }

    fn sent_back(&self, days: &Days, day: &Day, today: &When) -> Error {
        let stands =
            if today.earliest.constant == today.latest.constant { "stands on" } else { "can stand as late as" };
        let fault = match day.is_constant() && today.latest.is_constant() {
            true => {
                let from = self.wording.day(today.latest.constant);
                format!("that {stands} {from} back to {}", self.wording.day(day.constant))
            }
            false => "into its own past".to_owned(),
        };
        let error = Code::NotCausal.error(format!("`at({days}, …)` sends a contract {fault}"));
        error.help("give a later day: only a value can be taken from an earlier one").at(days.span)
    }

    /// The first date is the strictest, unless a `next` looks ahead, or the body minds which date it is on. Then the
    /// dates after it are checked in turn.
    fn over(&mut self, over: &'c Over, today: &When<'c>, scaled_by: &[LookAhead<'c>]) -> Result<()> {
        let lists = self.lists(&over.walks, today, today)?;
        let mut state: Vec<Variable> = Vec::new();
        for (name, first) in &over.state {
            state.push(self.bound(name, first, today, today)?);
            check_length(first, state[state.len() - 1].length)?;
        }
        let schedule = &over.schedule.name;
        let dates = self.tenv.map(|tenv| tenv.parameters[self.signature.parameter(schedule)].as_slice());
        let date =
            |at: usize, part| today.plus(1, &dates.map_or(Day::end(schedule, part), |it| Day::whole(it[at] as i64)));
        let count = dates.map_or(1, <[f64]>::len);
        let outer_period = self.period;
        let outer_minds = std::mem::take(&mut self.minds_dates);
        let mut after = today.earliest.constant;
        for at in 0..count {
            let date = date(at, Part::First);
            self.period = Some(Period { after, until: date.earliest.constant });
            after = date.earliest.constant;
            let variables = [state.clone(), lists.items(at, Part::First)].concat();
            self.with(variables, |inner| inner.contract(&over.body, &date, scaled_by))?;
            let mut next = self.next.take().filter(|_| dates.is_some()).unwrap_or_default().into_iter();
            state.iter_mut().for_each(|variable| variable.reads = next.next().unwrap_or_default());
            if !self.minds_dates && state.iter().all(|variable| variable.reads.is_empty()) {
                break;
            }
            self.check_effort()?;
        }
        self.period = outer_period;
        self.minds_dates |= outer_minds;
        self.with(state, |inner| inner.contract(&over.rest, &date(count - 1, Part::Last), scaled_by))
    }
}
