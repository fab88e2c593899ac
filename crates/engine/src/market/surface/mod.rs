//! A surface of implied vols, as a market writes it. [`PlacedSurface`] is what one request makes of it.

mod chain;
mod deltas;
mod doubts;
mod placed;
mod rates;
mod report;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;

pub use chain::{ChainVols, OptionPrice};
pub use deltas::{DeltaConventions, DeltaKind, DeltaQuotes, Wings};
pub(super) use placed::Placing;
pub use placed::{Expiry, PlacedSurface};
pub use report::{FoundArbitrage, LocalVolPeriod, QuoteFit, SurfaceReport};

use super::Tenor;

/// Black's vols on the forward. The way in which they are written decides what stays put when the spot moves.
#[derive(Debug)]
pub enum Surface {
    /// Each stays at its strike.
    ByStrike(Vec<VolQuote>),
    /// Each `strike` is a multiple of the spot, and moves with it.
    ByMoneyness(Vec<VolQuote>),
    /// As currencies are quoted. The strikes move with the forward and with the vols.
    ByDelta(Vec<DeltaQuotes>, DeltaConventions),
}

/// One implied vol.
#[derive(Clone, Copy, Debug)]
pub struct VolQuote {
    /// When its option expires.
    pub expiry: Tenor,
    /// Above 0.
    pub strike: f64,
    /// Above 0.
    pub vol: f64,
}

impl Surface {
    /// How many vols it has.
    pub fn count(&self) -> usize {
        match self {
            Surface::ByStrike(quotes) | Surface::ByMoneyness(quotes) => quotes.len(),
            Surface::ByDelta(expiries, _) => expiries.iter().map(|quotes| 1 + 2 * quotes.wings.len()).sum(),
        }
    }

    /// The expiry of each quote, or of each group of them.
    pub(super) fn tenors(&self) -> Vec<Tenor> {
        match self {
            Surface::ByStrike(quotes) | Surface::ByMoneyness(quotes) => quotes.iter().map(|it| it.expiry).collect(),
            Surface::ByDelta(expiries, _) => expiries.iter().map(|quotes| quotes.expiry).collect(),
        }
    }

    /// Refuses one that is empty, or too large.
    pub(super) fn check_size(&self) -> Result<()> {
        match self.count() {
            0 => Err(refusal("has no vols".to_owned())),
            1..=limits::SURFACE_QUOTES => Ok(()),
            count => {
                let message = format!("`surface` has {count} vols, over the limit of {}", limits::SURFACE_QUOTES);
                Err(Code::LimitExceeded.error(message).under("surface"))
            }
        }
    }
}

fn refusal(fault: String) -> Error {
    Code::InvalidMarket.error(format!("`surface` {fault}")).under("surface")
}
