//! A market: curves, spots, correlations, events and fixings, as typed values. Nothing here knows of contracts.
//!
//! A [`Market`] is what a user gave. A [`View`] is what one request sees of it: its own labels, on its own day, under
//! its own scenario.

mod build;
mod clock;
mod correlation;
mod curve;
mod dividends;
mod doubts;
mod extremes;
mod fixings;
mod hull_white;
mod index;
mod jumps;
mod lacks;
mod modelling;
mod parts;
mod past;
mod pillars;
mod quote;
mod setting;
mod shift;
mod splits;
mod surface;
mod tenor;
mod time;
mod view;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use payoffd_base::error::Result;

pub use clock::{Clock, Moment};
pub use correlation::Correlations;
pub use curve::{RateCurve, VarianceCurve};
pub use dividends::{Amount, Dividend, Dividends, ExDividends};
pub use doubts::DaysRead;
pub use fixings::{Fixings, Histories, History, PricesByDay};
pub use hull_white::{HullWhite, RateQuote, RateVols, SwaptionQuote};
pub use index::{Index, IndexFormula, IndexQuote, IndexTerm, IndexTerms};
pub use modelling::{ModelKind, Modelling};
pub use past::MissingFixings;
pub use pillars::{Pillar, RatePillars, ShortRateVols, VolPillars};
pub use quote::{AssetQuote, Nature, Quote};
pub use setting::Setting;
pub use shift::{Bump, Moves, Shift, SpotBump};
pub use splits::{Split, Splits};
pub use surface::{ChainVols, FoundArbitrage, LocalVolPeriod, OptionPrice, QuoteFit, SurfaceReport};
pub use surface::{DeltaConventions, DeltaKind, DeltaQuotes, Expiry, PlacedSurface, Surface, VolQuote, Wings};
pub use tenor::Tenor;
pub use time::{ContractDay, DAYS_A_YEAR, DaysAhead};
pub use view::View;

use crate::cholesky::Cholesky;
use crate::dates::{Calendar, Date};
use crate::smile::HestonParameters;

/// All that prices depend on besides their contracts. [`Market::new`] starts one, and its `add_` methods fill it.
/// A clone shares its parts.
#[derive(Clone, Debug)]
pub struct Market {
    /// The currency of every price.
    pub currency: String,
    /// The date of the spots.
    pub as_of: Option<Date>,
    /// Which days are open. Without one, all are.
    pub calendar: Option<Arc<Calendar>>,
    /// Between its underlyings and currencies. Its own currency stands for the short rate.
    pub correlations: Correlations,
    rate: Arc<RatePillars>,
    hull_white: Option<Arc<HullWhite>>,
    assets: BTreeMap<String, Arc<Asset>>,
    indices: BTreeMap<String, Arc<Index>>,
    events: BTreeMap<String, Arc<Event>>,
    fixings: Arc<BTreeMap<String, Fixings>>,
}

/// An underlying or a foreign currency. What only some contracts need, such as a vol, is asked for when they are priced.
#[derive(Debug, Default)]
pub struct Asset {
    /// A currency's price is the cost of one unit in the market's currency.
    pub is_currency: bool,
    /// Its price on the market's `as_of`.
    pub spot: Option<f64>,
    /// Its implied vols, by tenor alone.
    pub vol: Option<VolPillars>,
    /// The same by strike too, in place of `vol`.
    pub surface: Option<Surface>,
    /// Those of its Heston model, if they are given and not fitted.
    pub heston: Option<HestonParameters>,
    /// Its model, if that is not the default.
    pub model: Option<ModelKind>,
    /// Those on set dates, besides its yield.
    pub dividends: Vec<Dividend>,
    /// What holding it earns: the dividend yield, or the currency's own rate.
    pub income: Option<RatePillars>,
    /// The currency that it is quoted in, if that is not the market's.
    pub foreign_currency: Option<String>,
    /// Its own open days, in place of the market's.
    pub calendar: Option<Calendar>,
    /// Those of the past, and those that have been announced.
    pub splits: Splits,
    /// A future costs nothing to hold, so it has no drift.
    pub is_future: bool,
}

/// Something that is false until it happens, and true from then on.
#[derive(Debug)]
pub struct Event {
    /// How likely it is to happen, if it has not.
    pub hazard_rate: Option<RatePillars>,
    /// When it came true.
    pub happened: Option<Moment>,
}

