//! Control variates, which take most of the noise out of a regression.
//!
//! Much of what a side realises is just how the prices went on to move. A price, less its drift, is a martingale `M`.
//! So with `τ` the day on which that side ends, `M(τ) - M(today)` has a mean of 0 whatever is known today. The regression
//! takes such changes among its terms, where they soak up that noise, and leaves them out of its estimate.
//!
//! Rasmussen, "Control variates for Monte Carlo valuation of American options", J. Comput. Finance 9 (2005).

use payoffd_base::stack::deeper;
use payoffd_contract::operators::Binary;
use payoffd_contract::program::Series;

use super::graph::{Id, ZERO};
use super::outcomes::{Outcome, Point};
use super::policy::{DISCOUNT, Policy};
use crate::market::ContractDay;

/// The prices that give controls. A regression's work grows with their square.
const MOST_PRICES: usize = 6;

/// A change with a mean of 0.
#[derive(Clone, Copy)]
pub struct Control {
    pub change: Id,
    /// The price that it is of, on the day of the choice.
    pub price: Id,
}

impl Policy<'_> {
    /// Those of some `series`, from `day` to the end of each of `sides`.
    pub fn controls(&mut self, series: &[Series], sides: &[Point], day: ContractDay) -> Vec<Control> {
        let mut controls = Vec::new();
        for &series in series.iter().filter(|it| self.sources.drift(**it, day).is_some()).take(MOST_PRICES) {
            let start = self.martingale(series, day);
            for side in sides {
                let end = self.at_end(*side, series, day);
                let change = if end == start { ZERO } else { self.graph.binary(Binary::Sub, end, start) };
                let price = self.cell(series, day.0.into());
                controls.extend(self.graph.constant(change).is_none().then_some(Control { change, price }));
            }
        }
        controls
    }

    fn martingale(&mut self, series: Series, day: ContractDay) -> Id {
        let Some(drift) = self.sources.drift(series, day) else { return ZERO };
        let mut price = self.cell(series, day.0.into());
        if let Some(open_day) = drift.discounted_on {
            let discount = self.cell(DISCOUNT, open_day.0.into());
            price = self.graph.binary(Binary::Mul, price, discount);
        }
        let grown_back = self.graph.with_number(Binary::Mul, price, drift.growth.recip());
        self.graph.with_number(Binary::Add, grown_back, drift.cash_paid)
    }

    /// The martingale on the day that settles the last transfer from `point` on, or on `day` if that is later.
    fn at_end(&mut self, point: Point, series: Series, day: ContractDay) -> Id {
        let outcome = self.outcomes.get(point);
        let day = day.max(match outcome {
            Outcome::End | Outcome::Both(..) => day,
            Outcome::Transfer { worth: settled, .. } | Outcome::If(settled, ..) => self.graph.facts(settled).known_on,
            Outcome::Choose { when, .. } => when.day,
        });
        if let Some(known) = self.memory.at_end.get(&(point, series, day)) {
            return *known;
        }
        let value = deeper(|| match outcome {
            Outcome::End | Outcome::Transfer { .. } => self.martingale(series, day),
            Outcome::Both(a, b) => {
                let [a_ends, b_ends] = [a, b].map(|part| self.outcomes.settled_on(part));
                // The earlier part's day is passed on only so that many starts share one answer.
                let is_transfer = matches!(self.outcomes.get(a), Outcome::Transfer { .. });
                let day = if is_transfer { day.max(a_ends.min(b_ends)) } else { day };
                self.at_end(if a_ends > b_ends { a } else { b }, series, day)
            }
            Outcome::If(condition, then, otherwise) | Outcome::Choose { is_taken: condition, then, otherwise, .. } => {
                let [then, otherwise] = [then, otherwise].map(|side| self.at_end(side, series, day));
                self.graph.select(condition, then, otherwise)
            }
        });
        self.memory.size += 1;
        self.memory.at_end.insert((point, series, day), value);
        value
    }
}
