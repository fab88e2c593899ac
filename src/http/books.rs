//! `/books`.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use payoffd_base::error::{Error, Result};

use super::conditions::{ConditionHeaders, Unmet, etag, tagged};
use super::csv::{self, Cell, Row};
use super::extract::{Body, Named};
use super::formats::{ndjson, unless_known};
use super::markets::Name;
use super::problem::{Answer, Problem, Refusals};
use crate::api::book::{Book, StoredBook, Total};
use crate::api::files::{BookFileQuery, Upload};
use crate::api::names::{Page, PageQuery};
use crate::api::query::{FormatQuery, Query};
use crate::api::reply::{Figures, GreekFigures};
use crate::api::request::{Asked, PriceRequest, PricingSettings, read_settings};
use crate::api::words::Format;
use crate::pricing::{BookValuation, ValuedBook, ValuedTrade};
use crate::runtime::blocking;
use crate::service::Service;
use crate::store::{Conditions, StoredText, Tag};

/// How often a watched book's store is asked whether anything was written.
const WATCH_INTERVAL: Duration = Duration::from_millis(200);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

/// Some of the stored books.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct BookPage {
    books: Vec<Name>,
    /// The `cursor` of the next page, or null on the last.
    next_cursor: Option<String>,
}

/// A book's total, and each of its trades.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct BookValue {
    total: Total,
    /// In the book's order.
    trades: Vec<TradeValue>,
}

/// A trade's figures include its quantity. One that failed has an `error` instead.
#[derive(Default, serde::Serialize, utoipa::ToSchema)]
pub struct TradeValue {
    /// Its position in the book, from 0.
    index: usize,
    id: String,
    instrument: String,
    version: i64,
    quantity: f64,
    /// In the market's currency.
    #[serde(skip_serializing_if = "Option::is_none")]
    price: Option<f64>,
    /// The standard error of `price`.
    #[serde(skip_serializing_if = "Option::is_none")]
    std_error: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    greeks: Option<Box<GreekFigures>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    greeks_std_error: Option<Box<GreekFigures>>,
    /// By JSON pointer, as in a price.
    #[serde(skip_serializing_if = "Option::is_none")]
    sensitivities: Option<BTreeMap<String, f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sensitivities_std_error: Option<BTreeMap<String, f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    warnings: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Box<Problem>>,
}

/// One server-sent event.
#[derive(utoipa::ToSchema)]
struct BookEvent {
    /// `value` or `problem`.
    #[schema(pattern = "^(value|problem)$")]
    event: &'static str,
    /// A `BookValue` or a `Problem`, as JSON.
    data: String,
}

/// A line of a streamed valuation. The last is the total, or an error.
#[derive(serde::Serialize, utoipa::ToSchema)]
#[serde(untagged)]
pub enum BookLine {
    Trade(TradeValue),
    Total { total: Total },
    Failure { error: Box<Problem> },
}

impl From<ValuedTrade> for TradeValue {
    fn from(trade: ValuedTrade) -> TradeValue {
        let mut value = TradeValue {
            index: trade.position,
            id: trade.id,
            instrument: trade.instrument,
            version: trade.version,
            quantity: trade.quantity,
            ..TradeValue::default()
        };
        match trade.figures {
            Ok(Figures { price, std_error, greeks, greeks_std_error, sensitivities, sensitivities_std_error }) => {
                value.price = Some(price);
                value.std_error = Some(std_error);
                value.greeks = greeks;
                value.greeks_std_error = greeks_std_error;
                value.sensitivities = sensitivities;
                value.sensitivities_std_error = sensitivities_std_error;
                value.warnings = Some(trade.warnings);
            }
            Err(error) => value.error = Some(Box::new(error.into())),
        }
        value
    }
}

impl From<Arc<ValuedBook>> for BookValue {
    fn from(book: Arc<ValuedBook>) -> BookValue {
        let ValuedBook { trades, total } = Arc::unwrap_or_clone(book);
        BookValue { total, trades: trades.into_iter().map(TradeValue::from).collect() }
    }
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

/// Value a book.
///
/// Greeks are summed by underlying, and sensitivities to the market by pointer. The total's errors allow for the draws
/// that the trades share. As NDJSON, trades are sent as they finish, and the total comes last.
#[utoipa::path(get, path = "/books/{name}/value", tag = "Books",
    params(("name" = String, Path), FormatQuery), responses(
    (status = 200, description = "Each trade, and the total.",
    content((BookValue = "application/json"), (BookLine = "application/x-ndjson"), (String = "text/csv"))),
    (status = 304, description = "The value of `If-None-Match` still holds."), Refusals))]
