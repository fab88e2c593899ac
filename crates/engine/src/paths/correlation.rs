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

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

use super::{Simulated, in_order};
use crate::Stop;
use crate::cholesky::Cholesky;
use crate::market::{Correlations, DaysAhead};
use crate::model::TimeStep;
use crate::shared_slice::SharedSlice;

/// The correlations of some processes, as the market states them. No bump changes them, so they are factored once.
#[derive(Clone, Debug, PartialEq)]
pub struct Stated {
    matrix: SharedSlice<f64>,
    factor: SharedSlice<f64>,
    is_correlated: bool,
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
        Ok(Stated { factor: factor(&matrix, simulated)?.into(), matrix: matrix.into(), is_correlated })
    }

    pub fn of_steps(&self, simulated: &[Simulated], steps: &[TimeStep], stop: &Stop) -> Result<StepFactors> {
        let size = simulated.len();
        let correlated = simulated.iter().filter(|_| self.is_correlated);
        let corners = in_order(correlated.flat_map(|one| one.dynamics.variance().corners()));

        let mut own_factors = Vec::new();
        let mut starts = Vec::with_capacity(steps.len());
        let mut work = 0;
        for &TimeStep { from, to, .. } in steps {
            let inside = &corners[corners.partition_point(|corner| *corner <= from)..];
            let inside = &inside[..inside.partition_point(|corner| *corner < to)];
            if inside.is_empty() {
                starts.push(0);
                continue;
            }
            work += inside.len() * size * size;
            if work > limits::STEP_CORRELATIONS {
                let most = limits::STEP_CORRELATIONS;
                let message = format!("the vol pillars of {size} underlyings need over {most} correlations");
                return Err(Code::LimitExceeded.error(message).help("give the vol curves the same few tenors"));
            }
            stop.check()?;
            starts.push((self.factor.len() + own_factors.len()) as u32);
            own_factors.extend(factor(&self.over_step(simulated, &[&[from], inside, &[to]].concat()), simulated)?);
        }
        let entries = match own_factors.is_empty() {
            true => self.factor.clone(),
            false => [&self.factor[..], &own_factors].concat().into(),
        };
        Ok(StepFactors { entries, starts: starts.into() })
    }

    /// The correlations of the increments from the first of `edges` to the last. Vols are level between edges.
    fn over_step(&self, simulated: &[Simulated], edges: &[DaysAhead]) -> Vec<f64> {
        let root_shares = |one: &Simulated| {
            let variance = one.dynamics.variance();
            let pieces: Vec<f64> = edges.array_windows().map(|&[from, to]| variance.between(from, to)).collect();
            let total = pieces.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            pieces.iter().map(|piece| (piece / total).sqrt()).collect()
        };
        let shares: Vec<Vec<f64>> = simulated.iter().map(root_shares).collect();
        let overlap =
            |a: usize, b: usize| if a == b { 1.0 } else { shares[a].iter().zip(&shares[b]).map(|(x, y)| x * y).sum() };
        let size = simulated.len();
        self.matrix.iter().enumerate().map(|(at, rho)| rho * overlap(at / size, at % size)).collect()
    }
}

fn factor(matrix: &[f64], simulated: &[Simulated]) -> Result<Vec<f64>> {
    let factor = Cholesky::new(matrix, simulated.len()).ok_or_else(|| Correlations::impossible(&names(simulated)))?;
    Ok(factor.entries)
}

fn names<'a>(simulated: &[Simulated<'a>]) -> Vec<&'a str> {
    simulated.iter().map(|one| one.name).collect()
}
