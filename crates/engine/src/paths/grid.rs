//! When the steps of a path end.
//!
//! A step ends at each time that is read, and at each break of a model. Between two such times the steps are even, and
//! as short as the most demanding model wants.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

use super::{Simulated, in_order};
use crate::market::DaysAhead;

/// A gap that is over a whole number of steps by no more than this is so by rounding.
const ROUNDING: f64 = 1e-9;

/// The ends of the steps. `step_days` takes the place of the length that a model would choose.
pub fn step_ends(simulated: &[Simulated], read: Vec<DaysAhead>, step_days: Option<f64>) -> Result<Vec<DaysAhead>> {
    let breaks = simulated.iter().flat_map(|one| {
        // Theta runs on the price's steps, a day later. A break that counts from `now` has then moved on by that day.
        let both = one.dynamics.breaks().into_iter().flat_map(|at| [at, DaysAhead(at.0 + 1.0)]);
        both.filter(|at| *at < one.last_read())
    });
    let mut ends = Vec::new();
    let mut from = DaysAhead::NOW;
    for to in in_order(breaks.chain(read)) {
        let longest = |one: &Simulated| {
            let next_read = one.read.get(one.read.partition_point(|time| *time < to))?;
            let chosen = one.dynamics.longest_step(to, *next_read)?;
            Some(step_days.unwrap_or(chosen).min(one.dynamics.longest_sound_step()))
        };
        let gap = to.0 - from.0;
        let longest = simulated.iter().filter_map(longest).fold(gap, f64::min);
        let count = (gap / longest - ROUNDING).ceil() as usize;
        if count > 1 && ends.len().saturating_add(count) > limits::PRICES_A_PATH {
            let message = format!("a path needs over the limit of {} steps", limits::PRICES_A_PATH);
            return Err(Code::LimitExceeded.error(message).help("ask for longer steps with `step_days`"));
        }
        ends.extend((1..count).map(|step| DaysAhead(from.0 + gap * step as f64 / count as f64)));
        ends.push(to);
        from = to;
    }
    Ok(ends)
}
