//! Checks on days: causality, the signs of delays and windows, and the horizon.
//!
//! One walk serves twice. At registration the parameters are unknown, days are sums of them, and only what is wrong
//! for every `tenv` is refused. With a `tenv` every day is a constant, and the same rules are exact.

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use payoffd_base::stack::deeper;

use super::days::Day;
use super::signature::{Signature, Tenv};
use super::syntax::{Contract, Days, Expr, ExprKind, Name, Over, Part};

/// Without a `tenv`, look-aheads beyond this many are left for the exact check.
const MOST_TRACKED: usize = 32;

/// How a message speaks of days, which the user may have given as dates. Each answer defaults to plain days.
pub trait Wording {
    /// A contract day.
    fn day(&self, day: i64) -> String {
        format!("day {day}")
    }

    /// The values from which `days` was worked out, if its count alone does not show them.
    fn cause(&self, _days: &Days) -> Option<String> {
        None
    }

    /// What to change so that `days` is not negative.
    fn mend(&self, _days: &Days) -> Option<String> {
        None
    }
}

/// The wording for a contract that has no dates.
pub struct InDays;

impl Wording for InDays {}

/// Checks `contract` for this `tenv`, or for all that it could be given.
pub fn check(contract: &Contract, signature: &Signature, tenv: Option<&Tenv>, wording: &dyn Wording) -> Result<()> {
    let mut walk = Walk { signature, tenv, wording, variables: Vec::new(), next: None, visited: 0 };
    walk.contract(contract, &Day::default(), &[])?;
    let constant = |days: &Days| Some(walk.day(days)).filter(Day::is_constant).map_or(0, |day| day.constant);
    let horizon_days = horizon(contract, &constant);
    if horizon_days > limits::DAYS {
        let message = format!(
            "the contract runs from {} to {}, beyond the limit of {} days",
            wording.day(0),
            wording.day(horizon_days),
            limits::DAYS
        );
        return Err(Code::LimitExceeded.error(message));
    }
    Ok(())
}

/// A day after which `contract` transfers nothing, given the value of each count of days.
pub fn horizon(contract: &Contract, value: &dyn Fn(&Days) -> i64) -> i64 {
    deeper(|| match contract {
        Contract::Zero | Contract::Transfer { .. } | Contract::Next(..) => 0,
        Contract::Over(over) => {
            value(&over.schedule.end(Part::Last)) + horizon(&over.body, value).max(horizon(&over.rest, value))
        }
        Contract::Scale(_, inner) | Contract::Let { body: inner, .. } => horizon(inner, value),
        Contract::All(parts) => parts.iter().map(|part| horizon(part, value)).max().unwrap_or(0),
        Contract::Translate(delay, inner) => value(delay) + horizon(inner, value),
        Contract::IfWithin { window, then, otherwise, .. } => {
            value(window) + horizon(then, value).max(horizon(otherwise, value))
        }
    })
}

/// An observation of a day later than the one on which it stands.
#[derive(Clone)]
struct LookAhead<'c> {
    label: &'c Name,
    offset: &'c Days,
    day: Day<'c>,
}

struct Walk<'c> {
    signature: &'c Signature,
    tenv: Option<&'c Tenv>,
    wording: &'c dyn Wording,
    variables: Vec<(&'c str, Vec<LookAhead<'c>>)>,
    /// What the `next`s of the innermost loop look ahead to, for each of its variables.
    next: Option<Vec<Vec<LookAhead<'c>>>>,
    visited: u64,
}

