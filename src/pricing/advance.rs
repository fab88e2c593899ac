//! A trade's life so far: what it has transferred, and the contract that is left.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Code, Error, Result, joined};
use payoffd_contract::language::reduce::{History, Offer, Reduction, Transfer, reduce};
use payoffd_contract::language::syntax::Extreme;
use payoffd_contract::language::{Quoted, Template};
use payoffd_engine::choices::{ChoiceDay, check_taken};
use payoffd_engine::market::{Bump, ContractDay, DaysRead, MissingFixings, Nature, Quote, View};

use super::trade::Trade;
use crate::api::dates::IsoDate;
use crate::api::reply::{Advance, CashFlow};

/// Reduces `trade` against the fixings of its market. It blocks.
pub fn advance(trade: &Trade) -> Result<Advance> {
    let view = trade.view(Bump::None)?;
    let clock = trade.clock;
    let attempt = |rule| {
        let quotes = view.quotes.iter().map(|quote| (quote.name, quote)).collect();
        let past = Past { trade, view: &view, quotes, rule, assumed: RefCell::default(), read: RefCell::default() };
        let reduction = reduce(&trade.compiled.template, &trade.tenv, clock.now.0.into(), &past)?;
        Ok((reduction, past.warnings()))
    };
    // Nothing is assumed, or warned of, unless it is needed.
    let (Reduction { transfers, residual, looks_back, offers }, mut warnings) = attempt(MissingFixings::Error)
        .or_else(|error: Error| match (error.code, trade.settings.missing_fixings) {
            (Code::MissingFixing, rule @ (MissingFixings::Previous | MissingFixings::Spot)) => attempt(rule),
            _ => Err(error),
        })?;
    if let Some(terms) = trade.choice_terms() {
        let choice_day =
            |Offer { choice, day }| ChoiceDay { choice: terms.template.signature.choice(&choice), day: clamped(day) };
        check_taken(terms, &offers.into_iter().map(choice_day).collect(), clock)?;
    }
    warnings.splice(..0, trade.warnings());
    if looks_back {
        warnings.push("the residual reads days before its day 0: price it with this market's fixings".to_owned());
    }
    let cash_flow = |Transfer { day, from, to, asset, amount }| {
        let asset = asset.unwrap_or_else(|| trade.market.currency.clone());
        CashFlow { day: day as i32, date: clock.date(ContractDay(day as i32)).map(IsoDate), from, to, asset, amount }
    };
    let residual = with_parties(residual, [Some(&trade.terms.holder), trade.terms.counterparty.as_ref()]);
    let cashflows = transfers.into_iter().map(cash_flow).collect();
    Ok(Advance { cashflows, residual, now: clock.now.0, start: clock.date(clock.now).map(IsoDate), warnings })
}

/// Keeps a party that has no transfer left in the residual, so that it can still be priced for them.
fn with_parties(residual: String, parties: [Option<&String>; 2]) -> String {
    let known = Template::new(&residual).map(|template| template.signature.parties).unwrap_or_default();
    let gone = parties.into_iter().flatten().filter(|party| !known.is_empty() && !known.contains(*party));
    gone.fold(residual, |residual, party| format!("both(transfer({0}, {0}),\n{residual})", Quoted(party)))
}

/// Further from day 0 than any two dates are apart, so no market has a fixing there.
const FAR_DAYS: i64 = 200_000;

fn clamped(day: i64) -> ContractDay {
    ContractDay(day.clamp(-FAR_DAYS, FAR_DAYS) as i32)
}

/// A market's fixings, as the reduction asks for them.
struct Past<'v> {
    trade: &'v Trade,
    view: &'v View<'v>,
    quotes: BTreeMap<&'v str, &'v Quote<'v>>,
    rule: MissingFixings,
    /// The earliest day of each label for which `rule` stood in.
    assumed: RefCell<BTreeMap<&'v str, ContractDay>>,
    /// The days of each label whose fixings were asked for.
    read: RefCell<BTreeMap<&'v str, BTreeSet<ContractDay>>>,
}

