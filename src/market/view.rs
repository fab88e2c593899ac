//! The market as one request sees it: its own labels, on its own day.

use super::fixings::Observed;
use super::{Asset, Bump, Clock, Curve, Histories, Market, Shift};
use crate::dates::Date;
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
    /// The same as today's `obs` reads it, which only a Greek sets apart, and as it was before any shift.
    today: Option<f64>,
    unshifted: Option<f64>,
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

/// A market, and all that a request sets it in.
#[derive(Clone, Copy)]
pub struct Setting<'m> {
    pub market: &'m Market,
    pub histories: &'m Histories,
    pub clock: Clock,
    pub shift: &'m Shift,
    pub bump: Bump<'m>,
}

pub struct View<'m> {
    pub market: &'m Market,
    /// Its `now` is the day that paths start from: a day after `today` for theta.
    pub clock: Clock,
    /// The request's own day. Later fixings are never read, and earlier transfers do not count.
    pub today: i32,
    /// One for each name that was asked for, and then their foreign currencies.
    pub quotes: Vec<Quote<'m>>,
    rate: Curve,
}

impl Setting<'_> {
    fn rate(&self, currency: &str, curve: Curve) -> Curve {
        let size = self.shift.rate.of(currency) + self.bump.of_rate(currency);
        curve.moved(size, |rate| rate + size)
    }

    /// An asset's variance and its income.
    fn curves(&self, name: &str, asset: &Asset) -> Result<(Option<Curve>, Curve)> {
        let date = self.clock.date(self.clock.now);
        let [variance, income] = [&asset.vol, &asset.income].map(|pillars| {
            let curve = pillars.as_ref().map(|pillars| pillars.on(date)).transpose();
            curve.map_err(|error| error.under(name).under(group(asset.is_currency)).under("market"))
        });
        let (variance, income) = (variance?, income?.unwrap_or_else(|| Curve::flat(0.0)));
        let (size, moved) =
            (self.shift.vol.of(name), |curve: Curve, size: f64| curve.moved(size, |it| (it.sqrt() + size).powi(2)));
        let is_negative = variance.as_ref().is_some_and(|curve| curve.lowest().sqrt() + size < -1e-12);
        let variance = variance.map(|curve| moved(curve, size));
        if is_negative || variance.as_ref().is_some_and(|curve| size != 0.0 && curve.fall().is_some()) {
            let message = format!("a shift of {size} makes the vol of `{name}` negative, or its total variance fall");
            return Err(Code::InvalidRequest.error(message).under("vol").under("shift"));
        }
        let income = if asset.is_currency { self.rate(name, income) } else { income };
        Ok((variance.map(|curve| moved(curve, self.bump.of_vol(name))), income))
    }
}

