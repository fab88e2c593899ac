//! Which names differ between two markets.
//!
//! A price sees a market through the names that it reads, and through all that belongs to no name. So a field counts
//! as the latter unless it is listed here, and one that is added later is safe until someone lists it.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use payoffd_engine::market::Fixings;
use payoffd_json::Json;
use payoffd_tables::Extreme;

use super::MarketAsWritten;

/// The names whose part of a market, whose correlations or whose fixings have changed.
#[derive(Default)]
pub struct Changes(BTreeSet<String>);

impl Changes {
    /// Those from `old` to `new`. None if something else has changed too, which any price may depend on.
    pub fn between(old: &MarketAsWritten, new: &MarketAsWritten) -> Option<Changes> {
        let mut changes = Changes::default();
        for (field, [old, new]) in differing(old.text.json(), new.text.json()) {
            match &*field {
                "underlyings" | "currencies" | "indices" | "events" => changes.add_group(old?, new?)?,
                "correlations" => changes.add_correlations(old.unwrap_or(Json::NULL), new.unwrap_or(Json::NULL)),
                _ => return None,
            }
        }
        let [old, new] = [old.fixings(), new.fixings()];
        for label in old.keys().filter(|label| !new.contains_key(*label)) {
            changes.add_fixings(label);
        }
        for (label, _) in new.iter().filter(|(label, own)| !old.get(*label).is_some_and(|old| are_same(old, own))) {
            changes.add_fixings(label);
        }
        Some(changes)
    }

    /// Notes that a label's fixings have changed. Those of `A.low` and `A.high` are also read as `A`'s.
    pub fn add_fixings(&mut self, label: &str) {
        self.0.insert(label.to_owned());
        self.0.extend(Extreme::of_label(label).map(|(own, _)| own.to_owned()));
    }

    /// Whether a price that reads `name` may have changed.
    pub fn touch(&self, name: &str) -> bool {
        self.0.contains(name)
    }

    /// None if a name has come or gone. That can change which names a trade reads, as one called `PayCcy` does.
    fn add_group(&mut self, old: Json, new: Json) -> Option<()> {
        for (name, [old, new]) in differing(old, new) {
            old.and(new)?;
            self.0.insert(name.into_owned());
        }
        Some(())
    }

    /// They are compared place by place, since a sensitivity names one by its place in the list.
    fn add_correlations(&mut self, old: Json, new: Json) {
        let lists = [old, new].map(|list| Vec::from_iter(list.items()));
        for at in 0..lists[0].len().max(lists[1].len()) {
            let triples = lists.each_ref().map(|list| list.get(at).copied().unwrap_or(Json::NULL));
            if triples[0].source() != triples[1].source() {
                let names = triples.into_iter().flat_map(|triple| triple.items().take(2)).filter_map(Json::as_text);
                self.0.extend(names.map(Cow::into_owned));
            }
        }
    }
}

/// The keys that two objects do not give the same text, each with its old and its new value.
fn differing<'j>(old: Json<'j>, new: Json<'j>) -> impl Iterator<Item = (Cow<'j, str>, [Option<Json<'j>>; 2])> {
    let mut pairs: BTreeMap<Cow<str>, [Option<Json>; 2]> = BTreeMap::new();
    for (side, object) in [old, new].into_iter().enumerate() {
        for (key, value) in object.entries() {
            pairs.entry(key).or_default()[side] = Some(value);
        }
    }
    pairs.into_iter().filter(|(_, [old, new])| old.map(Json::source) != new.map(Json::source))
}

fn are_same(one: &Fixings, other: &Fixings) -> bool {
    one.by_date == other.by_date && format!("{:?}", one.by_day) == format!("{:?}", other.by_day)
}
