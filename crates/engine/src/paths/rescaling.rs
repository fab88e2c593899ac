//! The paths of a bumped market, as multiples of the price's own.
//!
//! Where a model claims a [`Scaling`](crate::model::Scaling), and only its spot or its log levels have changed,
//!
//! ```text
//! bumped value = value × (bumped spot / spot) × exp(bumped log level - log level)
//! ```
//!
//! so a delta or a rho costs a payoff, and no paths. A process without the claim must not have changed at all.

use super::{Generator, Process};

/// What each row of one generator's paths is multiplied by, to give another's.
#[derive(PartialEq)]
pub struct Multipliers {
    /// They repeat: there are those of one step if only spots differ, and else one for each row.
    cycle: Vec<f64>,
    /// The rows of the steps. Those of events follow, and stay as they are.
    rows: usize,
    /// Then come the lows and the highs, each with a multiplier of its own. The indices stay as they are.
    first_extreme: usize,
    of_extremes: Vec<f64>,
}

impl Multipliers {
    /// That of one row.
    #[inline(always)]
    pub fn of(&self, row: usize) -> f64 {
        if row < self.rows {
            return self.cycle[(row as u32 % self.cycle.len() as u32) as usize];
        }
        row.checked_sub(self.first_extreme).and_then(|extreme| self.of_extremes.get(extreme)).copied().unwrap_or(1.0)
    }
}

impl Generator {
    /// Whether its paths are multiples of those of `base`.
    pub fn is_multiple_of(&self, base: &Generator) -> bool {
        // A low comes from two closes, and so is a multiple only if both have one multiplier.
        let extremes_scale = self.extremes.rows == base.extremes.rows
            && self.extremes.dimensions == base.extremes.dimensions
            && (self.extremes.rows.is_empty() || self.coefficients == base.coefficients);
        let has_same_draws = self.grid == base.grid && self.events == base.events && self.cholesky == base.cholesky;
        has_same_draws && extremes_scale && self.indices == base.indices && self.moves_like(base)
    }

    /// For a generator that [is a multiple of](Generator::is_multiple_of) `base`.
    pub fn multipliers_over(&self, base: &Generator) -> Multipliers {
        let has_same_levels = self.coefficients == base.coefficients;
        let multiplier = |process: &Process, step: usize| {
            let scaling = process.scaling?;
            let of_spot = self.constants_of(process)[scaling.spot.0] / base.constants_of(process)[scaling.spot.0];
            let log_level = |generator: &Generator| generator.coefficients_of(process, step)[scaling.log_level.0];
            Some(if has_same_levels { of_spot } else { of_spot * (log_level(self) - log_level(base)).exp() })
        };
        let steps = if has_same_levels { 1 } else { self.grid.len() };
        let of_row = |row: usize| multiplier(self.processes.get(row % self.factors)?, row / self.factors);
        let cycle = (0..steps * self.factors).map(|row| of_row(row).unwrap_or(1.0)).collect();
        let of_extremes = self.extremes.rows.iter().map(|row| of_row(row.process).unwrap_or(1.0)).collect();
        Multipliers { cycle, rows: self.step_rows(), first_extreme: self.first_extreme_row(), of_extremes }
    }

    /// Whether it differs from `base`, on the same grid, only in the numbers that are claimed to multiply a path.
    pub(super) fn moves_like(&self, base: &Generator) -> bool {
        let shares_coefficients = self.coefficients.is_shared_with(&base.coefficients);
        let is_alike = |process: &Process| {
            let spot = process.scaling.map(|scaling| scaling.spot.0);
            let log_level = process.scaling.map(|scaling| scaling.log_level.0);
            let agree_at = |step: usize| {
                agree_but_for(log_level, self.coefficients_of(process, step), base.coefficients_of(process, step))
            };
            agree_but_for(spot, self.constants_of(process), base.constants_of(process))
                && (shares_coefficients || (0..self.grid.len()).all(agree_at))
        };
        self.processes == base.processes && self.is_read == base.is_read && self.processes.iter().all(is_alike)
    }
}

fn agree_but_for(position: Option<usize>, own: &[f64], other: &[f64]) -> bool {
    own.iter().zip(other).enumerate().all(|(at, (own, other))| own == other || Some(at) == position)
}
