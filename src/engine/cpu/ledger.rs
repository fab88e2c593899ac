//! The cash flows that a recording program notes, netted on each path and then summed.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

/// A day, and the slot of an asset's label, or none for the market's currency.
pub type Account = (i32, Option<u32>);

/// Sums over paths.
#[derive(Clone, Copy, Default)]
pub struct Total {
    pub amount: f64,
    pub worth: f64,
    /// The paths on which the net amount is not 0.
    pub paths: u64,
}

pub type Totals = BTreeMap<Account, Total>;

#[derive(Default)]
pub struct Ledger {
    pub totals: Totals,
    /// The current block's net amount on each path, and its worth on all of them.
    open: FxHashMap<Account, (Vec<f64>, f64)>,
}

impl Ledger {
    pub fn add(&mut self, account: Account, path: usize, amount: f64, worth: f64) {
        let (amounts, sum) = self.open.entry(account).or_default();
        amounts.resize(amounts.len().max(path + 1), 0.0);
        amounts[path] += amount;
        *sum += worth;
    }

    pub fn close_block(&mut self) {
        if self.open.is_empty() {
            return;
        }
        for (account, (amounts, worth)) in self.open.drain() {
            let paths = amounts.iter().filter(|amount| **amount != 0.0).count() as u64;
            self.totals.entry(account).or_default().add(Total { amount: amounts.iter().sum(), worth, paths });
        }
    }
}

impl Total {
    fn add(&mut self, more: Total) {
        *self =
            Total { amount: self.amount + more.amount, worth: self.worth + more.worth, paths: self.paths + more.paths };
    }
}

pub fn merge(mut all: Totals, more: Totals) -> Totals {
    more.into_iter().for_each(|(account, total)| all.entry(account).or_default().add(total));
    all
}
