//! The lowest and the highest price of a day, drawn from the Brownian bridge between two closes.
//!
//! With `a` and `b` the logs of the closes, `v` the variance between them, and `u` uniform, they are
//!
//! ```text
//! exp((a + b ∓ √((b - a)² - 2 v ln u)) / 2)
//! ```
//!
//! which is exact under Black-Scholes. Another model gives its own variance for that day of that path. A dividend is
//! taken at the opening, so the bridge starts from what it leaves of the close before.
//!
//! Each has a `u` of its own, so given the closes they are independent. Those take the last Sobol dimensions.
//! Glasserman, "Monte Carlo Methods in Financial Engineering" (2004), section 6.4.

use payoffd_contract::language::syntax::Extreme;

use super::{Generator, Simulated};
use crate::market::{DaysAhead, ExDividends};

/// One end of one day's range, which a payoff reads.
#[derive(Clone, Copy)]
pub struct DayRange {
    /// Which end.
    pub extreme: Extreme,
    /// The close before, or `now`.
    pub from: DaysAhead,
    /// The day's own close.
    pub to: DaysAhead,
    /// The price at `now`.
    pub start: f64,
    /// Those that go ex in between.
    pub dividends: ExDividends,
}

impl DayRange {
    /// What tells it from the others of its asset, and orders them.
    pub fn key(&self) -> (DaysAhead, Extreme) {
        (self.to, self.extreme)
    }
}

/// The row of one low or high.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ExtremeRow {
    /// Whose it is.
    pub process: usize,
    /// The step that ends with its day's close.
    pub step: usize,
    /// Which end of the range it is.
    pub extreme: Extreme,
    /// The step that ends with the close before. None if the path starts there.
    pub step_before: Option<usize>,
    /// That of its `u`, counted from the first of any extreme.
    pub dimension: usize,
    /// From one close to the other.
    pub years: f64,
    /// The variance over that time, on average over the paths.
    pub mean_variance: f64,
    /// What the close before loses at the opening.
    pub dividends: ExDividends,
}

impl ExtremeRow {
    fn key(&self) -> (usize, usize, Extreme) {
        (self.process, self.step, self.extreme)
    }
}

/// Where a process is at `now`, from which the bridge of its first day starts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Start {
    /// Its price.
    pub price: f64,
    /// The number of its state that it shows.
    pub state: f64,
}

/// The lows and the highs of a path.
#[derive(Debug, Default, PartialEq)]
pub struct Extremes {
    /// By process, by step, and then with the low first.
    pub rows: Vec<ExtremeRow>,
    /// By process.
    pub starts: Vec<Start>,
    /// How many uniforms are drawn. A scenario draws those of its price, whichever it reads.
    pub dimensions: usize,
}

impl Extremes {
    /// `step_of` finds the step that ends at a time. There are none if a `known` price lacks the draw of some row.
    pub(super) fn new(
        simulated: &[Simulated],
        step_of: impl Fn(DaysAhead) -> usize,
        known: Option<&Extremes>,
    ) -> Option<Extremes> {
        let mut extremes = Extremes::default();
        for (process, Simulated { dynamics, ranges, .. }) in simulated.iter().enumerate() {
            for &DayRange { extreme, from, to, dividends, .. } in ranges {
                let step = step_of(to);
                let dimension = match known {
                    Some(known) => known.rows[known.position(process, step, extreme)?].dimension,
                    None => extremes.rows.len(),
                };
                extremes.rows.push(ExtremeRow {
                    process,
                    step,
                    extreme,
                    step_before: (from > DaysAhead::NOW).then(|| step_of(from)),
                    dimension,
                    years: to.years() - from.years(),
                    mean_variance: dynamics.variance().between(from, to),
                    dividends,
                });
            }
        }
        if !extremes.rows.is_empty() {
            let start =
                |one: &Simulated| Some(Start { price: one.ranges.first()?.start, state: one.dynamics.first_state() });
            extremes.starts = simulated.iter().map(|one| start(one).unwrap_or_default()).collect();
        }
        extremes.dimensions = known.map_or(extremes.rows.len(), |known| known.dimensions);
        Some(extremes)
    }

    fn position(&self, process: usize, step: usize, extreme: Extreme) -> Option<usize> {
        self.rows.binary_search_by_key(&(process, step, extreme), ExtremeRow::key).ok()
    }
}

impl Generator {
    /// The rows of the extremes begin here, after those of the events.
    pub fn first_extreme_row(&self) -> usize {
        self.step_rows() + self.events.days.len()
    }

    /// The row of a range that a process was given.
    #[allow(clippy::expect_used, reason = "any other row would give a wrong price")]
    pub fn row_of_extreme(&self, process: usize, range: &DayRange) -> usize {
        let position = self.extremes.position(process, self.row(process, range.to) / self.factors, range.extreme);
        self.first_extreme_row() + position.expect("each range has a row")
    }
}
