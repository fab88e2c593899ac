//! The body of a price request, and the two halves that it is split into: a trade's terms, and how to price them.

use std::sync::Arc;

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::dates::Date;
use payoffd_engine::market::{self, MissingFixings, Modelling, Moment};
use payoffd_engine::risk::Greek;
use payoffd_engine::{Precision, ROUND_PATHS, Sampling};
use payoffd_json::{Field, Json, Kind, Read, derive_read};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::choices::ChoicesTaken;
use super::dates::{DayOrDate, IsoDate};
use super::market::{Market, MarketAsWritten};
use super::numbers::{Paths, Positive, Seed};
use super::schema::{named, one_of, schema, text};
use super::shift::Shift;
use super::solve::Solve;
use super::tenv::TenvValues;
use super::valuation::{Scenarios, Summary};
use super::words::{self, BackendKind};

/// The paths of a request that names none, and no tolerance.
pub const DEFAULT_PATHS: u64 = 65_536;
/// The party that a price is for, unless another is named.
pub const DEFAULT_HOLDER: &str = "me";

/// What to price. Give one of `instrument` and `source`.
#[derive(ToSchema, derive_read!)]
#[schema(examples(json!({"instrument": "european-call", "tenv": {"U": "AAPL", "T": 90, "K": 250}, "market": "demo"})))]
pub struct PriceRequest {
    /// `name` for the newest version, or `name@1`.
    instrument: Option<String>,
    /// A contract to price without storing it.
    source: Option<String>,
    /// Laid over the instrument's `defaults`.
    pub(super) tenv: Option<TenvValues>,
    /// The contract day or the date to price on. By default the market's `as_of` if `start` is given, or else 0.
    now: Option<DayOrDate>,
    /// The date of day 0. By default the market's `as_of`, less a `now` in days.
    start: Option<IsoDate>,
    /// By default the stored market `default`.
    pub(super) market: Option<MarketChoice>,
    /// Transfers to this party count up, and transfers from it down. By default `me`.
    holder: Option<String>,
    /// Counts only the transfers between the holder and this party.
    counterparty: Option<String>,
    choices: Option<ChoicesTaken>,
    /// Rounded up to a multiple of 1,024. By default 65,536. With `tolerance`, it is the ceiling.
    paths: Option<Paths>,
    /// Doubles the paths until `std_error` is at most this.
    tolerance: Option<Positive>,
    /// The same request gives the same bits on one machine and back end. By default 0.
    seed: Option<Seed>,
    /// Of the paths. By default `f64`.
    precision: Option<words::Precision>,
    /// By default the server's.
    backend: Option<BackendKind>,
    /// By default `error`. The others add a warning.
    missing_fixings: Option<words::MissingFixings>,
    /// Lists the expected transfers too.
    cashflows: Option<bool>,
    /// Any of `delta`, `gamma`, `vega`, `rho` and `theta`. They do not change the price.
    greeks: Option<Vec<words::Greek>>,
    /// Adds the derivative of the price in every number of the market and the `tenv`. It does not change the price.
    sensitivities: Option<bool>,
    shift: Option<Shift>,
    /// It takes the place of the model of each label that has what it needs.
    model: Option<words::Model>,
    /// The longest step under a local vol or Heston, in days. By default payoffd chooses.
    step_days: Option<Positive>,
    solve: Option<Solve>,
}

/// The market that a request is priced in.
#[derive(Clone)]
pub enum MarketChoice {
    /// One that is stored under this name.
    Stored(String),
    /// One that the request holds.
    Given(Arc<MarketAsWritten>),
}

schema!(
    MarketChoice as "MarketChoice" uses [Market],
    "The name of a stored market, or a market.",
    one_of([text(), named::<Market>()])
);

impl Read for MarketChoice {
    fn read(field: Field) -> Result<MarketChoice> {
        match field.value.kind() {
            Kind::Text => field.read().map(MarketChoice::Stored),
            Kind::Object => Ok(MarketChoice::Given(Arc::new(MarketAsWritten::read(field.value)?))),
            _ => Err(field.expected("a market, or the name of a stored one")),
        }
    }
}

/// One trade to price, and how.
pub struct Request {
    pub terms: TradeTerms,
    /// All the trades of a book share theirs.
    pub settings: Arc<PricingSettings>,
}

/// Where a trade's contract is.
#[derive(Clone)]
pub enum Subject {
    /// `name` or `name@1`.
    Instrument(String),
    /// The contract itself.
    Source(String),
    /// A version that a trade was booked on, which may have been deleted since.
    Booked(String),
}

/// What was agreed: the half of a request that a book stores.
#[derive(Clone)]
pub struct TradeTerms {
    pub subject: Subject,
    pub tenv: TenvValues,
    /// It came from a query string, so every value of `tenv` is text.
    pub is_tenv_text: bool,
    /// The date of day 0.
    pub start: Option<Date>,
    /// It is a trade of a book in which day 0 is not one date for all.
    pub book_starts_differ: bool,
    pub holder: String,
    pub counterparty: Option<String>,
    pub choices: ChoicesTaken,
}

