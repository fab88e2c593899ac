//! Correlations, and their square roots.

use std::collections::{BTreeMap, BTreeSet};

use super::pillars::fraction;
use crate::error::{Code, Error, Result, list};
use crate::json::Field;
use crate::limits;

/// The pairs that a market states, each under both of its names.
#[derive(Debug, Default)]
pub struct Correlations(BTreeMap<String, BTreeMap<String, f64>>);

impl Correlations {
    pub fn get(&self, a: &str, b: &str) -> Option<f64> {
        if a == b { Some(1.0) } else { self.0.get(a)?.get(b).copied() }
    }

    /// Whether `name` is one of `others`, or is correlated with one.
    pub fn moves_with(&self, name: &str, others: &BTreeSet<&str>) -> bool {
        let partners = self.0.get(name).into_iter().flatten();
        others.contains(name) || partners.into_iter().any(|(other, rho)| *rho != 0.0 && others.contains(other.as_str()))
    }

    /// Reads `[name, name, correlation]` triples. `check_name` refuses a name that the market lacks.
    pub fn read(field: Field, check_name: impl Fn(&str) -> Result<()>) -> Result<Correlations> {
        let mut all = Correlations::default();
        field.items(|triple| {
            let Some([a, b, value]) = triple.value.as_array().map(Vec::as_slice) else {
                return Err(triple.expected("made of `[name, name, correlation]` triples"));
            };
            let name = |at: usize, value| {
                let text = Field { value, name: "a correlation's name", ..triple }.text();
                text.and_then(|text| check_name(text).map(|()| text)).map_err(|error| error.under(at))
            };
            let (a, b, value) = (name(0, a)?, name(1, b)?, Field { value, name: "correlation", ..triple });
            let rho = fraction(value).map_err(|error| error.under(2))?;
            if rho.abs() > 1.0 {
                return Err(value.expected("from -1 to 1").help("a percentage needs its sign: \"45%\"").under(2));
            }
            if let Some(earlier) = all.get(a, b).filter(|earlier| *earlier != rho) {
                return Err(field
                    .code
                    .error(format!("the correlation of `{a}` and `{b}` is {earlier}, and also {rho}")));
            }
            for (one, other) in [(a, b), (b, a)].into_iter().filter(|_| a != b) {
                all.0.entry(one.to_owned()).or_default().insert(other.to_owned(), rho);
            }
            Ok(())
        })?;
        all.check_complete_groups()?;
        Ok(all)
    }

    /// A group with gaps is checked only as far as a price simulates it, since a gap could hold any value.
    fn check_complete_groups(&self) -> Result<()> {
        let mut seen = BTreeSet::new();
        for (first, partners) in &self.0 {
            if partners.len() >= limits::UNDERLYINGS || !seen.insert(first) {
                continue;
            }
            seen.extend(partners.keys());
            let group: Vec<&str> = [first].into_iter().chain(partners.keys()).map(String::as_str).collect();
            let matrix: Option<Vec<f64>> = group.iter().flat_map(|a| group.iter().map(|b| self.get(a, b))).collect();
            if matrix.is_some_and(|matrix| Triangle::root(&matrix, group.len()).is_none()) {
                return Err(Correlations::impossible(&group));
            }
        }
        Ok(())
    }

    /// The matrix of `names`, with 0 for a pair left out.
    pub fn matrix(&self, names: &[&str]) -> Vec<f64> {
        names.iter().flat_map(|a| names.iter().map(|b| self.get(a, b).unwrap_or(0.0))).collect()
    }

    /// For each of `names`, the share of its standard deviation that the others do not explain: at least a hundredth.
    pub fn own_shares(&self, names: &[&str]) -> Vec<f64> {
        const OWN_VARIANCE_ADDED: f64 = 1e-4;
        let (size, mut matrix) = (names.len(), self.matrix(names));
        matrix.iter_mut().step_by(size + 1).for_each(|variance| *variance += OWN_VARIANCE_ADDED);
        let Some(Triangle(root)) = Triangle::root(&matrix, size) else { return vec![1.0; size] };
        // It is 1 over the length of a column of the root's inverse.
        let share = |of: usize| {
            let mut column: Vec<f64> = Vec::new();
            for at in of..size {
                let row = &root[at * (at + 1) / 2..][of..=at];
                let rest: f64 = row.iter().zip(&column).map(|(a, b)| a * b).sum();
                column.push((f64::from(at == of) - rest) / row[at - of]);
            }
            column.iter().map(|it| it * it).sum::<f64>().sqrt().recip().min(1.0)
        };
        (0..size).map(share).collect()
    }

