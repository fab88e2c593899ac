//! The discount factor under Hull and White's short rate, whose law is in [`crate::rates`].
//!
//! A step draws the state `x` and its integral `Y` together, and so is exact however long it is:
//!
//! ```text
//! x' = x exp(-a Δt) + c₁ Z₁        Y' = Y + x B(Δt) + c₂ Z₁ + c₃ Z₂
//! ```
//!
//! The `c` are the Cholesky factor of what the step adds to the two. `Z₁` and `Z₂` are independent of each other, but
//! both are integrals of the rate's Brownian motion. So each has its own correlation with a price's increment.

use std::cell::OnceCell;

use super::{Coefficient, Constant, Dynamics, Model, Scaling, Scheme, SchemeKind, Step, TimeStep};
use crate::market::{DaysAhead, RateCurve, VarianceCurve};
use crate::rates::{Moments, ShortRate};

/// The discount factor at `now`, which is 1.
const START: Constant = Constant(0);

/// `exp(-a Δt)` and `B(Δt)`.
const DECAY: Coefficient = Coefficient(0);
const DURATION: Coefficient = Coefficient(1);
/// `c₁`, `-c₂` and `-c₃`, for increments whose variance is the step's days.
const STATE_VOL: Coefficient = Coefficient(2);
const SHARED_VOL: Coefficient = Coefficient(3);
const OWN_VOL: Coefficient = Coefficient(4);
/// Half of what the variance of `Y` gains.
const CONVEXITY: Coefficient = Coefficient(5);
/// The log of today's discount factor for the end of the step.
const LEVEL: Coefficient = Coefficient(6);

/// The discount factor of a market whose short rate moves.
pub struct MovingRates<'q> {
    curve: &'q RateCurve,
    rate: &'q ShortRate,
    /// That of `Y`. It is made only if it is asked for.
    variance: OnceCell<VarianceCurve>,
}

/// The `c` of one step.
struct Factor {
    state: f64,
    shared: f64,
    own: f64,
}

impl Factor {
    fn new(Moments { state, cross, integral }: Moments) -> Factor {
        let state = state.sqrt();
        let shared = ratio(cross, state);
        Factor { state, shared, own: (integral - shared * shared).max(0.0).sqrt() }
    }
}

/// A step with no vol, or no length, has nothing to share out.
fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

impl<'q> MovingRates<'q> {
    pub fn new(curve: &'q RateCurve, rate: &'q ShortRate) -> MovingRates<'q> {
        MovingRates { curve, rate, variance: OnceCell::new() }
    }
}

impl Model for MovingRates<'_> {
    fn forward(&self, at: DaysAhead) -> Option<f64> {
        Some(self.centre(at))
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        Some(self)
    }
}

impl Dynamics for MovingRates<'_> {
    fn scheme(&self) -> SchemeKind {
        SchemeKind::HullWhite
    }

    fn constants(&self, constants: &mut Vec<f64>) {
        constants.push(1.0);
    }

    fn coefficients(&self, steps: &[TimeStep], coefficients: &mut Vec<f64>) {
        let rate = self.rate;
        let mut variance_before = 0.0;
        for step in steps {
            let Factor { state, shared, own } = Factor::new(rate.moments_between(step.from.years(), step.to.years()));
            let variance = rate.moments(step.to.years()).integral;
            coefficients.extend([rate.decay(step.years()), rate.duration(step.years())]);
            coefficients.extend([state, -shared, -own].map(|deviation| deviation / step.drawn_days.sqrt()));
            coefficients.extend([(variance - variance_before) / 2.0, -self.curve.accrued(step.to)]);
            variance_before = variance;
        }
    }

    /// The curve only multiplies a path.
    fn scaling(&self) -> Option<Scaling> {
        Some(Scaling { spot: START, log_level: LEVEL })
    }

    fn centre(&self, at: DaysAhead) -> f64 {
        (-self.curve.accrued(at)).exp()
    }

    fn variance(&self) -> &VarianceCurve {
        self.variance.get_or_init(|| VarianceCurve::sampled(|years| self.rate.moments(years).integral))
    }

    fn shares_of_increments(&self, edges: &[DaysAhead]) -> Vec<Vec<f64>> {
        let end = edges[edges.len() - 1].years();
        let factor = Factor::new(self.rate.moments_between(edges[0].years(), end));
        let of_piece = |[from, to]: &[DaysAhead; 2]| {
            let loadings = self.rate.loadings(from.years(), to.years(), end);
            let first = ratio(loadings.state, factor.state);
            let second = ratio(loadings.integral - factor.shared * first, factor.own);
            let root_years = (to.years() - from.years()).sqrt();
            (ratio(first, root_years), ratio(second, root_years))
        };
        let (first, second) = edges.array_windows().map(of_piece).unzip();
        vec![first, second]
    }
}

/// The step. Its state is the log of the discount factor over its forward, which is `-Y - Var Y / 2`, and `x`.
pub struct Gaussian;

impl Scheme for Gaussian {
    const STATE: usize = 2;
    const OWN_FACTORS: usize = 1;
    const CORRELATES_OWN_FACTOR: bool = true;
    const COEFFICIENTS: usize = 7;

    #[inline(always)]
    fn advance<S: Step>(step: &S, state: &mut [S::Number]) {
        let x = state[1];
        let drifted = state[0] - (step.coefficient(DURATION) * x + step.coefficient(CONVEXITY));
        state[0] = step.diffuse(drifted, SHARED_VOL) + step.coefficient(OWN_VOL) * step.own_increment(0);
        state[1] = step.diffuse(step.coefficient(DECAY) * x, STATE_VOL);
    }

    #[inline(always)]
    fn observe<S: Step>(step: &S, state: &[S::Number]) -> S::Number {
        step.constant(START) * step.exp(step.coefficient(LEVEL) + state[0])
    }
}
