//! Every GPU present: which one takes a request, and which have failed.

use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use prometheus_client::metrics::counter::Counter;

use super::job::Job;
use crate::codegen::Table;
use crate::engine::cuda::{Device, Driver, Image, ImageKind, LoadedKernel, Nvrtc, Target};
use crate::engine::sharing::Turn;
use crate::engine::{Backend, Sampling, Stop, Sums};
use crate::error::{Error, Result};
use crate::limits;

/// There is at least one.
pub struct Gpus {
    all: Vec<Gpu>,
    next: AtomicUsize,
}

pub struct Gpu {
    ordinal: usize,
    device: Device,
    /// By their digests.
    pub loaded: Cache<String, Arc<LoadedKernel>>,
    users: AtomicUsize,
    /// When and how it last failed, unless it has priced since.
    failure: Mutex<Option<(Instant, Error)>>,
    faults: Counter,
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
        Ok(Gpus { all, next: AtomicUsize::new(0) })
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn names(&self) -> String {
        self.all.iter().map(|gpu| gpu.device.name.as_str()).collect::<Vec<_>>().join(", ")
    }

    pub fn targets(&self) -> Vec<Target> {
        let mut targets = Vec::new();
        for target in self.all.iter().map(Gpu::target) {
            if !targets.contains(&target) {
                targets.push(target);
            }
        }
        targets
    }

    /// Of those that work, or else of all, the least busy that can run the most of `jobs`. Equals take turns.
    pub fn lease(&self, jobs: &[&Job]) -> Lease<'_> {
        let first = self.next.fetch_add(1, Ordering::Relaxed) % self.all.len();
        let in_turn = self.all[first..].iter().chain(&self.all[..first]);
        let gpu = in_turn.min_by_key(|gpu| {
            let too_long = jobs.iter().filter(|job| gpu.check_length(job).is_err()).count();
            (gpu.failure().is_some(), too_long, gpu.users.load(Ordering::Relaxed))
        });
        let gpu = gpu.unwrap_or(&self.all[first]);
        gpu.users.fetch_add(1, Ordering::Relaxed);
        Lease(gpu)
    }

    pub fn get(&self, position: usize) -> &Gpu {
        &self.all[position]
    }

    /// The position of a failed GPU that has had its rest, which then begins again.
    pub fn due_for_trial(&self) -> Option<usize> {
        self.all.iter().position(|gpu| {
            let mut failure = gpu.failure();
            let due = failure.as_mut().filter(|(since, _)| since.elapsed() > limits::GPU_REST);
            due.map(|(since, _)| *since = Instant::now()).is_some()
        })
    }

    /// An error if every one has failed.
    pub fn check(&self) -> Result<()> {
        let failures: Option<Vec<_>> = self.all.iter().map(|gpu| gpu.failure().clone()).collect();
        failures.and_then(|mut all| all.pop()).map_or(Ok(()), |(_, error)| Err(error))
    }
}

impl Gpu {
    fn new(ordinal: usize, device: Device, faults: Counter) -> Gpu {
        let loaded = Cache::builder().max_capacity(limits::LOADED_KERNELS).eviction_policy(EvictionPolicy::lru());
        Gpu { ordinal, device, loaded: loaded.build(), users: AtomicUsize::new(0), failure: Mutex::new(None), faults }
    }

    pub fn target(&self) -> Target {
        self.device.target
    }

    pub fn load(&self, image: &Image, table: Option<Table>) -> Result<LoadedKernel> {
        self.device.load(image, table).inspect_err(|error| self.fail(error))
    }

    /// Refuses a job whose paths are too long for this GPU's watchdog. That is no failure of the GPU's.
    pub fn check_length(&self, job: &Job) -> Result<()> {
        job.simulations().try_for_each(|simulation| self.device.check_length(simulation))
    }

    fn failure(&self) -> MutexGuard<'_, Option<(Instant, Error)>> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn fail(&self, error: &Error) {
        self.faults.inc();
        if self.failure().replace((Instant::now(), error.clone())).is_none() {
            tracing::warn!(gpu = self.ordinal, "{}", error.message);
        }
    }
}

impl Backend for Gpu {
    type Code = LoadedKernel;

    fn sums(
        &self,
        turns: &[Turn<LoadedKernel>],
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>> {
        let sums = self.device.sums(turns, sampling, rounds, stop);
        match &sums {
            Ok(_) if self.failure().take().is_some() => tracing::info!(gpu = self.ordinal, "the GPU works again"),
            Err(error) if !stop.is_set() => self.fail(error),
            _ => {}
        }
        sums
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
