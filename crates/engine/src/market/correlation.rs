//! The correlations that a market states, between the logs of prices, and of those with the short rate.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use payoffd_base::error::{Code, Error, Result, list};
use payoffd_base::limits;

use crate::cholesky::Cholesky;

/// Some pairs, each under both of its names.
#[derive(Clone, Debug, Default)]
pub struct Correlations(BTreeMap<String, Arc<BTreeMap<String, f64>>>);

impl Correlations {
    /// The correlation of two names, if it is stated.
    pub fn get(&self, a: &str, b: &str) -> Option<f64> {
        if a == b { Some(1.0) } else { self.0.get(a)?.get(b).copied() }
    }

    /// Whether `name` is one of `others`, or is correlated with one.
    pub fn moves_with(&self, name: &str, others: &BTreeSet<&str>) -> bool {
        let partners = self.0.get(name).into_iter().flat_map(|partners| partners.iter());
        others.contains(name) || partners.into_iter().any(|(other, rho)| *rho != 0.0 && others.contains(other.as_str()))
    }

    /// States a pair, unless it has been given another value.
    pub(super) fn insert(&mut self, a: &str, b: &str, rho: f64) -> Result<()> {
        if let Some(earlier) = self.get(a, b).filter(|earlier| *earlier != rho) {
            let message = format!("the correlation of `{a}` and `{b}` is {earlier}, and also {rho}");
            return Err(Code::InvalidMarket.error(message));
        }
        if a != b {
            self.set(a, b, rho);
        }
        Ok(())
    }

    /// States a pair of two names, whatever it was.
    pub(super) fn set(&mut self, a: &str, b: &str, rho: f64) {
        for [name, partner] in [[a, b], [b, a]] {
            Arc::make_mut(self.0.entry(name.to_owned()).or_default()).insert(partner.to_owned(), rho);
        }
    }

    /// The pairs whose names are both among `names`.
    pub(super) fn among(&self, names: &BTreeSet<&str>) -> Correlations {
        let row = |name: &&str| {
            let partners = self.0.get(*name)?;
            let kept = names.iter().filter_map(|other| Some(((*other).to_owned(), *partners.get(*other)?)));
            Some(((*name).to_owned(), Arc::new(kept.collect())))
        };
        Correlations(names.iter().filter_map(row).collect())
    }

    /// How many pairs are stated.
    pub(super) fn count(&self) -> usize {
        self.0.values().map(|partners| partners.len()).sum::<usize>() / 2
    }

    /// Refuses a group of names whose every pair is stated, and impossible. A group with gaps is checked only as far
    /// as a price simulates it, since a gap could hold any value.
    pub fn check_complete_groups(&self) -> Result<()> {
        let mut seen = BTreeSet::new();
        for (first, partners) in &self.0 {
            if partners.len() >= limits::UNDERLYINGS || !seen.insert(first) {
                continue;
            }
            seen.extend(partners.keys());
            let group: Vec<&str> = [first].into_iter().chain(partners.keys()).map(String::as_str).collect();
            let matrix: Option<Vec<f64>> = group.iter().flat_map(|a| group.iter().map(|b| self.get(a, b))).collect();
            if matrix.is_some_and(|matrix| Cholesky::new(&matrix, group.len()).is_none()) {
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
    ///
    /// That is `1 / √(C⁻¹)ᵢᵢ`, which is 1 over the length of column `i` of `L⁻¹`.
    pub fn own_shares(&self, names: &[&str]) -> Vec<f64> {
        const OWN_VARIANCE_ADDED: f64 = 1e-4;
        let size = names.len();
        let mut matrix = self.matrix(names);
        matrix.iter_mut().step_by(size + 1).for_each(|variance| *variance += OWN_VARIANCE_ADDED);
        let Some(factor) = Cholesky::new(&matrix, size) else { return vec![1.0; size] };
        let share = |of: usize| {
            // By forward substitution, from the diagonal down.
            let mut column: Vec<f64> = Vec::new();
            for at in of..size {
                let row = &Cholesky::row(&factor.entries, at)[of..];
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

#[cfg(test)]
mod tests {
    use super::Correlations;

    /// One of `n` equally correlated names keeps a variance of `1 - (n - 1) rho² / (1 + (n - 2) rho)`.
    #[test]
    fn an_own_share_is_what_a_regression_on_the_others_leaves() {
        for rho in [-0.4, 0.3, 0.9] {
            let mut stated = Correlations::default();
            for [a, b] in [["A", "B"], ["A", "C"], ["B", "C"]] {
                stated.insert(a, b, rho).unwrap();
            }
            let own = (1.0_f64 - 2.0 * rho * rho / (1.0 + rho)).sqrt();
            for (share, expected) in stated.own_shares(&["A", "B", "D", "C"]).into_iter().zip([own, own, 1.0, own]) {
                assert!((share - expected).abs() < 1e-3, "{share} should be {expected}");
            }
        }
    }
}
