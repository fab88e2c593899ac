//! Checks on days: causality, the signs of delays and windows, and the horizon.
//!
//! One walk serves twice. At registration the parameters are unknown, days are sums of them, and only what is wrong
//! for every `tenv` is refused. With a `tenv` every day is a constant, and the same rules are exact.

use std::collections::BTreeMap;

use super::syntax::{Contract, Days, Expr, ExprKind, Name};
use super::types::Signature;
use crate::error::{Code, Error, Result};
use crate::limits;
use crate::stack::deeper;

/// Without a `tenv`, days and look-aheads more tangled than this are left for the exact check.
const MOST_TRACKED: usize = 32;

/// Checks `contract` for these `parameters`, in the signature's order, or for all that it could be given.
pub fn check(contract: &Contract, signature: &Signature, parameters: Option<&[f64]>) -> Result<()> {
    let mut walk = Walk { signature, parameters, variables: Vec::new() };
    walk.contract(contract, &Day::default(), &[])?;
    let horizon_days =
        horizon(contract, &|days| Some(walk.day(days)).filter(Day::is_constant).map_or(0, |d| d.constant));
    if horizon_days > limits::DAYS {
        let message = format!("the contract runs for {horizon_days} days, beyond the limit of {}", limits::DAYS);
        return Err(Code::LimitExceeded.error(message));
    }
    Ok(())
}

/// A day after which `contract` transfers nothing, given the value of each count of days.
pub fn horizon(contract: &Contract, value: &dyn Fn(&Days) -> i64) -> i64 {
    deeper(|| match contract {
        Contract::Zero | Contract::Transfer { .. } => 0,
        Contract::Scale(_, inner) | Contract::Let { body: inner, .. } => horizon(inner, value),
        Contract::All(parts) => parts.iter().map(|part| horizon(part, value)).max().unwrap_or(0),
        Contract::Translate(delay, inner) => value(delay) + horizon(inner, value),
        Contract::IfWithin { window, then, otherwise, .. } => {
            value(window) + horizon(then, value).max(horizon(otherwise, value))
        }
    })
}

/// A constant plus multiples of the parameters that are still unknown.
#[derive(Clone, Default)]
struct Day<'c> {
    constant: i64,
    terms: BTreeMap<&'c str, i64>,
}

impl<'c> Day<'c> {
    fn is_constant(&self) -> bool {
        self.terms.is_empty()
    }

    fn plus(&self, factor: i64, other: &Day<'c>) -> Day<'c> {
        let mut sum = Day { constant: self.constant + factor * other.constant, terms: self.terms.clone() };
        for (name, own) in &other.terms {
            *sum.terms.entry(name).or_default() += factor * own;
        }
        sum
    }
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
    parameters: Option<&'c [f64]>,
    variables: Vec<(&'c str, Vec<LookAhead<'c>>)>,
}

impl<'c> Walk<'c> {
    /// `scaled_by` is what the amounts around `contract` look ahead to.
    fn contract(&mut self, contract: &'c Contract, today: &Day<'c>, scaled_by: &[LookAhead<'c>]) -> Result<()> {
        if today.terms.len() > MOST_TRACKED {
            return Ok(());
        }
        deeper(|| match contract {
            Contract::Zero => Ok(()),
            Contract::Transfer { from, to, .. } => {
                match scaled_by.iter().find(|seen| from.text != to.text && self.is_after(&seen.day, today)) {
                    Some(seen) => Err(not_causal("a payment", seen, today, "pay later with `translate`")),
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
                    return Err(not_causal("a condition", seen, today, "decide later with `translate`"));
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

    /// Adds to `seen` what `expr`, evaluated on the day `on`, reads after `today`.
    fn expr(&mut self, expr: &'c Expr, on: &Day<'c>, today: &Day<'c>, seen: &mut Vec<LookAhead<'c>>) -> Result<()> {
        if on.terms.len() > MOST_TRACKED {
            return Ok(());
        }
        deeper(|| match &expr.kind {
            ExprKind::Number(_) | ExprKind::Truth(_) => Ok(()),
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
            ExprKind::Unary(_, operand) => self.expr(operand, on, today, seen),
            ExprKind::Chain(first, rest) => {
                self.expr(first, on, today, seen)?;
                rest.iter().try_for_each(|(_, operand)| self.expr(operand, on, today, seen))
            }
            ExprKind::Cond(parts) => parts.iter().try_for_each(|part| self.expr(part, on, today, seen)),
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
        let cannot_lower = |(name, factor): (&&str, &i64)| {
            *factor == 0 || (*factor > 0 && self.signature.never_negative.contains(*name))
        };
        gap.constant > 0 && gap.terms.iter().all(cannot_lower)
    }

    fn day(&self, days: &'c Days) -> Day<'c> {
        let Some(values) = self.parameters else {
            return Day { constant: days.constant, terms: days.terms.iter().map(|(n, k)| (n.as_str(), *k)).collect() };
        };
        let value = |name: &str| values[self.signature.parameter(name)] as i64;
        Day { constant: days.value(value), terms: BTreeMap::new() }
    }

    fn offset(&self, days: &'c Days) -> Result<Day<'c>> {
        let day = self.day(days);
        if day.constant.abs() > limits::DAYS {
            let message = format!("`{days}` is {} days, beyond the limit of ±{}", day.constant, limits::DAYS);
            return Err(Code::LimitExceeded.error(message).at(days.span));
        }
        Ok(day)
    }

    fn duration(&self, days: &'c Days) -> Result<Day<'c>> {
        let day = self.offset(days)?;
        if !day.is_constant() || day.constant >= 0 {
            return Ok(day);
        }
        let message = format!("`{days}` is {} days, but a delay or a window is 0 or more", day.constant);
        let error = match days.terms.as_slice() {
            [] => Code::TypeError.error(message).help("only `obs` looks back: `obs(label, -1)`"),
            [(name, _)] => Code::InvalidParameter.error(message).under(name).under("tenv"),
            _ => Code::InvalidParameter.error(message).under("tenv"),
        };
        Err(error.at(days.span))
    }
}

fn not_causal(what: &str, seen: &LookAhead, today: &Day, help: &str) -> Error {
    let (label, offset) = (seen.label, seen.offset);
    let when = match today.is_constant() && seen.day.is_constant() {
        true => format!("{what} on day {} depends on day {}", today.constant, seen.day.constant),
        false => format!("{what} depends on a later day"),
    };
    let error = Code::NotCausal.error(format!("{when}, through `obs({label}, {offset})`"));
    error.help(format!("{help}, or observe an earlier day")).at(label.span.to(offset.span))
}
