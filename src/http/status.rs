//! `/health`, `/ready` and `/metrics`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use super::problem::{Answer, Refusals};
use crate::service::Service;

/// The answer to a probe that passes.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Status {
    /// Always `ok`.
    status: &'static str,
}

/// Whether the process is alive.
#[utoipa::path(get, path = "/health", tag = "Service", responses((status = 200, description = "It is.", body = Status)))]
pub async fn health() -> Json<Status> {
    Json(Status { status: "ok" })
}

/// Whether the process should be sent requests.
///
/// Start-up compilation is over, the store answers, it is not stopping, and with `--backend cuda` a GPU works.
#[utoipa::path(get, path = "/ready", tag = "Service",
    responses((status = 200, description = "Ready.", body = Status), Refusals))]
pub async fn ready(State(service): State<Arc<Service>>) -> Answer<Json<Status>> {
    service.ready().await?;
    Ok(Json(Status { status: "ok" }))
}

/// Counters, for Prometheus.
#[utoipa::path(get, path = "/metrics", tag = "Service",
    responses((status = 200, description = "Prometheus's text format.", body = String, content_type = "text/plain"), Refusals))]
pub async fn metrics(State(service): State<Arc<Service>>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], service.runtime.metrics.text())
}
