//! Putting a market together. Each part is checked against those before it: the short rate comes first, then
//! currencies, underlyings, indices and events, and last correlations and fixings. An error points into the part that
//! was being added.

use std::collections::BTreeMap;
use std::sync::Arc;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;

use super::{Asset, Correlations, Event, Fixings, HullWhite, Index, Market, ModelKind, RatePillars, Tenor};
use crate::dates::{Calendar, Date};

impl Market {
    /// A market with only its own currency and that currency's `rate`.
    pub fn new(currency: String, rate: RatePillars, as_of: Option<Date>, calendar: Option<Calendar>) -> Result<Market> {
        rate.0.check_on(as_of).map_err(|error| error.under("rate"))?;
        Ok(Market {
            currency,
            as_of,
            calendar: calendar.map(Arc::new),
            correlations: Correlations::default(),
            rate: Arc::new(rate),
            hull_white: None,
            assets: BTreeMap::new(),
            indices: BTreeMap::new(),
            events: BTreeMap::new(),
            fixings: Arc::default(),
        })
    }

    /// Makes the short rate move. It is placed as a price would on the market's own date, if the market says enough.
    pub fn set_hull_white(&mut self, hull_white: HullWhite) -> Result<()> {
        let can_be_placed = self.as_of.is_some() || !(hull_white.has_dates() || self.rate.0.has_dates());
        self.hull_white = Some(Arc::new(hull_white));
        let Some(error) = can_be_placed.then(|| self.on_own_date(None, [], |_| ()).err()).flatten() else {
            return Ok(());
        };
        // The pointer starts with `/market/hull_white`, and has no character that is escaped.
        let pointer = error.pointer.clone().unwrap_or_default();
        let inner = Vec::from_iter(pointer.split('/').skip(3));
        Err(inner.into_iter().rfold(error.without_pointer(), Error::under))
    }

    /// Adds an interest rate that contracts can observe.
    pub fn add_index(&mut self, name: &str, index: Index) -> Result<()> {
        if let Some(curve) = &index.curve {
            curve.0.check_on(self.as_of).map_err(|error| error.under("curve"))?;
        }
        let days = |tenor: Tenor| tenor.days_after(None);
        if let Some(every) = index.terms.swap_every.filter(|every| days(*every) > days(index.terms.tenor)) {
            let message = format!("`{name}` has a `swap_every` of {every}, which is longer than its `tenor`");
            return Err(refuse(message).under("swap_every"));
        }
        let periods = index.terms.periods();
        if periods > limits::INDEX_PERIODS {
            let message = format!("`{name}` has {periods} periods, over the limit of {}", limits::INDEX_PERIODS);
            return Err(Code::LimitExceeded.error(message).under("swap_every"));
        }
        self.check_new(name)?;
        self.indices.insert(name.to_owned(), Arc::new(index));
        Ok(())
    }

    /// Adds an underlying or a currency. Its `foreign_currency` may be the market's own, which is the same as none.
    pub fn add_asset(&mut self, name: &str, mut asset: Asset) -> Result<()> {
        asset.foreign_currency.take_if(|currency| *currency == self.currency);
        let is_known = |currency: &&String| self.assets.get(*currency).is_some_and(|asset| asset.is_currency);
        if let Some(currency) = asset.foreign_currency.as_ref().filter(|currency| !is_known(currency)) {
            let message = format!("`{name}` is quoted in `{currency}`, which is not in `currencies`");
            return Err(refuse(message).under("currency"));
        }
        if let Some(income) = &asset.income {
            income.0.check_on(self.as_of).map_err(|error| error.under(asset.income_field()))?;
            if asset.is_future {
                let error = refuse(format!("`{name}` is a future, so it takes no `dividend_yield`"));
                return Err(error.help("a future's price already allows for the yield").under("dividend_yield"));
            }
        }
        if let Some(vol) = &asset.vol {
            vol.0.check_on(self.as_of).map_err(|error| error.under("vol"))?;
        }
        asset.check_models(name)?;
        self.check_new(name)?;
        self.assets.insert(name.to_owned(), Arc::new(asset));
        self.check_surface(name)
    }

