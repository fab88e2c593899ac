//! From bytes to JSON that is known to be valid.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use crate::JsonBuf;
use crate::value::Text;

/// The JSON that `bytes` spell. A repeated key is refused, since either of its values could be the one meant.
pub fn parse(bytes: &[u8]) -> Result<JsonBuf> {
    checked(bytes, |text| Ok(JsonBuf(text.trim_ascii().into())))
}

/// The same as a tree, which takes many times the memory.
pub fn parse_value(bytes: &[u8]) -> Result<Value> {
    checked(bytes, |text| serde_json::from_str(text))
}

fn checked<T>(bytes: &[u8], keep: fn(&str) -> serde_json::Result<T>) -> Result<T> {
    let text = with_plain_spaces(decode(bytes, Code::InvalidJson, "the JSON")?);
    check(&text).and_then(|()| keep(&text)).map_err(|error| refusal(&text, &error))
}

fn check(text: &str) -> serde_json::Result<()> {
    let mut reader = serde_json::Deserializer::from_str(text);
    Strict { depth: 0 }.deserialize(&mut reader)?;
    reader.end()
}

/// The error, with a mend for the slips that people make.
fn refusal(text: &str, error: &serde_json::Error) -> Error {
    let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or("");
    let stray = line.char_indices().find(|(at, c)| at + c.len_utf8() >= error.column());
    let starts = |words: &[&str]| stray.is_some_and(|(at, _)| words.iter().any(|word| line[at..].starts_with(word)));
    let refusal = Code::InvalidJson.error(format!("this is not valid JSON: {error}"));
    match stray.map(|(_, c)| c) {
        None if text.trim().is_empty() => Code::InvalidJson.error("the body is empty").help("send a JSON object"),
        Some(c @ ('“' | '”' | '‘' | '’')) => refusal.help(format!("replace the curly quote `{c}` with `\"`")),
        Some('\'') => refusal.help("JSON quotes text with `\"`"),
        Some('−') => refusal.help("replace the Unicode minus `−` with `-`"),
        _ if starts(&["NaN", "Infinity"]) => refusal.help("JSON has no `NaN` or `Infinity`: write a number, or `null`"),
        _ if starts(&["True", "False", "None"]) => refusal.help("JSON writes `true`, `false` and `null`"),
        _ if starts(&["//", "/*", "#"]) => refusal.help("remove the comment, since JSON has none"),
        _ if starts(&["```"]) => refusal.help("remove the Markdown fence"),
        _ => refusal,
    }
}

/// JSON that is pasted from a page or a mail has non-breaking spaces. Those inside its strings stay.
fn with_plain_spaces(text: &str) -> Cow<'_, str> {
    let is_odd_space = |c: char| !c.is_ascii() && c.is_whitespace();
    if text.is_ascii() || !text.contains(is_odd_space) {
        return text.into();
    }
    let mut is_quoted = false;
    let mut is_escaped = false;
    let plain = text.chars().map(|c| {
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        if !is_quoted && is_odd_space(c) { ' ' } else { c }
    });
    plain.collect::<String>().into()
}

/// `bytes` as UTF-8 text, without a byte-order mark.
pub fn decode<'b>(bytes: &'b [u8], code: Code, what: &str) -> Result<&'b str> {
    let refuse = |cause: String| code.error(format!("{what} {cause}")).help("save it as UTF-8");
    if matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, _, 0, ..] | [_, 0, _, 0, ..]) {
        return Err(refuse("is in UTF-16 or UTF-32".to_owned()));
    }
    let text =
        str::from_utf8(bytes).map_err(|error| refuse(format!("is not UTF-8 at byte {}", error.valid_up_to())))?;
    Ok(text.trim_start_matches('\u{feff}'))
}

/// Checks a value that stands inside `depth` lists and objects, and keeps nothing of it.
#[derive(Clone, Copy)]
struct Strict {
    depth: usize,
}

impl Strict {
    fn inside<E: de::Error>(self) -> std::result::Result<Strict, E> {
        if self.depth == limits::JSON_NESTING {
            return Err(E::custom(format!("it is nested deeper than the limit of {}", limits::JSON_NESTING)));
        }
        Ok(Strict { depth: self.depth + 1 })
    }
}

impl<'de> DeserializeSeed<'de> for Strict {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> std::result::Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! accept_scalars {
    ($($method:ident: $scalar:ty),*) => {$(
        fn $method<E>(self, _: $scalar) -> std::result::Result<(), E> {
            Ok(())
        }
    )*};
}

impl<'de> Visitor<'de> for Strict {
    type Value = ();

    accept_scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> std::result::Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<(), A::Error> {
        let inside = self.inside()?;
        while items.next_element_seed(inside)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> std::result::Result<(), A::Error> {
        let inside = self.inside()?;
        let mut keys = HashSet::new();
        while let Some(Text(key)) = entries.next_key()? {
            if let Some(key) = keys.replace(key) {
                return Err(de::Error::custom(format!("the key `{key}` is given twice")));
            }
            entries.next_value_seed(inside)?;
        }
        Ok(())
    }
}
