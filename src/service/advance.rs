//! A trade's life so far: what it has transferred, and the contract that is left.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::trade::Trade;
use super::{Lane, PriceRequest, Service, blocking};
use crate::contract::reduce::{History, Reduction, Transfer, reduce};
use crate::contract::{Quoted, Template};
use crate::dates::Date;
use crate::error::{Code, Error, Result, joined};
use crate::market::{Bump, DaysRead, MissingFixings, Nature, Quote, View};

/// A contract reduced to `now`.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Advance {
    /// The transfers before `now`, between all parties, by day.
    cashflows: Vec<CashFlow>,
    /// The source of what is left. It has no parameters, and its day 0 is `now`.
    residual: String,
    /// The contract day that the residual starts on.
    now: i32,
    /// The date of that day, to give as the residual's `start`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = Date)]
    start: Option<Date>,
    warnings: Vec<String>,
}

/// `from` gave `to` an `amount` of `asset`. The amount has the sign that the contract gave it.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct CashFlow {
    day: i32,
    /// Where day 0 has a date.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = Date)]
    date: Option<Date>,
    from: String,
    to: String,
    asset: String,
    amount: f64,
}

impl Service {
    pub async fn advance(self: &Arc<Self>, request: PriceRequest) -> Result<Advance> {
        let (trade, turn) = (self.trade(request).await?, self.queues.turn(Lane::Small).await?);
        blocking(move || {
            let _turn = turn;
            advance(&trade).map_err(|error| trade.within_body(error))
        })
        .await
    }
}

fn advance(trade: &Trade) -> Result<Advance> {
    let (view, clock) = (trade.view(Bump::None)?, trade.clock);
    let attempt = |rule| {
        let quotes = view.quotes.iter().map(|quote| (quote.name, quote)).collect();
        let past = Past { view: &view, quotes, rule, assumed: RefCell::default(), read: RefCell::default() };
        let reduction = reduce(&trade.compiled.template, &trade.tenv, clock.now.into(), &past)?;
        Ok((reduction, past.warnings()))
    };
    // Nothing is assumed, or warned of, unless it is needed.
    let (Reduction { transfers, residual, looks_back }, mut warnings) =
        attempt(MissingFixings::Error).or_else(|error: Error| match (error.code, trade.request.missing_fixings) {
            (Code::MissingFixing, rule @ (MissingFixings::Previous | MissingFixings::Spot)) => attempt(rule),
            _ => Err(error),
        })?;
    warnings.splice(..0, trade.warnings());
    if looks_back {
        warnings.push("the residual reads days before its day 0: price it with this market's fixings".to_owned());
    }
    let cash_flow = |Transfer { day, from, to, asset, amount }| {
        let asset = asset.unwrap_or_else(|| trade.market.currency.clone());
        CashFlow { day: day as i32, date: clock.date(day as i32), from, to, asset, amount }
    };
    let residual = with_parties(residual, [Some(&trade.request.holder), trade.request.counterparty.as_ref()]);
    let cashflows = transfers.into_iter().map(cash_flow).collect();
    Ok(Advance { cashflows, residual, now: clock.now, start: clock.date(clock.now), warnings })
}

/// Keeps a party that has no transfer left in the residual, so that it can still be priced for them.
fn with_parties(residual: String, parties: [Option<&String>; 2]) -> String {
    let known = Template::new(&residual).map(|template| template.signature.parties).unwrap_or_default();
    let gone = parties.into_iter().flatten().filter(|party| !known.is_empty() && !known.contains(*party));
    gone.fold(residual, |residual, party| format!("both(transfer({0}, {0}),\n{residual})", Quoted(party)))
}

/// A market's fixings, as the reduction asks for them.
struct Past<'v> {
    view: &'v View<'v>,
    quotes: BTreeMap<&'v str, &'v Quote<'v>>,
    rule: MissingFixings,
    /// The earliest day of each label for which `rule` stood in.
    assumed: RefCell<BTreeMap<&'v str, i32>>,
    /// The days of each label whose fixings were asked for.
    read: RefCell<BTreeMap<&'v str, BTreeSet<i32>>>,
}

impl Past<'_> {
    fn warnings(self) -> Vec<String> {
        let days_read =
            |(name, days): (&str, BTreeSet<i32>)| DaysRead { quote: self.quotes[name], days: Vec::from_iter(days) };
        let reads: Vec<DaysRead> = self.read.take().into_iter().map(days_read).collect();
        let lacking = |(name, day)| format!("`{name}` lacks fixings, from {}", self.view.clock.describe(day));
        let assumed = joined(self.assumed.take().into_iter().map(lacking), "`missing_fixings` stood in");
        assumed.into_iter().chain(self.view.doubts_of_fixings(&reads)).collect()
    }
}

impl History for Past<'_> {
    /// Without a fixing for today, today's value is left for the residual's market to give.
    fn first_open_day(&self, label: &str) -> i64 {
        let view = self.view;
        let now = view.today;
        let quote = self.quotes[label];
        let keeps_fixing = |day: &i32| view.todays_fixing(quote).is_some() && view.open_day(quote, *day) <= now;
        (now..).find(|day| !keeps_fixing(day)).unwrap_or(now).into()
    }

    fn fixing(&self, label: &str, is_condition: bool, day: i64) -> Option<f64> {
        let (quote, day) = (self.quotes[label], i32::try_from(day).ok().filter(|day| day.abs() < 200_000)?);
        self.read.borrow_mut().entry(quote.name).or_default().insert(day);
        match (&quote.nature, is_condition) {
            (Nature::Event { happened, .. }, true) => Some(f64::from(happened.is_some_and(|happened| happened <= day))),
            (Nature::Event { .. }, false) | (_, true) => None,
            (Nature::Money, _) => Some(1.0),
            _ => self.view.fixed(quote, day, MissingFixings::Error).or_else(|| {
                let stand_in = self.view.fixed(quote, day, self.rule)?;
                self.assumed.borrow_mut().entry(quote.name).and_modify(|first| *first = day.min(*first)).or_insert(day);
                Some(stand_in)
            }),
        }
    }

    fn shares(&self, label: &str, day: i64) -> f64 {
        self.view.market.shares(label, self.view.clock, day.clamp(-200_000, 200_000) as i32)
    }

    fn missing(&self, label: &str, is_condition: bool, day: i64) -> Error {
        match self.quotes[label] {
            quote if is_condition || matches!(quote.nature, Nature::Event { .. }) => {
                self.view.lack(quote, is_condition).under("market")
            }
            quote => self.view.missing_fixing(quote, day.clamp(-200_000, 200_000) as i32, self.rule, 0),
        }
    }
}
