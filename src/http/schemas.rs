//! The shapes of request bodies, for the OpenAPI document alone. The readers are written by hand, for the sake of
//! their messages, and a test holds their fields to these.

#![allow(dead_code, reason = "these types are described, and never built")]

use std::collections::BTreeMap;

use utoipa::{IntoParams, IntoResponses, ToSchema};

use super::problem::Problem;
use crate::engine::Precision;
use crate::market::MissingFixings;
use crate::service::BackendKind;

#[derive(IntoResponses)]
pub enum Refusals {
    /// The request was refused, and nothing was stored.
    #[response(status = "4XX", content_type = "application/problem+json")]
    Refused(Problem),
    /// The store or the back end is unavailable.
    #[response(status = 503, content_type = "application/problem+json")]
    Unavailable(Problem),
    /// The queue is full.
    #[response(status = 429, content_type = "application/problem+json", headers(("Retry-After" = u32, description = "In seconds.")))]
    Overloaded(Problem),
    /// The work was stopped at the deadline, and nothing was stored.
    #[response(status = 504, content_type = "application/problem+json")]
    Late(Problem),
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PageQuery {
    /// The `next_cursor` of the page before.
    cursor: Option<String>,
    /// By default 100.
    #[param(minimum = 1, maximum = 1000)]
    limit: Option<u32>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FileQuery {
    /// Whether 03/04/2026 is the third of April.
    day_first: Option<bool>,
    /// The decimal mark.
    #[param(inline)]
    decimal: Option<crate::table::Decimal>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FormatQuery {
    /// `json`, `csv` or `ndjson`. It takes the place of `Accept`.
    #[param(pattern = "^(json|csv|ndjson)$")]
    format: Option<String>,
}

/// Each is the field of the same name in a price request.
#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PriceQuery {
    instrument: Option<String>,
    source: Option<String>,
    start: Option<String>,
    holder: Option<String>,
    counterparty: Option<String>,
    tolerance: Option<f64>,
    cashflows: Option<bool>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ValuationQuery {
    /// The name of a stored market. By default `default`.
    market: Option<String>,
    /// A date, or a contract day.
    now: Option<String>,
    /// Any of `delta`, `gamma`, `vega`, `rho` and `theta`, with commas between.
    greeks: Option<String>,
    paths: Option<u64>,
    seed: Option<u64>,
    #[param(inline)]
    precision: Option<Precision>,
    #[param(inline)]
    backend: Option<BackendKind>,
    #[param(inline)]
    missing_fixings: Option<MissingFixings>,
}

/// A contract to check.
#[derive(ToSchema)]
pub struct Source {
    source: String,
}

#[derive(ToSchema)]
pub struct Batch {
    /// Each request is laid over these, `tenv` key by key.
    defaults: Option<PriceRequest>,
    #[schema(max_items = 10000)]
    requests: Vec<PriceRequest>,
}

#[derive(ToSchema)]
pub struct Book {
    #[schema(max_items = 100000)]
    trades: Vec<Trade>,
}

#[derive(ToSchema)]
pub struct Trade {
    /// Unique in its book.
    id: String,
    /// `name` or `name@1`. It is stored with its version.
    instrument: String,
    tenv: Option<Tenv>,
    /// The date of its day 0.
    #[schema(format = Date)]
    start: Option<String>,
    /// By default 1. It is negative for a short position.
    quantity: Option<f64>,
    holder: Option<String>,
    counterparty: Option<String>,
}

/// One server-sent event.
#[derive(ToSchema)]
pub struct BookEvent {
    /// `value` or `problem`.
    #[schema(pattern = "^(value|problem)$")]
    event: String,
    /// A `BookValue` or a `Problem`, as JSON.
    data: String,
}

/// A scenario, by name or by `*` for every name that is not given. Fixings stay.
#[derive(ToSchema)]
pub struct Shift {
    /// Relative: -0.1 is a fall of a tenth.
    spot: Option<BTreeMap<String, NumberOrText>>,
    /// Absolute.
    vol: Option<BTreeMap<String, NumberOrText>>,
    /// Absolute, by currency.
    rate: Option<BTreeMap<String, NumberOrText>>,
}

/// A template to store.
#[derive(ToSchema)]
#[schema(examples(json!({"name": "put", "source": "translate(T, scale(max(K - obs(U, 0), 0), transfer(you, me)))"})))]
pub struct Registration {
    #[schema(pattern = "^[A-Za-z0-9._-]{1,128}$")]
    name: String,
    /// The contract.
    source: String,
    description: Option<String>,
    /// Values for some or all of the parameters and labels.
    defaults: Option<Tenv>,
    /// A body for `POST /price`. Its `instrument` may be left out.
    example: Option<PriceRequest>,
}

/// A value for each parameter, and for any label the name that it stands for.
#[derive(ToSchema)]
pub struct Tenv(BTreeMap<String, TenvValue>);

#[derive(ToSchema, serde::Serialize)]
#[serde(untagged)]
pub enum TenvValue {
    Number(f64),
    Truth(bool),
    LabelOrDate(String),
    List(Vec<NumberOrText>),
    Rule(ScheduleRule),
    Accruals(YearFractions),
}

/// For a list of numbers: the length in years of each period of a schedule. The first begins on the `from` of the
/// schedule's rule, or else on day 0.
#[derive(ToSchema, serde::Serialize)]
pub struct YearFractions {
    /// The name of the schedule.
    of: String,
    /// `30/360`, `30E/360`, `ACT/360`, `ACT/365F` or `ACT/ACT`.
    day_count: String,
}

/// The dates after `from`, counted forward from it, and `to` itself, rolled on the market's calendar.
#[derive(ToSchema, serde::Serialize)]
pub struct ScheduleRule {
    /// By default `start`.
    #[schema(format = Date)]
    from: Option<String>,
    #[schema(format = Date)]
    to: String,
    /// A count and `D` (open days), `W`, `M` or `Y`.
    every: String,
    /// `following`, `modified_following` (the default), `preceding` or `none`.
    roll: Option<String>,
    /// Where `from` ends its month, so does every date but `to`.
    end_of_month: Option<bool>,
}

/// What to price. Give one of `instrument` and `source`.
#[derive(ToSchema)]
#[schema(examples(json!({"instrument": "european-call", "tenv": {"U": "AAPL", "T": 90, "K": 250}, "market": "demo"})))]
pub struct PriceRequest {
    /// `name` for the newest version, or `name@1`.
    instrument: Option<String>,
    /// A contract to price without storing it.
    source: Option<String>,
    /// Laid over the instrument's `defaults`.
    tenv: Option<Tenv>,
    /// The contract day or the date to price on. By default the market's `as_of` if `start` is given, or else 0.
    now: Option<NumberOrText>,
    /// The date of day 0. By default the market's `as_of`, less a `now` in days.
    #[schema(format = Date)]
    start: Option<String>,
    /// They do not change the price.
    greeks: Option<Vec<crate::engine::greeks::Greek>>,
    shift: Option<Shift>,
    /// Lists the expected transfers too.
    cashflows: Option<bool>,
    /// By default the stored market `default`.
    market: Option<MarketChoice>,
    /// Transfers to this party count up, and transfers from it down. By default `me`.
    holder: Option<String>,
    /// Counts only the transfers between the holder and this party.
    counterparty: Option<String>,
    /// Rounded up to a multiple of 1,024. By default 65,536. With `tolerance`, it is the ceiling.
    #[schema(minimum = 1, maximum = 1073741824)]
    paths: Option<u64>,
    /// Doubles the paths until `std_error` is at most this.
    #[schema(exclusive_minimum = 0)]
    tolerance: Option<f64>,
    /// The same request gives the same bits on one machine and back end. By default 0.
    seed: Option<u64>,
    /// Of the paths. By default `f64`.
    precision: Option<Precision>,
    /// By default the server's.
    backend: Option<BackendKind>,
    /// By default `error`. The others add a warning.
    missing_fixings: Option<MissingFixings>,
}

/// The name of a stored market, or a market.
#[derive(ToSchema, serde::Serialize)]
#[serde(untagged)]
pub enum MarketChoice {
    Stored(String),
    Given(Box<Market>),
}

/// Correlated Black-Scholes, with term structures.
#[derive(ToSchema, serde::Serialize)]
#[schema(examples(json!({"currency": "USD", "rate": 0.04, "underlyings": {"AAPL": {"spot": 250, "vol": 0.27}}})))]
pub struct Market {
    /// The currency of every price.
    currency: String,
    /// The date of the spots.
    #[schema(format = Date)]
    as_of: Option<String>,
    calendar: Option<Calendar>,
    events: Option<BTreeMap<String, Event>>,
    /// Continuously compounded zero rates.
    rate: RateCurve,
    underlyings: Option<BTreeMap<String, Underlying>>,
    currencies: Option<BTreeMap<String, Currency>>,
    /// `[name, name, correlation]` triples. A simulated pair that is left out is 0, with a warning.
    correlations: Option<Vec<Vec<NumberOrText>>>,
    /// By label.
    fixings: Option<BTreeMap<String, Fixings>>,
}

#[derive(ToSchema, serde::Serialize)]
pub struct Underlying {
    /// By default the fixing of `now`.
    spot: Option<f64>,
    /// Implied vols.
    vol: Option<Curve>,
    /// By default 0.
    dividend_yield: Option<RateCurve>,
    /// The currency that it is quoted in. By default the market's; any other gives it the quanto drift.
    currency: Option<String>,
    /// Its own open days, in place of the market's.
    calendar: Option<Calendar>,
    /// `[date, ratio]` pairs. From that date on, each share is `ratio` shares. Prices stay as they were printed.
    splits: Option<Vec<Vec<NumberOrText>>>,
    /// A future has no drift, and takes no `dividend_yield`.
    future: Option<bool>,
}

#[derive(ToSchema, serde::Serialize)]
pub struct Currency {
    /// The price of one unit in the market's currency.
    spot: Option<f64>,
    rate: RateCurve,
    /// Needed only where a contract observes the currency.
    vol: Option<Curve>,
    /// Its own open days, in place of the market's.
    calendar: Option<Calendar>,
}

/// Something that is false until it happens, and true from then on.
#[derive(ToSchema, serde::Serialize)]
pub struct Event {
    hazard_rate: Option<Curve>,
    /// A contract day or a date.
    happened: Option<NumberOrText>,
}

/// `weekdays`, `TARGET`, `NYSE` or `London`, a calendar of your own, or a list that is closed when any of its items is.
#[derive(ToSchema, serde::Serialize)]
#[serde(untagged)]
pub enum Calendar {
    Named(String),
    Own {
        /// Dates. They may be left out beside a `weekend`.
        holidays: Option<Vec<String>>,
        /// Any of `Mon` to `Sun`, or none. By default `Sat` and `Sun`.
        weekend: Option<Vec<String>>,
    },
    #[schema(no_recursion)]
    Joint(Vec<Calendar>),
}

/// A level such as 0.041 or "4.1%", or `[tenor, level]` pillars. A tenor is days from `now`, "3M" or a date.
#[derive(ToSchema, serde::Serialize)]
#[serde(untagged)]
pub enum Curve {
    Flat(NumberOrText),
    Pillars(Vec<Vec<NumberOrText>>),
}

/// Zero rates, or `[tenor, factor]` pillars.
#[derive(ToSchema, serde::Serialize)]
#[serde(untagged)]
pub enum RateCurve {
    Rates(Curve),
    Factors { discount_factors: Vec<Vec<NumberOrText>> },
}

#[derive(ToSchema, serde::Serialize)]
#[serde(untagged)]
pub enum NumberOrText {
    Number(f64),
    Text(String),
}

/// Values by contract day or by date, or a list of them from day 0. Null marks a day without one.
#[derive(ToSchema, serde::Serialize)]
#[serde(untagged)]
pub enum Fixings {
    ByDay(BTreeMap<String, Option<f64>>),
    FromDayZero(Vec<Option<f64>>),
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use crate::{market, service};

    #[test]
    fn the_schemas_have_the_fields_that_the_readers_take() {
        let spec = crate::http::docs::spec();
        let readers: [(&str, &[&str]); _] = [
            ("Shift", &market::SHIFT_FIELDS),
            ("Batch", &service::BATCH_FIELDS),
            ("Trade", &service::TRADE_FIELDS),
            ("Event", &market::EVENT_FIELDS),
            ("ScheduleRule", &crate::dates::RULE_FIELDS),
            ("YearFractions", &service::tenv::ACCRUAL_FIELDS),
            ("Registration", &service::REGISTRATION_FIELDS),
            ("PriceRequest", &service::PRICE_FIELDS),
            ("Market", &market::MARKET_FIELDS),
            ("Underlying", &market::UNDERLYING_FIELDS),
            ("Currency", &market::CURRENCY_FIELDS),
        ];
        for (name, fields) in readers {
            let described = spec["components"]["schemas"][name]["properties"].as_object().unwrap().keys();
            assert_eq!(
                described.map(String::as_str).collect::<BTreeSet<_>>(),
                fields.iter().copied().collect(),
                "{name}"
            );
        }
    }
}
