//! The ways to write a market without sending all of it.

use std::collections::BTreeMap;

use macro_rules_attribute::derive;
use payoffd_json::derive_read;
use utoipa::{IntoParams, ToSchema};

/// The fields of a market to change. Objects are merged, null removes a field, and a list is replaced whole.
#[derive(ToSchema)]
#[schema(examples(json!({"underlyings": {"AAPL": {"spot": 251.5}}})))]
#[allow(dead_code, reason = "it only describes")]
pub struct MarketPatch(BTreeMap<String, serde_json::Value>);

/// Where a new market comes from, if not from the body.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct CopyQuery {
    /// The name of a stored market to copy, with its price histories. The request then has no body.
    pub copy: Option<String>,
}
