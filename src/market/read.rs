//! A market from JSON.

use std::collections::BTreeMap;

use serde_json::Value;

use super::fixings::Fixings;
use super::pillars::{Pillars, Vantage};
use super::splits::Splits;
use super::{Asset, Correlations, Event, History, Market, Moment};
use crate::dates::{Calendar, Date};
use crate::error::{Code, Result};
use crate::json::{Field, Object};

pub const MARKET_FIELDS: [&str; 9] =
    ["currency", "as_of", "calendar", "rate", "underlyings", "currencies", "correlations", "events", "fixings"];
pub const UNDERLYING_FIELDS: [&str; 7] = ["spot", "vol", "dividend_yield", "currency", "calendar", "splits", "future"];
pub const CURRENCY_FIELDS: [&str; 4] = ["spot", "rate", "vol", "calendar"];
pub const EVENT_FIELDS: [&str; 2] = ["hazard_rate", "happened"];

type Reader = fn(Field) -> Result<Pillars>;

impl Market {
    /// Reads and checks a market. What only some contracts need, such as a vol, is asked for when they are priced.
    pub fn read(value: &Value) -> Result<Market> {
        let fields = Field { value, name: "market", code: Code::InvalidMarket }.object(&MARKET_FIELDS)?;
        let currency = fields.required("currency", |field| match field.text()? {
            "" => Err(field.expected("a name such as \"USD\"")),
            name => Ok(name.to_owned()),
        })?;
        let as_of = fields.optional("as_of", Date::read)?;
        let mut market = Market {
            rate: fields.required("rate", curve(Pillars::rates, as_of))?,
            calendar: fields.optional("calendar", Calendar::read)?,
            correlations: Correlations::default(),
            assets: BTreeMap::new(),
            events: BTreeMap::new(),
            fixings: BTreeMap::new(),
            currency,
            as_of,
        };
        fields.optional("currencies", |group| group.entries(|field| market.add_currency(field)))?;
        fields.optional("underlyings", |group| group.entries(|field| market.add_underlying(field)))?;
        fields.optional("events", |group| group.entries(|field| market.add_event(field)))?;
        let check_name = |name: &str| match market.assets.contains_key(name) {
            true => Ok(()),
            false => Err(Code::InvalidMarket
                .error(format!("a correlation names `{name}`, which is not in `underlyings` or `currencies`"))
                .suggest(name, market.assets.keys().map(String::as_str))),
        };
        let correlations = fields.optional("correlations", |field| Correlations::read(field, check_name))?;
        let read_fixings = |of: Field| match market.events.contains_key(of.name) {
            true => Err(of
                .code
                .error(format!("`{}` is an event, and has no fixings", of.name))
                .help("give the day on which it came true as its `happened`")),
            false => Ok((of.name.to_owned(), Fixings::read(of)?)),
        };
        let fixings = fields.optional("fixings", |group| group.entries(read_fixings))?;
        Ok(Market {
            correlations: correlations.unwrap_or_default(),
            fixings: fixings.into_iter().flatten().collect(),
            ..market
        })
    }

    /// The fixings by date that its body holds.
    pub fn dated_fixings(&self) -> impl Iterator<Item = (&str, &History)> {
        self.fixings.iter().map(|(label, of)| (label.as_str(), &of.by_date)).filter(|(_, dated)| !dated.is_empty())
    }

    fn add_currency(&mut self, field: Field) -> Result<()> {
        let fields = field.object(&CURRENCY_FIELDS)?;
        let income = Some(fields.required("rate", curve(Pillars::rates, self.as_of))?);
        self.add_asset(field, &fields, Asset { is_currency: true, income, ..Asset::default() })
    }

    fn add_underlying(&mut self, field: Field) -> Result<()> {
        let fields = field.object(&UNDERLYING_FIELDS)?;
        let currency = fields.optional("currency", |own| match own.text()? {
            name if name == self.currency => Ok(None),
            name if self.assets.get(name).is_some_and(|asset| asset.is_currency) => Ok(Some(name.to_owned())),
            name => {
                Err(own.code.error(format!("`{}` is quoted in `{name}`, which is not in `currencies`", field.name)))
            }
        })?;
        let income = fields.optional("dividend_yield", curve(Pillars::rates, self.as_of))?;
        let is_future = fields.optional("future", Field::truth)?.unwrap_or(false);
        if is_future && income.is_some() {
            let error = field.code.error(format!("`{}` is a future, so it takes no `dividend_yield`", field.name));
            return Err(error.help("a future's price already allows for the yield").under("dividend_yield"));
        }
        let splits = fields.optional("splits", Splits::read)?.unwrap_or_default();
        let asset = Asset { income, foreign_currency: currency.flatten(), splits, is_future, ..Asset::default() };
        self.add_asset(field, &fields, asset)
    }

    fn add_asset(&mut self, field: Field, fields: &Object, mut asset: Asset) -> Result<()> {
        asset.spot = fields.optional("spot", Field::positive)?;
        asset.vol = fields.optional("vol", curve(Pillars::vols, self.as_of))?;
        asset.calendar = fields.optional("calendar", Calendar::read)?;
        self.check_new(field)?;
        self.assets.insert(field.name.to_owned(), asset);
        Ok(())
    }

    fn add_event(&mut self, field: Field) -> Result<()> {
        let fields = field.object(&EVENT_FIELDS)?;
        let hazard_rate = fields.optional("hazard_rate", curve(Pillars::hazard_rates, self.as_of))?;
        let happened = fields.optional("happened", Moment::read)?;
        if hazard_rate.is_none() && happened.is_none() {
            return Err(field
                .code
                .error(format!("the event `{}` has neither `hazard_rate` nor `happened`", field.name)));
        }
        self.check_new(field)?;
        self.events.insert(field.name.to_owned(), Event { hazard_rate, happened });
        Ok(())
    }

    fn check_new(&self, Field { name, code, .. }: Field) -> Result<()> {
        if name == self.currency {
            return Err(code.error(format!("`{name}` is the market's own currency, so it has no price")));
        }
        if self.assets.contains_key(name) {
            return Err(code.error(format!("`{name}` is in more than one of `underlyings`, `currencies` and `events`")));
        }
        Ok(())
    }
}

/// A curve with dates is checked as far as it can be: on the market's own date.
fn curve(read: Reader, as_of: Option<Date>) -> impl Fn(Field) -> Result<Pillars> {
    move |field| {
        let pillars = read(field)?;
        as_of.map(|_| pillars.curve(Vantage { now: as_of, as_of })).transpose()?;
        Ok(pillars)
    }
}
