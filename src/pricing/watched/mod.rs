//! The value of a watched book. After a change, only the trades that it touches are priced again.
//!
//! A trade's figures do not depend on which others are priced with it, and the total is added up anew in the book's
//! order. So the value has the bits of a whole valuation.

mod kept;

use std::collections::BTreeMap;
use std::sync::Arc;

use moka::sync::Cache;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

use super::Pricer;
use super::book_valuation::{Entry, ValuedTrade, requests};
use super::reads::Reads;
use super::tally::Tally;
use super::windows::{self, Finished, Results};
use crate::api::book::Total;
use crate::api::reply::HeldSensitivities;
use crate::api::request::{Asked, MarketChoice, PricingSettings};
use crate::api::words::BackendKind;
use crate::runtime::{InProgress, blocking, bounded};
use crate::store::digest;
use kept::{Kept, KeptTrade, Untouched};

/// The checksums of all that is stored and that a book's value follows from.
#[derive(Clone, Debug, PartialEq)]
pub struct Sources {
    book: String,
    market: Option<String>,
    /// By label.
    histories: BTreeMap<String, String>,
}

/// Writes a trade for its watchers. The text is used again wherever the trade moves, so it leaves out the position.
pub type WriteTrade = fn(ValuedTrade) -> String;

/// A book's total, and its trades as they were written.
pub struct WatchedBook {
    pub total: Total,
    /// In the book's order.
    pub trades: Vec<Arc<str>>,
}

/// A value, and what it was made from. That may be newer than what was seen when it was asked for.
#[derive(Clone)]
pub struct WatchedValue {
    pub book: Arc<WatchedBook>,
    pub sources: Sources,
}

/// What the watchers of all books share.
pub struct Watched {
    /// By book and settings. Any of them will do to start from, however old it is.
    kept: Cache<String, Arc<Kept>>,
    in_progress: InProgress<Result<WatchedValue>>,
}

impl Default for Watched {
    fn default() -> Watched {
        Watched { kept: bounded(limits::WATCHED_BYTES, |kept| kept.bytes), in_progress: InProgress::default() }
    }
}

impl Pricer {
    /// What a book's value would be made from now.
    pub async fn sources(&self, name: &str, settings: &PricingSettings) -> Result<Sources> {
        let book = self.desk.books.checksum(name).await?;
        let market_name = stored_market(settings)?;
        let market = self.desk.markets.get(market_name).await?.market.etag.clone();
        Ok(Sources { book, market, histories: self.runtime.store.history_checksums(market_name).await? })
    }

    /// Values a book, from its last value under these `settings`. Callers that have `seen` the same share the work.
    pub async fn watched_value(
        &self,
        name: &str,
        settings: &Asked<Arc<PricingSettings>>,
        seen: Sources,
        write: WriteTrade,
    ) -> Result<WatchedValue> {
        let key = digest(&[name.as_bytes(), &settings.digest]);
        let work = digest(&[key.as_bytes(), format!("{seen:?}").as_bytes()]);
        self.watched.in_progress.join(work, self.revalue(name, settings.what.clone(), key, seen, write)).await
    }

    async fn revalue(
        &self,
        name: &str,
        settings: Arc<PricingSettings>,
        key: String,
        seen: Sources,
        write: WriteTrade,
    ) -> Result<WatchedValue> {
        let last = self.watched.kept.get(&key);
        let book = match &last {
            Some(last) if last.book.checksum == seen.book => last.book.clone(),
            _ => self.desk.books.get(name).await?,
        };
        let mut snapshot = self.snapshot();
        let market = snapshot.market(&settings.market).await?;
        let tally = self.empty_tally(book.clone(), settings.clone(), market.clone()).await?;
        let now = settings.now;
        let compared = blocking(move || {
            let kept = Kept::new(book, market, now);
            let untouched = Untouched::find(last.as_deref(), &kept, &seen.histories);
            Ok((kept, untouched, seen.histories))
        });
        let (kept, Untouched { trades: untouched, histories }, checksums) = compared.await?;

        // The trades that are priced must see the histories that the others did.
        let reads = snapshot.record_reads(stored_market(&settings)?, histories);
        let touched = Vec::from_iter((0..untouched.len()).filter(|position| untouched[*position].is_none()));
        let requests = requests(kept.book.clone(), touched.clone().into_iter(), settings.clone(), kept.market.as_of);
        let results = windows::start(self.runtime.clone(), snapshot, requests.map(Ok)).await?;
        let backend = self.runtime.backend_for(settings.backend)?;
        let priced = Priced { results, touched, reads: reads.clone(), settings, backend, write };
        let (mut kept, book) = add_up(kept, untouched, priced, tally).await?;

        kept.set_histories(reads.take_histories());
        let sources = kept.sources(checksums);
        self.watched.kept.insert(key, Arc::new(kept));
        self.watched.kept.run_pending_tasks();
        Ok(WatchedValue { book: Arc::new(book), sources })
    }
}

fn stored_market(settings: &PricingSettings) -> Result<&str> {
    match &settings.market {
        MarketChoice::Stored(name) => Ok(name),
        MarketChoice::Given(_) => Err(Code::InvalidRequest.error("a book is watched in a stored market")),
    }
}

/// The prices of the touched trades, as they finish.
struct Priced {
    results: Results,
    /// The position in the book of each request.
    touched: Vec<usize>,
    reads: Reads,
    settings: Arc<PricingSettings>,
    backend: BackendKind,
    write: WriteTrade,
}

impl Priced {
    /// Waits for the next trade of the book in `kept` to finish, and puts it in its place among those `ready`.
    async fn fill_next(&mut self, kept: &Kept, ready: &mut [Option<Arc<KeptTrade>>]) -> Result<()> {
        let stopped = || Code::Internal.error("the valuation stopped before its last trade");
        let Finished { position: request, result } = self.results.recv().await.ok_or_else(stopped)?;
        // A price that the CPU took over from a GPU is not the one that the next valuation would give.
        let is_repeatable = result.as_ref().is_ok_and(|price| price.backend == self.backend);
        let entry = Entry::new(&kept.book, Finished { position: self.touched[request], result }, &self.settings);
        if let Some(error) = entry.trade.interruption() {
            return Err(error.clone());
        }
        // An error can speak of any name in the market, so a trade that failed is always tried again.
        let names = self.reads.take_names(request).filter(|_| is_repeatable && entry.contribution.is_some());
        ready[self.touched[request]] = Some(Arc::new(KeptTrade::new(entry, names, self.write)));
        Ok(())
    }
}

/// Adds the book's trades to an empty `tally` and to `kept`, in order. Each gap in those `ready` waits for its price.
async fn add_up(
    mut kept: Kept,
    mut ready: Vec<Option<Arc<KeptTrade>>>,
    mut priced: Priced,
    mut tally: Tally,
) -> Result<(Kept, WatchedBook)> {
    let mut trades = Vec::with_capacity(ready.len());
    let mut held = HeldSensitivities::default();
    while let Some(slot) = ready.get_mut(trades.len()) {
        let Some(own) = slot.take() else {
            priced.fill_next(&kept, &mut ready).await?;
            continue;
        };
        held.add_count(own.sensitivities)?;
        tally.add(&kept.book.trades[trades.len()], own.contribution.as_ref())?;
        trades.push(own.text.clone());
        kept.push(own);
        tokio::task::coop::consume_budget().await;
    }
    Ok((kept, WatchedBook { trades, total: blocking(move || tally.total()).await? }))
}
