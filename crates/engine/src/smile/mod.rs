//! Fitting models to implied vols. Everything here is about a price whose forward is 1, with time in years.
//!
//! [`crate::market::PlacedSurface`] turns a market's quotes into such a [`Smile`].

mod arbitrage;
pub mod black;
mod fitted;
mod heston;
pub mod local_vol;
mod quotes;
mod response;
#[cfg(test)]
mod tests;

pub use arbitrage::{Arbitrage, ArbitrageKind};
pub use fitted::Fitted;
pub use heston::HestonParameters;
pub use local_vol::LocalVol;
pub use quotes::{ImpliedVol, Slice, Smile};
