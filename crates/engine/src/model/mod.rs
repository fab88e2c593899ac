//! The models: how each thing that a contract reads moves after `now`.
//!
//! Every label has a model of its own, and so does the discount factor, so models mix in one basket. The planner, the
//! Greeks and the back ends see only the three traits here:
//!
//! | Trait | Says | Runs |
//! |---|---|---|
//! | [`Model`] | What is known without simulating | While planning |
//! | [`Dynamics`] | Which steps a path takes, and each step's coefficients | While planning |
//! | [`Scheme`] | Which factors it needs, and how a path advances | On every path, on the CPU or in CUDA |
//!
//! A shortcut is taken only for a model that claims it, by overriding a method that otherwise returns `None`.
//!
//! The model of a price knows nothing of a moving rate. Its paths grow at the forward rates, and the back ends divide
//! them by what the path's discount factor has gained on its own forward. Its claims are about what it draws itself.

mod black_scholes;
mod dividends;
mod heston;
mod hull_white;
mod known;
mod local_vol;
mod scheme;
#[cfg(test)]
mod tests;

pub use scheme::{
    BetweenCloses, Coefficient, Constant, MOST_CONSTANTS, MOST_STATE, Scheme, SchemeKind, Step, WithScheme,
};

use crate::market::{AssetQuote, DaysAhead, ModelKind, Quote, VarianceCurve, View};
use black_scholes::BlackScholes;
use dividends::WithDividends;
use heston::Heston;
use hull_white::MovingRates;
use known::{ForwardsOnly, KnownRates};
use local_vol::LocalVolatility;

/// The model of one observable: a price in its own currency, or the factor that discounts to `now`.
pub trait Model {
    /// A claim that the observable has this value on every path.
    fn certain(&self, _at: DaysAhead) -> Option<f64> {
        None
    }

    /// A claim that this is its forward price. One that is only delivered, and moves with nothing that the contract
    /// observes, is then paid at that and not simulated. A model makes the claim for every time or for none.
    fn forward(&self, _at: DaysAhead) -> Option<f64> {
        None
    }

    /// How to simulate it, if the market says enough for that.
    fn dynamics(&self) -> Option<&dyn Dynamics>;
}

/// What a [`Scheme`] needs to know of one observable in one market.
pub trait Dynamics {
    /// The arithmetic of a step.
    fn scheme(&self) -> SchemeKind;

    /// The times at which its law changes, so that a step must end there.
    fn breaks(&self) -> Vec<DaysAhead> {
        Vec::new()
    }

    /// The most days that a step may take on the way to `end`, where the next time that is read is `next_read`. No
    /// break lies on that way. An exact scheme has no such limit.
    fn longest_step(&self, _end: DaysAhead, _next_read: DaysAhead) -> Option<f64> {
        None
    }

    /// The most days that a step may take even where a request asks for longer ones.
    fn longest_sound_step(&self) -> f64 {
        f64::INFINITY
    }

    /// Appends the numbers that the scheme reads as [`Constant`]s.
    fn constants(&self, constants: &mut Vec<f64>);

    /// Appends the numbers that it reads as [`Coefficient`]s, step after step, and as many for each.
    fn coefficients(&self, steps: &[TimeStep], coefficients: &mut Vec<f64>);

    /// A claim that paths are proportional to the spot, so that a bump of it can rescale them in place of new ones.
    fn scaling(&self) -> Option<Scaling> {
        None
    }

    /// What the second number of its state stands for at `now`, where the number itself is still 0.
    fn first_state(&self) -> f64 {
        0.0
    }

    /// About where the observable will be. This places trial paths, and never enters a price.
    fn centre(&self, at: DaysAhead) -> f64;

    /// About how much its log varies. This sizes bumps and trial paths. It also tells how a step's variance is spread
    /// over the step, which its correlations depend on: a model that cannot say so exactly takes short steps.
    fn variance(&self) -> &VarianceCurve;

