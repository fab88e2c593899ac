//! How fitted parameters move with their smile, to first order.
//!
//! The search ends where `g = Σ miss ∇miss + pull (x - neutral x)` is 0. It stays so when the smile's numbers `q` move.
//! So by the implicit function theorem,
//!
//! ```text
//! δx = -(∂g/∂x)⁻¹ ∂g/∂q δq
//! ```
//!
//! Both derivatives count that the pull grows with the misses, and `∂g/∂x` has the whole Hessian.

use std::array::from_fn;

use super::{BOUNDS, Bounds, Expiry, HestonParameters, Matrix, PARAMETERS, PULL_BY_MISS, Problem, Target, Vector};
use super::{neutral, newton_step};
use crate::smile::response::{QuoteSlopes, add_multiple};
use crate::smile::{Slice, Smile};

/// The step of a difference in a rate's variance, as a share of the total variance.
const BUMP: f64 = 1e-5;

/// The linear map from a move of a smile to that of its fit.
pub struct Response {
    base: Vector,
    coordinates: Vector,
    neutral: Vector,
    pull: f64,
    /// `∂g/∂x`.
    hessian: Matrix,
    slices: Vec<SliceSlopes>,
}

/// The derivatives of `g` in the numbers of one slice, with the neutral values held still.
struct SliceSlopes {
    by_quotes: Vec<QuoteSlopes<PARAMETERS>>,
    by_rate_variance: Vector,
}

impl Response {
    /// `model` is the fit of `smile`.
    pub fn new(smile: &Smile, model: &HestonParameters) -> Response {
        let base = [model.v0, model.kappa, model.theta, model.sigma, model.rho];
        // Unlike a neutral value, a fitted one may lie very near its bound.
        let coordinates: Vector = from_fn(|at| {
            let Bounds { low, high } = BOUNDS[at];
            ((base[at] - low).max(f64::EPSILON) / (high - base[at]).max(f64::EPSILON)).ln()
        });
        let problem = Problem::new(smile);
        let point = problem.at(coordinates);
        let pull = point.pull();
        // What each squared miss adds to `g`, through the pull.
        let by_square = point.from_neutral.map(|distance| distance * PULL_BY_MISS / point.misses.len() as f64);

        let rest = problem.rest_of_hessian(&point);
        let of_misses = point.gradient(0.0);
        let gauss_newton: Matrix = from_fn(|row| from_fn(|column| point.gauss_newton(row, column, pull)));
        let whole: Matrix = from_fn(|row| {
            from_fn(|column| gauss_newton[row][column] + rest[row][column] + 2.0 * by_square[row] * of_misses[column])
        });
        let is_minimum = newton_step(whole, of_misses, 0.0).is_some();

        let stretch: Vector = from_fn(|at| BOUNDS[at].slope(coordinates[at]));
        let of_slice = |slice: &Slice| {
            let share_of_gradient = |expiry: &Expiry, quote| -> Vector {
                let miss = Target::new(quote, slice.years).miss(expiry, slice.years, &stretch);
                from_fn(|at| miss.value * (miss.slopes[at] + miss.value * by_square[at]))
            };
            let step = BUMP * model.mean_total_variance(slice.years);
            let expiry = Expiry::new(model, slice.years, slice.rate_variance);
            let bumped = Expiry::new(model, slice.years, slice.rate_variance + step);
            let mut by_rate_variance = [0.0; PARAMETERS];
            for &quote in &slice.quotes {
                add_multiple(&mut by_rate_variance, 1.0 / step, &share_of_gradient(&bumped, quote));
                add_multiple(&mut by_rate_variance, -1.0 / step, &share_of_gradient(&expiry, quote));
            }
            let by_quotes = QuoteSlopes::of_each(slice, |quote| share_of_gradient(&expiry, quote));
            SliceSlopes { by_quotes, by_rate_variance }
        };
        Response {
            base,
            coordinates,
            neutral: problem.neutral,
            pull,
            hessian: if is_minimum { whole } else { gauss_newton },
            slices: smile.slices.iter().map(of_slice).collect(),
        }
    }

    /// The fit of `to`, which has the same layout as `from`, the smile that this was made for. There is none if the
    /// Hessian is singular.
    pub fn moved(&self, from: &Smile, to: &Smile) -> Option<HestonParameters> {
        let neutral = neutral(to);
        let mut gradient: Vector = from_fn(|at| self.pull * (self.neutral[at] - neutral[at]));
        for (slopes, (from, to)) in self.slices.iter().zip(from.slices.iter().zip(&to.slices)) {
            QuoteSlopes::add_moves(&mut gradient, &slopes.by_quotes, from, to);
            add_multiple(&mut gradient, to.rate_variance - from.rate_variance, &slopes.by_rate_variance);
        }
        let step = newton_step(self.hessian, gradient, 0.0)?;
        // As a change of the base, which so keeps its bits where nothing has moved.
        let [v0, kappa, theta, sigma, rho] = from_fn(|at| {
            let bounds = &BOUNDS[at];
            let change = bounds.value(self.coordinates[at] + step[at]) - bounds.value(self.coordinates[at]);
            (self.base[at] + change).max(bounds.low)
        });
        Some(HestonParameters { v0, kappa, theta, sigma, rho })
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.slices.iter().map(|it| size_of_val(it) + size_of_val(&it.by_quotes[..])).sum::<usize>()
    }
}
