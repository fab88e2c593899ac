//! The forms that a reply can take, and telling a client that it has the reply already.

use std::convert::Infallible;

use axum::body::Body;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::{Stream, StreamExt};

use crate::error::Result;
use crate::json::Field;

const NDJSON: &str = "application/x-ndjson";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    Csv,
    Ndjson,
}

impl Format {
    pub fn read(field: Field) -> Result<Format> {
        field.one_of(&[("json", Format::Json), ("csv", Format::Csv), ("ndjson", Format::Ndjson)])
    }

    /// The format that `Accept` likes best, and of equals the first.
    pub fn accepted(headers: &HeaderMap) -> Format {
        let offers =
            headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok()).flat_map(|it| it.split(','));
        let known = offers.filter_map(|offer| {
            let mut parts = offer.split(';').map(str::trim);
            let format = match parts.next()?.to_ascii_lowercase().as_str() {
                "application/json" => Format::Json,
                "text/csv" => Format::Csv,
                NDJSON => Format::Ndjson,
                _ => return None,
            };
            Some((format, parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0f32)))
        });
        known.fold((Format::Json, 0.0), |best, offer| if offer.1 > best.1 { offer } else { best }).0
    }
}

/// One line of JSON for each item, sent as it comes.
pub fn ndjson(items: impl Stream<Item = impl serde::Serialize> + Send + 'static) -> Response {
    let lines = items.map(|item| Ok::<_, Infallible>(serde_json::to_string(&item).unwrap_or_default() + "\n"));
    ([(header::CONTENT_TYPE, NDJSON)], Body::from_stream(lines)).into_response()
}

/// `reply`, or 304 without working it out if the client has the one with this `tag`.
pub async fn unless_known(
    headers: &HeaderMap,
    tag: &str,
    format: Format,
    reply: impl Future<Output = Result<Response>>,
) -> Result<Response> {
    // Weak, since `elapsed_ms` differs.
    let opaque = format!("\"{}-{format:?}\"", &tag[..32]);
    let mut held =
        headers.get_all(header::IF_NONE_MATCH).iter().filter_map(|it| it.to_str().ok()).flat_map(|it| it.split(','));
    let is_known = held.any(|held| held.trim().trim_start_matches("W/") == opaque || held.trim() == "*");
    let mut response = if is_known { StatusCode::NOT_MODIFIED.into_response() } else { reply.await? };
    let headers = response.headers_mut();
    headers.extend(HeaderValue::from_str(&format!("W/{opaque}")).map(|tag| (header::ETAG, tag)));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    headers.append(header::VARY, HeaderValue::from_static("accept"));
    Ok(response)
}
