//! `/books`.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde_json::{Map, Value};

use super::conditions::{ConditionHeaders, Unmet, etag, tagged};
use super::csv::{self, Cell};
use super::extract::{Body, Named, Query};
use super::formats::{Format, ndjson, unless_known};
use super::markets::Name;
use super::problem::Problem;
use super::schemas::{self, PageQuery, Refusals};
use crate::error::{Error, Result};
use crate::service::{self, Figures, Service, StoredBook, Total, VALUATION_FIELDS, Valuation, blocking};
use crate::store::{Conditions, Tag};

/// How often a watched book's store is asked whether anything was written.
const WATCH_INTERVAL: Duration = Duration::from_millis(200);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct BookPage {
    books: Vec<Name>,
    /// The `cursor` of the next page, or null on the last.
    next_cursor: Option<String>,
}

#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct BookValue {
    total: Total,
    /// In the book's order.
    trades: Vec<TradeValue>,
}

/// A trade's figures include its quantity. One that failed has an `error` instead.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct TradeValue {
    /// Its position in the book, from 0.
    index: usize,
    id: String,
    instrument: String,
    version: i64,
    quantity: f64,
    #[serde(flatten)]
    outcome: TradeOutcome,
}

#[derive(serde::Serialize, utoipa::ToSchema)]
#[serde(untagged)]
pub enum TradeOutcome {
    Priced {
        #[serde(flatten)]
        figures: Figures,
        warnings: Vec<String>,
    },
    Failed {
        error: Box<Problem>,
    },
}

/// A line of a streamed valuation. The last is the total, or an error.
#[derive(serde::Serialize, utoipa::ToSchema)]
#[serde(untagged)]
pub enum BookLine {
    Trade(TradeValue),
    Total { total: Total },
    Failure { error: Box<Problem> },
}

impl From<service::TradeValue> for TradeValue {
    fn from(
        service::TradeValue { position, id, instrument, version, quantity, value }: service::TradeValue,
    ) -> TradeValue {
        let outcome = match value {
            Ok((figures, warnings)) => TradeOutcome::Priced { figures, warnings },
            Err(error) => TradeOutcome::Failed { error: Box::new(error.into()) },
        };
        TradeValue { index: position, id, instrument, version, quantity, outcome }
    }
}

impl From<service::BookValue> for BookValue {
    fn from(value: service::BookValue) -> BookValue {
        let (trades, total) = Arc::unwrap_or_clone(value);
        BookValue { total, trades: trades.into_iter().map(TradeValue::from).collect() }
    }
}

/// List the stored books.
#[utoipa::path(get, path = "/books", tag = "Books", params(PageQuery),
    responses((status = 200, description = "One page, by name.", body = BookPage), Refusals))]
pub async fn list_books(State(service): State<Arc<Service>>, query: Query) -> Result<Json<BookPage>> {
    let (names, next_cursor) = service.book_names(&query.page()?).await?;
    Ok(Json(BookPage { books: names.into_iter().map(|name| Name { name }).collect(), next_cursor }))
}

/// Store a book.
///
/// The body is JSON, or CSV or xlsx with a column for each parameter. Each trade keeps the version of its instrument
/// that is the newest now, unless it names one.
#[utoipa::path(put, path = "/books/{name}", tag = "Books",
    params(("name" = String, Path), schemas::FileQuery, ConditionHeaders),
    request_body(content((schemas::Book = "application/json"), (String = "text/csv"), ("application/octet-stream"))), responses(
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
) -> Result<Response> {
    let stored = service.put_book(&name, file, query.file_options(&["day_first", "decimal"])?, &conditions).await?;
    let status = if stored.written.is_new { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, etag(&stored.written.tag), Json(stored)).into_response())
}

/// Read a book.
#[utoipa::path(get, path = "/books/{name}", tag = "Books", params(("name" = String, Path), ConditionHeaders), responses(
    (status = 200, description = "The trades.", body = schemas::Book,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 304, description = "What `If-None-Match` names is still stored."), Unmet, Refusals))]
pub async fn get_book(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
) -> Result<Response> {
    let (checksum, text) = service.book_text(&name).await?;
    tagged(&conditions, &Tag::of(&checksum), ([(header::CONTENT_TYPE, "application/json")], text))
}

/// Delete a book.
#[utoipa::path(delete, path = "/books/{name}", tag = "Books", params(("name" = String, Path), ConditionHeaders),
    responses((status = 204, description = "Deleted."), Unmet, Refusals))]
pub async fn delete_book(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
) -> Result<StatusCode> {
    service.delete_book(&name, &conditions).await.map(|()| StatusCode::NO_CONTENT)
}

/// Value a book.
///
/// Greeks are summed by underlying, and the total's errors allow for the draws that the trades share. As NDJSON,
/// trades are sent as they finish, and the total comes last.
#[utoipa::path(get, path = "/books/{name}/value", tag = "Books",
    params(("name" = String, Path), schemas::ValuationQuery, schemas::FormatQuery), responses(
    (status = 200, description = "Each trade, and the total.",
    content((BookValue = "application/json"), (BookLine = "application/x-ndjson"), (String = "text/csv"))),
    (status = 304, description = "The value of `If-None-Match` still holds."), Refusals))]
