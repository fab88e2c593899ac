//! Warnings of trades that are stored, but will fail in any market or may not be valued as they were meant.

use indexmap::IndexMap;
use payoffd_base::error::list;
use payoffd_contract::language::{Parameter, ParameterType};
use payoffd_engine::dates::Date;
use payoffd_json::{Json, JsonBuf, Kind};

use super::{Booking, Origin};
use crate::api::request::DEFAULT_HOLDER;
use crate::api::tenv::{self, Dating, Given, ageing};
use crate::desk::Instrument;

/// The distinct doubts that are spelt out.
const SHOWN: usize = 20;

/// The doubts about one upload, each with the trades that share it.
pub struct Doubts {
    /// An ignored column may hold what a default now stands in for.
    ignores_columns: bool,
    found: IndexMap<String, Doubted>,
    unshown: usize,
}

/// The trades that share one doubt.
struct Doubted {
    /// The first, in words.
    place: String,
    more: usize,
}

impl Doubts {
    /// For an upload none of whose trades has been reviewed.
    pub fn new(ignores_columns: bool) -> Doubts {
        Doubts { ignores_columns, found: IndexMap::new(), unshown: 0 }
    }

    /// Notes the doubts about a trade, and drops a file's counterparty if it is only the name of a firm.
    pub fn review(&mut self, origin: Origin, has_null_quantity: bool, trade: &mut Booking, instrument: &Instrument) {
        let is_row = matches!(origin, Origin::Row(_));
        let firm = is_row.then(|| drop_firm(trade, instrument)).flatten();
        let failure = stranger(trade, instrument).or_else(|| tenv_fault(trade, instrument));
        let doubts = [
            firm,
            failure.map(|fault| format!("it cannot be valued, since {fault}")),
            has_null_quantity.then(|| "`quantity` is null, so it is 1".to_owned()),
            unmapped_labels(trade, instrument),
            never_ages(trade, instrument),
            choices_without_start(trade),
            is_row.then(|| shared_number(trade, instrument)).flatten(),
            self.ignores_columns.then(|| defaults_taken(trade, instrument)).flatten(),
        ];
        for doubt in doubts.into_iter().flatten() {
            if let Some(Doubted { more, .. }) = self.found.get_mut(&doubt) {
                *more += 1;
            } else if self.found.len() < SHOWN {
                let place =
                    if let Origin::Row(row) = origin { format!("row {row}") } else { format!("trade `{}`", trade.id) };
                self.found.insert(doubt, Doubted { place, more: 0 });
            } else {
                self.unshown += 1;
            }
        }
    }

    /// One warning for each doubt.
    pub fn into_warnings(self) -> Vec<String> {
        let shown = self.found.into_iter().map(|(doubt, Doubted { place, more })| match more {
            0 => format!("{place}: {doubt}"),
            _ => format!("{place} and {more} more: {doubt}"),
        });
        shown.chain((self.unshown > 0).then(|| format!("{} more warnings are not shown", self.unshown))).collect()
    }
}

/// Desks name a bank here. Between two parties the counterparty cannot change a value, so the trade does without.
fn drop_firm(trade: &mut Booking, instrument: &Instrument) -> Option<String> {
    let parties = &instrument.compiled.template.signature.parties;
    let is_party = |name: &str| parties.iter().any(|party| party.eq_ignore_ascii_case(name));
    trade.counterparty.take_if(|name| parties.len() == 2 && !is_party(name))?;
    Some(format!("the counterparty was ignored, since it is not one of {}", list(&Vec::from_iter(parties))))
}

fn stranger(trade: &Booking, instrument: &Instrument) -> Option<String> {
    let parties = &instrument.compiled.template.signature.parties;
    let holder = trade.holder.as_deref().unwrap_or(DEFAULT_HOLDER);
    let counterparty = trade.counterparty.as_deref();
    if parties.is_empty() {
        return None;
    } else if counterparty == Some(holder) {
        return Some(format!("`{holder}` is both the holder and the counterparty"));
    }
    let named = [("holder", Some(holder)), ("counterparty", counterparty)];
    let (field, name) =
        named.into_iter().find_map(|(field, name)| Some((field, name.filter(|it| !parties.contains(*it))?)))?;
    Some(format!("the {field}, `{name}`, is not one of {}", list(&Vec::from_iter(parties))))
}

