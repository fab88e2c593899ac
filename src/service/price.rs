//! One price, from a request to its reply.

use std::sync::Arc;
use std::time::Instant;

use super::trade::Trade;
use super::{BackendKind, Compiled, PriceRequest, Service, blocking_unless};
use crate::dates::Date;
use crate::engine::cpu::Cpu;
use crate::engine::cuda::Cuda;
use crate::engine::plan::{self, Plan, Simulation};
use crate::engine::{Backend, Budget, Estimate, Precision, ROUND_PATHS, Sampling, estimate};
use crate::error::{Code, Result};
use crate::limits;

const DEFAULT_PATHS: u64 = 65_536;

/// What a contract is worth to its holder at `now`.
#[derive(Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Price {
    /// In `currency`. It is negative where the holder pays more than it gets.
    pub price: f64,
    /// The standard error of `price`, from independent scramblings. It is 0 where nothing random is left.
    pub std_error: f64,
    pub currency: String,
    /// The contract day of the price.
    pub now: i32,
    /// How many paths ran. It is 1 where nothing random is left.
    pub paths: u64,
    pub backend: BackendKind,
    pub elapsed_ms: f64,
    /// What was assumed, and why the price may deserve less trust.
    pub warnings: Vec<String>,
    /// Absent for a `source`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instrument: Option<String>,
    /// Absent for a `source`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<i64>,
    /// If they were asked for, by day.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cashflows: Option<Vec<ExpectedFlow>>,
}

/// The holder's transfers of one asset on one day, netted on each path.
#[derive(Debug, serde::Serialize, utoipa::ToSchema)]
pub struct ExpectedFlow {
    pub day: i32,
    /// Where day 0 has a date.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = Date)]
    pub date: Option<Date>,
    pub asset: String,
    /// The expected units, over all paths. It is negative where the holder gives them.
    pub amount: f64,
    /// The chance that the net amount is not 0, under the pricing measure.
    pub probability: f64,
    /// Its share of the price.
    pub present_value: f64,
}

impl Service {
    pub async fn price(self: &Arc<Self>, request: PriceRequest) -> Result<Price> {
        let (started, service) = (Instant::now(), self.clone());
        let (backend, trade) = (self.backend_for(&request)?, self.trade(request).await?);
        let is_small = backend == BackendKind::Cpu && trade.steps * wanted_paths(&trade.request) <= limits::INLINE_WORK;
        let mut price =
            blocking_unless(is_small, move || service.value(&trade, backend).map_err(|e| trade.within_body(e))).await?;
        price.elapsed_ms = started.elapsed().as_micros() as f64 / 1e3;
        Ok(price)
    }

    fn backend_for(&self, request: &PriceRequest) -> Result<BackendKind> {
        match (request.backend, self.kernels.device()) {
            (Some(BackendKind::Cpu), _) | (None, Err(_)) => Ok(BackendKind::Cpu),
            (_, Ok(_)) => Ok(BackendKind::Cuda),
            (Some(BackendKind::Cuda), Err(why)) => {
                let error = Code::Unavailable.error(format!("there is no GPU to price on: {}", why.message));
                Err(error.help("leave out `backend`").under("backend"))
            }
        }
    }

    /// It blocks.
    fn value(&self, trade: &Trade, backend: BackendKind) -> Result<Price> {
        let (request, compiled, view, mut warnings) = (&trade.request, &trade.compiled, trade.view()?, Vec::new());
        // A recording program reads all that the plain one does, so one plan serves both.
        let program = if request.cashflows { compiled.recording() } else { &compiled.program };
        let plan =
            tracing::debug_span!("plan").in_scope(|| plan::plan(program, trade.terms(), &view, &mut warnings))?;
        let (found, mut cashflows) = match plan {
            Plan::Exact(price) => (Estimate { price, std_error: 0.0, paths: 1 }, Vec::new()),
            Plan::Simulate(simulation) => {
                let sampling = sampling(request, &simulation, &mut warnings);
                let found = self.simulate(trade, backend, &simulation, sampling, &mut warnings)?;
                let flows = request.cashflows.then(|| self.expected_flows(trade, &simulation, sampling, found.paths));
                (found, flows.unwrap_or_default())
            }
        };
        let mut numbers =
            cashflows.iter().flat_map(|flow| [flow.amount, flow.present_value]).chain([found.price, found.std_error]);
        if !numbers.all(f64::is_finite) {
            let range = if request.sampling.precision == Precision::F32 { ", which comes at 3e38 in f32" } else { "" };
            return Err(Code::NotFinite.error("the payoff is undefined or infinite on at least one path").help(
                format!("guard a `log`, `sqrt`, `pow` or division with `cond(…)`, and look for an overflow{range}"),
            ));
        }
        cashflows.retain(|flow| flow.probability > 0.0);
        self.metrics.prices.add(backend, 1);
        Ok(Price {
            // Adding 0 turns -0 into 0.
            price: found.price + 0.0,
            std_error: found.std_error,
            currency: trade.market.currency.clone(),
            now: trade.clock.now,
            paths: found.paths,
            backend,
            elapsed_ms: 0.0,
            warnings,
            instrument: trade.instrument.as_ref().map(|instrument| instrument.name.clone()),
            version: trade.instrument.as_ref().map(|instrument| instrument.version),
            cashflows: request.cashflows.then_some(cashflows),
        })
    }

