//! Valid JSON as text, and views of the values in it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::RawValue;
use serde_json::{Number, Value};

/// One value, borrowed from the text that holds it.
#[derive(Clone, Copy, Debug)]
pub struct Json<'j>(&'j str);

/// One value that owns its text. Its clones share that.
#[derive(Clone, Debug, Deserialize)]
#[serde(from = "Box<RawValue>")]
pub struct JsonBuf(pub(crate) Arc<str>);

/// Where one value stands in the text of a [`JsonBuf`].
#[derive(Clone, Debug)]
pub struct Place(Range<usize>);

/// The kinds of value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `null`.
    Null,
    /// `true` or `false`.
    Truth,
    /// A number, whole or not.
    Number,
    /// A string.
    Text,
    /// An array.
    List,
    /// An object.
    Object,
}

/// A string, which is copied only if it has an escape.
#[derive(Deserialize)]
pub(crate) struct Text<'j>(#[serde(borrow)] pub Cow<'j, str>);

impl JsonBuf {
    /// What `value` serialises to, or null if it cannot be JSON.
    pub fn of(value: &impl Serialize) -> JsonBuf {
        JsonBuf(serde_json::to_string(value).unwrap_or_else(|_| "null".to_owned()).into())
    }

    /// A view of it.
    pub fn json(&self) -> Json<'_> {
        Json(&self.0)
    }

    /// A copy with `new` in the `place` of one of its own values.
    pub fn replacing(&self, Place(place): &Place, new: Json) -> JsonBuf {
        JsonBuf([&self.0[..place.start], new.0, &self.0[place.end..]].concat().into())
    }

    /// Where a `value` stands, if it is a view into this text.
    pub fn place_of(&self, value: Json) -> Option<Place> {
        let start = value.0.as_ptr().addr().checked_sub(self.0.as_ptr().addr())?;
        let end = start + value.0.len();
        (end <= self.0.len()).then_some(Place(start..end))
    }
}

impl From<Box<RawValue>> for JsonBuf {
    fn from(raw: Box<RawValue>) -> JsonBuf {
        JsonBuf(raw.get().into())
    }
}

impl<'j> Json<'j> {
    /// The value that an absent field stands for.
    pub const NULL: Json<'static> = Json("null");

