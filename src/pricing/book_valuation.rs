//! The value of a book: each trade, and a total whose error allows for their shared draws.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use payoffd_engine::dates::Date;
use payoffd_engine::market::{Clock, Moment};

use super::tally::{Contribution, Tally};
use super::windows::{Finished, Results};
use crate::api::book::Total;
use crate::api::dates::IsoDate;
use crate::api::reply::{Figures, HeldSensitivities, Price};
use crate::api::request::{DEFAULT_HOLDER, PricingSettings, Request, Subject, TradeTerms};
use crate::api::tags::Tags;
use crate::api::totals::ScenarioPnl;
use crate::desk::{Book, Booking};
use crate::runtime::blocking;

/// One trade of a book, with its figures times its quantity, or its error.
#[derive(Clone)]
pub struct ValuedTrade {
    pub position: usize,
    pub id: String,
    pub instrument: String,
    pub version: i64,
    pub quantity: f64,
    pub tags: Tags,
    pub figures: Result<Figures>,
    /// None if it failed, or if there are no scenarios.
    pub scenarios: Option<Vec<ScenarioPnl>>,
    pub warnings: Vec<String>,
}

/// A valuation under way.
pub struct BookValuation {
    book: Arc<Book>,
    results: Results,
    settings: Arc<PricingSettings>,
    /// Results wait here for those before them: adding in one order keeps the total's bits.
    waiting: BTreeMap<usize, Option<Contribution>>,
    tally: Tally,
    added: usize,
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

/// A trade's line of a valuation, and what it adds to the total.
pub(super) struct Entry {
    pub trade: ValuedTrade,
    /// None if it failed.
    pub contribution: Option<Contribution>,
}

/// A request for the trade at each of these `positions` in `book`, in a market of the date `as_of`.
pub fn requests(
    book: Arc<Book>,
    positions: impl Iterator<Item = usize>,
    settings: Arc<PricingSettings>,
    as_of: Option<Date>,
) -> impl Iterator<Item = Request> {
    let book_starts_differ = starts(&book, settings.now, as_of).len() > 1;
    positions.map(move |position| {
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

/// The two earliest of the dates that its trades have for day 0. One without a `start` takes it from the market.
pub(super) fn starts(book: &Book, now: Option<Moment>, as_of: Option<Date>) -> BTreeSet<Option<IsoDate>> {
    let default = Clock::new(now, None, as_of).ok().and_then(|clock| clock.start).map(IsoDate);
    let all: BTreeSet<_> = book.trades.iter().map(|trade| trade.start.or(default)).collect();
    all.into_iter().take(2).collect()
}

impl ValuedTrade {
    /// Its error, if that is the service's and may pass.
    pub(super) fn interruption(&self) -> Option<&Error> {
        self.figures.as_ref().err().filter(|error| error.code.is_transient())
    }
}

impl Entry {
    /// That of the trade at a position in `book`.
    pub fn new(book: &Book, Finished { position, result }: Finished, settings: &PricingSettings) -> Entry {
        let Booking { id, instrument, quantity, tags, .. } = &book.trades[position];
        let mut warnings = Vec::new();
        let held = result.map_err(Error::without_pointer).and_then(|price| {
            let own = price.warnings.clone();
            contribution(price, *quantity).inspect(|_| warnings = own)
        });
        let (name, version) = instrument.split_once('@').unwrap_or_default();
        let trade = ValuedTrade {
            position,
            id: id.clone(),
            instrument: name.to_owned(),
            version: version.parse().unwrap_or(0),
            quantity: *quantity,
            tags: tags.clone(),
            figures: held.as_ref().map(|it| it.samples.figures(settings)).map_err(Error::clone),
            scenarios: held.as_ref().ok().and_then(|it| ScenarioPnl::list(&settings.scenarios.names, &it.samples.pnls)),
            warnings,
        };
        let mut contribution = held.ok();
        contribution.iter_mut().for_each(|it| it.samples.keep_to_market());
        Entry { trade, contribution }
    }
}

impl BookValuation {
    /// Adds the `results` of a book's [`requests`], under these `settings`, to an empty `tally`.
    pub(super) fn new(
        book: Arc<Book>,
        results: Results,
        settings: Arc<PricingSettings>,
        tally: Tally,
    ) -> BookValuation {
        BookValuation { book, results, settings, waiting: BTreeMap::new(), tally, added: 0, interruption: None }
    }

    /// How many trades the book has.
    pub fn count(&self) -> usize {
        self.book.trades.len()
    }

    /// The next trade to finish.
    pub async fn next(&mut self) -> Option<ValuedTrade> {
        let finished = self.results.recv().await?;
        let Entry { trade, contribution } = Entry::new(&self.book, finished, &self.settings);
        if let Some(error) = trade.interruption() {
            self.interruption = Some(error.clone());
        }
        self.waiting.insert(trade.position, contribution);
        while let Some(contribution) = self.waiting.remove(&self.added) {
            if let Err(error) = self.tally.add(&self.book.trades[self.added], contribution.as_ref()) {
                // There will be no total, so the work stops.
                self.interruption = Some(error);
                self.results.close();
                break;
            }
            self.added += 1;
        }
        Some(trade)
    }

    /// Waits for all the trades.
    pub(super) async fn finish(self) -> Result<ValuedBook> {
        self.finish_with(|| ()).await
    }

    /// The same, with a call of `progress` as each one ends.
    pub async fn finish_with(mut self, progress: impl Fn()) -> Result<ValuedBook> {
        let pnls = self.book.trades.len() * self.settings.scenarios.names.len();
        if pnls > limits::SENSITIVITIES_HELD {
            let most = limits::SENSITIVITIES_HELD;
            let message = format!("the reply would have {pnls} profits and losses, over the limit of {most}");
            return Err(Code::LimitExceeded.error(message).help("ask for a stream, with `format=ndjson`"));
        }
        let mut trades = Vec::new();
        let mut held = HeldSensitivities::default();
        while let Some(trade) = self.next().await {
            trade.figures.iter().try_for_each(|figures| held.add(figures))?;
            trades.push(trade);
            progress();
        }
        trades.sort_unstable_by_key(|trade| trade.position);
        Ok(ValuedBook { trades, total: blocking(move || self.total()).await? })
    }

    /// The total, once there is no next trade. With many groups, it takes long enough to block.
    pub fn total(&self) -> Result<Total> {
        if let Some(error) = &self.interruption {
            return Err(error.clone());
        }
        if self.added < self.book.trades.len() {
            return Err(Code::Internal.error("the valuation stopped before its last trade"));
        }
        self.tally.total()
    }
}

/// What so many units of a `price` add to a book.
fn contribution(price: Price, quantity: f64) -> Result<Contribution> {
    let samples = price.samples.times(quantity);
    let mut cashflows = price.cashflows.unwrap_or_default();
    for flow in &mut cashflows {
        flow.amount *= quantity;
        flow.present_value *= quantity;
    }
    if !(samples.is_finite() && cashflows.iter().all(|it| it.amount.is_finite() && it.present_value.is_finite())) {
        return Err(Code::NotFinite.error("the price times the quantity is too large"));
    }
    Ok(Contribution { samples, now: price.now, cashflows, has_warnings: !price.warnings.is_empty() })
}
