//! `/books`: storing them here, valuing them in `value`, and watching their values in `events`.

pub mod events;
pub mod value;
pub mod value_table;

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::conditions::{ConditionHeaders, Unmet, etag, tagged};
use super::extract::{Body, Named};
use super::markets::Name;
use super::problem::{Answer, Refusals};
use crate::api::book::{Book, StoredBook};
use crate::api::files::{BookFileQuery, Upload};
use crate::api::names::{Page, PageQuery};
use crate::api::query::Query;
use crate::service::Service;
use crate::store::{Conditions, StoredText, Tag};

/// Some of the stored books.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct BookPage {
    books: Vec<Name>,
    /// The `cursor` of the next page, or null on the last.
    next_cursor: Option<String>,
}

/// List the stored books.
#[utoipa::path(get, path = "/books", tag = "Books", params(PageQuery),
    responses((status = 200, description = "One page, by name.", body = BookPage), Refusals))]
pub async fn list_books(State(service): State<Arc<Service>>, query: Query) -> Answer<Json<BookPage>> {
    let Page { items: names, next_cursor } = service.desk.books.list(&query.read()?).await?;
    Ok(Json(BookPage { books: names.into_iter().map(|name| Name { name }).collect(), next_cursor }))
}

/// Store a book.
///
/// The body is JSON, or CSV or xlsx with a column for each parameter. Each trade keeps the version of its instrument
/// that is the newest now, unless it names one.
#[utoipa::path(put, path = "/books/{name}", tag = "Books",
    params(("name" = String, Path), BookFileQuery, ConditionHeaders),
    request_body(content((Book = "application/json"), (Upload = "application/octet-stream"))), responses(
    (status = 201, description = "A new book.", body = StoredBook,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 200, description = "A book was replaced.", body = StoredBook,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn put_book(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: Query,
    conditions: Conditions,
    Body(file): Body,
) -> Answer<Response> {
    let stored = service.desk.books.put(&name, file, query.read::<BookFileQuery>()?.into(), &conditions).await?;
    let status = if stored.written.is_new { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, etag(&stored.written.tag), Json(stored.report)).into_response())
}

/// Read a book.
#[utoipa::path(get, path = "/books/{name}", tag = "Books", params(("name" = String, Path), ConditionHeaders), responses(
    (status = 200, description = "The trades.", body = Book,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 304, description = "What `If-None-Match` names is still stored."), Unmet, Refusals))]
pub async fn get_book(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
) -> Answer<Response> {
    let StoredText { checksum, text } = service.desk.books.text(&name).await?;
    tagged(&conditions, &Tag::of(&checksum), ([(header::CONTENT_TYPE, "application/json")], text))
}

/// Delete a book.
#[utoipa::path(delete, path = "/books/{name}", tag = "Books", params(("name" = String, Path), ConditionHeaders),
    responses((status = 204, description = "Deleted."), Unmet, Refusals))]
pub async fn delete_book(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
) -> Answer<StatusCode> {
    service.desk.books.delete(&name, &conditions).await?;
    Ok(StatusCode::NO_CONTENT)
}
