//! One price, from a request to its reply.

use std::sync::Arc;
use std::time::Instant;

use serde_json::Map;

use super::request::{MarketChoice, Subject};
use super::{BackendKind, Compiled, Instrument, PriceRequest, Service, blocking_unless, terms};
use crate::engine::cpu::Cpu;
use crate::engine::cuda::Cuda;
use crate::engine::plan::{self, Plan, Simulation, Terms};
use crate::engine::{Budget, Estimate, Precision, ROUND_PATHS, Sampling, estimate};
use crate::error::{Code, Error, Result};
use crate::limits;
use crate::market::Market;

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
}

/// A request with all that it names.
struct Job {
    service: Arc<Service>,
    request: PriceRequest,
    instrument: Option<Arc<Instrument>>,
    compiled: Arc<Compiled>,
    market: Arc<Market>,
    backend: BackendKind,
    started: Instant,
}

impl Service {
    pub async fn price(self: &Arc<Self>, request: PriceRequest) -> Result<Price> {
        let started = Instant::now();
        let (compiled, instrument) = match &request.subject {
            Subject::Source(source) => (self.compile(source.clone()).await.map_err(|e| e.under("source"))?, None),
            Subject::Instrument(name) => {
                let instrument = self.instrument(name).await.map_err(|error| error.under("instrument"))?;
                (instrument.compiled.clone(), Some(instrument))
            }
        };
        let market = match &request.market {
            MarketChoice::Given(market) => market.clone(),
            MarketChoice::Stored(name) => self.market(name).await.map_err(|error| error.under("market"))?,
        };
        let backend = match (request.backend, self.kernels.device()) {
            (Some(BackendKind::Cpu), _) | (None, Err(_)) => BackendKind::Cpu,
            (_, Ok(_)) => BackendKind::Cuda,
            (Some(BackendKind::Cuda), Err(why)) => {
                let error = Code::Unavailable.error(format!("there is no GPU to price on: {}", why.message));
                return Err(error.help("leave out `backend`").under("backend"));
            }
        };
        let is_short = compiled.template.source.len() <= limits::INLINE_BODY_BYTES;
        let job = Job { service: self.clone(), request, instrument, compiled, market, backend, started };
        let (terms, steps, job) =
            blocking_unless(is_short, move || job.bind().map(|(terms, steps)| (terms, steps, job))).await?;
        let is_small = is_short && backend == BackendKind::Cpu && steps * job.wanted_paths() <= limits::INLINE_WORK;
        blocking_unless(is_small, move || job.run(terms)).await
    }
}

impl Job {
    /// The terms, and the steps of the payoff on one path.
    fn bind(&self) -> Result<(Terms, u64)> {
        let none = Map::new();
        let defaults = self.instrument.as_ref().map_or(&none, |instrument| &instrument.defaults);
        let terms = terms::bind(&self.compiled, defaults, &self.request)?;
        let steps = plan::steps(&self.compiled.program, &terms.days)?;
        Ok((terms, steps))
    }

    fn wanted_paths(&self) -> u64 {
        let default = if self.request.tolerance.is_some() { limits::PATHS } else { DEFAULT_PATHS };
        self.request.paths.unwrap_or(default).next_multiple_of(ROUND_PATHS)
    }

    fn run(self, terms: Terms) -> Result<Price> {
        let mut warnings = Vec::new();
        let planned = tracing::debug_span!("plan")
            .in_scope(|| plan::plan(&self.compiled.program, terms, &self.market, &mut warnings));
        let Estimate { price, std_error, paths } = match planned.map_err(|error| self.within_body(error))? {
            Plan::Exact(price) => Estimate { price, std_error: 0.0, paths: 1 },
            Plan::Simulate(simulation) => self.simulate(&simulation, &mut warnings)?,
        };
        if !(price.is_finite() && std_error.is_finite()) {
            let range =
                if self.request.sampling.precision == Precision::F32 { ", which comes at 3e38 in f32" } else { "" };
            return Err(Code::NotFinite.error("the payoff is undefined or infinite on at least one path").help(
                format!("guard a `log`, `sqrt`, `pow` or division with `cond(…)`, and look for an overflow{range}"),
            ));
        }
        self.service.metrics.prices.add(self.backend, 1);
        Ok(Price {
            // Adding 0 turns -0 into 0.
            price: price + 0.0,
            std_error,
            currency: self.market.currency.clone(),
            now: self.request.now,
            paths,
            backend: self.backend,
            elapsed_ms: self.started.elapsed().as_micros() as f64 / 1e3,
            warnings,
            instrument: self.instrument.as_ref().map(|instrument| instrument.name.clone()),
            version: self.instrument.as_ref().map(|instrument| instrument.version),
        })
    }

    /// A pointer cannot lead into a stored market, only to its name.
    fn within_body(&self, error: Error) -> Error {
        let is_in_market = error.pointer.as_ref().is_some_and(|pointer| pointer.starts_with("/market/"));
        match self.request.market {
            MarketChoice::Stored(_) if is_in_market => error.without_pointer().under("market"),
            _ => error,
        }
    }

    fn simulate(&self, simulation: &Simulation, warnings: &mut Vec<String>) -> Result<Estimate> {
        let _span = tracing::debug_span!("simulate").entered();
        let (service, compiled, budget) = (&self.service, &self.compiled, self.budget(simulation)?);
        let mut sampling = self.request.sampling;
        if sampling.precision == Precision::F32 && !simulation.suits_f32 {
            warnings.push("f32 cannot hold, or cannot tell apart, some of this price's numbers: f64 was used".into());
            sampling = Sampling { precision: Precision::F64, ..sampling };
        }
        let found = match service.kernels.device().ok().filter(|_| self.backend == BackendKind::Cuda) {
            None => estimate(&Cpu { program: &compiled.program, isa: service.isa }, simulation, sampling, budget)?,
            Some(device) => {
                let (payoff, table) = (service.loaded_kernel(device, compiled)?, compiled.kernel().table.as_ref());
                estimate(&Cuda { device, payoff: &payoff, table }, simulation, sampling, budget)?
            }
        };
        service.metrics.paths.add(self.backend, found.paths);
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

    fn budget(&self, simulation: &Simulation) -> Result<Budget> {
        let (steps, max_work, tolerance) = (simulation.steps.max(1), self.service.max_work, self.request.tolerance);
        let affordable = max_work / steps / ROUND_PATHS * ROUND_PATHS;
        let is_open_ended = tolerance.is_some() && self.request.paths.is_none();
        let paths = if is_open_ended { affordable.clamp(ROUND_PATHS, limits::PATHS) } else { self.wanted_paths() };
        if paths > affordable {
            let message =
                format!("{paths} paths of {steps} steps are over the limit of {max_work} on a request's work");
            let help = format!("ask for at most {affordable} paths, or raise `--max-work`");
            return Err(Code::LimitExceeded.error(message).help(help).under("paths"));
        }
        Ok(Budget { paths, tolerance })
    }
}
