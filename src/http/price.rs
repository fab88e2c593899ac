//! `/price`, `/prices` and `/advance`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use payoffd_base::error::{Code, Error, Result};

use super::csv::{self, Cell, Row};
use super::extract::Body;
use super::formats::{ndjson, unless_known};
use super::problem::{Answer, Problem, Refusals};
use crate::api::batch::Batch;
use crate::api::query::{FormatQuery, Query};
use crate::api::reply::{Advance, HeldSensitivities, Price};
use crate::api::request::{PriceRequest, read_request};
use crate::api::words::Format;
use crate::pricing::Finished;
use crate::runtime::blocking;
use crate::service::Service;

/// A price, or why there is none.
#[derive(serde::Serialize, utoipa::ToSchema)]
#[serde(untagged)]
pub enum BatchResult {
    Price(Box<Price>),
    Failure { error: Box<Problem> },
}

/// The reply to a batch.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct BatchResults {
    /// In the order of the requests.
    results: Vec<BatchResult>,
}

/// A line of a streamed batch. `index` is the position of its request, from 0.
#[derive(serde::Serialize, utoipa::ToSchema)]
#[serde(untagged)]
pub enum BatchLine {
    Price(Box<PricedLine>),
    Failure { index: usize, error: Box<Problem> },
}

/// A price, with the position of its request.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct PricedLine {
    index: usize,
    #[serde(flatten)]
    price: Price,
}

impl From<Finished> for BatchLine {
    fn from(Finished { position: index, result }: Finished) -> BatchLine {
        match result {
            Ok(price) => BatchLine::Price(Box::new(PricedLine { index, price })),
            Err(error) => BatchLine::Failure { index, error: Box::new(error.into()) },
        }
    }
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
#[utoipa::path(post, path = "/price", tag = "Prices", request_body = PriceRequest, params(FormatQuery),
    responses((status = 200, description = "The price.",
    content((Price = "application/json"), (Price = "application/x-ndjson"), (String = "text/csv"))), Refusals))]
pub async fn price(
    State(service): State<Arc<Service>>,
    query: Query,
    headers: HeaderMap,
    body: Body,
) -> Answer<Response> {
    let format = Format::wanted(query.read::<FormatQuery>()?.format, &headers);
    Ok(reply(service.pricer.price(body.json(read_request).await?).await?, format))
}

/// Price a contract, from a URL.
///
/// Each field of the body is a key of the query, with dots for nesting and commas for lists: `tenv.K=100`,
/// `greeks=delta,vega`, `shift.spot.AAPL=-0.1`, `choices.Exercise=30,60`, `solve.for=K`. The reply has an `ETag`.
#[utoipa::path(get, path = "/price", tag = "Prices", params(FormatQuery),
    responses(
    (status = 200, description = "The price.",
    content((Price = "application/json"), (Price = "application/x-ndjson"), (String = "text/csv"))),
    (status = 304, description = "The price of `If-None-Match` still holds."), Refusals))]
pub async fn get_price(State(service): State<Arc<Service>>, query: Query, headers: HeaderMap) -> Answer<Response> {
    let answer = async {
        let queried = query.as_request(PriceRequest::FIELDS)?;
        let format = Format::wanted(queried.format, &headers);
        let mut asked = read_request(queried.body.json())?;
        asked.what.terms.is_tenv_text = true;
        let tag = service.pricer.price_tag(&asked).await?;
        let priced = async { service.pricer.price(asked).await.map(|price| reply(price, format)) };
        unless_known(&headers, &tag, format, priced).await
    };
    Ok(answer.await.map_err(Error::without_pointer)?)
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
#[utoipa::path(post, path = "/prices", tag = "Prices", request_body = Batch, params(FormatQuery),
    responses((status = 200, description = "A result for each request.",
    content((BatchResults = "application/json"), (BatchLine = "application/x-ndjson"), (String = "text/csv"))), Refusals))]
pub async fn prices(
    State(service): State<Arc<Service>>,
    query: Query,
    headers: HeaderMap,
    body: Body,
) -> Answer<Response> {
    let format = Format::wanted(query.read::<FormatQuery>()?.format, &headers);
    let requests = body.json(Batch::from_body).await?.requests();
    let count = requests.len();
    let mut finished = service.pricer.prices(requests).await?;
    if format == Format::Ndjson {
        return Ok(ndjson(futures_util::stream::poll_fn(move |context| {
            finished.poll_recv(context).map(|it| it.map(BatchLine::from))
        })));
    }
    let mut results = vec![Err(Code::Internal.error("the batch stopped before this request")); count];
    let mut held = HeldSensitivities::default();
    while let Some(Finished { position, result }) = finished.recv().await {
        result.iter().try_for_each(|price| held.add(&price.figures))?;
        results[position] = result;
    }
    let written = blocking(move || match format {
        Format::Csv => Ok(prices_as_csv(&results)),
        _ => Ok(Json(BatchResults { results: results.into_iter().map(BatchResult::from).collect() }).into_response()),
    });
    Ok(written.await?)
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
        Row {
            leading: [&[Cell::Number(index as f64)][..], &about].concat(),
            figures: result.as_ref().ok().map(|price| &price.figures),
            trailing: result.as_ref().ok().and_then(solution).map(Vec::from).unwrap_or_default(),
            error: result.as_ref().err(),
            warnings: result.as_ref().map_or(&[], |price| &price.warnings),
        }
    });
    let is_any_solved = results.iter().flatten().any(|price| price.solved.is_some());
    let trailing: &[&str] = if is_any_solved { &["solved_for", "solved", "std_error.solved"] } else { &[] };
    csv::table(&["index", "instrument", "version", "now", "paths", "currency"], trailing, rows)
}

/// The name that a price was solved for, its value and its error.
fn solution(price: &Price) -> Option<[Cell<'_>; 3]> {
    let (name, value) = price.solved.as_ref()?.first_key_value()?;
    let error = price.solved_std_error.as_ref()?.get(name)?;
    Some([Cell::Text(name), Cell::Number(*value), Cell::Number(*error)])
}

/// Reduce a contract to `now`.
///
/// The reply has the transfers before `now`, and the contract that is left. Its price at day 0 is this one's at `now`.
#[utoipa::path(post, path = "/advance", tag = "Prices", request_body = PriceRequest,
    responses((status = 200, description = "What has happened, and what is left.", body = Advance), Refusals))]
pub async fn advance(State(service): State<Arc<Service>>, body: Body) -> Answer<Json<Advance>> {
    Ok(Json(service.pricer.advance(body.json(read_request).await?.what).await?))
}