impl<'m> View<'m> {
    pub fn new(setting: Setting<'m>, names: impl Iterator<Item = &'m str>) -> Result<View<'m>> {
        let Setting { market, clock, .. } = setting;
        let rate = market.rate.on(clock.date(clock.now)).map_err(|error| error.under("rate").under("market"))?;
        let mut view =
            View { market, clock, today: clock.now, quotes: Vec::new(), rate: setting.rate(&market.currency, rate) };
        let mut names = Vec::from_iter(names);
        let asked = names.len();
        while let Some(&name) = names.get(view.quotes.len()) {
            let mut quote = view.quote(name, setting)?;
            quote.currency = market.currency_of(name).map(|currency| {
                let known = names[asked..].iter().position(|name| *name == currency);
                names.extend(known.is_none().then_some(currency));
                known.map_or(names.len() - 1, |at| asked + at)
            });
            view.quotes.push(quote);
        }
        view.clock.now += i32::from(matches!(setting.bump, Bump::Tomorrow));
        Ok(view)
    }

    fn quote(&self, name: &'m str, setting: Setting<'m>) -> Result<Quote<'m>> {
        let (market, clock, today) = (self.market, self.clock, self.clock.date(self.clock.now));
        let fixings =
            Observed { in_body: market.fixings.get(name), stored: setting.histories.get(name).map(|it| &**it), clock };
        fixings.check(name).map_err(|error| error.under(name).under("fixings").under("market"))?;
        let mut quote = Quote { name, nature: Nature::Unknown, currency: None, is_stale: false, fixings };
        if name == market.currency {
            quote.nature = Nature::Money;
        } else if let Some(event) = market.events.get(name) {
            let within = |field: &'static str| {
                move |error: Error| error.under(field).under(name).under("events").under("market")
            };
            let hazard_rate = event.hazard_rate.as_ref().map(|pillars| pillars.on(today)).transpose();
            let happened = event.happened.map(|moment| clock.day(moment, "happened", Code::InvalidMarket)).transpose();
            let (hazard_rate, happened) =
                (hazard_rate.map_err(within("hazard_rate"))?, happened.map_err(within("happened"))?);
            quote.nature = Nature::Event { hazard_rate, happened };
        } else if market.calendar.is_some() && clock.start.is_none() {
            return Err(Clock::undated(Code::InvalidMarket, "the market has a calendar")
                .under("calendar")
                .under("market"));
        } else if let Some(asset) = market.assets.get(name) {
            let priced_on = |date: Date| market.calendar.as_ref().map_or(date, |calendar| calendar.last_open(date));
            let is_current = market.as_of.is_none() || market.as_of.map(priced_on) == today.map(priced_on);
            let fixing = self.todays_fixing(&quote);
            let start = if is_current { asset.spot.or(fixing) } else { fixing.or(asset.spot) };
            quote.is_stale = !is_current && fixing.is_none();
            quote.nature = Nature::Priced(self.dynamics(name, asset, start.filter(|start| *start > 0.0), setting)?);
        }
        Ok(quote)
    }

    fn dynamics(&self, name: &str, asset: &Asset, unshifted: Option<f64>, setting: Setting) -> Result<Dynamics> {
        let (variance, income) = setting.curves(name, asset)?;
        let (mut funding, mut covariance) = (self.rate.clone(), None);
        if let Some((currency, fx)) =
            asset.foreign_currency.as_ref().and_then(|it| self.market.assets.get_key_value(it))
        {
            let (fx_variance, fx_rate) = setting.curves(currency, fx)?;
            funding = fx_rate;
            let correlation = self.market.correlations.get(name, currency).unwrap_or(0.0);
            if fx_variance.is_none() && correlation != 0.0 {
                let message = format!("`{currency}` has no `vol`, which the quanto drift of `{name}` needs");
                return Err(Code::InvalidMarket
                    .error(message)
                    .under("vol")
                    .under(currency)
                    .under("currencies")
                    .under("market"));
            }
            covariance = variance.as_ref().zip(fx_variance).map(|(own, fx)| Curve::covariance(own, &fx, correlation));
        }
        let (spot, (paths, today)) =
            (unshifted.map(|it| it * (1.0 + setting.shift.spot.of(name))), setting.bump.of_spot(name));
        let [start, today] = [paths, today].map(|size| spot.map(|spot| spot * (1.0 + size)));
        Ok(Dynamics { is_currency: asset.is_currency, start, today, unshifted, variance, funding, income, covariance })
    }

    /// The factor that discounts a payment on `day` to `now`.
    pub fn discount(&self, day: i32) -> f64 {
        (-self.rate.integral(f64::from((day - self.clock.now).max(0)))).exp()
    }

    /// The day whose price holds on `day`: itself, or the open day before.
    pub fn open_day(&self, day: i32) -> i32 {
        let calendar = self.market.calendar.as_ref().zip(self.clock.start);
        calendar.map_or(day, |(calendar, start)| calendar.last_open(start + day) - start)
    }

    pub fn todays_fixing(&self, quote: &Quote) -> Option<f64> {
        quote.fixings.on(self.open_day(self.today)).or_else(|| quote.fixings.on(self.today))
    }

    /// A price on `now` or before.
    pub fn fixed(&self, quote: &Quote, day: i32, rule: MissingFixings) -> Option<f64> {
        let known = match day {
            _ if self.open_day(day) > self.today => quote.start(),
            _ if day >= self.today => self.todays_fixing(quote).or_else(|| quote.dynamics()?.today),
            _ => quote.fixings.on(self.open_day(day)),
        };
        known.or_else(|| match rule {
            MissingFixings::Error => None,
            MissingFixings::Previous => {
                quote.fixings.latest(self.open_day(day.min(self.today))).map(|(_, price)| price)
            }
            MissingFixings::Spot => quote.dynamics()?.unshifted,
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
