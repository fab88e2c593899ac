//! Changing one part of a market's stored body. The rest keeps its values as they were written.

use std::collections::BTreeMap;

use payoffd_json::{Json, JsonBuf, Kind};
use serde::{Serialize, Serializer};

/// `target` after a JSON merge patch, as RFC 7396 has it: objects are merged key by key, a null removes its key, and
/// any other value takes the place of the old one.
pub fn patched(target: Json, patch: Json) -> JsonBuf {
    JsonBuf::of(&Patched { target, patch: Some(patch) })
}

/// It is merged as it is written, so that no level is copied for the one above.
struct Patched<'j> {
    target: Json<'j>,
    /// None where the patch leaves it alone.
    patch: Option<Json<'j>>,
}

impl Serialize for Patched<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some(patch) = self.patch.filter(|patch| patch.is(Kind::Object)) else {
            return self.patch.unwrap_or(self.target).serialize(serializer);
        };
        let untouched = self.target.entries().map(|(key, target)| (key, Patched { target, patch: None }));
        let mut fields = BTreeMap::from_iter(untouched);
        for (key, change) in patch.entries() {
            let target = fields.remove(&key).map_or(Json::NULL, |old| old.target);
            if !change.is(Kind::Null) {
                fields.insert(key, Patched { target, patch: Some(change) });
            }
        }
        serializer.collect_map(fields)
    }
}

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

#[cfg(test)]
mod tests {
    use payoffd_json::parse;

    #[test]
    fn a_patch_merges_objects_and_replaces_all_else() {
        for [target, patch, expected] in [
            [r#"{"a":1,"b":{"c":2,"d":3}}"#, r#"{"b":{"c":null,"e":"5%"}}"#, r#"{"a":1,"b":{"d":3,"e":"5%"}}"#],
            [r#"{"a":[1,2],"b":null}"#, r#"{"a":[null,{"c":null}]}"#, r#"{"a":[null,{"c":null}],"b":null}"#],
            [r#"{"a":[1]}"#, r#"{"a":{"b":{"c":null}},"absent":null}"#, r#"{"a":{"b":{}}}"#],
            [r#"{"a":{"b":1}}"#, r#"{"\u0061":0.5}"#, r#"{"a":0.5}"#],
            [r#"{"a":1}"#, "{}", r#"{"a":1}"#],
            [r#"{"a":1}"#, "[2]", "[2]"],
        ] {
            let [target, patch] = [target, patch].map(|text| parse(text.as_bytes()).unwrap());
            assert_eq!(super::patched(target.json(), patch.json()).json().source(), expected);
        }
    }
}
