//! `/markets`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::conditions::{ConditionHeaders, Unmet, etag, tagged};
use super::extract::{Body, Named};
use super::problem::{Answer, Refusals};
use crate::api::files::{HistoryFileQuery, HistoryUpload, Upload};
use crate::api::market::Market;
use crate::api::names::{Page, PageQuery};
use crate::api::query::Query;
use crate::service::Service;
use crate::store::{Conditions, StoredText, Tag};

const JSON: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "application/json")];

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
#[utoipa::path(put, path = "/markets/{name}", tag = "Markets", params(("name" = String, Path), ConditionHeaders),
    request_body = Market, responses(
    (status = 201, description = "A new market.", body = Market,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 200, description = "A market was replaced.", body = Market,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn put_market(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
    body: Body,
) -> Answer<impl IntoResponse> {
    let stored = service.desk.markets.put(&name, body.parsed().await?, &conditions).await?;
    let status = if stored.written.is_new { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, JSON, etag(&stored.written.tag), stored.text))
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

/// Upload a price history.
///
/// The file is CSV, TSV, xlsx or JSON, told from its bytes. It is merged by date into what the market has.
#[utoipa::path(put, path = "/markets/{name}/fixings/{label}", tag = "Markets",
    params(("name" = String, Path), ("label" = String, Path), HistoryFileQuery, ConditionHeaders),
    request_body(content((BTreeMap<String, f64> = "application/json"), (Upload = "application/octet-stream"))),
    responses((status = 200, description = "How the file was read, and what it changed.", body = HistoryUpload,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn put_fixings(
    State(service): State<Arc<Service>>,
    Named((name, label)): Named<(String, String)>,
    query: Query,
    conditions: Conditions,
    Body(file): Body,
) -> Answer<impl IntoResponse> {
    let options = query.read::<HistoryFileQuery>()?.into();
    let upload = service.desk.histories.put(&name, label, file, options, conditions).await?;
    Ok((etag(&upload.tag), Json(upload.report)))
}

/// Read a label's fixings by date.
#[utoipa::path(get, path = "/markets/{name}/fixings/{label}", tag = "Markets",
    params(("name" = String, Path), ("label" = String, Path), ConditionHeaders), responses(
    (status = 200, description = "Prices by date.", body = BTreeMap<String, f64>,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 304, description = "What `If-None-Match` names is still stored."), Unmet, Refusals))]
pub async fn get_fixings(
    State(service): State<Arc<Service>>,
    Named((name, label)): Named<(String, String)>,
    conditions: Conditions,
) -> Answer<Response> {
    let fixings = service.desk.histories.fixings(&name, &label).await?;
    tagged(&conditions, &fixings.tag, (JSON, fixings.text))
}
