//! `/instruments`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use payoffd_base::error::Code;
use payoffd_json::{Field, JsonBuf};

use super::conditions::{ConditionHeaders, Unmet, etag, tagged};
use super::extract::{Body, Named};
use super::problem::{Answer, Refusals};
use crate::api::description::Description;
use crate::api::instrument::{CodeQuery, InstrumentQuery, Registration, Source};
use crate::api::names::{Page, PageQuery};
use crate::api::query::{Flag, OpenQuery, Query};
use crate::api::request::{PriceRequest, request_field};
use crate::api::tenv::TenvValues;
use crate::api::words::CodeTarget;
use crate::desk::{self, Registered, catalogue};
use crate::service::Service;
use crate::store::Conditions;

/// One version of a stored instrument.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Instrument {
    name: String,
    /// From 1. `name@version` always means this one.
    version: i64,
    description: Option<String>,
    /// The title of its group in the catalogue. Null unless its name and its source are those that payoffd ships.
    family: Option<&'static str>,
    source: String,
    #[serde(flatten)]
    names: Description,
    /// What a request's `tenv` is laid over.
    defaults: TenvValues,
    /// A whole body for `POST /price`.
    #[schema(value_type = Option<PriceRequest>)]
    example: Option<JsonBuf>,
}

impl From<Arc<desk::Instrument>> for Instrument {
    fn from(stored: Arc<desk::Instrument>) -> Instrument {
        Instrument {
            name: stored.name.clone(),
            version: stored.version,
            description: stored.description.clone(),
            family: catalogue::family(&stored),
            source: stored.compiled.template.source.clone(),
            names: Description::new(&stored.compiled.template),
            defaults: stored.defaults.clone(),
            example: stored.example.clone(),
        }
    }
}

/// Some of the stored instruments.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct InstrumentPage {
    instruments: Vec<Instrument>,
    /// The `cursor` of the next page, or null on the last.
    next_cursor: Option<String>,
}

/// Some of an instrument's versions.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct VersionPage {
    /// From the oldest.
    versions: Vec<Instrument>,
    /// The `cursor` of the next page, or null on the last.
    next_cursor: Option<String>,
}

/// Register an instrument.
///
/// The source is checked, compiled and stored. A body that differs from the newest version makes the next one.
/// Conditions are on the newest version of the name in the body, so `If-None-Match: *` registers only a new name.
#[utoipa::path(post, path = "/instruments", tag = "Instruments", params(ConditionHeaders),
    request_body = Registration, responses(
    (status = 201, description = "A new version.", body = Instrument,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 200, description = "The newest version is the same.", body = Instrument,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn register(
    State(service): State<Arc<Service>>,
    conditions: Conditions,
    body: Body,
) -> Answer<impl IntoResponse> {
    let registration = body.json(|body| Field::new(body, "instrument", Code::InvalidRequest).read()).await?;
    let Registered { instrument, is_new } = service.register(registration, &conditions).await?;
    let location = format!("/instruments/{}@{}", instrument.name, instrument.version);
    let status = if is_new { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, [(header::LOCATION, location)], etag(&instrument.tag), Json(Instrument::from(instrument))))
}

/// List the newest version of each instrument.
#[utoipa::path(get, path = "/instruments", tag = "Instruments", params(PageQuery),
    responses((status = 200, description = "One page, by name.", body = InstrumentPage), Refusals))]
pub async fn list_instruments(State(service): State<Arc<Service>>, query: Query) -> Answer<Json<InstrumentPage>> {
    let Page { items: instruments, next_cursor } = service.desk.instruments.list(&query.read()?).await?;
    Ok(Json(InstrumentPage { instruments: instruments.into_iter().map(Instrument::from).collect(), next_cursor }))
}

/// List an instrument's versions.
#[utoipa::path(get, path = "/instruments/{name}/versions", tag = "Instruments",
    params(("name" = String, Path, description = "The instrument's name, without a version."), PageQuery),
    responses((status = 200, description = "One page, from the oldest.", body = VersionPage), Refusals))]
pub async fn list_versions(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: Query,
) -> Answer<Json<VersionPage>> {
    let Page { items: versions, next_cursor } = service.desk.instruments.versions(&name, &query.read()?).await?;
    Ok(Json(VersionPage { versions: versions.into_iter().map(Instrument::from).collect(), next_cursor }))
}

/// Read an instrument.
#[utoipa::path(get, path = "/instruments/{name}", tag = "Instruments",
    params(("name" = String, Path, description = "`name` for the newest version, or `name@1`."), InstrumentQuery,
        ConditionHeaders),
    responses((status = 200, description = "The instrument.", body = Instrument,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 304, description = "What `If-None-Match` names is still stored."), Unmet, Refusals))]
pub async fn get_instrument(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: OpenQuery,
    conditions: Conditions,
) -> Answer<Response> {
    let instrument = match query.only(InstrumentQuery::FIELDS)?.read::<InstrumentQuery>()?.deleted {
        Some(Flag(true)) => service.desk.instruments.booked(&name).await?,
        _ => service.desk.instruments.get(&name).await?,
    };
    tagged(&conditions, &instrument.tag, Json(Instrument::from(instrument.clone())))
}

/// Delete every version of an instrument.
///
/// The versions' numbers are not used again. Conditions are on the newest version.
#[utoipa::path(delete, path = "/instruments/{name}", tag = "Instruments",
    params(("name" = String, Path), ConditionHeaders),
    responses((status = 204, description = "Deleted."), Unmet, Refusals))]
pub async fn delete_instrument(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    conditions: Conditions,
) -> Answer<StatusCode> {
    service.desk.instruments.delete(&name, &conditions).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Read what an instrument compiles to.
#[utoipa::path(get, path = "/instruments/{name}/code", tag = "Instruments",
    params(
        ("name" = String, Path, description = "`name` for the newest version, or `name@1`."),
        CodeQuery),
    responses((status = 200, description = "The code.", body = String, content_type = "text/plain"), Refusals))]
pub async fn get_code(State(service): State<Arc<Service>>, Named(name): Named, query: Query) -> Answer<String> {
    let CodeQuery { target } = query.read()?;
    let compiled = service.desk.instruments.get(&name).await?.compiled.clone();
    Ok(service.runtime.code(compiled, target.unwrap_or(CodeTarget::Il)).await?)
}

/// Check a contract, and store nothing.
#[utoipa::path(post, path = "/check", tag = "Instruments", request_body = Source,
    responses((status = 200, description = "Its names.", body = Description), Refusals))]
pub async fn check(State(service): State<Arc<Service>>, body: Body) -> Answer<Json<Description>> {
    let Source { source } = body.json(|body| request_field(body).read()).await?;
    let compiled = service.runtime.compiler.compile(&source).await.map_err(|error| error.under("source"))?;
    Ok(Json(Description::new(&compiled.template)))
}
