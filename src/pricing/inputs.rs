//! The numbers that a trade's sensitivities are to, and its plan with any one of them moved.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::language::{ParameterType, Tenv};
use payoffd_engine::choices::ChoiceTerms;
use payoffd_engine::market::{Bump, Market, View};
use payoffd_engine::plan::{Change, Plan, Planner, Terms};
use payoffd_engine::risk::{Input, InputKind, Moved};
use payoffd_json::Kind;

use super::trade::Trade;
use crate::api::market::{MarketAsWritten, MarketNumber};
use crate::api::names::pointer_key;
use crate::api::tenv::Given;

/// Every number of a market and a `tenv` that a trade can depend on.
pub struct TradeInputs {
    /// Each is named by its JSON pointer in the request.
    pub all: Vec<Input>,
    /// The text that is read again, if each is moved once.
    pub bytes_read: u64,
    /// One for each of `all`.
    origins: Vec<Origin>,
    /// The trade's market, without the names that it does not read. So it is cheap to copy.
    market: Market,
}

/// Where an input is written.
enum Origin {
    Market(MarketNumber),
    /// One number that stands for every item of a list moves them all.
    Parameter {
        slot: usize,
        items: Range<usize>,
    },
}

/// The price that inputs are moved from.
#[derive(Clone, Copy)]
pub struct Unmoved<'u> {
    pub trade: &'u Trade,
    pub planner: Planner<'u>,
    pub view: &'u View<'u>,
    pub plan: &'u Plan,
}

impl TradeInputs {
    /// Those of a trade in `market`, whose `tenv` was read from what is `given`.
    pub fn new(market: &MarketAsWritten, given: Given, tenv: &Tenv) -> Result<TradeInputs> {
        let labels = || tenv.labels.iter().map(|(name, _)| name.as_str());
        let currencies = labels().filter_map(|name| market.currency_of(name));
        let names: BTreeSet<&str> = labels().chain(currencies).chain([market.currency.as_str()]).collect();
        let mut all = Vec::new();
        let mut origins = Vec::new();
        let mut count = 0;
        let mut add = |input, origin| {
            count += 1;
            if count <= limits::INPUTS {
                all.push(input);
                origins.push(origin);
            }
        };
        let clock = given.dating.clock;
        let mut bytes_read = 0;
        market.numbers_for(&names, clock.date(clock.now), &mut |input, number| {
            bytes_read += number.bytes_read() as u64;
            add(input, Origin::Market(number));
        });
        parameters(given, tenv, &mut add);
        if count > limits::INPUTS {
            let message = format!("the price may depend on {count} numbers, over the limit of {}", limits::INPUTS);
            return Err(Code::LimitExceeded.error(message).help("ask for `greeks` instead").under("sensitivities"));
        }
        Ok(TradeInputs { all, bytes_read, origins, market: market.only(&names) })
    }

    /// Plans the trade with `amount` added to the inputs at `positions`. It is an error if no request may hold a sum.
    pub fn plan(
        &self,
        Unmoved { trade, planner, view, plan }: Unmoved,
        positions: &[usize],
        amount: f64,
    ) -> Result<Moved> {
        let mut tenv = trade.tenv.clone();
        let mut market = Cow::Borrowed(&self.market);
        for position in positions {
            match &self.origins[*position] {
                Origin::Market(number) => number.add(amount, market.to_mut())?,
                Origin::Parameter { slot, items } => {
                    tenv.parameters[*slot][items.clone()].iter_mut().for_each(|item| *item += amount);
                }
            }
        }
        let in_market = |change| planner.moved(&trade.view_of(&market, Bump::None)?.near(view), plan, change);
        let plan = match self.all[positions[0]].kind {
            InputKind::Spot | InputKind::Rate | InputKind::Yield | InputKind::Quote => in_market(Change::Quote)?,
            InputKind::Correlation(_) => in_market(Change::Correlations)?,
            InputKind::Parameter => {
                let choices = planner.terms.choices.map(|terms| ChoiceTerms { tenv: &tenv, ..terms });
                let terms = Terms { arguments: &trade.arguments_for(&tenv), choices, ..planner.terms };
                Planner { terms, ..planner }.moved(view, plan, Change::Arguments)?
            }
        };
        Ok(Moved { plan, tenv })
    }
}

/// Gives `add` each amount, level and rate of a `tenv`. Year fractions that come from a day count are not written
/// there.
fn parameters(given: Given, tenv: &Tenv, add: &mut impl FnMut(Input, Origin)) {
    for (name, parameter) in given.signature.free() {
        if !matches!(parameter.kind, ParameterType::Number | ParameterType::Numbers) {
            continue;
        }
        let slot = given.signature.parameter(name);
        let numbers = &tenv.parameters[slot];
        let pointer = format!("/tenv/{}", pointer_key(name));
        let mut add_items = |name: String, items: Range<usize>| {
            let size = numbers[items.start].abs();
            let scale = if size > 0.0 { size } else { 1.0 };
            add(Input { name, scale, kind: InputKind::Parameter }, Origin::Parameter { slot, items });
        };
        match given.get(name).map(|value| value.kind()) {
            Some(Kind::Number) if !numbers.is_empty() => add_items(pointer, 0..numbers.len()),
            Some(Kind::List) => (0..numbers.len()).for_each(|at| add_items(format!("{pointer}/{at}"), at..at + 1)),
            _ => {}
        }
    }
}
