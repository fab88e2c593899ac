//! `/markets/{name}/surfaces`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::response::IntoResponse;

use super::conditions::{ConditionHeaders, Unmet, etag};
use super::extract::{Body, Named};
use super::problem::{Answer, Refusals};
use crate::api::files::Upload;
use crate::api::market::Surface;
use crate::api::query::Query;
use crate::api::surfaces::{FitQuery, SurfaceFileQuery, SurfaceFit, SurfaceUpload};
use crate::service::Service;
use crate::store::Conditions;

/// Upload a vol surface.
///
/// The file is a grid of vols, a row for each quote, or an option chain, as CSV, TSV, xlsx or JSON. It takes the place
/// of the label's `vol` or `surface`. The conditions and the `ETag` are the market's.
#[utoipa::path(put, path = "/markets/{name}/surfaces/{label}", tag = "Markets",
    params(("name" = String, Path), ("label" = String, Path), SurfaceFileQuery, ConditionHeaders),
    request_body(content((Surface = "application/json"), (Upload = "application/octet-stream"))),
    responses((status = 200, description = "How the file was read.", body = SurfaceUpload,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn put_surface(
    State(service): State<Arc<Service>>,
    Named((name, label)): Named<(String, String)>,
    query: Query,
    conditions: Conditions,
    Body(file): Body,
) -> Answer<impl IntoResponse> {
    let options = query.read::<SurfaceFileQuery>()?.into();
    let upload = service.desk.surfaces.put(&name, label, file, options, conditions).await?;
    Ok((etag(&upload.tag), Json(upload.report)))
}

/// Read a surface, beside its fit.
#[utoipa::path(get, path = "/markets/{name}/surfaces/{label}", tag = "Markets",
    params(("name" = String, Path), ("label" = String, Path), FitQuery),
    responses((status = 200, description = "Each quote with its fitted vol.", body = SurfaceFit), Refusals))]
pub async fn get_surface(
    State(service): State<Arc<Service>>,
    Named((name, label)): Named<(String, String)>,
    query: Query,
) -> Answer<Json<SurfaceFit>> {
    let model = query.read::<FitQuery>()?.model.map(|model| model.0);
    Ok(Json(service.desk.surfaces.fit(&name, label, model).await?))
}