pub async fn value_book(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: Query,
    headers: HeaderMap,
) -> Result<Response> {
    let answer = async {
        let (settings, format) = query.as_request(&VALUATION_FIELDS, &headers)?;
        // It has no tag, since its head is sent before it is known to end well.
        if format == Format::Ndjson {
            return Ok(ndjson(stream::unfold(Some(service.valuation(&name, settings).await?), next_line)));
        }
        let tag = service.book_tag(&name, &settings).await?;
        let reply = async {
            let value = service.book_value(&name, settings, tag.clone()).await?;
            blocking(move || {
                Ok(if format == Format::Csv { as_csv(&value) } else { Json(BookValue::from(value)).into_response() })
            })
            .await
        };
        unless_known(&headers, &tag, format, reply).await
    };
    answer.await.map_err(Error::without_pointer)
}

async fn next_line(valuation: Option<Valuation>) -> Option<(BookLine, Option<Valuation>)> {
    let mut valuation = valuation?;
    Some(match (valuation.next().await, valuation) {
        (Some(trade), valuation) => (BookLine::Trade(trade.into()), Some(valuation)),
        (None, valuation) => match valuation.total() {
            Ok(total) => (BookLine::Total { total }, None),
            Err(error) => (BookLine::Failure { error: Box::new(error.into()) }, None),
        },
    })
}

fn as_csv(value: &service::BookValue) -> Response {
    let (trades, total) = &**value;
    let rows = trades.iter().map(|trade| {
        let numbers = [trade.version as f64, trade.quantity].map(Cell::Number);
        let texts = ["trade", &trade.id, &trade.instrument].map(Cell::Text);
        (
            [&texts[..], &numbers, &[Cell::Text(&total.currency)]].concat(),
            trade.value.as_ref().map(|(it, warnings)| (it, &warnings[..])),
        )
    });
    let last = [&[Cell::Text("total")][..], &[Cell::Empty; 4], &[Cell::Text(&total.currency)]].concat();
    let rows = rows.chain([(last, Ok((&total.figures, &total.warnings[..])))]);
    csv::table(&["row", "id", "instrument", "version", "quantity", "currency"], rows)
}

/// Watch a book's value.
///
/// Server-sent events: `value` with the book's value, at once and whenever the book, its market or a price history
/// changes, or `problem` if it then cannot be valued.
#[utoipa::path(get, path = "/books/{name}/events", tag = "Books", params(("name" = String, Path), schemas::ValuationQuery),
    responses((status = 200, description = "The events.", body = schemas::BookEvent,
    content_type = "text/event-stream"), Refusals))]
pub async fn watch_book(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: Query,
    headers: HeaderMap,
) -> Result<Response> {
    let (settings, _) = query.as_request(&VALUATION_FIELDS, &headers).map_err(Error::without_pointer)?;
    service.book_tag(&name, &settings).await.map_err(Error::without_pointer)?;
    let stopping = service.clone().stopping();
    let watch = Watch { service, name, settings, epoch: None, sent: String::new(), is_retrying: false };
    let events =
        stream::unfold(watch, |mut watch| async { Some((Ok::<_, Infallible>(watch.next_event().await), watch)) });
    let events = Sse::new(events.take_until(stopping)).keep_alive(KeepAlive::default());
    // The header keeps nginx from holding events back.
    Ok(([("x-accel-buffering", "no")], events).into_response())
}

struct Watch {
    service: Arc<Service>,
    name: String,
    settings: Map<String, Value>,
    /// The store's epoch when it was last looked at.
    epoch: Option<i64>,
    /// The tag of the last value, or the last error.
    sent: String,
    /// Whether the last error was the service's own, which may pass with no write.
    is_retrying: bool,
}

impl Watch {
    /// None if the client has been told how things stand.
    async fn changed_tag(&mut self) -> Option<Result<String>> {
        if self.is_retrying {
            tokio::time::sleep(RETRY_INTERVAL).await;
        }
        let epoch = self.service.store.epoch().await.ok();
        if std::mem::replace(&mut self.epoch, epoch) == epoch && epoch.is_some() && !self.is_retrying {
            return None;
        }
        let tag = self.service.book_tag(&self.name, &self.settings).await;
        let state = tag.clone().unwrap_or_else(|error| error.detail());
        (std::mem::replace(&mut self.sent, state) != self.sent || self.is_retrying).then_some(tag)
    }

    async fn next_event(&mut self) -> Event {
        let value = loop {
            if let Some(tag) = self.changed_tag().await {
                break async { self.service.book_value(&self.name, self.settings.clone(), tag?).await }.await;
            }
            tokio::time::sleep(WATCH_INTERVAL).await;
        };
        self.is_retrying = value.as_ref().is_err_and(|error| error.code.is_passing());
        let (kind, data) = match value {
            Ok(value) => ("value", serde_json::to_string(&BookValue::from(value))),
            Err(error) => ("problem", serde_json::to_string(&Problem::from(error.without_pointer()))),
        };
        Event::default().event(kind).data(data.unwrap_or_default())
    }
}
