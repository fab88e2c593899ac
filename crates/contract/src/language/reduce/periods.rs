//! `period`. A loop of the residual starts at `now` or later, so no period of its own can hold a day up to `now`.
//!
//! The date whose period has begun is written out. Where that would repeat a choice, it stays in the loop, and each
//! use of its period becomes a `cond` on whether the loop is on its first date.

use payoffd_base::error::{Result, Span};

use super::Reducer;
use super::lists::{FirstDate, List, Moved, Straddling, Whole, mistyped};
use super::scope::Binding;
use crate::language::syntax::{self, Expr, ExprKind, Items};

/// The name under which the innermost loop's period is in scope.
pub const PERIOD: &str = "(period)";

/// The period of a date, or of the first of the dates that stay a loop.
#[derive(Clone)]
pub struct Period {
    pub after: i64,
    pub until: i64,
    /// `None` if the date is run or written out.
    pub kept: Option<KeptPeriods>,
}

#[derive(Clone)]
pub struct KeptPeriods {
    /// No period has a later day.
    pub until: i64,
    /// Whether the loop is on its first date, if that stays in it even with a period that has begun.
    pub is_first: Option<Expr>,
}

impl<'r> Reducer<'r> {
    pub(super) fn period(&mut self, schedule: &str) -> Result<List<'r>> {
        let Some(Binding::Period(period)) = self.binding(PERIOD).cloned() else { return Err(mistyped()) };
        let days = self.numbers(schedule);
        let days_by = |day: i64| days.partition_point(|item| *item <= day as f64);
        let between = |after: i64, until: i64| &days[days_by(after)..days_by(until.max(after))];
        let first = List::Days(between(period.after, period.until));
        let Some(kept) = period.kept else { return Ok(first) };

        let has_begun = !between(period.after, self.now).is_empty();
        self.straddles_now |= has_begun;
        let is_first = kept.is_first.filter(|_| has_begun);
        let ahead = between(period.after.max(self.now), kept.until);
        self.count(ahead.len())?;
        let mut moved = Vec::from_iter(ahead.iter().map(|day| day - self.now as f64));
        if is_first.is_some() && period.until > self.now && between(self.now, period.until).is_empty() {
            // Nothing reads this day, but `min` is refused over a period without one.
            moved.insert(0, 1.0);
        }
        let later = match moved.first() {
            None => List::Days(&[]),
            Some(first) => List::Whole(Whole {
                moved: Some(Moved { by: self.now, earliest: self.now + *first as i64 }),
                expr: ExprKind::Period(syntax::List::written(Items::Numbers(moved), Span::default()).into()).into(),
                known: None,
            }),
        };
        Ok(match is_first {
            Some(is_first) => {
                let date = FirstDate { is_first, is_today: period.until == self.now };
                List::Straddling(Straddling { date, first, later }.into())
            }
            None => later,
        })
    }
}
