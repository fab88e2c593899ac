//! Chooses the vols `σ` of each period's nodes. With `σ₀` the implied vol at the forward, `p = ln(σ / σ₀)`, `z` the log
//! price in deviations, and `w` the period's share of the time to its expiry, it minimises
//!
//! ```text
//! mean of ((price - quoted price) / (vega σ₀))²  +  STEEPNESS w² ∫ (σ' / σ₀)² dz
//!                                                +  ∫ (CURVATURE p''² + SLOPE p'² + LEVEL p²) dz
//! ```
//!
//! by Levenberg and Marquardt's method. The first term is about the square of the relative miss in implied vol. The
//! second keeps the vol from growing so steep, to chase a noisy quote, that no path could follow it. The rest are faint:
//! they choose among vols that fit equally well, and keep them above 0 where the quotes hold an arbitrage.

use super::equation::{Reading, Slopes, Solution, Stretch, Strikes};
use super::{LocalVol, NODES, Nodes, Period};
use crate::smile::{Slice, Smile, black};

const STEEPNESS: f64 = 8e-7;
const CURVATURE: f64 = 2e-9;
const SLOPE: f64 = 1e-8;
const LEVEL: f64 = 1e-8;
/// No vega counts as less than that of an option so many deviations out. A quote beyond fades from the fit.
const FADING_DEVIATIONS: f64 = 3.0;
/// The nodes span the quotes up to so many of their own deviations out, and one deviation more.
const SPANNED_DEVIATIONS: f64 = 3.0;
/// The fit ends at a step that changes no vol by more than this share, which leaves Greeks no noise to speak of.
const CONVERGED: f64 = 1e-5;
const MOST_ITERATIONS: usize = 60;
/// A step changes no vol by more than this in its log.
const LONGEST_STEP: f64 = 0.7;

type Logs = [f64; NODES];
type Matrix = [[f64; NODES]; NODES];

impl LocalVol {
    /// The fit, and its price of each quote's option, slice by slice.
    pub fn fit(smile: &Smile) -> (LocalVol, Vec<Vec<f64>>) {
        let strikes = Strikes::new(smile);
        let mut solution = Solution::now();
        let mut periods: Vec<Period> = Vec::new();
        let mut prices = Vec::new();
        for slice in &smile.slices {
            let nodes = nodes_for(slice);
            let from = periods.last().map_or(0.0, |period| period.years);
            let problem = Problem::new(slice, &strikes, &solution, from, nodes);
            let vols = problem.minimum().map(f64::exp);
            let end = problem.stretch.solve(&vols, false);
            let quoted = problem.stretch.with_rate(end.clone(), slice.rate_variance);
            prices.push(problem.targets.iter().map(|target| target.reading.price(&quoted)).collect());
            periods.push(Period { years: slice.years, nodes, vols });
            solution = end;
        }
        (LocalVol { periods }, prices)
    }
}

/// They move with the quotes, so that a bump of the spot changes the fit smoothly.
fn nodes_for(slice: &Slice) -> Nodes {
    let root = slice.years.sqrt();
    let spanned = || {
        let reach = |vol: f64| SPANNED_DEVIATIONS * vol * root;
        slice.quotes.iter().map(move |quote| quote.log_strike.clamp(-reach(quote.vol), reach(quote.vol)))
    };
    let margin = slice.vol_at_forward() * root;
    let first = spanned().fold(0.0, f64::min) - margin;
    let last = spanned().fold(0.0, f64::max) + margin;
    Nodes { first, spacing: (last - first) / (NODES - 1) as f64 }
}

/// One quote to reach.
struct Target {
    reading: Reading,
    price: f64,
    /// What turns a miss in the price into a term of the mean.
    weight: f64,
}

/// The fit of one period.
struct Problem<'p> {
    stretch: Stretch<'p>,
    targets: Vec<Target>,
    rate_variance: f64,
    /// The log of `σ₀`.
    level: f64,
    /// What turns the rise of `σ / σ₀` from one node to the next into a term of the sum.
    steepness: f64,
    /// The last integral, as a quadratic form in `p`.
    penalty: Matrix,
}

/// Near some vols, what is minimised is about `value + 2 gradient · step + step · curvature · step`.
struct Bowl {
    value: f64,
    gradient: Logs,
    curvature: Matrix,
}

