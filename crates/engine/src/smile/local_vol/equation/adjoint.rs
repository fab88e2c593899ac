//! The forward equation's steps in reverse. An adjoint is the derivative of some result in the time value at a strike.
//!
//! An implicit step solves `(I - Δt σ² L) end = start`. So the adjoints of its start solve the transposed system, and
//! the result's derivative in `σ²` at a strike is that strike's adjoint, times `Δt L end`.

use std::array::from_fn;

use super::{Elimination, Interpolation, NODES, POINTS, Slopes, Solution, Solver};

/// The implicit half steps of a solve, in order.
#[derive(Default)]
pub struct Tape {
    half_steps: Vec<HalfStep>,
}

struct HalfStep {
    elimination: Box<Elimination>,
    years: f64,
    /// If not, it was carried as far again, as Crank and Nicolson's step.
    is_damped: bool,
    end: Vec<f64>,
}

impl Tape {
    pub(super) fn record(&mut self, elimination: Elimination, years: f64, is_damped: bool, end: &Solution) {
        self.half_steps.push(HalfStep {
            elimination: Box::new(elimination),
            years,
            is_damped,
            end: end.values.clone(),
        });
    }

    /// Turns the adjoints of its end into those of its start, for several results at once.
    pub fn reverse<const RESULTS: usize>(&self, adjoints: &mut [[f64; RESULTS]]) {
        self.reverse_with(adjoints, |_, _| {});
    }

    /// `visit` is given each half step, with the solution of its transposed system.
    fn reverse_with<const RESULTS: usize>(
        &self,
        adjoints: &mut [[f64; RESULTS]],
        mut visit: impl FnMut(&HalfStep, &[[f64; RESULTS]]),
    ) {
        let mut solved = vec![[0.0; RESULTS]; POINTS];
        for step in self.half_steps.iter().rev() {
            let Elimination { own, rows } = &*step.elimination;
            // Crank and Nicolson's step ends at twice the half step, less its start.
            let of_start = if step.is_damped { 0.0 } else { 1.0 };
            let mut carried = [0.0; RESULTS];
            for at in 1..POINTS - 1 {
                carried = from_fn(|it| (1.0 + of_start) * adjoints[at][it] + rows[at - 1].above * carried[it]);
                solved[at] = carried;
            }
            for at in (1..POINTS - 1).rev() {
                carried = from_fn(|it| solved[at][it] + rows[at + 1].below * carried[it]);
                solved[at] = from_fn(|it| own[at] * carried[it]);
                adjoints[at] = from_fn(|it| solved[at][it] - of_start * adjoints[at][it]);
            }
            visit(step, &solved);
        }
    }
}

impl Solver<'_> {
    /// Reverses the `tape` of a solve at these `vols` for one result, and returns that result's slopes in them.
    pub fn reverse(&self, vols: &[f64; NODES], tape: &Tape, adjoints: &mut [[f64; 1]]) -> Slopes {
        let mut in_variances = [0.0; POINTS];
        tape.reverse_with(adjoints, |step, solved| {
            for at in 1..POINTS - 1 {
                in_variances[at] += solved[at][0] * step.years * self.strikes.convexity(&step.end, at);
            }
        });
        let mut slopes = [0.0; NODES];
        for (cell, in_variance) in self.cells.iter().zip(in_variances) {
            cell.spread(2.0 * cell.vol(vols) * in_variance, &mut slopes);
        }
        slopes
    }
}

impl Interpolation {
    /// Adds the adjoints of a result that has this `slope` in its price.
    pub fn reverse(&self, slope: f64, adjoints: &mut [[f64; 1]]) {
        adjoints[self.first..].iter_mut().zip(self.weights).for_each(|([adjoint], weight)| *adjoint += slope * weight);
    }
}
