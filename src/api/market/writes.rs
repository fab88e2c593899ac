//! The ways to write a market without sending all of it.

use macro_rules_attribute::derive;
use payoffd_json::derive_read;
use serde_json::json;
use utoipa::IntoParams;
use utoipa::openapi::Type;
use utoipa::openapi::schema::AdditionalProperties;

use crate::api::schema::{of_type, schema};

/// A JSON merge patch of a market. Only the result is checked.
pub struct MarketPatch;

schema!(
    MarketPatch as "MarketPatch",
    "The fields of a market to change. Objects are merged, null removes a field, and a list is replaced whole.",
    of_type(Type::Object)
        .additional_properties(Some(AdditionalProperties::FreeForm(true)))
        .examples([json!({"underlyings": {"AAPL": {"spot": 251.5}}})])
);

/// Where a new market comes from, if not from the body.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct CopyQuery {
    /// The name of a stored market to copy, with its price histories. The request then has no body.
    pub copy: Option<String>,
}