impl<'p> Problem<'p> {
    fn new(slice: &Slice, strikes: &'p Strikes, start: &'p Solution, from: f64, nodes: Nodes) -> Problem<'p> {
        let root = slice.years.sqrt();
        let root_count = (slice.quotes.len() as f64).sqrt();
        let deviation = slice.vol_at_forward() * root;
        let targets = slice.quotes.iter().map(|quote| {
            let least_vega = black::normal_density(FADING_DEVIATIONS) * (quote.log_strike / 2.0).exp();
            let vega = black::vega(quote.log_strike, quote.vol * root).hypot(least_vega);
            let weight = 1.0 / (vega * deviation * root_count);
            Target { reading: strikes.reading(quote.log_strike), price: quote.price(slice.years), weight }
        });
        let spacing = nodes.spacing / deviation;
        Problem {
            stretch: Stretch::new(strikes, start, from, slice.years, nodes),
            targets: targets.collect(),
            rate_variance: slice.rate_variance,
            level: slice.vol_at_forward().ln(),
            steepness: (1.0 - from / slice.years) * (STEEPNESS / spacing).sqrt(),
            penalty: penalty(spacing),
        }
    }

    fn minimum(&self) -> Logs {
        let mut logs = [self.level; NODES];
        let mut bowl = self.bowl(&logs);
        let mut damping = 1e-4;
        for _ in 0..MOST_ITERATIONS {
            let step = bowl.step(damping);
            let length = step.iter().fold(0.0, |longest: f64, it| longest.max(it.abs()));
            let shortening = (LONGEST_STEP / length).min(1.0);
            let tried: Logs = std::array::from_fn(|node| logs[node] + shortening * step[node]);
            if length < CONVERGED {
                return tried;
            }
            let there = self.bowl(&tried);
            if there.value < bowl.value {
                logs = tried;
                bowl = there;
                damping /= 8.0;
            } else {
                damping = (8.0 * damping).max(1e-3 * bowl.value);
            }
        }
        logs
    }

    fn bowl(&self, logs: &Logs) -> Bowl {
        let vols = logs.map(f64::exp);
        let solution = self.stretch.with_rate(self.stretch.solve(&vols, true), self.rate_variance);
        let offsets = logs.map(|log| log - self.level);
        let gradient = self.penalty.map(|row| dot(&row, &offsets));
        let mut bowl = Bowl { value: dot(&gradient, &offsets), gradient, curvature: self.penalty };
        let ratios = offsets.map(f64::exp);
        for (left, &[from, to]) in ratios.array_windows().enumerate() {
            bowl.add_square(self.steepness * (to - from), left, &[-self.steepness * from, self.steepness * to]);
        }
        for Target { reading, price, weight } in &self.targets {
            let miss = weight * (reading.price(&solution) - price);
            let in_vols = reading.slopes(&solution);
            let slopes: Slopes = std::array::from_fn(|node| weight * in_vols[node] * vols[node]);
            bowl.add_square(miss, 0, &slopes);
        }
        bowl
    }
}

impl Bowl {
    /// Adds the square of a term that has these `slopes` in the nodes from the `first` on.
    fn add_square(&mut self, term: f64, first: usize, slopes: &[f64]) {
        self.value += term * term;
        for (node, slope) in (first..).zip(slopes) {
            self.gradient[node] += term * slope;
            self.curvature[node][first..].iter_mut().zip(slopes).for_each(|(entry, other)| *entry += slope * other);
        }
    }

    /// To its lowest point, with `damping` added to the diagonal. That is positive definite, so no pivot is needed.
    fn step(&self, damping: f64) -> Logs {
        let mut matrix = self.curvature;
        let mut step = self.gradient.map(|slope| -slope);
        for pivot in 0..NODES {
            matrix[pivot][pivot] += damping;
            let pivot_row = matrix[pivot];
            for row in pivot + 1..NODES {
                let multiple = matrix[row][pivot] / pivot_row[pivot];
                matrix[row].iter_mut().zip(pivot_row).for_each(|(entry, above)| *entry -= multiple * above);
                step[row] -= multiple * step[pivot];
            }
        }
        for row in (0..NODES).rev() {
            step[row] = (step[row] - dot(&matrix[row][row + 1..], &step[row + 1..])) / matrix[row][row];
        }
        step
    }
}

/// The integral of the faint terms, as sums over nodes that are `spacing` deviations apart.
fn penalty(spacing: f64) -> Matrix {
    let differences: [(&[f64], f64); 3] =
        [(&[1.0, -2.0, 1.0], CURVATURE / spacing.powi(3)), (&[-1.0, 1.0], SLOPE / spacing), (&[1.0], LEVEL * spacing)];
    let mut matrix = [[0.0; NODES]; NODES];
    for (stencil, weight) in differences {
        for first in 0..=NODES - stencil.len() {
            for (row, own) in matrix[first..].iter_mut().zip(stencil) {
                row[first..].iter_mut().zip(stencil).for_each(|(entry, other)| *entry += weight * own * other);
            }
        }
    }
    matrix
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
