//! A request with all that it names: its contract, its parameters and its market.

use std::collections::btree_map::{BTreeMap, Entry};
use std::sync::Arc;

use serde_json::Map;

use super::books::day_fixings;
use super::request::{MarketChoice, Subject};
use super::tenv::{self, Dating, Given, ageing, stubs};
use super::{Compiled, Instrument, PriceRequest, Service, blocking_unless, quanto};
use crate::contract::Tenv;
use crate::engine::Workload;
use crate::engine::plan::{self, Terms};
use crate::error::{Code, Error, Result, list};
use crate::limits;
use crate::market::{Bump, Clock, Histories, History, Market, Setting, View};
use crate::program::Arguments;
use crate::store::digest;

pub struct Trade {
    pub request: PriceRequest,
    pub instrument: Option<Arc<Instrument>>,
    pub compiled: Arc<Compiled>,
    pub market: Arc<Market>,
    pub clock: Clock,
    pub tenv: Tenv,
    pub arguments: Arguments,
    /// The statements of its payoff on one path.
    pub steps: u64,
    histories: Histories,
    /// What its terms alone give cause for.
    warnings: Vec<String>,
}

/// What some requests have read of the store. It is read once, so a write cannot split a batch between two markets.
/// Errors are kept too, so a batch does not wait for a dead store once for each request.
#[derive(Default)]
pub struct Snapshot {
    epoch: Option<Result<i64>>,
    /// By reference, and by whether it is a booked trade's.
    instruments: BTreeMap<(String, bool), Result<Arc<Instrument>>>,
    markets: BTreeMap<String, Result<Arc<Market>>>,
    histories: BTreeMap<(String, String), Result<Option<Arc<History>>>>,
}

impl Snapshot {
    async fn epoch(&mut self, service: &Service) -> Result<i64> {
        match &self.epoch {
            Some(known) => known.clone(),
            None => self.epoch.insert(service.store.epoch().await).clone(),
        }
    }

    /// An error if the store was needed, and did not answer.
    pub fn check_store(&self) -> Result<()> {
        self.epoch.clone().transpose().map(drop)
    }
}

/// The value under `key`, which `fetch` gets if there is none.
async fn remembered<K: Ord, V: Clone>(
    map: &mut BTreeMap<K, Result<V>>,
    key: K,
    fetch: impl Future<Output = Result<V>>,
) -> Result<V> {
    match map.entry(key) {
        Entry::Occupied(entry) => entry.get().clone(),
        Entry::Vacant(entry) => entry.insert(fetch.await).clone(),
    }
}

impl Service {
    pub(super) async fn trade(self: &Arc<Self>, request: PriceRequest) -> Result<Trade> {
        self.trade_in(&mut Snapshot::default(), request).await
    }

    pub(super) async fn trade_in(self: &Arc<Self>, snapshot: &mut Snapshot, request: PriceRequest) -> Result<Trade> {
        let (compiled, instrument) = match &request.subject {
            Subject::Source(source) => (self.compile(source.clone()).await.map_err(|e| e.under("source"))?, None),
            subject @ (Subject::Instrument(name) | Subject::Booked(name)) => {
                let (is_booked, epoch) = (matches!(subject, Subject::Booked(_)), snapshot.epoch(self).await?);
                let fetch = async {
                    if is_booked { self.booked_instrument(name).await } else { self.instrument_at(name, epoch).await }
                };
                let instrument = remembered(&mut snapshot.instruments, (name.clone(), is_booked), fetch).await;
                instrument.map(|it| (it.compiled.clone(), Some(it))).map_err(|error| error.under("instrument"))?
            }
        };
        let market = match &request.market {
            MarketChoice::Given(market) => market.clone(),
            MarketChoice::Stored(name) => {
                let fetch = self.market_at(name, snapshot.epoch(self).await?);
                remembered(&mut snapshot.markets, name.clone(), fetch).await.map_err(|error| error.under("market"))?
            }
        };
        let is_small = compiled.template.source.len() <= limits::INLINE_BODY_BYTES;
        let mut trade = blocking_unless(is_small, move || Trade::new(request, compiled, instrument, market)).await?;
        if let (MarketChoice::Stored(name), Some(_)) = (&trade.request.market, trade.clock.start) {
            for (label, _) in &trade.tenv.labels {
                for label in [Some(label.as_str()), trade.market.currency_of(label)].into_iter().flatten() {
                    let fetch = self.history(name, label, snapshot.epoch(self).await?);
                    let history = remembered(&mut snapshot.histories, (name.clone(), label.to_owned()), fetch).await?;
                    trade.histories.extend(history.map(|history| (label.to_owned(), history)));
                }
            }
        }
        Ok(trade)
    }

    pub(super) async fn market_of(&self, request: &PriceRequest) -> Result<Arc<Market>> {
        match &request.market {
            MarketChoice::Given(market) => Ok(market.clone()),
            MarketChoice::Stored(name) => self.market(name).await.map_err(|error| error.under("market")),
        }
    }
}

