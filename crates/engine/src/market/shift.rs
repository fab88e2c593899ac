//! Changes to a market: a request's scenario, and the bumps that Greeks add to it.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use payoffd_base::error::{Code, Result};

use super::{Asset, Market, View};

/// The name that stands for every name without a move of its own.
const ALL: &str = "*";

/// A scenario.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shift {
    /// Relative moves of spots: -0.1 is a fall of a tenth.
    pub spot: Moves,
    /// What is added to every vol of a curve. The market's currency stands for its short rate, which `*` leaves alone.
    pub vol: Moves,
    /// What is added to every zero rate of a currency.
    pub rate: Moves,
}

/// The sizes of some moves, by name or by `*`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Moves(pub BTreeMap<String, f64>);

/// Their sizes are finite.
impl Eq for Moves {}

impl Hash for Moves {
    /// Adding 0 turns -0 into 0.
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|(name, size)| (name, (size + 0.0).to_bits()).hash(state));
    }
}

impl Moves {
    /// A name's own move, or else the one for all.
    pub fn of(&self, name: &str) -> f64 {
        self.0.get(name).or_else(|| self.0.get(ALL)).copied().unwrap_or(0.0)
    }

    /// Refuses a name that lacks what this `group` moves. The `market`'s currency and assets may have it.
    fn check(&self, group: &str, market: &Market, has_it: impl Fn(&str) -> bool) -> Result<()> {
        let Some(name) = self.0.keys().find(|name| *name != ALL && !has_it(name)) else { return Ok(()) };
        let names = market.assets.keys().map(String::as_str).chain([market.currency.as_str()]);
        let error = Code::InvalidRequest.error(format!("the market has no {group} of `{name}` to shift"));
        Err(error.suggest(name, names.filter(|name| has_it(name))).under(name).under(group))
    }

    /// The move under this very name, which `*` does not stand for.
    fn own(&self, name: &str) -> f64 {
        self.0.get(name).copied().unwrap_or(0.0)
    }

    /// A move of 0 is left out.
    fn set(&mut self, name: &str, size: f64) {
        if size != 0.0 {
            self.0.insert(name.to_owned(), size);
        }
    }
}

impl Shift {
    /// Refuses a name that `market` has nothing to move for.
    pub fn check(&self, market: &Market) -> Result<()> {
        let is_asset = |name: &str, has_it: fn(&Asset) -> bool| market.assets.get(name).is_some_and(|it| has_it(it));
        let is_short_rate = |name: &str| name == market.currency && market.hull_white.is_some();
        self.spot.check("spot", market, |name| is_asset(name, |_| true))?;
        self.vol
            .check("vol", market, |name| is_short_rate(name) || is_asset(name, |it| it.model_under(None).is_some()))?;
        self.rate.check("rate", market, |name| name == market.currency || is_asset(name, |it| it.is_currency))
    }

    /// This shift and then a `later` one, as far as they move what a `view` holds. Each move is under its own name, so
    /// two that do the same to that view come out equal.
    pub fn then(&self, later: &Shift, view: &View) -> Shift {
        let mut both = Shift::default();
        for (name, asset) in view.quotes.iter().filter_map(|quote| Some((quote.name, quote.asset?))) {
            let first = self.spot.of(name);
            let second = later.spot.of(name);
            both.spot.set(name, first + second + first * second);
            both.vol.set(name, self.vol.of(name) + later.vol.of(name));
            if asset.is_currency {
                both.rate.set(name, self.rate.of(name) + later.rate.of(name));
            }
        }
        let currency = &view.market.currency;
        both.vol.set(currency, self.vol.own(currency) + later.vol.own(currency));
        both.rate.set(currency, self.rate.of(currency) + later.rate.of(currency));
        both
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
