//! Checks on days: causality, the signs of delays and windows, the horizon, and the lengths of periods.
//!
//! One walk serves twice. At registration the parameters are unknown, days are sums of them, and only what is wrong
//! for every `tenv` is refused. With a `tenv` every day is a constant, and the same rules are exact.

mod contracts;
mod values;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;

use super::days::Day;
use super::horizon;
use super::signature::{Signature, Tenv};
use super::syntax::{Contract, Days, Name, Part};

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
    let mut walk = Walk {
        signature,
        tenv,
        wording,
        variables: Vec::new(),
        next: None,
        period: None,
        visited: 0,
        last_origin: 0,
        minds_dates: false,
        is_unreached: false,
    };
    walk.contract(contract, &When::default(), &[])?;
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

/// The days on which paths can stand. They differ once an `ifWithin` has waited.
#[derive(Clone, Default)]
struct When<'c> {
    earliest: Day<'c>,
    latest: Day<'c>,
    /// Each `at` starts a new origin. Two days of one origin have waited together, so their earliest can be compared.
    origin: usize,
}

impl<'c> When<'c> {
    fn plus(&self, factor: i64, days: &Day<'c>) -> When<'c> {
        When { earliest: self.earliest.plus(factor, days), latest: self.latest.plus(factor, days), ..*self }
    }

    /// As it compares with the days of `origin`.
    fn seen_from(self, origin: usize) -> When<'c> {
        if self.origin == origin { self } else { When { earliest: self.latest.clone(), latest: self.latest, origin } }
    }

    fn is_too_tangled(&self) -> bool {
        self.earliest.terms.len().max(self.latest.terms.len()) > Day::MOST_TERMS
    }
}

/// An observation of a day later than the one on which it stands.
#[derive(Clone)]
struct LookAhead<'c> {
    function: &'static str,
    label: &'c Name,
    offset: &'c Days,
    when: When<'c>,
}

#[derive(Clone, Default)]
struct Variable<'c> {
    name: &'c str,
    reads: Vec<LookAhead<'c>>,
    /// That of a list, once there is a `tenv`.
    length: Option<usize>,
    /// That of a schedule's item, if it can be told.
    day: Option<Day<'c>>,
}

/// The days of a loop's current period, after the first and up to the last.
#[derive(Clone, Copy)]
struct Period {
    after: i64,
    until: i64,
}

struct Walk<'c> {
    signature: &'c Signature,
    tenv: Option<&'c Tenv>,
    wording: &'c dyn Wording,
    variables: Vec<Variable<'c>>,
    /// What the `next`s of the innermost loop look ahead to, for each of its variables.
    next: Option<Vec<Vec<LookAhead<'c>>>>,
    period: Option<Period>,
    visited: u64,
    last_origin: usize,
    /// An `at` or a `period` has been met, so one date of a loop does not stand for the others.
    minds_dates: bool,
    /// This part stands on the item of an empty list, or on one that cannot be told yet. Its days are only bounded.
    is_unreached: bool,
}

impl<'c> Walk<'c> {
    fn variable(&self, name: &str) -> Option<&Variable<'c>> {
        self.variables.iter().rev().find(|variable| variable.name == name)
    }

    fn with<T>(&mut self, variables: Vec<Variable<'c>>, scope: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.variables.len();
        self.variables.extend(variables);
        let result = scope(self);
        self.variables.truncate(outer);
        result
    }

    fn unreached_if<T>(&mut self, is_unreached: bool, part: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.is_unreached;
        self.is_unreached |= is_unreached;
        let result = part(self);
        self.is_unreached = outer;
        result
    }

    /// The day of an `at`, unless it is that of an item that cannot be told.
    fn sent_to(&mut self, days: &'c Days) -> Result<Option<When<'c>>> {
        self.minds_dates = true;
        self.last_origin += 1;
        let (item, rest) = days.item_apart(|name| Some(self.variable(name)?.day.clone()));
        let mut added = self.tenv.map_or_else(|| Day::of(days), |tenv| Day::whole(self.signature.days(&rest, tenv)));
        added.terms.retain(|(name, _), _| self.variable(name).is_none());
        let added = self.bounded(&rest, added)?;
        let day = item.unwrap_or(Some(Day::default())).map(|item| item.plus(1, &added));
        Ok(day.map(|day| When { earliest: day.clone(), latest: day, origin: self.last_origin }))
    }

    fn check_effort(&self) -> Result<()> {
        if self.visited > limits::CONSTRUCTS_VISITED {
            let message = format!("checking the loops takes over the limit of {} steps", limits::CONSTRUCTS_VISITED);
            return Err(Code::LimitExceeded.error(message));
        }
        Ok(())
    }

    fn note(&self, read: LookAhead<'c>, today: &When<'c>, seen: &mut Vec<LookAhead<'c>>) {
        let read = LookAhead { when: read.when.seen_from(today.origin), ..read };
        if self.is_unreached || !self.is_after(&read.when.earliest, &today.earliest) {
            return;
        }
        let covers = |one: &When<'c>, other: &When<'c>| {
            let is_as_late =
                |a: &Day<'c>, b: &Day<'c>| (a.terms == b.terms && a.constant == b.constant) || self.is_after(a, b);
            is_as_late(&one.earliest, &other.earliest) && is_as_late(&one.latest, &other.latest)
        };
        if !seen.iter().any(|other| covers(&other.when, &read.when)) {
            seen.retain(|other| !covers(&read.when, &other.when));
            if self.tenv.is_some() || seen.len() < MOST_TRACKED {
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
        self.bounded(days, self.day(days))
    }

    fn bounded(&self, days: &Days, day: Day<'c>) -> Result<Day<'c>> {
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
        let LookAhead { function, label, offset, when: When { earliest: day, .. } } = seen;
        let when = match today.is_constant() && day.is_constant() {
            true => {
                format!("{what} on {} depends on {}", self.wording.day(today.constant), self.wording.day(day.constant))
            }
            false => format!("{what} depends on a later day"),
        };
        let error = Code::NotCausal.error(format!("{when}, through `{function}({label}, {offset})`"));
        error.help(format!("{help}, or observe an earlier day")).at(label.span.to(offset.span))
    }
}
