//! Texts that change whenever an answer may have, so that a client can keep the one that it has.
//!
//! A tag is taken before the price, so a write between the two can only make the client ask again.

use std::sync::LazyLock;

use payoffd_base::error::Result;

use super::Pricer;
use crate::api::request::{MarketChoice, PricingSettings, Subject};
use crate::desk::Desk;
use crate::store::digest;

/// Another build may correct a price, whatever its version number.
static BUILD: LazyLock<String> = LazyLock::new(|| {
    let file = std::env::current_exe().and_then(std::fs::metadata).ok();
    format!("{} {:?}", env!("CARGO_PKG_VERSION"), file.map(|file| (file.len(), file.modified().ok())))
});

/// What a price depends on in a stored instrument. A source is part of the request.
pub async fn of_subject(desk: &Desk, subject: &Subject) -> Result<String> {
    let (Subject::Instrument(name) | Subject::Booked(name)) = subject else { return Ok(String::new()) };
    let instrument = desk.instruments.get(name).await?;
    let source = &instrument.compiled.template.source;
    Ok(digest(&[source.as_bytes(), instrument.defaults.to_text().as_bytes()]) + &instrument.version.to_string())
}

/// The tag of an answer about the `stored` instrument or book. `asked` is the digest of the request.
pub async fn of_answer(pricer: &Pricer, stored: &str, settings: &PricingSettings, asked: &[u8]) -> Result<String> {
    let Pricer { runtime, desk, .. } = pricer;
    let market = match &settings.market {
        MarketChoice::Stored(name) => {
            let body = desk.markets.get(name).await?.checksum;
            format!("{body} {:?}", runtime.store.history_checksums(name).await?)
        }
        MarketChoice::Given(_) => String::new(),
    };
    Ok(digest(&[BUILD.as_bytes(), runtime.describe_backend().as_bytes(), stored.as_bytes(), market.as_bytes(), asked]))
}
