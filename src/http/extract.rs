//! The parts of a request, read so that every refusal is a problem document.

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::HeaderMap;
use axum::http::request::Parts;
use serde_json::{Map, Value};

use super::formats::Format;

use crate::error::{Code, Error, Result};
use crate::json::{self, Field, Object};
use crate::limits;
use crate::service::{Page, blocking_unless};
use crate::table::{self, Decimal};

const DEFAULT_PAGE_ITEMS: u32 = 100;

/// The body, whatever its `Content-Type` claims: `curl -d` sends JSON as a form.
pub struct Body(pub Bytes);

impl<S: Send + Sync> FromRequest<S> for Body {
    type Rejection = Error;

    /// The gate has received all of it.
    async fn from_request(request: Request, _: &S) -> Result<Body> {
        let bytes = axum::body::to_bytes(request.into_body(), limits::BODY_BYTES).await;
        bytes.map(Body).map_err(|error| Code::Internal.error(error.to_string()))
    }
}

impl Body {
    /// Parses the body as JSON, and reads that with `read`.
    pub async fn json<T: Send + 'static>(self, read: fn(Value) -> Result<T>) -> Result<T> {
        blocking_unless(self.0.len() <= limits::INLINE_BODY_BYTES, move || read(json::parse(&self.0)?)).await
    }
}

/// The variable parts of the path.
pub struct Named<T = String>(pub T);

impl<S: Send + Sync, T: serde::de::DeserializeOwned + Send> FromRequestParts<S> for Named<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Named<T>> {
        let path = Path::from_request_parts(parts, state).await;
        path.map(|Path(names)| Named(names)).map_err(|_| Code::NotFound.error("the name in the path is not UTF-8 text"))
    }
}

/// The query string, as an object of texts.
pub struct Query(Value);

impl<S: Send + Sync> FromRequestParts<S> for Query {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Query> {
        if parts.uri.query().is_none() {
            return Ok(Query(Value::Object(Map::new())));
        }
        let pairs = axum::extract::Query::<Vec<(String, String)>>::try_from_uri(&parts.uri);
        let mut fields = Map::new();
        for (key, value) in pairs.map_err(|rejection| Code::InvalidRequest.error(rejection.body_text()))?.0 {
            if fields.insert(key.clone(), value.into()).is_some() {
                return Err(Code::InvalidRequest.error(format!("the query gives `{key}` twice")));
            }
        }
        Ok(Query(Value::Object(fields)))
    }
}

impl Query {
    /// Reads a query that has no keys but those `known`.
    pub fn read<'q, T>(&'q self, known: &[&str], read: impl FnOnce(Object<'q>) -> Result<T>) -> Result<T> {
        let fields = Field { value: &self.0, name: "query", code: Code::InvalidRequest }.object(known);
        fields.and_then(read).map_err(Error::without_pointer)
    }

    /// The format of the reply, where the query may hold nothing else.
    pub fn only_format(&self, headers: &HeaderMap) -> Result<Format> {
        Ok(self
            .read(&["format"], |fields| fields.optional("format", Format::read))?
            .unwrap_or_else(|| Format::accepted(headers)))
    }

    /// The query as a request body with some of the fields `known`, and the format of the reply. The values of `tenv`
    /// stay text, since only the contract knows their types.
    pub fn as_request(&self, known: &[&str], headers: &HeaderMap) -> Result<(Map<String, Value>, Format)> {
        let (mut body, mut format) = (Value::Object(Map::new()), Format::accepted(headers));
        for (key, value) in self.0.as_object().into_iter().flatten() {
            let text = value.as_str().unwrap_or_default();
            let literal = || json::parse(text.as_bytes()).unwrap_or_else(|_| text.trim().into());
            let (path, value): (Vec<&str>, Value) = match key.split_once('.').unwrap_or((key, "")) {
                ("format", "") => {
                    format = Format::read(Field { value, name: key, code: Code::InvalidRequest })?;
                    continue;
                }
                ("greeks", "") => (vec![key], text.split(',').map(str::trim).filter(|it| !it.is_empty()).collect()),
                ("instrument" | "source" | "market" | "holder" | "counterparty" | "start", "") => {
                    (vec![key], value.clone())
                }
                ("tenv", name) if !name.is_empty() => (vec!["tenv", name], value.clone()),
                ("shift", rest) if rest.contains('.') => (key.splitn(3, '.').collect(), literal()),
                ("tenv" | "shift", _) => {
                    let error = Code::InvalidRequest.error(format!("the query cannot give `{key}` whole"));
                    return Err(error.help("give each value a key of its own: `tenv.K=100`, `shift.spot.AAPL=-0.1`"));
                }
                _ => (vec![key], literal()),
            };
            *path.into_iter().fold(&mut body, |object, key| &mut object[key]) = value;
        }
        let fields = Field { value: &body, name: "query", code: Code::InvalidRequest };
        fields.object(&[known, &["format"]].concat())?;
        Ok((fields.map()?.clone(), format))
    }

    /// What settles how a file is read, of the options `known`.
    pub fn file_options(&self, known: &[&str]) -> Result<table::Options> {
        let truth = |field: Field| field.one_of(&[("true", true), ("false", false)]);
        let filters = |field: Field| {
            table::Filter::parse_list(field.text()?)
                .ok_or_else(|| field.expected("a column and a value, as in `Series:EQ`"))
        };
        self.read(known, |fields| {
            Ok(table::Options {
                column: fields.optional("column", Field::text)?.map(str::to_owned),
                filters: fields.optional("where", filters)?.unwrap_or_default(),
                invert: fields.optional("invert", truth)?.unwrap_or(false),
                day_first: fields.optional("day_first", truth)?,
                decimal: fields
                    .optional("decimal", |it| it.one_of(&[("comma", Decimal::Comma), ("point", Decimal::Point)]))?,
            })
        })
    }

    pub fn page(&self) -> Result<Page> {
        let limit = |field: Field| {
            let limit = field.text()?.parse().ok().filter(|limit| (1..=limits::PAGE_ITEMS).contains(limit));
            limit.ok_or_else(|| field.expected(&format!("from 1 to {}", limits::PAGE_ITEMS)))
        };
        self.read(&["cursor", "limit"], |fields| {
            let cursor = fields.optional("cursor", Field::text)?.unwrap_or_default().to_owned();
            Ok(Page { cursor, limit: fields.optional("limit", limit)?.unwrap_or(DEFAULT_PAGE_ITEMS) })
        })
    }
}
