//! What a market has for one name, as one request sees it.

use std::sync::Arc;

use super::fixings::{Observed, Printed};
use super::{Asset, ContractDay, DaysAhead, Dividends, IndexQuote, ModelKind, PlacedSurface, RateCurve, VarianceCurve};
use crate::dates::Calendar;
use crate::smile::HestonParameters;

/// One name of a [`View`](super::View).
#[derive(Clone)]
pub struct Quote<'m> {
    /// What the market calls it.
    pub name: &'m str,
    /// What kind of thing it is, with the data of that kind.
    pub nature: Nature,
    /// Where the quote of its foreign currency stands among the view's.
    pub currency: Option<usize>,
    /// Its spot is of another day than `now`, and there is no fixing to start from instead.
    pub is_stale: bool,
    pub(super) fixings: Observed<'m>,
    pub(super) calendar: Option<&'m Calendar>,
    pub(super) asset: Option<&'m Asset>,
}

/// The kinds of thing that a label can stand for.
#[derive(Clone)]
pub enum Nature {
    /// The market's currency, whose price is 1.
    Money,
    /// An underlying or a foreign currency.
    Asset(Box<AssetQuote>),
    /// An interest rate.
    Index(Box<IndexQuote>),
    /// Something that may happen.
    Event {
        /// How likely it is, if it has not happened.
        hazard_rate: Option<RateCurve>,
        /// The day on which it came true.
        happened: Option<ContractDay>,
    },
    /// The market has at most some fixings for it.
    Unknown,
}

/// An asset's spot and curves, in its own currency, with the request's shift and any bump applied.
#[derive(Clone)]
pub struct AssetQuote {
    /// Whether it is a foreign currency.
    pub is_currency: bool,
    /// Whether it grows at a short rate that moves. A future does not, nor does a share in a foreign currency.
    pub is_funded: bool,
    /// Its spot, or the fixing that takes the spot's place, as it is printed. Delta and gamma are per unit of this.
    pub spot: Option<f64>,
    /// Where its paths start. That is the price of a share of the trade's day 0, which splits may have made several.
    pub start: Option<f64>,
    /// Its model, if the market has vols for it.
    pub model: Option<ModelKind>,
    /// Its own variances, which a moving rate adds to. Under a surface they are those at the forward, and under given
    /// Heston parameters the mean.
    pub variance: Option<VarianceCurve>,
    /// Its surface, unless its model has no use for that.
    pub surface: Option<Arc<PlacedSurface>>,
    /// The parameters of its Heston model, unless they are to be fitted.
    pub heston: Option<HestonParameters>,
    /// Those still to come, for such a share.
    pub dividends: Dividends,
    /// What each cash dividend and those after it are worth today, and then 0.
    pub(super) present_cash: Vec<f64>,
    /// `start` as today's `obs` reads it. Only a bump sets the two apart.
    pub(super) today: Option<f64>,
    /// `start` before any shift.
    pub(super) unshifted: Option<f64>,
    /// The rate of the currency that it is quoted in.
    pub(super) interest: RateCurve,
    /// What holding it costs: that rate, or nothing for a future.
    pub(super) funding: RateCurve,
    pub(super) income: RateCurve,
    /// Its covariance with that currency, if that is foreign.
    pub(super) covariance: Option<RateCurve>,
}

impl AssetQuote {
    /// The log of its forward price over its start, but for cash dividends: `(r - q) t`, less any proportional ones.
    pub fn growth(&self, until: DaysAhead) -> f64 {
        self.funding.accrued(until) - self.income.accrued(until) + self.dividends.log_left(until)
    }

    /// Its forward price from this `start`, if it pays its dividends for as long as it can.
    pub fn forward(&self, start: f64, at: DaysAhead) -> f64 {
        (start - self.cash_paid_by(at)).max(0.0) * self.growth(at).exp()
    }

    /// What the cash dividends after a time are worth at that time.
    pub fn cash_to_come(&self, at: DaysAhead) -> f64 {
        self.present_cash[self.dividends.paid_by(at)] * self.growth(at).exp()
    }

    /// What those up to a time are worth today.
    pub fn cash_paid_by(&self, at: DaysAhead) -> f64 {
        self.present_cash[0] - self.present_cash[self.dividends.paid_by(at)]
    }

    /// `ρ σ σₓ t`: how much less it grows for someone who is paid in the market's currency.
    pub fn quanto(&self, until: DaysAhead) -> f64 {
        self.covariance.as_ref().map_or(0.0, |curve| curve.accrued(until))
    }

    /// `σ² t`, which is 0 if it has no vols.
    pub fn total_variance(&self, until: DaysAhead) -> f64 {
        self.variance.as_ref().map_or(0.0, |curve| curve.total(until))
    }
}

impl Quote<'_> {
    /// Its spot and curves, if it is an underlying or a foreign currency.
    pub fn as_asset(&self) -> Option<&AssetQuote> {
        if let Nature::Asset(asset) = &self.nature { Some(asset) } else { None }
    }

    /// Its terms and its curve, if it is an interest rate.
    pub fn as_index(&self) -> Option<&IndexQuote> {
        if let Nature::Index(index) = &self.nature { Some(index) } else { None }
    }

    /// Where its paths start, if it has a price or is a rate.
    pub fn start(&self) -> Option<f64> {
        self.as_index().map_or_else(|| self.as_asset()?.start, |index| Some(index.start))
    }

    /// A printed price, for a share of the trade's day 0.
    pub(super) fn adjusted(&self, Printed { day, price }: Printed) -> f64 {
        let dated = self.asset.zip(self.fixings.clock.start);
        dated.map_or(price, |(asset, start)| price * asset.splits.shares(start, start + day.0))
    }

    /// The fixing of `day`, for such a share.
    pub(super) fn fixing(&self, day: ContractDay) -> Option<f64> {
        self.fixings.on(day).map(|printed| self.adjusted(printed))
    }
}
