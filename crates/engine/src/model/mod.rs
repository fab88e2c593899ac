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

mod black_scholes;
mod known;
mod scheme;
#[cfg(test)]
mod tests;

pub use scheme::{Coefficient, Constant, MOST_STATE, Scheme, SchemeKind, Step, WithScheme};

use crate::market::{DaysAhead, Quote, VarianceCurve, View};
use black_scholes::BlackScholes;
use known::{ForwardsOnly, KnownRates};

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

    /// The times up to `last` at which a step must end, besides those that are read. An exact scheme needs none.
    fn extra_steps(&self, _last: DaysAhead) -> Vec<DaysAhead> {
        Vec::new()
    }

    /// Appends the numbers that the scheme reads as [`Constant`]s.
    fn constants(&self, constants: &mut Vec<f64>);

    /// Appends the numbers that it reads as [`Coefficient`]s, step after step, and as many for each.
    fn coefficients(&self, steps: &[TimeStep], coefficients: &mut Vec<f64>);

    /// A claim that paths are proportional to the spot, so that a bump of it can rescale them in place of new ones.
    fn scaling(&self) -> Option<Scaling> {
        None
    }

    /// About where the observable will be. This places trial paths, and never enters a price.
    fn centre(&self, at: DaysAhead) -> f64;

    /// About how much its log varies. This sizes bumps and trial paths. It also tells how a step's variance is spread
    /// over the step, which its correlations depend on: a model that cannot say so exactly takes short steps.
    fn variance(&self) -> &VarianceCurve;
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
        Models { discount: Box::new(KnownRates(&view.rate)), assets: view.quotes.iter().map(model_of).collect() }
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
    Some(match &asset.variance {
        Some(variance) => Box::new(BlackScholes { asset, start, variance }),
        None => Box::new(ForwardsOnly { asset, start }),
    })
}
