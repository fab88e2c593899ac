//! Whether a contract observes a day that is counted from day 0, and not from one of its dates.
//!
//! Every day is a sum of parameters. Let day 0 move on by one while the dates stay put: each parameter that is a date
//! falls by one. So a day keeps its date only if its sum holds one date more than it takes away, as `T - 2` does and
//! `T - (T + 1)` does not. The walk follows that count down the tree.

use payoffd_base::stack::deeper;

use super::syntax::{Contract, Days, Expr, ExprKind, Part, Term};
use super::walked::Walked;

/// True if some `obs` reads another date once day 0 moves, where the terms that `stay_put` are dates.
pub fn has_floating_read(contract: &Contract, stays_put: &dyn Fn(&Term) -> bool) -> bool {
    Walk { stays_put, walked: &Walked::default() }.contract(contract, 0)
}

struct Walk<'w> {
    stays_put: &'w dyn Fn(&Term) -> bool,
    walked: &'w Walked<'w>,
}

impl Walk<'_> {
    /// `today` is the count of dates in the current day. Of a window's days, the end with fewer decides.
    fn contract(&self, contract: &Contract, today: i64) -> bool {
        deeper(|| match contract {
            Contract::Translate(delay, inner) => self.contract(inner, today + self.dates_in(delay)),
            Contract::At(day, inner) => self.contract(inner, self.dates_in_at(day)),
            Contract::Each(part, walks) => {
                walks.iter().any(|walk| self.expr(&walk.list, today))
                    || Walk { walked: &self.walked.with(walks), ..*self }.contract(part, today)
            }
            Contract::IfWithin { condition, window, then, otherwise } => {
                let last = today + self.dates_in(window);
                let during = today.min(last);
                self.expr(condition, during) || self.contract(then, during) || self.contract(otherwise, last)
            }
            Contract::Over(over) => {
                let first = today + self.dates_in(&over.schedule.end(Part::First));
                let last = today + self.dates_in(&over.schedule.end(Part::Last));
                over.values().any(|value| self.expr(value, today))
                    || Walk { walked: &self.walked.with(&over.walks), ..*self }.contract(&over.body, first.min(last))
                    || self.contract(&over.rest, last)
            }
            _ => {
                let (values, parts) = contract.parts();
                values.iter().any(|value| self.expr(value, today))
                    || parts.iter().any(|part| self.contract(part, today))
            }
        })
    }

    fn expr(&self, expr: &Expr, today: i64) -> bool {
        deeper(|| match &expr.kind {
            ExprKind::Obs(_, offset) | ExprKind::Extreme(_, _, offset) => today + self.dates_in(offset) < 1,
            ExprKind::At(day, value) => self.expr(value, self.dates_in_at(day)),
            ExprKind::Acc { step, window, first, .. } => {
                let start = today - self.dates_in(window);
                self.expr(first, start) || self.expr(step, start.min(today))
            }
            ExprKind::Fold { item, walks, .. } | ExprKind::Map { item, walks } => {
                walks.iter().any(|walk| self.expr(&walk.list, today))
                    || Walk { walked: &self.walked.with(walks), ..*self }.expr(item, today)
            }
            _ => expr.operands().any(|operand| self.expr(operand, today)),
        })
    }

    fn dates_in_at(&self, day: &Days) -> i64 {
        let at_end = |part| self.dates_in(&self.walked.at_end(day, part));
        at_end(Part::First).min(at_end(Part::Last))
    }

    fn dates_in(&self, days: &Days) -> i64 {
        days.terms.iter().filter(|(term, _)| (self.stays_put)(term)).map(|(_, factor)| factor).sum()
    }
}