impl Trade {
    /// Its market has no histories yet.
    pub fn new(
        mut request: PriceRequest,
        compiled: Arc<Compiled>,
        instrument: Option<Arc<Instrument>>,
        market: Arc<Market>,
    ) -> Result<Trade> {
        let (clock, none) = (Clock::new(request.now, request.start, market.as_of)?, Map::new());
        let (template, defaults) = (&compiled.template, instrument.as_ref().map_or(&none, |it| &it.defaults));
        request.shift.check(&market).map_err(|error| error.under("shift"))?;
        if request.is_tenv_text {
            tenv::interpret_texts(&template.signature, &mut request.tenv);
        }
        let dating = Dating { clock, has_start: request.start.is_some(), calendar: market.calendar.as_ref() };
        let mut tenv = tenv::read(template, &request.tenv, defaults, dating).map_err(|error| error.under("tenv"))?;
        let given = Given { signature: &template.signature, own: &request.tenv, defaults, dating };
        tenv::check_timing(template, given, &tenv)?;
        quanto::default_currency(given, &market, &mut tenv);
        let warnings = [
            stubs::warning(template, given, &tenv),
            matches!(request.subject, Subject::Booked(_)).then(|| ageing::warning(template, given)).flatten(),
            quanto::warning(given, instrument.as_deref(), &market, &tenv),
        ];
        let warnings = warnings.into_iter().flatten().collect();
        let arguments = Arguments::new(&template.signature, &compiled.payoff, &tenv, &signs(&compiled, &request)?);
        let steps = plan::steps(&compiled.program, &arguments)?;
        Ok(Trade {
            request,
            instrument,
            compiled,
            market,
            clock,
            tenv,
            arguments,
            steps,
            histories: Histories::new(),
            warnings,
        })
    }

    /// The warnings that every reply about it starts from. It may take as long as a plan.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().cloned().chain(day_fixings::warning(self)).collect()
    }

    pub fn terms(&self) -> Terms<'_> {
        Terms { arguments: &self.arguments, labels: &self.tenv.labels, missing_fixings: self.request.missing_fixings }
    }

    pub fn view<'t>(&'t self, bump: Bump<'t>) -> Result<View<'t>> {
        let Trade { market, histories, clock, request, .. } = self;
        let setting = Setting { market, histories, clock: *clock, shift: &request.shift, bump };
        View::new(setting, self.tenv.labels.iter().map(|(name, _)| name.as_str()))
    }

    /// What it will cost, as far as that can be told before it is planned. A market that it cannot view costs nothing,
    /// since that is its first step.
    pub fn workload(&self) -> Workload {
        let expected = |view| Workload::expected(self.steps, &view, &self.request.greeks);
        self.view(Bump::None).map(expected).unwrap_or_default()
    }

    /// What two trades in flight have in common only if their prices are the same. Markets and histories count by
    /// address: a write makes a new one, and the old address is not reused while a trade holds it.
    pub fn identity(&self) -> String {
        let market = matches!(self.request.market, MarketChoice::Stored(_)).then(|| Arc::as_ptr(&self.market));
        let histories: Vec<_> = self.histories.values().map(Arc::as_ptr).collect();
        let instrument = self.instrument.as_ref().map(|it| (&it.name, it.version));
        let stored = format!("{instrument:?} {market:?} {histories:?}");
        digest(&[stored.as_bytes(), &[self.request.is_tenv_text.into()], self.request.body.to_string().as_bytes()])
    }

    /// A pointer cannot lead into a stored market, only to its name.
    pub fn within_body(&self, error: Error) -> Error {
        let is_in_market = error.pointer.as_ref().is_some_and(|pointer| pointer.starts_with("/market/"));
        match self.request.market {
            MarketChoice::Stored(_) if is_in_market => error.without_pointer().under("market"),
            _ => error,
        }
    }
}

/// For each flow: 1 if it is to the holder, -1 if it is from the holder, and 0 if it does not count.
fn signs(compiled: &Compiled, request: &PriceRequest) -> Result<Vec<f64>> {
    let parties = &compiled.template.signature.parties;
    let slot = |field: &str, name: &str| match parties.get_index_of(name) {
        None if !parties.is_empty() => Err(Code::InvalidRequest
            .error(format!("the {field}, `{name}`, is not a party to the contract"))
            .help(format!("set `{field}` to one of {}", list(&Vec::from_iter(parties))))
            .under(field)),
        slot => Ok(slot),
    };
    let holder = slot("holder", &request.holder)?;
    let counterparty = request.counterparty.as_ref().map(|name| slot("counterparty", name)).transpose()?.flatten();
    if holder.is_some() && holder == counterparty {
        let message = format!("`{}` is both the holder and the counterparty", request.holder);
        return Err(Code::InvalidRequest.error(message).under("counterparty"));
    }
    let counts =
        |own: usize, other: usize| f64::from(Some(own) == holder && counterparty.is_none_or(|slot| slot == other));
    Ok(compiled.payoff.flows.iter().map(|flow| counts(flow.to, flow.from) - counts(flow.from, flow.to)).collect())
}
