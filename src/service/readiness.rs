//! From start-up compilation to the last request: whether this process should be sent work.

use std::sync::Arc;

use serde_json::json;

use super::gpus::Gpu;
use super::job::Job;
use super::trade::Trade;
use super::{BackendChoice, Compiled, PriceRequest, Service, catalogue};
use crate::engine::sharing::Turn;
use crate::engine::{Backend, Stop};
use crate::error::{Code, Result};
use crate::limits;
use crate::market::Market;

/// What a GPU that has failed must price before it is trusted again.
const TRIAL: &str = "translate(1, scale(obs(A, 0), transfer(you, me)))";

/// Where a process is in its life.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Warming,
    Serving,
    /// It is not ready, but still answers.
    Draining,
    Stopping,
}

impl Service {
    /// Compiles the instruments that payoffd ships with, and reads Sobol's tables.
    pub async fn warm_shipped(self: &Arc<Self>) {
        let tables = tokio::task::spawn_blocking(|| crate::engine::sobol::DIRECTIONS.len());
        for name in catalogue::names() {
            self.warm(name).await;
        }
        drop(tables.await);
    }

    /// Compiles the newest version of every stored instrument, after which the service is ready.
    pub async fn warm_stored(self: Arc<Self>) {
        let mut after = String::new();
        // One that is missed here is compiled when it is first priced.
        while let Ok(names) = self.store.instrument_names(&after, limits::PAGE_ITEMS).await
            && let Some(last) = names.last()
        {
            for name in &names {
                self.warm(name).await;
            }
            after.clone_from(last);
        }
        self.enter(Phase::Serving);
    }

    async fn warm(self: &Arc<Self>, name: &str) {
        let warmed = async { self.keep_kernel(self.instrument(name).await?.compiled.clone()).await };
        if let Some(error) = warmed.await.err().filter(|error| error.code != Code::NotFound) {
            tracing::warn!(name, "cannot compile a stored instrument: {}", error.detail());
        }
    }

    /// Moves on to `phase`, and never back.
    pub fn enter(&self, phase: Phase) {
        self.phase.send_modify(|current| *current = phase.max(*current));
    }

    /// Resolves when the replies that would go on for ever must end.
    pub async fn stopping(self: Arc<Self>) {
        drop(self.phase.subscribe().wait_for(|phase| *phase == Phase::Stopping).await);
    }

    pub async fn ready(self: &Arc<Self>) -> Result<()> {
        let phase = *self.phase.borrow();
        match phase {
            Phase::Warming => return Err(Code::Unavailable.error("the stored instruments are still being compiled")),
            Phase::Draining | Phase::Stopping => return Err(Code::Unavailable.error("the process is stopping")),
            Phase::Serving => self.store.ping().await?,
        }
        let Ok(gpus) = &self.gpus else { return Ok(()) };
        // Nothing else would ever try a failed GPU, since an unready process is sent no requests.
        if let Some(at) = gpus.due_for_trial() {
            let service = self.clone();
            tokio::task::spawn_blocking(move || {
                service.gpus.as_ref().map(|gpus| service.try_out(gpus.get(at))).is_ok()
            });
        }
        if self.settings.backend == BackendChoice::Cuda { gpus.check() } else { Ok(()) }
    }

    /// Loads a kernel and runs it. The GPU notes how that went.
    fn try_out(&self, gpu: &Gpu) -> Result<()> {
        let market = json!({"currency": "USD", "rate": 0, "underlyings": {"A": {"spot": 1, "vol": 0.2}}});
        let (request, stop) = (PriceRequest::read(json!({"source": TRIAL, "paths": 1}))?, Stop::default());
        let trade = Trade::new(request, Arc::new(Compiled::new(TRIAL)?), None, Arc::new(Market::read(&market)?))?;
        let (kernel, job) = (self.load_kernel(gpu, &trade.compiled)?, Job::new(self, trade, &stop)?);
        let turns = Vec::from_iter(job.plan.simulation().map(|simulation| Turn::alone(&kernel, simulation)));
        gpu.sums(&turns, job.sampling, 0..1, &stop).map(drop)
    }
}
