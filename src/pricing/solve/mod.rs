//! Finds the number in a trade's `tenv` that gives a wanted price.
//!
//! Each trial is the very price that the request would get with that value in `tenv`. All have one seed and one count
//! of paths, so the price is a fixed function of the value, and [`search`] can look for its root.

mod search;
mod trials;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use payoffd_base::error::{Code, Result};
use payoffd_engine::Stop;
use payoffd_json::JsonBuf;

use super::job::{Job, above_tolerance};
use super::simulate;
use super::trade::Trade;
use crate::api::reply::Price;
use crate::api::request::{DEFAULT_PATHS, PricingSettings, Request};
use crate::api::solve::Solve;
use crate::runtime::Runtime;
use search::{Priced, Root, Search};

/// One request's search, whose prices share its limit on work.
pub struct Solver<'s> {
    runtime: &'s Runtime,
    trade: &'s Trade,
    wanted: &'s Solve,
    started: Instant,
    stop: &'s Stop,
    work_left: u64,
    prices_run: usize,
}

/// A root on so many paths, and the price there, without Greeks or cash flows.
struct Solution {
    root: Root,
    paths: u64,
    price: Price,
}

impl<'s> Solver<'s> {
    /// One that has tried nothing yet.
    pub fn new(runtime: &'s Runtime, trade: &'s Trade, wanted: &'s Solve, started: Instant, stop: &'s Stop) -> Self {
        Solver { runtime, trade, wanted, started, stop, work_left: runtime.settings.max_work, prices_run: 0 }
    }

    /// The price at the solution, with all that the request asks for. It blocks.
    pub fn solve(mut self, first_guess: f64) -> Result<Price> {
        let settings = &self.trade.settings;
        let Solution { root, paths, mut price } = match settings.tolerance {
            Some(tolerance) => self.within_tolerance(first_guess, tolerance)?,
            None => self.on_paths(first_guess, settings.wanted_paths())?,
        };
        if settings.has_risk() || settings.cashflows {
            let whole = PricingSettings { solve: None, tolerance: None, paths: Some(paths), ..(**settings).clone() };
            price = self.price(root.value, Arc::new(whole))?;
        }
        let missed = settings.tolerance.filter(|tolerance| price.figures.std_error > *tolerance);
        price.warnings.extend(missed.map(|tolerance| above_tolerance(tolerance, paths)));
        price.solved = Some(BTreeMap::from([(self.wanted.r#for.clone(), root.value)]));
        price.solved_std_error = Some(BTreeMap::from([(self.wanted.r#for.clone(), root.std_error)]));
        price.elapsed_ms = self.started.elapsed().as_micros() as f64 / 1e3;
        Ok(price)
    }

    /// The paths that a tolerance needs depend on the value. So it is found on a few paths first, and again on as many
    /// as a price there takes. They double from then on, until the error is small enough or they can grow no more.
    fn within_tolerance(&mut self, first_guess: f64, tolerance: f64) -> Result<Solution> {
        let ceiling = self.trade.settings.wanted_paths();
        let mut solution = self.on_paths(first_guess, DEFAULT_PATHS.min(ceiling))?;
        let to_tolerance =
            PricingSettings { paths: self.trade.settings.paths, tolerance: Some(tolerance), ..self.bare() };
        let needed = self.price(solution.root.value, Arc::new(to_tolerance))?.paths;
        loop {
            let growth = if solution.price.figures.std_error > tolerance { 2 } else { 1 };
            let paths = needed.max(growth * solution.paths).min(ceiling);
            if paths <= solution.paths {
                return Ok(solution);
            }
            solution = match self.on_paths(solution.root.value, paths) {
                Err(error) if error.code == Code::LimitExceeded && self.trade.settings.paths.is_none() => {
                    return Ok(solution);
                }
                finer => finer?,
            };
        }
    }

    fn on_paths(&mut self, first_guess: f64, paths: u64) -> Result<Solution> {
        let settings = Arc::new(PricingSettings { paths: Some(paths), ..self.bare() });
        let wanted = self.wanted;
        let mut prices = BTreeMap::new();
        let mut price_at = |value: f64| {
            let price = self.price(value, settings.clone())?;
            let priced = Priced { price: price.figures.price, std_error: price.figures.std_error };
            prices.insert(value.to_bits(), price);
            Ok(priced)
        };
        let root = Search::new(wanted, first_guess, &mut price_at).run()?;
        let price = prices.remove(&root.value.to_bits());
        Ok(Solution { root, paths, price: price.ok_or_else(|| Code::Internal.error("a solution was never priced"))? })
    }

    /// The request's settings, for the price alone.
    fn bare(&self) -> PricingSettings {
        PricingSettings {
            solve: None,
            tolerance: None,
            greeks: Vec::new(),
            sensitivities: false,
            cashflows: false,
            ..(*self.trade.settings).clone()
        }
    }

    fn price(&mut self, value: f64, settings: Arc<PricingSettings>) -> Result<Price> {
        let Trade { terms, compiled, instrument, market, histories, .. } = self.trade;
        let mut terms = terms.clone();
        terms.tenv.insert(self.wanted.r#for.clone(), JsonBuf::of(&value));
        let mut trade = Trade::new(Request { terms, settings }, compiled.clone(), instrument.clone(), market.clone())?;
        trade.histories = histories.clone();
        let job =
            Job::within(self.work_left, self.runtime, trade, self.stop).map_err(|error| match self.prices_run {
                run @ 1.. if error.code == Code::LimitExceeded => {
                    error.within(&format!("after {run} prices, `solve` has {} of `--max-work` left", self.work_left))
                }
                _ => error,
            })?;
        let price = simulate::alone(self.runtime, &job, self.started, self.stop);
        let paths = price.as_ref().map_or(job.trade.settings.wanted_paths(), |price| price.paths);
        self.work_left = self.work_left.saturating_sub(job.work(paths));
        self.prices_run += 1;
        price
    }
}
