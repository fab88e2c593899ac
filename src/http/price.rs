//! `/price` and `/advance`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;

use super::extract::Body;
use super::schemas::{self, Refusals};
use crate::error::Result;
use crate::service::{Advance, Price, PriceRequest, Service};

/// Price a contract.
///
/// The price is the expected sum of the transfers on `now` and later, discounted to `now`. Nothing is compiled for a
/// stored instrument, whatever `tenv` and `now` are.
#[utoipa::path(post, path = "/price", tag = "Prices", request_body = schemas::PriceRequest,
    responses((status = 200, description = "The price.", body = Price), Refusals))]
pub async fn price(State(service): State<Arc<Service>>, body: Body) -> Result<Json<Price>> {
    let request = body.json(|value| PriceRequest::read(&value)).await?;
    service.price(request).await.map(Json)
}

/// Reduce a contract to `now`.
///
/// The reply has the transfers before `now`, and the contract that is left. Its price at day 0 is this one's at `now`.
#[utoipa::path(post, path = "/advance", tag = "Prices", request_body = schemas::PriceRequest,
    responses((status = 200, description = "What has happened, and what is left.", body = Advance), Refusals))]
pub async fn advance(State(service): State<Arc<Service>>, body: Body) -> Result<Json<Advance>> {
    let request = body.json(|value| PriceRequest::read(&value)).await?;
    service.advance(request).await.map(Json)
}