/// What is wrong with the parameters taken together, such as lists of unequal length.
fn tenv_fault(trade: &Booking, instrument: &Instrument) -> Option<String> {
    let values = || trade.tenv.values().chain(instrument.defaults.values()).map(JsonBuf::json);
    // The dates of a rule depend on the market's calendar. Those of a lag do too, but not their number.
    if values().any(|value| value.is(Kind::Object) && !tenv::is_lag(value)) {
        return None;
    }
    // Without a start, day 0 is up to the market, and the first date is the latest that could do.
    let items = values().flat_map(|value| value.items().chain([value]));
    let first_date = || items.filter_map(|item| Date::parse(&item.as_text()?)).min();
    // Whether days and dates in one list are in order is then up to the market too.
    let is_mixed = |list: Json| [Kind::Number, Kind::Text].iter().all(|kind| list.items().any(|item| item.is(*kind)));
    if trade.start.is_none() && values().any(is_mixed) {
        return None;
    }
    let start = trade.start.map(Date::from).or_else(first_date);
    let dating = Dating::from_start(start);
    tenv::read(&instrument.compiled.template, &trade.tenv, &instrument.defaults, dating).err().map(|it| it.detail())
}

fn never_ages(trade: &Booking, instrument: &Instrument) -> Option<String> {
    let template = &instrument.compiled.template;
    let dating = Dating::from_start(trade.start.map(Date::from));
    let given = Given { signature: &template.signature, own: &trade.tenv, defaults: &instrument.defaults, dating };
    ageing::warning(template, given)
}

/// A choice that has been taken lies in a past that such a trade does not have.
fn choices_without_start(trade: &Booking) -> Option<String> {
    (trade.start.is_none() && !trade.choices.is_empty())
        .then(|| "it has `choices` but no `start`, so its day 0 moves with the market's `as_of`".to_owned())
}

/// A label that the instrument's own example replaces is a placeholder, which no market is likely to have.
fn unmapped_labels(trade: &Booking, instrument: &Instrument) -> Option<String> {
    let is_given = |label: &String| trade.tenv.contains_key(label) || instrument.defaults.contains_key(label);
    let labels = instrument.compiled.template.signature.labels.keys();
    let unmapped: Vec<&String> =
        labels.filter(|label| instrument.placeholders.contains(*label) && !is_given(label)).collect();
    (!unmapped.is_empty()).then(|| format!("no name in the market is given for {}", list(&unmapped)))
}

/// One level for a whole schedule is usual, but one for a whole basket may be a list that was left unfinished.
fn shared_number(trade: &Booking, instrument: &Instrument) -> Option<String> {
    let signature = &instrument.compiled.template.signature;
    let given =
        || signature.free().filter_map(|(name, parameter)| Some((name, parameter, trade.tenv.get(name)?.json())));
    let is_basket = |it: &Parameter, value: Json| it.kind == ParameterType::Labels && value.items().nth(1).is_some();
    given().filter(|(_, it, value)| is_basket(it, *value)).find_map(|(basket, labels, _)| {
        let is_beside = |it: &Parameter| it.kind == ParameterType::Numbers && it.leader == labels.leader;
        let (name, ..) = given().find(|(_, it, value)| is_beside(it) && value.is(Kind::Number))?;
        Some(format!("the one number under `{name}` stands for every item of `{basket}`"))
    })
}

fn defaults_taken(trade: &Booking, instrument: &Instrument) -> Option<String> {
    let taken: Vec<&String> = instrument.defaults.keys().filter(|key| !trade.tenv.contains_key(*key)).collect();
    let doubt = || format!("`{}` gives its default for {}; check the ignored columns", instrument.name, list(&taken));
    (!taken.is_empty()).then(doubt)
}
