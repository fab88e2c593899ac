//! Chooses the vols of each period's nodes: those that minimise its [`Objective`], by Levenberg and Marquardt's method.

use super::equation::{Solution, Strikes};
use super::objective::{Factored, Frame, Logs, Objective};
use super::{LocalVol, NODES, Period};
use crate::smile::Smile;

/// The fit ends at a step that changes no vol by more than this share, which leaves Greeks no noise to speak of.
const CONVERGED: f64 = 1e-5;
const MOST_ITERATIONS: usize = 60;
/// A step changes no vol by more than this in its log.
const LONGEST_STEP: f64 = 0.7;

impl LocalVol {
    /// The fit, and its price of each quote's option, slice by slice.
    pub fn fit(smile: &Smile) -> (LocalVol, Vec<Vec<f64>>) {
        let strikes = Strikes::new(smile);
        let mut solution = Solution::now();
        let mut periods: Vec<Period> = Vec::new();
        let mut prices = Vec::new();
        for slice in &smile.slices {
            let frame = Frame::of(slice);
            let from = periods.last().map_or(0.0, |period| period.years);
            let objective = Objective::new(slice, frame, &strikes, &solution, from);
            let vols = minimum(&objective).map(f64::exp);
            let end = objective.solver.solve(&vols, false, None);
            let quoted = objective.solver.with_rate(end.clone(), slice.rate_variance, None);
            prices.push(objective.targets.iter().map(|target| target.interpolation.price(&quoted)).collect());
            periods.push(Period { years: slice.years, nodes: frame.nodes, vols });
            solution = end;
        }
        (LocalVol { periods }, prices)
    }
}

fn minimum(objective: &Objective) -> Logs {
    let mut logs = [objective.level; NODES];
    let mut quadratic = objective.quadratic(&logs);
    let mut damping = 1e-4;
    for _ in 0..MOST_ITERATIONS {
        let step = Factored::new(quadratic.hessian, damping).newton_step(&quadratic.gradient);
        let length = step.iter().fold(0.0, |longest: f64, it| longest.max(it.abs()));
        let shortening = (LONGEST_STEP / length).min(1.0);
        let tried: Logs = std::array::from_fn(|node| logs[node] + shortening * step[node]);
        if length < CONVERGED {
            return tried;
        }
        let there = objective.quadratic(&tried);
        if there.value < quadratic.value {
            logs = tried;
            quadratic = there;
            damping /= 8.0;
        } else {
            damping = (8.0 * damping).max(1e-3 * quadratic.value);
        }
    }
    logs
}
