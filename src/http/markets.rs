//! `/markets`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::conditions::{ConditionHeaders, Unmet, etag, tagged};
use super::extract::{Body, Named, Query};
use super::schemas::{self, PageQuery, Refusals};
use crate::error::Result;
use crate::service::{HistoryUpload, Service};
use crate::store::{Conditions, Tag};

const JSON: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "application/json")];

#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct MarketPage {
    markets: Vec<Name>,
    /// The `cursor` of the next page, or null on the last.
    next_cursor: Option<String>,
}

#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Name {
    pub name: String,
}

/// List the stored markets.
#[utoipa::path(get, path = "/markets", tag = "Markets", params(PageQuery),
    responses((status = 200, description = "One page, by name.", body = MarketPage), Refusals))]
pub async fn list_markets(State(service): State<Arc<Service>>, query: Query) -> Result<Json<MarketPage>> {
    let (names, next_cursor) = service.market_names(&query.page()?).await?;
    Ok(Json(MarketPage { markets: names.into_iter().map(|name| Name { name }).collect(), next_cursor }))
}

/// Store a market.
///
/// It replaces the one of the same name, and every later price sees it. Uploaded price histories are kept.
#[utoipa::path(put, path = "/markets/{name}", tag = "Markets", params(("name" = String, Path), ConditionHeaders),
    request_body = schemas::Market, responses(
    (status = 201, description = "A new market.", body = schemas::Market,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 200, description = "A market was replaced.", body = schemas::Market,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn put_market(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
    body: Body,
) -> Result<impl IntoResponse> {
    let (stored, written) = service.put_market(&name, body.json(Ok).await?, &conditions).await?;
    Ok((if written.is_new { StatusCode::CREATED } else { StatusCode::OK }, JSON, etag(&written.tag), stored))
}

/// Read a market.
#[utoipa::path(get, path = "/markets/{name}", tag = "Markets", params(("name" = String, Path), ConditionHeaders),
    responses(
    (status = 200, description = "The market, as it was stored.", body = schemas::Market,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 304, description = "What `If-None-Match` names is still stored."), Unmet, Refusals))]
pub async fn get_market(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
) -> Result<Response> {
    let (checksum, text) = service.market_text(&name).await?;
    tagged(&conditions, &Tag::of(&checksum), (JSON, text))
}

/// Delete a market, with its price histories.
#[utoipa::path(delete, path = "/markets/{name}", tag = "Markets", params(("name" = String, Path), ConditionHeaders),
    responses((status = 204, description = "Deleted."), Unmet, Refusals))]
pub async fn delete_market(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
) -> Result<StatusCode> {
    service.delete_market(&name, &conditions).await.map(|()| StatusCode::NO_CONTENT)
}

/// Upload a price history.
///
/// The file is CSV, TSV, xlsx or JSON, told from its bytes. It is merged by date into what the market has.
#[utoipa::path(put, path = "/markets/{name}/fixings/{label}", tag = "Markets",
    params(("name" = String, Path), ("label" = String, Path), schemas::FileQuery,
    ("column" = Option<String>, Query, description = "The heading of the prices, or their column's number from 1."),
    ("where" = Option<String>, Query, description = "Read only the rows with a value in a column, as in `Series:EQ`."),
    ("invert" = Option<bool>, Query, description = "Store 1 / price, for an exchange rate that is quoted the other way."),
    ConditionHeaders),
    request_body(content((String = "text/csv"), (BTreeMap<String, f64> = "application/json"), ("application/octet-stream"))),
    responses((status = 200, description = "How the file was read, and what it changed.", body = HistoryUpload,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn put_fixings(
    State(service): State<Arc<Service>>,
    Named((name, label)): Named<(String, String)>,
    query: Query,
    conditions: Conditions,
    Body(file): Body,
) -> Result<impl IntoResponse> {
    let options = query.file_options(&["column", "where", "invert", "day_first", "decimal"])?;
    let upload = service.put_history(&name, label, file, options, conditions).await?;
    Ok((etag(&upload.tag), Json(upload)))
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
) -> Result<Response> {
    let fixings = service.fixings(&name, &label).await?;
    tagged(&conditions, &fixings.tag, (JSON, fixings.text))
}
