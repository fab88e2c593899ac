//! The value of a book: each trade, and a total whose error allows for their shared draws.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::books::{Book, Booking};
use super::reply::{Figures, Samples};
use super::request::{MarketChoice, Subject};
use super::windows::Results;
use super::{PriceRequest, Service};
use crate::dates::Date;
use crate::engine::greeks::Greek;
use crate::error::{Code, Error, Result};
use crate::market::{Clock, Moment};

/// The fields of a price request that a whole book can be given.
pub const VALUATION_FIELDS: [&str; 9] =
    ["market", "now", "greeks", "shift", "paths", "seed", "precision", "backend", "missing_fixings"];

/// One trade of a book, with its figures times its quantity, or its error.
#[derive(Clone)]
pub struct TradeValue {
    pub position: usize,
    pub id: String,
    pub instrument: String,
    pub version: i64,
    pub quantity: f64,
    pub value: Result<(Figures, Vec<String>)>,
}

/// The sum of the trades that priced.
#[derive(Clone, serde::Serialize, utoipa::ToSchema)]
pub struct Total {
    #[serde(flatten)]
    pub figures: Figures,
    pub currency: String,
    /// False if any trade failed, and so is left out.
    pub complete: bool,
    /// How many trades the book has.
    pub trades: usize,
    pub failed: usize,
    pub warnings: Vec<String>,
}

/// A valuation under way.
pub struct Valuation {
    book: Arc<Book>,
    results: Results,
    greeks: Vec<Greek>,
    currency: String,
    /// Results wait here for those before them: adding in one order keeps the total's bits.
    waiting: std::collections::BTreeMap<usize, Option<Samples>>,
    sum: Samples,
    added: usize,
    warned: usize,
    failed: usize,
    /// A failure that is the service's and not a trade's. It leaves no total, which a client might keep.
    interruption: Option<Error>,
}

/// The trades in their order, and the total.
pub type BookValue = Arc<(Vec<TradeValue>, Total)>;

impl Service {
    /// Starts to value a book. `settings` has some of the [`VALUATION_FIELDS`].
    pub async fn valuation(self: &Arc<Self>, name: &str, settings: Map<String, Value>) -> Result<Valuation> {
        let common = settings_request(&settings)?;
        let (book, market) = (self.book(name).await?, self.market_of(&common).await?);
        self.backend_for(&common)?;
        common.shift.check(&market).map_err(|error| error.under("shift"))?;
        let trades = book.clone();
        let book_starts_differ = starts_differ(&book, common.now, market.as_of);
        let requests = (0..book.trades.len())
            .map(move |at| Ok(PriceRequest { book_starts_differ, ..request(&trades.trades[at], settings.clone())? }));
        Ok(Valuation {
            results: self.prices(requests).await?,
            book,
            greeks: common.greeks,
            currency: market.currency.clone(),
            waiting: Default::default(),
            sum: Samples::default(),
            added: 0,
            warned: 0,
            failed: 0,
            interruption: None,
        })
    }

    /// `tag` is that of [`Service::book_tag`]. Callers with the same one share the work.
    pub async fn book_value(
        self: &Arc<Self>,
        name: &str,
        settings: Map<String, Value>,
        tag: String,
    ) -> Result<BookValue> {
        let work = async {
            let (mut valuation, mut trades) = (self.valuation(name, settings).await?, Vec::new());
            while let Some(trade) = valuation.next().await {
                trades.push(trade);
            }
            trades.sort_unstable_by_key(|trade| trade.position);
            Ok(Arc::new((trades, valuation.total()?)))
        };
        self.books_in_flight.join(tag, work).await
    }

    /// A text that changes whenever the book's value may have.
    pub async fn book_tag(&self, name: &str, settings: &Map<String, Value>) -> Result<String> {
        let Some(book) = self.store.book_checksum(name).await? else { return Err(self.no_book(name).await) };
        let market = match settings_request(settings)?.market {
            MarketChoice::Stored(name) => self.market_tag(&name).await?,
            MarketChoice::Given(_) => String::new(),
        };
        Ok(self.tag(&[&book, &market, &Value::Object(settings.clone()).to_string()]))
    }
}

fn settings_request(settings: &Map<String, Value>) -> Result<PriceRequest> {
    let stand_in = [("instrument".to_owned(), "".into())];
    PriceRequest::read(Value::Object(settings.clone().into_iter().chain(stand_in).collect()))
}

/// Whether two trades have different dates for day 0. One without a `start` takes it from the market.
fn starts_differ(book: &Book, now: Option<Moment>, as_of: Option<Date>) -> bool {
    let default = Clock::new(now, None, as_of).ok().and_then(|clock| clock.start);
    let mut starts = book.trades.iter().map(|trade| trade.start.as_deref().and_then(Date::parse).or(default));
    starts.next().is_some_and(|first| starts.any(|start| start != first))
}

fn request(trade: &Booking, mut body: Map<String, Value>) -> Result<PriceRequest> {
    let texts = [("start", &trade.start), ("holder", &trade.holder), ("counterparty", &trade.counterparty)];
    body.extend(texts.map(|(key, text)| (key.to_owned(), text.as_deref().into())));
    body.extend([("instrument".to_owned(), "".into()), ("tenv".to_owned(), trade.tenv.clone().into())]);
    Ok(PriceRequest { subject: Subject::Booked(trade.instrument.clone()), ..PriceRequest::read(Value::Object(body))? })
}

impl Valuation {
    /// The next trade to finish.
    pub async fn next(&mut self) -> Option<TradeValue> {
        let (position, result) = self.results.recv().await?;
        let Booking { id, instrument, quantity, .. } = &self.book.trades[position];
        let scaled = result.map_err(Error::without_pointer).and_then(|price| {
            let mut samples = Samples::default();
            samples.add(&price.samples, *quantity);
            let overflow = || Code::NotFinite.error("the price times the quantity is too large");
            samples.is_finite().then_some((samples, price.warnings)).ok_or_else(overflow)
        });
        let value =
            scaled.as_ref().map(|(it, warnings)| (it.figures(&self.greeks), warnings.clone())).map_err(Error::clone);
        self.failed += usize::from(value.is_err());
        if let Some(error) = value.as_ref().err().filter(|error| error.code.is_passing()) {
            self.interruption = Some(error.clone());
        }
        self.warned += usize::from(value.as_ref().is_ok_and(|(_, warnings)| !warnings.is_empty()));
        self.waiting.insert(position, scaled.ok().map(|(samples, _)| samples));
        while let Some(samples) = self.waiting.remove(&self.added) {
            samples.iter().for_each(|samples| self.sum.add(samples, 1.0));
            self.added += 1;
        }
        let (instrument, version) = instrument.split_once('@').unwrap_or_default();
        let (id, instrument, version) = (id.clone(), instrument.to_owned(), version.parse().unwrap_or(0));
        Some(TradeValue { position, id, instrument, version, quantity: *quantity, value })
    }

    /// The total, once there is no next trade.
    pub fn total(&self) -> Result<Total> {
        if let Some(error) = &self.interruption {
            return Err(error.clone());
        }
        let (trades, failed, mut warnings) = (self.book.trades.len(), self.failed, Vec::new());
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
        let (figures, currency) = (self.sum.figures(&self.greeks), self.currency.clone());
        Ok(Total { figures, currency, complete: failed == 0, trades, failed, warnings })
    }
}
