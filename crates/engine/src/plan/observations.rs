//! The days on which a payoff looks at its labels, whatever the market says of them.

use super::partial_evaluation::evaluate;
use crate::market::ContractDay;
use payoffd_contract::program::{Arguments, Program};

/// A run of contract days on which a label may be observed.
pub struct Observation {
    /// Its slot.
    pub label: usize,
    /// The first day of the run.
    pub first_day: ContractDay,
    /// Its last day.
    pub last_day: ContractDay,
}

/// Those on which the transfers of `now` and later can depend.
pub fn observations(program: &Program, arguments: &Arguments, now: ContractDay) -> Vec<Observation> {
    let reads = evaluate(program, arguments, now, &|_, _| None).reads.into_iter();
    let observed = reads.filter(|read| read.is_needed && read.series.kind.is_observed());
    observed
        .map(|read| Observation {
            label: read.series.label as usize,
            first_day: read.span.first,
            last_day: read.span.last,
        })
        .collect()
}
