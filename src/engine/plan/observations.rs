//! The days on which a payoff looks at its labels, whatever the market says of them.

use super::reach::reach;
use crate::program::{Arguments, Kind, Program};

/// A run of contract days on which a label may be observed.
pub struct Observation {
    /// Its slot.
    pub label: usize,
    pub first_day: i32,
    pub last_day: i32,
}

/// Those on which the transfers of `now` and later can depend.
pub fn observations(program: &Program, arguments: &Arguments, now: i32) -> Vec<Observation> {
    let reads = reach(program, arguments, now, &|_, _| None).reads.into_iter();
    let observed = reads.filter(|read| read.is_needed && read.series.kind == Kind::Observed);
    observed
        .map(|read| Observation {
            label: read.series.label as usize,
            first_day: read.span.first,
            last_day: read.span.last,
        })
        .collect()
}
