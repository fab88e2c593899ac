//! Arithmetic on numbers of days that depend on parameters: `2 * (T - 1) + 30` becomes `2 * T + 28`.

use std::collections::BTreeMap;

use payoffd_base::error::{Code, Result, Span};
use payoffd_base::limits;

use super::syntax::{Days, Part};

impl Days {
    pub(super) fn times(mut self, factor: i64) -> Days {
        self.constant *= factor;
        self.terms.iter_mut().for_each(|(_, own)| *own *= factor);
        self
    }

    pub(super) fn plus(mut self, more: Days) -> Days {
        self.constant += more.constant;
        for (term, factor) in more.terms {
            match self.terms.iter_mut().find(|(known, _)| *known == term) {
                Some((_, own)) => *own += factor,
                None => self.terms.push((term, factor)),
            }
        }
        self
    }

    /// Bounding every step keeps the arithmetic here, and on the parameters later, far from overflow.
    pub(super) fn bounded(self, span: Span) -> Result<Days> {
        let mut numbers = self.terms.iter().map(|(_, factor)| *factor).chain([self.constant]);
        let message = if numbers.any(|n| n.abs() > limits::DAYS) {
            format!("a number of days is beyond the limit of ±{}", limits::DAYS)
        } else if self.terms.len() > limits::NAMES_IN_A_DAY_COUNT {
            format!("a number of days adds up more than the limit of {} parameters", limits::NAMES_IN_A_DAY_COUNT)
        } else {
            return Ok(Days { span, ..self });
        };
        Err(Code::LimitExceeded.error(message).at(span))
    }
}

/// A contract day, as the checks follow it down the tree.
#[derive(Clone, Default)]
pub struct Day<'c> {
    pub constant: i64,
    /// None has a factor of 0.
    pub terms: BTreeMap<(&'c str, Part), i64>,
}

impl<'c> Day<'c> {
    /// Days more tangled than this are not followed: that could take time quadratic in the source.
    pub const MOST_TERMS: usize = 32;

    pub fn whole(constant: i64) -> Day<'c> {
        Day { constant, terms: BTreeMap::new() }
    }

    pub fn of(days: &'c Days) -> Day<'c> {
        let terms = days.terms.iter().filter(|(_, factor)| *factor != 0);
        Day {
            constant: days.constant,
            terms: terms.map(|(term, factor)| ((&*term.name, term.part), *factor)).collect(),
        }
    }

    /// One end of the schedule of this name.
    pub fn end(schedule: &'c str, part: Part) -> Day<'c> {
        Day { constant: 0, terms: BTreeMap::from([((schedule, part), 1)]) }
    }

    pub fn is_constant(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn plus(&self, factor: i64, other: &Day<'c>) -> Day<'c> {
        let mut sum = Day { constant: self.constant + factor * other.constant, terms: self.terms.clone() };
        for (term, own) in &other.terms {
            *sum.terms.entry(*term).or_default() += factor * own;
        }
        sum.terms.retain(|_, factor| *factor != 0);
        sum
    }
}
