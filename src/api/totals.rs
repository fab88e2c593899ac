//! The parts of a book's total: scenarios, quantiles, groups and cash flows. And the body that adds totals up.

use std::collections::BTreeMap;

use macro_rules_attribute::derive;
use payoffd_engine::Sample;
use payoffd_json::{JsonBuf, derive_read};
use utoipa::ToSchema;

use super::dates::IsoDate;
use super::reply::Figures;

/// What one scenario would gain or lose.
#[derive(Clone, serde::Serialize, ToSchema)]
pub struct ScenarioPnl {
    pub name: String,
    /// The price under the scenario, less the price.
    pub pnl: f64,
    /// The standard error of that difference, on shared draws.
    pub std_error: f64,
}

impl ScenarioPnl {
    /// One for each of the `names`, from its profit and loss. It is none if there are no scenarios.
    pub fn list(names: &[String], pnls: &[Sample]) -> Option<Vec<ScenarioPnl>> {
        let one = |(name, pnl): (&String, &Sample)| ScenarioPnl {
            name: name.clone(),
            pnl: pnl.mean(),
            std_error: pnl.std_error(),
        };
        (!names.is_empty()).then(|| names.iter().zip(pnls).map(one).collect())
    }
}

/// A quantile of the scenarios' profits and losses, each scenario counting once.
#[derive(Clone, serde::Serialize, ToSchema)]
pub struct Quantile {
    /// 0 is the worst scenario, and 1 the best. Between two scenarios, `pnl` is interpolated.
    pub level: f64,
    pub pnl: f64,
    /// From the paths. It says nothing of how well the scenarios were chosen.
    pub std_error: f64,
}

/// The sums over some trades.
#[derive(Clone, serde::Serialize, ToSchema)]
pub struct Sums {
    #[serde(flatten)]
    pub figures: Figures,
    /// If they were asked for, in the request's order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scenarios: Option<Vec<ScenarioPnl>>,
    /// Of those.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quantiles: Option<Vec<Quantile>>,
}

/// The subtotal of the trades that agree in all of `group_by`.
#[derive(Clone, serde::Serialize, ToSchema)]
pub struct Group {
    /// The value of each of `group_by`. It is null for trades without that tag.
    pub group: BTreeMap<String, Option<String>>,
    /// How many trades it has.
    pub trades: usize,
    /// How many of them failed, and are left out.
    pub failed: usize,
    #[serde(flatten)]
    pub sums: Sums,
    /// It says so if any failed.
    pub warnings: Vec<String>,
}

/// A book's expected transfers of one asset on one day.
#[derive(Clone, serde::Serialize, ToSchema)]
pub struct BookFlow {
    /// From `now`, since each trade has its own day 0.
    pub days_ahead: i32,
    /// Where the trades' days have dates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<IsoDate>,
    pub asset: String,
    /// The expected units. It is negative where the book gives them.
    pub amount: f64,
    /// Its share of the total's price.
    pub present_value: f64,
}

/// Totals to add up.
#[derive(ToSchema, derive_read!)]
pub struct TotalsRequest {
    /// The `replicates` of each total, as they came. All must be of one market and the same settings.
    #[schema(value_type = Vec<Object>, min_items = 1)]
    pub parts: Vec<JsonBuf>,
}
