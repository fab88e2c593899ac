//! A request's numbers, laid out for a program.

use crate::language::{Signature, Tenv};
use crate::payoff::{BaseDays, Payoff, Periods};

/// The values of one request.
#[derive(Clone, Debug)]
pub struct Arguments {
    /// Each parameter, or a list's length. Then where each starts in `items`. Then the sign of each flow. Then, for each
    /// of the payoff's periods, the two bounds of an [`Extent`].
    pub values: Vec<f64>,
    /// The lists, end to end.
    pub items: Vec<f64>,
    /// What the payoff's symbolic times come to under these parameters.
    pub days: BaseDays,
}

/// How long a list can be, as two slots of [`Arguments::values`]. They are one slot for the length of a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Extent {
    /// The most that a period's days come to, on average over its loop's dates.
    pub mean: u32,
    /// The most that they come to on any date.
    pub longest: u32,
}

impl Arguments {
    /// `signs` has, for each flow, 1 if it is to the holder, -1 if it is from the holder, and otherwise 0.
    pub fn new(signature: &Signature, payoff: &Payoff, tenv: &Tenv, signs: &[f64]) -> Arguments {
        let count = tenv.parameters.len();
        let mut items = Vec::new();
        let mut values = [&vec![0.0; 2 * count], signs].concat();
        for (slot, (numbers, parameter)) in tenv.parameters.iter().zip(signature.parameters.values()).enumerate() {
            if parameter.kind.is_list() {
                values[slot] = numbers.len() as f64;
                values[count + slot] = items.len() as f64;
                items.extend(numbers);
            } else {
                values[slot] = numbers[0];
            }
        }
        for &Periods { days, dates } in &payoff.periods {
            let days = &tenv.parameters[days];
            let dates = &tenv.parameters[dates];
            values.extend([days.len().div_ceil(dates.len()) as f64, most_in_a_period(days, dates) as f64]);
        }
        Arguments { values, items, days: payoff.times.values(&tenv.parameters) }
    }

    /// The position in `items` of a schedule's first day after `day`. The two slots hold its start and its length.
    pub fn position_after(&self, start: u32, length: u32, day: f64) -> usize {
        let start = self.values[start as usize] as usize;
        start + self.items[start..][..self.values[length as usize] as usize].partition_point(|item| *item <= day)
    }
}

/// Whichever day the loop starts on, no period is longer than the longest gap between its dates.
fn most_in_a_period(days: &[f64], dates: &[f64]) -> usize {
    let gap = dates.array_windows().map(|[earlier, later]| later - earlier).fold(dates[0], f64::max);
    let within_gap = |first: usize| days[first..].partition_point(|day| *day < days[first] + gap);
    (0..days.len()).map(within_gap).max().unwrap_or(0)
}
