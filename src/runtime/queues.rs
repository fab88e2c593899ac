//! Who runs, who waits and who is turned away. Each lane has its own queue, so none can starve another.

use std::sync::Arc;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::metrics::Metrics;

/// The kinds of request that queue apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lane {
    Small,
    Large,
    Writes,
}

impl Lane {
    /// `work` is in paths times steps.
    pub fn for_work(work: u64) -> Lane {
        if work <= limits::SMALL_WORK { Lane::Small } else { Lane::Large }
    }
}

/// A queue for each lane.
pub struct Queues {
    small: Queue,
    large: Queue,
    writes: Queue,
}

struct Queue {
    name: &'static str,
    /// For those that run and those that wait.
    places: Arc<Semaphore>,
    /// For those that run.
    permits: Arc<Semaphore>,
    waiting: Gauge,
    running: Gauge,
}

/// Leave to run. The thread that does the work holds it, so it is given back only once the work has stopped.
pub struct Permit {
    _counted: Counted,
    _running: Option<OwnedSemaphorePermit>,
    _place: OwnedSemaphorePermit,
}

struct Counted(Gauge);

impl Counted {
    fn new(gauge: &Gauge) -> Counted {
        gauge.inc();
        Counted(gauge.clone())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.dec();
    }
}

impl Queues {
    /// In each, `max_queue` requests may wait.
    pub fn new(max_queue: u32, gpus: usize, metrics: &Metrics) -> Queues {
        let cores = rayon::current_num_threads();
        let queue = |name: &'static str, running: usize| Queue {
            name,
            places: Arc::new(Semaphore::new(running + max_queue as usize)),
            permits: Arc::new(Semaphore::new(running)),
            waiting: metrics.waiting.get_or_create_owned(&[("lane", name)]),
            running: metrics.running.get_or_create_owned(&[("lane", name)]),
        };
        Queues {
            small: queue("small", (limits::SMALL_RUNNING_A_CORE * cores).max(limits::GPU_STREAMS * gpus)),
            large: queue("large", limits::LARGE_RUNNING * gpus.max(1)),
            writes: queue("writes", limits::WRITES_RUNNING),
        }
    }

    /// Waits for a permit, in order of arrival, or refuses at once if the lane's queue is full.
    pub async fn permit(&self, lane: Lane) -> Result<Permit> {
        let queue = match lane {
            Lane::Small => &self.small,
            Lane::Large => &self.large,
            Lane::Writes => &self.writes,
        };
        let place = queue.places.clone().try_acquire_owned().map_err(|_| {
            let message = format!("the queue of the `{}` lane is at the limit of `--max-queue`", queue.name);
            Code::Overloaded.error(message).help("try again after `Retry-After`")
        })?;
        let _waiting = Counted::new(&queue.waiting);
        let running = queue.permits.clone().acquire_owned().await.ok();
        Ok(Permit { _counted: Counted::new(&queue.running), _running: running, _place: place })
    }
}
