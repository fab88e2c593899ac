//! `/books/{name}/value` and `/totals`.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use payoffd_base::error::{Code, Error, Result};

use super::value_table::as_csv;
use crate::api::book::Total;
use crate::api::query::{FormatQuery, Query};
use crate::api::reply::{Figures, GreekFigures};
use crate::api::request::{Asked, PriceRequest, PricingSettings, read_settings, request_field};
use crate::api::tags::Tags;
use crate::api::totals::{ScenarioPnl, TotalsRequest};
use crate::api::valuation::{ValuationRequest, read_valuation};
use crate::api::words::Format;
use crate::http::extract::{Body, Named};
use crate::http::formats::{TOTAL_COUNT, ndjson, unless_known};
use crate::http::problem::{Answer, Problem, Refusals};
use crate::pricing::{BookValuation, ValuedBook, ValuedTrade};
use crate::runtime::blocking;
use crate::service::Service;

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
    #[serde(skip_serializing_if = "Option::is_none")]
    tags: Option<Tags>,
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
    /// If they were asked for, in the request's order.
    #[serde(skip_serializing_if = "Option::is_none")]
    scenarios: Option<Vec<ScenarioPnl>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    warnings: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Box<Problem>>,
}

/// A line of a streamed valuation. The last is the total, or an error.
#[derive(serde::Serialize, utoipa::ToSchema)]
#[serde(untagged)]
pub enum BookLine {
    Trade(Box<TradeValue>),
    Total { total: Box<Total> },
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
            tags: Some(trade.tags).filter(|tags| !tags.is_empty()),
            scenarios: trade.scenarios,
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

/// Value a book.
///
/// Greeks are summed by underlying, and sensitivities to the market by pointer. The total's errors allow for the draws
/// that the trades share. As NDJSON, trades are sent as they finish, and the total comes last.
#[utoipa::path(get, path = "/books/{name}/value", tag = "Books",
    params(("name" = String, Path), FormatQuery), responses(
    (status = 200, description = "Each trade, and the total.",
    headers(("X-Total-Count" = Option<usize>, description = "With NDJSON: how many trades will come.")),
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
            return streamed(&service, &name, settings).await;
        }
        let tag = service.pricer.book_tag(&name, &settings).await?;
        unless_known(&headers, &tag, format, whole(&service, &name, settings, tag.clone(), format)).await
    };
    Ok(answer.await.map_err(Error::without_pointer)?)
}

/// Value a book, with scenarios, subtotals or cash flows.
///
/// The body has the settings of `GET`, and its market may be inline. A trade that fails under any scenario fails as a
/// whole, so every figure of the total is a sum over the same trades.
#[utoipa::path(post, path = "/books/{name}/value", tag = "Books", request_body = ValuationRequest,
    params(("name" = String, Path, description = "The book's name."), FormatQuery), responses(
    (status = 200, description = "Each trade, and the total.",
    headers(("X-Total-Count" = Option<usize>, description = "With NDJSON: how many trades will come.")),
    content((BookValue = "application/json"), (BookLine = "application/x-ndjson"), (String = "text/csv"))), Refusals))]
pub async fn value_book_with_body(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: Query,
    headers: HeaderMap,
    body: Body,
) -> Answer<Response> {
    let format = Format::wanted(query.read::<FormatQuery>()?.format, &headers);
    let settings = body.json(read_valuation).await?;
    if format == Format::Ndjson {
        return Ok(streamed(&service, &name, settings).await?);
    }
    if format == Format::Csv && settings.what.summary.replicates {
        let error = Code::InvalidRequest.error("CSV has no place for `replicates`").help("ask for JSON or NDJSON");
        return Err(error.under("replicates").into());
    }
    let tag = service.pricer.book_tag(&name, &settings).await?;
    Ok(whole(&service, &name, settings, tag, format).await?)
}

/// Add up the totals of several books.
///
/// Each part is the `replicates` of a total. The reply is the total that one book of all their trades would have, with
/// its own `replicates`, so it can be a part in turn. Parts of different markets or settings are refused.
#[utoipa::path(post, path = "/totals", tag = "Books", request_body = TotalsRequest,
    responses((status = 200, description = "The total of all their trades.", body = Total), Refusals))]
pub async fn add_totals(State(service): State<Arc<Service>>, body: Body) -> Answer<Response> {
    let total = service.pricer.add_totals(body.json(|body| request_field(body).read()).await?).await?;
    Ok(blocking(move || Ok(Json(total).into_response())).await?)
}

/// A line for each trade as it finishes, and then the total.
async fn streamed(service: &Service, name: &str, settings: Asked<Arc<PricingSettings>>) -> Result<Response> {
    let valuation = service.pricer.book_valuation(name, settings.what).await?;
    Ok(([(TOTAL_COUNT, valuation.count())], ndjson(stream::unfold(Some(valuation), next_line))).into_response())
}

/// The reply as JSON or CSV, once every trade has finished. Callers with the same `tag` share the work.
async fn whole(
    service: &Service,
    name: &str,
    settings: Asked<Arc<PricingSettings>>,
    tag: String,
    format: Format,
) -> Result<Response> {
    let value = service.pricer.book_value(name, settings.what, tag).await?;
    blocking(move || match format {
        Format::Csv => as_csv(&value),
        _ => Ok(Json(BookValue::from(value)).into_response()),
    })
    .await
}

async fn next_line(valuation: Option<BookValuation>) -> Option<(BookLine, Option<BookValuation>)> {
    let mut valuation = valuation?;
    if let Some(trade) = valuation.next().await {
        return Some((BookLine::Trade(Box::new(trade.into())), Some(valuation)));
    }
    let last = match blocking(move || valuation.total()).await {
        Ok(total) => BookLine::Total { total: Box::new(total) },
        Err(error) => BookLine::Failure { error: Box::new(error.into()) },
    };
    Some((last, None))
}
