//! What the vols `σ` of a period's nodes minimise. With `σ₀` the implied vol at the forward, `p = ln(σ / σ₀)`, `z`
//! the log price in deviations, and `w` the period's share of the time to its expiry, it is
//!
//! ```text
//! mean of ((price - quoted price) / (vega σ₀))²  +  STEEPNESS w² ∫ (σ' / σ₀)² dz
//!                                                +  ∫ (CURVATURE p''² + SLOPE p'² + LEVEL p²) dz
//! ```
//!
//! The first term is about the square of the relative miss in implied vol. The second keeps the vol from growing so
//! steep, to chase a noisy quote, that no path could follow it. The rest are faint: they choose among vols that fit
//! equally well, and keep them above 0 where the quotes hold an arbitrage.

use std::array::from_fn;

use super::equation::{Interpolation, POINTS, Solution, Solver, Strikes, Tape};
use super::{NODES, Nodes};
use crate::smile::{ImpliedVol, Slice, black};

const STEEPNESS: f64 = 8e-7;
const CURVATURE: f64 = 2e-9;
const SLOPE: f64 = 1e-8;
const LEVEL: f64 = 1e-8;
/// No vega counts as less than that of an option so many deviations out. A quote beyond fades from the fit.
const FADING_DEVIATIONS: f64 = 3.0;
/// The nodes span the quotes up to so many of their own deviations out, and one deviation more.
const SPANNED_DEVIATIONS: f64 = 3.0;

/// A number for the log of each node's vol.
pub type Logs = [f64; NODES];
pub type Matrix = [[f64; NODES]; NODES];

/// What an objective takes from its slice as a whole.
#[derive(Clone, Copy)]
pub struct Frame {
    pub nodes: Nodes,
    /// `σ₀`.
    pub vol_at_forward: f64,
    pub rate_variance: f64,
}

impl Frame {
    /// The nodes move with the quotes, so that a bump of the spot changes the fit smoothly.
    pub fn of(slice: &Slice) -> Frame {
        let root = slice.years.sqrt();
        let spanned = || {
            let reach = |vol: f64| SPANNED_DEVIATIONS * vol * root;
            slice.quotes.iter().map(move |quote| quote.log_strike.clamp(-reach(quote.vol), reach(quote.vol)))
        };
        let vol_at_forward = slice.vol_at_forward();
        let margin = vol_at_forward * root;
        let first = spanned().fold(0.0, f64::min) - margin;
        let last = spanned().fold(0.0, f64::max) + margin;
        let nodes = Nodes { first, spacing: (last - first) / (NODES - 1) as f64 };
        Frame { nodes, vol_at_forward, rate_variance: slice.rate_variance }
    }
}

/// One quote to reach.
pub struct Target {
    pub interpolation: Interpolation,
    price: f64,
    /// What turns a miss in the price into a term of the mean.
    weight: f64,
}

impl Target {
    pub fn new(quote: ImpliedVol, slice: &Slice, frame: Frame, strikes: &Strikes) -> Target {
        let root = slice.years.sqrt();
        let deviation = frame.vol_at_forward * root;
        let least_vega = black::normal_density(FADING_DEVIATIONS) * (quote.log_strike / 2.0).exp();
        let vega = black::vega(quote.log_strike, quote.vol * root).hypot(least_vega);
        let weight = 1.0 / (vega * deviation * (slice.quotes.len() as f64).sqrt());
        Target { interpolation: strikes.interpolation(quote.log_strike), price: quote.price(slice.years), weight }
    }

    /// The term whose square it adds.
    pub fn miss(&self, solution: &Solution) -> f64 {
        self.weight * (self.interpolation.price(solution) - self.price)
    }

    /// Those of its miss, where the `solution` is for these `vols`.
    pub fn slopes(&self, solution: &Solution, vols: &[f64; NODES]) -> Logs {
        let in_vols = self.interpolation.slopes(solution);
        from_fn(|node| self.weight * in_vols[node] * vols[node])
    }
}

/// That of one period.
pub struct Objective<'p> {
    pub solver: Solver<'p>,
    pub targets: Vec<Target>,
    rate_variance: f64,
    /// The log of `σ₀`.
    pub level: f64,
    /// What turns the rise of `σ / σ₀` from one node to the next into a term of the sum.
    steepness: f64,
    /// The last integral, as a quadratic form in `p`.
    penalty: Matrix,
}

/// Gauss and Newton's model of the objective near some vols: `value + 2 gradient · step + step · hessian · step`.
pub struct Quadratic {
    pub value: f64,
    pub gradient: Logs,
    pub hessian: Matrix,
}

