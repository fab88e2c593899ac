//! Errors as problem documents (RFC 9457).

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use payoffd_base::error::{Code, Error};

use crate::api::words;

const PROBLEM_JSON: &str = "application/problem+json";

/// Why a request failed.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Problem {
    status: u16,
    title: &'static str,
    /// The cause, and how to mend it.
    detail: String,
    code: words::Code,
    /// The JSON pointer of the field at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pointer: Option<String>,
    /// The line of the contract's source, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    /// The character of that line, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    column: Option<usize>,
    /// That line, with carets under the fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    excerpt: Option<String>,
    /// The mend alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    help: Option<String>,
}

impl Problem {
    /// For an error whose code alone does not tell its status.
    pub fn with_status(status: StatusCode, error: &Error) -> Problem {
        Problem {
            status: status.as_u16(),
            title: status.canonical_reason().unwrap_or("Error"),
            detail: error.detail(),
            code: words::Code(error.code),
            pointer: error.pointer.clone(),
            line: error.place.as_ref().map(|place| place.line),
            column: error.place.as_ref().map(|place| place.column),
            excerpt: error.place.as_ref().map(|place| place.excerpt.clone()),
            help: error.help.clone(),
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Problem {
        let status = match error.code {
            Code::InvalidJson => StatusCode::BAD_REQUEST,
            Code::Unauthorized => StatusCode::UNAUTHORIZED,
            Code::Forbidden => StatusCode::FORBIDDEN,
            Code::Overloaded => StatusCode::TOO_MANY_REQUESTS,
            Code::DeadlineExceeded => StatusCode::GATEWAY_TIMEOUT,
            Code::NotFound => StatusCode::NOT_FOUND,
            Code::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
            Code::PreconditionFailed => StatusCode::PRECONDITION_FAILED,
            Code::Unavailable => {
                tracing::info!("unavailable: {}", error.message);
                StatusCode::SERVICE_UNAVAILABLE
            }
            Code::Internal => {
                tracing::error!("{error}");
                StatusCode::INTERNAL_SERVER_ERROR
            }
            _ => StatusCode::UNPROCESSABLE_ENTITY,
        };
        Problem::with_status(status, &error)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let advice = match self.code.0 {
            Code::Unauthorized => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            Code::Overloaded => Some([(header::RETRY_AFTER, "1")]),
            _ if status == StatusCode::UNSUPPORTED_MEDIA_TYPE => Some([(header::ACCEPT_ENCODING, "gzip")]),
            _ => None,
        };
        (status, [(header::CONTENT_TYPE, PROBLEM_JSON)], advice, Json(self)).into_response()
    }
}

/// What a handler or an extractor gives. Its error is sent as a problem document.
pub type Answer<T> = Result<T, Refusal>;

/// An error on its way to the client.
pub struct Refusal(Error);

impl From<Error> for Refusal {
    fn from(error: Error) -> Refusal {
        Refusal(error)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        Problem::from(self.0).into_response()
    }
}

/// What any route may answer, for the OpenAPI document.
#[allow(dead_code, reason = "it only describes")]
#[derive(utoipa::IntoResponses)]
pub enum Refusals {
    /// The request was refused, and nothing was stored.
    #[response(status = "4XX", content_type = "application/problem+json")]
    Refused(Problem),
    /// The store or the back end is unavailable.
    #[response(status = 503, content_type = "application/problem+json")]
    Unavailable(Problem),
    /// The queue is full.
    #[response(status = 429, content_type = "application/problem+json", headers(("Retry-After" = u32, description = "In seconds.")))]
    Overloaded(Problem),
    /// The work was stopped at the deadline, and nothing was stored.
    #[response(status = 504, content_type = "application/problem+json")]
    Late(Problem),
}