    /// The refusal of the correlations among `names`.
    pub fn impossible(names: &[&str]) -> Error {
        let message = format!("the correlations of {} are impossible together", list(names));
        Code::InvalidMarket
            .error(message)
            .help("their matrix must be positive semidefinite, with 0 for a pair left out")
    }
}

/// A lower triangle, row after row.
pub struct Triangle(pub Vec<f64>);

impl Triangle {
    /// The `L` with `L Lᵀ = matrix`, if the `size` by `size` correlation matrix has one. It may be singular.
    pub fn root(matrix: &[f64], size: usize) -> Option<Triangle> {
        const NEGLIGIBLE_PIVOT: f64 = 1e-13;
        const LARGEST_RESIDUAL: f64 = 1e-10;
        // Cholesky on the largest pivot first, which stays accurate at and near singularity.
        let (mut residual, mut root) = (matrix.to_vec(), vec![0.0; size * size]);
        for column in 0..size {
            let pivot = (0..size).max_by(|a, b| residual[a * size + a].total_cmp(&residual[b * size + b]))?;
            if residual[pivot * size + pivot] <= NEGLIGIBLE_PIVOT {
                break;
            }
            let length = residual[pivot * size + pivot].sqrt();
            let loadings: Vec<f64> = (0..size).map(|row| residual[row * size + pivot] / length).collect();
            for (row, own) in loadings.iter().enumerate() {
                root[row * size + column] = *own;
                residual[row * size..].iter_mut().zip(&loadings).for_each(|(left, other)| *left -= own * other);
            }
        }
        if residual.iter().any(|left| left.abs() > LARGEST_RESIDUAL) {
            return None;
        }
        // Rotating pairs of columns keeps `L Lᵀ`, and makes the root triangular in the matrix's own order.
        for row in 0..size {
            for column in row + 1..size {
                let (kept, cleared) = (root[row * size + row], root[row * size + column]);
                if cleared != 0.0 {
                    let (cos, sin) = (kept / kept.hypot(cleared), cleared / kept.hypot(cleared));
                    for below in root[row * size..].chunks_mut(size) {
                        (below[row], below[column]) =
                            (cos * below[row] + sin * below[column], cos * below[column] - sin * below[row]);
                    }
                }
            }
        }
        Some(Triangle((0..size).flat_map(|row| root[row * size..=row * size + row].to_vec()).collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::{Correlations, Triangle};
    use crate::error::Code;
    use crate::json::Field;

    /// One of `n` equally correlated names keeps a variance of `1 - (n - 1) rho² / (1 + (n - 2) rho)`.
    #[test]
    fn an_own_share_is_what_a_regression_on_the_others_leaves() {
        for rho in [-0.4, 0.3, 0.9] {
            let value = &serde_json::json!([["A", "B", rho], ["A", "C", rho], ["B", "C", rho]]);
            let read = Correlations::read(Field { value, name: "", code: Code::InvalidMarket }, |_| Ok(())).unwrap();
            let own = (1.0_f64 - 2.0 * rho * rho / (1.0 + rho)).sqrt();
            for (share, expected) in read.own_shares(&["A", "B", "D", "C"]).into_iter().zip([own, own, 1.0, own]) {
                assert!((share - expected).abs() < 1e-3, "{share} should be {expected}");
            }
        }
    }

    /// Correlations of unit vectors are possible by construction, and singular when the vectors are short.
    #[test]
    fn a_root_multiplies_back() {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>();
        let cosine = |a: &[f64], b: &[f64]| dot(a, b) / (dot(a, a) * dot(b, b)).sqrt();
        for seed in 0..2_000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (size, rank) = (random.usize(1..12), random.usize(1..8));
            let vectors: Vec<Vec<f64>> = (0..size).map(|_| (0..rank).map(|_| random.f64() - 0.4).collect()).collect();
            let matrix: Vec<f64> = vectors.iter().flat_map(|a| vectors.iter().map(|b| cosine(a, b))).collect();
            let root = Triangle::root(&matrix, size).unwrap().0;
            let row = |at: usize| &root[at * (at + 1) / 2..][..=at];
            for (at, wanted) in matrix.iter().enumerate() {
                assert!((dot(row(at / size), row(at % size)) - wanted).abs() < 1e-10, "seed {seed}");
            }
        }
    }

    #[test]
    fn a_matrix_just_past_singular_has_no_root() {
        let equal = |rho: f64| [1.0, rho, rho, rho, 1.0, rho, rho, rho, 1.0];
        assert!(Triangle::root(&equal(-0.5), 3).is_some());
        assert!(Triangle::root(&equal(-0.500001), 3).is_none());
        assert!(Triangle::root(&[1.0, 1.0, 0.5, 1.0, 1.0, 0.4, 0.5, 0.4, 1.0], 3).is_none());
    }
}
