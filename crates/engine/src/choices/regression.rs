//! One least-squares fit of what a choice gains, on polynomials of its state.
//!
//! Each regressor `x` is standardised over the sample, as `z = (x - mean) / deviation`, and `u = z / √(z² + 9)`.
//! The terms are 1, each `z`, and products of two or more `u`s. So the estimate is only linear far out, where few paths
//! have been seen.
//!
//! Each [control](super::controls) adds itself, and its products with two of those terms, since a hedge varies with the
//! state. A back end sums the products of the terms and the gain, and the normal equations are solved by Cholesky's method.
//! A term that the earlier ones already span is dropped, and so is each that has no ten paths of its own.

use std::collections::BinaryHeap;

use payoffd_contract::operators::{Binary, Unary};

use super::controls::Control;
use super::graph::{Graph, Id, Node, ZERO};

/// The regressors of one fit.
pub const MOST_REGRESSORS: usize = 24;
/// The terms of a fit, by its number of regressors, and for any more.
const TERMS: [usize; 6] = [1, 7, 20, 30, 40, 48];
/// What a factor adds to a term's degree, by its regressor's rank, and for any later. Terms are taken by rising degree.
const DEGREES: [u32; 4] = [4, 5, 7, 9];
/// The deviations beyond which `u` levels off.
const SQUASH: f64 = 3.0;
const PATHS_A_TERM: f64 = 10.0;
/// A regressor is constant if its variance is below this share of its square.
const CONSTANT: f64 = 1e-12;
/// A term is spanned if less than this share of its square is left by the earlier ones.
const SPANNED: f64 = 1e-9;

/// A term after the constant: an earlier one, times one more regressor.
#[derive(Clone, Copy)]
struct Term {
    earlier: usize,
    regressor: usize,
}

pub struct Regression {
    /// Where a path counts.
    pub sample: Id,
    gain: Id,
    regressors: Vec<Id>,
    controls: Vec<Control>,
    /// Its numbers start here: a scale and an offset for each regressor, and then a coefficient for each term.
    first_number: usize,
}

/// All that it takes to turn sums into a regression's numbers.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    regressors: usize,
    first_number: usize,
}

impl Regression {
    pub fn new(sample: Id, gain: Id, regressors: Vec<Id>, controls: Vec<Control>, first_number: usize) -> Regression {
        Regression { sample, gain, regressors, controls, first_number }
    }

    pub fn layout(&self) -> Layout {
        Layout { regressors: self.regressors.len(), first_number: self.first_number }
    }

    /// How many numbers it gives.
    pub fn numbers(&self) -> usize {
        2 * self.regressors.len() + term_count(self.regressors.len())
    }

    /// The gain that it expects on a path, by Horner's rule.
    pub fn estimate(&self, graph: &mut Graph) -> Id {
        let standard = self.standardised(graph, &self.regressors);
        let first_coefficient = self.layout().first_coefficient();
        let coefficient = |graph: &mut Graph, term: usize| graph.add(Node::Fitted((first_coefficient + term) as u32));
        let terms = terms(standard.len());
        // What each term is multiplied by, with all those that build on it.
        let mut sums = Vec::from_iter((0..=terms.len()).map(|term| match term {
            1.. if term <= standard.len() => ZERO,
            _ => coefficient(graph, term),
        }));
        for (position, &Term { earlier, regressor }) in terms.iter().enumerate().rev() {
            if sums[position + 1] != ZERO {
                let held = squashed(graph, standard[regressor]);
                sums[earlier] = graph.add(Node::MulAdd(held, sums[position + 1], sums[earlier]));
            }
        }
        standard.iter().enumerate().fold(sums[0], |sum, (regressor, z)| {
            let slope = coefficient(graph, 1 + regressor);
            graph.add(Node::MulAdd(*z, slope, sum))
        })
    }

    /// The sample, and each regressor within it. Their sums and squares go to [`Layout::standardise`].
    pub fn moments(&self, graph: &mut Graph) -> Vec<Id> {
        [self.sample]
            .into_iter()
            .chain(self.regressors.iter().map(|x| graph.binary(Binary::Scale, *x, self.sample)))
            .collect()
    }

