//! Changes to a market: a request's scenario, and the bumps that Greeks add to it.

use std::collections::BTreeMap;

use payoffd_base::error::{Code, Result};

use super::{Asset, Market};

/// The name that stands for every name without a move of its own.
const ALL: &str = "*";

/// A scenario.
#[derive(Clone, Debug, Default)]
pub struct Shift {
    /// Relative moves of spots: -0.1 is a fall of a tenth.
    pub spot: Moves,
    /// What is added to every vol of a curve. The market's currency stands for its short rate, which `*` leaves alone.
    pub vol: Moves,
    /// What is added to every zero rate of a currency.
    pub rate: Moves,
}

/// The sizes of some moves, by name or by `*`.
#[derive(Clone, Debug, Default)]
pub struct Moves(pub BTreeMap<String, f64>);

impl Moves {
    /// A name's own move, or else the one for all.
    pub fn of(&self, name: &str) -> f64 {
        self.0.get(name).or_else(|| self.0.get(ALL)).copied().unwrap_or(0.0)
    }

    /// Refuses a name that is not among those `known` to have what this `group` moves.
    fn check<'n>(&self, group: &str, known: impl Iterator<Item = &'n str> + Clone) -> Result<()> {
        let Some(name) = self.0.keys().find(|name| *name != ALL && !known.clone().any(|own| own == *name)) else {
            return Ok(());
        };
        let error = Code::InvalidRequest.error(format!("the market has no {group} of `{name}` to shift"));
        Err(error.suggest(name, known).under(name).under(group))
    }
}

impl Shift {
    /// Refuses a name that `market` has nothing to move for.
    pub fn check(&self, market: &Market) -> Result<()> {
        let names = |has_it: fn(&Asset) -> bool| {
            market.assets.iter().filter(move |(_, asset)| has_it(asset)).map(|(name, _)| name.as_str())
        };
        self.spot.check("spot", names(|_| true))?;
        let short_rate = market.hull_white.as_ref().map(|_| market.currency.as_str());
        self.vol.check("vol", names(|asset| asset.model_under(None).is_some()).chain(short_rate))?;
        self.rate.check("rate", names(|asset| asset.is_currency).chain([market.currency.as_str()]))
    }
}

/// One small change, on top of a shift.
#[derive(Clone, Copy, Debug)]
pub enum Bump<'n> {
    /// The price itself.
    None,
    /// The spot of an underlying or a currency moves.
    Spot(&'n str, SpotBump),
    /// So much is added to all its vols.
    Vol(&'n str, f64),
    /// So much is added to all of a currency's rates.
    Rate(&'n str, f64),
    /// A day passes, with the same spots and curves. Today's transfers still count.
    Tomorrow,
}

/// Relative moves of a spot's two uses. They differ only beside a barrier, which today's price must not cross.
#[derive(Clone, Copy, Debug, Default)]
pub struct SpotBump {
    /// Of where the paths start.
    pub paths: f64,
    /// Of the price that today's `obs` reads.
    pub today: f64,
}

impl Bump<'_> {
    pub(super) fn of_spot(self, asset: &str) -> SpotBump {
        match self {
            Bump::Spot(name, bump) if name == asset => bump,
            _ => SpotBump::default(),
        }
    }

    pub(super) fn of_vol(self, asset: &str) -> f64 {
        match self {
            Bump::Vol(name, size) if name == asset => size,
            _ => 0.0,
        }
    }

    pub(super) fn of_rate(self, currency: &str) -> f64 {
        match self {
            Bump::Rate(name, size) if name == currency => size,
            _ => 0.0,
        }
    }
}
