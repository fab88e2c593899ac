//! `/books`: storing them here and in `trades`, valuing them in `value`, and watching their values in `events`.

pub mod events;
pub mod trades;
pub mod value;
pub mod value_table;

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use payoffd_base::error::Code;

use super::conditions::{ConditionHeaders, Unmet, etag, tagged};
use super::csv;
use super::extract::{Body, Named};
use super::markets::{JSON, Name};
use super::problem::{Answer, Refusals};
use crate::api::book::{Book, StoredBook};
use crate::api::files::{BookFileQuery, Upload};
use crate::api::names::{Page, PageQuery};
use crate::api::query::{FormatQuery, OpenQuery, Query};
use crate::api::words::Format;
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
///
/// As CSV, it can be uploaded again to give the same book. `Accept` gives CSV only if it ranks that above JSON.
#[utoipa::path(get, path = "/books/{name}", tag = "Books",
    params(("name" = String, Path), FormatQuery, ConditionHeaders), responses(
    (status = 200, description = "The trades.", content((Book = "application/json"), (String = "text/csv")),
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 304, description = "What `If-None-Match` names is still stored."), Unmet, Refusals))]
pub async fn get_book(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: OpenQuery,
    headers: HeaderMap,
    conditions: Conditions,
) -> Answer<Response> {
    let books = &service.desk.books;
    let asked = query.only(FormatQuery::FIELDS)?.read::<FormatQuery>()?.format;
    if asked == Some(Format::Ndjson) {
        return Err(Code::InvalidRequest.error("a book is not streamed").help("ask for `json` or `csv`").into());
    }
    if asked.unwrap_or_else(|| Format::json_unless_csv_is_preferred(&headers)) == Format::Json {
        let StoredText { checksum, text } = books.text(&name).await?;
        let reply = tagged(&conditions, &Tag::of(&checksum), (JSON, text))?;
        return Ok(([(header::VARY, "accept")], reply).into_response());
    }
    // Both forms have one tag, so that an edited file can be sent back with it. A cache must then never hold this form,
    // nor be told that the other will do.
    let book = books.get(&name).await?;
    let tag = Tag::of(&book.checksum);
    conditions.check_match("what is stored", Some(&tag))?;
    let caching = [(header::CACHE_CONTROL, "no-store"), (header::VARY, "accept")];
    Ok((etag(&tag), caching, csv::HEADERS, books.as_csv(book).await?).into_response())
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
