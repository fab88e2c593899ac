//! Who runs, who waits and who is turned away. Each lane has its own queue, so none can starve another.

use std::sync::Arc;

use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::metrics::Metrics;
use crate::error::{Code, Result};
use crate::limits;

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

pub struct Queues {
    lanes: [Queue; 3],
    compilers: Arc<Semaphore>,
}

struct Queue {
    name: &'static str,
    /// For those that run and those that wait.
    places: Arc<Semaphore>,
    turns: Arc<Semaphore>,
    waiting: Gauge,
    running: Gauge,
}

/// Leave to run. The thread that does the work holds it, so it is given back only once the work has stopped.
pub struct Turn {
    _counted: Counted,
    _permits: [Option<OwnedSemaphorePermit>; 2],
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
    pub fn new(max_queue: u32, gpus: usize, metrics: &Metrics) -> Queues {
        let cores = rayon::current_num_threads();
        let queue = |(name, running): (&'static str, usize)| Queue {
            name,
            places: Arc::new(Semaphore::new(running + max_queue as usize)),
            turns: Arc::new(Semaphore::new(running)),
            waiting: metrics.waiting.get_or_create_owned(&[("lane", name)]),
            running: metrics.running.get_or_create_owned(&[("lane", name)]),
        };
        let lanes = [
            ("small", (limits::SMALL_RUNNING_A_CORE * cores).max(limits::GPU_STREAMS * gpus)),
            ("large", limits::LARGE_RUNNING * gpus.max(1)),
            ("writes", limits::WRITES_RUNNING),
        ];
        Queues { lanes: lanes.map(queue), compilers: Arc::new(Semaphore::new(cores)) }
    }

    /// Waits for a turn, in order of arrival, or refuses at once if the lane's queue is full.
    pub async fn turn(&self, lane: Lane) -> Result<Turn> {
        let queue = &self.lanes[lane as usize];
        let place = queue.places.clone().try_acquire_owned().map_err(|_| {
            let message = format!("the queue of the `{}` lane is at the limit of `--max-queue`", queue.name);
            Code::Overloaded.error(message).help("try again after `Retry-After`")
        })?;
        let _waiting = Counted::new(&queue.waiting);
        let turn = queue.turns.clone().acquire_owned().await.ok();
        Ok(Turn { _counted: Counted::new(&queue.running), _permits: [turn, Some(place)] })
    }

    /// Leave to compile. Nobody is refused it, since a request in any lane may need it on its way.
    pub async fn compiler(&self) -> Option<OwnedSemaphorePermit> {
        self.compilers.clone().acquire_owned().await.ok()
    }
}
