//! The Cholesky factors that correlate the increments of each step of a [`Model`](super::model::Model).
//!
//! Where vols change within a step, its increments are less correlated than the assets are from moment to moment.
//! With `v(a, k)` the share of asset `a`'s variance that falls between two pillars, such a step has the correlations
//!
//! ```text
//! ρ(a, b) ∑ √(v(a, k) v(b, k))
//! ```
//!
//! and a factor of its own. All the other steps share the factor of `ρ`.

use super::Stop;
use super::model::{Asset, spans, variance_between};
use super::shared_slice::SharedSlice;
use crate::error::{Code, Result};
use crate::limits;
use crate::market::{Correlations, Triangle};

/// The correlations of a model's assets, as the market states them. No bump changes them, so they are factored once.
#[derive(Clone, Debug, PartialEq)]
pub struct Stated {
    matrix: SharedSlice<f64>,
    factor: SharedSlice<f64>,
    is_correlated: bool,
}

/// The factors of all the steps.
pub struct StepFactors {
    /// Each a [`Triangle`], end to end.
    pub factors: SharedSlice<f64>,
    /// Where each step's starts.
    pub starts: SharedSlice<u32>,
}

impl Stated {
    /// An error if no assets could be so correlated.
    pub fn new(correlations: &Correlations, assets: &[Asset]) -> Result<Stated> {
        let matrix = correlations.matrix(&names(assets));
        let is_correlated = matrix.iter().filter(|rho| **rho != 0.0).count() > assets.len();
        Ok(Stated { factor: factor(&matrix, assets)?.into(), matrix: matrix.into(), is_correlated })
    }

    /// For the steps that end on `days`.
    pub fn of_steps(&self, assets: &[Asset], days: &[i32], stop: &Stop) -> Result<StepFactors> {
        let size = assets.len();
        let curves = assets.iter().filter(|_| self.is_correlated).flat_map(|simulated| &simulated.law.0.variance);
        let mut corners: Vec<f64> = curves.flat_map(|curve| curve.corners()).collect();
        corners.sort_by(f64::total_cmp);
        corners.dedup();

        let mut own_factors = Vec::new();
        let mut starts = Vec::with_capacity(days.len());
        let mut work = 0;
        for (from, to) in spans(days) {
            let inside = &corners[corners.partition_point(|day| *day <= from)..];
            let inside = &inside[..inside.partition_point(|day| *day < to)];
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
            own_factors.extend(factor(&self.over_step(assets, &[&[from], inside, &[to]].concat()), assets)?);
        }
        let factors = match own_factors.is_empty() {
            true => self.factor.clone(),
            false => [&self.factor[..], &own_factors].concat().into(),
        };
        Ok(StepFactors { factors, starts: starts.into() })
    }

    /// The correlations of the increments from the first of `edges` to the last. Vols are level between edges.
    fn over_step(&self, assets: &[Asset], edges: &[f64]) -> Vec<f64> {
        let shape = |simulated: &Asset| {
            let pieces: Vec<f64> =
                edges.windows(2).map(|edge| variance_between(simulated.law.0, edge[0], edge[1])).collect();
            let total = pieces.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            pieces.iter().map(|piece| (piece / total).sqrt()).collect()
        };
        let shapes: Vec<Vec<f64>> = assets.iter().map(shape).collect();
        let overlap =
            |a: usize, b: usize| if a == b { 1.0 } else { shapes[a].iter().zip(&shapes[b]).map(|(x, y)| x * y).sum() };
        self.matrix.iter().enumerate().map(|(at, rho)| rho * overlap(at / assets.len(), at % assets.len())).collect()
    }
}

fn factor(matrix: &[f64], assets: &[Asset]) -> Result<Vec<f64>> {
    let triangle = Triangle::root(matrix, assets.len()).ok_or_else(|| Correlations::impossible(&names(assets)))?;
    Ok(triangle.0)
}

fn names<'a>(assets: &[Asset<'a>]) -> Vec<&'a str> {
    assets.iter().map(|asset| asset.name).collect()
}
