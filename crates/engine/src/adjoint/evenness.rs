//! Tests on trial paths what smoothing assumes: that across a kernel, the paths and their gains lie evenly.
//!
//! They do not where a margin's range ends inside the kernel, as that of a low does at the spot, or where many paths
//! have one margin, or where another condition changes the gain at nearly the same place. The bias is then large, and a
//! wider kernel does not show it. So each kernel is cut into four bins, which must lie close to a smooth curve.

use payoffd_base::error::Result;
use payoffd_contract::operators::{Binary, Unary};

use super::Adjoint;
use super::reverse::Kernel;
use crate::Stop;
use crate::choices::graph::{Graph, Node, ZERO};
use crate::plan::Simulation;

const TRIAL_ROUNDS: u32 = 4;
/// Those of a kernel. One more on each side takes the paths beyond it.
const BINS: usize = 4;
/// A test fails only by more than so many standard errors.
const ERRORS: f64 = 2.5;
/// The second difference of the logs of the counts. A normal density has about 0.2.
const MOST_BEND: f64 = 0.6;
/// A bin may not be empty beside one with so many paths.
const FULL: f64 = 20.0;
/// The third difference of the gains, over the mean of their sizes. A step of one side's whole size has 4.
const MOST_STEP: f64 = 0.5;
/// With fewer paths in it, a kernel passes for lack of evidence.
const ENOUGH_PATHS: f64 = 80.0;

/// What the trial paths show of one kernel.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Even,
    Uneven,
    TooFewPaths,
}

/// Sums over the paths in one bin.
#[derive(Clone, Copy)]
struct Bin {
    /// Of those that gain anything.
    count: f64,
    gain: f64,
    size: f64,
    square: f64,
}

/// One for each of the `kernels`.
pub fn verdicts(graph: &mut Graph, kernels: &[Kernel], simulation: &Simulation, stop: &Stop) -> Result<Vec<Verdict>> {
    const SUMS: usize = size_of::<Bin>() / size_of::<f64>();
    const TOTALS: usize = (BINS + 2) * SUMS;
    let mut sums = Vec::new();
    for (&Kernel { margin, gain, .. }, first) in kernels.iter().zip((0..).step_by(TOTALS)) {
        let [slope, middle] = [BINS / 2, BINS / 2 + 1].map(|number| graph.number(number as f64));
        let row = graph.mul_add(margin, slope, middle);
        let row = graph.binary(Binary::Max, row, ZERO);
        let row = graph.with_number(Binary::Min, row, (BINS + 1) as f64);
        let gains = graph.binary(Binary::NotEqual, gain, ZERO);
        let values = [gains, gain, graph.unary(Unary::Abs, gain), graph.binary(Binary::Mul, gain, gain)];
        for (value, first) in values.into_iter().zip(first..) {
            sums.push(graph.add(Node::Scatter { first, width: SUMS as u32, row, value }));
        }
    }
    let totals =
        Adjoint::of_sums(graph, &sums, kernels.len() * TOTALS).on_trial_paths(simulation, TRIAL_ROUNDS, stop)?;
    let bins = Vec::from_iter(totals.as_chunks().0.iter().map(|&[count, gain, size, square]| Bin {
        count,
        gain,
        size,
        square,
    }));
    Ok(bins.chunks(BINS + 2).map(|bins| verdict(&bins[1..=BINS])).collect())
}

fn verdict(bins: &[Bin]) -> Verdict {
    let ends = |[a, b]: &[Bin; 2]| a.count.min(b.count) == 0.0 && a.count.max(b.count) >= FULL;
    let bends = |three: &[Bin; 3]| {
        let [a, b, c] = three.map(|bin| bin.count + 0.5);
        (a * c / (b * b)).ln().abs() > MOST_BEND + ERRORS * (1.0 / a + 4.0 / b + 1.0 / c).sqrt()
    };
    let weighted = || bins.iter().zip([1.0, -3.0, 3.0, -1.0]);
    let step: f64 = weighted().map(|(bin, weight)| weight * bin.gain).sum();
    let variance: f64 = weighted().map(|(bin, weight)| weight * weight * bin.square).sum();
    let size = bins.iter().map(|bin| bin.size).sum::<f64>() / BINS as f64;
    let is_level = step.abs() <= MOST_STEP * size + ERRORS * variance.sqrt();
    if !is_level || bins.array_windows().any(ends) || bins.array_windows().any(bends) {
        Verdict::Uneven
    } else if bins.iter().map(|bin| bin.count).sum::<f64>() < ENOUGH_PATHS {
        Verdict::TooFewPaths
    } else {
        Verdict::Even
    }
}