impl Past<'_> {
    /// A close, a low or a high. A closed day has only the close before it.
    fn price(&self, quote: &Quote, extreme: Option<Extreme>, day: ContractDay, rule: MissingFixings) -> Option<f64> {
        let view = self.view;
        match extreme.filter(|_| view.open_day(quote, day) == day) {
            Some(extreme) if day < view.today => view.fixed_extreme(quote, extreme, day, rule),
            Some(extreme) => {
                let close = view.fixed(quote, day, rule)?;
                Some(view.extreme_fixing(quote, extreme, day).map_or(close, |fixing| extreme.of_two(close, fixing)))
            }
            None => view.fixed(quote, day, rule),
        }
    }

    fn warnings(self) -> Vec<String> {
        let days_read = |(name, days): (&str, BTreeSet<ContractDay>)| DaysRead {
            quote: self.quotes[name],
            days: Vec::from_iter(days),
        };
        let reads: Vec<DaysRead> = self.read.take().into_iter().map(days_read).collect();
        let lacking = |(name, day)| format!("`{name}` lacks fixings, from {}", self.view.clock.describe(day));
        let assumed = joined(self.assumed.take().into_iter().map(lacking), "`missing_fixings` stood in");
        assumed.into_iter().chain(self.view.doubts_of_fixings(&reads)).collect()
    }
}

impl History for Past<'_> {
    /// Without a fixing for today, today's value is left for the residual's market to give.
    fn first_open_day(&self, label: &str, extreme: Option<Extreme>) -> i64 {
        let view = self.view;
        let now = view.today;
        let quote = self.quotes[label];
        let has_fixing = view.todays_fixing(quote).is_some();
        // Today's low may be in already, though its close is not.
        if extreme.is_some_and(|extreme| view.extreme_fixing(quote, extreme, now).is_some()) && !has_fixing {
            return i64::from(now.0) + 1;
        }
        let keeps_fixing = |day: &ContractDay| has_fixing && view.open_day(quote, *day) <= now;
        (now.0..).map(ContractDay).find(|day| !keeps_fixing(day)).unwrap_or(now).0.into()
    }

    fn fixing(&self, label: &str, extreme: Option<Extreme>, is_condition: bool, day: i64) -> Option<f64> {
        let quote = self.quotes[label];
        let day = (day.abs() < FAR_DAYS).then(|| clamped(day))?;
        self.read.borrow_mut().entry(quote.name).or_default().insert(day);
        match (&quote.nature, is_condition) {
            (Nature::Event { happened, .. }, true) => Some(f64::from(happened.is_some_and(|happened| happened <= day))),
            (Nature::Event { .. }, false) | (_, true) => None,
            (Nature::Money, _) => Some(1.0),
            _ => self.price(quote, extreme, day, MissingFixings::Error).or_else(|| {
                let stand_in = self.price(quote, extreme, day, self.rule)?;
                self.assumed.borrow_mut().entry(quote.name).and_modify(|first| *first = day.min(*first)).or_insert(day);
                Some(stand_in)
            }),
        }
    }

    fn is_chosen(&self, choice: &str, day: i64) -> bool {
        let choice = self.trade.compiled.template.signature.choice(choice);
        self.trade.taken.contains(&ChoiceDay { choice, day: clamped(day) })
    }

    fn shares(&self, label: &str, day: i64) -> f64 {
        self.view.market.shares(label, self.view.clock, clamped(day))
    }

    fn missing(&self, label: &str, extreme: Option<Extreme>, is_condition: bool, day: i64) -> Error {
        match self.quotes[label] {
            quote if is_condition || matches!(quote.nature, Nature::Event { .. }) => {
                self.view.lack(quote, is_condition).under("market")
            }
            quote => match extreme.filter(|_| self.view.open_day(quote, clamped(day)) == clamped(day)) {
                Some(extreme) => self.view.missing_extreme(quote, extreme, clamped(day), 0),
                None => self.view.missing_fixing(quote, clamped(day), self.rule, 0),
            },
        }
    }
}
