//! Dupire's forward equation, which gives the price `C` of a call at every strike `K` at once:
//!
//! ```text
//! ∂C/∂t = ½ σ(t, K)² K² ∂²C/∂K²        C(0, K) = max(1 - K, 0)
//! ```
//!
//! It is solved for the time value `u = C - C(0, K)`, which keeps its digits in both wings, by Crank and Nicolson's
//! steps. A period starts with implicit half steps, which damp the kink (Rannacher, Numer. Math. 43, 1984). The
//! derivatives in the nodes' vols go through the same steps.
//!
//! An independent moving rate multiplies the price by a lognormal. The same equation gives that, with a level vol.

mod adjoint;
mod cell;

pub use adjoint::Tape;

use self::cell::Cell;
use super::{NODES, Nodes};
use crate::smile::Smile;

/// The strikes on each side of the forward.
const SIDE: usize = 200;
pub const POINTS: usize = 2 * SIDE + 1;
/// The strikes reach so many deviations of the last expiry.
const REACH: f64 = 8.0;
/// The steps of a period: so many, and more by the share of the deviation at its end that it adds.
const LEAST_STEPS: f64 = 8.0;
const MORE_STEPS: f64 = 24.0;
/// The first period starts from the kink itself, with steps so short that it takes several to damp it.
const FIRST_DAMPED_STEPS: usize = 4;
/// The steps that add a moving rate's variance.
const RATE_STEPS: usize = 6;

/// The derivatives of one number in the vol of each node.
pub type Slopes = [f64; NODES];

/// Strikes whose logs are `c sinh(j h)`: even near the forward, where the first expiry needs them, and then ever wider.
pub struct Strikes {
    logs: Vec<f64>,
    values: Vec<f64>,
    /// The weights of the neighbours below and above in `½ K² ∂²/∂K²`. Both ends have none.
    weights: Vec<Neighbours>,
}

#[derive(Clone, Copy, Default)]
struct Neighbours {
    below: f64,
    above: f64,
}

/// The time value at each of the [`Strikes`], and its slopes if they were asked for.
#[derive(Clone)]
pub struct Solution {
    pub values: Vec<f64>,
    pub slopes: Vec<Slopes>,
}

/// Solves one period of the equation, for any vols at its nodes.
pub struct Solver<'s> {
    strikes: &'s Strikes,
    start: &'s Solution,
    /// One for each strike.
    cells: Vec<Cell>,
    /// The length of each step, in years.
    steps: Vec<f64>,
    /// How many of the first are implicit.
    damped_steps: usize,
}

/// The vol at each strike.
#[derive(Clone, Copy)]
struct Vols<'v> {
    values: &'v [f64],
    /// Whether they move with the vols of the nodes.
    are_of_nodes: bool,
}

/// The factors of an implicit step. Going up, `end[j] = own[j] start[j] + below[j] end[j - 1]`. Going down again,
/// `above[j] end[j + 1]` is added.
struct Elimination {
    own: [f64; POINTS],
    rows: [Neighbours; POINTS],
}

impl Strikes {
    pub fn new(smile: &Smile) -> Strikes {
        let deviations = || smile.slices.iter().map(|slice| slice.vol_at_forward() * slice.years.sqrt());
        let quoted = smile.slices.iter().flat_map(|slice| slice.quotes.iter().map(|it| it.vol * slice.years.sqrt()));
        let scale = deviations().fold(f64::INFINITY, f64::min);
        let largest = quoted.chain(deviations()).fold(0.0, f64::max);
        let spacing = (REACH * largest / scale).asinh() / SIDE as f64;
        let logs = Vec::from_iter((0..POINTS).map(|at| scale * ((at as f64 - SIDE as f64) * spacing).sinh()));
        let mut weights = vec![Neighbours::default(); POINTS];
        for (weight, &[before, own, after]) in weights[1..].iter_mut().zip(logs.array_windows()) {
            // The gaps are relative to the strike itself.
            let down = -(before - own).exp_m1();
            let up = (after - own).exp_m1();
            *weight = Neighbours { below: 1.0 / (down * (down + up)), above: 1.0 / (up * (down + up)) };
        }
        Strikes { values: logs.iter().map(|log| log.exp()).collect(), logs, weights }
    }

