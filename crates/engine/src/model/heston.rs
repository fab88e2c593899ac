//! Heston's model: the variance `v` of the price is itself random, and reverts to a mean.
//!
//! ```text
//! S(t) = S(0) exp(g(t) + x(t))        dx = √v dW - v dt / 2        dv = κ (θ - v) dt + σ √v dV        dW dV = ρ dt
//! ```
//!
//! Here `g` is the log of the forward's growth. The next variance `v'` is drawn with its exact mean `m` and variance `ψ
//! m²`: as the square of a normal while `ψ` is small, and else as an exponential with a chance of 0. With `N = (v' - m)
//! / σ`, and `I` the step's integral of `v`,
//!
//! ```text
//! Δx = A N - ln E exp(A N) + √((1 - ρ²) I) Z - (1 - ρ²) I / 2        A = ρ (1 + κ Δt / 2) - ρ² σ Δt / 4
//! ```
//!
//! for a normal `Z` that is independent of `N`, which keeps the forward. This is the QE scheme of Andersen, "Simple and
//! efficient simulation of the Heston stochastic volatility model", J. Comput. Finance 11 (2008), rearranged so that it
//! divides by neither `σ` nor `κ`.

use std::cell::OnceCell;

use super::{BetweenCloses, Coefficient, Constant, Dynamics, Model, Scaling, Scheme, SchemeKind, Step, TimeStep};
use crate::market::{AssetQuote, DAYS_A_YEAR, DaysAhead, PlacedSurface, VarianceCurve};
use crate::smile::HestonParameters;

/// `S(0)`.
const START: Constant = Constant(0);
/// `ρ` and `√(1 - ρ²)`.
const RHO: Constant = Constant(1);
const REST_OF_RHO: Constant = Constant(2);
/// `σ`, and `1 / σ` unless that is infinite.
const SIGMA: Constant = Constant(3);
const PER_SIGMA: Constant = Constant(4);

/// The mean of the price's normal, and what makes a normal of an increment.
const MEAN: Coefficient = Coefficient(0);
const TO_NORMAL: Coefficient = Coefficient(1);
/// `v0` in the first step, since every state starts at 0, and else 0.
const FIRST_VARIANCE: Coefficient = Coefficient(2);
/// Three lines in `v`: `m`, the variance of `N`, and `(1 - ρ²) I` but for its part in `v'`.
const NEXT_MEAN: Line = Line::from(3);
const SURPRISE_VARIANCE: Line = Line::from(5);
const INTEGRAL: Line = Line::from(7);
/// The multiple of `v'` that makes up that part.
const INTEGRAL_OF_NEXT: Coefficient = Coefficient(9);
/// `A`.
const LOADING: Coefficient = Coefficient(10);
/// `g`, at the end of the step.
const GROWTH: Coefficient = Coefficient(11);

/// Below this `ψ`, the next variance is the square of a normal.
const SWITCH: f64 = 1.5;
/// A mean that keeps `ψ` defined, in `f32` too.
const LEAST_MEAN: f64 = 1e-18;

/// So many steps lead to a time that is read, and a year has at least so many, with more for each unit of `κ` or `σ`.
const STEPS_TO_A_READ: f64 = 24.0;
const STEPS_A_YEAR: f64 = 12.0;
const STEPS_A_KAPPA: f64 = 10.0;
const STEPS_A_SIGMA: f64 = 40.0;

/// `ln Φ(-z)` for `z` from -1 to 7, in `(z - 3) / 4`, from the highest power down. It is Chebyshev's series, cut off.
const LOG_TAIL: [f64; 13] = [
    -5.0563605975e-04,
    4.7797379713e-03,
    -8.9788618917e-03,
    1.5859219613e-03,
    1.3067029826e-02,
    -2.8737451374e-02,
    5.8916626961e-02,
    -1.1523142792e-01,
    2.0224318300e-01,
    -3.3578234744e-01,
    -7.4355472322e+00,
    -1.3132390820e+01,
    -6.6077260033e+00,
];

/// An asset under Heston's model.
pub struct Heston<'q> {
    asset: &'q AssetQuote,
    start: f64,
    variance: &'q VarianceCurve,
    source: Source<'q>,
    /// They are fitted only if the asset is simulated.
    parameters: OnceCell<HestonParameters>,
}

enum Source<'q> {
    Given(HestonParameters),
    FittedTo(&'q PlacedSurface),
}

impl<'q> Heston<'q> {
    /// There is none without parameters or a surface.
    pub fn new(asset: &'q AssetQuote, start: f64, variance: &'q VarianceCurve) -> Option<Heston<'q>> {
        let fitted = asset.surface.as_deref().map(Source::FittedTo);
        let source = asset.heston.map(Source::Given).or(fitted)?;
        Some(Heston { asset, start, variance, source, parameters: OnceCell::new() })
    }

    fn parameters(&self) -> HestonParameters {
        *self.parameters.get_or_init(|| match self.source {
            Source::Given(parameters) => parameters,
            Source::FittedTo(surface) => surface.heston(),
        })
    }
}

