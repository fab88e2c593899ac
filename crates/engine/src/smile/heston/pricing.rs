//! European prices under Heston's model, and their slopes in its parameters, by the characteristic function `φ`.
//!
//! Lewis's integral gives the distance from Black's price at the same mean total variance `w`. With `k` the log strike,
//!
//! ```text
//! price = black(k, √w) + exp(k / 2) / π · Re ∫₀^∞ exp(-i u k) (exp(-w a / 2) - φ(u - i / 2)) / a du
//!
//! log φ = κ θ m (t - E log(1 + y) / y) - v0 a E / (2 + 2 y)
//! a = u² + 1/4        β = κ - ρ σ (1/2 + i u)        d = √(β² + σ² a)
//! m = -a / (β + d)    E = (1 - exp(-d t)) / d        y = σ² m E / 2
//! ```
//!
//! This is the form of `φ` that crosses no branch cut, arranged so that nothing is divided by `σ` or `κ`. An
//! independent moving rate adds its variance `V` to `w`, and `-V a / 2` to `log φ`.
//!
//! The integral is Filon's. On each panel the integrand, less its oscillation, becomes a sum of Legendre polynomials,
//! and `∫ Pₙ(x) exp(i λ x) dx = 2 iⁿ jₙ(λ)` over `[-1, 1]`, with `jₙ` the spherical Bessel function. So the panels
//! serve every strike, however far, and can be wide where `φ` dies slowly.
//!
//! Lewis, Option Valuation under Stochastic Volatility (2000). Albrecher, Mayer, Schoutens and Tistaert, "The little
//! Heston trap", Wilmott (2007). Bakhvalov and Vasil'eva, "Evaluation of the integrals of oscillating functions by
//! interpolation at nodes of Gaussian quadratures", USSR Computational Mathematics and Mathematical Physics 8 (1968).

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use num_complex::Complex64;

use super::super::black;
use super::HestonParameters;

/// Slopes come in the order `v0`, `kappa`, `theta`, `sigma`, `rho`.
pub const PARAMETERS: usize = 5;
/// The nodes of a panel, and so the terms of its polynomial.
const NODES: usize = 16;
/// What a panel's last two terms may add to a price, over the deviation. The terms left out add far less.
const PANEL_TOLERANCE: f64 = 1e-10;
/// What the integral beyond the last panel may add to a price, over the deviation.
const TAIL_TOLERANCE: f64 = 1e-13;
/// Past this many tries no panel is halved, so that the work is bounded whatever the parameters.
const MOST_TRIES: usize = 400;
/// `exp(-x)` is lost in rounding from here on.
const NEGLIGIBLE_EXPONENT: f64 = 32.0;

/// The price of an option out of the money.
pub struct Priced {
    /// For a forward of 1 and no discounting.
    pub price: f64,
    /// Its derivative in each parameter.
    pub slopes: [f64; PARAMETERS],
}

/// What the strikes of one expiry share.
pub struct Expiry {
    /// `√w`.
    deviation: f64,
    panels: Vec<Panel>,
}

impl Expiry {
    /// Lays panels out from 0, halving each until its polynomial fits, as far as `φ` lasts.
    pub fn new(model: &HestonParameters, years: f64, rate_variance: f64) -> Expiry {
        let variance = model.mean_total_variance(years) + rate_variance;
        let deviation = variance.sqrt();
        let mut panels = Vec::new();
        let mut start = 0.0;
        let mut width = 1.0 / deviation;
        let mut tries = 0;
        // The integrand is at most 2 / u², so all that lies beyond `start` is at most 2 / start.
        while deviation > 0.0 && start * deviation * TAIL_TOLERANCE < 2.0 {
            let panel = Panel::new(&|u| Exponent::new(model, years, rate_variance, u), variance, start, width);
            tries += 1;
            let error = panel.error() / (PANEL_TOLERANCE * deviation);
            if error > 1.0 && tries < MOST_TRIES {
                width /= 2.0;
                continue;
            }
            start += width;
            // A panel twice as wide has some thousand times the error.
            width *= if error < 1e-2 || tries >= MOST_TRIES { 2.0 } else { 1.3 };
            let tail = panel.last_height * start;
            panels.push(panel);
            if tail < TAIL_TOLERANCE * deviation {
                break;
            }
        }
        Expiry { deviation, panels }
    }

    /// The put below the forward, and the call from it up.
    pub fn option(&self, log_strike: f64) -> Priced {
        let scale = (log_strike / 2.0).exp() / PI;
        let mut price = black::price(log_strike, self.deviation);
        let mut slopes = [0.0; PARAMETERS];
        for panel in &self.panels {
            let weights = panel.weights(log_strike);
            let integral = |terms: &Terms| {
                scale * terms.iter().zip(&weights).map(|(term, weight)| (term * weight).re).sum::<f64>()
            };
            price += integral(&panel.terms);
            slopes.iter_mut().zip(&panel.slope_terms).for_each(|(slope, terms)| *slope += integral(terms));
        }
        Priced { price: price.clamp(0.0, log_strike.exp().min(1.0)), slopes }
    }
}

