//! The Cholesky factors that correlate the increments of each step.
//!
//! Where vols change within a step, its increments are less correlated than the assets are from moment to moment.
//! With `v(a, k)` the share of asset `a`'s variance that falls between two pillars, such a step has the correlations
//!
//! ```text
//! ρ(a, b) ∑ √(v(a, k) v(b, k))
//! ```
//!
//! and a factor of its own. All the other steps share the factor of `ρ`.
//!
//! The short rate has two increments, which weigh the moments of a step unevenly whatever its vol is. Its
//! [shares](crate::model::Dynamics::shares_of_increments) take the place of `√v`, and the factors have a row more.

use std::ops::Range;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use rustc_hash::FxHashMap;

use super::{Simulated, in_order};
use crate::Stop;
use crate::cholesky::Cholesky;
use crate::market::Correlations;
use crate::model::TimeStep;
use crate::shared_slice::SharedSlice;

/// Steps whose shares are within this of each other have one factor.
const SAME_SHARE: f64 = 1e-10;

/// The correlations of some processes, as the market states them. No bump changes them, so they are factored once.
#[derive(Clone, Debug, PartialEq)]
pub struct Stated {
    matrix: SharedSlice<f64>,
    factor: SharedSlice<f64>,
    is_correlated: bool,
    /// Whether the short rate is among them, and moves with another.
    is_rate_correlated: bool,
}

/// The Cholesky factors of all the steps.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StepFactors {
    /// The lower triangles, end to end. The first is that of the stated correlations.
    pub entries: SharedSlice<f64>,
    /// Where each step's begins.
    pub starts: SharedSlice<u32>,
}

impl StepFactors {
    /// What a process loads, in one step, on the increment of each process up to itself.
    #[inline(always)]
    pub fn loadings(&self, step: usize, process: usize) -> &[f64] {
        Cholesky::row(&self.entries[self.starts[step] as usize..], process)
    }

    /// Where each factor lies among the entries, if it has so many rows.
    pub fn ranges(&self, rows: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let length = rows * (rows + 1) / 2;
        (0..self.entries.len()).step_by(length.max(1)).map(move |start| start..start + length)
    }

    /// Gives each column the sign that it has in `base`. Either sign is right, but only the same one leaves a
    /// scenario's paths near those of its price.
    pub(super) fn sign_like(&mut self, base: &StepFactors, rows: usize) {
        let mut entries = self.entries.to_vec();
        for factor in
            self.ranges(rows).filter(|_| self.starts == base.starts && self.entries.len() == base.entries.len())
        {
            let at = |row: usize, column: usize| factor.start + row * (row + 1) / 2 + column;
            for column in (0..rows).filter(|&it| self.entries[at(it, it)] * base.entries[at(it, it)] < 0.0) {
                (column..rows).for_each(|row| entries[at(row, column)] *= -1.0);
            }
        }
        self.entries = SharedSlice::reusing(Some(&self.entries), entries);
    }

    /// How many steps have a factor of their own.
    pub fn own_factors(&self) -> usize {
        self.starts.iter().filter(|start| **start != 0).count()
    }
}

impl Stated {
    /// An error if no assets could be so correlated.
    pub fn new(correlations: &Correlations, simulated: &[Simulated]) -> Result<Stated> {
        let matrix = correlations.matrix(&names(simulated));
        let is_correlated = matrix.iter().filter(|rho| **rho != 0.0).count() > simulated.len();
        let size = simulated.len();
        let mut factor = factor(&matrix, size, simulated)?;
        let mut is_rate_correlated = false;
        if simulated.last().is_some_and(Simulated::is_short_rate) {
            is_rate_correlated = matrix[size * (size - 1)..][..size - 1].iter().any(|rho| *rho != 0.0);
            factor.extend((0..=size).map(|column| f64::from(column == size)));
        }
        Ok(Stated { factor: factor.into(), matrix: matrix.into(), is_correlated, is_rate_correlated })
    }

    pub fn of_steps(&self, simulated: &[Simulated], steps: &[TimeStep], stop: &Stop) -> Result<StepFactors> {
        let size = simulated.len();
        let correlated = simulated.iter().filter(|one| self.is_correlated && !one.is_short_rate());
        let corners = in_order(correlated.flat_map(|one| one.dynamics.variance().corners()));

        let mut own_factors = Vec::new();
        let mut starts = Vec::with_capacity(steps.len());
        let mut by_shares = FxHashMap::default();
        let mut work = 0;
        for &TimeStep { from, to, .. } in steps {
            let inside = &corners[corners.partition_point(|corner| *corner <= from)..];
            let inside = &inside[..inside.partition_point(|corner| *corner < to)];
            if inside.is_empty() && !self.is_rate_correlated {
                starts.push(0);
                continue;
            }
            let edges = [&[from], inside, &[to]].concat();
            let shares = Vec::from_iter(simulated.iter().flat_map(|one| one.dynamics.shares_of_increments(&edges)));
            // Steps of one length mostly have the same, but for their rounding.
            let key = Vec::from_iter(shares.iter().flatten().map(|share| (share / SAME_SHARE).round() as i64));
            if let Some(start) = by_shares.get(&key) {
                starts.push(*start);
                continue;
            }
            work += inside.len().max(1) * size * size;
            if work > limits::STEP_CORRELATIONS {
                let most = limits::STEP_CORRELATIONS;
                let (cause, help) = match self.is_rate_correlated {
                    true => ("uneven steps", "read fewer days, or set the correlations with the short rate to 0"),
                    false => ("vol pillars", "give the vol curves the same few tenors"),
                };
                let message = format!("the {cause} of {size} underlyings need over {most} correlations");
                return Err(Code::LimitExceeded.error(message).help(help));
            }
            stop.check()?;
            let start = (self.factor.len() + own_factors.len()) as u32;
            starts.push(start);
            by_shares.insert(key, start);
            own_factors.extend(factor(&self.over_step(size, &shares), shares.len(), simulated)?);
        }
        let entries = match own_factors.is_empty() {
            true => self.factor.clone(),
            false => [&self.factor[..], &own_factors].concat().into(),
        };
        Ok(StepFactors { entries, starts: starts.into() })
    }

    /// The correlations of increments with these `shares`. One beyond the `processes` is the last one's second.
    fn over_step(&self, processes: usize, shares: &[Vec<f64>]) -> Vec<f64> {
        let process = |increment: usize| increment.min(processes - 1);
        let correlation = |a: usize, b: usize| match process(a) == process(b) {
            true => f64::from(a == b),
            false => {
                let overlap: f64 = shares[a].iter().zip(&shares[b]).map(|(x, y)| x * y).sum();
                self.matrix[process(a) * processes + process(b)] * overlap
            }
        };
        (0..shares.len()).flat_map(|a| (0..shares.len()).map(move |b| correlation(a, b))).collect()
    }
}

fn factor(matrix: &[f64], size: usize, simulated: &[Simulated]) -> Result<Vec<f64>> {
    let factor = Cholesky::new(matrix, size).ok_or_else(|| Correlations::impossible(&names(simulated)))?;
    Ok(factor.entries)
}

fn names<'a>(simulated: &[Simulated<'a>]) -> Vec<&'a str> {
    simulated.iter().map(|one| one.name).collect()
}
