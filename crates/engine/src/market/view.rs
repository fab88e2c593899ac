//! The market as one request sees it: its own labels, on its own day, under its own scenario.

use payoffd_base::error::{Code, Error, Result};

use super::fixings::{Observed, Printed};
use super::setting::within_asset;
use super::{Asset, AssetQuote, Clock, ContractDay, DaysAhead, Dividends, Event, Market, Nature, Quote};
use super::{RateCurve, RateQuote, Setting};

/// The part of a market that a contract names.
pub struct View<'m> {
    /// The whole market, as the user gave it.
    pub market: &'m Market,
    /// Its `now` is the day that paths start from. That is `today`, but for theta, when it is the day after.
    pub clock: Clock,
    /// The request's own day. Later fixings are never read, and earlier transfers do not count.
    pub today: ContractDay,
    /// One for each name that was asked for, and then their foreign currencies.
    pub quotes: Vec<Quote<'m>>,
    /// The zero rates of the market's currency.
    pub rate: RateCurve,
    /// How they move, if the market has `hull_white`.
    pub short_rate: Option<RateQuote>,
    pub(super) setting: Setting<'m>,
}

impl<'m> View<'m> {
    /// Looks up `names`. One that the market lacks is no error until a price needs it.
    pub fn new(setting: Setting<'m>, names: impl Iterator<Item = &'m str>) -> Result<View<'m>> {
        let Setting { market, clock, .. } = setting;
        let rate = setting.domestic_rate()?;
        let short_rate = setting.short_rate(&rate)?;
        let mut view = View { market, clock, today: clock.now, quotes: Vec::new(), rate, short_rate, setting };
        let mut names = Vec::from_iter(names);
        let asked = names.len();
        while let Some(&name) = names.get(view.quotes.len()) {
            let mut quote = view.quote(name)?;
            if let Some(currency) = market.currency_of(name) {
                if !names[asked..].contains(&currency) {
                    names.push(currency);
                }
                quote.currency = names.iter().rposition(|name| *name == currency);
            }
            view.quotes.push(quote);
        }
        view.clock.now = clock.now + setting.days_passed();
        Ok(view)
    }

    /// The quote of the foreign currency that an underlying is quoted in.
    pub fn currency_of(&self, quote: &Quote) -> Option<&Quote<'m>> {
        quote.currency.map(|position| &self.quotes[position])
    }

    fn quote(&self, name: &'m str) -> Result<Quote<'m>> {
        let Setting { market, histories, clock, .. } = self.setting;
        let stored = histories.get(name).map(|history| &**history);
        let fixings = Observed { in_body: market.fixings.get(name), stored, clock };
        fixings.check(name).map_err(|error| error.under(name).under("fixings").under("market"))?;
        let mut quote = Quote {
            name,
            nature: Nature::Unknown,
            currency: None,
            is_stale: false,
            fixings,
            calendar: market.calendar_of(name),
            asset: market.assets.get(name).map(|asset| &**asset),
        };
        if name == market.currency {
            quote.nature = Nature::Money;
        } else if let Some(event) = market.events.get(name) {
            quote.nature = self.event(event).map_err(|error| error.under(name).under("events").under("market"))?;
        } else {
            self.check_dated(&quote)?;
            if let Some(asset) = quote.asset {
                // A spot of today comes before today's fixing, and a spot of another day after it.
                let is_current = self.spot_day(&quote) == self.open_day(&quote, self.today);
                let spot = self.spot(&quote);
                let fixing = self.printed_today(&quote);
                let start = if is_current { spot.or(fixing) } else { fixing.or(spot) };
                quote.is_stale = !is_current && fixing.is_none();
                quote.nature = Nature::Asset(Box::new(self.asset(&quote, asset, start.filter(|it| it.price > 0.0))?));
            } else if let Some(index) = market.indices.get(name) {
                quote.nature = Nature::Index(Box::new(self.setting.index(name, index)?));
            }
        }
        Ok(quote)
    }

    fn event(&self, event: &Event) -> Result<Nature> {
        let hazard_rate = event.hazard_rate.as_ref().map(|pillars| pillars.curve(self.setting.vantage()));
        let happened = event.happened.map(|moment| self.setting.clock.day(moment, "happened", Code::InvalidMarket));
        Ok(Nature::Event {
            hazard_rate: hazard_rate.transpose().map_err(|error| error.under("hazard_rate"))?,
            happened: happened.transpose().map_err(|error| error.under("happened"))?,
        })
    }

    /// Calendars and splits need day 0 to have a date.
    fn check_dated(&self, quote: &Quote) -> Result<()> {
        let name = quote.name;
        let of_asset = |asset: &Asset, field: &str| -> Error {
            let error = Clock::undated(Code::InvalidMarket, &format!("`{name}` has the field `{field}`"));
            within_asset(error.under(field), name, asset)
        };
        Err(match quote.asset {
            _ if self.clock.start.is_some() => return Ok(()),
            Some(asset) if asset.calendar.is_some() => of_asset(asset, "calendar"),
            Some(asset) if !asset.splits.is_empty() => of_asset(asset, "splits"),
            _ if quote.calendar.is_none() => return Ok(()),
            _ => Clock::undated(Code::InvalidMarket, "the market has a calendar").under("calendar").under("market"),
        })
    }

    /// `printed` is the price that its paths start from, before any shift.
    fn asset(&self, quote: &Quote, asset: &Asset, printed: Option<Printed>) -> Result<AssetQuote> {
        let name = quote.name;
        let setting = &self.setting;
        let foreign = asset.foreign_currency.as_ref().and_then(|currency| self.market.assets.get_key_value(currency));
        let interest = match foreign {
            Some((currency, exchange_rate)) => setting.income(currency, exchange_rate)?,
            None => self.rate.clone(),
        };
        let now = setting.clock.now + setting.days_passed();
        let shares = |at: DaysAhead| self.market.shares(name, setting.clock, now + at.0 as i32);
        let dividends = Dividends::new(&asset.dividends, setting.vantage().now, shares);
        let shifted = |price: f64| price * (1.0 + setting.shift.spot.of(name));
        let unshifted = printed.map(|printed| quote.adjusted(printed));
        let bump = setting.bump.of_spot(name);
        let mut own = AssetQuote {
            is_currency: asset.is_currency,
            is_funded: self.moving_rate().is_some() && !asset.is_future && foreign.is_none(),
            spot: printed.map(|printed| shifted(printed.price)),
            start: unshifted.map(|price| shifted(price) * (1.0 + bump.paths)),
            today: unshifted.map(|price| shifted(price) * (1.0 + bump.today)),
            unshifted,
            model: None,
            variance: None,
            surface: None,
            heston: None,
            dividends: dividends.map_err(|error| within_asset(error, name, asset))?,
            present_cash: Vec::new(),
            funding: if asset.is_future { RateCurve::flat(0.0) } else { interest.clone() },
            interest,
            income: setting.income(name, asset)?,
            covariance: None,
        };
        own.present_cash = own.dividends.present_values(|at| own.growth(at));
        self.add_model(name, asset, &mut own)?;
        if let Some((currency, exchange_rate)) = foreign {
            own.covariance = self.covariance(name, &own, currency, exchange_rate)?;
        }
        Ok(own)
    }

    /// That of an underlying with the currency that it is quoted in.
    fn covariance(&self, name: &str, own: &AssetQuote, currency: &'m str, rate: &Asset) -> Result<Option<RateCurve>> {
        let its_quote = self.quote(currency)?;
        let its_variance = its_quote.as_asset().and_then(|asset| asset.variance.as_ref());
        let correlation = self.market.correlations.get(name, currency).unwrap_or(0.0);
        if its_variance.is_none() && correlation != 0.0 {
            let field = if rate.surface.is_some() { "spot" } else { "vol" };
            let message = format!("`{currency}` has no `{field}`, which the quanto drift of `{name}` needs");
            return Err(within_asset(Code::InvalidMarket.error(message).under(field), currency, rate));
        }
        Ok(own.variance.as_ref().zip(its_variance).map(|(own, other)| own.covariance(other, correlation)))
    }

    /// Refuses a shift that makes a vol impossible at the `times` at which a price reads it.
    pub fn check_vol_shift(&self, quote: &Quote, times: impl Iterator<Item = DaysAhead>) -> Result<()> {
        let currency = self.currency_of(quote);
        let is_shifted = |quote: &Quote| self.setting.shift.vol.of(quote.name) != 0.0;
        if !(is_shifted(quote) || currency.is_some_and(is_shifted)) {
            return Ok(());
        }
        let times = Vec::from_iter(times);
        let moves_with = |other: &&Quote| {
            other.name != quote.name && self.market.correlations.get(quote.name, other.name).unwrap_or(0.0) != 0.0
        };
        // A covariance depends on how both vols run between the days that are read.
        let reads_between = self.quotes.iter().any(|other| moves_with(&other));
        let takes_its_vol = |quote: &&Quote| quote.as_asset().is_none_or(|asset| asset.heston.is_none());
        for Quote { name, asset, .. } in [quote].into_iter().chain(currency.filter(moves_with)).filter(takes_its_vol) {
            let Some(vols) = asset.and_then(|asset| asset.vol.as_ref()) else { continue };
            let size = self.setting.shift.vol.of(name);
            if let Some(fault) = vols.0.shift_fault(self.setting.vantage(), size, &times, reads_between) {
                let message = format!("a shift of {size} in the vol of `{name}` makes {fault}");
                return Err(Code::InvalidRequest.error(message).under("vol").under("shift"));
            }
        }
        Ok(())
    }
}
