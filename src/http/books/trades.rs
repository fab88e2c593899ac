//! `/books/{name}/trades/{id}`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use utoipa::IntoParams;

use crate::api::book::{StoredBook, Trade};
use crate::http::conditions::{ConditionHeaders, Unmet, etag, tagged};
use crate::http::extract::{Body, Named};
use crate::http::markets::JSON;
use crate::http::problem::{Answer, Refusals};
use crate::service::Service;
use crate::store::{Conditions, StoredText, Tag};

/// Which trade a path names.
#[derive(serde::Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct TradePath {
    /// The book's name.
    name: String,
    /// The trade's id.
    id: String,
}

/// Store one trade of a book.
///
/// A new trade comes last, and one that is replaced keeps its place. The body may leave out its `id`. The conditions
/// and the `ETag` are the trade's own, and the book's `ETag` changes too.
#[utoipa::path(put, path = "/books/{name}/trades/{id}", tag = "Books", params(TradePath, ConditionHeaders),
    request_body = Trade, responses(
    (status = 201, description = "A new trade.", body = StoredBook,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 200, description = "A trade was replaced.", body = StoredBook,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn put_trade(
    State(service): State<Arc<Service>>,
    Named(TradePath { name, id }): Named<TradePath>,
    conditions: Conditions,
    body: Body,
) -> Answer<Response> {
    let stored = service.desk.books.put_trade(&name, &id, body.parsed().await?, &conditions).await?;
    let status = if stored.written.is_new { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, etag(&stored.written.tag), Json(stored.report)).into_response())
}

/// Read one trade of a book.
#[utoipa::path(get, path = "/books/{name}/trades/{id}", tag = "Books", params(TradePath, ConditionHeaders), responses(
    (status = 200, description = "The trade.", body = Trade,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 304, description = "What `If-None-Match` names is still stored."), Unmet, Refusals))]
pub async fn get_trade(
    State(service): State<Arc<Service>>,
    Named(TradePath { name, id }): Named<TradePath>,
    conditions: Conditions,
) -> Answer<Response> {
    let StoredText { checksum, text } = service.desk.books.trade(&name, &id).await?;
    tagged(&conditions, &Tag::of(&checksum), (JSON, text))
}

/// Delete one trade of a book.
#[utoipa::path(delete, path = "/books/{name}/trades/{id}", tag = "Books", params(TradePath, ConditionHeaders),
    responses((status = 204, description = "Deleted."), Unmet, Refusals))]
pub async fn delete_trade(
    State(service): State<Arc<Service>>,
    Named(TradePath { name, id }): Named<TradePath>,
    conditions: Conditions,
) -> Answer<StatusCode> {
    service.desk.books.delete_trade(&name, &id, &conditions).await?;
    Ok(StatusCode::NO_CONTENT)
}