    /// Its text, as it was written.
    pub fn source(self) -> &'j str {
        self.0
    }

    /// The form in which it is serialised, and stored.
    pub fn to_text(self) -> String {
        // Any key is text, so this cannot fail.
        serde_json::to_string(&self).unwrap_or_default()
    }

    /// A copy that outlives the body.
    pub fn to_buf(self) -> JsonBuf {
        JsonBuf(self.0.into())
    }

    /// Its first character tells.
    pub fn kind(self) -> Kind {
        match self.0.as_bytes().first() {
            Some(b'{') => Kind::Object,
            Some(b'[') => Kind::List,
            Some(b'"') => Kind::Text,
            Some(b't' | b'f') => Kind::Truth,
            Some(b'n') | None => Kind::Null,
            Some(_) => Kind::Number,
        }
    }

    /// Whether it is of this kind.
    pub fn is(self, kind: Kind) -> bool {
        self.kind() == kind
    }

    /// Its value, if it is `true` or `false`.
    pub fn as_truth(self) -> Option<bool> {
        self.is(Kind::Truth).then(|| self.0 == "true")
    }

    /// Its value, if it is a number. A whole one keeps all its digits.
    pub fn as_number(self) -> Option<Number> {
        self.scalar(Kind::Number)
    }

    /// The nearest `f64`, if it is a number.
    pub fn as_f64(self) -> Option<f64> {
        self.scalar(Kind::Number)
    }

    /// Its value, if it is a string.
    pub fn as_text(self) -> Option<Cow<'j, str>> {
        self.scalar(Kind::Text).map(|Text(text)| text)
    }

    fn scalar<T: Deserialize<'j>>(self, kind: Kind) -> Option<T> {
        self.is(kind).then(|| serde_json::from_str(self.0).ok())?
    }

    /// The items of a list. Anything else has none.
    pub fn items(self) -> impl Iterator<Item = Json<'j>> {
        self.parts(Kind::List)
    }

    /// Whether it is a list that ends with a string. It does not walk the list.
    pub fn ends_with_text(self) -> bool {
        self.0.strip_suffix(']').is_some_and(|items| items.trim_ascii_end().ends_with('"'))
    }

    /// The items of a list that has exactly `N`.
    pub fn as_tuple<const N: usize>(self) -> Option<[Json<'j>; N]> {
        Vec::from_iter(self.items().take(N + 1)).try_into().ok()
    }

    /// The keys and the values of an object, as they were written. Anything else has none.
    pub fn entries(self) -> impl Iterator<Item = (Cow<'j, str>, Json<'j>)> {
        let mut parts = self.parts(Kind::Object);
        std::iter::from_fn(move || Some((parts.next()?.as_text()?, parts.next()?)))
    }

    /// A field of an object, or null.
    pub fn get(self, key: &str) -> Json<'j> {
        self.entries().find(|(own, _)| own == key).map_or(Json::NULL, |(_, value)| value)
    }

    /// A copy of an object, without the field `key`.
    pub fn without(self, key: &str) -> JsonBuf {
        let mut parts = self.parts(Kind::Object);
        let mut pieces = vec!["{"];
        while let Some((name, value)) = parts.next().zip(parts.next()) {
            if name.as_text().is_none_or(|name| name != key) {
                pieces.extend([if pieces.len() > 1 { "," } else { "" }, name.0, ":", value.0]);
            }
        }
        pieces.push("}");
        JsonBuf(pieces.concat().into())
    }

    /// The values between its brackets, keys included. The text is valid, so one separator stands between any two.
    fn parts(self, kind: Kind) -> impl Iterator<Item = Json<'j>> {
        let mut rest = if self.is(kind) { &self.0[1..self.0.len() - 1] } else { "" };
        std::iter::from_fn(move || {
            rest = rest.trim_start_matches([',', ':', ' ', '\t', '\r', '\n']);
            let mut values = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
            values.next()?.ok()?;
            let (part, after) = rest.split_at(values.byte_offset());
            rest = after;
            Some(Json(part))
        })
    }
}

/// It is written in one form whatever its spelling was: keys in order, no spaces, and the shortest numbers.
impl Serialize for Json<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.kind() {
            Kind::List => serializer.collect_seq(self.items()),
            Kind::Object => serializer.collect_map(BTreeMap::from_iter(self.entries())),
            _ => serde_json::from_str::<Value>(self.0).unwrap_or_default().serialize(serializer),
        }
    }
}

impl Serialize for JsonBuf {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json().serialize(serializer)
    }
}

/// The form in which it is serialised.
impl fmt::Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.to_text())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use crate::parse;

    /// Stores hold texts that were written from trees, and compare new texts with them.
    #[test]
    fn a_value_is_written_as_its_tree_would_be() {
        for text in [
            " [ ] ",
            "{ }",
            "-0",
            r#"{"b" : [1 , 2.50,-3e2,[[],{}],true,null] , "a\u0022":"x\\", "":{"é":"]\"","Z":18446744073709551615}}"#,
            "[1e-400,\n2]",
        ] {
            let tree: Value = serde_json::from_str(text).unwrap();
            assert_eq!(parse(text.as_bytes()).unwrap().json().to_string(), tree.to_string());
        }
    }

    #[test]
    fn a_key_is_repeated_however_it_is_spelt() {
        let error = parse(br#"{"x": {"a": 1, "\u0061": 2}}"#).unwrap_err();
        assert!(error.message.contains("`a` is given twice"), "{error}");
    }
}
