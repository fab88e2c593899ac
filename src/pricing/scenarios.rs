//! A trade under each of a book's scenarios, on the draws of its price.
//!
//! A scenario costs nothing where it moves nothing that the trade reads, and those that move all of that alike are
//! priced once. Where only spots or rates move under Black-Scholes, the price's own paths are read again, rescaled.

use indexmap::{IndexMap, IndexSet};
use payoffd_base::error::{Code, Result};
use payoffd_engine::Sample;
use payoffd_engine::market::{Shift, View};
use payoffd_engine::plan::{Plan, Planner};

use super::trade::Trade;

/// The warnings of scenarios that one trade spells out.
const WARNINGS_SHOWN: usize = 5;

/// What the scenarios do to one trade.
#[derive(Default)]
pub struct Shifts {
    /// Each includes the request's own shift, and differs from it.
    pub distinct: Vec<Shift>,
    /// For each scenario, its position among those. It has none if it leaves the trade alone.
    positions: Vec<Option<usize>>,
}

/// The same, planned.
pub struct ScenarioPlans {
    /// One for each distinct shift.
    pub plans: Vec<Plan>,
    positions: Vec<Option<usize>>,
}

/// The scenarios that give one warning.
struct Warned<'n> {
    first: &'n str,
    more: usize,
}

impl Shifts {
    /// For a `trade` in the `view` of its price.
    pub fn new(trade: &Trade, view: &View) -> Shifts {
        let settings = &trade.settings;
        if settings.scenarios.shifts.is_empty() {
            return Shifts::default();
        }
        let unmoved = settings.shift.then(&Shift::default(), view);
        let mut distinct = IndexSet::new();
        let position = |scenario: &Shift| {
            let shift = settings.shift.then(scenario, view);
            (shift != unmoved).then(|| distinct.insert_full(shift).0)
        };
        let positions = settings.scenarios.shifts.iter().map(position).collect();
        Shifts { distinct: distinct.into_iter().collect(), positions }
    }

    /// Plans each along the `price`. It adds to the price's `warnings` those that only a scenario gives cause for.
    pub fn plan(
        self,
        trade: &Trade,
        planner: Planner,
        price: &Plan,
        warnings: &mut Vec<String>,
    ) -> Result<ScenarioPlans> {
        let mut plans = Vec::new();
        let mut found: IndexMap<String, Warned> = IndexMap::new();
        let mut of_shifts: Vec<Vec<String>> = Vec::new();
        for (name, position) in trade.settings.scenarios.names.iter().zip(&self.positions) {
            let Some(position) = *position else { continue };
            // Positions are given out in order, so this is the first scenario with this shift.
            if position == plans.len() {
                let mut own = Vec::new();
                let view = trade.view_under(&self.distinct[position]);
                let plan = view.and_then(|view| planner.shifted(&view, price, &mut own));
                plans.push(plan.map_err(|error| error.within(&under(name)))?);
                own.retain(|warning| !warnings.contains(warning));
                of_shifts.push(own);
            }
            for warning in &of_shifts[position] {
                found.entry(warning.clone()).and_modify(|it| it.more += 1).or_insert(Warned { first: name, more: 0 });
            }
        }
        warnings.extend(found.iter().take(WARNINGS_SHOWN).map(|(warning, Warned { first, more })| match more {
            0 => format!("{}: {warning}", under(first)),
            _ => format!("{} and {more} more: {warning}", under(first)),
        }));
        if let unshown @ 1.. = found.len().saturating_sub(WARNINGS_SHOWN) {
            warnings.push(format!("{unshown} more warnings of scenarios are not shown"));
        }
        Ok(ScenarioPlans { plans, positions: self.positions })
    }
}

impl ScenarioPlans {
    /// The profit and loss of each scenario, replicate by replicate, from the `price` and that of each of the plans.
    pub fn pnls(&self, names: &[String], price: Sample, shifted: &[Sample]) -> Result<Vec<Sample>> {
        let pnl = |(name, position): (&String, &Option<usize>)| {
            let pnl = position.map_or(Sample::exact(0.0), |at| shifted[at] - price);
            if pnl.is_finite() {
                return Ok(pnl);
            }
            Err(Code::NotFinite.error("the payoff is undefined or infinite on at least one path").within(&under(name)))
        };
        names.iter().zip(&self.positions).map(pnl).collect()
    }
}

fn under(scenario: &str) -> String {
    format!("under the scenario `{scenario}`")
}
