//! What a total was made from. Only totals with the same basis can be added.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::RangeInclusive;

use payoffd_base::limits;
use payoffd_engine::market::ContractDay;
use payoffd_engine::risk::Greek;
use serde::{Deserialize, Serialize};

use crate::api::market::MarketAsWritten;
use crate::api::request::PricingSettings;
use crate::api::tags::INSTRUMENT;
use crate::desk::Booking;
use crate::store::digest;

/// The hexadecimal digits that are kept of each setting's digest.
const DIGEST_DIGITS: usize = 16;
const EVERY_DAY: RangeInclusive<ContractDay> = ContractDay(i32::MIN)..=ContractDay(i32::MAX);

/// For each of `group_by`, a trade's value.
pub type GroupKey = Vec<Option<String>>;

/// The figures that a total has, and the settings behind them.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Basis {
    pub currency: String,
    pub greeks: Vec<GreekKind>,
    pub sensitivities: bool,
    /// Their names.
    pub scenarios: Vec<String>,
    /// Their levels.
    pub quantiles: Vec<f64>,
    pub group_by: Vec<String>,
    pub cashflows: bool,
    /// Whether the market has fixings that are keyed by contract day.
    pub has_fixings_by_day: bool,
    /// A digest of each setting, under the words for it. There are none unless the total is to be added to others.
    pub settings: Option<BTreeMap<String, String>>,
}

/// A Greek, in a form that can be written and read back.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct GreekKind(#[serde(with = "GreekName")] pub Greek);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Greek")]
enum GreekName {
    Delta,
    Gamma,
    Vega,
    Rho,
    Theta,
    Input,
}

impl Basis {
    /// For a valuation in a `market` whose stored histories have these checksums.
    pub fn new(settings: &PricingSettings, market: &MarketAsWritten, histories: &BTreeMap<String, String>) -> Basis {
        Basis {
            currency: market.currency.clone(),
            greeks: settings.greeks.iter().copied().map(GreekKind).collect(),
            sensitivities: settings.sensitivities,
            scenarios: settings.scenarios.names.clone(),
            quantiles: settings.summary.quantiles.clone(),
            group_by: settings.summary.group_by.clone(),
            cashflows: settings.cashflows,
            has_fixings_by_day: market.fixings().keys().any(|name| market.has_fixing_by_day(name, EVERY_DAY)),
            settings: settings.summary.replicates.then(|| digests(settings, market, histories)),
        }
    }

    /// Whether a request for `replicates` could have given it.
    pub fn is_sound(&self) -> bool {
        let is_short = |name: &String| name.len() <= limits::TAG_BYTES;
        self.settings.is_some()
            && self.quantiles.len() <= limits::QUANTILES
            && self.quantiles.iter().all(|level| (0.0..=1.0).contains(level))
            && self.group_by.len() <= limits::TAGS
            && self.scenarios.iter().chain(&self.group_by).all(is_short)
    }

    /// The group that a trade is in. There is none without `group_by`.
    pub fn group_of(&self, trade: &Booking) -> Option<GroupKey> {
        let value = |name: &String| match name.as_str() {
            INSTRUMENT => trade.instrument.split('@').next().map(str::to_owned),
            _ => trade.tags.0.get(name).cloned(),
        };
        (!self.group_by.is_empty()).then(|| self.group_by.iter().map(value).collect())
    }

    /// The words for a setting in which the two differ, if they do.
    pub fn difference<'b>(&'b self, other: &Basis) -> Option<&'b str> {
        let is_shared =
            |name: &String, digest: &String| other.settings.as_ref().and_then(|it| it.get(name)) == Some(digest);
        let named = self.settings.iter().flatten().find(|(name, digest)| !is_shared(name, digest));
        (self != other).then(|| named.map_or("its settings", |(name, _)| name))
    }
}

/// The back end is not among them, since all draw the same numbers. Nor is the name that the market is stored under.
fn digests(
    settings: &PricingSettings,
    market: &MarketAsWritten,
    histories: &BTreeMap<String, String>,
) -> BTreeMap<String, String> {
    let PricingSettings { scenarios, summary, sampling, modelling, .. } = settings;
    let all: [(&str, &dyn Debug); 17] = [
        ("the version of payoffd", &env!("CARGO_PKG_VERSION")),
        ("`market`", &market.fingerprint()),
        ("the market's histories", &histories),
        ("`now`", &settings.now),
        ("`shift`", &settings.shift),
        ("`model`", &modelling.model),
        ("`step_days`", &modelling.step_days),
        ("`paths`", &settings.wanted_paths()),
        ("`seed`", &sampling.seed),
        ("`precision`", &sampling.precision),
        ("`missing_fixings`", &settings.missing_fixings),
        ("`greeks`", &settings.greeks),
        ("`sensitivities`", &settings.sensitivities),
        ("`scenarios`", &(&scenarios.names, &scenarios.shifts)),
        ("`quantiles`", &summary.quantiles),
        ("`group_by`", &summary.group_by),
        ("`cashflows`", &settings.cashflows),
    ];
    let short_digest = |value: &dyn Debug| digest(&[format!("{value:?}").as_bytes()])[..DIGEST_DIGITS].to_owned();
    all.into_iter().map(|(name, value)| (name.to_owned(), short_digest(value))).collect()
}
