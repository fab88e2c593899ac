//! Finds what a request names: its contract, its market and its price histories.

use std::collections::btree_map::{BTreeMap, Entry};
use std::sync::Arc;

use payoffd_base::error::Result;
use payoffd_base::limits;
use payoffd_contract::language::syntax::Extreme;

use super::reads::{HistoriesRead, Reads};
use super::trade::Trade;
use crate::api::market::MarketAsWritten;
use crate::api::request::{MarketChoice, Request, Subject};
use crate::desk::{Desk, Instrument, StoredHistory};
use crate::runtime::{Runtime, blocking_unless};

/// What some requests have read of the store. It is read once, so a write cannot split a batch between two markets.
/// Errors are kept too, so a batch does not wait for a dead store once for each request.
pub struct Snapshot {
    runtime: Arc<Runtime>,
    desk: Arc<Desk>,
    epoch: Option<Result<i64>>,
    instruments: Remembered<Arc<Instrument>>,
    /// The versions that trades were booked on, which may have been deleted.
    booked: Remembered<Arc<Instrument>>,
    markets: Remembered<Arc<MarketAsWritten>>,
    /// By market, and then by label.
    histories: BTreeMap<String, Remembered<Option<StoredHistory>>>,
    /// Only for a watched book.
    pub reads: Option<Reads>,
}

type Remembered<T> = BTreeMap<String, Result<T>>;

impl Snapshot {
    /// One that has read nothing yet.
    pub fn new(runtime: Arc<Runtime>, desk: Arc<Desk>) -> Snapshot {
        Snapshot {
            runtime,
            desk,
            epoch: None,
            instruments: BTreeMap::new(),
            booked: BTreeMap::new(),
            markets: BTreeMap::new(),
            histories: BTreeMap::new(),
            reads: None,
        }
    }

    /// Gives its trades these `histories` of `market`, whatever is stored by then, and records all that they read.
    pub fn record_reads(&mut self, market: &str, histories: HistoriesRead) -> Reads {
        let reads = self.reads.insert(Reads::default());
        for (label, history) in histories {
            reads.add_history(&label, &history);
            self.histories.entry(market.to_owned()).or_default().insert(label, Ok(history));
        }
        reads.clone()
    }

    /// The request with all that it names, and its `tenv` read against its contract.
    pub async fn trade(&mut self, request: Request) -> Result<Trade> {
        let instrument;
        let compiled = match &request.terms.subject {
            Subject::Source(source) => {
                instrument = None;
                self.runtime.compiler.compile(source).await.map_err(|error| error.under("source"))?
            }
            subject @ (Subject::Instrument(name) | Subject::Booked(name)) => {
                let stored = self.instrument(name, matches!(subject, Subject::Booked(_))).await?;
                instrument = Some(stored.clone());
                stored.compiled.clone()
            }
        };
        let market = self.market(&request.settings.market).await?;
        let is_small = compiled.template.source.len() <= limits::INLINE_BODY_BYTES && !request.settings.sensitivities;
        let mut trade = blocking_unless(is_small, move || Trade::new(request, compiled, instrument, market)).await?;
        if let (MarketChoice::Stored(name), Some(_)) = (&trade.settings.market, trade.clock.start) {
            for (label, usage) in &trade.tenv.labels {
                let mut labels = Vec::from_iter(
                    [label.as_str()].into_iter().chain(trade.market.currency_of(label)).map(str::to_owned),
                );
                if usage.has_extremes {
                    labels.extend([Extreme::Low, Extreme::High].map(|extreme| extreme.of(label)));
                }
                for label in labels {
                    let history = self.history(name, &label).await?;
                    trade.histories.extend(history.map(|history| (label, history.fixings)));
                }
            }
        }
        Ok(trade)
    }

    /// The market that a request holds or names.
    pub async fn market(&mut self, choice: &MarketChoice) -> Result<Arc<MarketAsWritten>> {
        let name = match choice {
            MarketChoice::Given(market) => return Ok(market.clone()),
            MarketChoice::Stored(name) => name,
        };
        let epoch = self.epoch().await?;
        let fetch = async { Ok(self.desk.markets.at(name, epoch).await?.market) };
        remembered(&mut self.markets, name, fetch).await.map_err(|error| error.under("market"))
    }

    /// An error if the store was needed, and did not answer.
    pub fn check_store(&self) -> Result<()> {
        self.epoch.clone().transpose().map(drop)
    }

    async fn instrument(&mut self, reference: &str, is_booked: bool) -> Result<Arc<Instrument>> {
        let epoch = self.epoch().await?;
        let found = match is_booked {
            true => remembered(&mut self.booked, reference, self.desk.instruments.booked(reference)).await,
            false => remembered(&mut self.instruments, reference, self.desk.instruments.at(reference, epoch)).await,
        };
        found.map_err(|error| error.under("instrument"))
    }

    async fn history(&mut self, market: &str, label: &str) -> Result<Option<StoredHistory>> {
        let epoch = self.epoch().await?;
        let by_label = self.histories.entry(market.to_owned()).or_default();
        let history = remembered(by_label, label, self.desk.histories.at(market, label, epoch)).await?;
        if let Some(reads) = &self.reads {
            reads.add_history(label, &history);
        }
        Ok(history)
    }

    async fn epoch(&mut self) -> Result<i64> {
        match &self.epoch {
            Some(known) => known.clone(),
            None => self.epoch.insert(self.runtime.store.epoch().await).clone(),
        }
    }
}

/// The value under `name`, which `fetch` gets if there is none.
async fn remembered<T: Clone>(
    all: &mut Remembered<T>,
    name: &str,
    fetch: impl Future<Output = Result<T>>,
) -> Result<T> {
    match all.entry(name.to_owned()) {
        Entry::Occupied(entry) => entry.get().clone(),
        Entry::Vacant(entry) => entry.insert(fetch.await).clone(),
    }
}