    /// Each term, then the controls, and last the gain, all 0 outside the sample. Their products go to [`Layout::solve`].
    pub fn columns(&self, graph: &mut Graph) -> Vec<Id> {
        let standard = self.standardised(graph, &self.regressors);
        let mut columns = vec![self.sample];
        columns.extend(standard.iter().map(|z| graph.binary(Binary::Scale, *z, self.sample)));
        let held = Vec::from_iter(columns[1..].iter().map(|z| squashed(graph, *z)));
        for Term { earlier, regressor } in terms(standard.len()).into_iter().skip(standard.len()) {
            let earlier = held.get(earlier - 1).copied().unwrap_or_else(|| columns[earlier]);
            columns.push(graph.add(Node::Binary(Binary::Mul, earlier, held[regressor])));
        }
        for Control { change, price } in &self.controls {
            let change = graph.binary(Binary::Scale, *change, self.sample);
            columns.push(change);
            let Some(&leading) = held.first() else { continue };
            let by_leading = graph.binary(Binary::Mul, change, leading);
            let own = self.regressors.iter().position(|regressor| regressor == price).filter(|own| *own > 0);
            let [left, right] = own.map_or([by_leading, leading], |own| [change, held[own]]);
            columns.extend([by_leading, graph.binary(Binary::Mul, left, right)]);
        }
        columns.push(graph.binary(Binary::Scale, self.gain, self.sample));
        columns
    }

    fn standardised(&self, graph: &mut Graph, regressors: &[Id]) -> Vec<Id> {
        let standardised = |(position, x): (usize, &Id)| {
            let [scale, offset] =
                [0, 1].map(|part| graph.add(Node::Fitted((self.first_number + 2 * position + part) as u32)));
            graph.add(Node::MulAdd(*x, scale, offset))
        };
        regressors.iter().enumerate().map(standardised).collect()
    }
}

/// `u`. A plain clamp would put a kink into the estimate, which costs an option a tenth of a percent.
fn squashed(graph: &mut Graph, z: Id) -> Id {
    let width = graph.number(SQUASH * SQUASH);
    let square = graph.add(Node::MulAdd(z, z, width));
    let size = graph.unary(Unary::Sqrt, square);
    graph.binary(Binary::Div, z, size)
}

fn term_count(regressors: usize) -> usize {
    TERMS[regressors.min(TERMS.len() - 1)]
}

/// The terms after the constant: one for each regressor, and then the products of the lowest degree.
fn terms(regressors: usize) -> Vec<Term> {
    let degree = |regressor: usize| DEGREES[regressor.min(DEGREES.len() - 1)];
    let mut terms = Vec::from_iter((0..regressors).map(|regressor| Term { earlier: 0, regressor }));
    // A product takes only regressors up to its last one, so that each is made once.
    let longer = |term: usize, own: u32, last: usize| {
        (0..=last).map(move |regressor| std::cmp::Reverse((own + degree(regressor), term, regressor)))
    };
    let mut waiting = BinaryHeap::from_iter((0..regressors).flat_map(|last| longer(1 + last, degree(last), last)));
    while 1 + terms.len() < term_count(regressors) {
        let Some(std::cmp::Reverse((own, earlier, regressor))) = waiting.pop() else { break };
        terms.push(Term { earlier, regressor });
        waiting.extend(longer(terms.len(), own, regressor));
    }
    terms
}

impl Layout {
    fn first_coefficient(self) -> usize {
        self.first_number + 2 * self.regressors
    }

    /// Sets each regressor's scale and offset, from the sum and the sum of squares of each of [`Regression::moments`].
    pub fn standardise(self, sums: &[f64], numbers: &mut [f64]) -> std::ops::Range<usize> {
        let set = self.first_number..self.first_coefficient();
        let paths = sums[0].max(1.0);
        for (own, &[sum, squares]) in numbers[set.clone()].as_chunks_mut().0.iter_mut().zip(&sums.as_chunks().0[1..]) {
            let mean = sum / paths;
            let variance = squares / paths - mean * mean;
            let scale = if variance > CONSTANT * mean * mean { variance.sqrt().recip() } else { 0.0 };
            *own = [scale, -mean * scale];
        }
        set
    }