    /// For each increment that the market's correlations bear on, its correlation with the move of its own Brownian
    /// motion from each of a step's `edges` to the next. By default there is one, and vols are level between edges.
    fn shares_of_increments(&self, edges: &[DaysAhead]) -> Vec<Vec<f64>> {
        let pieces = Vec::from_iter(edges.array_windows().map(|&[from, to]| self.variance().between(from, to)));
        let total = pieces.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        vec![pieces.iter().map(|piece| (piece / total).sqrt()).collect()]
    }
}

/// One step of a path.
#[derive(Clone, Copy, Debug)]
pub struct TimeStep {
    /// When it begins.
    pub from: DaysAhead,
    /// When it ends.
    pub to: DaysAhead,
    /// The variance of its Brownian increments, which is its length in days. Only for theta do the two differ: it
    /// starts a day later, and keeps the price's draws.
    pub drawn_days: f64,
}

impl TimeStep {
    /// Its length in years.
    fn years(self) -> f64 {
        self.to.years() - self.from.years()
    }

    /// The two coefficients that turn its increment into a normal with a variance of 1: a mean, and a multiplier. The
    /// mean is `-ρ σₓ √Δt`, by which the Brownian motion of a foreign asset drifts in the market's currency.
    fn to_normal(self, asset: &AssetQuote, variance: &VarianceCurve) -> [f64; 2] {
        let deviation = variance.between(self.from, self.to).sqrt();
        let mean = if deviation > 0.0 { (asset.quanto(self.from) - asset.quanto(self.to)) / deviation } else { 0.0 };
        [mean, self.drawn_days.sqrt().recip()]
    }
}

/// The claim that the observable is `spot × exp(log_level) × something`, where neither number has any other use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaling {
    /// A factor of every value on the path.
    pub spot: Constant,
    /// The log of a factor of one step's value.
    pub log_level: Coefficient,
}

/// The models of all that one request can read.
pub struct Models<'v> {
    discount: Box<dyn Model + 'v>,
    /// One place for each of the view's quotes. What has no price to start from has no model.
    assets: Vec<Option<Box<dyn Model + 'v>>>,
}

impl<'v> Models<'v> {
    /// Chooses each model from what the market gives.
    pub fn new(view: &'v View) -> Models<'v> {
        let discount: Box<dyn Model> = match view.moving_rate() {
            Some(rate) => Box::new(MovingRates::new(&view.rate, rate)),
            None => Box::new(KnownRates(&view.rate)),
        };
        Models { discount, assets: view.quotes.iter().map(model_of).collect() }
    }

    /// The model of the discount factor.
    pub fn discount(&self) -> &dyn Model {
        &*self.discount
    }

    /// The model of the view's quote at this position.
    pub fn asset(&self, position: usize) -> Option<&dyn Model> {
        self.assets[position].as_deref()
    }
}

fn model_of<'v>(quote: &'v Quote) -> Option<Box<dyn Model + 'v>> {
    let asset = quote.as_asset()?;
    let start = asset.start?;
    let Some(variance) = &asset.variance else { return Some(Box::new(ForwardsOnly { asset, start })) };
    // A model that is fitted to a surface moves the price less its cash dividends to come.
    let surface = asset.surface.as_deref();
    let start = if surface.is_some() { start - asset.cash_to_come(DaysAhead::NOW) } else { start };
    Some(match (asset.model?, surface) {
        (ModelKind::LocalVol, Some(surface)) => paying(asset, LocalVolatility::new(asset, start, variance, surface)),
        (ModelKind::Heston, _) => paying(asset, Heston::new(asset, start, variance)?),
        _ => paying(asset, BlackScholes { asset, start, variance }),
    })
}

fn paying<'v>(asset: &'v AssetQuote, model: impl Model + Dynamics + 'v) -> Box<dyn Model + 'v> {
    if asset.dividends.has_cash() { Box::new(WithDividends { asset, between: model }) } else { Box::new(model) }
}