    /// Places a surface as a price would on the market's own date, if the market says enough for that.
    fn check_surface(&self, name: &str) -> Result<()> {
        let asset = &self.assets[name];
        let Some(surface) = &asset.surface else { return Ok(()) };
        let Err(error) = self.own_quote(name, Some(ModelKind::LocalVol)) else { return Ok(()) };
        // In a market with no date, any other fault may be mended by a request's `start`.
        let is_dated = surface.tenors().iter().any(|tenor| matches!(tenor, Tenor::Date(_)));
        let is_in = |field: &str| error.pointer.as_ref().is_some_and(|pointer| pointer.ends_with(field));
        if is_in("/surface") && (self.as_of.is_some() || !is_dated) {
            return Err(error.without_pointer().under("surface"));
        }
        if is_in("/dividends") { Err(error.without_pointer().under("dividends")) } else { Ok(()) }
    }

    /// Adds an event, which needs at least one of its fields.
    pub fn add_event(&mut self, name: &str, event: Event) -> Result<()> {
        match &event.hazard_rate {
            Some(rate) => rate.0.check_on(self.as_of).map_err(|error| error.under("hazard_rate"))?,
            None if event.happened.is_some() => {}
            None => return Err(refuse(format!("the event `{name}` has neither `hazard_rate` nor `happened`"))),
        }
        self.check_new(name)?;
        self.events.insert(name.to_owned(), Arc::new(event));
        Ok(())
    }

    /// States a correlation from -1 to 1. After the last, call [`Correlations::check_complete_groups`].
    pub fn add_correlation(&mut self, a: &str, b: &str, correlation: f64) -> Result<()> {
        for (position, name) in [a, b].into_iter().enumerate() {
            if self.has_asset(name) || (name == self.currency && self.hull_white.is_some()) {
                continue;
            }
            let error = refuse(format!("a correlation names `{name}`, which is not in `underlyings` or `currencies`"));
            let error = match name == self.currency || self.has_index(name) {
                true => error.help(format!("with `hull_white`, `{}` stands for its short rate", self.currency)),
                false => error.suggest(name, self.assets.keys().map(String::as_str)),
            };
            return Err(error.under(position));
        }
        self.correlations.insert(a, b, correlation)
    }

    /// Gives a label its past. It need not be one of the assets.
    pub fn add_fixings(&mut self, label: String, fixings: Fixings) -> Result<()> {
        if self.events.contains_key(&label) {
            let error = refuse(format!("`{label}` is an event, and has no fixings"));
            return Err(error.help("give the day on which it came true as its `happened`"));
        }
        Arc::make_mut(&mut self.fixings).insert(label, fixings);
        Ok(())
    }

    fn check_new(&self, name: &str) -> Result<()> {
        if name == self.currency {
            return Err(refuse(format!("`{name}` is the market's own currency, so it has no price")));
        }
        if self.has_asset(name) || self.has_index(name) {
            let groups = "`underlyings`, `currencies`, `indices` and `events`";
            return Err(refuse(format!("`{name}` is in more than one of {groups}")));
        }
        Ok(())
    }
}

impl Asset {
    fn check_models(&self, name: &str) -> Result<()> {
        if let Some(surface) = &self.surface {
            if self.vol.is_some() {
                return Err(refuse(format!("`{name}` has both `vol` and `surface`")).help("give one").under("surface"));
            }
            surface.check_size()?;
        }
        if let Some(model) = self.model.filter(|model| !self.can_take(*model)) {
            let message = format!("the model of `{name}` is `{}`, which needs {}", model.name(), model.needs());
            return Err(refuse(message).under("model"));
        }
        if self.is_future && !self.dividends.is_empty() {
            let error = refuse(format!("`{name}` is a future, so it takes no `dividends`"));
            return Err(error.help("a future's price already allows for them").under("dividends"));
        }
        Ok(())
    }
}

fn refuse(message: String) -> Error {
    Code::InvalidMarket.error(message)
}