    /// Runs `work` with `compiled` on a back end. It blocks.
    pub(super) fn on_backend<T>(
        &self,
        backend: BackendKind,
        compiled: &Compiled,
        work: impl FnOnce(&dyn Backend) -> Result<T>,
    ) -> Result<T> {
        match self.kernels.device().ok().filter(|_| backend == BackendKind::Cuda) {
            None => work(&Cpu { program: &compiled.program, isa: self.isa }),
            Some(device) => {
                let (payoff, table) = (self.loaded_kernel(device, compiled)?, compiled.kernel().table.as_ref());
                work(&Cuda { device, payoff: &payoff, table })
            }
        }
    }

    fn simulate(
        &self,
        trade: &Trade,
        backend: BackendKind,
        simulation: &Simulation,
        sampling: Sampling,
        warnings: &mut Vec<String>,
    ) -> Result<Estimate> {
        let (_span, is_random) = (tracing::debug_span!("simulate").entered(), simulation.model.dimensions() > 0);
        let budget =
            if is_random { self.budget(&trade.request, simulation)? } else { Budget { paths: 1, tolerance: None } };
        let found =
            self.on_backend(backend, &trade.compiled, |backend| estimate(backend, simulation, sampling, budget))?;
        if !is_random {
            return Ok(Estimate { paths: 1, ..found });
        }
        self.metrics.paths.add(backend, found.paths);
        if found.std_error == 0.0 {
            warnings
                .push(format!("all {} paths paid the same: an outcome too rare for them is not counted", found.paths));
        }
        if let Some(tolerance) = budget.tolerance.filter(|tolerance| found.std_error > *tolerance) {
            warnings.push(format!(
                "`std_error` is above the tolerance of {tolerance} at the ceiling of {} paths",
                found.paths
            ));
        }
        Ok(found)
    }

    fn budget(&self, request: &PriceRequest, simulation: &Simulation) -> Result<Budget> {
        let (steps, max_work, tolerance) = (simulation.steps.max(1), self.max_work, request.tolerance);
        let affordable = max_work / steps / ROUND_PATHS * ROUND_PATHS;
        let is_open_ended = tolerance.is_some() && request.paths.is_none();
        let paths = if is_open_ended { affordable.clamp(ROUND_PATHS, limits::PATHS) } else { wanted_paths(request) };
        if paths > affordable {
            let message =
                format!("{paths} paths of {steps} steps are over the limit of {max_work} on a request's work");
            let help = format!("ask for at most {affordable} paths, or raise `--max-work`");
            return Err(Code::LimitExceeded.error(message).help(help).under("paths"));
        }
        Ok(Budget { paths, tolerance })
    }

    /// They are recorded on the CPU, from the same paths as the price.
    fn expected_flows(
        &self,
        trade: &Trade,
        simulation: &Simulation,
        sampling: Sampling,
        paths: u64,
    ) -> Vec<ExpectedFlow> {
        let (recorder, rounds) =
            (Cpu { program: trade.compiled.recording(), isa: self.isa }, paths.div_ceil(ROUND_PATHS));
        let (totals, paths) =
            (recorder.cash_flows(simulation, sampling, 0..rounds as u32), (rounds * ROUND_PATHS) as f64);
        let flows = totals.into_iter().map(|((day, asset), total)| ExpectedFlow {
            day,
            date: trade.clock.date(day),
            asset: asset.map_or(&trade.market.currency, |slot| &trade.tenv.labels[slot as usize].0).clone(),
            amount: total.amount / paths,
            probability: total.paths as f64 / paths,
            present_value: total.worth / paths,
        });
        flows.collect()
    }
}

fn wanted_paths(request: &PriceRequest) -> u64 {
    let default = if request.tolerance.is_some() { limits::PATHS } else { DEFAULT_PATHS };
    request.paths.unwrap_or(default).next_multiple_of(ROUND_PATHS)
}

fn sampling(request: &PriceRequest, simulation: &Simulation, warnings: &mut Vec<String>) -> Sampling {
    let is_random = simulation.model.dimensions() > 0;
    if request.sampling.precision == Precision::F32 && is_random && !simulation.suits_f32 {
        warnings.push("f32 cannot hold, or cannot tell apart, some of this price's numbers: f64 was used".into());
    }
    if is_random && simulation.suits_f32 {
        request.sampling
    } else {
        Sampling { precision: Precision::F64, ..request.sampling }
    }
}
