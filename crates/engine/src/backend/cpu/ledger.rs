//! The cash flows that a recording program notes, netted on each path and then summed.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::market::ContractDay;

/// What a cash flow is listed under.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Account {
    /// When it is paid.
    pub day: ContractDay,
    /// The slot of the asset's label, or none for the market's currency.
    pub asset: Option<u32>,
}

/// Sums over paths.
#[derive(Clone, Copy, Default)]
pub struct Total {
    /// Of the units that the holder gets.
    pub amount: f64,
    /// Of their present values.
    pub worth: f64,
    /// The paths on which the net amount is not 0.
    pub paths: u64,
}

/// Every cash flow, by day.
pub type Totals = BTreeMap<Account, Total>;

#[derive(Default)]
pub struct Ledger {
    pub totals: Totals,
    open: FxHashMap<Account, Open>,
}

/// One account in the current block.
#[derive(Default)]
struct Open {
    /// The net amount on each path.
    amounts: Vec<f64>,
    /// Its worth on all of them.
    worth: f64,
}

impl Ledger {
    pub fn add(&mut self, account: Account, path: usize, amount: f64, worth: f64) {
        let Open { amounts, worth: sum } = self.open.entry(account).or_default();
        amounts.resize(amounts.len().max(path + 1), 0.0);
        amounts[path] += amount;
        *sum += worth;
    }

    pub fn close_block(&mut self) {
        if self.open.is_empty() {
            return;
        }
        for (account, Open { amounts, worth }) in self.open.drain() {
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
