//! `/books/{name}/events`.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use payoffd_base::error::{Error, Result};

use super::value::BookValue;
use crate::api::query::Query;
use crate::api::request::{Asked, PriceRequest, PricingSettings, read_settings};
use crate::http::extract::Named;
use crate::http::problem::{Answer, Problem, Refusals};
use crate::service::Service;

/// How often a watched book's store is asked whether anything was written.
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
