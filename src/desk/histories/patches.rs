//! What a patch of a market's `fixings` means for the lows, the highs and the uploaded histories beside them.

use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Code, Error, Result};
use payoffd_engine::dates::Date;
use payoffd_engine::market::History;
use payoffd_json::{Json, JsonBuf, Kind};
use payoffd_tables::{Extreme, is_same_price};

use super::corrections::remove_extremes;
use super::decode;
use crate::api::names::shortened;
use crate::desk::edits::with_entries;
use crate::store::MarketEdit;

/// What a fixing is keyed by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum When {
    Day(i64),
    Date(Date),
}

impl When {
    /// Eight digits are a date without its dashes.
    fn of_key(key: &str) -> Option<When> {
        let day = key.parse().ok().filter(|_| key.len() < 8);
        day.map(When::Day).or_else(|| Date::parse(key).map(When::Date))
    }

    fn date(&self) -> Option<Date> {
        if let When::Date(date) = self { Some(*date) } else { None }
    }
}

/// By label, the closes to which a patch gives another price. The lows and the highs of those days no longer hold.
pub struct Restated(BTreeMap<String, BTreeSet<When>>);

/// Whether a `patch` removes the whole of `fixings`.
pub fn removes_all_fixings(patch: Json) -> bool {
    patch.entries().any(|(key, value)| key == "fixings" && value.is(Kind::Null))
}

impl Restated {
    /// Those of a `patch` of `body`, beside the texts of these `uploaded` histories.
    ///
    /// A null that names uploaded fixings is refused, since they would stay.
    pub fn find(body: Json, patch: Json, uploaded: &BTreeMap<String, String>) -> Result<Restated> {
        if removes_all_fixings(patch) {
            for (label, text) in uploaded {
                check_removal(label, Json::NULL, &decode(text)?).map_err(|error| error.under("fixings"))?;
            }
        }
        let mut restated = BTreeMap::new();
        let mut changes = patch.get("fixings").entries().peekable();
        // Most patches have no fixings, and those of the body can be long.
        let in_body = BTreeMap::from_iter(changes.peek().into_iter().flat_map(|_| body.get("fixings").entries()));
        for (label, new) in changes {
            let history = uploaded.get(&*label).map(|text| decode(text)).transpose()?.unwrap_or_default();
            check_removal(&label, new, &history).map_err(|error| error.under(&label).under("fixings"))?;
            let mut old = BTreeMap::from_iter(prices(in_body.get(&label).copied().unwrap_or(Json::NULL)));
            old.extend(history.into_iter().map(|(date, price)| (When::Date(date), price)));
            let differs = |(when, price): &(When, f64)| old.get(when).is_some_and(|old| !is_same_price(*old, *price));
            let days = BTreeSet::from_iter(prices(new).filter(differs).map(|(when, _)| when));
            restated.extend((!days.is_empty()).then(|| (label.into_owned(), days)));
        }
        Ok(Restated(restated))
    }

    /// A market's `body` without their lows and highs. None if no close is restated.
    pub fn remove_from_body(&self, body: Json) -> Option<JsonBuf> {
        let kept = |label: &str, fixings: Json| Some(without(fixings, self.0.get(Extreme::of_label(label)?.0)?));
        let all_kept =
            |key: &str, all: Json| (key == "fixings" && all.is(Kind::Object)).then(|| with_entries(all, kept));
        (!self.0.is_empty()).then(|| with_entries(body, all_kept))
    }

    /// Removes their lows and highs from the uploaded histories.
    pub async fn remove_from_histories(&self, edit: &mut MarketEdit<'_>) -> Result<()> {
        for (label, days) in &self.0 {
            let dates = days.iter().filter_map(When::date).collect();
            remove_extremes(edit, label, &dates).await?;
        }
        Ok(())
    }
}

/// Refuses a `change` to a label's fixings that gives null for any of its uploaded `history`.
fn check_removal(label: &str, change: Json, history: &History) -> Result<()> {
    let label = shortened(label);
    let refusal = |what: String, query: String| -> Error {
        Code::InvalidRequest
            .error(format!("{what} uploaded, so a patch cannot remove that"))
            .help(format!("use `DELETE /markets/{{name}}/fixings/{label}{query}`"))
    };
    if change.is(Kind::Null) && !history.is_empty() {
        return Err(refusal(format!("a history of `{label}` was"), String::new()));
    }
    let nulls = change.entries().filter(|(_, price)| price.is(Kind::Null));
    match nulls.filter_map(|(key, _)| When::of_key(&key)?.date()).find(|date| history.contains_key(date)) {
        Some(date) => Err(refusal(format!("the fixing of `{label}` on {date} was"), format!("?date={date}"))),
        None => Ok(()),
    }
}

/// Those of one label, which are an object, or a list from day 0.
fn prices(fixings: Json<'_>) -> impl Iterator<Item = (When, f64)> {
    let keyed = fixings.entries().filter_map(|(key, price)| Some((When::of_key(&key)?, price)));
    let listed = (0..).map(When::Day).zip(fixings.items());
    keyed.chain(listed).filter_map(|(when, price)| Some((when, price.as_f64()?)))
}

/// One label's `fixings` with none on these `days`. A list keeps their places.
fn without(fixings: Json, days: &BTreeSet<When>) -> JsonBuf {
    if fixings.is(Kind::List) {
        let kept = |(day, price)| if days.contains(&When::Day(day)) { Json::NULL } else { price };
        return JsonBuf::of(&Vec::from_iter((0..).zip(fixings.items()).map(kept)));
    }
    let kept = fixings.entries().filter(|(key, _)| When::of_key(key).is_none_or(|when| !days.contains(&when)));
    JsonBuf::of(&BTreeMap::from_iter(kept))
}