    /// `½ K² ∂²C(0, K)/∂K²`, which is 0 but at the forward.
    fn kink(&self) -> f64 {
        self.weights[SIDE].below * (1.0 - self.values[SIDE - 1])
    }

    /// `½ K² ∂²C/∂K²` at an inner strike, from the time values.
    fn convexity(&self, values: &[f64], at: usize) -> f64 {
        let Neighbours { below, above } = self.weights[at];
        let kink = if at == SIDE { self.kink() } else { 0.0 };
        below * (values[at - 1] - values[at]) + above * (values[at + 1] - values[at]) + kink
    }

    /// The option out of the money at any strike, as a cubic through the four nearest.
    pub fn interpolation(&self, log_strike: f64) -> Interpolation {
        let log_strike = log_strike.clamp(self.logs[0], self.logs[POINTS - 1]);
        let first = self.logs.partition_point(|log| *log <= log_strike).clamp(2, POINTS - 2) - 2;
        let logs = &self.logs[first..first + 4];
        let weights: [f64; 4] = std::array::from_fn(|own| {
            let others = (0..4).filter(|other| *other != own);
            others.map(|other| (log_strike - logs[other]) / (logs[own] - logs[other])).product()
        });
        let sign = if log_strike < 0.0 { -1.0 } else { 1.0 };
        let intrinsic = |at: usize| (sign * (1.0 - self.values[first + at])).max(0.0);
        Interpolation { first, weights, intrinsic: (0..4).map(|at| weights[at] * intrinsic(at)).sum() }
    }
}

/// How one option's price comes from a [`Solution`].
pub struct Interpolation {
    first: usize,
    weights: [f64; 4],
    /// A neighbour on the other side of the forward is in the money.
    intrinsic: f64,
}

impl Interpolation {
    pub fn price(&self, solution: &Solution) -> f64 {
        let neighbours = self.weights.iter().zip(&solution.values[self.first..]);
        self.intrinsic + neighbours.map(|(weight, value)| weight * value).sum::<f64>()
    }

    pub fn slopes(&self, solution: &Solution) -> Slopes {
        let neighbours = || self.weights.iter().zip(&solution.slopes[self.first..]);
        std::array::from_fn(|node| neighbours().map(|(weight, slopes)| weight * slopes[node]).sum())
    }
}

impl Solution {
    /// No option has any time value yet.
    pub fn now() -> Solution {
        Solution { values: vec![0.0; POINTS], slopes: Vec::new() }
    }
}

