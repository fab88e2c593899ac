//! The dashboard: `/`, and the files of `dashboard/`, which are compiled into the binary.

use axum::Router;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use payoffd_base::error::Code;

use super::problem::Problem;

/// Nothing inline and nothing from another host. With no trusted type allowed, no string can be parsed as markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; \
    trusted-types 'none'";

const PAGE: &str = include_str!("../../dashboard/index.html");

macro_rules! embed {
    ($($name:literal,)*) => { &[$(($name, include_str!(concat!("../../dashboard/", $name)))),*] };
}

const FILES: &[(&str, &str)] = embed![
    "api.js",
    "base.css",
    "batch.js",
    "book-columns.js",
    "book-feed.js",
    "book-report.js",
    "book-table.js",
    "book-view.js",
    "cell-tables.js",
    "cells.js",
    "chart.js",
    "choices.js",
    "code-panel.js",
    "conflict.js",
    "dom.js",
    "drafts.js",
    "editor.js",
    "fields.js",
    "figures.js",
    "format.js",
    "heat.js",
    "history-panel.js",
    "icon.svg",
    "json-text.js",
    "ladders.js",
    "layout.css",
    "main.js",
    "market-edit.js",
    "market-editor.js",
    "market-tables.js",
    "market-view.js",
    "market.css",
    "models.js",
    "notices.js",
    "payoff.js",
    "price-form.js",
    "price-view.js",
    "pricer.js",
    "quote.js",
    "request.js",
    "route.js",
    "scenario-grid.js",
    "sensitivities.js",
    "solve-panel.js",
    "spot-panel.js",
    "surface-fit.js",
    "surface-panel.js",
    "tasks.js",
    "template-view.js",
    "trade-note.js",
    "upload.js",
    "widgets.css",
    "writes.js",
];

/// The routes of the page and of its files.
pub fn router<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/", get(page)).route("/dashboard/{file}", get(file))
}

async fn page() -> Response {
    reply("text/html; charset=utf-8", PAGE)
}

async fn file(name: Result<Path<String>, PathRejection>) -> Response {
    let Some(&(name, text)) = name.ok().and_then(|Path(name)| FILES.iter().find(|(known, _)| *known == name)) else {
        return Problem::from(Code::NotFound.error("the dashboard has no such file").help("the page is at `/`"))
            .into_response();
    };
    let content_type = match name.rsplit_once('.') {
        Some((_, "css")) => "text/css; charset=utf-8",
        Some((_, "svg")) => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    reply(content_type, text)
}

fn reply(content_type: &'static str, text: &'static str) -> Response {
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // The names carry no version, so a cached script could outlive the binary that it was written for.
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (headers, text).into_response()
}
