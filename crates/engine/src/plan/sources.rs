//! Where the value of each series comes from, on each day.
//!
//! The past comes from the market's fixings. The future is simulated, unless its model claims to know it.

use std::cell::LazyCell;
use std::collections::BTreeMap;

use payoffd_contract::language::Label;
use payoffd_contract::language::syntax::Extreme;
use payoffd_contract::program::{Kind, Series};

use super::rates;
use crate::choices::{ChoiceDay, ChoiceTerms, Taken};
use crate::market::{ContractDay, DaysAhead, MissingFixings, Nature, Quote, RateCurve, View};
use crate::model::{Dynamics, Model, Models, SchemeKind};
use crate::paths::DayRange;

/// Where one cell's value comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// It is this on every path.
    Known(f64),
    /// It is the simulated value at this time.
    Random(DaysAhead),
    /// It has been fixed, and the market does not say at what.
    Missing,
    /// The market lacks what it takes to value it.
    Unquoted,
    /// It is a choice, which a policy makes on each path.
    Chosen,
}

/// A price over `growth`, plus `cash_paid`, is a martingale.
#[derive(Clone, Copy)]
pub struct Drift {
    /// That of its forward, but for cash dividends.
    pub growth: f64,
    /// What those that have been paid are worth today.
    pub cash_paid: f64,
    /// Under a moving rate, the price is first multiplied by the discount factor of this day.
    pub discounted_on: Option<ContractDay>,
}

/// The market and its models, by the series of one program.
pub struct Sources<'v> {
    /// It has a quote for each label, in the label's own slot.
    pub view: &'v View<'v>,
    /// The market's name for each label, and how the contract uses it.
    pub labels: &'v [(String, Label)],
    /// What stands in for a fixing. At first nothing does.
    pub missing_fixings: MissingFixings,
    /// Each choice that has been taken, or that can be. No other is.
    pub choices: BTreeMap<ChoiceDay, Taken>,
    models: Models<'v>,
    /// Whether the discount factor differs from path to path. Otherwise it keeps to today's curve.
    rates_move: bool,
    /// By label: a transfer of it is worth its forward price.
    is_worth_forward: Vec<bool>,
}

