//! The parts of a request, read so that every refusal is a problem document.

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::StatusCode;
use axum::http::request::Parts;
use serde_json::{Map, Value};

use super::problem::Problem;
use crate::error::{Code, Error, Result};
use crate::json::{self, Field, Object};
use crate::limits;
use crate::service::{Page, blocking_unless};

const DEFAULT_PAGE_ITEMS: u32 = 100;

/// The body, whatever its `Content-Type` claims: `curl -d` sends JSON as a form.
pub struct Body(pub Bytes);

impl<S: Send + Sync> FromRequest<S> for Body {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> std::result::Result<Body, Problem> {
        Bytes::from_request(request, state).await.map(Body).map_err(|rejection| match rejection.status() {
            status @ StatusCode::PAYLOAD_TOO_LARGE => {
                Problem::with_status(status, &Code::LimitExceeded.error("the body is over the limit of 16 MiB"))
            }
            _ => Code::InvalidJson.error(format!("the body did not arrive whole: {}", rejection.body_text())).into(),
        })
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