impl Model for Heston<'_> {
    /// A variance that starts at 0 and has no drift stays there.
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

impl Dynamics for Heston<'_> {
    fn scheme(&self) -> SchemeKind {
        SchemeKind::Heston
    }

    fn longest_step(&self, _: DaysAhead, next_read: DaysAhead) -> Option<f64> {
        let HestonParameters { kappa, sigma, .. } = self.parameters();
        let steps_a_year = STEPS_A_YEAR.max(STEPS_A_KAPPA * kappa).max(STEPS_A_SIGMA * sigma);
        Some((DAYS_A_YEAR / steps_a_year).min(next_read.0 / STEPS_TO_A_READ))
    }

    /// With a positive `ρ`, `E exp(A N)` is finite only while `A σ Δt` is below about 1.
    fn longest_sound_step(&self) -> f64 {
        let HestonParameters { kappa, sigma, rho, .. } = self.parameters();
        if rho > 0.0 && sigma > 0.0 { DAYS_A_YEAR / kappa.max(2.0 * rho * sigma) } else { f64::INFINITY }
    }

    fn constants(&self, constants: &mut Vec<f64>) {
        let HestonParameters { sigma, rho, .. } = self.parameters();
        let per_sigma = if sigma > 0.0 { sigma.recip() } else { 0.0 };
        constants.extend([self.start, rho, (1.0 - rho * rho).sqrt(), sigma, per_sigma]);
    }

    fn coefficients(&self, steps: &[TimeStep], coefficients: &mut Vec<f64>) {
        let HestonParameters { v0, kappa, theta, sigma, rho } = self.parameters();
        let unshared = 1.0 - rho * rho;
        for (number, step) in steps.iter().enumerate() {
            let years = step.years();
            let half = years / 2.0;
            let decay = (-kappa * years).exp();
            // The integral of the decay over the step.
            let span = if kappa > 0.0 { -(-kappa * years).exp_m1() / kappa } else { years };
            let pull = theta * kappa * span;
            coefficients.extend(step.to_normal(self.asset, self.variance));
            coefficients.push(if number == 0 { v0 } else { 0.0 });
            coefficients.extend([pull, decay]);
            coefficients.extend([pull * span / 2.0, decay * span]);
            // `I` is its own mean, plus half the step times `v' - m`.
            let integral = [theta * (years - span) - half * pull, span - half * decay, half];
            coefficients.extend(integral.map(|part| unshared * part.max(0.0)));
            coefficients.push(rho * (1.0 + kappa * half) - rho * rho * sigma * half / 2.0);
            coefficients.push(self.asset.growth(step.to));
        }
    }

    /// The variance does not depend on the price, so the spot and the rates only multiply a path.
    fn scaling(&self) -> Option<Scaling> {
        Some(Scaling { spot: START, log_level: GROWTH })
    }

    fn first_state(&self) -> f64 {
        self.parameters().v0
    }

    fn centre(&self, at: DaysAhead) -> f64 {
        self.start * self.asset.growth(at).exp()
    }

    fn variance(&self) -> &VarianceCurve {
        self.variance
    }
}

/// Two coefficients that make a line.
#[derive(Clone, Copy)]
struct Line {
    at_zero: Coefficient,
    slope: Coefficient,
}

impl Line {
    const fn from(first: usize) -> Line {
        Line { at_zero: Coefficient(first), slope: Coefficient(first + 1) }
    }

    #[inline(always)]
    fn at<S: Step>(self, step: &S, v: S::Number) -> S::Number {
        step.coefficient(self.at_zero) + step.coefficient(self.slope) * v
    }
}

/// The law of the next variance.
#[derive(Clone, Copy)]
struct Moments<N> {
    /// `m`.
    mean: N,
    /// The variance of `N`, over `m`.
    spread: N,
    psi: N,
}

/// The next variance, drawn in one of the two ways. `ln E exp(A N)` is `log_mean + weight × ln(argument)`, so that both
/// ways can share one logarithm.
struct Draw<N> {
    next: N,
    /// `N`.
    surprise: N,
    log_mean: N,
    argument: N,
}

/// `v' = m (√w + √(1 - w) z)²`, where `w = √(1 - ψ / 2)`. Its logarithm has the weight -½.
#[inline(always)]
fn quadratic<S: Step>(step: &S, moments: Moments<S::Number>, z: S::Number) -> Draw<S::Number> {
    let one = step.literal(1.0);
    let two = step.literal(2.0);
    let w = step.sqrt(step.at_least(one - step.literal(0.5) * moments.psi, 0.0));
    // `N = linear z + square (z² - 1)`.
    let part = moments.spread / (two + two * w);
    let linear = two * step.sqrt(w * part * moments.mean);
    let square = step.constant(SIGMA) * part;
    let surprise = linear * z + square * (z * z - one);

    let loading = step.coefficient(LOADING);
    let argument = one - two * loading * square;
    let log_mean = loading * (loading * linear * linear / (two * argument) - square);
    Draw { next: step.at_least(moments.mean + step.constant(SIGMA) * surprise, 0.0), surprise, log_mean, argument }
}

