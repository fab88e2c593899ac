//! What a price request is answered with.

use std::collections::BTreeMap;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::Sample;
use payoffd_engine::risk::{Estimate, Greek, Greeks};

use super::choices::ChoiceChance;
use super::dates::IsoDate;
use super::request::PricingSettings;
use super::words::{BackendKind, Model};

/// What a contract is worth to its holder at `now`.
#[derive(Clone, Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Price {
    #[serde(flatten)]
    pub figures: Figures,
    pub currency: String,
    /// The contract day of the price.
    pub now: i32,
    /// How many paths ran. It is 1 where nothing random is left.
    pub paths: u64,
    pub backend: BackendKind,
    pub elapsed_ms: f64,
    /// What was assumed, and why the price may deserve less trust.
    pub warnings: Vec<String>,
    /// The model of each label. It is absent unless one has a `surface` or `heston`, or the request has a `model`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub models: Option<BTreeMap<String, Model>>,
    /// Absent for a `source`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instrument: Option<String>,
    /// Absent for a `source`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<i64>,
    /// The `ETag` of the body of the stored market that it was priced in, with its quotation marks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub market_etag: Option<String>,
    /// If they were asked for, by day.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cashflows: Option<Vec<ExpectedFlow>>,
    /// For a contract with choices: each one's probability on each day on which it is still open.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub choices: Option<BTreeMap<String, Vec<ChoiceChance>>>,
    /// With `solve`: the value that gives this price, under its name in `tenv`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solved: Option<BTreeMap<String, f64>>,
    /// The standard error of that value: the price's, divided by the price's slope in it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solved_std_error: Option<BTreeMap<String, f64>>,
    #[serde(skip)]
    pub samples: Box<Samples>,
}

/// A price, its Greeks and its sensitivities, as each replicate has them.
#[derive(Clone, Debug, Default)]
pub struct Samples {
    pub price: Sample,
    pub greeks: Greeks,
    /// The profit and loss of each of a book's scenarios.
    pub pnls: Vec<Sample>,
}

/// A price, its Greeks and its sensitivities, with their errors.
#[derive(Clone, Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Figures {
    /// In the market's currency. It is negative where the holder pays more than it gets.
    pub price: f64,
    /// The standard error of `price`, from independent scramblings. It is 0 where nothing random is left.
    pub std_error: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub greeks: Option<Box<GreekFigures>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub greeks_std_error: Option<Box<GreekFigures>>,
    /// If they were asked for: the derivative of the price, per 1.0, in each number that it depends on. The key is the
    /// number's JSON pointer in the request, as if a stored market stood inline.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensitivities: Option<BTreeMap<String, f64>>,
    /// The error of each, under the same keys. It covers both noise and bias.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensitivities_std_error: Option<BTreeMap<String, f64>>,
}

/// Those that were asked for. Each is a derivative per 1.0, not per point.
#[derive(Clone, Debug, serde::Serialize, utoipa::ToSchema)]
#[schema(as = Greeks)]
pub struct GreekFigures {
    /// By underlying or currency, in its spot.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delta: Option<BTreeMap<String, f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gamma: Option<BTreeMap<String, f64>>,
    /// In a parallel move of its vols.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vega: Option<BTreeMap<String, f64>>,
    /// By currency, in a parallel move of its rates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rho: Option<BTreeMap<String, f64>>,
    /// Tomorrow's price on the same spots and curves, plus today's transfers, minus today's price.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub theta: Option<f64>,
}

/// The holder's transfers of one asset on one day, netted on each path.
#[derive(Clone, Debug, serde::Serialize, utoipa::ToSchema)]
pub struct ExpectedFlow {
    pub day: i32,
    /// Where day 0 has a date.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<IsoDate>,
    pub asset: String,
    /// The expected units, over all paths. It is negative where the holder gives them.
    pub amount: f64,
    /// The chance that the net amount is not 0, under the pricing measure.
    pub probability: f64,
    /// Its share of the price.
    pub present_value: f64,
}

