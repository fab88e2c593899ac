//! Heston's parameters from implied vols, by least squares.
//!
//! ```text
//! cost = Σ (the model's vol - the quote's)² + pull Σ (x - neutral x)²
//! pull = LEAST_PULL + PULL_BY_MISS · the mean square of the misses
//! ```
//!
//! Each parameter is a logistic function of a coordinate `x`, so it keeps its bounds without a corner. The second sum
//! settles what the quotes leave open. It grows with the misses, so that a parameter does not run far to follow noise.
//!
//! Both vols are read from prices lifted by a millionth of a deviation: a quote fades out past some 4 deviations, where
//! the model's price would be rounding, unless the model makes it much dearer.
//!
//! The search is Levenberg and Marquardt's. Greeks are differences of fits, so it must end at the very minimum, and
//! Gauss and Newton's Hessian `JᵀJ` gets there slowly when the misses are large. So once the cost stops falling fast it
//! adds the rest of the Hessian, `Σ miss ∇²miss`, by differences of the exact slopes. Few quotes leave a narrow, curved
//! valley, and a step that leaves it is bent back.
//!
//! Nocedal and Wright, Numerical Optimization (2006), section 10.3. Nielsen, "Damping parameter in Marquardt's method"
//! (1999). Transtrum and Sethna, "Improvements to the Levenberg-Marquardt algorithm for nonlinear least-squares
//! minimization" (2012).

mod response;

pub use response::Response;

use std::array::from_fn;

use super::super::black;
use super::super::quotes::{ImpliedVol, Smile};
use super::HestonParameters;
use super::pricing::{Expiry, PARAMETERS, Priced};

/// Where the quotes are met, a coordinate 1 from neutral costs as much as one quote missed by 0.01 vol points.
const LEAST_PULL: f64 = 1e-8;
/// Where they are not, it costs this share of an average quote's miss as well.
const PULL_BY_MISS: f64 = 0.25;
/// The lift of a price, over its deviation. An option 4.4 deviations out is worth about as much.
const LIFT: f64 = 1e-6;
/// The search ends when no coordinate has further than this to go.
const TOLERANCE: f64 = 1e-8;
/// No coordinate moves further in one iteration, lest it land where its logistic is flat.
const LONGEST_STEP: f64 = 1.5;
/// The most times that the quotes are priced, whatever they are.
const MOST_EVALUATIONS: usize = 400;

type Vector = [f64; PARAMETERS];
type Matrix = [Vector; PARAMETERS];

/// The range of a parameter.
struct Bounds {
    low: f64,
    high: f64,
}

/// What a simulation can step, in the order of the slopes.
const BOUNDS: [Bounds; PARAMETERS] = [
    Bounds { low: 1e-5, high: 25.0 },
    Bounds { low: 0.0, high: 25.0 },
    Bounds { low: 1e-5, high: 25.0 },
    Bounds { low: 0.0, high: 5.0 },
    Bounds { low: -0.995, high: 0.995 },
];

impl Bounds {
    fn value(&self, coordinate: f64) -> f64 {
        self.low + (self.high - self.low) / (1.0 + (-coordinate).exp())
    }

    fn slope(&self, coordinate: f64) -> f64 {
        (self.high - self.low) / (2.0 + 2.0 * coordinate.cosh())
    }

    /// A value at or past a bound is taken as just inside it.
    fn coordinate(&self, value: f64) -> f64 {
        let share = ((value - self.low) / (self.high - self.low)).clamp(1e-7, 0.99);
        (share / (1.0 - share)).ln()
    }
}

fn parameters(coordinates: &Vector) -> HestonParameters {
    let [v0, kappa, theta, sigma, rho] = from_fn(|at| BOUNDS[at].value(coordinates[at]));
    HestonParameters { v0, kappa, theta, sigma, rho }
}

