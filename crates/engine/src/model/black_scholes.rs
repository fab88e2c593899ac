//! Black-Scholes with term structures: the log of the price is a Brownian motion, with a known drift and vol.
//!
//! ```text
//! S(t) = S(0) exp(g(t) - c(t) - v(t) / 2 + X(t))        X(t) - X(s) = √((v(t) - v(s)) / (t - s)) (W(t) - W(s))
//! ```
//!
//! Here `g` is the log of the forward's growth, `v` is the total variance `σ² t`, and `c` is the covariance with the exchange rate of a
//! foreign asset, which is the quanto drift. A step is exact, however long it is.
//!
//! Glasserman, "Monte Carlo Methods in Financial Engineering" (2004), section 3.2.

use super::{Coefficient, Constant, Dynamics, Model, Scaling, Scheme, SchemeKind, Step, TimeStep};
use crate::market::{AssetQuote, DaysAhead, VarianceCurve};

/// `S(0)`.
const START: Constant = Constant(0);
/// The vol over the step, for time in days.
const VOL: Coefficient = Coefficient(0);
/// `g - c - v / 2`, from `now` to the end of the step.
const DRIFT: Coefficient = Coefficient(1);

/// An underlying or a currency that has vols.
pub struct BlackScholes<'q> {
    pub asset: &'q AssetQuote,
    pub start: f64,
    pub variance: &'q VarianceCurve,
}

impl Model for BlackScholes<'_> {
    /// While the vol has been 0, the price keeps to its forward.
    fn certain(&self, at: DaysAhead) -> Option<f64> {
        (self.variance.total(at) <= 0.0).then(|| self.centre(at))
    }

    fn forward(&self, at: DaysAhead) -> Option<f64> {
        Some(self.centre(at))
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        Some(self)
    }
}

impl Dynamics for BlackScholes<'_> {
    fn scheme(&self) -> SchemeKind {
        SchemeKind::Lognormal
    }

    fn constants(&self, constants: &mut Vec<f64>) {
        constants.push(self.start);
    }

    fn coefficients(&self, steps: &[TimeStep], coefficients: &mut Vec<f64>) {
        let mut total_variance = 0.0;
        for &TimeStep { from, to, drawn_days } in steps {
            let variance = self.variance.between(from, to);
            total_variance += variance;
            let vol = (variance / drawn_days).sqrt();
            let drift = self.asset.growth(to) - self.asset.quanto(to) - total_variance / 2.0;
            coefficients.extend([vol, drift]);
        }
    }

    /// The vol does not depend on the price, so the spot and the rates only multiply a path.
    fn scaling(&self) -> Option<Scaling> {
        Some(Scaling { spot: START, log_level: DRIFT })
    }

    fn centre(&self, at: DaysAhead) -> f64 {
        self.start * self.asset.growth(at).exp()
    }

    fn variance(&self) -> &VarianceCurve {
        self.variance
    }
}

/// The step. Its one number of state is `X`.
pub struct Lognormal;

impl Scheme for Lognormal {
    const STATE: usize = 1;
    const OWN_FACTORS: usize = 0;
    const COEFFICIENTS: usize = 2;

    #[inline(always)]
    fn advance<S: Step>(step: &S, state: &mut [S::Number]) {
        state[0] = step.diffuse(state[0], VOL);
    }

    #[inline(always)]
    fn observe<S: Step>(step: &S, state: &[S::Number]) -> S::Number {
        step.constant(START) * step.exp(step.coefficient(DRIFT) + state[0])
    }
}
