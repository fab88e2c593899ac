//! The market as one request sees it: what each series holds on each day.

use super::{MissingFixings, Terms};
use crate::error::{Code, Error};
use crate::market::{Asset, Fixings, Market};
use crate::program::Series;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Known(f64),
    /// It must be simulated.
    Random,
    /// It has been fixed, and the market does not say at what.
    Missing,
    /// The market lacks what it takes to value it.
    Unquoted,
}

/// What the market has for one label.
pub struct Quote<'m> {
    pub name: &'m str,
    pub asset: Option<&'m Asset>,
    fixings: Option<&'m Fixings>,
    /// Where its paths start.
    pub start: Option<f64>,
    is_condition: bool,
    /// Nothing that the contract observes moves with it, so a transfer of it is worth its forward price.
    is_independent: bool,
}

pub struct Quotes<'m> {
    market: &'m Market,
    now: i32,
    labels: Vec<Quote<'m>>,
    pub missing_fixings: MissingFixings,
}

impl<'m> Quotes<'m> {
    pub fn new(market: &'m Market, terms: &'m Terms) -> Quotes<'m> {
        let mut observed: Vec<&str> = terms.labels.iter().filter(|l| l.usage.is_observed).map(|l| &*l.name).collect();
        observed.sort_unstable();
        observed.dedup();
        let labels = terms.labels.iter().map(|label| {
            let (asset, fixings) = (market.assets.get(&label.name), market.fixings.get(&label.name));
            let fixing = fixings.and_then(|fixings| fixings.get(&terms.now)).copied();
            let is_unrelated = |other: &&str| market.correlations.get(&label.name, other).unwrap_or(0.0) == 0.0;
            Quote {
                name: &label.name,
                asset,
                fixings,
                start: asset.and_then(|asset| asset.spot).or(fixing).filter(|start| *start > 0.0),
                is_condition: label.usage.is_condition,
                is_independent: label.usage.is_transferred && observed.iter().all(is_unrelated),
            }
        });
        Quotes { market, now: terms.now, labels: labels.collect(), missing_fixings: MissingFixings::Error }
    }

    /// The label that a series is about.
    pub fn quote(&self, series: Series) -> Option<&Quote<'m>> {
        match series {
            Series::Discount => None,
            Series::Observed(label) | Series::Transferred(label) => Some(&self.labels[label as usize]),
        }
    }

    pub fn cell(&self, series: Series, day: i32) -> Cell {
        let ahead = f64::from(day - self.now);
        let is_observation = matches!(series, Series::Observed(_));
        let quote = match self.quote(series) {
            // `cutPayoff` drops these payments, so any value serves.
            _ if day < self.now && !is_observation => return Cell::Known(1.0),
            None => return Cell::Known(self.market.discount(ahead)),
            Some(quote) if quote.is_condition => return Cell::Unquoted,
            Some(quote) if quote.name == self.market.currency => return Cell::Known(1.0),
            Some(quote) => quote,
        };
        if day <= self.now {
            return self.fixed(quote, day);
        }
        let Some((asset, start)) = quote.asset.zip(quote.start) else { return Cell::Unquoted };
        let is_forward = !is_observation && (quote.is_independent || (asset.is_currency && asset.variance.is_none()));
        match &asset.variance {
            None if !is_forward => Cell::Unquoted,
            Some(variance) if !is_forward && variance.integral(ahead) > 0.0 => Cell::Random,
            _ => Cell::Known(start * self.market.growth(asset, ahead).exp()),
        }
    }

    fn fixed(&self, quote: &Quote, day: i32) -> Cell {
        let latest = quote.fixings.and_then(|fixings| fixings.range(..=day).next_back());
        let value = match (latest, self.missing_fixings) {
            (Some((on, fixing)), _) if *on == day => Some(*fixing),
            _ if day == self.now && quote.start.is_some() => quote.start,
            (None, _) if day == self.now => return Cell::Unquoted,
            (_, MissingFixings::Error) => None,
            (_, MissingFixings::Previous) => latest.map(|(_, fixing)| *fixing),
            (_, MissingFixings::Spot) => quote.start,
        };
        value.map_or(Cell::Missing, Cell::Known)
    }

    /// Why a cell of `quote` is [`Cell::Unquoted`].
    pub fn lack(&self, quote: &Quote) -> Error {
        let name = quote.name;
        let refuse = |message: String| Code::InvalidMarket.error(message);
        let Some(asset) = quote.asset.filter(|_| !quote.is_condition) else {
            return match quote.is_condition {
                true => refuse(format!("`{name}` is observed as true or false, and this version has no events"))
                    .help(format!("compare its price instead, as in `obs({name}, 0) > 100`")),
                false => refuse(format!("the market has no underlying or currency `{name}`"))
                    .suggest(name, self.market.assets.keys().chain([&self.market.currency]).map(String::as_str)),
            };
        };
        let (field, error) = match quote.start {
            None => ("spot", refuse(format!("`{name}` has no `spot`, and no fixing above 0 on day {}", self.now))),
            Some(_) => ("vol", refuse(format!("`{name}` has no `vol`, and the price depends on how it moves"))),
        };
        error.under(field).under(name).under(if asset.is_currency { "currencies" } else { "underlyings" })
    }
}
