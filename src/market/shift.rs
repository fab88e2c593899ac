//! Changes to a market: a request's scenario, and the bumps that Greeks add to it.

use std::collections::BTreeMap;

use super::pillars::fraction;
use super::{Asset, Market};
use crate::error::{Code, Result};
use crate::json::Field;
use crate::limits;

pub const SHIFT_FIELDS: [&str; 3] = ["spot", "vol", "rate"];
const ALL: &str = "*";

/// Moves by name. Spots move relatively, and the others absolutely.
#[derive(Clone, Debug, Default)]
pub struct Shift {
    pub spot: Moves,
    pub vol: Moves,
    pub rate: Moves,
}

#[derive(Clone, Debug, Default)]
pub struct Moves(BTreeMap<String, f64>);

impl Moves {
    /// A name's own move, or else the one for all.
    pub fn of(&self, name: &str) -> f64 {
        self.0.get(name).or_else(|| self.0.get(ALL)).copied().unwrap_or(0.0)
    }
}

impl Shift {
    pub fn read(field: Field) -> Result<Shift> {
        let fields = field.object(&SHIFT_FIELDS)?;
        let moves = |name, most: f64| {
            let size = |field: Field| match fraction(field)? {
                size if size > -1.0 && size <= most => Ok((field.name.to_owned(), size)),
                _ => {
                    Err(field.expected(&format!("above -1 and at most {most}")).help("a move of 10% is 0.1 or \"10%\""))
                }
            };
            fields.optional(name, |group| group.entries(size)).map(|moves| Moves(moves.into_iter().flatten().collect()))
        };
        Ok(Shift {
            spot: moves("spot", limits::SPOT_SHIFT)?,
            vol: moves("vol", limits::CURVE_SHIFT)?,
            rate: moves("rate", limits::CURVE_SHIFT)?,
        })
    }

    /// Refuses a name that `market` has nothing to move for.
    pub fn check(&self, market: &Market) -> Result<()> {
        for (group, moves) in SHIFT_FIELDS.into_iter().zip([&self.spot, &self.vol, &self.rate]) {
            let is_rate = group == "rate";
            let known = || {
                let has_it = move |asset: &Asset| {
                    if is_rate { asset.is_currency } else { group != "vol" || asset.vol.is_some() }
                };
                let assets = market.assets.iter().filter(move |(_, asset)| has_it(asset)).map(|(name, _)| name);
                assets.chain(is_rate.then_some(&market.currency)).map(String::as_str)
            };
            if let Some(name) = moves.0.keys().find(|name| *name != ALL && !known().any(|own| own == *name)) {
                let error = Code::InvalidRequest.error(format!("the market has no {group} of `{name}` to shift"));
                return Err(error.suggest(name, known()).under(name).under(group));
            }
        }
        Ok(())
    }
}

/// One small change, on top of a shift.
#[derive(Clone, Copy, Debug)]
pub enum Bump<'n> {
    None,
    /// Relative moves of where the paths start, and of the price that today's `obs` reads.
    Spot {
        name: &'n str,
        paths: f64,
        today: f64,
    },
    Vol {
        name: &'n str,
        size: f64,
    },
    Rate {
        name: &'n str,
        size: f64,
    },
    /// A day passes, with the same spots and curves. Today's transfers still count.
    Tomorrow,
}

impl Bump<'_> {
    pub(super) fn of_spot(self, asset: &str) -> (f64, f64) {
        if let Bump::Spot { name, paths, today } = self
            && name == asset
        {
            (paths, today)
        } else {
            (0.0, 0.0)
        }
    }

    pub(super) fn of_vol(self, asset: &str) -> f64 {
        if let Bump::Vol { name, size } = self
            && name == asset
        {
            size
        } else {
            0.0
        }
    }

    pub(super) fn of_rate(self, currency: &str) -> f64 {
        if let Bump::Rate { name, size } = self
            && name == currency
        {
            size
        } else {
            0.0
        }
    }
}
