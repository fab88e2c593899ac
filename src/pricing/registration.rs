//! Checks an instrument's defaults and its example, as far as that can be done without simulating.

use std::sync::Arc;

use payoffd_base::error::Result;
use payoffd_json::JsonBuf;

use super::snapshot::Snapshot;
use super::trade::Trade;
use crate::api::instrument::Registration;
use crate::api::request::read_request;
use crate::api::tenv::{self, TenvValues};
use crate::runtime::{Compiled, blocking};

/// `compiled` is the registration's source.
pub async fn check(snapshot: Snapshot, registration: &Registration, compiled: Arc<Compiled>) -> Result<()> {
    let defaults = registration.defaults.clone().unwrap_or_default();
    tenv::check_defaults(&compiled.template.signature, &defaults).map_err(|error| error.under("defaults"))?;
    let Some(example) = registration.whole_example() else { return Ok(()) };
    check_example(snapshot, example, &defaults, compiled).await.map_err(|error| error.under("example"))
}

async fn check_example(
    mut snapshot: Snapshot,
    example: JsonBuf,
    defaults: &TenvValues,
    compiled: Arc<Compiled>,
) -> Result<()> {
    let mut request = blocking(move || read_request(example.json())).await?.what;
    request.terms.tenv.lay_over(defaults);
    if let Ok(market) = snapshot.market(&request.settings.market).await {
        return blocking(move || Trade::new(request, compiled, None, market)).await.map(drop);
    }
    // Its market may be stored later.
    let signature = &compiled.template.signature;
    let given = &request.terms.tenv;
    tenv::check_defaults(signature, given)
        .and_then(|()| tenv::check_complete(signature, |name| given.contains_key(name)))
        .map_err(|error| error.under("tenv"))
}
