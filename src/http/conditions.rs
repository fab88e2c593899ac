//! The conditional headers of a request, and the `ETag` of a stored thing's reply.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use axum::response::{IntoResponse, Response};
use payoffd_base::error::{Code, Result};
use utoipa::{IntoParams, IntoResponses};

use super::problem::{Answer, Problem, Refusal};
use crate::store::{Conditions, Held, HeldTag, Tag};

/// The headers, for the OpenAPI document.
#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
#[allow(dead_code, reason = "it only describes")]
pub struct ConditionHeaders {
    /// Go on only if what is stored has one of these strong `ETag`s, or for `*`, if it exists.
    #[param(rename = "If-Match", nullable = false)]
    if_match: Option<String>,
    /// Go on only if what is stored has none of these `ETag`s, or for `*`, if it does not exist.
    #[param(rename = "If-None-Match", nullable = false)]
    if_none_match: Option<String>,
}

/// The refusal, for the OpenAPI document.
#[derive(IntoResponses)]
#[allow(dead_code, reason = "it only describes")]
pub enum Unmet {
    /// A conditional header does not hold or cannot be read, and nothing was changed.
    #[response(status = 412, content_type = "application/problem+json")]
    Failed(Problem),
}

impl<S: Send + Sync> FromRequestParts<S> for Conditions {
    type Rejection = Refusal;

    /// A condition that cannot be checked stops a write, since its sender counts on it.
    async fn from_request_parts(parts: &mut Parts, _: &S) -> Answer<Conditions> {
        let if_match = held(&parts.headers, header::IF_MATCH)?;
        let if_none_match = held(&parts.headers, header::IF_NONE_MATCH);
        if parts.method.is_safe() {
            return Ok(Conditions { if_match, if_none_match: if_none_match.unwrap_or_default() });
        }
        // `If-Match` takes its place where both are sent.
        if if_match.is_none() && parts.headers.contains_key(header::IF_UNMODIFIED_SINCE) {
            let error = Code::PreconditionFailed.error("`If-Unmodified-Since` cannot be checked: no times are kept");
            return Err(error.help("send the `ETag` as `If-Match`").into());
        }
        Ok(Conditions { if_match, if_none_match: if_none_match? })
    }
}

/// The lines of a header count as one list.
fn held(headers: &HeaderMap, name: HeaderName) -> Result<Option<Held>> {
    let lines: Vec<&[u8]> = headers.get_all(&name).iter().map(|line| line.as_bytes()).collect();
    if lines.is_empty() {
        return Ok(None);
    }
    parse(&lines.join(&b',')).map(Some).ok_or_else(|| {
        Code::PreconditionFailed
            .error(format!("the header `{name}` is neither `*` nor a list of tags"))
            .help("send the `ETag` as it came, with its quotation marks")
    })
}

/// `*`, or a list such as `"a", W/"b"`. A tag may hold a comma, and a list may have empty items.
fn parse(text: &[u8]) -> Option<Held> {
    let mut rest = text.trim_ascii();
    if rest == b"*" {
        return Some(Held::Any);
    }
    let mut tags = Vec::new();
    while !rest.is_empty() {
        if let Some(next) = rest.strip_prefix(b",") {
            rest = next.trim_ascii_start();
            continue;
        }
        let weak = rest.strip_prefix(b"W/");
        let inside = weak.unwrap_or(rest).strip_prefix(b"\"")?;
        let end = inside.iter().position(|byte| *byte == b'"')?;
        tags.push(HeldTag { opaque: inside[..end].to_vec(), is_weak: weak.is_some() });
        rest = inside[end + 1..].trim_ascii_start();
        if rest.first().is_some_and(|byte| *byte != b',') {
            return None;
        }
    }
    Some(Held::Tags(tags))
}

/// The header that gives `tag`.
pub fn etag(tag: &Tag) -> [(HeaderName, String); 1] {
    [(header::ETAG, tag.quoted())]
}

/// The reply to a `GET` of what has this `tag`: `content`, or 304 if the client has it.
pub fn tagged(conditions: &Conditions, tag: &Tag, content: impl IntoResponse) -> Answer<Response> {
    conditions.check_match("what is stored", Some(tag))?;
    let reply =
        if conditions.is_known(tag) { StatusCode::NOT_MODIFIED.into_response() } else { content.into_response() };
    Ok((etag(tag), [(header::CACHE_CONTROL, "no-cache")], reply).into_response())
}