/// The exact derivatives of half the objective.
pub struct Gradient {
    pub in_logs: Logs,
    /// In the time value at each strike, at the start of the period.
    pub in_start: Vec<f64>,
    /// The time values at its end, which are found on the way.
    pub end: Vec<f64>,
}

impl<'p> Objective<'p> {
    /// For the period that begins with `start`, `from` years ahead.
    pub fn new(slice: &Slice, frame: Frame, strikes: &'p Strikes, start: &'p Solution, from: f64) -> Objective<'p> {
        let spacing = frame.nodes.spacing / (frame.vol_at_forward * slice.years.sqrt());
        Objective {
            solver: Solver::new(strikes, start, from, slice.years, frame.nodes),
            targets: slice.quotes.iter().map(|quote| Target::new(*quote, slice, frame, strikes)).collect(),
            rate_variance: frame.rate_variance,
            level: frame.vol_at_forward.ln(),
            steepness: (1.0 - from / slice.years) * (STEEPNESS / spacing).sqrt(),
            penalty: penalty(spacing),
        }
    }

    pub fn quadratic(&self, logs: &Logs) -> Quadratic {
        let vols = logs.map(f64::exp);
        let solution = self.solver.with_rate(self.solver.solve(&vols, true, None), self.rate_variance, None);
        let mut quadratic = self.penalties(logs);
        for target in &self.targets {
            quadratic.add_square(target.miss(&solution), 0, &target.slopes(&solution, &vols));
        }
        quadratic
    }

    /// By one solve and its reverse.
    pub fn gradient(&self, logs: &Logs) -> Gradient {
        let vols = logs.map(f64::exp);
        let mut tape = Tape::default();
        let mut rate_tape = Tape::default();
        let end = self.solver.solve(&vols, false, Some(&mut tape));
        let quoted = self.solver.with_rate(end.clone(), self.rate_variance, Some(&mut rate_tape));
        let mut adjoints = vec![[0.0]; POINTS];
        for target in &self.targets {
            target.interpolation.reverse(target.weight * target.miss(&quoted), &mut adjoints);
        }
        rate_tape.reverse(&mut adjoints);
        let in_vols = self.solver.reverse(&vols, &tape, &mut adjoints);
        let of_penalties = self.penalties(logs).gradient;
        Gradient {
            in_logs: from_fn(|node| of_penalties[node] + in_vols[node] * vols[node]),
            in_start: adjoints.into_flattened(),
            end: end.values,
        }
    }

    /// The two integrals.
    fn penalties(&self, logs: &Logs) -> Quadratic {
        let offsets = logs.map(|log| log - self.level);
        let gradient = self.penalty.map(|row| dot(&row, &offsets));
        let mut quadratic = Quadratic { value: dot(&gradient, &offsets), gradient, hessian: self.penalty };
        let ratios = offsets.map(f64::exp);
        for (left, &[from, to]) in ratios.array_windows().enumerate() {
            quadratic.add_square(self.steepness * (to - from), left, &[-self.steepness * from, self.steepness * to]);
        }
        quadratic
    }
}

impl Quadratic {
    /// Adds the square of a term that has these `slopes` in the nodes from the `first` on.
    fn add_square(&mut self, term: f64, first: usize, slopes: &[f64]) {
        self.value += term * term;
        for (node, slope) in (first..).zip(slopes) {
            self.gradient[node] += term * slope;
            self.hessian[node][first..].iter_mut().zip(slopes).for_each(|(entry, other)| *entry += slope * other);
        }
    }
}

/// A Hessian after Gauss's elimination. It is meant to be positive definite, so no rows are exchanged.
pub struct Factored {
    /// Below the diagonal stand the multiples of the pivots' rows that were taken off.
    matrix: Matrix,
}

impl Factored {
    /// With `damping` added to the diagonal.
    pub fn new(mut matrix: Matrix, damping: f64) -> Factored {
        for pivot in 0..NODES {
            matrix[pivot][pivot] += damping;
            let pivot_row = matrix[pivot];
            for row in &mut matrix[pivot + 1..] {
                let multiple = row[pivot] / pivot_row[pivot];
                row.iter_mut().zip(pivot_row).skip(pivot).for_each(|(entry, above)| *entry -= multiple * above);
                row[pivot] = multiple;
            }
        }
        Factored { matrix }
    }

    pub fn is_positive_definite(&self) -> bool {
        (0..NODES).all(|pivot| self.matrix[pivot][pivot] > 0.0)
    }

    /// The step that takes this gradient to 0.
    pub fn newton_step(&self, gradient: &Logs) -> Logs {
        let matrix = &self.matrix;
        let mut step = gradient.map(|slope| -slope);
        for pivot in 0..NODES {
            for row in pivot + 1..NODES {
                step[row] -= matrix[row][pivot] * step[pivot];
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
