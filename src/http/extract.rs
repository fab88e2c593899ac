//! The parts of a request, read so that every refusal is a problem document.

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::request::Parts;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_json::{Json, JsonBuf, parse};

use super::gzip;
use super::problem::{Answer, Refusal};
use crate::api::query::{OpenQuery, Query};
use crate::runtime::blocking_unless;

/// The body, whatever its `Content-Type` claims: `curl -d` sends JSON as a form.
pub struct Body(pub Bytes);

impl<S: Send + Sync> FromRequest<S> for Body {
    type Rejection = Refusal;

    /// The gate has received all of it.
    async fn from_request(request: Request, _: &S) -> Answer<Body> {
        let bytes = axum::body::to_bytes(request.into_body(), limits::BODY_BYTES).await;
        bytes.map(Body).map_err(|error| Code::Internal.error(error.to_string()).into())
    }
}

impl Body {
    /// Whether it has nothing but white space.
    pub fn is_blank(&self) -> bool {
        self.0.trim_ascii().is_empty()
    }

    /// Parses the body as JSON.
    pub async fn parsed(self) -> Result<JsonBuf> {
        blocking_unless(self.0.len() <= limits::INLINE_BODY_BYTES, move || self.parse()).await
    }

    /// Parses the body as JSON, and reads that with `read`.
    pub async fn json<T: Send + 'static>(self, read: fn(Json) -> Result<T>) -> Result<T> {
        blocking_unless(self.0.len() <= limits::INLINE_BODY_BYTES, move || {
            let body = self.parse()?;
            // One copy of a long body is enough.
            drop(self);
            read(body.json())
        })
        .await
    }

    fn parse(&self) -> Result<JsonBuf> {
        if self.0.starts_with(gzip::MAGIC) {
            let error = Code::InvalidJson.error("the body is compressed with gzip");
            return Err(error.help("send it with `Content-Encoding: gzip`"));
        }
        parse(&self.0)
    }
}

/// The variable parts of the path.
pub struct Named<T = String>(pub T);

impl<S: Send + Sync, T: serde::de::DeserializeOwned + Send> FromRequestParts<S> for Named<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Answer<Named<T>> {
        let path = Path::from_request_parts(parts, state).await;
        path.map(|Path(names)| Named(names))
            .map_err(|_| Code::NotFound.error("the name in the path is not UTF-8 text").into())
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Query {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Answer<Query> {
        Ok(Query::new(OpenQuery::from_request_parts(parts, state).await?.0)?)
    }
}

impl<S: Send + Sync> FromRequestParts<S> for OpenQuery {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Answer<OpenQuery> {
        if parts.uri.query().is_none() {
            return Ok(OpenQuery(Vec::new()));
        }
        let pairs = axum::extract::Query::try_from_uri(&parts.uri);
        Ok(OpenQuery(pairs.map_err(|rejection| Code::InvalidRequest.error(rejection.body_text()))?.0))
    }
}
