//! Reduces contracts. The residual of one that starts before `now` stands at `now`.

use payoffd_base::error::Result;

use super::build::{self, constant};
use super::scope::Binding;
use super::{Reducer, Transfer, When};
use crate::language::syntax::{Contract, Days, Expr};

impl<'r> Reducer<'r> {
    pub(super) fn contract(&mut self, contract: &'r Contract, when: When) -> Result<Contract> {
        self.visit(|this| match contract {
            Contract::Zero => Ok(Contract::Zero),
            _ if this.is_beyond_offers(when) => Ok(Contract::Zero),
            Contract::Each(part, walks) => {
                let lists = walks.iter().map(|walk| this.held(&walk.list, when)?.list()).collect::<Result<_>>()?;
                this.each(part, walks, lists, when)
            }
            Contract::At(day, inner) => this.at(day, inner, when),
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
                let value = this.held(value, when)?;
                this.letting(vec![(name, Binding::Value(value))], |inner| inner.contract(body, when))
            }
            Contract::Over(over) => this.over(over, when),
            Contract::Next(values, span) => {
                let values = values.iter().map(|value| this.held(value, when)).collect::<Result<_>>()?;
                this.next(values, *span, when)
            }
        })
    }

    /// From a day that is known to another, an `at` is a delay.
    fn at(&mut self, day: &Days, inner: &'r Contract, when: When) -> Result<Contract> {
        let sent = self.sent_to(day);
        // No contract is sent into its own past.
        let starts = sent.when.plus((when.earliest() - sent.when.earliest()).max(0));
        if let (When::On(_), When::On(_)) = (when, starts) {
            return self.starting(inner, starts, when);
        }
        Ok(match self.contract(inner, starts)? {
            Contract::Zero => Contract::Zero,
            inner => Contract::At(sent.day, inner.into()),
        })
    }

    fn window(&mut self, condition: &'r Expr, window: i64, sides: [&'r Contract; 2], when: When) -> Result<Contract> {
        let [then, otherwise] = sides;
        let mut waited = 0;
        let depth = self.depth;
        let mut checks = Vec::new();
        let mut residual = loop {
            let today = when.plus(waited);
            if waited < window
                && today.earliest() >= self.now
                && let Some(kept) = self.kept_window(condition, window - waited, sides, today)?
            {
                break kept;
            }
            self.note_offers(condition, today)?;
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

    /// The window from `today` on as an `ifWithin`, unless that day has to be written out.
    fn kept_window(
        &mut self,
        condition: &'r Expr,
        window: i64,
        [then, otherwise]: [&'r Contract; 2],
        today: When,
    ) -> Result<Option<Contract>> {
        let handling = self.handling(Some(condition), &[then], today)?;
        if handling.parts_today {
            return Ok(None);
        }
        let any_day = When::From(today.earliest());
        let parts = |this: &mut Self| Ok((this.value(condition, any_day)?, this.contract(then, any_day)?));
        let ((condition, then), behind) = self.unrolling(handling.unrolls, |this| this.probing(parts))?;
        if !self.keeps(behind, today, handling.unrolls) {
            return Ok(None);
        }
        Ok(Some(build::if_within(condition, window, then, self.contract(otherwise, today.plus(window))?)))
    }
}
