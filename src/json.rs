//! Reads users' JSON strictly. An error names the field, what it holds and what it should hold.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::error::{Code, Error, Result};
use crate::limits;

/// The value that `bytes` spell. A repeated key is refused, since either of its values could be the one meant.
pub fn parse(bytes: &[u8]) -> Result<Value> {
    let text = &*with_plain_spaces(decode(bytes, Code::InvalidJson, "the JSON")?);
    let mut reader = serde_json::Deserializer::from_str(text);
    let error = match (Strict { depth: 0 }).deserialize(&mut reader).and_then(|value| reader.end().map(|()| value)) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or("");
    let stray = line.char_indices().find(|(at, c)| at + c.len_utf8() >= error.column());
    let starts = |words: &[&str]| stray.is_some_and(|(at, _)| words.iter().any(|word| line[at..].starts_with(word)));
    let refusal = Code::InvalidJson.error(format!("this is not valid JSON: {error}"));
    Err(match stray.map(|(_, c)| c) {
        None if text.trim().is_empty() => Code::InvalidJson.error("the body is empty").help("send a JSON object"),
        Some(c @ ('“' | '”' | '‘' | '’')) => refusal.help(format!("replace the curly quote `{c}` with `\"`")),
        Some('\'') => refusal.help("JSON quotes text with `\"`"),
        Some('−') => refusal.help("replace the Unicode minus `−` with `-`"),
        _ if starts(&["NaN", "Infinity"]) => refusal.help("JSON has no `NaN` or `Infinity`: write a number, or `null`"),
        _ if starts(&["True", "False", "None"]) => refusal.help("JSON writes `true`, `false` and `null`"),
        _ if starts(&["//", "/*", "#"]) => refusal.help("remove the comment, since JSON has none"),
        _ if starts(&["```"]) => refusal.help("remove the Markdown fence"),
        _ => refusal,
    })
}

/// JSON that is pasted from a page or a mail has non-breaking spaces. Those inside its strings stay.
fn with_plain_spaces(text: &str) -> Cow<'_, str> {
    let is_odd_space = |c: char| !c.is_ascii() && c.is_whitespace();
    if text.is_ascii() || !text.contains(is_odd_space) {
        return text.into();
    }
    let (mut is_quoted, mut is_escaped) = (false, false);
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

/// Reads a value that stands inside `depth` lists and objects.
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
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> std::result::Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! visit_scalars {
    ($($method:ident: $scalar:ty),*) => {$(
        fn $method<E>(self, value: $scalar) -> std::result::Result<Value, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for Strict {
    type Value = Value;

    visit_scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> std::result::Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<Value, A::Error> {
        let (mut array, inside) = (Vec::new(), self.inside()?);
        while let Some(item) = items.next_element_seed(inside)? {
            array.push(item);
        }
        Ok(Value::Array(array))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> std::result::Result<Value, A::Error> {
        let (mut object, inside) = (Map::new(), self.inside()?);
        while let Some(key) = entries.next_key::<String>()? {
            if object.contains_key(&key) {
                return Err(de::Error::custom(format!("the key `{key}` is given twice")));
            }
            object.insert(key, entries.next_value_seed(inside)?);
        }
        Ok(Value::Object(object))
    }
}

/// A value, with the name and the code that its faults are reported under.
#[derive(Clone, Copy)]
pub struct Field<'j> {
    pub value: &'j Value,
    pub name: &'j str,
    pub code: Code,
}

impl<'j> Field<'j> {
    /// An error that says what the field should be, and what it is.
    pub fn expected(self, what: &str) -> Error {
        const SHOWN_CHARS: usize = 40;
        let found = match self.value {
            Value::Array(items) => format!("a list of {}", items.len()),
            Value::Object(_) => "an object".to_owned(),
            Value::String(text) if text.chars().nth(SHOWN_CHARS).is_some() => "a long text".to_owned(),
            scalar => scalar.to_string(),
        };
        self.code.error(format!("`{}` must be {what}, not {found}", self.name))
    }

    pub fn number(self) -> Result<f64> {
        self.value.as_f64().ok_or_else(|| self.expected("a number"))
    }

    /// `90.0` and `1e6` are whole too. Beyond the range of `i128` the number saturates.
    pub fn whole(self) -> Result<i128> {
        let exact = self.value.as_number().and_then(|number| number.as_i128());
        let written_with_point = || self.value.as_f64().filter(|x| x.fract() == 0.0).map(|x| x as i128);
        exact.or_else(written_with_point).ok_or_else(|| self.expected("a whole number"))
    }

    pub fn positive(self) -> Result<f64> {
        self.value.as_f64().filter(|number| *number > 0.0).ok_or_else(|| self.expected("a number above 0"))
    }

    pub fn truth(self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub fn map(self) -> Result<&'j Map<String, Value>> {
        self.value.as_object().ok_or_else(|| self.expected("an object"))
    }

    pub fn text(self) -> Result<&'j str> {
        self.value.as_str().ok_or_else(|| self.expected("text"))
    }

    /// The meaning of the one of `words` that the field holds.
    pub fn one_of<T: Copy>(self, words: &[(&str, T)]) -> Result<T> {
        let found = words.iter().find(|(word, _)| self.value.as_str() == Some(word));
        found.map(|(_, meaning)| *meaning).ok_or_else(|| {
            let quoted: Vec<String> = words.iter().map(|(word, _)| format!("\"{word}\"")).collect();
            self.expected(&quoted.join(" or "))
        })
    }

    /// Reads each item of a list.
    pub fn items<T>(self, mut read: impl FnMut(Field<'j>) -> Result<T>) -> Result<Vec<T>> {
        let items = self.value.as_array().ok_or_else(|| self.expected("a list"))?.iter().enumerate();
        items.map(|(at, value)| read(Field { value, ..self }).map_err(|error| error.under(at))).collect()
    }

    /// Reads each entry of an object whose keys are the user's own.
    pub fn entries<T>(self, mut read: impl FnMut(Field<'j>) -> Result<T>) -> Result<Vec<T>> {
        let entries = self.map()?.iter();
        entries.map(|(name, value)| read(Field { value, name, ..self }).map_err(|error| error.under(name))).collect()
    }

    /// An object with no fields but those `known`.
    pub fn object(self, known: &[&str]) -> Result<Object<'j>> {
        let fields = self.map()?;
        match fields.keys().find(|key| !known.contains(&key.as_str())) {
            None => Ok(Object { fields, whole: self }),
            Some(key) => {
                let error = self.code.error(format!("`{}` has no field `{key}`", self.name));
                Err(error.suggest(key, known.iter().copied()).under(key))
            }
        }
    }
}

/// An object whose keys have been checked.
pub struct Object<'j> {
    fields: &'j Map<String, Value>,
    whole: Field<'j>,
}

impl<'j> Object<'j> {
    /// Reads the field `name`, unless it is absent or null.
    pub fn optional<T>(&self, name: &'j str, read: impl FnOnce(Field<'j>) -> Result<T>) -> Result<Option<T>> {
        let value = self.fields.get(name).filter(|value| !value.is_null());
        value.map(|value| read(Field { value, name, ..self.whole }).map_err(|error| error.under(name))).transpose()
    }

    pub fn required<T>(&self, name: &'j str, read: impl FnOnce(Field<'j>) -> Result<T>) -> Result<T> {
        let missing = || self.whole.code.error(format!("`{}` needs the field `{name}`", self.whole.name)).under(name);
        self.optional(name, read)?.ok_or_else(missing)
    }
}
