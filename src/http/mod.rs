//! The HTTP interface: a module for each resource. Nothing here knows any numerics.

mod docs;
mod extract;
mod instruments;
mod markets;
mod price;
mod problem;
mod schemas;
mod status;

use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::{Method, Uri};
use axum::response::IntoResponse;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::trace::{DefaultOnFailure, TraceLayer};
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::error::{Code, Error};
use crate::limits;
use crate::service::Service;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "payoffd",
        description = "Register a contract template once, then price it for any parameters and any day.",
        license(name = "MIT OR Apache-2.0", identifier = "MIT OR Apache-2.0")
    ),
    components(schemas(problem::Problem))
)]
struct Api;

fn routes() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::with_openapi(Api::openapi())
        .routes(routes!(price::price))
        .routes(routes!(price::advance))
        .routes(routes!(instruments::register, instruments::list_instruments))
        .routes(routes!(instruments::get_instrument, instruments::delete_instrument))
        .routes(routes!(instruments::get_code))
        .routes(routes!(markets::list_markets))
        .routes(routes!(markets::put_market, markets::get_market, markets::delete_market))
        .routes(routes!(markets::put_fixings, markets::get_fixings))
        .routes(routes!(status::health))
        .routes(routes!(status::ready))
        .routes(routes!(status::metrics))
        .routes(routes!(docs::openapi))
        .routes(routes!(docs::docs))
}

pub fn router(service: Arc<Service>) -> Router {
    let panicked = |_| Code::Internal.error("payoffd failed on this request").help("see its log").into_response();
    Router::from(routes())
        .fallback(no_route)
        .method_not_allowed_fallback(no_method)
        .layer((
            TraceLayer::new_for_http().on_failure(DefaultOnFailure::new().level(tracing::Level::DEBUG)),
            CatchPanicLayer::custom(panicked),
            DefaultBodyLimit::max(limits::BODY_BYTES),
        ))
        .with_state(service)
}

async fn no_route(uri: Uri) -> Error {
    Code::NotFound.error(format!("there is no route `{}`", uri.path())).help("`/docs` lists the routes")
}

async fn no_method(method: Method, uri: Uri) -> Error {
    Code::MethodNotAllowed.error(format!("`{}` does not take {method}", uri.path())).help("see the `Allow` header")
}
