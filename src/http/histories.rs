//! `/markets/{name}/fixings`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use payoffd_base::error::Code;

use super::conditions::{ConditionHeaders, Unmet, etag, tagged};
use super::extract::{Body, Named};
use super::markets::JSON;
use super::problem::{Answer, Refusals};
use crate::api::files::{HistoryFileQuery, HistoryUpload, Upload};
use crate::api::histories::{DatesQuery, HistoryPage, WideFileQuery, WideUpload};
use crate::api::names::{Page, PageQuery};
use crate::api::query::Query;
use crate::service::Service;
use crate::store::Conditions;

/// List a market's price histories.
///
/// It has each label with fixings by date, whether they were uploaded or are in the market's body.
#[utoipa::path(get, path = "/markets/{name}/fixings", tag = "Markets",
    params(("name" = String, Path), PageQuery),
    responses((status = 200, description = "One page, by label.", body = HistoryPage), Refusals))]
pub async fn list_histories(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: Query,
) -> Answer<Json<HistoryPage>> {
    let Page { items: histories, next_cursor } = service.desk.histories.list(&name, &query.read()?).await?;
    Ok(Json(HistoryPage { histories, next_cursor }))
}

/// Upload the price histories of many labels.
///
/// The file has a column of dates, and columns that are headed by labels. Each is merged by date into what the market
/// has. If one is refused, none is stored. The conditions are on the market.
#[utoipa::path(put, path = "/markets/{name}/fixings", tag = "Markets",
    params(("name" = String, Path), WideFileQuery, ConditionHeaders),
    request_body(content(
        (BTreeMap<String, BTreeMap<String, f64>> = "application/json"), (Upload = "application/octet-stream"))),
    responses((status = 200, description = "How each label was read, and what it changed.", body = WideUpload),
    Unmet, Refusals))]
pub async fn put_histories(
    State(service): State<Arc<Service>>,
    Named(name): Named,
    query: Query,
    conditions: Conditions,
    Body(file): Body,
) -> Answer<Json<WideUpload>> {
    let options = query.read::<WideFileQuery>()?.into();
    Ok(Json(service.desk.histories.put_wide(&name, file, options, &conditions).await?))
}

/// Upload a price history.
///
/// The file is CSV, TSV, xlsx or JSON, told from its bytes. It is merged by date into what the market has.
#[utoipa::path(put, path = "/markets/{name}/fixings/{label}", tag = "Markets",
    params(("name" = String, Path), ("label" = String, Path), HistoryFileQuery, ConditionHeaders),
    request_body(content((BTreeMap<String, f64> = "application/json"), (Upload = "application/octet-stream"))),
    responses((status = 200, description = "How the file was read, and what it changed.", body = HistoryUpload,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    Unmet, Refusals))]
pub async fn put_fixings(
    State(service): State<Arc<Service>>,
    Named((name, label)): Named<(String, String)>,
    query: Query,
    conditions: Conditions,
    Body(file): Body,
) -> Answer<impl IntoResponse> {
    let options = query.read::<HistoryFileQuery>()?.into();
    let upload = service.desk.histories.put(&name, label, file, options, conditions).await?;
    Ok((etag(&upload.tag), Json(upload.report)))
}

/// Read a label's fixings by date.
#[utoipa::path(get, path = "/markets/{name}/fixings/{label}", tag = "Markets",
    params(("name" = String, Path), ("label" = String, Path), ConditionHeaders), responses(
    (status = 200, description = "Prices by date.", body = BTreeMap<String, f64>,
        headers(("ETag" = String, description = "For `If-Match` and `If-None-Match`."))),
    (status = 304, description = "What `If-None-Match` names is still stored."), Unmet, Refusals))]
pub async fn get_fixings(
    State(service): State<Arc<Service>>,
    Named((name, label)): Named<(String, String)>,
    conditions: Conditions,
) -> Answer<Response> {
    let fixings = service.desk.histories.fixings(&name, &label).await?;
    tagged(&conditions, &fixings.tag, (JSON, fixings.text))
}

/// Delete a label's fixings by date.
///
/// All of them go, unless the query names a date or a range. They go from the market's body too, and so do the lows and
/// the highs of those dates. A request with a body is refused.
#[utoipa::path(delete, path = "/markets/{name}/fixings/{label}", tag = "Markets",
    params(("name" = String, Path), ("label" = String, Path), DatesQuery, ConditionHeaders),
    responses((status = 204, description = "Deleted."), Unmet, Refusals))]
pub async fn delete_fixings(
    State(service): State<Arc<Service>>,
    Named((name, label)): Named<(String, String)>,
    query: Query,
    conditions: Conditions,
    body: Body,
) -> Answer<StatusCode> {
    // Dates in a body would be passed over, and the whole history would go.
    if !body.is_blank() {
        let error = Code::InvalidRequest.error("a deletion of fixings takes no body");
        return Err(error.help("name the dates in the query: `?date=2026-01-05`, or `?from=` and `?to=`").into());
    }
    let dates = query.read::<DatesQuery>()?.checked()?;
    service.desk.histories.delete(&name, label, dates, conditions).await?;
    Ok(StatusCode::NO_CONTENT)
}
