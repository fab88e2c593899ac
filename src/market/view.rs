//! The market as one request sees it: its own labels, on its own day.

use super::fixings::Observed;
use super::{Asset, Clock, Curve, Histories, Market};
use crate::error::{Code, Error, Result};

/// What stands in for a fixing that the market lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MissingFixings {
    Error,
    Previous,
    Spot,
}

/// How a price moves, in its own currency. Days are counted from `now`.
#[derive(Clone)]
pub struct Dynamics {
    pub is_currency: bool,
    /// Its spot, or the fixing that takes the spot's place.
    pub start: Option<f64>,
    /// The square of the implied vol.
    pub variance: Option<Curve>,
    /// The rate of the currency that it is quoted in.
    funding: Curve,
    income: Curve,
    /// Its covariance with that currency, if that is foreign.
    covariance: Option<Curve>,
}

impl Dynamics {
    /// The log of its forward price over its start.
    pub fn growth(&self, days: f64) -> f64 {
        self.funding.integral(days) - self.income.integral(days)
    }

    /// How much less it grows for someone who is paid in the market's currency.
    pub fn quanto(&self, days: f64) -> f64 {
        self.covariance.as_ref().map_or(0.0, |curve| curve.integral(days))
    }

    /// The variance of the log of its price.
    pub fn total_variance(&self, days: f64) -> f64 {
        self.variance.as_ref().map_or(0.0, |curve| curve.integral(days))
    }
}

#[derive(Clone)]
pub enum Nature {
    /// The market's currency, whose price is 1.
    Money,
    Priced(Dynamics),
    /// `happened` is a contract day.
    Event {
        hazard_rate: Option<Curve>,
        happened: Option<i32>,
    },
    /// The market has at most some fixings for it.
    Unknown,
}

/// What the market has for one name.
#[derive(Clone)]
pub struct Quote<'m> {
    pub name: &'m str,
    pub nature: Nature,
    /// The position of the quote of its foreign currency.
    pub currency: Option<usize>,
    /// Its spot is of another day than `now`, and there is no fixing to start from instead.
    pub is_stale: bool,
    fixings: Observed<'m>,
}

impl Quote<'_> {
    pub fn dynamics(&self) -> Option<&Dynamics> {
        if let Nature::Priced(dynamics) = &self.nature { Some(dynamics) } else { None }
    }

    pub fn start(&self) -> Option<f64> {
        self.dynamics()?.start
    }
}

#[derive(Clone)]
pub struct View<'m> {
    pub market: &'m Market,
    pub clock: Clock,
    /// One for each name that was asked for, and then their foreign currencies.
    pub quotes: Vec<Quote<'m>>,
    rate: Curve,
}

