//! Errors as problem documents (RFC 9457).

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::error::{Code, Error};

const PROBLEM_JSON: &str = "application/problem+json";

/// Why a request failed.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Problem {
    status: u16,
    title: &'static str,
    /// The cause, and how to mend it.
    detail: String,
    code: Code,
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
    pub fn with_status(status: StatusCode, error: &Error) -> Problem {
        Problem {
            status: status.as_u16(),
            title: status.canonical_reason().unwrap_or("Error"),
            detail: error.detail(),
            code: error.code,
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
        let advice = match self.code {
            Code::Unauthorized => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            Code::Overloaded => Some([(header::RETRY_AFTER, "1")]),
            _ => None,
        };
        (status, [(header::CONTENT_TYPE, PROBLEM_JSON)], advice, Json(self)).into_response()
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        Problem::from(self).into_response()
    }
}
