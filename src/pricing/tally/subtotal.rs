//! The sums over some trades: a whole book, or one group of it.

use std::collections::BTreeMap;

use payoffd_base::error::{Code, Result};
use payoffd_engine::Sample;
use serde::{Deserialize, Serialize};

use super::basis::{Basis, GreekKind};
use super::pairs;
use super::sum::{EstimateSum, SampleSum};
use crate::api::reply::Samples;
use crate::api::totals::{Quantile, ScenarioPnl, Sums};

/// Every figure is a sum over the same trades: those that did not fail.
#[derive(Serialize, Deserialize)]
pub struct Subtotal {
    pub trades: usize,
    pub failed: usize,
    price: SampleSum,
    /// With the sensitivities, by kind and name.
    #[serde(with = "pairs")]
    greeks: BTreeMap<(GreekKind, String), EstimateSum>,
    /// One for each scenario.
    pnls: Vec<SampleSum>,
}

impl Subtotal {
    /// That of no trades.
    pub fn new(basis: &Basis) -> Subtotal {
        let pnls = vec![SampleSum::default(); basis.scenarios.len()];
        Subtotal { trades: 0, failed: 0, price: SampleSum::default(), greeks: BTreeMap::new(), pnls }
    }

    /// Adds a trade's samples. One that failed has none.
    pub fn add(&mut self, samples: Option<&Samples>) {
        self.trades += 1;
        let Some(samples) = samples else {
            self.failed += 1;
            return;
        };
        self.price.add(&samples.price);
        for ((greek, name), estimate) in &samples.greeks {
            self.greeks.entry((GreekKind(*greek), name.clone())).or_default().add(estimate);
        }
        self.pnls.iter_mut().zip(&samples.pnls).for_each(|(sum, pnl)| sum.add(pnl));
    }

    /// Adds all that another has.
    pub fn merge(&mut self, other: Subtotal) {
        self.trades = self.trades.saturating_add(other.trades);
        self.failed = self.failed.saturating_add(other.failed);
        self.price.merge(&other.price);
        for (key, more) in other.greeks {
            self.greeks.entry(key).or_default().merge(&more);
        }
        self.pnls.iter_mut().zip(&other.pnls).for_each(|(sum, more)| sum.merge(more));
    }

    /// Whether it could have been made on this basis.
    pub fn suits(&self, basis: &Basis) -> bool {
        self.pnls.len() == basis.scenarios.len() && self.failed <= self.trades
    }

    /// How many Greeks and sensitivities it holds.
    pub fn greeks_held(&self) -> usize {
        self.greeks.len()
    }

    /// The warning for one that lacks some of its trades.
    pub fn warning(&self) -> Option<String> {
        let Subtotal { trades, failed, .. } = self;
        (*failed > 0).then(|| format!("the total is incomplete: {failed} of {trades} trades failed, and are left out"))
    }

    /// The means and their errors.
    pub fn sums(&self, basis: &Basis) -> Result<Sums> {
        let samples = Samples {
            price: self.price.value(),
            greeks: self.greeks.iter().map(|((greek, name), sum)| ((greek.0, name.clone()), sum.value())).collect(),
            pnls: self.pnls.iter().map(SampleSum::value).collect(),
        };
        if !samples.is_finite() {
            return Err(Code::NotFinite.error("the book's total is too large"));
        }
        let greeks = Vec::from_iter(basis.greeks.iter().map(|greek| greek.0));
        Ok(Sums {
            figures: samples.figures_of(&greeks, basis.sensitivities),
            scenarios: ScenarioPnl::list(&basis.scenarios, &samples.pnls),
            quantiles: quantiles(&basis.quantiles, samples.pnls),
        })
    }
}

/// With `n` scenarios in rising order, the level `p` stands at the position `p (n - 1)`, between two of them.
/// The error is that of the same blend of their replicates.
fn quantiles(levels: &[f64], mut pnls: Vec<Sample>) -> Option<Vec<Quantile>> {
    let last = pnls.len().checked_sub(1)?;
    pnls.sort_by(|a, b| a.mean().total_cmp(&b.mean()));
    let quantile = |level: &f64| {
        let position = level * last as f64;
        let share = position.fract();
        let blend = pnls[position.floor() as usize] * (1.0 - share) + pnls[position.ceil() as usize] * share;
        Quantile { level: *level, pnl: blend.mean(), std_error: blend.std_error() }
    };
    Some(levels.iter().map(quantile).collect())
}