/// The parameters of least cost, searched for from the neutral ones.
pub fn fit(smile: &Smile) -> HestonParameters {
    /// The cost has stopped falling fast when an iteration takes less than this share off it.
    const SLOW_FALL: f64 = 0.01;
    /// A step longer than this share of the one before shows that the Hessian is stale.
    const SLOW_SHRINKING: f64 = 0.5;
    /// The cost is too rough to judge a step that promises less than this share of it, so the slopes are trusted.
    const ROUGHNESS: f64 = 1e-9;
    /// A step that gains less than this share of its promise may have left a curved valley.
    const FAIR_GAIN: f64 = 0.75;
    /// Too little to slow the search, but enough to grow from.
    const LEAST_DAMPING: f64 = 1e-6 * LEAST_PULL;

    let problem = Problem::new(smile);
    let mut point = problem.at(problem.neutral);
    let mut rest = [[0.0; PARAMETERS]; PARAMETERS];
    let mut last_length = f64::INFINITY;
    let mut damping = point.pull();
    let mut evaluations = 1;
    while evaluations < MOST_EVALUATIONS && damping.is_finite() {
        let pull = point.pull();
        let gradient = point.gradient(pull);
        let hessian: Matrix =
            from_fn(|row| from_fn(|column| point.gauss_newton(row, column, pull) + rest[row][column]));
        let step = newton_step(hessian, gradient, damping).filter(|step| length(step) <= LONGEST_STEP);
        let Some(step) = step else {
            damping *= 2.0;
            continue;
        };
        if length(&step) < TOLERANCE {
            break;
        }
        let mut trial = problem.at(from_fn(|at| point.coordinates[at] + step[at]));
        evaluations += 1;
        let promised = damping * dot(&step, &step) - dot(&gradient, &step);
        let cost = point.cost(pull);
        let is_judged = promised > ROUGHNESS * cost;
        if is_judged
            && cost - trial.cost(pull) < FAIR_GAIN * promised
            && let Some(back) = newton_step(hessian, point.bend(&trial, &step), damping)
            && length(&back) < length(&step)
        {
            let bent = problem.at(from_fn(|at| trial.coordinates[at] + back[at]));
            evaluations += 1;
            if bent.cost(pull) < trial.cost(pull) {
                trial = bent;
            }
        }
        let fall = cost - trial.cost(pull);
        let gain = if is_judged { fall / promised } else { 1.0 };
        if gain > 0.0 {
            damping = (damping * (1.0 - (2.0 * gain - 1.0).powi(3)).max(0.1)).max(LEAST_DAMPING);
            point = trial;
            if fall > SLOW_FALL * cost {
                rest = [[0.0; PARAMETERS]; PARAMETERS];
            } else if length(&step) > SLOW_SHRINKING * last_length {
                rest = problem.rest_of_hessian(&point);
                evaluations += PARAMETERS;
            }
            last_length = length(&step);
        } else {
            damping *= 4.0;
        }
    }
    parameters(&point.coordinates)
}

/// The coordinates of the variances at the forward of the first and last expiries, and of a mild, even smile.
fn neutral(smile: &Smile) -> Vector {
    const NEUTRAL_KAPPA: f64 = 2.0;
    let first = smile.slices[0].vol_at_forward();
    let last = smile.slices[smile.slices.len() - 1].vol_at_forward();
    let neutral = [first * first, NEUTRAL_KAPPA, last * last, last / (1.0 + last), 0.0];
    from_fn(|at| BOUNDS[at].coordinate(neutral[at]))
}

/// The cost as a function of the coordinates.
struct Problem {
    expiries: Vec<ExpiryTargets>,
    neutral: Vector,
}

struct ExpiryTargets {
    years: f64,
    rate_variance: f64,
    targets: Vec<Target>,
}

impl Problem {
    fn new(smile: &Smile) -> Problem {
        let expiries = smile.slices.iter().map(|slice| ExpiryTargets {
            years: slice.years,
            rate_variance: slice.rate_variance,
            targets: slice.quotes.iter().map(|quote| Target::new(*quote, slice.years)).collect(),
        });
        Problem { expiries: expiries.collect(), neutral: neutral(smile) }
    }

    fn at(&self, coordinates: Vector) -> Point {
        let model = parameters(&coordinates);
        let stretch: Vector = from_fn(|at| BOUNDS[at].slope(coordinates[at]));
        let mut misses = Vec::new();
        for ExpiryTargets { years, rate_variance, targets } in &self.expiries {
            let expiry = Expiry::new(&model, *years, *rate_variance);
            misses.extend(targets.iter().map(|target| target.miss(&expiry, *years, &stretch)));
        }
        let squares = misses.iter().map(|miss| miss.value * miss.value).sum();
        Point { coordinates, from_neutral: from_fn(|at| coordinates[at] - self.neutral[at]), misses, squares }
    }

    /// `Σ miss ∇²miss`.
    fn rest_of_hessian(&self, point: &Point) -> Matrix {
        const BUMP: f64 = 1e-5;
        let rest: Matrix = from_fn(|row| {
            let mut coordinates = point.coordinates;
            coordinates[row] += BUMP;
            let bumped = self.at(coordinates);
            from_fn(|column| {
                let pairs = point.misses.iter().zip(&bumped.misses);
                pairs.map(|(miss, moved)| miss.value * (moved.slopes[column] - miss.slopes[column]) / BUMP).sum()
            })
        });
        from_fn(|row| from_fn(|column| (rest[row][column] + rest[column][row]) / 2.0))
    }
}

/// A quote, as the model is held to it.
struct Target {
    log_strike: f64,
    /// The share of the way from a price to its ceiling by which it is lifted.
    lift: f64,
    /// That of the quote's lifted price.
    deviation: f64,
}

