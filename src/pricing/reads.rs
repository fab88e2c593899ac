//! What the prices of a watched book read of its market, as the snapshot hands it to them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::trade::Trade;
use crate::desk::StoredHistory;

/// By label, each history that was looked for. None is a label that had none.
pub type HistoriesRead = BTreeMap<String, Option<StoredHistory>>;

/// A record that its clones share.
#[derive(Clone, Default)]
pub struct Reads(Arc<Mutex<Record>>);

#[derive(Default)]
struct Record {
    /// By the position of the request.
    names: BTreeMap<usize, Vec<String>>,
    histories: HistoriesRead,
}

impl Reads {
    /// Notes each name in the market that a `trade` can read: its labels, and the currencies that they are quoted in.
    pub fn add_trade(&self, position: usize, trade: &Trade) {
        let labels = || trade.tenv.labels.iter().map(|(name, _)| name.as_str());
        let currencies = labels().filter_map(|name| trade.market.currency_of(name));
        let names = labels().chain(currencies).map(str::to_owned).collect();
        self.record().names.insert(position, names);
    }

    /// Notes the history that every trade gets for `label`.
    pub fn add_history(&self, label: &str, history: &Option<StoredHistory>) {
        let histories = &mut self.record().histories;
        if !histories.contains_key(label) {
            histories.insert(label.to_owned(), history.clone());
        }
    }

    /// The names of the request at `position`, unless it failed before they were known.
    pub fn take_names(&self, position: usize) -> Option<Vec<String>> {
        self.record().names.remove(&position)
    }

    /// All that have been noted.
    pub fn take_histories(&self) -> HistoriesRead {
        std::mem::take(&mut self.record().histories)
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