/// A contract reduced to `now`.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Advance {
    /// The transfers before `now`, between all parties, by day.
    pub cashflows: Vec<CashFlow>,
    /// The source of what is left. It has no parameters, and its day 0 is `now`.
    pub residual: String,
    /// The contract day that the residual starts on.
    pub now: i32,
    /// The date of that day, to give as the residual's `start`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<IsoDate>,
    pub warnings: Vec<String>,
}

/// `from` gave `to` an `amount` of `asset`. The amount has the sign that the contract gave it.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct CashFlow {
    pub day: i32,
    /// Where day 0 has a date.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<IsoDate>,
    pub from: String,
    pub to: String,
    pub asset: String,
    pub amount: f64,
}

impl Samples {
    /// Those of so many units.
    pub fn times(mut self, quantity: f64) -> Samples {
        self.price = self.price * quantity;
        self.greeks.values_mut().for_each(|greek| *greek = *greek * quantity);
        self.pnls.iter_mut().for_each(|pnl| *pnl = *pnl * quantity);
        self
    }

    /// False after an overflow.
    pub fn is_finite(&self) -> bool {
        self.pnls.iter().chain([&self.price]).all(Sample::is_finite) && self.greeks.values().all(Estimate::is_finite)
    }

    /// Drops the sensitivities to the `tenv`. One name there means another thing in each trade, so they have no sum.
    pub fn keep_to_market(&mut self) {
        self.greeks.retain(|(greek, name), _| *greek != Greek::Input || name.starts_with("/market/"));
    }

    /// The means and their errors, with the Greeks and the sensitivities that the `settings` ask for.
    pub fn figures(&self, settings: &PricingSettings) -> Figures {
        self.figures_of(&settings.greeks, settings.sensitivities)
    }

    /// The same with the `wanted` Greeks, and with or without the sensitivities.
    pub fn figures_of(&self, wanted: &[Greek], has_sensitivities: bool) -> Figures {
        let of_kind = |greek: Greek, figure: fn(&Estimate) -> f64| -> BTreeMap<String, f64> {
            let own = self.greeks.iter().filter(|((kind, _), _)| *kind == greek);
            own.map(|((_, name), it)| (name.clone(), figure(it))).collect()
        };
        let greeks = |figure: fn(&Estimate) -> f64| {
            let by_name = |greek: Greek| wanted.contains(&greek).then(|| of_kind(greek, figure));
            (!wanted.is_empty()).then(|| {
                let [delta, gamma, vega, rho] = [Greek::Delta, Greek::Gamma, Greek::Vega, Greek::Rho].map(by_name);
                let theta = by_name(Greek::Theta).map(|only| only.into_values().next().unwrap_or(0.0));
                Box::new(GreekFigures { delta, gamma, vega, rho, theta })
            })
        };
        Figures {
            price: self.price.mean(),
            std_error: self.price.std_error(),
            greeks: greeks(Estimate::mean),
            greeks_std_error: greeks(Estimate::error),
            sensitivities: has_sensitivities.then(|| of_kind(Greek::Input, Estimate::mean)),
            sensitivities_std_error: has_sensitivities.then(|| of_kind(Greek::Input, Estimate::error)),
        }
    }
}

/// Counts the sensitivities of a reply that is held until it is whole.
#[derive(Default)]
pub struct HeldSensitivities(usize);

impl HeldSensitivities {
    /// An error once they are over the limit.
    pub fn add(&mut self, figures: &Figures) -> Result<()> {
        self.add_count(figures.sensitivities.as_ref().map_or(0, BTreeMap::len))
    }

    /// The same for so many.
    pub fn add_count(&mut self, count: usize) -> Result<()> {
        self.0 += count;
        if self.0 <= limits::SENSITIVITIES_HELD {
            return Ok(());
        }
        let message = format!("the reply has more sensitivities than the limit of {}", limits::SENSITIVITIES_HELD);
        Err(Code::LimitExceeded.error(message).help("ask for a stream, with `format=ndjson`"))
    }
}
