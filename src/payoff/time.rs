//! Days in a payoff. They may depend on parameters, so their symbolic parts are worked out for each request.

use indexmap::IndexSet;

use crate::contract::syntax::Part;

/// A number of days: the value of a symbolic `base`, plus `offset`. Base 0 is 0 days.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Time {
    pub base: u32,
    pub offset: i32,
}

/// An earlier base plus multiples of parameters. Chaining keeps deep nests of `translate` linear in size.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Base {
    pub parent: u32,
    pub terms: Vec<Term>,
}

/// A parameter's slot, the part of it that counts, and its factor.
pub type Term = (usize, Part, i64);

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
    pub fn plus(&mut self, time: Time, terms: Vec<Term>, days: i64) -> Time {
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
            let own: i64 = terms.iter().map(|(slot, part, factor)| factor * part.of(&parameters[*slot])).sum();
            days.push(days.get(*parent as usize).unwrap_or(&0) + own as i32);
        }
        BaseDays(days)
    }
}

/// The bases of a payoff, for one `tenv`.
#[derive(Clone, Debug)]
pub struct BaseDays(pub Vec<i32>);

impl BaseDays {
    #[inline(always)]
    pub fn of(&self, time: Time) -> i32 {
        self.0[time.base as usize] + time.offset
    }
}
