//! The Cholesky factor of a correlation matrix `C`: the lower triangle `L` with `L Lᵀ = C`.
//!
//! Two assets may be correlated by 1, so `C` may be singular, and the plain method would divide by 0. This one takes
//! the largest pivot first, and stops when what is left is rounding. That gives a root whose rows are in another order,
//! which Givens rotations then make triangular in the matrix's own.
//!
//! Higham, "Analysis of the Cholesky decomposition of a semi-definite matrix", in Reliable Numerical Computation (1990).

/// A pivot below this is rounding.
const NEGLIGIBLE_PIVOT: f64 = 1e-13;
/// If more than this of the matrix is left unexplained, it was not positive semidefinite.
const LARGEST_RESIDUAL: f64 = 1e-10;

/// The factor `L`.
pub struct Cholesky {
    /// Row after row, each up to its diagonal.
    pub entries: Vec<f64>,
}

impl Cholesky {
    /// The factor of a `size` by `size` correlation matrix, unless no variables could be so correlated.
    pub fn new(matrix: &[f64], size: usize) -> Option<Cholesky> {
        let mut root = pivoted_root(matrix, size)?;
        rotate_to_triangle(&mut root, size);
        let rows = root.chunks(size.max(1)).enumerate();
        Some(Cholesky { entries: rows.flat_map(|(row, entries)| &entries[..=row]).copied().collect() })
    }

    /// One row of the factor whose `entries` these are: what its variable loads on each independent one.
    #[inline(always)]
    pub fn row(entries: &[f64], row: usize) -> &[f64] {
        &entries[row * (row + 1) / 2..][..=row]
    }
}

/// A square `R` with `R Rᵀ = matrix`.
fn pivoted_root(matrix: &[f64], size: usize) -> Option<Vec<f64>> {
    let mut residual = matrix.to_vec();
    let mut root = vec![0.0; size * size];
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
    residual.iter().all(|left| left.abs() <= LARGEST_RESIDUAL).then_some(root)
}

/// Clears each entry above the diagonal by rotating two columns, which keeps `R Rᵀ`.
fn rotate_to_triangle(root: &mut [f64], size: usize) {
    for row in 0..size {
        for column in row + 1..size {
            let kept = root[row * size + row];
            let cleared = root[row * size + column];
            if cleared == 0.0 {
                continue;
            }
            let cos = kept / kept.hypot(cleared);
            let sin = cleared / kept.hypot(cleared);
            for below in root[row * size..].chunks_mut(size) {
                let rotated = cos * below[row] + sin * below[column];
                below[column] = cos * below[column] - sin * below[row];
                below[row] = rotated;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Cholesky;

    /// Correlations of unit vectors are possible by construction, and singular when the vectors are short.
    #[test]
    fn a_factor_multiplies_back() {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>();
        let cosine = |a: &[f64], b: &[f64]| dot(a, b) / (dot(a, a) * dot(b, b)).sqrt();
        for seed in 0..2_000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let size = random.usize(1..12);
            let rank = random.usize(1..8);
            let vectors: Vec<Vec<f64>> = (0..size).map(|_| (0..rank).map(|_| random.f64() - 0.4).collect()).collect();
            let matrix: Vec<f64> = vectors.iter().flat_map(|a| vectors.iter().map(|b| cosine(a, b))).collect();
            let root = Cholesky::new(&matrix, size).unwrap().entries;
            let row = |at: usize| Cholesky::row(&root, at);
            for (at, wanted) in matrix.iter().enumerate() {
                assert!((dot(row(at / size), row(at % size)) - wanted).abs() < 1e-10, "seed {seed}");
            }
        }
    }

    #[test]
    fn a_matrix_just_past_singular_has_no_factor() {
        let equal = |rho: f64| [1.0, rho, rho, rho, 1.0, rho, rho, rho, 1.0];
        assert!(Cholesky::new(&equal(-0.5), 3).is_some());
        assert!(Cholesky::new(&equal(-0.500001), 3).is_none());
        assert!(Cholesky::new(&[1.0, 1.0, 0.5, 1.0, 1.0, 0.4, 0.5, 0.4, 1.0], 3).is_none());
    }
}
