//! `/books/{name}/events`.

use std::convert::Infallible;
use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use payoffd_base::error::{Error, Result};
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until, timeout};

use super::value::TradeValue;
use crate::api::query::Query;
use crate::api::request::{Asked, PriceRequest, PricingSettings, read_settings};
use crate::http::extract::Named;
use crate::http::problem::{Answer, Problem, Refusals};
use crate::pricing::{Sources, ValuedTrade, WatchedBook, WatchedValue};
use crate::runtime::blocking;
use crate::service::Service;

/// How often the store is asked whether another process has written, and the least time between two valuations' starts.
const WATCH_INTERVAL: Duration = Duration::from_millis(200);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

/// One server-sent event.
#[derive(utoipa::ToSchema)]
struct BookEvent {
    /// `value` or `problem`.
    #[schema(pattern = "^(value|problem)$")]
    event: &'static str,
    /// A `BookValue` or a `Problem`, as JSON.
    data: String,
}

/// Watch a book's value.
///
/// Server-sent events: `value` with the book's value, at once and whenever the book, its market or a price history
/// changes, or `problem` if it then cannot be valued. Only the trades that a change touches are priced again.
#[utoipa::path(get, path = "/books/{name}/events", tag = "Books", params(("name" = String, Path)),
    responses((status = 200, description = "The events.", body = BookEvent,
    content_type = "text/event-stream"), Refusals))]
pub async fn watch_book(State(service): State<Arc<Service>>, Named(name): Named, query: Query) -> Answer<Response> {
    let settings = query.as_request(PriceRequest::FOR_A_BOOK).and_then(|queried| read_settings(queried.body.json()));
    let settings = settings.map_err(Error::without_pointer)?;
    service.pricer.sources(&name, &settings.what).await.map_err(Error::without_pointer)?;
    let stopping = service.runtime.phase.stopping();
    let own_writes = service.runtime.store.own_writes();
    let next_look = Instant::now();
    let watch = Watch { service, name, settings, own_writes, epoch: None, sent: None, next_look, is_retrying: false };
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
    own_writes: watch::Receiver<()>,
    /// The store's epoch when it was last looked at.
    epoch: Option<i64>,
    /// What the last event was made from, or why that could not be read.
    sent: Option<std::result::Result<Sources, String>>,
    /// When the book may next be looked at.
    next_look: Instant,
    /// Whether the last error was the service's own, which may pass with no write.
    is_retrying: bool,
}

impl Watch {
    /// None if the client has been told how things stand.
    async fn changed_sources(&mut self) -> Option<Result<Sources>> {
        sleep_until(self.next_look).await;
        self.own_writes.mark_unchanged();
        let epoch = self.service.runtime.store.epoch().await.ok();
        if std::mem::replace(&mut self.epoch, epoch) == epoch && epoch.is_some() && !self.is_retrying {
            return None;
        }
        self.next_look = Instant::now() + WATCH_INTERVAL;
        let sources = self.service.pricer.sources(&self.name, &self.settings.what).await;
        let state = sources.clone().map_err(|error| error.detail());
        (self.sent.replace(state) != self.sent || self.is_retrying).then_some(sources)
    }

    async fn next_value(&mut self) -> Result<Arc<WatchedBook>> {
        let seen = loop {
            if let Some(sources) = self.changed_sources().await {
                break sources?;
            }
            drop(timeout(WATCH_INTERVAL, self.own_writes.changed()).await);
        };
        let WatchedValue { book, sources } =
            self.service.pricer.watched_value(&self.name, &self.settings, seen, after_index).await?;
        self.sent = Some(Ok(sources));
        Ok(book)
    }

    async fn next_event(&mut self) -> Event {
        let value = match self.next_value().await {
            Ok(book) => blocking(move || Ok(BookEvent::value(&book).into())).await,
            Err(error) => Err(error),
        };
        self.is_retrying = value.as_ref().is_err_and(|error| error.code.is_transient());
        if self.is_retrying {
            self.next_look = Instant::now() + RETRY_INTERVAL;
        }
        value.unwrap_or_else(|error| BookEvent::problem(error).into())
    }
}

impl From<BookEvent> for Event {
    fn from(BookEvent { event, data }: BookEvent) -> Event {
        Event::default().event(event).data(data)
    }
}

impl BookEvent {
    /// Its data is the JSON of a `BookValue`, joined from the texts that were kept for the trades.
    fn value(WatchedBook { total, trades }: &WatchedBook) -> BookEvent {
        const INDEX_BYTES: usize = r#",{"index":99999,"#.len();
        let mut data = format!(r#"{{"total":{},"trades":["#, json(total));
        data.reserve(trades.iter().map(|rest| INDEX_BYTES + rest.len()).sum::<usize>() + "]}".len());
        for (index, rest) in trades.iter().enumerate() {
            data.push_str(if index == 0 { r#"{"index":"# } else { r#",{"index":"# });
            // Writing to a string cannot fail.
            write!(data, "{index},").ok();
            data.push_str(rest);
        }
        data.push_str("]}");
        BookEvent { event: "value", data }
    }

    fn problem(error: Error) -> BookEvent {
        BookEvent { event: "problem", data: json(&Problem::from(error.without_pointer())) }
    }
}

/// A trade's JSON from its second field on. The first is its `index`, which changes when a trade before it is deleted.
fn after_index(trade: ValuedTrade) -> String {
    json(&TradeValue::from(trade)).split_once(',').map(|(_, rest)| rest.to_owned()).unwrap_or_default()
}

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}
