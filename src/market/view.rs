//! The market as one request sees it: its own labels, on its own day.

use super::fixings::Observed;
use super::pillars::Vantage;
use super::{Asset, Bump, Clock, Curve, Histories, Market, Shift};
use crate::dates::{Calendar, Date};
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
    /// Its spot, or the fixing that takes the spot's place, as it is printed. Delta and gamma are per unit of this.
    pub spot: Option<f64>,
    /// The same for a share of the trade's day 0, which splits may have made several.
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
    pub(super) fixings: Observed<'m>,
    pub(super) calendar: Option<&'m Calendar>,
    pub(super) asset: Option<&'m Asset>,
}

impl Quote<'_> {
    pub fn dynamics(&self) -> Option<&Dynamics> {
        if let Nature::Priced(dynamics) = &self.nature { Some(dynamics) } else { None }
    }

    pub fn start(&self) -> Option<f64> {
        self.dynamics()?.start
    }

    /// A price that was printed on `day`, for a share of the trade's day 0.
    pub(super) fn adjusted(&self, day: i32, price: f64) -> f64 {
        let asset = self.asset.zip(self.fixings.clock.start);
        asset.map_or(price, |(asset, start)| price * asset.splits.shares(start, start + day))
    }

    /// The fixing of `day`, for such a share.
    pub(super) fn fixing(&self, day: i32) -> Option<f64> {
        self.fixings.on(day).map(|price| self.adjusted(day, price))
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
    setting: Setting<'m>,
    rate: Curve,
}

/// A price, with the day on which it was printed.
#[derive(Clone, Copy)]
pub(super) struct Printed {
    pub day: i32,
    pub price: f64,
}

impl Setting<'_> {
    /// For theta a day passes, just as if `as_of` had moved on.
    fn days_passed(&self) -> i32 {
        i32::from(matches!(self.bump, Bump::Tomorrow))
    }

    fn vantage(&self) -> Vantage {
        let passed = self.days_passed();
        Vantage { now: self.clock.date(self.clock.now + passed), as_of: self.market.as_of.map(|date| date + passed) }
    }

    fn rate(&self, currency: &str, curve: Curve) -> Curve {
        let size = self.shift.rate.of(currency) + self.bump.of_rate(currency);
        curve.moved(size, |rate| rate + size)
    }

    /// An asset's variance and its income.
    fn curves(&self, name: &str, asset: &Asset) -> Result<(Option<Curve>, Curve)> {
        let [variance, income] = [&asset.vol, &asset.income].map(|pillars| {
            let curve = pillars.as_ref().map(|pillars| pillars.curve(self.vantage())).transpose();
            curve.map_err(|error| error.under(name).under(group(asset.is_currency)).under("market"))
        });
        // A shift may leave no vol at a pillar that is never read. `View::check_vol_shift` refuses the rest.
        let moved = |curve: Curve, size: f64| curve.moved(size, |it| (it.sqrt() + size).max(0.0).powi(2));
        let variance = variance?.map(|curve| moved(moved(curve, self.shift.vol.of(name)), self.bump.of_vol(name)));
        let income = income?.unwrap_or_else(|| Curve::flat(0.0));
        Ok((variance, if asset.is_currency { self.rate(name, income) } else { income }))
    }
}

