//! What each series of a program holds on each day.

use crate::contract::Label;
use crate::market::{Dynamics, MissingFixings, Nature, Quote, View};
use crate::program::{Kind, Series};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Known(f64),
    /// It is the simulated value of this many days after `now`.
    Random(i32),
    /// It has been fixed, and the market does not say at what.
    Missing,
    /// The market lacks what it takes to value it.
    Unquoted,
}

pub struct Quotes<'v> {
    pub view: &'v View<'v>,
    pub labels: &'v [(String, Label)],
    /// By label: nothing that the contract observes moves with it, so a transfer of it is worth its forward price.
    is_independent: Vec<bool>,
    pub missing_fixings: MissingFixings,
}

impl<'v> Quotes<'v> {
    /// `view` has a quote for each of `labels`.
    pub fn new(view: &'v View<'v>, labels: &'v [(String, Label)]) -> Quotes<'v> {
        let is_observed = |(_, usage): &&(String, Label)| usage.is_observed;
        let observed =
            std::cell::LazyCell::new(|| labels.iter().filter(is_observed).map(|(name, _)| &**name).collect());
        let is_independent = labels.iter().zip(&view.quotes).map(|((_, usage), quote)| {
            let mut own = [quote.name].into_iter().chain(quote.currency.map(|at| view.quotes[at].name));
            usage.is_transferred && own.all(|name| !view.market.correlations.moves_with(name, &observed))
        });
        Quotes { view, labels, is_independent: is_independent.collect(), missing_fixings: MissingFixings::Error }
    }

    /// What a series is about. The discount factor and a conversion from the market's own currency have nothing.
    pub fn quote(&self, Series { kind, label }: Series) -> Option<&'v Quote<'v>> {
        match kind {
            Kind::Discount => None,
            Kind::Observed | Kind::Transferred => Some(&self.view.quotes[label as usize]),
            Kind::Conversion => self.view.quotes[label as usize].currency.map(|at| &self.view.quotes[at]),
        }
    }

    pub fn is_condition(&self, series: Series) -> bool {
        series.kind == Kind::Observed && self.labels[series.label as usize].1.is_condition
    }

    pub fn cell(&self, series: Series, day: i32) -> Cell {
        let (view, now) = (self.view, self.view.clock.now);
        let quote = match self.quote(series) {
            // `cutPayoff` drops these payments, so any value serves.
            _ if day < view.today && series.kind != Kind::Observed => return Cell::Known(1.0),
            None => return Cell::Known(if series.kind == Kind::Discount { view.discount(day) } else { 1.0 }),
            Some(quote) => quote,
        };
        match (&quote.nature, self.is_condition(series)) {
            (Nature::Event { hazard_rate, happened }, true) => match hazard_rate {
                // Theta's `now` is tomorrow, but it may know no more than today does.
                Some(rate) if happened.is_none_or(|happened| happened > view.today) => {
                    let may_happen = day > now && rate.integral(f64::from(day - now)) > 0.0;
                    if may_happen { Cell::Random(day - now) } else { Cell::Known(0.0) }
                }
                _ => Cell::Known(f64::from(happened.is_some_and(|happened| happened <= day))),
            },
            (Nature::Event { .. }, false) | (_, true) => Cell::Unquoted,
            (Nature::Money, _) => Cell::Known(1.0),
            _ if view.open_day(quote, day) > now => self.future(quote, series, view.open_day(quote, day) - now),
            _ => match view.fixed(quote, day.min(now), self.missing_fixings) {
                Some(price) => Cell::Known(price),
                None if day >= now && view.fixed(quote, now, MissingFixings::Previous).is_none() => Cell::Unquoted,
                None => Cell::Missing,
            },
        }
    }

    /// Whether the series needs only the asset's forward prices, and none of its vols.
    pub fn is_paid_at_forward(&self, series: Series, asset: &Dynamics) -> bool {
        let is_pegged = asset.is_currency && asset.variance.is_none();
        series.kind != Kind::Observed && (is_pegged || self.is_independent[series.label as usize])
    }

    fn future(&self, quote: &Quote, series: Series, ahead: i32) -> Cell {
        let (Some(asset), Some(start), days) = (quote.dynamics(), quote.start(), f64::from(ahead)) else {
            return Cell::Unquoted;
        };
        let is_forward = self.is_paid_at_forward(series, asset);
        match &asset.variance {
            None if !is_forward => Cell::Unquoted,
            Some(variance) if !is_forward && variance.integral(days) > 0.0 => Cell::Random(ahead),
            _ => Cell::Known(start * asset.growth(days).exp()),
        }
    }
}
