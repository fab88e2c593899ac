//! Days in a payoff. They may depend on parameters, so their symbolic parts are worked out for each request.

use indexmap::IndexSet;

use crate::language::Signature;
use crate::language::syntax::{Days, Part, Term};

/// A number of days: the value of a symbolic `base`, plus `offset`. Base 0 is 0 days.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Time {
    /// A position in [`Payoff::times`](super::Payoff::times).
    pub base: u32,
    /// The days that depend on no parameter.
    pub offset: i32,
}

/// An earlier base plus multiples of parameters. Chaining keeps deep nests of `translate` linear in size.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Base {
    pub parent: u32,
    pub terms: Vec<Multiple>,
}

/// A whole multiple of a parameter that counts days, or of one end of a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Multiple {
    /// The parameter's slot.
    pub slot: usize,
    /// Which of its numbers counts.
    pub part: Part,
    /// Negative where it is subtracted.
    pub factor: i64,
}

impl Multiple {
    /// The terms of `days`, with slots in place of names.
    pub(crate) fn all_in(days: &Days, signature: &Signature) -> Vec<Multiple> {
        let multiple = |(term, factor): &(Term, i64)| Multiple {
            slot: signature.parameter(&term.name),
            part: term.part,
            factor: *factor,
        };
        days.terms.iter().map(multiple).collect()
    }
}

/// The bases of one payoff.
#[derive(Clone, Debug)]
pub struct Times(IndexSet<Base>);

impl Default for Times {
    fn default() -> Times {
        Times(IndexSet::from([Base::default()]))
    }
}

impl Times {
    /// `time`, plus `terms` and `days`.
    pub fn plus(&mut self, time: Time, terms: Vec<Multiple>, days: i64) -> Time {
        let base =
            if terms.is_empty() { time.base } else { self.0.insert_full(Base { parent: time.base, terms }).0 as u32 };
        Time { base, offset: time.offset + days as i32 }
    }

    pub fn base(&self, base: u32) -> &Base {
        &self.0[base as usize]
    }

    /// The days of each base. The parameters must have passed the contract's timing check, which bounds the sums.
    pub fn values(&self, parameters: &[Vec<f64>]) -> BaseDays {
        let mut days: Vec<i32> = Vec::with_capacity(self.0.len());
        for Base { parent, terms } in &self.0 {
            let own: i64 = terms.iter().map(|term| term.factor * term.part.of(&parameters[term.slot])).sum();
            days.push(days.get(*parent as usize).unwrap_or(&0) + own as i32);
        }
        BaseDays(days)
    }
}

/// The bases of a payoff, for one `tenv`.
#[derive(Clone, Debug)]
pub struct BaseDays(pub Vec<i32>);

impl BaseDays {
    /// The number of days that `time` comes to.
    #[inline(always)]
    pub fn of(&self, time: Time) -> i32 {
        self.0[time.base as usize] + time.offset
    }
}