impl<'s> Solver<'s> {
    /// Its steps are even in the root of time, as the spread of the price is.
    pub fn new(strikes: &'s Strikes, start: &'s Solution, from: f64, to: f64, nodes: Nodes) -> Solver<'s> {
        let count = (LEAST_STEPS + MORE_STEPS * (1.0 - (from / to).sqrt())).ceil();
        let time = |step: usize| (from.sqrt() + (to.sqrt() - from.sqrt()) * step as f64 / count).powi(2);
        let steps = (0..count as usize).map(|step| time(step + 1) - time(step)).collect();
        let width = |at: usize| (strikes.logs[(at + 1).min(POINTS - 1)] - strikes.logs[at.saturating_sub(1)]) / 2.0;
        let cells = (0..POINTS).map(|at| Cell::new(nodes, strikes.logs[at], width(at))).collect();
        Solver { strikes, start, cells, steps, damped_steps: if from == 0.0 { FIRST_DAMPED_STEPS } else { 1 } }
    }

    /// The solution at its end.
    pub fn solve(&self, vols: &[f64; NODES], with_slopes: bool, tape: Option<&mut Tape>) -> Solution {
        let vols = Vec::from_iter(self.cells.iter().map(|cell| cell.vol(vols)));
        let slopes = vec![[0.0; NODES]; if with_slopes { POINTS } else { 0 }];
        let solution = Solution { values: self.start.values.clone(), slopes };
        self.stepped(solution, Vols { values: &vols, are_of_nodes: true }, &self.steps, self.damped_steps, tape)
    }

    /// What the options are worth once a moving rate has added its variance to a solution.
    pub fn with_rate(&self, solution: Solution, variance: f64, tape: Option<&mut Tape>) -> Solution {
        if variance == 0.0 {
            return solution;
        }
        let vols = Vols { values: &[variance.sqrt(); POINTS], are_of_nodes: false };
        self.stepped(solution, vols, &[1.0 / RATE_STEPS as f64; RATE_STEPS], 0, tape)
    }

    fn stepped(
        &self,
        mut solution: Solution,
        vols: Vols,
        steps: &[f64],
        damped_steps: usize,
        mut tape: Option<&mut Tape>,
    ) -> Solution {
        let mut halfway = solution.clone();
        for (step, years) in steps.iter().enumerate() {
            let is_damped = step < damped_steps;
            let mut half_step = |start: &Solution, end: &mut Solution| {
                let elimination = self.implicit_step(vols, years / 2.0, start, end);
                if let Some(tape) = &mut tape {
                    tape.record(elimination, years / 2.0, is_damped, end);
                }
            };
            half_step(&solution, &mut halfway);
            if is_damped {
                half_step(&halfway, &mut solution);
                continue;
            }
            // Crank and Nicolson's step goes as far again as an implicit half step.
            let go_on = |(own, half): (&mut f64, &f64)| *own = 2.0 * half - *own;
            solution.values.iter_mut().zip(&halfway.values).for_each(go_on);
            solution.slopes.as_flattened_mut().iter_mut().zip(halfway.slopes.as_flattened()).for_each(go_on);
        }
        solution
    }

    /// Solves the tridiagonal system `end - years σ² L end = start`, where `L` is `½ K² ∂²/∂K²`, by Thomas's method.
    fn implicit_step(&self, vols: Vols, years: f64, start: &Solution, end: &mut Solution) -> Elimination {
        let Vols { values: vols, are_of_nodes } = vols;
        let weights = &self.strikes.weights;
        let kink = |at: usize| if at == SIDE { self.strikes.kink() } else { 0.0 };
        let mut own = [0.0; POINTS];
        let mut rows = [Neighbours::default(); POINTS];
        for at in 1..POINTS - 1 {
            let variance = vols[at] * vols[at] * years;
            let below = variance * weights[at].below;
            let above = variance * weights[at].above;
            own[at] = 1.0 / (1.0 + below + above - below * rows[at - 1].above);
            rows[at] = Neighbours { below: below * own[at], above: above * own[at] };
            end.values[at] = own[at] * (start.values[at] + variance * kink(at)) + rows[at].below * end.values[at - 1];
        }
        for at in (1..POINTS - 1).rev() {
            end.values[at] += rows[at].above * end.values[at + 1];
        }
        if start.slopes.is_empty() {
            return Elimination { own, rows };
        }
        for at in 1..POINTS - 1 {
            let convexity = self.strikes.convexity(&end.values, at);
            let source = if are_of_nodes { own[at] * 2.0 * vols[at] * years * convexity } else { 0.0 };
            let before = &end.slopes[at - 1];
            let mut slopes: Slopes =
                std::array::from_fn(|node| own[at] * start.slopes[at][node] + rows[at].below * before[node]);
            self.cells[at].spread(source, &mut slopes);
            end.slopes[at] = slopes;
        }
        for at in (1..POINTS - 1).rev() {
            let after = end.slopes[at + 1];
            end.slopes[at].iter_mut().zip(after).for_each(|(own, after)| *own += rows[at].above * after);
        }
        Elimination { own, rows }
    }
}
