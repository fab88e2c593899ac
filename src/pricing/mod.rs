//! The use cases that price. Nothing here knows of HTTP.
//!
//! ```text
//! Request ─→ Trade ─────────→ Job ───────→ simulate ─→ Price
//!            what it names,   its plans,   on the CPU
//!            and its tenv     and Greeks   or a GPU
//! ```

mod advance;
mod book_valuation;
mod budget;
mod choices;
mod day_fixings;
mod inputs;
mod job;
mod on_gpus;
mod quanto;
mod reads;
mod registration;
mod scenarios;
mod simulate;
mod snapshot;
mod solve;
mod tags;
mod tally;
mod trade;
mod trial;
mod watched;
mod windows;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::{Interest, Stop};

pub use book_valuation::{BookValuation, ValuedBook, ValuedTrade};
pub use trial::try_out;
pub use watched::{Sources, WatchedBook, WatchedValue};
pub use windows::Finished;

use crate::api::book::Total;
use crate::api::instrument::Registration;
use crate::api::market::MarketAsWritten;
use crate::api::reply::{Advance, Price};
use crate::api::request::{Asked, MarketChoice, PricingSettings, Request};
use crate::api::totals::TotalsRequest;
use crate::api::words::BackendKind;
use crate::desk::{Book, Desk};
use crate::runtime::{Compiled, InProgress, Lane, Runtime, blocking};
use job::Job;
use snapshot::Snapshot;
use solve::Solver;
use tally::Tally;
use trade::Trade;
use watched::Watched;
use windows::Results;

/// Prices requests, batches and books. Dropping the future of any of them stops its work.
pub struct Pricer {
    runtime: Arc<Runtime>,
    desk: Arc<Desk>,
    prices: InProgress<Result<Price>>,
    books: InProgress<Result<Arc<ValuedBook>>>,
    watched: Watched,
}

impl Pricer {
    /// One that finds its instruments, markets and books on `desk`.
    pub fn new(runtime: Arc<Runtime>, desk: Arc<Desk>) -> Pricer {
        Pricer {
            runtime,
            desk,
            prices: InProgress::default(),
            books: InProgress::default(),
            watched: Watched::default(),
        }
    }

    /// One price: on the spot if it is tiny, and otherwise once its lane gives it a permit.
    pub async fn price(&self, request: Asked<Request>) -> Result<Price> {
        let started = Instant::now();
        let backend = self.runtime.backend_for(request.what.settings.backend)?;
        let trade = self.snapshot().trade(request.what).await?;
        let cost = trade.expected_work(&trade.workload());
        let is_plain = !trade.settings.has_risk() && trade.settings.solve.is_none();
        if backend == BackendKind::Cpu && is_plain && cost <= limits::INLINE_WORK {
            return price_here(&self.runtime, trade, started, &Stop::default());
        }
        let identity = trade.identity(&request.digest);
        let work = async {
            let permit = self.runtime.queues.permit(Lane::for_work(cost)).await?;
            let interest = Interest::default();
            let runtime = self.runtime.clone();
            let stop = interest.stop();
            blocking(move || {
                let _permit = permit;
                price_here(&runtime, trade, started, &stop)
            })
            .await
        };
        self.prices.join(identity, work).await
    }

    /// Starts on many `requests`. Each gets the price that it would get alone, and all see a stored market as it was
    /// when the first of them read it. Those that the deadline cuts off get its error.
    pub async fn prices(&self, requests: impl Iterator<Item = Result<Request>> + Send + 'static) -> Result<Results> {
        windows::start(self.runtime.clone(), self.snapshot(), requests).await
    }

