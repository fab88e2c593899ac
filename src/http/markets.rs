//! `/markets`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use payoffd_base::error::Code;

use super::conditions::{ConditionHeaders, Unmet, etag, tagged};
use super::extract::{Body, Named};
use super::problem::{Answer, Refusals};
use crate::api::market::{CopyQuery, Market, MarketPatch};
use crate::api::names::{Page, PageQuery};
use crate::api::query::{OpenQuery, Query};
use crate::service::Service;
use crate::store::{Conditions, StoredText, Tag};

/// The header of a reply whose text is JSON already.
pub const JSON: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "application/json")];

/// Some of the stored markets.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct MarketPage {
    markets: Vec<Name>,
    /// The `cursor` of the next page, or null on the last.
    next_cursor: Option<String>,
}

/// A stored thing, in a list.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Name {
    pub name: String,
}

/// List the stored markets.
#[utoipa::path(get, path = "/markets", tag = "Markets", params(PageQuery),
    responses((status = 200, description = "One page, by name.", body = MarketPage), Refusals))]
pub async fn list_markets(State(service): State<Arc<Service>>, query: Query) -> Answer<Json<MarketPage>> {
    let Page { items: names, next_cursor } = service.desk.markets.list(&query.read()?).await?;
    Ok(Json(MarketPage { markets: names.into_iter().map(|name| Name { name }).collect(), next_cursor }))
}

/// Store a market.
///
/// It replaces the one of the same name, and every later price sees it. Uploaded price histories are kept.
/// With `copy` there is no body, and the histories are replaced too.
#[utoipa::path(put, path = "/markets/{name}", tag = "Markets",
    params(("name" = String, Path), CopyQuery, ConditionHeaders),
    request_body = Market, responses(
    (status = 201, description = "A new market.", body = Market,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 200, description = "A market was replaced.", body = Market,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn put_market(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: OpenQuery,
    conditions: Conditions,
    body: Body,
) -> Answer<impl IntoResponse> {
    let markets = &service.desk.markets;
    // With no body, an unknown key is likely to be a misspelt `copy`.
    let query = if body.is_blank() { Query::new(query.0)? } else { query.only(CopyQuery::FIELDS)? };
    let stored = match query.read::<CopyQuery>()?.copy {
        None => markets.put(&name, body.parsed().await?, &conditions).await?,
        Some(other) if body.is_blank() => markets.copy(&name, &other, &conditions).await?,
        Some(_) => {
            let error = Code::InvalidRequest.error("the request has both `copy` and a body");
            return Err(error.help("send no body, and then `PATCH` the copy").into());
        }
    };
    let status = if stored.written.is_new { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, JSON, etag(&stored.written.tag), stored.text))
}

/// Change part of a market.
///
/// The body is a JSON merge patch (RFC 7396): objects are merged, null removes a field, and a list is replaced whole.
/// The result is checked as a whole market is. Patches that arrive together are applied one after another.
/// A close that gets another price loses its low and high, unless the patch gives them. Null cannot remove an uploaded
/// fixing.
#[utoipa::path(patch, path = "/markets/{name}", tag = "Markets",
    params(("name" = String, Path), ConditionHeaders),
    request_body(content((MarketPatch = "application/json"), (MarketPatch = "application/merge-patch+json"))),
    responses((status = 200, description = "The whole market, as it now is.", body = Market,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn patch_market(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
    body: Body,
) -> Answer<impl IntoResponse> {
    let stored = service.desk.markets.patch(&name, body.parsed().await?, &conditions).await?;
    Ok((JSON, etag(&stored.written.tag), stored.text))
}

/// Read a market.
#[utoipa::path(get, path = "/markets/{name}", tag = "Markets", params(("name" = String, Path), ConditionHeaders),
    responses(
    (status = 200, description = "The market, as it was stored.", body = Market,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 304, description = "What `If-None-Match` names is still stored."), Unmet, Refusals))]
pub async fn get_market(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
) -> Answer<Response> {
    let StoredText { checksum, text } = service.desk.markets.text(&name).await?;
    tagged(&conditions, &Tag::of(&checksum), (JSON, text))
}

/// Delete a market, with its price histories.
#[utoipa::path(delete, path = "/markets/{name}", tag = "Markets", params(("name" = String, Path), ConditionHeaders),
    responses((status = 204, description = "Deleted."), Unmet, Refusals))]
pub async fn delete_market(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
) -> Answer<StatusCode> {
    service.desk.markets.delete(&name, &conditions).await?;
    Ok(StatusCode::NO_CONTENT)
}