impl<'c> Walk<'c> {
    /// `scaled_by` is what the amounts around `contract` look ahead to.
    fn contract(&mut self, contract: &'c Contract, today: &Day<'c>, scaled_by: &[LookAhead<'c>]) -> Result<()> {
        if today.terms.len() > Day::MOST_TERMS {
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
                values.iter().zip(&mut seen).try_for_each(|(value, seen)| self.expr(value, today, today, seen))?;
                self.next = Some(seen);
                Ok(())
            }
            Contract::Transfer { from, to, .. } => {
                match scaled_by.iter().find(|seen| from.text != to.text && self.is_after(&seen.day, today)) {
                    Some(seen) => Err(self.not_causal("a payment", seen, today, "pay later with `translate`")),
                    None => Ok(()),
                }
            }
            Contract::Scale(amount, inner) => {
                let mut seen = scaled_by.to_vec();
                self.expr(amount, today, today, &mut seen)?;
                self.contract(inner, today, &seen)
            }
            Contract::All(parts) => parts.iter().try_for_each(|part| self.contract(part, today, scaled_by)),
            Contract::Translate(delay, inner) => {
                self.contract(inner, &today.plus(1, &self.duration(delay)?), scaled_by)
            }
            Contract::IfWithin { condition, window, then, otherwise } => {
                let mut seen = Vec::new();
                self.expr(condition, today, today, &mut seen)?;
                if let Some(seen) = seen.first() {
                    return Err(self.not_causal("a condition", seen, today, "decide later with `translate`"));
                }
                // The first branch may start on any day of the window, and the earliest is the strictest.
                self.contract(then, today, scaled_by)?;
                self.contract(otherwise, &today.plus(1, &self.duration(window)?), scaled_by)
            }
            Contract::Let { name, value, body } => {
                let mut seen = Vec::new();
                self.expr(value, today, today, &mut seen)?;
                self.variables.push((name, seen));
                self.contract(body, today, scaled_by)?;
                self.variables.pop();
                Ok(())
            }
        })
    }

    /// The first date is the strictest, unless a `next` looks ahead: then the dates after it are checked in turn.
    fn over(&mut self, over: &'c Over, today: &Day<'c>, scaled_by: &[LookAhead<'c>]) -> Result<()> {
        let mut state = vec![Vec::new(); over.state.len()];
        over.state.iter().zip(&mut state).try_for_each(|((_, first), seen)| self.expr(first, today, today, seen))?;
        let schedule = &over.schedule.name;
        let dates = self.tenv.map(|tenv| tenv.parameters[self.signature.parameter(schedule)].as_slice());
        let date =
            |at: usize, part| today.plus(1, &dates.map_or(Day::end(schedule, part), |it| Day::whole(it[at] as i64)));
        let outer = self.variables.len();
        let count = dates.map_or(1, <[f64]>::len);
        let names = || over.state.iter().map(|(name, _)| name.as_str());
        for at in 0..count {
            self.variables.extend(names().zip(state).chain(over.walks.iter().map(|walk| (&*walk.name, Vec::new()))));
            self.contract(&over.body, &date(at, Part::First), scaled_by)?;
            self.variables.truncate(outer);
            state = self.next.take().filter(|_| dates.is_some()).unwrap_or_else(|| vec![Vec::new(); over.state.len()]);
            if state.iter().all(Vec::is_empty) {
                break;
            }
            if self.visited > limits::CONSTRUCTS_VISITED {
                let message =
                    format!("checking the loops takes over the limit of {} steps", limits::CONSTRUCTS_VISITED);
                return Err(Code::LimitExceeded.error(message));
            }
        }
        self.variables.extend(names().zip(state));
        self.contract(&over.rest, &date(count - 1, Part::Last), scaled_by)?;
        self.variables.truncate(outer);
        Ok(())
    }

    /// Adds to `seen` what `expr`, evaluated on the day `on`, reads after `today`.
    fn expr(&mut self, expr: &'c Expr, on: &Day<'c>, today: &Day<'c>, seen: &mut Vec<LookAhead<'c>>) -> Result<()> {
        if on.terms.len() > Day::MOST_TERMS {
            return Ok(());
        }
        self.visited += 1;
        deeper(|| match &expr.kind {
            ExprKind::Name(name) => {
                let bound = self.variables.iter().rev().find(|(own, _)| own == name);
                bound.into_iter().flat_map(|(_, reads)| reads).for_each(|read| self.note(read.clone(), today, seen));
                Ok(())
            }
            ExprKind::Obs(label, offset) => {
                let day = on.plus(1, &self.offset(offset)?);
                self.note(LookAhead { label, offset, day }, today, seen);
                Ok(())
            }
            ExprKind::Fold { item, walks, .. } => {
                let outer = self.variables.len();
                self.variables.extend(walks.iter().map(|walk| (&*walk.name, Vec::new())));
                self.expr(item, on, today, seen).map(|()| self.variables.truncate(outer))
            }
            ExprKind::Acc { name, step, window, first } => {
                let window = self.duration(window)?;
                self.expr(first, &on.plus(-1, &window), today, seen)?;
                let never_runs = &mut Vec::new();
                let seen = if self.is_after(&window, &Day::default()) { seen } else { never_runs };
                self.variables.push((name, Vec::new()));
                self.expr(step, on, today, seen)?;
                self.variables.pop();
                Ok(())
            }
            _ => expr.operands().try_for_each(|operand| self.expr(operand, on, today, seen)),
        })
    }

    fn note(&self, read: LookAhead<'c>, today: &Day<'c>, seen: &mut Vec<LookAhead<'c>>) {
        if self.is_after(&read.day, today) {
            seen.retain(|earlier| !self.is_after(&read.day, &earlier.day));
            let is_covered = seen.iter().any(|other| other.day.terms == read.day.terms);
            if !is_covered && seen.len() < MOST_TRACKED {
                seen.push(read);
            }
        }
    }

    /// Whether `day` is later than `other` whatever the unknown parameters are.
    fn is_after(&self, day: &Day<'c>, other: &Day<'c>) -> bool {
        let gap = day.plus(-1, other);
        let cannot_lower = |((name, part), factor): (&(&str, Part), &i64)| {
            *factor > 0 && (*part != Part::Whole || self.signature.never_negative.contains(*name))
        };
        gap.constant > 0 && gap.terms.iter().all(cannot_lower)
    }

    fn day<'d>(&self, days: &'d Days) -> Day<'d> {
        self.tenv.map_or_else(|| Day::of(days), |tenv| Day::whole(self.signature.days(days, tenv)))
    }

    fn offset(&self, days: &'c Days) -> Result<Day<'c>> {
        let day = self.day(days);
        if day.constant.abs() > limits::DAYS {
            let message = format!("{}, beyond the limit of ±{}", self.count(days, &day), limits::DAYS);
            return Err(Code::LimitExceeded.error(message).at(days.span));
        }
        Ok(day)
    }

    fn duration(&self, days: &'c Days) -> Result<Day<'c>> {
        let day = self.offset(days)?;
        if !day.is_constant() || day.constant >= 0 {
            return Ok(day);
        }
        let message = format!("{}, but a delay or a window is 0 or more", self.count(days, &day));
        let error = match days.terms.as_slice() {
            [] => Code::TypeError.error(message).help("only `obs` looks back: `obs(label, -1)`"),
            [(term, _)] => Code::InvalidParameter.error(message).under(&term.name).under("tenv"),
            _ => Code::InvalidParameter.error(message).under("tenv"),
        };
        Err(self.wording.mend(days).into_iter().fold(error, Error::help).at(days.span))
    }

    /// Says that `days` comes to `day`, and why.
    fn count(&self, days: &Days, day: &Day) -> String {
        match self.wording.cause(days) {
            Some(cause) => format!("{cause}: so `{days}` comes to {} days", day.constant),
            None => format!("`{days}` is {} days", day.constant),
        }
    }

    fn not_causal(&self, what: &str, seen: &LookAhead, today: &Day, help: &str) -> Error {
        let LookAhead { label, offset, day } = seen;
        let when = match today.is_constant() && day.is_constant() {
            true => {
                format!("{what} on {} depends on {}", self.wording.day(today.constant), self.wording.day(day.constant))
            }
            false => format!("{what} depends on a later day"),
        };
        let error = Code::NotCausal.error(format!("{when}, through `obs({label}, {offset})`"));
        error.help(format!("{help}, or observe an earlier day")).at(label.span.to(offset.span))
    }
}
