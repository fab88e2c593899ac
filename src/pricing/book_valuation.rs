//! The value of a book: each trade, and a total whose error allows for their shared draws.

use std::collections::BTreeMap;
use std::sync::Arc;

use payoffd_base::error::{Code, Error, Result};
use payoffd_engine::dates::Date;
use payoffd_engine::market::{Clock, Moment};

use super::windows::{Finished, Results};
use crate::api::book::Total;
use crate::api::market::MarketAsWritten;
use crate::api::reply::{Figures, HeldSensitivities, Samples};
use crate::api::request::{DEFAULT_HOLDER, PricingSettings, Request, Subject, TradeTerms};
use crate::desk::{Book, Booking};

/// One trade of a book, with its figures times its quantity, or its error.
#[derive(Clone)]
pub struct ValuedTrade {
    pub position: usize,
    pub id: String,
    pub instrument: String,
    pub version: i64,
    pub quantity: f64,
    pub figures: Result<Figures>,
    pub warnings: Vec<String>,
}

/// A valuation under way.
pub struct BookValuation {
    book: Arc<Book>,
    results: Results,
    settings: Arc<PricingSettings>,
    market: Arc<MarketAsWritten>,
    /// Results wait here for those before them: adding in one order keeps the total's bits.
    waiting: BTreeMap<usize, Option<Samples>>,
    sum: Samples,
    added: usize,
    warned: usize,
    failed: usize,
    /// A failure that is the service's and not a trade's. It leaves no total, which a client might keep.
    interruption: Option<Error>,
}

/// A book whose every trade has been priced, or has failed.
#[derive(Clone)]
pub struct ValuedBook {
    /// In the book's order.
    pub trades: Vec<ValuedTrade>,
    pub total: Total,
}

/// A request for each trade of `book`, in a market of the date `as_of`.
pub fn requests(book: Arc<Book>, settings: Arc<PricingSettings>, as_of: Option<Date>) -> impl Iterator<Item = Request> {
    let book_starts_differ = starts_differ(&book, settings.now, as_of);
    (0..book.trades.len()).map(move |position| {
        let trade = &book.trades[position];
        let terms = TradeTerms {
            subject: Subject::Booked(trade.instrument.clone()),
            tenv: trade.tenv.clone(),
            is_tenv_text: false,
            start: trade.start.map(Date::from),
            book_starts_differ,
            holder: trade.holder.as_deref().unwrap_or(DEFAULT_HOLDER).to_owned(),
            counterparty: trade.counterparty.clone(),
            choices: trade.choices.clone(),
        };
        Request { terms, settings: settings.clone() }
    })
}

/// Whether two trades have different dates for day 0. One without a `start` takes it from the market.
fn starts_differ(book: &Book, now: Option<Moment>, as_of: Option<Date>) -> bool {
    let default = Clock::new(now, None, as_of).ok().and_then(|clock| clock.start);
    let mut starts = book.trades.iter().map(|trade| trade.start.map(Date::from).or(default));
    starts.next().is_some_and(|first| starts.any(|start| start != first))
}

impl BookValuation {
    /// Adds up the `results` of a book's [`requests`], under these `settings`, in this `market`.
    pub(super) fn new(
        book: Arc<Book>,
        results: Results,
        settings: Arc<PricingSettings>,
        market: Arc<MarketAsWritten>,
    ) -> BookValuation {
        BookValuation {
            book,
            results,
            settings,
            market,
            waiting: BTreeMap::new(),
            sum: Samples::default(),
            added: 0,
            warned: 0,
            failed: 0,
            interruption: None,
        }
    }

    /// The next trade to finish.
    pub async fn next(&mut self) -> Option<ValuedTrade> {
        let Finished { position, result } = self.results.recv().await?;
        let Booking { id, instrument, quantity, .. } = &self.book.trades[position];
        let mut warnings = Vec::new();
        let scaled = result.map_err(Error::without_pointer).and_then(|price| {
            let mut samples = Samples::default();
            samples.add(&price.samples, *quantity);
            if !samples.is_finite() {
                return Err(Code::NotFinite.error("the price times the quantity is too large"));
            }
            warnings = price.warnings;
            Ok(samples)
        });
        let figures = scaled.as_ref().map(|samples| samples.figures(&self.settings)).map_err(Error::clone);
        self.failed += usize::from(figures.is_err());
        self.warned += usize::from(!warnings.is_empty());
        if let Some(error) = figures.as_ref().err().filter(|error| error.code.is_transient()) {
            self.interruption = Some(error.clone());
        }
        self.waiting.insert(position, scaled.ok());
        while let Some(samples) = self.waiting.remove(&self.added) {
            if let Some(mut samples) = samples {
                samples.keep_to_market();
                self.sum.add(&samples, 1.0);
            }
            self.added += 1;
        }
        let (name, version) = instrument.split_once('@').unwrap_or_default();
        Some(ValuedTrade {
            position,
            id: id.clone(),
            instrument: name.to_owned(),
            version: version.parse().unwrap_or(0),
            quantity: *quantity,
            figures,
            warnings,
        })
    }

    /// Waits for all the trades.
    pub(super) async fn finish(self) -> Result<ValuedBook> {
        self.finish_with(|| ()).await
    }

    /// The same, with a call of `progress` as each one ends.
    pub async fn finish_with(mut self, progress: impl Fn()) -> Result<ValuedBook> {
        let mut trades = Vec::new();
        let mut held = HeldSensitivities::default();
        while let Some(trade) = self.next().await {
            trade.figures.iter().try_for_each(|figures| held.add(figures))?;
            trades.push(trade);
            progress();
        }
        trades.sort_unstable_by_key(|trade| trade.position);
        Ok(ValuedBook { trades, total: self.total()? })
    }

    /// The total, once there is no next trade.
    pub fn total(&self) -> Result<Total> {
        if let Some(error) = &self.interruption {
            return Err(error.clone());
        }
        let trades = self.book.trades.len();
        let failed = self.failed;
        let mut warnings = Vec::new();
        if self.added < trades {
            return Err(Code::Internal.error("the valuation stopped before its last trade"));
        }
        if !self.sum.is_finite() {
            return Err(Code::NotFinite.error("the book's total is too large"));
        }
        if failed > 0 {
            warnings.push(format!("the total is incomplete: {failed} of {trades} trades failed, and are left out"));
        }
        if self.warned > 0 {
            warnings.push(format!("{} of {trades} trades have warnings", self.warned));
        }
        let figures = self.sum.figures(&self.settings);
        let currency = self.market.currency.clone();
        let market_etag = self.market.etag.clone();
        Ok(Total { figures, currency, market_etag, complete: failed == 0, trades, failed, warnings })
    }
}
