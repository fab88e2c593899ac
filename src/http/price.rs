//! `/price`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;

use super::extract::Body;
use super::schemas::{self, Refusals};
use crate::error::Result;
use crate::service::{Price, PriceRequest, Service};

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
