//! A market's body, and the engine's market that it makes.

mod changes;
mod curves;
mod fixings;
mod heston;
mod numbers;
mod parts;
mod rates;
mod surface;
mod tuples;
mod writes;

use std::collections::BTreeMap;

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_engine::dates::Date;
use payoffd_engine::market::{self, Asset};
use payoffd_json::{Field, Json, Read, derive_read, parse};
use utoipa::ToSchema;

use super::dates::{Calendar, DayOrDate, IsoDate};
use super::numbers::Positive;
use super::words::Model;
pub use changes::Changes;
use curves::{Curve, HazardCurve, RateCurve, VolCurve};
use fixings::Fixings;
pub use heston::Heston;
pub use numbers::MarketNumber;
pub use parts::MarketAsWritten;
use rates::{HullWhite, Index};
pub use surface::Surface;
use surface::VolSurface;
use tuples::{Correlation, Dividends, Splits};
pub use writes::{CopyQuery, MarketPatch};

/// Spots, curves, vols and correlations.
#[derive(ToSchema, derive_read!)]
#[schema(examples(json!({"currency": "USD", "rate": 0.04, "underlyings": {"AAPL": {"spot": 250, "vol": 0.27}}})))]
pub struct Market {
    /// The currency of every price.
    #[schema(value_type = String, min_length = 1)]
    currency: CurrencyName,
    /// The date of the spots.
    as_of: Option<IsoDate>,
    /// Without one, every day is open.
    calendar: Option<Calendar>,
    /// Continuously compounded zero rates.
    rate: RateCurve,
    /// Without it, rates follow their forwards.
    hull_white: Option<HullWhite>,
    indices: Option<BTreeMap<String, Index>>,
    underlyings: Option<BTreeMap<String, Underlying>>,
    currencies: Option<BTreeMap<String, Currency>>,
    /// A simulated pair that is left out is 0, with a warning. The market's currency stands for its short rate.
    correlations: Option<Vec<Correlation>>,
    events: Option<BTreeMap<String, Event>>,
    /// By label.
    fixings: Option<BTreeMap<String, Fixings>>,
}

/// A share, an index, a commodity or a future.
#[derive(ToSchema, derive_read!)]
struct Underlying {
    /// By default the fixing of `now`.
    spot: Option<Positive>,
    /// Implied vols. Under `hull_white` they are its own, and the moving rate adds to them.
    #[schema(value_type = Option<Curve>)]
    vol: Option<VolCurve>,
    /// Implied vols by strike too, in place of `vol`.
    #[schema(value_type = Option<Surface>)]
    surface: Option<VolSurface>,
    heston: Option<Heston>,
    /// By default `heston` where that is given, and else `local_vol` where a `surface` is.
    model: Option<Model>,
    /// By default 0.
    dividend_yield: Option<RateCurve>,
    dividends: Option<Dividends>,
    /// The currency that it is quoted in. By default the market's; any other gives it the quanto drift.
    currency: Option<String>,
    /// Its own open days, in place of the market's.
    calendar: Option<Calendar>,
    splits: Option<Splits>,
    /// A future has no drift, and takes no `dividend_yield`.
    future: Option<bool>,
}

/// A currency other than the market's.
#[derive(ToSchema, derive_read!)]
struct Currency {
    /// The price of one unit in the market's currency.
    spot: Option<Positive>,
    rate: RateCurve,
    /// Needed only where a contract observes the currency.
    #[schema(value_type = Option<Curve>)]
    vol: Option<VolCurve>,
    /// Implied vols by strike too, in place of `vol`.
    #[schema(value_type = Option<Surface>)]
    surface: Option<VolSurface>,
    heston: Option<Heston>,
    /// By default `heston` where that is given, and else `local_vol` where a `surface` is.
    model: Option<Model>,
    /// Its own open days, in place of the market's.
    calendar: Option<Calendar>,
}

/// Something that is false until it happens, and true from then on.
#[derive(ToSchema, derive_read!)]
struct Event {
    #[schema(value_type = Option<Curve>)]
    hazard_rate: Option<HazardCurve>,
    happened: Option<DayOrDate>,
}

