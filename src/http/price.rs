//! `/price`, `/prices` and `/advance`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};

use super::csv::{self, Cell};
use super::extract::{Body, Query};
use super::formats::{Format, ndjson, unless_known};
use super::problem::Problem;
use super::schemas::{self, Refusals};
use crate::error::{Code, Result};
use crate::service::{Advance, Batch, PRICE_FIELDS, Price, PriceRequest, Service, blocking};

/// A price, or why there is none.
#[derive(serde::Serialize, utoipa::ToSchema)]
#[serde(untagged)]
pub enum BatchResult {
    Price(Box<Price>),
    Failure { error: Box<Problem> },
}

#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct BatchResults {
    /// In the order of the requests.
    results: Vec<BatchResult>,
}

/// A line of a streamed batch.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct BatchLine {
    /// The position of the request, from 0.
    index: usize,
    #[serde(flatten)]
    result: BatchResult,
}

impl From<Result<Price>> for BatchResult {
    fn from(result: Result<Price>) -> BatchResult {
        result.map_or_else(
            |error| BatchResult::Failure { error: Box::new(error.into()) },
            |it| BatchResult::Price(it.into()),
        )
    }
}

/// Price a contract.
///
/// The price is the expected sum of the transfers on `now` and later, discounted to `now`. Nothing is compiled for a
/// stored instrument, whatever `tenv` and `now` are.
#[utoipa::path(post, path = "/price", tag = "Prices", request_body = schemas::PriceRequest, params(schemas::FormatQuery),
    responses((status = 200, description = "The price.",
    content((Price = "application/json"), (Price = "application/x-ndjson"), (String = "text/csv"))), Refusals))]
pub async fn price(
    State(service): State<Arc<Service>>,
    query: Query,
    headers: HeaderMap,
    body: Body,
) -> Result<Response> {
    let format = query.only_format(&headers)?;
    service.price(body.json(PriceRequest::read).await?).await.map(|price| reply(price, format))
}

/// Price a contract, from a URL.
///
/// Each field of the body is a key of the query, with dots for nesting and commas for lists: `tenv.K=100`,
/// `greeks=delta,vega`, `shift.spot.AAPL=-0.1`. The reply has an `ETag`.
#[utoipa::path(get, path = "/price", tag = "Prices", params(schemas::PriceQuery, schemas::ValuationQuery, schemas::FormatQuery),
    responses(
    (status = 200, description = "The price.",
    content((Price = "application/json"), (Price = "application/x-ndjson"), (String = "text/csv"))),
    (status = 304, description = "The price of `If-None-Match` still holds."), Refusals))]
pub async fn get_price(State(service): State<Arc<Service>>, query: Query, headers: HeaderMap) -> Result<Response> {
    let answer = async {
        let (body, format) = query.as_request(&PRICE_FIELDS, &headers)?;
        let request = PriceRequest { is_tenv_text: true, ..PriceRequest::read(body.into())? };
        let tag = service.price_tag(&request).await?;
        unless_known(&headers, &tag, format, async { service.price(request).await.map(|price| reply(price, format)) })
            .await
    };
    answer.await.map_err(crate::error::Error::without_pointer)
}

fn reply(price: Price, format: Format) -> Response {
    match format {
        Format::Csv => prices_as_csv(&[Ok(price)]),
        Format::Json => Json(price).into_response(),
        Format::Ndjson => ndjson(futures_util::stream::iter([price])),
    }
}

/// Price a batch.
///
/// Requests with the same model, days and seed share their paths. Each gets the price that it would get alone, and
/// one that fails spoils no other. As NDJSON, results are sent as they finish.
#[utoipa::path(post, path = "/prices", tag = "Prices", request_body = schemas::Batch, params(schemas::FormatQuery),
    responses((status = 200, description = "A result for each request.",
    content((BatchResults = "application/json"), (BatchLine = "application/x-ndjson"), (String = "text/csv"))), Refusals))]
pub async fn prices(
    State(service): State<Arc<Service>>,
    query: Query,
    headers: HeaderMap,
    body: Body,
) -> Result<Response> {
    let (format, batch) = (query.only_format(&headers)?, body.json(Batch::read).await?);
    let (count, mut finished) = (batch.len(), service.prices(batch.requests()).await?);
    if format == Format::Ndjson {
        let line = |(index, result): (usize, Result<Price>)| BatchLine { index, result: result.into() };
        return Ok(ndjson(futures_util::stream::poll_fn(move |context| {
            finished.poll_recv(context).map(|it| it.map(line))
        })));
    }
    let mut results = vec![Err(Code::Internal.error("the batch stopped before this request")); count];
    while let Some((index, result)) = finished.recv().await {
        results[index] = result;
    }
    blocking(move || match format {
        Format::Csv => Ok(prices_as_csv(&results)),
        _ => Ok(Json(BatchResults { results: results.into_iter().map(BatchResult::from).collect() }).into_response()),
    })
    .await
}

fn prices_as_csv(results: &[Result<Price>]) -> Response {
    let rows = results.iter().enumerate().map(|(index, result)| {
        let about = result.as_ref().map_or([Cell::Empty; 5], |price| {
            [
                price.instrument.as_deref().map_or(Cell::Empty, Cell::Text),
                price.version.map_or(Cell::Empty, |version| Cell::Number(version as f64)),
                Cell::Number(price.now.into()),
                Cell::Number(price.paths as f64),
                Cell::Text(&price.currency),
            ]
        });
        (
            [&[Cell::Number(index as f64)][..], &about].concat(),
            result.as_ref().map(|it| (&it.figures, &it.warnings[..])),
        )
    });
    csv::table(&["index", "instrument", "version", "now", "paths", "currency"], rows)
}

/// Reduce a contract to `now`.
///
/// The reply has the transfers before `now`, and the contract that is left. Its price at day 0 is this one's at `now`.
#[utoipa::path(post, path = "/advance", tag = "Prices", request_body = schemas::PriceRequest,
    responses((status = 200, description = "What has happened, and what is left.", body = Advance), Refusals))]
pub async fn advance(State(service): State<Arc<Service>>, body: Body) -> Result<Json<Advance>> {
    service.advance(body.json(PriceRequest::read).await?).await.map(Json)
}