pub async fn value_book(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: Query,
    headers: HeaderMap,
) -> Answer<Response> {
    let answer = async {
        let queried = query.as_request(PriceRequest::FOR_A_BOOK)?;
        let format = Format::wanted(queried.format, &headers);
        let settings = read_settings(queried.body.json())?;
        // It has no tag, since its head is sent before it is known to end well.
        if format == Format::Ndjson {
            return Ok(ndjson(stream::unfold(
                Some(service.pricer.book_valuation(&name, settings.what).await?),
                next_line,
            )));
        }
        let tag = service.pricer.book_tag(&name, &settings).await?;
        let reply = async {
            let value = service.pricer.book_value(&name, settings.what, tag.clone()).await?;
            blocking(move || {
                Ok(if format == Format::Csv { as_csv(&value) } else { Json(BookValue::from(value)).into_response() })
            })
            .await
        };
        unless_known(&headers, &tag, format, reply).await
    };
    Ok(answer.await.map_err(Error::without_pointer)?)
}

async fn next_line(valuation: Option<BookValuation>) -> Option<(BookLine, Option<BookValuation>)> {
    let mut valuation = valuation?;
    Some(match (valuation.next().await, valuation) {
        (Some(trade), valuation) => (BookLine::Trade(trade.into()), Some(valuation)),
        (None, valuation) => match valuation.total() {
            Ok(total) => (BookLine::Total { total }, None),
            Err(error) => (BookLine::Failure { error: Box::new(error.into()) }, None),
        },
    })
}

fn as_csv(ValuedBook { trades, total }: &ValuedBook) -> Response {
    let rows = trades.iter().map(|trade| {
        let numbers = [trade.version as f64, trade.quantity].map(Cell::Number);
        let texts = ["trade", &trade.id, &trade.instrument].map(Cell::Text);
        Row {
            leading: [&texts[..], &numbers, &[Cell::Text(&total.currency)]].concat(),
            figures: trade.figures.as_ref(),
            warnings: &trade.warnings,
        }
    });
    let last = || Row {
        leading: [&[Cell::Text("total")][..], &[Cell::Empty; 4], &[Cell::Text(&total.currency)]].concat(),
        figures: Ok(&total.figures),
        warnings: &total.warnings,
    };
    let rows = rows.chain(std::iter::once_with(last));
    csv::table(&["row", "id", "instrument", "version", "quantity", "currency"], rows)
}

/// Watch a book's value.
///
/// Server-sent events: `value` with the book's value, at once and whenever the book, its market or a price history
/// changes, or `problem` if it then cannot be valued.
#[utoipa::path(get, path = "/books/{name}/events", tag = "Books", params(("name" = String, Path)),
    responses((status = 200, description = "The events.", body = BookEvent,
    content_type = "text/event-stream"), Refusals))]
pub async fn watch_book(State(service): State<Arc<Service>>, Named(name): Named, query: Query) -> Answer<Response> {
    let settings = query.as_request(PriceRequest::FOR_A_BOOK).and_then(|queried| read_settings(queried.body.json()));
    let settings = settings.map_err(Error::without_pointer)?;
    service.pricer.book_tag(&name, &settings).await.map_err(Error::without_pointer)?;
    let stopping = service.runtime.phase.stopping();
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
    settings: Asked<Arc<PricingSettings>>,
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
        let epoch = self.service.runtime.store.epoch().await.ok();
        if std::mem::replace(&mut self.epoch, epoch) == epoch && epoch.is_some() && !self.is_retrying {
            return None;
        }
        let tag = self.service.pricer.book_tag(&self.name, &self.settings).await;
        let state = tag.clone().unwrap_or_else(|error| error.detail());
        (std::mem::replace(&mut self.sent, state) != self.sent || self.is_retrying).then_some(tag)
    }

    async fn next_event(&mut self) -> Event {
        let value = loop {
            if let Some(tag) = self.changed_tag().await {
                break async { self.service.pricer.book_value(&self.name, self.settings.what.clone(), tag?).await }
                    .await;
            }
            tokio::time::sleep(WATCH_INTERVAL).await;
        };
        self.is_retrying = value.as_ref().is_err_and(|error| error.code.is_transient());
        let BookEvent { event, data } = match value {
            Ok(value) => BookEvent::new("value", &BookValue::from(value)),
            Err(error) => BookEvent::new("problem", &Problem::from(error.without_pointer())),
        };
        Event::default().event(event).data(data)
    }
}

impl BookEvent {
    fn new(event: &'static str, data: &impl serde::Serialize) -> BookEvent {
        BookEvent { event, data: serde_json::to_string(data).unwrap_or_default() }
    }
}
