//! A request with all that it names: its contract, its parameters and its market.

use std::sync::Arc;

use serde_json::Map;

use super::request::{MarketChoice, Subject};
use super::tenv::{self, Dating};
use super::{Compiled, Instrument, PriceRequest, Service, blocking_unless};
use crate::contract::Tenv;
use crate::engine::plan::{self, Terms};
use crate::error::{Code, Error, Result, list};
use crate::limits;
use crate::market::{Clock, Histories, Market, View};
use crate::program::Arguments;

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
}

impl Service {
    pub(super) async fn trade(self: &Arc<Self>, request: PriceRequest) -> Result<Trade> {
        let (compiled, instrument) = match &request.subject {
            Subject::Source(source) => (self.compile(source.clone()).await.map_err(|e| e.under("source"))?, None),
            Subject::Instrument(name) => {
                let instrument = self.instrument(name).await.map_err(|error| error.under("instrument"))?;
                (instrument.compiled.clone(), Some(instrument))
            }
        };
        let market = self.market_of(&request).await?;
        let is_small = compiled.template.source.len() <= limits::INLINE_BODY_BYTES;
        let mut trade = blocking_unless(is_small, move || Trade::new(request, compiled, instrument, market)).await?;
        if let (MarketChoice::Stored(name), Some(_)) = (&trade.request.market, trade.clock.start) {
            let labels = trade.tenv.labels.iter().map(|(label, _)| label.as_str());
            let labels = labels.flat_map(|label| [Some(label), trade.market.currency_of(label)]).flatten().collect();
            trade.histories = self.histories(name, labels).await?;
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
        request: PriceRequest,
        compiled: Arc<Compiled>,
        instrument: Option<Arc<Instrument>>,
        market: Arc<Market>,
    ) -> Result<Trade> {
        let (clock, none) = (Clock::new(request.now, request.start, market.as_of)?, Map::new());
        let (template, defaults) = (&compiled.template, instrument.as_ref().map_or(&none, |it| &it.defaults));
        let dating = Dating { clock, calendar: market.calendar.as_ref() };
        let tenv = tenv::read(template, &request.tenv, defaults, dating).map_err(|error| error.under("tenv"))?;
        template.check_timing(&tenv)?;
        let arguments = Arguments::new(&template.signature, &compiled.payoff, &tenv, &signs(&compiled, &request)?);
        let steps = plan::steps(&compiled.program, &arguments)?;
        Ok(Trade { request, instrument, compiled, market, clock, tenv, arguments, steps, histories: Histories::new() })
    }

    pub fn terms(&self) -> Terms<'_> {
        Terms { arguments: &self.arguments, labels: &self.tenv.labels, missing_fixings: self.request.missing_fixings }
    }

    pub fn view(&self) -> Result<View<'_>> {
        let names = self.tenv.labels.iter().map(|(name, _)| name.as_str());
        View::new(&self.market, &self.histories, self.clock, names).map_err(|error| error.under("market"))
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
