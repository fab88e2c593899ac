//! The body of a price request.

use std::sync::Arc;

use serde_json::{Map, Value};

use crate::dates::Date;
use crate::engine::greeks::Greek;
use crate::engine::{Precision, ROUND_PATHS, Sampling};
use crate::error::{Code, Result};
use crate::json::Field;
use crate::limits;
use crate::market::{Market, MissingFixings, Moment, Shift};

pub(super) const DEFAULT_PATHS: u64 = 65_536;

pub const PRICE_FIELDS: [&str; 17] = [
    "instrument",
    "source",
    "tenv",
    "now",
    "start",
    "market",
    "holder",
    "counterparty",
    "paths",
    "tolerance",
    "seed",
    "precision",
    "backend",
    "missing_fixings",
    "cashflows",
    "greeks",
    "shift",
];

/// Where a price is worked out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = Backend)]
pub enum BackendKind {
    Cpu,
    Cuda,
}

pub enum Subject {
    Instrument(String),
    Source(String),
    /// A version that a trade was booked on, which may have been deleted since.
    Booked(String),
}

#[derive(Clone)]
pub enum MarketChoice {
    Stored(String),
    Given(Arc<Market>),
}

impl MarketChoice {
    pub fn read(field: Field) -> Result<MarketChoice> {
        match field.value {
            Value::String(name) => Ok(MarketChoice::Stored(name.clone())),
            Value::Object(_) => Ok(MarketChoice::Given(Arc::new(Market::read(field.value)?))),
            _ => Err(field.expected("a market, or the name of a stored one")),
        }
    }
}

pub struct PriceRequest {
    /// What it was read from.
    pub body: Value,
    /// It came from a query string, so every value of `tenv` is text.
    pub is_tenv_text: bool,
    /// It is a trade of a book in which day 0 is not one date for all.
    pub book_starts_differ: bool,
    pub greeks: Vec<Greek>,
    pub shift: Shift,
    pub subject: Subject,
    pub tenv: Map<String, Value>,
    pub now: Option<Moment>,
    pub start: Option<Date>,
    pub cashflows: bool,
    pub market: MarketChoice,
    pub holder: String,
    pub counterparty: Option<String>,
    pub paths: Option<u64>,
    pub tolerance: Option<f64>,
    pub sampling: Sampling,
    pub backend: Option<BackendKind>,
    pub missing_fixings: MissingFixings,
}

impl PriceRequest {
    /// With a `tolerance`, the most.
    pub fn wanted_paths(&self) -> u64 {
        let default = if self.tolerance.is_some() { limits::PATHS } else { DEFAULT_PATHS };
        self.paths.unwrap_or(default).next_multiple_of(ROUND_PATHS)
    }

    pub fn read(body: Value) -> Result<PriceRequest> {
        let fields = Field { value: &body, name: "request", code: Code::InvalidRequest }.object(&PRICE_FIELDS)?;
        let text = |name| fields.optional(name, |field| field.text().map(str::to_owned));
        let subject = match (text("instrument")?, text("source")?) {
            (Some(name), None) => Subject::Instrument(name),
            (None, Some(source)) => Subject::Source(source),
            (name, _) => {
                let fault = if name.is_some() { "both `instrument` and" } else { "neither `instrument` nor" };
                return Err(Code::InvalidRequest.error(format!("the request has {fault} `source`")).help("give one"));
            }
        };
        let market = fields.optional("market", MarketChoice::read)?;
        let greek = |field: Field| {
            use Greek::{Delta, Gamma, Rho, Theta, Vega};
            field.one_of(&[("delta", Delta), ("gamma", Gamma), ("vega", Vega), ("rho", Rho), ("theta", Theta)])
        };
        let mut greeks = fields.optional("greeks", |field| field.items(greek))?.unwrap_or_default();
        greeks.sort_unstable();
        greeks.dedup();
        let seed = |field: Field| u64::try_from(field.whole()?).map_err(|_| field.expected("from 0 to 2^64 - 1"));
        let precision = |field: Field| field.one_of(&[("f64", Precision::F64), ("f32", Precision::F32)]);
        let backend = |field: Field| field.one_of(&[("cpu", BackendKind::Cpu), ("cuda", BackendKind::Cuda)]);
        let rule = |field: Field| {
            use MissingFixings::{Error, Previous, Spot};
            field.one_of(&[("error", Error), ("previous", Previous), ("spot", Spot)])
        };
        Ok(PriceRequest {
            subject,
            tenv: fields.optional("tenv", Field::map)?.cloned().unwrap_or_default(),
            now: fields.optional("now", Moment::read)?,
            start: fields.optional("start", Date::read)?,
            cashflows: fields.optional("cashflows", Field::truth)?.unwrap_or(false),
            market: market.unwrap_or_else(|| MarketChoice::Stored("default".to_owned())),
            holder: text("holder")?.unwrap_or_else(|| "me".to_owned()),
            counterparty: text("counterparty")?,
            paths: fields.optional("paths", paths)?,
            tolerance: fields.optional("tolerance", Field::positive)?,
            sampling: Sampling {
                seed: fields.optional("seed", seed)?.unwrap_or(0),
                precision: fields.optional("precision", precision)?.unwrap_or(Precision::F64),
            },
            backend: fields.optional("backend", backend)?,
            missing_fixings: fields.optional("missing_fixings", rule)?.unwrap_or(MissingFixings::Error),
            shift: fields.optional("shift", Shift::read)?.unwrap_or_default(),
            greeks,
            is_tenv_text: false,
            book_starts_differ: false,
            body,
        })
    }
}

fn paths(field: Field) -> Result<u64> {
    match field.whole()? {
        ..=0 => Err(field.expected("1 or more")),
        paths if paths <= limits::PATHS.into() => Ok(paths as u64),
        _ => Err(Field { code: Code::LimitExceeded, ..field }.expected("within the limit of 2^30")),
    }
}
