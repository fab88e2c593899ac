//! Every GPU present: which one takes a request, and which have failed.

use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use payoffd_contract::program::Program;
use payoffd_engine::adjoint::Adjoint;
use payoffd_engine::backend::cpu::Totals;
use payoffd_engine::backend::cuda::{Device, Driver, Image, ImageKind, LoadedKernel, Needs, Nvrtc, Target};
use payoffd_engine::backend::sharing::Valuation;
use payoffd_engine::choices::Training;
use payoffd_engine::plan::Simulation;
use payoffd_engine::{Backend, Sampling, Stop, Sums};
use prometheus_client::metrics::counter::Counter;

/// There is at least one.
pub struct Gpus {
    all: Vec<Gpu>,
    next: AtomicUsize,
    /// The releases of the driver and of NVRTC, for a report.
    pub versions: String,
}

/// One device, with the kernels that are loaded on it and its health.
pub struct Gpu {
    ordinal: usize,
    device: Device,
    /// By their digests.
    pub loaded: Cache<String, Arc<LoadedKernel>>,
    users: AtomicUsize,
    /// How it last failed, unless it has priced since.
    failure: Mutex<Option<Failure>>,
    faults: Counter,
}

#[derive(Clone)]
struct Failure {
    /// When its rest began.
    since: Instant,
    error: Error,
}

/// A GPU that counts as busy while this is held.
pub struct Lease<'g>(&'g Gpu);

impl Gpus {
    /// A GPU that does not open is left out, unless none does. `faults` counts their failures.
    pub fn open(driver: &Driver, nvrtc: &Nvrtc, kind: ImageKind, faults: &Counter) -> Result<Gpus> {
        let mut all = Vec::new();
        for (at, card) in driver.cards.iter().enumerate() {
            match Device::open(driver, card, nvrtc, kind) {
                Ok(device) => all.push(Gpu::new(card.ordinal, device, faults.clone())),
                Err(error) if all.is_empty() && at + 1 == driver.cards.len() => return Err(error),
                Err(error) => tracing::warn!("GPU {} is not used: {}", card.ordinal, error.detail()),
            }
        }
        let versions = format!("driver for CUDA {}, NVRTC {}", driver.version, nvrtc.version);
        Ok(Gpus { all, next: AtomicUsize::new(0), versions })
    }

    /// How many opened.
    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// Their names, with commas between.
    pub fn names(&self) -> String {
        self.all.iter().map(|gpu| gpu.device.name.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// What to compile for: one for each kind of GPU.
    pub fn targets(&self) -> Vec<Target> {
        let mut targets = Vec::new();
        for target in self.all.iter().map(Gpu::target) {
            if !targets.contains(&target) {
                targets.push(target);
            }
        }
        targets
    }

    /// Up to `most` of those that work, or else one that has failed. First comes the least busy of those that can run
    /// the most. Equals take turns.
    pub fn lease(&self, most: usize, count_too_long: impl Fn(&Gpu) -> usize) -> Vec<Lease<'_>> {
        let first = self.next.fetch_add(1, Ordering::Relaxed) % self.all.len();
        let mut ranked = Vec::from_iter(self.all[first..].iter().chain(&self.all[..first]));
        ranked.sort_by_cached_key(|gpu| {
            let has_failed = gpu.failure().is_some();
            (has_failed, count_too_long(gpu), gpu.users.load(Ordering::Relaxed))
        });
        let working = ranked.iter().take_while(|gpu| gpu.failure().is_none()).count();
        ranked.truncate(working.min(most).max(1));
        ranked.iter().for_each(|gpu| _ = gpu.users.fetch_add(1, Ordering::Relaxed));
        ranked.into_iter().map(Lease).collect()
    }

    /// The GPU at a position that [`Gpus::due_for_trial`] gave.
    pub fn get(&self, position: usize) -> &Gpu {
        &self.all[position]
    }

    /// The position of a failed GPU that has had its rest, which then begins again.
    pub fn due_for_trial(&self) -> Option<usize> {
        self.all.iter().position(|gpu| {
            let mut failure = gpu.failure();
            let due = failure.as_mut().filter(|failure| failure.since.elapsed() > limits::GPU_REST);
            due.map(|failure| failure.since = Instant::now()).is_some()
        })
    }

    /// An error if every one has failed.
    pub fn check(&self) -> Result<()> {
        let failures: Option<Vec<_>> = self.all.iter().map(|gpu| gpu.failure().clone()).collect();
        failures.and_then(|mut all| all.pop()).map_or(Ok(()), |failure| Err(failure.error))
    }
}

impl Gpu {
    fn new(ordinal: usize, device: Device, faults: Counter) -> Gpu {
        let loaded = Cache::builder().max_capacity(limits::LOADED_KERNELS).eviction_policy(EvictionPolicy::lru());
        Gpu { ordinal, device, loaded: loaded.build(), users: AtomicUsize::new(0), failure: Mutex::new(None), faults }
    }

    /// What to compile for.
    pub fn target(&self) -> Target {
        self.device.target
    }

    /// Loads a kernel. A failure counts as the GPU's.
    pub fn load(&self, image: &Image, needs: Needs) -> Result<LoadedKernel> {
        self.device.load(image, needs).inspect_err(|error| self.fail(error))
    }

    /// Refuses simulations whose paths are too long for this GPU's watchdog. That is no failure of the GPU's.
    pub fn check_length<'s>(&self, mut simulations: impl Iterator<Item = &'s Simulation>) -> Result<()> {
        simulations.try_for_each(|simulation| self.device.check_length(simulation))
    }

    fn failure(&self) -> MutexGuard<'_, Option<Failure>> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes how a run went. One that was stopped says nothing of the GPU.
    fn watched<T>(&self, result: Result<T>, stop: &Stop) -> Result<T> {
        match &result {
            Ok(_) if self.failure().take().is_some() => tracing::info!(gpu = self.ordinal, "the GPU works again"),
            Err(error) if !stop.is_set() => self.fail(error),
            _ => {}
        }
        result
    }

    fn fail(&self, error: &Error) {
        self.faults.inc();
        if self.failure().replace(Failure { since: Instant::now(), error: error.clone() }).is_none() {
            tracing::warn!(gpu = self.ordinal, "{}", error.message);
        }
    }
}

impl Backend for Gpu {
    type Code = LoadedKernel;

    const MOST_VALUATIONS: usize = Device::MOST_VALUATIONS;

    fn sums(
        &self,
        valuations: &[Valuation<LoadedKernel>],
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>> {
        self.watched(self.device.sums(valuations, sampling, rounds, stop), stop)
    }

    fn train(&self, simulation: &Simulation, training: Training, stop: &Stop) -> Result<()> {
        match self.device.train(simulation, training, stop) {
            // That is the contract's fault.
            Err(error) if error.code == Code::NotFinite => Err(error),
            result => self.watched(result, stop),
        }
    }

    fn adjoint(
        &self,
        adjoint: &Adjoint,
        simulation: &Simulation,
        seed: u64,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>> {
        self.watched(self.device.adjoint(adjoint, simulation, seed, rounds, stop), stop)
    }

    fn cash_flows(
        &self,
        recording: &Program,
        simulation: &Simulation,
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Totals> {
        self.watched(self.device.cash_flows(recording, simulation, sampling, rounds, stop), stop)
    }
}

impl Deref for Lease<'_> {
    type Target = Gpu;

    fn deref(&self) -> &Gpu {
        self.0
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.0.users.fetch_sub(1, Ordering::Relaxed);
    }
}
