//! The HTTP interface: a module for each resource. Nothing here knows any numerics.

mod access;
mod bodies;
mod books;
mod conditions;
mod connections;
mod csv;
mod dashboard;
mod docs;
mod extract;
mod formats;
mod gate;
mod gzip;
mod histories;
mod instruments;
mod markets;
mod price;
mod problem;
mod spec;
mod status;
mod surfaces;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderValue, Method, Uri, header};
use axum::response::IntoResponse;
use payoffd_base::error::Code;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::cors::{AllowOrigin, CorsLayer};
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use access::Access;
pub use books::value::BookValue;
pub use books::value_table::as_csv as book_as_csv;
pub use connections::serve;

use crate::service::Service;
use bodies::Bodies;
use gate::{Gate, REQUEST_ID};
use problem::Problem;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "payoffd",
        description = "Register a contract template once, then price it for any parameters and any day.",
        license(name = "MIT OR Apache-2.0", identifier = "MIT OR Apache-2.0")
    ),
    tags(
        (name = "Prices", description = "Price one contract, or a batch."),
        (name = "Instruments", description = "Contracts that are stored, and compiled once."),
        (name = "Markets", description = "Stored markets, with their price histories and vol surfaces."),
        (name = "Books", description = "Stored trades, and their value."),
        (name = "Service", description = "Probes, metrics and this document."),
    ),
    components(schemas(problem::Problem))
)]
struct Api;

fn routes() -> OpenApiRouter<Arc<Service>> {
    OpenApiRouter::with_openapi(Api::openapi())
        .routes(routes!(price::price, price::get_price))
        .routes(routes!(price::prices))
        .routes(routes!(instruments::check))
        .routes(routes!(price::advance))
        .routes(routes!(instruments::register, instruments::list_instruments))
        .routes(routes!(instruments::get_instrument, instruments::delete_instrument))
        .routes(routes!(instruments::list_versions))
        .routes(routes!(instruments::get_code))
        .routes(routes!(markets::list_markets))
        .routes(routes!(markets::put_market, markets::patch_market, markets::get_market, markets::delete_market))
        .routes(routes!(histories::list_histories, histories::put_histories))
        .routes(routes!(histories::put_fixings, histories::get_fixings, histories::delete_fixings))
        .routes(routes!(surfaces::put_surface, surfaces::get_surface))
        .routes(routes!(books::list_books))
        .routes(routes!(books::put_book, books::get_book, books::delete_book))
        .routes(routes!(books::trades::put_trade, books::trades::get_trade, books::trades::delete_trade))
        .routes(routes!(books::value::value_book, books::value::value_book_with_body))
        .routes(routes!(books::value::add_totals))
        .routes(routes!(books::events::watch_book))
        .routes(routes!(status::health))
        .routes(routes!(status::ready))
        .routes(routes!(status::metrics))
        .routes(routes!(docs::openapi))
        .routes(routes!(docs::docs))
}

/// Pages from `origins` may call it from a browser.
pub fn router(service: Arc<Service>, access: Access, origins: Vec<HeaderValue>, client_timeout: Duration) -> Router {
    let gate = Arc::new(Gate { runtime: service.runtime.clone(), access, bodies: Bodies::new(client_timeout) });
    let panicked =
        |_| Problem::from(Code::Internal.error("payoffd failed on this request").help("see its log")).into_response();
    let router = Router::from(routes())
        .merge(dashboard::router())
        .merge(docs::router())
        .fallback(no_route)
        .method_not_allowed_fallback(no_method)
        .layer((axum::middleware::from_fn_with_state(gate, gate::pass), CatchPanicLayer::custom(panicked)))
        .with_state(service);
    if origins.is_empty() {
        return router;
    }
    let allowed =
        if origins.iter().any(|origin| origin == "*") { AllowOrigin::any() } else { AllowOrigin::list(origins) };
    let methods = [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE];
    let cors = CorsLayer::new().allow_origin(allowed).allow_methods(methods);
    let cors = cors.allow_headers([
        header::CONTENT_ENCODING,
        header::CONTENT_TYPE,
        header::IF_MATCH,
        header::IF_NONE_MATCH,
        header::AUTHORIZATION,
        REQUEST_ID,
    ]);
    router.layer(cors.expose_headers([
        header::ETAG,
        header::LOCATION,
        header::RETRY_AFTER,
        REQUEST_ID,
        formats::TOTAL_COUNT,
    ]))
}

/// An origin as a browser sends it, or `*` for any.
pub fn origin(text: &str) -> Result<HeaderValue, String> {
    let origin = text.trim().trim_end_matches('/').to_ascii_lowercase();
    let is_host = |host: &str| !host.is_empty() && !host.contains(['/', '*', '?', '#', ' ']);
    let is_origin =
        origin.split_once("://").is_some_and(|(scheme, host)| matches!(scheme, "http" | "https") && is_host(host));
    let value = HeaderValue::from_str(&origin).ok().filter(|_| is_origin || origin == "*");
    value.ok_or_else(|| "an origin is a scheme and a host, as in https://grafana.example.com:3000".to_owned())
}

async fn no_route(uri: Uri) -> Problem {
    Code::NotFound.error(format!("there is no route `{}`", uri.path())).help("`/docs` lists the routes").into()
}

async fn no_method(method: Method, uri: Uri) -> Problem {
    Code::MethodNotAllowed
        .error(format!("`{}` does not take {method}", uri.path()))
        .help("see the `Allow` header")
        .into()
}
