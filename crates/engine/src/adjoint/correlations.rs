//! From derivatives in a Cholesky factor `L` to those in its correlations, `C = L Lᵀ`.
//!
//! One correlation moves most of `L`, but only one entry of `C`. So this is the reverse pass of the factoring,
//!
//! ```text
//! s = C(i, j) - ∑ L(i, k) L(j, k), over k < j        L(i, j) = s / L(j, j)        L(i, i)² = s
//! ```
//!
//! and gives them all in the time of one. Smith, "Differentiation of the Cholesky algorithm", Journal of Computational
//! and Graphical Statistics 4 (1995).

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::cholesky::Cholesky;
use crate::paths::Generator;
use crate::risk::Estimate;

/// With a smaller diagonal the correlations are nearly singular. `L` then moves as the root of a change in them.
const LEAST_DIAGONAL: f64 = 0.01;
/// A smaller change in a correlation is the rounding of its factor.
const ROUNDING: f64 = 1e-13;

/// An entry of the correlations of some step.
pub struct Entry {
    /// Among the entries of all the steps' factors.
    pub position: usize,
    /// The factor that it is in.
    pub factor: Range<usize>,
    /// The two increments that it is about. The first is the later.
    pub between: [usize; 2],
}

/// The position of an entry in a triangle.
fn at(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

/// How each correlation of `moved` differs from that of `base`. None if one does where there is no derivative.
pub fn changes(base: &Generator, moved: &Generator) -> Option<Vec<(Entry, f64)>> {
    let size = base.correlated_increments();
    let mut changes = Vec::new();
    for factor in base.cholesky.ranges(size) {
        let [old, new] = [base, moved].map(|generator| &generator.cholesky.entries[factor.clone()]);
        if old == new {
            continue;
        }
        let correlation = |entries: &[f64], [row, column]: [usize; 2]| -> f64 {
            Cholesky::row(entries, row).iter().zip(Cholesky::row(entries, column)).map(|(a, b)| a * b).sum()
        };
        let is_singular = (0..size).any(|row| old[at(row, row)].abs() < LEAST_DIAGONAL);
        for between in (0..size).flat_map(|row| (0..row).map(move |column| [row, column])) {
            let change = correlation(new, between) - correlation(old, between);
            if change.abs() > ROUNDING {
                let position = factor.start + at(between[0], between[1]);
                changes.push((!is_singular).then(|| (Entry { position, factor: factor.clone(), between }, change))?);
            }
        }
    }
    Some(changes)
}

/// Turns the `derivatives` in each factor's entries, which are numbered from `first` on, into those in its
/// correlations.
pub fn pass_back(generator: &Generator, first: usize, derivatives: &mut FxHashMap<usize, Estimate>) {
    let size = generator.correlated_increments();
    for factor in generator.cholesky.ranges(size) {
        let numbers = first + factor.start..first + factor.end;
        // A row that has none is of a process that the payoff does not read by then.
        let Some(rows) = (0..size).rfind(|row| derivatives.contains_key(&(numbers.start + at(*row, 0)))) else {
            continue;
        };
        let entries = &generator.cholesky.entries[factor];
        let mut own = Vec::from_iter(numbers.clone().map(|number| derivatives.remove(&number).unwrap_or_default()));
        for i in (0..=rows).rev() {
            for j in (0..=i).rev() {
                let in_s = own[at(i, j)] * (if i == j { 0.5 } else { 1.0 } / entries[at(j, j)]);
                if j < i {
                    own[at(j, j)] = own[at(j, j)] + in_s * -entries[at(i, j)];
                    derivatives.insert(numbers.start + at(i, j), in_s);
                }
                for k in 0..j {
                    own[at(i, k)] = own[at(i, k)] + in_s * -entries[at(j, k)];
                    own[at(j, k)] = own[at(j, k)] + in_s * -entries[at(i, k)];
                }
            }
        }
    }
}
