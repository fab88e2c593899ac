//! Share splits. A market's prices stay as they were printed, and a trade counts in the shares of its own day 0.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

use crate::dates::Date;

/// One split.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    /// The first date of the new shares.
    pub date: Date,
    /// How many of them each old share became.
    pub ratio: f64,
}

/// An underlying's splits, by rising date.
#[derive(Debug, Default)]
pub struct Splits(Vec<Split>);

impl Splits {
    /// They may be in any order, with no date twice.
    pub fn new(mut splits: Vec<Split>) -> Result<Splits> {
        if splits.len() > limits::SPLITS {
            let message = format!("`splits` has {} items, over the limit of {}", splits.len(), limits::SPLITS);
            return Err(Code::LimitExceeded.error(message));
        }
        splits.sort_by_key(|split| split.date);
        match splits.array_windows().find(|[first, second]| first.date == second.date) {
            Some([twice, _]) => Err(Code::InvalidMarket.error(format!("`splits` has {} twice", twice.date))),
            None => Ok(Splits(splits)),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many shares of the date `to` one share of the date `from` is.
    pub(super) fn shares(&self, from: Date, to: Date) -> f64 {
        let between = self.0.iter().filter(|split| from.min(to) < split.date && split.date <= from.max(to));
        let ratio: f64 = between.map(|split| split.ratio).product();
        if from <= to { ratio } else { 1.0 / ratio }
    }
}
