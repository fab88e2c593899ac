//! `/books/{name}/value`.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use payoffd_base::error::Error;

use crate::api::book::Total;
use crate::api::query::{FormatQuery, Query};
use crate::api::reply::{Figures, GreekFigures};
use crate::api::request::{PriceRequest, read_settings};
use crate::api::words::Format;
use crate::http::csv::{self, Cell, Row};
use crate::http::extract::Named;
use crate::http::formats::{ndjson, unless_known};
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

/// A row for each trade, and one for the total.
pub fn as_csv(ValuedBook { trades, total }: &ValuedBook) -> Response {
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
