//! All that a request sets a market in, and the curves that come of it.

use payoffd_base::error::{Error, Result};

use super::pillars::Vantage;
use super::{Asset, Bump, Clock, Histories, Market, Modelling, RateCurve, Shift, VarianceCurve};

/// A market, on one day and under one scenario.
#[derive(Clone, Copy)]
pub struct Setting<'m> {
    /// As the user gave it.
    pub market: &'m Market,
    /// The price histories that are stored beside it.
    pub histories: &'m Histories,
    /// The request's `now`, and the date of its day 0.
    pub clock: Clock,
    /// The request's scenario.
    pub shift: &'m Shift,
    /// What the request says of models and their steps.
    pub modelling: Modelling,
    /// What a Greek adds to that.
    pub bump: Bump<'m>,
}

impl Setting<'_> {
    /// For theta a day passes, just as if `as_of` had moved on.
    pub(super) fn days_passed(&self) -> i32 {
        i32::from(matches!(self.bump, Bump::Tomorrow))
    }

    pub(super) fn vantage(&self) -> Vantage {
        let passed = self.days_passed();
        Vantage { now: self.clock.date(self.clock.now + passed), as_of: self.market.as_of.map(|date| date + passed) }
    }

    /// The zero rates of the market's own currency.
    pub(super) fn domestic_rate(&self) -> Result<RateCurve> {
        let curve = self.market.rate.curve(self.vantage()).map_err(|error| error.under("rate").under("market"))?;
        Ok(curve.plus(self.rate_move(&self.market.currency)))
    }

    /// An underlying's dividend yields, or a foreign currency's zero rates.
    pub(super) fn income(&self, name: &str, asset: &Asset) -> Result<RateCurve> {
        let Some(pillars) = &asset.income else { return Ok(RateCurve::flat(0.0)) };
        let curve = pillars.curve(self.vantage()).map_err(|error| within_asset(error, name, asset))?;
        Ok(if asset.is_currency { curve.plus(self.rate_move(name)) } else { curve })
    }

    /// A shift may leave no vol at a pillar that is never read. `View::check_vol_shift` refuses the rest.
    pub(super) fn variance(&self, name: &str, asset: &Asset) -> Result<Option<VarianceCurve>> {
        let Some(pillars) = &asset.vol else { return Ok(None) };
        let curve = pillars.curve(self.vantage()).map_err(|error| within_asset(error, name, asset))?;
        Ok(Some(curve.plus_vol(self.shift.vol.of(name)).plus_vol(self.bump.of_vol(name))))
    }

    pub(super) fn rate_move(&self, currency: &str) -> f64 {
        self.shift.rate.of(currency) + self.bump.of_rate(currency)
    }
}

/// Points an error at an asset of the request's market.
pub(super) fn within_asset(error: Error, name: &str, asset: &Asset) -> Error {
    error.under(name).under(asset.group()).under("market")
}
