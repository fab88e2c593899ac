//! `/openapi.json`, and `/docs`, which shows it in Swagger UI. All that the page loads is compiled into the binary.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use axum::Router;
use axum::http::header;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use payoffd_base::error::Code;

use super::conditions::tagged;
use super::extract::Named;
use super::problem::Answer;
use super::spec::spec;
use crate::store::{Conditions, Tag, digest};

/// Nothing inline and nothing from another host. Swagger UI's style sheet holds its icons as `data:` URLs.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const PAGE: &str = include_str!("../../dashboard/docs/index.html");

/// A script or a style sheet of the page.
struct File {
    bytes: Cow<'static, [u8]>,
    tag: Tag,
}

/// Ours, and the two of Swagger UI's that they need. Its own page is left out, since that calls other hosts.
static FILES: LazyLock<BTreeMap<&str, File>> = LazyLock::new(|| {
    let own = [
        ("page.css", Cow::from(include_str!("../../dashboard/docs/page.css").as_bytes())),
        ("page.js", Cow::from(include_str!("../../dashboard/docs/page.js").as_bytes())),
    ];
    let swagger = ["swagger-ui.css", "swagger-ui-bundle.js"].into_iter().filter_map(|name| {
        let file = utoipa_swagger_ui::serve(name, Arc::default()).ok()??;
        Some((name, file.bytes))
    });
    let file = |bytes: Cow<'static, [u8]>| File { tag: Tag::of(&digest(&[&bytes])), bytes };
    own.into_iter().chain(swagger).map(|(name, bytes)| (name, file(bytes))).collect()
});

/// This interface, as an OpenAPI document.
#[utoipa::path(get, path = "/openapi.json", tag = "Service",
    responses((status = 200, description = "The document.", body = Object)))]
pub async fn openapi() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], format!("{:#}\n", spec()))
}

/// This interface, as a page on which to search and try it.
#[utoipa::path(get, path = "/docs", tag = "Service",
    responses((status = 200, description = "The page.", body = String, content_type = "text/html")))]
pub async fn docs() -> impl IntoResponse {
    content("text/html; charset=utf-8", PAGE.as_bytes())
}

/// The routes of the page's files. Every link is relative, so the page works behind a path prefix.
pub fn router<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/docs/", get(async || Redirect::permanent("../docs"))).route("/docs/{file}", get(file))
}

async fn file(Named(name): Named, conditions: Conditions) -> Answer<Response> {
    let Some(File { bytes, tag }) = FILES.get(name.as_str()) else {
        return Err(Code::NotFound.error("the page `/docs` has no such file").into());
    };
    let content_type =
        if name.ends_with(".css") { "text/css; charset=utf-8" } else { "text/javascript; charset=utf-8" };
    tagged(&conditions, tag, content(content_type, bytes))
}

fn content(content_type: &'static str, bytes: &'static [u8]) -> Response {
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (headers, bytes).into_response()
}
