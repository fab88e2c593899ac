//! The pairs of a query string, in which every value is text.

use std::collections::BTreeMap;

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Error, Result};
use payoffd_json::{Field, JsonBuf, Read, derive_read, parse};
use utoipa::IntoParams;

use super::words::Format;

/// The values of a query, by key.
#[derive(Default)]
pub struct Query(BTreeMap<String, String>);

/// The pairs of a query on a route whose clients may send keys of their own, such as one that defeats a cache.
pub struct OpenQuery(pub Vec<(String, String)>);

impl OpenQuery {
    /// The query of those with these `keys`. The rest are ignored.
    pub fn only(mut self, keys: &[&str]) -> Result<Query> {
        self.0.retain(|(key, _)| keys.contains(&key.as_str()));
        Query::new(self.0)
    }
}

/// Which form a reply should take.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct FormatQuery {
    /// It takes the place of `Accept`.
    #[param(inline)]
    pub format: Option<Format>,
}

/// A query that stands for a price request.
pub struct QueriedRequest {
    /// The values of its `tenv` stay text, since only the contract knows their types.
    pub body: JsonBuf,
    pub format: Option<Format>,
}

impl Query {
    /// Refuses a key that is given twice.
    pub fn new(pairs: Vec<(String, String)>) -> Result<Query> {
        let mut values = BTreeMap::new();
        for (key, value) in pairs {
            if values.insert(key.clone(), value).is_some() {
                return Err(Code::InvalidRequest.error(format!("the query gives `{key}` twice")));
            }
        }
        Ok(Query(values))
    }

    /// Reads a query whose keys are the fields of `T`.
    pub fn read<T: Read>(&self) -> Result<T> {
        query_field(&JsonBuf::of(&self.0)).read().map_err(Error::without_pointer)
    }

    /// The body that it spells, with dots for nesting and commas for lists. It may have only the fields `known`.
    pub fn as_request(&self, known: &[&str]) -> Result<QueriedRequest> {
        let mut fields = BTreeMap::new();
        let mut tenv = BTreeMap::new();
        let mut shift: BTreeMap<&str, BTreeMap<&str, JsonBuf>> = BTreeMap::new();
        let mut choices = BTreeMap::new();
        let mut solve = BTreeMap::new();
        let mut format = None;
        for (key, text) in &self.0 {
            let (head, rest) = key.split_once('.').unwrap_or((key, ""));
            match (head, rest, rest.split_once('.')) {
                ("format", "", _) => {
                    format = Some(Field::new(JsonBuf::of(text).json(), key, Code::InvalidRequest).read()?)
                }
                ("greeks", "", _) => drop(fields.insert(key.as_str(), JsonBuf::of(&Vec::from_iter(items(text))))),
                ("instrument" | "source" | "market" | "holder" | "counterparty" | "start", "", _) => {
                    fields.insert(key, JsonBuf::of(text));
                }
                ("tenv", name, _) if !name.is_empty() => drop(tenv.insert(name, text)),
                ("shift", _, Some((group, name))) => drop(shift.entry(group).or_default().insert(name, literal(text))),
                ("choices", name, _) if !name.is_empty() => {
                    choices.insert(name, Vec::from_iter(items(text).map(literal)));
                }
                ("solve", "for", _) => drop(solve.insert(rest, JsonBuf::of(text))),
                ("solve", field, _) if !field.is_empty() => drop(solve.insert(field, literal(text))),
                ("solve", ..) => {
                    let error = Code::InvalidRequest.error("the query cannot give `solve` whole");
                    return Err(error.help("give each field a key of its own: `solve.for=Coupon`, `solve.price=1000`"));
                }
                ("choices", ..) => {
                    let error = Code::InvalidRequest.error("the query cannot give `choices` whole");
                    return Err(error.help("give each choice a key of its own: `choices.Exercise=30,60`"));
                }
                ("tenv" | "shift", ..) => {
                    let error = Code::InvalidRequest.error(format!("the query cannot give `{key}` whole"));
                    return Err(error.help("give each value a key of its own: `tenv.K=100`, `shift.spot.AAPL=-0.1`"));
                }
                _ => drop(fields.insert(key, literal(text))),
            }
        }
        fields.extend((!tenv.is_empty()).then(|| ("tenv", JsonBuf::of(&tenv))));
        fields.extend((!shift.is_empty()).then(|| ("shift", JsonBuf::of(&shift))));
        fields.extend((!choices.is_empty()).then(|| ("choices", JsonBuf::of(&choices))));
        fields.extend((!solve.is_empty()).then(|| ("solve", JsonBuf::of(&solve))));
        let body = JsonBuf::of(&fields);
        query_field(&body).object(&[known, FormatQuery::FIELDS].concat())?;
        Ok(QueriedRequest { body, format })
    }
}

/// Those of a list that is written with commas.
fn items(text: &str) -> impl Iterator<Item = &str> {
    text.split(',').map(str::trim).filter(|item| !item.is_empty())
}

fn query_field(query: &JsonBuf) -> Field<'_> {
    Field::new(query.json(), "query", Code::InvalidRequest)
}

/// The value that `text` spells as JSON, or else the text itself.
pub fn literal(text: &str) -> JsonBuf {
    parse(text.as_bytes()).unwrap_or_else(|_| JsonBuf::of(&text.trim()))
}

/// The text `true` or `false`.
pub struct Flag(pub bool);

impl Read for Flag {
    fn read(field: Field) -> Result<Flag> {
        field.one_of(&[("true", true), ("false", false)]).map(Flag)
    }
}