/// The other half: the market, the day and the method. Each field is the request's, or its default.
#[derive(Clone)]
pub struct PricingSettings {
    pub market: MarketChoice,
    pub now: Option<Moment>,
    pub shift: market::Shift,
    pub modelling: Modelling,
    /// In order, with none twice.
    pub greeks: Vec<Greek>,
    pub sensitivities: bool,
    pub cashflows: bool,
    pub paths: Option<u64>,
    pub tolerance: Option<f64>,
    pub sampling: Sampling,
    pub backend: Option<BackendKind>,
    pub missing_fixings: MissingFixings,
    /// Only a price has it.
    pub solve: Option<Solve>,
    /// Only a book has these two.
    pub scenarios: Scenarios,
    pub summary: Summary,
}

impl PricingSettings {
    /// With a `tolerance`, the most.
    pub fn wanted_paths(&self) -> u64 {
        let default = if self.tolerance.is_some() { limits::PATHS } else { DEFAULT_PATHS };
        self.paths.unwrap_or(default).next_multiple_of(ROUND_PATHS)
    }

    /// Whether it asks for any derivative of the price.
    pub fn has_risk(&self) -> bool {
        self.sensitivities || !self.greeks.is_empty()
    }
}

impl PriceRequest {
    /// The fields that a whole book can be given.
    pub const FOR_A_BOOK: &[&str] = &[
        "market",
        "now",
        "greeks",
        "sensitivities",
        "shift",
        "paths",
        "seed",
        "precision",
        "backend",
        "missing_fixings",
        "model",
        "step_days",
    ];

    /// Splits it in two, and fills in the defaults.
    pub fn into_request(mut self) -> Result<Request> {
        let subject = match (self.instrument.take(), self.source.take()) {
            (Some(name), None) => Subject::Instrument(name),
            (None, Some(source)) => Subject::Source(source),
            (name, _) => {
                let fault = if name.is_some() { "both `instrument` and" } else { "neither `instrument` nor" };
                return Err(Code::InvalidRequest.error(format!("the request has {fault} `source`")).help("give one"));
            }
        };
        let terms = TradeTerms {
            subject,
            tenv: self.tenv.take().unwrap_or_default(),
            is_tenv_text: false,
            start: self.start.map(Date::from),
            book_starts_differ: false,
            holder: self.holder.take().unwrap_or_else(|| DEFAULT_HOLDER.to_owned()),
            counterparty: self.counterparty.take(),
            choices: self.choices.take().unwrap_or_default(),
        };
        Ok(Request { terms, settings: Arc::new(self.into_settings()) })
    }

    pub(super) fn into_settings(self) -> PricingSettings {
        let mut greeks: Vec<Greek> = self.greeks.into_iter().flatten().map(Greek::from).collect();
        greeks.sort_unstable();
        greeks.dedup();
        PricingSettings {
            market: self.market.unwrap_or_else(|| MarketChoice::Stored("default".to_owned())),
            now: self.now.map(|now| now.0),
            shift: self.shift.map(Into::into).unwrap_or_default(),
            modelling: Modelling { model: self.model.map(|it| it.0), step_days: self.step_days.map(|it| it.0) },
            greeks,
            sensitivities: self.sensitivities.unwrap_or(false),
            cashflows: self.cashflows.unwrap_or(false),
            paths: self.paths.map(|paths| paths.0),
            tolerance: self.tolerance.map(|tolerance| tolerance.0),
            sampling: Sampling {
                seed: self.seed.map_or(0, |seed| seed.0),
                precision: self.precision.map_or(Precision::F64, |precision| precision.0),
            },
            backend: self.backend,
            missing_fixings: self.missing_fixings.map_or(MissingFixings::Error, |rule| rule.0),
            solve: self.solve,
            scenarios: Scenarios::default(),
            summary: Summary::default(),
        }
    }
}

/// Something that was asked for. Its text may be megabytes long, so only a digest of that is kept.
#[derive(Clone)]
pub struct Asked<T> {
    pub what: T,
    /// The SHA-256 of the text. It tells whether the same was asked before.
    pub digest: [u8; 32],
}

/// Reads the body of a price request.
pub fn read_request(body: Json) -> Result<Asked<Request>> {
    let request = request_field(body).read::<PriceRequest>()?.into_request()?;
    Ok(Asked { what: request, digest: Sha256::digest(body.source()).into() })
}

/// Reads a body that names no trade.
pub fn read_settings(body: Json) -> Result<Asked<Arc<PricingSettings>>> {
    let settings = request_field(body).read::<PriceRequest>()?.into_settings();
    Ok(Asked { what: Arc::new(settings), digest: Sha256::digest(body.source()).into() })
}

/// A whole body, under the name that messages call it.
pub fn request_field(body: Json<'_>) -> Field<'_> {
    Field::new(body, "request", Code::InvalidRequest)
}