impl<'m> View<'m> {
    pub fn new(
        market: &'m Market,
        histories: &'m Histories,
        clock: Clock,
        names: impl Iterator<Item = &'m str>,
    ) -> Result<View<'m>> {
        let rate = market.rate.on(clock.date(clock.now)).map_err(|error| error.under("rate"))?;
        let (mut view, mut names) = (View { market, clock, quotes: Vec::new(), rate }, Vec::from_iter(names));
        let asked = names.len();
        while let Some(&name) = names.get(view.quotes.len()) {
            let mut quote = view.quote(name, histories)?;
            quote.currency = market.currency_of(name).map(|currency| {
                let known = names[asked..].iter().position(|name| *name == currency);
                names.extend(known.is_none().then_some(currency));
                known.map_or(names.len() - 1, |at| asked + at)
            });
            view.quotes.push(quote);
        }
        Ok(view)
    }

    fn quote(&self, name: &'m str, histories: &'m Histories) -> Result<Quote<'m>> {
        let (market, clock, today) = (self.market, self.clock, self.clock.date(self.clock.now));
        let fixings =
            Observed { in_body: market.fixings.get(name), stored: histories.get(name).map(|it| &**it), clock };
        fixings.check(name).map_err(|error| error.under(name).under("fixings"))?;
        let mut quote = Quote { name, nature: Nature::Unknown, currency: None, is_stale: false, fixings };
        if name == market.currency {
            quote.nature = Nature::Money;
        } else if let Some(event) = market.events.get(name) {
            let within = |field: &'static str| move |error: Error| error.under(field).under(name).under("events");
            let hazard_rate = event.hazard_rate.as_ref().map(|pillars| pillars.on(today)).transpose();
            let happened = event.happened.map(|moment| clock.day(moment, "happened", Code::InvalidMarket)).transpose();
            let (hazard_rate, happened) =
                (hazard_rate.map_err(within("hazard_rate"))?, happened.map_err(within("happened"))?);
            quote.nature = Nature::Event { hazard_rate, happened };
        } else if market.calendar.is_some() && clock.start.is_none() {
            return Err(Clock::undated(Code::InvalidMarket, "the market has a calendar").under("calendar"));
        } else if let Some(asset) = market.assets.get(name) {
            let (fixing, is_current) = (self.todays_fixing(&quote), market.as_of.is_none() || market.as_of == today);
            let start = if is_current { asset.spot.or(fixing) } else { fixing.or(asset.spot) };
            quote.is_stale = !is_current && fixing.is_none();
            quote.nature = Nature::Priced(self.dynamics(name, asset, start.filter(|start| *start > 0.0))?);
        }
        Ok(quote)
    }

    fn dynamics(&self, name: &str, asset: &Asset, start: Option<f64>) -> Result<Dynamics> {
        let today = self.clock.date(self.clock.now);
        let curves = |name: &str, asset: &Asset| {
            let [vol, income] = [&asset.vol, &asset.income].map(|it| it.as_ref().map(|it| it.on(today)).transpose());
            let curves = vol.and_then(|vol| Ok((vol, income?.unwrap_or_else(|| Curve::flat(0.0)))));
            curves.map_err(|error| error.under(name).under(group(asset.is_currency)))
        };
        let (variance, income) = curves(name, asset)?;
        let (mut funding, mut covariance) = (self.rate.clone(), None);
        if let Some((currency, fx)) =
            asset.foreign_currency.as_ref().and_then(|it| self.market.assets.get_key_value(it))
        {
            let (fx_variance, correlation);
            (fx_variance, funding) = curves(currency, fx)?;
            correlation = self.market.correlations.get(name, currency).unwrap_or(0.0);
            if fx_variance.is_none() && correlation != 0.0 {
                let message = format!("`{currency}` has no `vol`, which the quanto drift of `{name}` needs");
                return Err(Code::InvalidMarket.error(message).under("vol").under(currency).under("currencies"));
            }
            covariance = variance.as_ref().zip(fx_variance).map(|(own, fx)| Curve::covariance(own, &fx, correlation));
        }
        Ok(Dynamics { is_currency: asset.is_currency, start, variance, funding, income, covariance })
    }

    /// The factor that discounts a payment on `day` to `now`.
    pub fn discount(&self, day: i32) -> f64 {
        (-self.rate.integral(f64::from(day - self.clock.now))).exp()
    }

    /// The day whose price holds on `day`: itself, or the open day before.
    pub fn open_day(&self, day: i32) -> i32 {
        let calendar = self.market.calendar.as_ref().zip(self.clock.start);
        calendar.map_or(day, |(calendar, start)| calendar.last_open(start + day) - start)
    }

    pub fn todays_fixing(&self, quote: &Quote) -> Option<f64> {
        quote.fixings.on(self.open_day(self.clock.now)).or_else(|| quote.fixings.on(self.clock.now))
    }

    /// A price on `now` or before.
    pub fn fixed(&self, quote: &Quote, day: i32, rule: MissingFixings) -> Option<f64> {
        let today = || self.todays_fixing(quote).or(quote.start());
        let known = if day == self.clock.now { today() } else { quote.fixings.on(self.open_day(day)) };
        known.or_else(|| match rule {
            MissingFixings::Error => None,
            MissingFixings::Previous => quote.fixings.latest(self.open_day(day)).map(|(_, price)| price),
            MissingFixings::Spot => quote.start(),
        })
    }

    /// The error for a fixing that is needed, and that neither the market nor `rule` supplies.
    pub fn missing_fixing(&self, quote: &Quote, day: i32, rule: MissingFixings, others: usize) -> Error {
        let help = match (rule, self.clock.start) {
            (MissingFixings::Previous, _) => "there is no earlier fixing to carry forward",
            (MissingFixings::Spot, _) => "the market has no spot to assume",
            (_, Some(_)) => "add it to the market's `fixings`, or set `missing_fixings` to \"previous\" or \"spot\"",
            (_, None) => {
                "add it to the market's `fixings` (those by date are read once there is a `start` or an `as_of`), \
                 or set `missing_fixings` to \"previous\" or \"spot\""
            }
        };
        let (name, day) = (quote.name, self.clock.describe(self.open_day(day)));
        let others = if others > 0 { format!(", and perhaps {others} more") } else { String::new() };
        Code::MissingFixing.error(format!("the fixing of `{name}` on {day} is needed{others}")).help(help)
    }

    /// Why the market cannot say what `quote` will be, as a price or as a condition.
    pub fn lack(&self, quote: &Quote, is_condition: bool) -> Error {
        let (name, market) = (quote.name, self.market);
        let refuse = |message: String| Code::InvalidMarket.error(message);
        match (&quote.nature, is_condition) {
            (Nature::Unknown, true) => refuse(format!("the market has no event `{name}`"))
                .suggest(name, market.events.keys().map(String::as_str)),
            (_, true) => refuse(format!("`{name}` is observed as true or false, but it is not one of the `events`"))
                .help(format!("compare its price, as in `obs({name}, 0) > 100`")),
            (Nature::Event { .. }, false) => refuse(format!("`{name}` is an event, and has no price"))
                .help(format!("use it as a condition, as in `cond(obs({name}, 0), 1, 0)`")),
            (Nature::Priced(dynamics), false) => {
                let today = self.clock.describe(self.clock.now);
                let (field, error) = match dynamics.start {
                    None => ("spot", refuse(format!("`{name}` has no `spot`, and no fixing above 0 on {today}"))),
                    Some(_) => ("vol", refuse(format!("`{name}` has no `vol`, and the price depends on how it moves"))),
                };
                error.under(field).under(name).under(group(dynamics.is_currency))
            }
            _ => refuse(format!("the market has no underlying or currency `{name}`"))
                .suggest(name, market.assets.keys().chain([&market.currency]).map(String::as_str)),
        }
    }
}

fn group(is_currency: bool) -> &'static str {
    if is_currency { "currencies" } else { "underlyings" }
}
