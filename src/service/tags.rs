//! Texts that change whenever an answer may have, so that a client can keep the one that it has.

use std::sync::{Arc, LazyLock};

use serde_json::Value;

use super::request::{MarketChoice, Subject};
use super::{PriceRequest, Service};
use crate::error::Result;
use crate::store::digest;

/// Another build may correct a price, whatever its version number.
static BUILD: LazyLock<String> = LazyLock::new(|| {
    let file = std::env::current_exe().and_then(std::fs::metadata).ok();
    format!("{} {:?}", env!("CARGO_PKG_VERSION"), file.map(|file| (file.len(), file.modified().ok())))
});

impl Service {
    /// It is taken before the price, so a write between the two can only make the client ask again.
    pub async fn price_tag(self: &Arc<Self>, request: &PriceRequest) -> Result<String> {
        let instrument = match &request.subject {
            Subject::Source(_) => String::new(),
            Subject::Instrument(name) | Subject::Booked(name) => {
                let instrument = self.instrument(name).await?;
                digest(&[
                    instrument.compiled.template.source.as_bytes(),
                    Value::from(instrument.defaults.clone()).to_string().as_bytes(),
                ]) + &instrument.version.to_string()
            }
        };
        let market = match &request.market {
            MarketChoice::Stored(name) => self.market_tag(name).await?,
            MarketChoice::Given(_) => String::new(),
        };
        Ok(self.tag(&[&instrument, &market, &request.body.to_string()]))
    }

    pub(super) async fn market_tag(&self, name: &str) -> Result<String> {
        Ok(self.stored_market(name, self.store.epoch().await?).await?.checksum
            + &self.store.history_checksums(name).await?.concat())
    }

    pub(super) fn tag(&self, parts: &[&str]) -> String {
        let backend = self.describe_backend();
        digest(
            &[&BUILD, &backend].map(String::as_str).iter().chain(parts).map(|part| part.as_bytes()).collect::<Vec<_>>(),
        )
    }
}