/// `v' = m c max(-ln(c Φ(-z)), 0)`, where `c = (1 + ψ) / 2`. Its logarithm has the weight 1.
#[inline(always)]
fn exponential<S: Step>(step: &S, moments: Moments<S::Number>, z: S::Number) -> Draw<S::Number> {
    let one = step.literal(1.0);
    let c = step.literal(0.5) * (one + moments.psi);
    let scale = moments.mean * c;
    let next = scale * step.at_least(step.literal(0.0) - step.ln(c) - log_tail(step, z), 0.0);

    let rate = step.coefficient(LOADING) * step.constant(PER_SIGMA);
    let argument = one + rate * moments.mean / (one - rate * scale);
    let log_mean = step.literal(0.0) - rate * moments.mean;
    Draw { next, surprise: (next - moments.mean) * step.constant(PER_SIGMA), log_mean, argument }
}

/// `ln Φ(-z)`. Below its range the variance is 0 anyway, and no draw lies above it.
#[inline(always)]
fn log_tail<S: Step>(step: &S, z: S::Number) -> S::Number {
    let x = step.at_most(step.at_least(step.literal(0.25) * z - step.literal(0.75), -1.0), 1.0);
    let mut sum = step.literal(LOG_TAIL[0]);
    for coefficient in &LOG_TAIL[1..] {
        sum = sum * x + step.literal(*coefficient);
    }
    sum
}

/// The step. Its state is `x` and `v`.
pub struct QuadraticExponential;

impl Scheme for QuadraticExponential {
    const STATE: usize = 2;
    const OWN_FACTORS: usize = 1;
    const COEFFICIENTS: usize = 12;

    #[inline(always)]
    fn advance<S: Step>(step: &S, state: &mut [S::Number]) {
        // The market's correlations are about the price's normal. A rotation gives the variance's, and the rest.
        let of_price = step.diffuse(step.coefficient(MEAN), TO_NORMAL);
        let own = step.coefficient(TO_NORMAL) * step.own_increment(0);
        let of_variance = step.constant(RHO) * of_price + step.constant(REST_OF_RHO) * own;
        let rest = step.constant(REST_OF_RHO) * of_price - step.constant(RHO) * own;

        let v = state[1] + step.coefficient(FIRST_VARIANCE);
        let mean = step.at_least(NEXT_MEAN.at(step, v), LEAST_MEAN);
        let per_mean = step.literal(1.0) / mean;
        let spread = SURPRISE_VARIANCE.at(step, v) * per_mean;
        let psi = step.constant(SIGMA) * step.constant(SIGMA) * spread * per_mean;
        let calm = quadratic(step, Moments { mean, spread, psi }, of_variance);
        let wild = exponential(step, Moments { mean, spread, psi }, of_variance);
        let next = step.if_below(psi, SWITCH, calm.next, wild.next);
        let surprise = step.if_below(psi, SWITCH, calm.surprise, wild.surprise);
        let weight = step.if_below(psi, SWITCH, step.literal(-0.5), step.literal(1.0));
        let argument = step.if_below(psi, SWITCH, calm.argument, wild.argument);
        let log_mean = step.if_below(psi, SWITCH, calm.log_mean, wild.log_mean) + weight * step.ln(argument);

        let integral = INTEGRAL.at(step, v) + step.coefficient(INTEGRAL_OF_NEXT) * next;
        let unshared = step.sqrt(integral) * rest - step.literal(0.5) * integral;
        state[0] = state[0] + (step.coefficient(LOADING) * surprise - log_mean + unshared);
        state[1] = next;
    }

    #[inline(always)]
    fn observe<S: Step>(step: &S, state: &[S::Number]) -> S::Number {
        step.constant(START) * step.exp(step.coefficient(GROWTH) + state[0])
    }

    #[inline(always)]
    fn variance<S: Step>(_: &S, day: BetweenCloses<S::Number>) -> S::Number {
        day.state * day.years
    }
}

#[cfg(test)]
mod tests {
    use crate::smile::black::normal_cdf;

    #[test]
    fn the_log_of_the_normal_tail_is_right_to_a_millionth() {
        for z in (-100..=700).map(|hundredths| f64::from(hundredths) / 100.0) {
            let ours = super::LOG_TAIL.iter().fold(0.0, |sum, coefficient| sum * (z - 3.0) / 4.0 + coefficient);
            assert!((ours - normal_cdf(-z).ln()).abs() < 1e-6, "at {z}");
        }
    }
}
