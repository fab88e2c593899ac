//! Changing one part of a market's stored body. The rest keeps its values as they were written.

use std::collections::BTreeMap;

use payoffd_json::{Json, JsonBuf};

/// `object`, with each value for which `replace` gives another replaced.
pub fn with_entries(object: Json, replace: impl Fn(&str, Json) -> Option<JsonBuf>) -> JsonBuf {
    let entries = object.entries().map(|(key, value)| {
        let value = replace(&key, value).unwrap_or_else(|| value.to_buf());
        (key, value)
    });
    JsonBuf::of(&BTreeMap::from_iter(entries))
}

/// `market`, with the fields of the underlying or currency `label` changed by `change`.
pub fn with_asset(market: Json, label: &str, change: impl Fn(&mut BTreeMap<String, JsonBuf>)) -> JsonBuf {
    let changed = |asset: Json| {
        let mut fields = asset.entries().map(|(key, value)| (key.into_owned(), value.to_buf())).collect();
        change(&mut fields);
        JsonBuf::of(&fields)
    };
    with_entries(market, |key, group| {
        let holds_it = matches!(key, "underlyings" | "currencies") && group.entries().any(|(name, _)| name == label);
        holds_it.then(|| with_entries(group, |name, asset| (name == label).then(|| changed(asset))))
    })
}
