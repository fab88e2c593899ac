//! The rows of the indices. Each is a formula in the short rate's state, which the discount factor's process shows.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

use super::Generator;
use crate::market::{DaysAhead, IndexFormula};
use crate::shared_slice::SharedSlice;

/// An index that moves with the short rate.
pub struct IndexToDerive<'m> {
    /// Its label in the market.
    pub name: &'m str,
    /// The times at which the payoff reads it, in order.
    pub read: Vec<DaysAhead>,
    /// About how many terms each formula has.
    pub periods: usize,
    /// Its formula at one of those times.
    pub formula: Box<dyn Fn(DaysAhead) -> IndexFormula + 'm>,
}

/// One index on one day.
#[derive(Clone, Debug, PartialEq)]
pub struct IndexRow {
    /// The row that holds `x` on that day.
    pub state_row: usize,
    /// What makes the index of it.
    pub formula: IndexFormula,
}

/// The indices of a path.
#[derive(Debug, PartialEq)]
pub struct Indices {
    /// By index, and then by day.
    pub rows: SharedSlice<IndexRow>,
    /// The terms of all their formulas.
    pub terms: usize,
}

impl Indices {
    /// `state_row` finds `x` at a time.
    pub(super) fn new(
        indices: &[IndexToDerive],
        state_row: impl Fn(DaysAhead) -> usize,
        known: Option<&Indices>,
    ) -> Result<Indices> {
        let periods: usize = indices.iter().map(|index| index.periods * index.read.len()).sum();
        if periods > limits::PRICES_A_PATH {
            let most = limits::PRICES_A_PATH;
            let message = format!("the indices of one path have {periods} periods in all, over the limit of {most}");
            return Err(Code::LimitExceeded.error(message));
        }
        let mut rows = Vec::new();
        for IndexToDerive { read, formula, .. } in indices {
            rows.extend(read.iter().map(|at| IndexRow { state_row: state_row(*at), formula: formula(*at) }));
        }
        let terms = rows.iter().map(|row| row.formula.terms.len()).sum();
        Ok(Indices { rows: SharedSlice::reusing(known.map(|known| &known.rows), rows), terms })
    }
}

impl Generator {
    /// The rows of the indices begin here, after those of the lows and the highs.
    pub fn first_index_row(&self) -> usize {
        self.first_extreme_row() + self.extremes.rows.len()
    }
}