struct CurrencyName(String);

impl Read for CurrencyName {
    fn read(field: Field) -> Result<CurrencyName> {
        match &*field.text()? {
            "" => Err(field.expected("a name such as \"USD\"")),
            name => Ok(CurrencyName(name.to_owned())),
        }
    }
}

/// Reads and checks a market. What only some contracts need, such as a vol, is asked for when they are priced.
pub fn read_market(value: Json) -> Result<market::Market> {
    let body: Market = Field::new(value, "market", Code::InvalidMarket).read()?;
    let calendar = body.calendar.map(|calendar| calendar.0);
    let mut market = market::Market::new(body.currency.0, body.rate.0, body.as_of.map(Date::from), calendar)?;
    if let Some(hull_white) = body.hull_white {
        hull_white.checked().and_then(|it| market.set_hull_white(it)).map_err(|error| error.under("hull_white"))?;
    }
    add_each("currencies", body.currencies, |name, currency| market.add_asset(name, currency.into()))?;
    add_each("underlyings", body.underlyings, |name, underlying| market.add_asset(name, underlying.into()))?;
    add_each("indices", body.indices, |name, index| market.add_index(name, index.into()))?;
    add_each("events", body.events, |name, event| market.add_event(name, event.into()))?;
    add_correlations(&mut market, body.correlations.unwrap_or_default()).map_err(|it| it.under("correlations"))?;
    add_each("fixings", body.fixings, |label, fixings| market.add_fixings(label.to_owned(), fixings.0))?;
    Ok(market)
}

/// The same from text, which it keeps.
pub fn parse_market(text: &str) -> Result<MarketAsWritten> {
    MarketAsWritten::read(parse(text.as_bytes())?.json())
}

fn add_each<T>(
    group: &str,
    by_name: Option<BTreeMap<String, T>>,
    mut add: impl FnMut(&str, T) -> Result<()>,
) -> Result<()> {
    let mut parts = by_name.into_iter().flatten();
    parts.try_for_each(|(name, part)| add(&name, part).map_err(|error| error.under(&name).under(group)))
}

fn add_correlations(market: &mut market::Market, correlations: Vec<Correlation>) -> Result<()> {
    for (at, Correlation { one, other, value }) in correlations.into_iter().enumerate() {
        market.add_correlation(&one, &other, value).map_err(|error| error.under(at))?;
    }
    market.correlations.check_complete_groups()
}

impl From<Underlying> for Asset {
    fn from(underlying: Underlying) -> Asset {
        Asset {
            is_currency: false,
            spot: underlying.spot.map(|it| it.0),
            vol: underlying.vol.map(|it| it.0),
            surface: underlying.surface.map(|it| it.0),
            heston: underlying.heston.map(Into::into),
            model: underlying.model.map(|it| it.0),
            income: underlying.dividend_yield.map(|it| it.0),
            dividends: underlying.dividends.map(|it| it.0).unwrap_or_default(),
            foreign_currency: underlying.currency,
            calendar: underlying.calendar.map(|it| it.0),
            splits: underlying.splits.map(|it| it.0).unwrap_or_default(),
            is_future: underlying.future.unwrap_or(false),
        }
    }
}

impl From<Currency> for Asset {
    fn from(currency: Currency) -> Asset {
        Asset {
            is_currency: true,
            spot: currency.spot.map(|it| it.0),
            vol: currency.vol.map(|it| it.0),
            surface: currency.surface.map(|it| it.0),
            heston: currency.heston.map(Into::into),
            model: currency.model.map(|it| it.0),
            income: Some(currency.rate.0),
            calendar: currency.calendar.map(|it| it.0),
            ..Asset::default()
        }
    }
}

impl From<Event> for market::Event {
    fn from(event: Event) -> market::Event {
        market::Event { hazard_rate: event.hazard_rate.map(|it| it.0), happened: event.happened.map(|it| it.0) }
    }
}
