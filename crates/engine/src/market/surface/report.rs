//! How well a label's model gives back its surface.

use super::PlacedSurface;
use crate::market::{DaysAhead, ModelKind, Tenor};
use crate::smile::local_vol::NODES;
use crate::smile::{ArbitrageKind, HestonParameters};

/// A surface beside its fit.
pub struct SurfaceReport {
    /// By expiry, and then by strike.
    pub quotes: Vec<QuoteFit>,
    /// In the same order.
    pub arbitrages: Vec<FoundArbitrage>,
    /// If that is the model.
    pub heston: Option<HestonParameters>,
    /// If that is the model, one for each expiry.
    pub local_vol: Vec<LocalVolPeriod>,
}

/// One quote.
pub struct QuoteFit {
    /// As it was written.
    pub expiry: Tenor,
    /// The same, from `now`.
    pub days: DaysAhead,
    /// Whatever way it was written in.
    pub strike: f64,
    /// The quote itself.
    pub vol: f64,
    /// The model's implied vol. There is none where its price is too small to tell.
    pub fitted_vol: Option<f64>,
}

/// A quote that is out of line.
pub struct FoundArbitrage {
    /// With which of its neighbours.
    pub kind: ArbitrageKind,
    /// Its expiry.
    pub expiry: Tenor,
    /// Its strike.
    pub strike: f64,
}

/// The local vol up to one expiry.
pub struct LocalVolPeriod {
    /// That expiry.
    pub expiry: Tenor,
    /// The price at each node, on that day.
    pub prices: Vec<f64>,
    /// The vol there.
    pub vols: Vec<f64>,
}

impl PlacedSurface {
    /// It makes the fit, if that has not been made.
    pub fn report(&self, model: ModelKind) -> SurfaceReport {
        // Heston's integral is right to about a thousandth of this.
        const LEAST_PRICE: f64 = 1e-9;
        let prices = self.fitted_prices(model);
        let mut quotes = Vec::new();
        for (position, (expiry, slice)) in self.expiries.iter().zip(&self.smile.slices).enumerate() {
            for (at, (&quote, pure)) in expiry.quotes.iter().zip(&slice.quotes).enumerate() {
                let at_forward = || {
                    let deviation = self.variance_at_forward().total(expiry.days).sqrt();
                    crate::smile::black::price(pure.log_strike, deviation)
                };
                let price = prices.as_ref().map_or_else(at_forward, |prices| prices[position][at]);
                quotes.push(QuoteFit {
                    expiry: expiry.tenor,
                    days: expiry.days,
                    strike: expiry.strike(quote),
                    vol: quote.vol,
                    fitted_vol: expiry.implied_vol(quote, price).filter(|_| price > LEAST_PRICE),
                });
            }
        }
        let arbitrages = self.smile.arbitrages().into_iter().map(|found| {
            let expiry = &self.expiries[found.slice];
            FoundArbitrage { kind: found.kind, expiry: expiry.tenor, strike: expiry.strike(expiry.quotes[found.quote]) }
        });
        SurfaceReport {
            quotes,
            arbitrages: arbitrages.collect(),
            heston: (model == ModelKind::Heston).then(|| self.smile.heston().model),
            local_vol: if model == ModelKind::LocalVol { self.local_vol_periods() } else { Vec::new() },
        }
    }

    fn local_vol_periods(&self) -> Vec<LocalVolPeriod> {
        let fit = self.smile.local_vol();
        let periods = self.expiries.iter().zip(&fit.model.periods).map(|(expiry, period)| {
            let price = |node| expiry.forward * (expiry.floor + (1.0 - expiry.floor) * period.nodes.at(node).exp());
            LocalVolPeriod { expiry: expiry.tenor, prices: (0..NODES).map(price).collect(), vols: period.vols.to_vec() }
        });
        periods.collect()
    }
}
