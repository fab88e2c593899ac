//! What every request passes on its way to a route: an id, access, its body, and a deadline. Its reply is
//! compressed and counted here too.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use payoffd_base::error::Code;
use payoffd_base::limits;
use tracing::Instrument;

use super::access::{Access, Need};
use super::bodies::Bodies;
use super::gzip;
use super::problem::Problem;
use crate::runtime::{Lane, Runtime};

/// The header that ties a reply to its lines in the log.
pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// What the checks on a request need.
pub struct Gate {
    pub runtime: Arc<Runtime>,
    pub access: Access,
    pub bodies: Bodies,
}

/// The middleware around every route.
pub async fn pass(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let id = request_id(request.headers());
    let matched = request.extensions().get::<MatchedPath>().cloned();
    let route = matched.as_ref().map_or("none", MatchedPath::as_str);
    // The query is left out: it can hold a whole trade.
    let span = tracing::info_span!("request", id, method = %request.method(), path = request.uri().path());
    let accepts_gzip = gzip::is_accepted(request.headers());
    let answer = async {
        let response = gate.answer(Need::of(request.method(), route), request, next).await.into_response();
        let response = gzip::reply(response, accepts_gzip).await;
        gate.runtime.metrics.reply(route, response.status().as_str(), started.elapsed());
        tracing::debug!(status = response.status().as_u16(), "answered");
        response
    };
    let mut response = answer.instrument(span).await;
    response.headers_mut().extend(HeaderValue::try_from(id).map(|id| (REQUEST_ID, id)));
    response
}

/// The caller's, if it is safe to log and to send back.
fn request_id(headers: &HeaderMap) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.:=".contains(c);
    let given = headers.get(REQUEST_ID).and_then(|id| id.to_str().ok());
    let given = given.filter(|id| (1..=limits::NAME_BYTES).contains(&id.len()) && id.chars().all(is_plain));
    given.map_or_else(|| format!("{:016x}", fastrand::u64(..)), str::to_owned)
}

impl Gate {
    async fn answer(&self, need: Need, request: Request, next: Next) -> Result<Response, Problem> {
        if let Err(error) = self.access.check(need, request.headers()) {
            self.bodies.discard(request);
            return Err(error.into());
        }
        let (request, room) = self.bodies.receive(request).await?;
        let deadline = self.runtime.settings.deadline;
        let late = |_| self.runtime.settings.past_deadline();
        if need != Need::Write {
            return Ok(tokio::time::timeout(deadline, next.run(request)).await.map_err(late)?);
        }
        // Once it has begun, a write runs to its end whatever the client or the clock does, so that a 504 always
        // means that nothing was stored.
        let permit = tokio::time::timeout(deadline, self.runtime.queues.permit(Lane::Writes)).await.map_err(late)??;
        let write = async move {
            let _held = (permit, room);
            next.run(request).await
        };
        let failed = |error| Code::Internal.error(format!("payoffd failed: {error}")).into();
        tokio::spawn(write.in_current_span()).await.map_err(failed)
    }
}