    /// Sets the coefficients, from the lower triangle of the products of [`Regression::columns`].
    pub fn solve(self, products: &[f64], numbers: &mut [f64]) -> std::ops::Range<usize> {
        // The gain's is the last row of the triangle.
        let count = (2 * products.len()).isqrt() - 1;
        let most_kept = ((products[0] / PATHS_A_TERM) as usize).max(1);
        let start = |row: usize| row * (row + 1) / 2;
        // The factor's last row is that of the gain, which does the forward substitution.
        let mut factor = products.to_vec();
        let mut kept: Vec<usize> = Vec::new();
        for row in 0..=count {
            for (earlier, &column) in kept.iter().enumerate() {
                let spanned: f64 =
                    kept[..earlier].iter().map(|k| factor[start(row) + k] * factor[start(column) + k]).sum();
                factor[start(row) + column] =
                    (products[start(row) + column] - spanned) / factor[start(column) + column];
            }
            let square = products[start(row) + row];
            let left = square - kept.iter().map(|k| factor[start(row) + k].powi(2)).sum::<f64>();
            if row < count && kept.len() < most_kept && left > SPANNED * square {
                factor[start(row) + row] = left.sqrt();
                kept.push(row);
            }
        }
        let mut coefficients = vec![0.0; count];
        for (position, &term) in kept.iter().enumerate().rev() {
            let later: f64 = kept[position + 1..].iter().map(|k| factor[start(*k) + term] * coefficients[*k]).sum();
            coefficients[term] = (factor[start(count) + term] - later) / factor[start(term) + term];
        }
        let set = self.first_coefficient()..self.first_coefficient() + term_count(self.regressors);
        numbers[set.clone()].copy_from_slice(&coefficients[..set.len()]);
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The coefficients of `1, x, x², …` for some points, where only so many terms are not 0.
    fn fitted(points: &[f64], gain: impl Fn(f64) -> f64, term: impl Fn(f64, i32) -> f64) -> Vec<f64> {
        let count = term_count(1);
        let column = |at: usize, x: f64| if at == count { gain(x) } else { term(x, at as i32) };
        let pairs = (0..=count).flat_map(|row| (0..=row).map(move |other| (row, other)));
        let products = pairs.map(|(a, b)| points.iter().map(|x| column(a, *x) * column(b, *x)).sum());
        let mut numbers = vec![0.0; 2 + count];
        Layout { regressors: 1, first_number: 0 }.solve(&Vec::from_iter(products), &mut numbers);
        numbers.split_off(2)
    }

    fn assert_near(got: &[f64], wanted: &[f64]) {
        let padded = wanted.iter().chain(std::iter::repeat(&0.0));
        assert!(got.iter().zip(padded).all(|(got, wanted)| (got - wanted).abs() < 1e-8), "{got:?}");
    }

    #[test]
    fn a_polynomial_comes_back() {
        let points = Vec::from_iter((0..200).map(|at| f64::from(at) / 50.0 - 2.0));
        assert_near(&fitted(&points, |x| 1.0 - 2.0 * x + 0.5 * x.powi(3), f64::powi), &[1.0, -2.0, 0.0, 0.5]);
    }

    #[test]
    fn terms_that_repeat_others_or_lack_paths_are_dropped() {
        let two_values = [[-1.0; 100], [1.0; 100]].concat();
        assert_near(&fitted(&two_values, |x| 3.0 + x, f64::powi), &[3.0, 1.0]);
        assert_near(&fitted(&[-1.0, 0.0, 4.0], |x| x, f64::powi), &[1.0]);
        assert_near(&fitted(&[], |x| x, f64::powi), &[]);
    }

    #[test]
    fn each_product_is_one_term() {
        for regressors in 1..=MOST_REGRESSORS {
            let mut factors = vec![vec![]];
            for Term { earlier, regressor } in terms(regressors) {
                let mut own = [&factors[earlier][..], &[regressor]].concat();
                own.sort_unstable();
                assert!(!factors.contains(&own));
                factors.push(own);
            }
            assert_eq!(factors.len(), term_count(regressors));
        }
    }
}