/// A number for each Legendre polynomial.
type Terms = [Complex64; NODES];

/// The integrand on a stretch of `u`, as `exp(i frequency (u - middle))` times a polynomial.
struct Panel {
    middle: f64,
    half_width: f64,
    frequency: f64,
    terms: Terms,
    /// The same for the integrand's derivative in each parameter.
    slope_terms: [Terms; PARAMETERS],
    /// A bound on the integrand at the last node.
    last_height: f64,
}

impl Panel {
    fn new(exponent: &impl Fn(f64) -> Exponent, variance: f64, start: f64, width: f64) -> Panel {
        let rule = &*RULE;
        let half_width = width / 2.0;
        let middle = start + half_width;
        let nodes = rule.nodes.map(|node| middle + half_width * node);
        let exponents = nodes.map(exponent);
        // Black's part does not turn with `φ`, so the turning can be taken out only where that part has died.
        let frequency = if variance * start * start / 2.0 > NEGLIGIBLE_EXPONENT {
            (exponents[NODES - 1].value.im - exponents[0].value.im) / (nodes[NODES - 1] - nodes[0])
        } else {
            0.0
        };
        let a = nodes.map(|u| u * u + 0.25);
        let black = a.map(|a| (-variance * a / 2.0).exp() / a);
        let heston: [Complex64; NODES] =
            from_fn(|at| (exponents[at].value - Complex64::new(0.0, frequency * (nodes[at] - middle))).exp() / a[at]);
        Panel {
            middle,
            half_width,
            frequency,
            terms: rule.terms(from_fn(|at| black[at] - heston[at])),
            slope_terms: from_fn(|parameter| rule.terms(from_fn(|at| -heston[at] * exponents[at].slopes[parameter]))),
            last_height: black[NODES - 1] + heston[NODES - 1].norm(),
        }
    }

    fn error(&self) -> f64 {
        (self.terms[NODES - 2].norm() + self.terms[NODES - 1].norm()) * self.half_width
    }

    /// The integral over the panel of each Legendre polynomial, times all that oscillates.
    fn weights(&self, log_strike: f64) -> Terms {
        let mut factor = Complex64::from_polar(2.0 * self.half_width, -log_strike * self.middle);
        spherical_bessels((self.frequency - log_strike) * self.half_width).map(|bessel| {
            let weight = factor * bessel;
            factor = Complex64::new(-factor.im, factor.re);
            weight
        })
    }
}

/// `log φ(u - i / 2)`, and its derivative in each parameter.
struct Exponent {
    value: Complex64,
    slopes: [Complex64; PARAMETERS],
}

impl Exponent {
    fn new(model: &HestonParameters, years: f64, rate_variance: f64, u: f64) -> Exponent {
        /// With `κ` and `σ` both at 0, `m` would divide by 0. This is too small to move a price.
        const LEAST_KAPPA: f64 = 1e-30;
        let HestonParameters { v0, theta, sigma, rho, .. } = *model;
        let kappa = model.kappa.max(LEAST_KAPPA);
        let a = u * u + 0.25;
        let z = Complex64::new(0.5, u);
        let beta = kappa - rho * sigma * z;
        // Multiplied out, for the terms in u² cancel as |ρ| nears 1.
        let d_squared = beta.re * beta.re + sigma * sigma * (0.25 + (1.0 - rho) * (1.0 + rho) * u * u);
        let d = root(Complex64::new(d_squared, 2.0 * beta.re * beta.im));
        let over_d = d.inv();
        let over_sum = (beta + d).inv();
        let decayed = -exp_m1(-d * years);
        let e = decayed * over_d;
        let m = -a * over_sum;
        let y = sigma * sigma / 2.0 * m * e;
        let over_1p = (1.0 + y).inv();
        let log = LogRatio::new(y);
        let by_v0 = -a / 2.0 * e * over_1p;
        let span = years - e * log.value;
        let by_kappa_theta = m * span;

        // The chain rule, for a move of β and of σ².
        let e_by_d = (years * (1.0 - decayed) - e) * over_d;
        let slope = |beta_move: f64, square_move: f64| {
            let d_move = (beta * beta_move + a / 2.0 * square_move) * over_d;
            let e_move = e_by_d * d_move;
            let m_move = -m * (beta_move + d_move) * over_sum;
            let y_move = (square_move * m * e + sigma * sigma * (m_move * e + m * e_move)) / 2.0;
            let span_move = -e_move * log.value - e * log.slope * y_move;
            kappa * theta * (m_move * span + m * span_move) - v0 * (a / 2.0 * e_move + by_v0 * y_move) * over_1p
        };
        let by_beta = slope(1.0, 0.0);
        Exponent {
            value: kappa * theta * by_kappa_theta + v0 * by_v0 - rate_variance * a / 2.0,
            slopes: [
                by_v0,
                theta * by_kappa_theta + by_beta,
                kappa * by_kappa_theta,
                slope(0.0, 2.0 * sigma) - rho * z * by_beta,
                -sigma * z * by_beta,
            ],
        }
    }
}