impl Asset {
    /// The field of a market that holds it.
    fn group(&self) -> &'static str {
        if self.is_currency { "currencies" } else { "underlyings" }
    }

    /// The field that holds its income.
    fn income_field(&self) -> &'static str {
        if self.is_currency { "rate" } else { "dividend_yield" }
    }
}

impl Market {
    /// The foreign currency that an underlying is quoted in.
    pub fn currency_of(&self, name: &str) -> Option<&str> {
        self.assets.get(name)?.foreign_currency.as_deref()
    }

    /// The days on which `name` has a price of its own.
    pub fn calendar_of(&self, name: &str) -> Option<&Calendar> {
        self.assets.get(name).and_then(|asset| asset.calendar.as_ref()).or(self.calendar.as_deref())
    }

    /// How many shares of `name` one share of a trade's day 0 has become by `day`.
    pub fn shares(&self, name: &str, clock: Clock, day: ContractDay) -> f64 {
        let dated = self.assets.get(name).zip(clock.start);
        dated.map_or(1.0, |(asset, start)| asset.splits.shares(start, start + day.0))
    }

    /// Whether `name` is one of the underlyings or the foreign currencies.
    pub fn has_asset(&self, name: &str) -> bool {
        self.assets.contains_key(name)
    }

    /// Whether the underlying or currency `name` has a `spot`.
    pub fn has_spot(&self, name: &str) -> bool {
        self.assets.get(name).is_some_and(|asset| asset.spot.is_some())
    }

    /// Whether `name` has a fixing that is keyed by one of these contract days, and not by a date.
    pub fn has_fixing_by_day(&self, name: &str, days: RangeInclusive<ContractDay>) -> bool {
        self.fixings.get(name).is_some_and(|fixings| fixings.by_day.within(days).next().is_some())
    }

    /// All the fixings that its body holds, by label.
    pub fn fixings(&self) -> &BTreeMap<String, Fixings> {
        &self.fixings
    }

    /// The fixings by date that its body holds, for each label that has some.
    pub fn dated_fixings(&self) -> impl Iterator<Item = (&str, &History)> {
        self.fixings.iter().map(|(label, of)| (label.as_str(), &of.by_date)).filter(|(_, dated)| !dated.is_empty())
    }

    /// About how many bytes it takes, for a cache to weigh it by.
    pub fn size_in_memory(&self) -> usize {
        const A_NAME: usize = 600;
        const A_PAIR: usize = 200;
        const A_PILLAR: usize = 48;
        const A_FIXING: usize = 16;
        let names = self.assets.len() + self.indices.len() + self.events.len() + self.fixings.len();
        let vols = self.assets.values().filter_map(|asset| Some(&asset.vol.as_ref()?.0));
        let incomes = self.assets.values().filter_map(|asset| Some(&asset.income.as_ref()?.0));
        let hazards = self.events.values().filter_map(|event| Some(&event.hazard_rate.as_ref()?.0));
        let projections = self.indices.values().filter_map(|index| Some(&index.curve.as_ref()?.0));
        let pillars: usize = vols.chain(incomes).chain(hazards).chain(projections).map(|curve| curve.count()).sum();
        let pillars = pillars + self.hull_white.as_deref().map_or(0, HullWhite::count);
        let listed = |asset: &Arc<Asset>| asset.dividends.len() + asset.surface.as_ref().map_or(0, Surface::count);
        let pillars = pillars + self.assets.values().map(listed).sum::<usize>();
        let fixings: usize = self.fixings.values().map(|of| of.by_day.count() + of.by_date.len()).sum();
        A_NAME * names + A_PAIR * self.correlations.count() + A_PILLAR * pillars + A_FIXING * fixings
    }

    /// A quanto drift uses a correlation with a currency that need not be simulated, so it too must be possible.
    pub(crate) fn check_quantos<'n>(&'n self, simulated: impl Iterator<Item = &'n str>) -> Result<()> {
        let mut groups: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for (name, currency) in simulated.filter_map(|name| Some((name, self.currency_of(name)?))) {
            groups.entry(currency).or_insert_with(|| vec![currency]).push(name);
        }
        let is_impossible = |names: &&Vec<&str>| Cholesky::new(&self.correlations.matrix(names), names.len()).is_none();
        groups.values().find(is_impossible).map_or(Ok(()), |names| Err(Correlations::impossible(names)))
    }
}