    /// Starts to value a book.
    pub async fn book_valuation(&self, name: &str, settings: Arc<PricingSettings>) -> Result<BookValuation> {
        let book = self.desk.books.get(name).await?;
        let mut snapshot = self.snapshot();
        let market = snapshot.market(&settings.market).await?;
        let tally = self.empty_tally(book.clone(), settings.clone(), market.clone()).await?;
        let requests = book_valuation::requests(book.clone(), 0..book.trades.len(), settings.clone(), market.as_of);
        let results = windows::start(self.runtime.clone(), snapshot, requests.map(Ok)).await?;
        Ok(BookValuation::new(book, results, settings, tally))
    }

    /// Values a whole book. Callers with the same `tag`, from [`Pricer::book_tag`], share the work.
    pub async fn book_value(&self, name: &str, settings: Arc<PricingSettings>, tag: String) -> Result<Arc<ValuedBook>> {
        let work = async { self.book_valuation(name, settings).await?.finish().await.map(Arc::new) };
        self.books.join(tag, work).await
    }

    /// The total that one book of all the trades of some totals would have.
    pub async fn add_totals(&self, request: TotalsRequest) -> Result<Total> {
        let permit = self.runtime.queues.permit(Lane::Small).await?;
        blocking(move || {
            let _permit = permit;
            Tally::of_parts(&request.parts)?.total()
        })
        .await
    }

    /// Reduces a trade to its `now`.
    pub async fn advance(&self, request: Request) -> Result<Advance> {
        if request.settings.solve.is_some() {
            let error = Code::InvalidRequest.error("`/advance` prices nothing, so it cannot solve");
            return Err(error.help("solve with `/price`, and put the value in `tenv`").under("solve"));
        }
        let trade = self.snapshot().trade(request).await?;
        let permit = self.runtime.queues.permit(Lane::Small).await?;
        blocking(move || {
            let _permit = permit;
            advance::advance(&trade).map_err(|error| trade.within_body(error))
        })
        .await
    }

    /// A text that changes whenever the price may have.
    pub async fn price_tag(&self, request: &Asked<Request>) -> Result<String> {
        let instrument = tags::of_subject(&self.desk, &request.what.terms.subject).await?;
        tags::of_answer(self, &instrument, &request.what.settings, &request.digest).await
    }

    /// A text that changes whenever the book's value may have.
    pub async fn book_tag(&self, name: &str, settings: &Asked<Arc<PricingSettings>>) -> Result<String> {
        let book = self.desk.books.checksum(name).await?;
        tags::of_answer(self, &book, &settings.what, &settings.digest).await
    }

    /// Refuses defaults and an example that could never price, while their author is there to mend them.
    pub async fn check_registration(&self, registration: &Registration, compiled: Arc<Compiled>) -> Result<()> {
        registration::check(self.snapshot(), registration, compiled).await
    }

    /// What the trades of a `book` are added to. Settings that no trade could be priced with are refused here.
    async fn empty_tally(
        &self,
        book: Arc<Book>,
        settings: Arc<PricingSettings>,
        market: Arc<MarketAsWritten>,
    ) -> Result<Tally> {
        self.runtime.backend_for(settings.backend)?;
        settings.shift.check(&market).map_err(|error| error.under("shift"))?;
        let histories = match &settings.market {
            MarketChoice::Stored(name) if settings.summary.replicates => {
                self.runtime.store.history_checksums(name).await?
            }
            _ => BTreeMap::new(),
        };
        blocking(move || {
            settings.scenarios.check(&market)?;
            Tally::new(&book, &settings, &market, &histories)
        })
        .await
    }

    fn snapshot(&self) -> Snapshot {
        Snapshot::new(self.runtime.clone(), self.desk.clone())
    }
}

/// It blocks.
fn price_here(runtime: &Runtime, trade: Trade, started: Instant, stop: &Stop) -> Result<Price> {
    match trade.settings.solve.as_ref().zip(trade.first_guess) {
        Some((wanted, first_guess)) => Solver::new(runtime, &trade, wanted, started, stop).solve(first_guess),
        None => simulate::alone(runtime, &Job::new(runtime, trade, stop)?, started, stop),
    }
}