/// `log(1 + y) / y` and its derivative, which keep their digits near 0.
struct LogRatio {
    value: Complex64,
    slope: Complex64,
}

impl LogRatio {
    fn new(y: Complex64) -> LogRatio {
        if y.l1_norm() < 1e-4 {
            return LogRatio {
                value: 1.0 - y * (0.5 - y * (1.0 / 3.0 - y / 4.0)),
                slope: y * (2.0 / 3.0 - 0.75 * y) - 0.5,
            };
        }
        let value = Complex64::new((2.0 * y.re + y.norm_sqr()).ln_1p() / 2.0, y.im.atan2(1.0 + y.re)) / y;
        LogRatio { value, slope: ((1.0 + y).inv() - value) / y }
    }
}

/// The square root of a number whose real part is positive, without the cost of its angle.
fn root(z: Complex64) -> Complex64 {
    let re = ((z.norm_sqr().sqrt() + z.re) / 2.0).sqrt();
    Complex64::new(re, z.im / (2.0 * re))
}

/// `exp(z) - 1`, which keeps its digits near 0.
fn exp_m1(z: Complex64) -> Complex64 {
    let growth = z.re.exp_m1();
    let (sin, cos) = (z.im / 2.0).sin_cos();
    Complex64::new(growth, 0.0) + 2.0 * (1.0 + growth) * sin * Complex64::new(-sin, cos)
}

/// `jₙ(x)` for each term, by `jₙ₋₁ + jₙ₊₁ = (2 n + 1) jₙ / x`.
fn spherical_bessels(x: f64) -> [f64; NODES] {
    /// Below this the recurrence loses digits going up, so it is run down from the power series.
    const UPWARD_FROM: f64 = 6.0;
    const SERIES_TERMS: usize = 14;
    let odd = |n: usize| (2 * n + 1) as f64;
    let mut bessels = [0.0; NODES];
    if x.abs() >= UPWARD_FROM {
        let (sin, cos) = x.sin_cos();
        bessels[0] = sin / x;
        bessels[1] = (bessels[0] - cos) / x;
        for n in 1..NODES - 1 {
            bessels[n + 1] = odd(n) / x * bessels[n] - bessels[n - 1];
        }
        return bessels;
    }
    // Each is first found over its leading term, xⁿ / (2 n + 1)!!, so that x may be 0.
    for n in [NODES - 2, NODES - 1] {
        bessels[n] =
            (1..=SERIES_TERMS).rfold(1.0, |rest, term| 1.0 - x * x / ((2 * term) as f64 * odd(n + term)) * rest);
    }
    for n in (1..NODES - 1).rev() {
        bessels[n - 1] = bessels[n] - x * x / (odd(n) * odd(n + 1)) * bessels[n + 1];
    }
    let mut leading = 1.0;
    for (n, bessel) in bessels.iter_mut().enumerate() {
        *bessel *= leading;
        leading *= x / odd(n + 1);
    }
    bessels
}

/// Gauss and Legendre's rule on `[-1, 1]`.
struct Rule {
    /// Rising.
    nodes: [f64; NODES],
    /// For each node, what a value of 1 there adds to each term.
    shares: [[f64; NODES]; NODES],
}

static RULE: LazyLock<Rule> = LazyLock::new(|| {
    const NEWTON_ITERATIONS: usize = 6;
    let count = NODES as f64;
    let slope = |x: f64| count * (x * legendre(NODES, x) - legendre(NODES - 1, x)) / (x * x - 1.0);
    let nodes = from_fn(|at| {
        let guess = -(PI * (at as f64 + 0.75) / (count + 0.5)).cos();
        (0..NEWTON_ITERATIONS).fold(guess, |x, _| x - legendre(NODES, x) / slope(x))
    });
    let shares = nodes.map(|x| from_fn(|n| (2 * n + 1) as f64 * legendre(n, x) / ((1.0 - x * x) * slope(x).powi(2))));
    Rule { nodes, shares }
});

impl Rule {
    /// The polynomial that has these values at the nodes.
    fn terms(&self, values: [Complex64; NODES]) -> Terms {
        let mut terms = [Complex64::ZERO; NODES];
        for (value, shares) in values.iter().zip(&self.shares) {
            terms.iter_mut().zip(shares).for_each(|(term, share)| *term += value * share);
        }
        terms
    }
}

/// `Pₙ(x)`, by Bonnet's recurrence.
fn legendre(degree: usize, x: f64) -> f64 {
    let mut previous = 0.0;
    let mut current = 1.0;
    for n in (0..degree).map(|n| n as f64) {
        let next = ((2.0 * n + 1.0) * x * current - n * previous) / (n + 1.0);
        previous = current;
        current = next;
    }
    current
}