impl Target {
    fn new(quote: ImpliedVol, years: f64) -> Target {
        let deviation = quote.vol * years.sqrt();
        let quoted = Target { log_strike: quote.log_strike, lift: LIFT * deviation / (1.0 + deviation), deviation };
        Target { deviation: quoted.lifted_deviation(quote.price(years)), ..quoted }
    }

    /// `stretch` is the slope of each parameter in its coordinate.
    fn miss(&self, expiry: &Expiry, years: f64, stretch: &Vector) -> Miss {
        let Priced { price, slopes } = expiry.option(self.log_strike);
        let deviation = self.lifted_deviation(price);
        let vol_by_price = (1.0 - self.lift) / (black::vega(self.log_strike, deviation) * years.sqrt());
        Miss {
            value: (deviation - self.deviation) / years.sqrt(),
            slopes: from_fn(|at| vol_by_price * slopes[at] * stretch[at]),
        }
    }

    /// By Newton's method on the log of the price, which is concave in the deviation. From the quote's own deviation
    /// that takes a tenth of the work of a bisection.
    fn lifted_deviation(&self, price: f64) -> f64 {
        const MOST_ITERATIONS: usize = 100;
        /// Beyond this a price is its ceiling but for rounding.
        const LARGEST_DEVIATION: f64 = 12.0;
        let wanted = price + self.lift * (self.log_strike.exp().min(1.0) - price);
        // A lifted price is worth more than an option 8 deviations out, and a start further out could underflow.
        let least = self.log_strike.abs() / 8.0;
        let mut deviation = self.deviation.max(least).min(LARGEST_DEVIATION);
        for _ in 0..MOST_ITERATIONS {
            let reached = black::price(self.log_strike, deviation);
            let step = (wanted / reached).ln() * reached / black::vega(self.log_strike, deviation);
            deviation = (deviation + step).max(deviation / 2.0).min(LARGEST_DEVIATION);
            if step.abs() < 1e-8 * deviation {
                break;
            }
        }
        deviation
    }
}

/// The model's vol less a quote's, with its slope in each coordinate.
struct Miss {
    value: f64,
    slopes: Vector,
}

/// A place in the search. Its gradient and Hessian are those of half the cost.
struct Point {
    coordinates: Vector,
    from_neutral: Vector,
    misses: Vec<Miss>,
    /// The sum of the misses' squares.
    squares: f64,
}

impl Point {
    /// The pull that holds for an iteration from here.
    fn pull(&self) -> f64 {
        LEAST_PULL + PULL_BY_MISS * self.squares / self.misses.len() as f64
    }

    fn cost(&self, pull: f64) -> f64 {
        self.squares + pull * dot(&self.from_neutral, &self.from_neutral)
    }

    fn gradient(&self, pull: f64) -> Vector {
        let of_misses = |at: usize| self.misses.iter().map(|miss| miss.value * miss.slopes[at]).sum::<f64>();
        from_fn(|at| of_misses(at) + pull * self.from_neutral[at])
    }

    /// What the misses' departure from a straight line, over the `step` to `trial`, adds to the gradient.
    fn bend(&self, trial: &Point, step: &Vector) -> Vector {
        from_fn(|at| {
            let pairs = self.misses.iter().zip(&trial.misses);
            pairs.map(|(miss, moved)| (moved.value - miss.value - dot(&miss.slopes, step)) * miss.slopes[at]).sum()
        })
    }

    /// An entry of `JᵀJ + pull I`.
    fn gauss_newton(&self, row: usize, column: usize, pull: f64) -> f64 {
        let of_misses: f64 = self.misses.iter().map(|miss| miss.slopes[row] * miss.slopes[column]).sum();
        if row == column { of_misses + pull } else { of_misses }
    }
}

/// Solves `(hessian + damping I) step = -gradient` by elimination, if that matrix is positive definite.
fn newton_step(mut hessian: Matrix, gradient: Vector, damping: f64) -> Option<Vector> {
    let mut step = gradient.map(|slope| -slope);
    for pivot in 0..PARAMETERS {
        hessian[pivot][pivot] += damping;
        let pivot_row = hessian[pivot];
        if pivot_row[pivot] <= 0.0 {
            return None;
        }
        for row in (0..PARAMETERS).filter(|row| *row != pivot) {
            let factor = hessian[row][pivot] / pivot_row[pivot];
            hessian[row] = from_fn(|column| hessian[row][column] - factor * pivot_row[column]);
            step[row] -= factor * step[pivot];
        }
    }
    Some(from_fn(|at| step[at] / hessian[at][at])).filter(|step: &Vector| step.iter().all(|part| part.is_finite()))
}

fn dot(a: &Vector, b: &Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The furthest that any coordinate moves.
fn length(step: &Vector) -> f64 {
    step.iter().fold(0.0, |longest, part| part.abs().max(longest))
}