impl<'v> Sources<'v> {
    /// `models` are those of `view`.
    pub fn new(view: &'v View<'v>, models: Models<'v>, labels: &'v [(String, Label)]) -> Sources<'v> {
        let discount = models.discount();
        let rates_move = discount.dynamics().is_some()
            && (discount.forward(DaysAhead::NOW).is_none() || rates::bear_on(view, &models, labels));
        let observed = labels.iter().filter(|(_, usage)| usage.is_observed).map(|(name, _)| name.as_str());
        let observed = LazyCell::new(|| observed.chain(rates_move.then_some(&*view.market.currency)).collect());
        // The mean of a product is the product of the means only if nothing else in it moves with the asset.
        let stands_apart = |position: usize| {
            let hides_forward = models.asset(position).is_some_and(|model| model.forward(DaysAhead::NOW).is_none());
            !hides_forward && !view.market.correlations.moves_with(view.quotes[position].name, &observed)
        };
        let is_worth_forward = labels.iter().enumerate().map(|(slot, (_, usage))| {
            let mut with_currency = [slot].into_iter().chain(view.quotes[slot].currency);
            usage.is_transferred && with_currency.all(stands_apart)
        });
        let is_worth_forward = is_worth_forward.collect();
        Sources {
            view,
            labels,
            missing_fixings: MissingFixings::Error,
            choices: BTreeMap::new(),
            models,
            rates_move,
            is_worth_forward,
        }
    }

    /// The same for a contract that may have choices.
    pub fn with_choices(mut self, terms: Option<ChoiceTerms>) -> Sources<'v> {
        if let Some(terms) = terms {
            self.choices.extend(terms.taken.iter().map(|when| (*when, Taken::Known(1.0))));
            // Whoever chooses looks at the price of what would be delivered, and at the rate.
            self.is_worth_forward.fill(false);
            self.rates_move = self.models.discount().dynamics().is_some();
        }
        self
    }

    /// Where the quote that a series is about stands in the view.
    fn position(&self, Series { kind, label }: Series) -> Option<usize> {
        match kind {
            Kind::Discount | Kind::Chosen => None,
            Kind::Observed | Kind::Transferred | Kind::Low | Kind::High => Some(label as usize),
            Kind::Conversion => self.view.quotes[label as usize].currency,
        }
    }

    /// What a series is about. The discount factor and a conversion from the market's own currency have nothing.
    pub fn quote(&self, series: Series) -> Option<&'v Quote<'v>> {
        self.position(series).map(|position| &self.view.quotes[position])
    }

    /// What the market calls that. The discount factor goes by the market's currency.
    pub fn name(&self, series: Series) -> &'v str {
        self.quote(series).map_or(&self.view.market.currency, |quote| quote.name)
    }

    fn model(&self, series: Series) -> Option<&dyn Model> {
        if series.kind == Kind::Discount {
            Some(self.models.discount())
        } else {
            self.models.asset(self.position(series)?)
        }
    }

    /// How a series is simulated, if it can be. An event is drawn in another way.
    pub fn dynamics(&self, series: Series) -> Option<&dyn Dynamics> {
        self.model(series)?.dynamics()
    }

    /// The same, by the market's name for an asset.
    pub fn dynamics_of(&self, name: &str) -> Option<&dyn Dynamics> {
        self.models.asset(self.view.quotes.iter().position(|quote| quote.name == name)?)?.dynamics()
    }

    /// Whether the contract reads the series as true or false.
    pub fn is_condition(&self, series: Series) -> bool {
        series.kind == Kind::Chosen
            || (series.kind == Kind::Observed && self.labels[series.label as usize].1.is_condition)
    }

    /// Whether the series needs only an asset's forward prices. A currency with no vol counts as pegged to them.
    pub fn is_paid_at_forward(&self, series: Series) -> bool {
        let Some(asset) = self.quote(series).and_then(Quote::as_asset) else { return false };
        let is_pegged = asset.is_currency && asset.variance.is_none();
        // Under a moving rate, whatever has a vol is simulated.
        let is_worth_forward =
            self.is_worth_forward[series.label as usize] && !(self.rates_move && asset.variance.is_some());
        !series.kind.is_observed() && (is_pegged || is_worth_forward)
    }

    /// Whether the series is of a price that grows at a rate which differs from path to path.
    pub fn is_funded(&self, series: Series) -> bool {
        self.rates_move && self.quote(series).and_then(Quote::as_asset).is_some_and(|asset| asset.is_funded)
    }

    /// How a price is expected to have moved by a day, where that does not depend on its path.
    pub fn drift(&self, series: Series, day: ContractDay) -> Option<Drift> {
        let quote = self.quote(series)?;
        let is_funded = self.is_funded(series);
        // What a moving rate makes of a cash dividend depends on the path.
        let asset = quote.as_asset().filter(|asset| !(is_funded && asset.dividends.has_cash()))?;
        let open_day = self.view.open_day(quote, day).max(self.view.clock.now);
        let at = open_day.after(self.view.clock.now);
        // A quanto's drift varies with its vol.
        let is_exact =
            self.dynamics(series)?.scheme() == SchemeKind::Lognormal || asset.quanto(DaysAhead::ONE_YEAR) == 0.0;
        let starts_as_read = at > DaysAhead::NOW || Some(self.source(series, day)) == asset.start.map(Source::Known);
        let discounting = if is_funded { self.view.rate.accrued(at) } else { 0.0 };
        let growth = (asset.growth(at) - asset.quanto(at) - discounting).exp();
        let drift = Drift { growth, cash_paid: asset.cash_paid_by(at), discounted_on: is_funded.then_some(open_day) };
        (is_exact && starts_as_read).then_some(drift)
    }

    /// Where a series comes from on one day.
    pub fn source(&self, series: Series, day: ContractDay) -> Source {
        let view = self.view;
        let now = view.clock.now;
        let quote = match self.quote(series) {
            _ if series.kind == Kind::Chosen => {
                return match self.choices.get(&ChoiceDay { choice: series.label as usize, day }) {
                    None => Source::Known(0.0),
                    Some(Taken::Known(truth)) => Source::Known(*truth),
                    Some(Taken::Row(_)) => Source::Chosen,
                };
            }
            // `cutPayoff` drops these payments, so any value serves.
            _ if day < view.today && !series.kind.is_observed() => return Source::Known(1.0),
            None if series.kind == Kind::Discount && day > now => return self.future(series, day.after(now)),
            None => return Source::Known(1.0),
            Some(quote) => quote,
        };
        match (&quote.nature, self.is_condition(series)) {
            (Nature::Event { hazard_rate, happened }, true) => self.event(hazard_rate.as_ref(), *happened, day),
            (Nature::Event { .. }, false) | (_, true) => Source::Unquoted,
            (Nature::Money, _) => Source::Known(1.0),
            (Nature::Index(_), _) if series.kind != Kind::Observed => Source::Unquoted,
            _ => match series.kind.extreme().filter(|_| view.open_day(quote, day) == day) {
                Some(extreme) => self.extreme(series, extreme, quote, day),
                None => self.price(series, quote, day),
            },
        }
    }

    /// What the bridge to a low or a high is drawn from, if the series is one and `day` is open and still to come.
    /// A closed day has only the close before it.
    pub fn day_range(&self, series: Series, day: ContractDay) -> Option<DayRange> {
        let view = self.view;
        let extreme = series.kind.extreme()?;
        let quote = self.quote(series).filter(|quote| day > view.clock.now && view.open_day(quote, day) == day)?;
        let asset = quote.as_asset()?;
        let from = view.open_day(quote, day + -1).max(view.clock.now).after(view.clock.now);
        let to = day.after(view.clock.now);
        Some(DayRange { extreme, from, to, start: asset.start?, dividends: asset.dividends.between(from, to) })
    }

    /// The low or the high of an open day.
    fn extreme(&self, series: Series, extreme: Extreme, quote: &Quote, day: ContractDay) -> Source {
        let view = self.view;
        if day < view.today {
            return view
                .fixed_extreme(quote, extreme, day, self.missing_fixings)
                .map_or(Source::Missing, Source::Known);
        }
        let Source::Known(close) = self.price(series, quote, day) else { return self.price(series, quote, day) };
        let other = match self.day_range(series, day) {
            // With no vol, the price runs straight from one close to the next.
            Some(range) => {
                self.model(series).and_then(|it| it.certain(range.from)).map(|it| range.dividends.taken_from(it))
            }
            None => view.extreme_fixing(quote, extreme, day).filter(|_| day == view.today),
        };
        Source::Known(other.map_or(close, |other| extreme.of_two(close, other)))
    }

    /// A closed day has the price of the open day before it, which may be past though the day itself is to come.
    fn price(&self, series: Series, quote: &Quote, day: ContractDay) -> Source {
        let view = self.view;
        let now = view.clock.now;
        let open_day = view.open_day(quote, day);
        if open_day > now {
            return self.future(series, open_day.after(now));
        }
        match view.fixed(quote, day.min(now), self.missing_fixings) {
            Some(price) => Source::Known(price),
            // With no spot and no fixing at all, the mend is a spot, and the error should say so.
            None if day >= now && view.fixed(quote, now, MissingFixings::Previous).is_none() => Source::Unquoted,
            None => Source::Missing,
        }
    }

    fn event(&self, hazard_rate: Option<&RateCurve>, happened: Option<ContractDay>, day: ContractDay) -> Source {
        let now = self.view.clock.now;
        match hazard_rate {
            // Theta's `now` is tomorrow, but it may know no more than today does.
            Some(rate) if happened.is_none_or(|happened| happened > self.view.today) => {
                let may_happen = day > now && rate.accrued(day.after(now)) > 0.0;
                if may_happen { Source::Random(day.after(now)) } else { Source::Known(0.0) }
            }
            _ => Source::Known(f64::from(happened.is_some_and(|happened| happened <= day))),
        }
    }

    fn future(&self, series: Series, at: DaysAhead) -> Source {
        let quote = self.quote(series);
        if let Some(index) = quote.and_then(Quote::as_index) {
            return if self.rates_move { Source::Random(at) } else { Source::Known(self.view.forward_rate(index, at)) };
        }
        let Some(model) = self.model(series) else { return Source::Unquoted };
        let is_at_forward = self.is_paid_at_forward(series) || (series.kind == Kind::Discount && !self.rates_move);
        let claimed = if is_at_forward { model.forward(at).or_else(|| model.certain(at)) } else { model.certain(at) };
        let lacks_vol = quote.and_then(Quote::as_asset).is_some_and(|asset| asset.variance.is_none());
        match claimed {
            Some(_) if self.is_funded(series) => Source::Random(at),
            Some(value) => Source::Known(value),
            None if model.dynamics().is_some() && !lacks_vol => Source::Random(at),
            None => Source::Unquoted,
        }
    }
}
