//! A market from JSON.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{Asset, Correlations, Curve, Fixings, Market};
use crate::error::{Code, Result};
use crate::json::{Field, Object};
use crate::limits;

pub const MARKET_FIELDS: [&str; 6] = ["currency", "rate", "underlyings", "currencies", "correlations", "fixings"];
pub const UNDERLYING_FIELDS: [&str; 4] = ["spot", "vol", "dividend_yield", "currency"];
pub const CURRENCY_FIELDS: [&str; 3] = ["spot", "rate", "vol"];

impl Market {
    /// Reads and checks a market. What only some contracts need, such as a vol, is asked for when they are priced.
    pub fn read(value: &Value) -> Result<Market> {
        let market = Field { value, name: "market", code: Code::InvalidMarket }.object(&MARKET_FIELDS)?;
        let currency = market.required("currency", |field| match field.text()? {
            "" => Err(field.expected("a name such as \"USD\"")),
            name => Ok(name),
        })?;
        let rate = market.required("rate", Curve::rates)?;

        let mut assets = BTreeMap::new();
        for (group, is_currency) in [("underlyings", false), ("currencies", true)] {
            let add = |field: Field| {
                let asset = if is_currency { foreign_currency(field)? } else { underlying(field, currency)? };
                let clash = match assets.insert(field.name.to_owned(), asset) {
                    _ if field.name == currency => "is the market's own currency, so it has no price",
                    Some(_) => "is both an underlying and a currency",
                    None => return Ok(()),
                };
                Err(field.code.error(format!("`{}` {clash}", field.name)))
            };
            market.optional(group, |field| field.entries(add))?;
        }

        let check_name = |name: &str| match assets.contains_key(name) {
            true => Ok(()),
            false => Err(Code::InvalidMarket
                .error(format!("a correlation names `{name}`, which is not in `underlyings` or `currencies`"))
                .suggest(name, assets.keys().map(String::as_str))),
        };
        let correlations = market.optional("correlations", |field| Correlations::read(field, check_name))?;
        let fixings = market.optional("fixings", |field| field.entries(|of| Ok((of.name.to_owned(), fixings(of)?))))?;
        Ok(Market {
            currency: currency.to_owned(),
            rate,
            correlations: correlations.unwrap_or_default(),
            assets,
            fixings: fixings.into_iter().flatten().collect(),
        })
    }
}

fn underlying(field: Field, market_currency: &str) -> Result<Asset> {
    let fields = field.object(&UNDERLYING_FIELDS)?;
    fields.optional("currency", |own| match own.text()? == market_currency {
        true => Ok(()),
        false => Err(own.expected(&format!("the market's, \"{market_currency}\"")).help("this version has no quanto")),
    })?;
    let income = fields.optional("dividend_yield", Curve::rates)?;
    asset(&fields, false, income.unwrap_or(Curve::flat(0.0)))
}

fn foreign_currency(field: Field) -> Result<Asset> {
    let fields = field.object(&CURRENCY_FIELDS)?;
    asset(&fields, true, fields.required("rate", Curve::rates)?)
}

fn asset(fields: &Object, is_currency: bool, income: Curve) -> Result<Asset> {
    let spot = fields.optional("spot", Field::positive)?;
    Ok(Asset { is_currency, spot, variance: fields.optional("vol", Curve::variances)?, income })
}

/// Null marks a day without a fixing.
fn fixings(history: Field) -> Result<Fixings> {
    let mut fixings = Fixings::new();
    let mut add = |day: i64, field: Field| {
        if day.unsigned_abs() > limits::DAYS.unsigned_abs() {
            let message = format!("a fixing's day, {day}, is beyond the limit of ±{}", limits::DAYS);
            return Err(Code::LimitExceeded.error(message));
        }
        if !field.value.is_null() && fixings.insert(day as i32, Field { name: "fixing", ..field }.number()?).is_some() {
            return Err(field.code.error(format!("`{}` has two fixings for day {day}", history.name)));
        }
        Ok(())
    };
    let mut next_day = 0;
    match history.value {
        Value::Array(_) => history.items(|field| {
            next_day += 1;
            add(next_day - 1, field)
        }),
        Value::Object(_) => history.entries(|field| match field.name.parse() {
            Ok(day) => add(day, field),
            Err(_) => Err(field.code.error(format!("a fixing's key must be a contract day, not `{}`", field.name))),
        }),
        _ => Err(history.expected("fixings by day, as in {\"0\": 101.5}, or a list of them from day 0")),
    }?;
    Ok(fixings)
}
