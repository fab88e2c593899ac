//! The body of a book's valuation: the settings of a price, and what only a book can be asked.

use std::collections::BTreeSet;
use std::sync::Arc;

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::market::{self, Market};
use payoffd_json::{Field, Json, Read, derive_read};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::numbers::Fraction;
use super::request::{Asked, PriceRequest, PricingSettings, request_field};
use super::shift::Shift;
use super::tags::check_name;

/// The quantiles of a request that has scenarios, and names none.
const DEFAULT_QUANTILES: [f64; 5] = [0.01, 0.05, 0.5, 0.95, 0.99];

/// How to value a book.
#[derive(ToSchema, derive_read!)]
pub struct ValuationRequest {
    /// Each gives a profit and loss, on the same draws as the price.
    #[schema(value_type = Option<Vec<Scenario>>, max_items = 1000)]
    scenarios: Option<Scenarios>,
    /// The levels, from 0 to 1, of the quantiles of those. By default 0.01, 0.05, 0.5, 0.95 and 0.99.
    #[schema(value_type = Option<Vec<Fraction>>, max_items = 100)]
    quantiles: Option<Levels>,
    /// Names of tags, or `instrument`. Trades that agree in all of them get a subtotal.
    #[schema(value_type = Option<Vec<String>>, max_items = 64)]
    group_by: Option<GroupBy>,
    /// Lists the book's expected transfers too.
    cashflows: Option<bool>,
    /// Adds what `POST /totals` needs to add this total to another.
    replicates: Option<bool>,
}

/// A move of the market, on top of the request's own `shift`.
#[derive(ToSchema, derive_read!)]
pub struct Scenario {
    /// Unique in its request.
    name: String,
    shift: Shift,
}

/// The scenarios of a valuation, in the request's order.
#[derive(Clone, Default)]
pub struct Scenarios {
    pub names: Vec<String>,
    /// One for each of the names.
    pub shifts: Vec<market::Shift>,
}

impl Read for Scenarios {
    fn read(field: Field) -> Result<Scenarios> {
        check_count(field, limits::SCENARIOS)?;
        let mut scenarios = Scenarios::default();
        let mut seen = BTreeSet::new();
        field.items(|item| {
            let Scenario { name, shift } = Field { name: "scenario", ..item }.read()?;
            check_name("a scenario", &name).map_err(|error| error.under("name"))?;
            if !seen.insert(name.clone()) {
                return Err(field.code.error(format!("two scenarios have the name `{name}`")).under("name"));
            }
            scenarios.names.push(name);
            scenarios.shifts.push(shift.into());
            Ok(())
        })?;
        Ok(scenarios)
    }
}

impl Scenarios {
    /// Refuses a name that `market` has nothing to move for.
    pub fn check(&self, market: &Market) -> Result<()> {
        self.names.iter().zip(&self.shifts).enumerate().try_for_each(|(at, (name, shift))| {
            let checked = shift.check(market).map_err(|error| error.within(&format!("the scenario `{name}`")));
            checked.map_err(|error| error.under("shift").under(at).under("scenarios"))
        })
    }
}

struct Levels(Vec<f64>);

impl Read for Levels {
    fn read(field: Field) -> Result<Levels> {
        check_count(field, limits::QUANTILES)?;
        let level = |item: Field| match item.read()? {
            Fraction(level) if (0.0..=1.0).contains(&level) => Ok(level),
            _ => Err(item.expected("from 0 to 1").help("the worst 1% is 0.01 or \"1%\"")),
        };
        field.items(level).map(Levels)
    }
}

struct GroupBy(Vec<String>);

impl Read for GroupBy {
    fn read(field: Field) -> Result<GroupBy> {
        check_count(field, limits::TAGS)?;
        let mut seen = BTreeSet::new();
        let name = |item: Field| {
            let name: String = item.read()?;
            check_name("a tag", &name)?;
            match seen.insert(name.clone()) {
                true => Ok(name),
                false => Err(field.code.error(format!("`group_by` has `{name}` twice"))),
            }
        };
        field.items(name).map(GroupBy)
    }
}

fn check_count(list: Field, most: usize) -> Result<()> {
    let count = list.value.items().count();
    if count > most {
        return Err(Code::LimitExceeded.error(format!("`{}` has {count} items, over the limit of {most}", list.name)));
    }
    Ok(())
}

/// What a book's total has besides the sums of its trades' figures. It changes no trade's.
#[derive(Clone, Default)]
pub struct Summary {
    /// Their levels.
    pub quantiles: Vec<f64>,
    pub group_by: Vec<String>,
    pub replicates: bool,
}

/// Reads the body of a book's valuation.
pub fn read_valuation(body: Json) -> Result<Asked<Arc<PricingSettings>>> {
    let fields = request_field(body).object(&[PriceRequest::FOR_A_BOOK, ValuationRequest::FIELDS].concat())?;
    let own = ValuationRequest::from_fields(&fields)?;
    let scenarios = own.scenarios.unwrap_or_default();
    let quantiles = match own.quantiles {
        Some(Levels(levels)) => levels,
        None if scenarios.names.is_empty() => Vec::new(),
        None => DEFAULT_QUANTILES.to_vec(),
    };
    if scenarios.names.is_empty() && !quantiles.is_empty() {
        let error =
            Code::InvalidRequest.error("`quantiles` are of the scenarios' profits and losses, and there are none");
        return Err(error.help("give `scenarios`").under("quantiles"));
    }
    let summary = Summary {
        quantiles,
        group_by: own.group_by.map(|names| names.0).unwrap_or_default(),
        replicates: own.replicates.unwrap_or(false),
    };
    let cashflows = own.cashflows.unwrap_or(false);
    let settings =
        PricingSettings { scenarios, summary, cashflows, ..PriceRequest::from_fields(&fields)?.into_settings() };
    Ok(Asked { what: Arc::new(settings), digest: Sha256::digest(body.source()).into() })
}