impl<'m> View<'m> {
    pub fn new(setting: Setting<'m>, names: impl Iterator<Item = &'m str>) -> Result<View<'m>> {
        let Setting { market, clock, .. } = setting;
        let rate = market.rate.curve(setting.vantage()).map_err(|error| error.under("rate").under("market"))?;
        let rate = setting.rate(&market.currency, rate);
        let mut view = View { market, clock, today: clock.now, quotes: Vec::new(), setting, rate };
        let mut names = Vec::from_iter(names);
        let asked = names.len();
        while let Some(&name) = names.get(view.quotes.len()) {
            let mut quote = view.quote(name)?;
            quote.currency = market.currency_of(name).map(|currency| {
                let known = names[asked..].iter().position(|name| *name == currency);
                names.extend(known.is_none().then_some(currency));
                known.map_or(names.len() - 1, |at| asked + at)
            });
            view.quotes.push(quote);
        }
        view.clock.now += setting.days_passed();
        Ok(view)
    }

    fn quote(&self, name: &'m str) -> Result<Quote<'m>> {
        let Setting { market, histories, clock, .. } = self.setting;
        let fixings =
            Observed { in_body: market.fixings.get(name), stored: histories.get(name).map(|it| &**it), clock };
        fixings.check(name).map_err(|error| error.under(name).under("fixings").under("market"))?;
        let mut quote = Quote {
            name,
            nature: Nature::Unknown,
            currency: None,
            is_stale: false,
            fixings,
            calendar: market.calendar_of(name),
            asset: market.assets.get(name),
        };
        if name == market.currency {
            quote.nature = Nature::Money;
        } else if let Some(event) = market.events.get(name) {
            let within = |field: &'static str| {
                move |error: Error| error.under(field).under(name).under("events").under("market")
            };
            let hazard_rate = event.hazard_rate.as_ref().map(|it| it.curve(self.setting.vantage())).transpose();
            let happened = event.happened.map(|moment| clock.day(moment, "happened", Code::InvalidMarket)).transpose();
            quote.nature = Nature::Event {
                hazard_rate: hazard_rate.map_err(within("hazard_rate"))?,
                happened: happened.map_err(within("happened"))?,
            };
        } else {
            self.check_dated(&quote)?;
            if let Some(asset) = quote.asset {
                let is_current = self.spot_day(&quote) == self.open_day(&quote, self.today);
                let spot = self.spot(&quote);
                let fixing = self.printed_today(&quote);
                let start = if is_current { spot.or(fixing) } else { fixing.or(spot) };
                quote.is_stale = !is_current && fixing.is_none();
                quote.nature = Nature::Priced(self.dynamics(&quote, asset, start.filter(|it| it.price > 0.0))?);
            }
        }
        Ok(quote)
    }

    /// Calendars and splits need day 0 to have a date.
    fn check_dated(&self, quote: &Quote) -> Result<()> {
        let name = quote.name;
        let of_asset = |asset: &Asset, field: &str| {
            let error = Clock::undated(Code::InvalidMarket, &format!("`{name}` has the field `{field}`"));
            error.under(field).under(name).under(group(asset.is_currency))
        };
        let error = match quote.asset {
            _ if self.clock.start.is_some() => return Ok(()),
            Some(asset) if asset.calendar.is_some() => of_asset(asset, "calendar"),
            Some(asset) if !asset.splits.is_empty() => of_asset(asset, "splits"),
            _ if quote.calendar.is_none() => return Ok(()),
            _ => Clock::undated(Code::InvalidMarket, "the market has a calendar").under("calendar"),
        };
        Err(error.under("market"))
    }

    fn dynamics(&self, quote: &Quote, asset: &Asset, unshifted: Option<Printed>) -> Result<Dynamics> {
        let name = quote.name;
        let setting = self.setting;
        let (variance, income) = setting.curves(name, asset)?;
        let mut funding = self.rate.clone();
        let mut covariance = None;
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
        if asset.is_future {
            funding = Curve::flat(0.0);
        }
        let shifted = |price: f64| price * (1.0 + setting.shift.spot.of(name));
        let spot = unshifted.map(|it| shifted(it.price));
        let unshifted = unshifted.map(|it| quote.adjusted(it.day, it.price));
        let (paths, today) = setting.bump.of_spot(name);
        let [start, today] = [paths, today].map(|size| unshifted.map(|price| shifted(price) * (1.0 + size)));
        let is_currency = asset.is_currency;
        Ok(Dynamics { is_currency, spot, start, today, unshifted, variance, funding, income, covariance })
    }

    /// Refuses a shift that makes a vol impossible where a price reads it, which is on `days` after `now`.
    pub fn check_vol_shift(&self, quote: &Quote, days: impl Iterator<Item = i32>) -> Result<()> {
        let currency = quote.currency.map(|at| &self.quotes[at]);
        let is_shifted = |quote: &Quote| self.setting.shift.vol.of(quote.name) != 0.0;
        if !(is_shifted(quote) || currency.is_some_and(is_shifted)) {
            return Ok(());
        }
        let days = Vec::from_iter(days);
        let moves_with = |other: &&Quote| {
            other.name != quote.name && self.market.correlations.get(quote.name, other.name).unwrap_or(0.0) != 0.0
        };
        // A covariance depends on how both vols run between the days that are read.
        let reads_between = self.quotes.iter().any(|other| moves_with(&other));
        for Quote { name, asset, .. } in [quote].into_iter().chain(currency.filter(moves_with)) {
            let size = self.setting.shift.vol.of(name);
            let vols = asset.and_then(|asset| asset.vol.as_ref());
            if let Some(fault) = vols.and_then(|it| it.shift_fault(self.setting.vantage(), size, &days, reads_between))
            {
                let message = format!("a shift of {size} in the vol of `{name}` makes {fault}");
                return Err(Code::InvalidRequest.error(message).under("vol").under("shift"));
            }
        }
        Ok(())
    }

    /// The factor that discounts a payment on `day` to `now`.
    pub fn discount(&self, day: i32) -> f64 {
        (-self.rate.integral(f64::from((day - self.clock.now).max(0)))).exp()
    }

    /// The day whose price holds on `day`: itself, or the open day before.
    pub fn open_day(&self, quote: &Quote, day: i32) -> i32 {
        quote.calendar.zip(self.clock.start).map_or(day, |(calendar, start)| calendar.last_open(start + day) - start)
    }

    /// The day on which the market's spot was printed.
    fn spot_day(&self, quote: &Quote) -> i32 {
        let as_of = self.market.as_of.zip(self.clock.start).map(|(as_of, start): (Date, Date)| as_of - start);
        self.open_day(quote, as_of.unwrap_or(self.today))
    }

    pub(super) fn spot(&self, quote: &Quote) -> Option<Printed> {
        Some(Printed { day: self.spot_day(quote), price: quote.asset?.spot? })
    }

    fn printed_today(&self, quote: &Quote) -> Option<Printed> {
        let on = |day| quote.fixings.on(day).map(|price| Printed { day, price });
        on(self.open_day(quote, self.today)).or_else(|| on(self.today))
    }

    pub fn todays_fixing(&self, quote: &Quote) -> Option<f64> {
        self.printed_today(quote).map(|it| quote.adjusted(it.day, it.price))
    }

    /// Whether the request's `shift` has moved the spot, and left today's fixing behind.
    pub fn is_shifted_from_fixing(&self, quote: &Quote) -> bool {
        self.setting.shift.spot.of(quote.name) != 0.0 && self.printed_today(quote).is_some()
    }

    /// A price on `now` or before.
    pub fn fixed(&self, quote: &Quote, day: i32, rule: MissingFixings) -> Option<f64> {
        let open_day = self.open_day(quote, day);
        let known = match day {
            _ if open_day > self.today => quote.start(),
            _ if day >= self.today => self.todays_fixing(quote).or_else(|| quote.dynamics()?.today),
            _ => quote.fixing(open_day),
        };
        known.or_else(|| match rule {
            MissingFixings::Error => None,
            MissingFixings::Previous => {
                let (day, price) = quote.fixings.latest(self.open_day(quote, day.min(self.today)))?;
                Some(quote.adjusted(day, price))
            }
            MissingFixings::Spot => quote.dynamics()?.unshifted,
        })
    }
}

/// The field of a market that holds an asset.
pub(super) fn group(is_currency: bool) -> &'static str {
    if is_currency { "currencies" } else { "underlyings" }
}
