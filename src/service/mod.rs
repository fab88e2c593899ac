//! The use cases: register, store and price. Nothing here knows of HTTP.

mod advance;
mod batch;
mod books;
mod catalogue;
mod compiled;
mod cuda;
mod description;
mod flights;
mod gpus;
mod histories;
mod instruments;
mod job;
mod kernels;
mod markets;
mod metrics;
mod names;
mod price;
mod quanto;
mod queues;
mod readiness;
mod reply;
mod request;
mod simulate;
mod tags;
pub mod tenv;
mod trade;
mod valuation;
mod windows;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use moka::policy::EvictionPolicy;
use moka::sync::Cache;

pub use advance::Advance;
pub use batch::Batch;
pub use books::StoredBook;
pub use compiled::{CodeTarget, Compiled};
pub use description::Description;
pub use histories::HistoryUpload;
pub use instruments::{Instrument, Registration};
pub use names::Page;
pub use queues::Lane;
pub use readiness::Phase;
pub use reply::{Figures, Price};
pub use request::{BackendKind, PRICE_FIELDS, PriceRequest};
pub use valuation::{BookValue, Total, TradeValue, VALUATION_FIELDS, Valuation};

#[cfg(test)]
pub use {batch::BATCH_FIELDS, books::TRADE_FIELDS, instruments::REGISTRATION_FIELDS};

use crate::engine::cpu::Isa;
use crate::engine::cuda::ImageKind;
use crate::error::{Code, Result};
use crate::limits;
use crate::store::Store;
use cuda::Cuda;
use flights::Flights;
use gpus::Gpus;
use histories::StoredHistory;
use kernels::Kernels;
use markets::StoredMarket;
use metrics::Metrics;
use queues::Queues;

/// Where a process prices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum BackendChoice {
    /// The GPU if there is one, or else the CPU.
    Auto,
    Cpu,
    /// The GPU. Without one, payoffd does not start.
    Cuda,
}

/// How a process prices.
#[derive(Clone, Debug)]
pub struct Settings {
    pub backend: BackendChoice,
    pub nvrtc: Option<PathBuf>,
    pub cuda_image: ImageKind,
    pub max_work: u64,
    /// The requests that may wait in each lane.
    pub max_queue: u32,
    pub deadline: Duration,
}

pub struct Service {
    pub store: Store,
    pub metrics: Metrics,
    pub queues: Queues,
    pub settings: Settings,
    kernels: Kernels,
    /// Or why there are none.
    gpus: Result<Gpus>,
    isa: Isa,
    phase: tokio::sync::watch::Sender<Phase>,
    prices_in_flight: Flights<Result<Price>>,
    books_in_flight: Flights<Result<BookValue>>,
    /// By source text.
    compiled: Cache<String, Arc<Compiled>>,
    /// By the name that was asked for, with the store's epoch at which each was current.
    instruments: Cache<String, (i64, Arc<Instrument>)>,
    markets: Cache<String, (i64, StoredMarket)>,
    histories: Cache<String, (i64, StoredHistory)>,
}

impl Service {
    /// Opens the store and the back ends, and stores what payoffd ships with. No instrument is compiled yet.
    pub async fn open(database: &str, settings: Settings) -> Result<Arc<Service>> {
        let metrics = Metrics::default();
        let Cuda { nvrtc, gpus } = Cuda::open(&settings, &metrics)?;
        let service = Service {
            store: Store::open(database).await?,
            queues: Queues::new(settings.max_queue, gpus.as_ref().map_or(0, Gpus::count), &metrics),
            kernels: Kernels::new(nvrtc, gpus.as_ref().ok()),
            metrics,
            settings,
            gpus,
            isa: Isa::best(),
            phase: tokio::sync::watch::Sender::new(Phase::Warming),
            prices_in_flight: Flights::default(),
            books_in_flight: Flights::default(),
            compiled: bounded(limits::CACHED_SOURCE_BYTES, |it: &Arc<Compiled>| it.template.source.len()),
            instruments: bounded(limits::CACHED_SOURCE_BYTES, |(_, it): &(i64, Arc<Instrument>)| it.bytes),
            markets: bounded(limits::CACHED_MARKET_BYTES, |(_, it): &(i64, StoredMarket)| it.bytes),
            histories: bounded(limits::CACHED_MARKET_BYTES, |(_, it): &(i64, StoredHistory)| {
                it.as_ref().map_or(0, |(_, history)| 2 * size_of::<(f64, f64)>() * history.len())
            }),
        };
        catalogue::store(&service.store).await?;
        Ok(Arc::new(service))
    }

    /// What a request that names no back end runs on.
    pub fn describe_backend(&self) -> String {
        match &self.gpus {
            Ok(gpus) => format!("cuda, on {}", gpus.names()),
            Err(why) => format!("cpu, with {} ({})", self.describe_cpu(), why.message),
        }
    }

    pub fn describe_cpu(&self) -> String {
        format!("{} on {} threads", self.isa.name(), rayon::current_num_threads())
    }

    pub fn gpu_name(&self) -> Option<String> {
        self.gpus.as_ref().ok().map(Gpus::names)
    }
}

/// A cache of about `bytes`, which drops what was used least recently.
fn bounded<V: Clone + Send + Sync + 'static>(bytes: u64, size: fn(&V) -> usize) -> Cache<String, V> {
    const ENTRY_BYTES: usize = 1 << 10;
    let builder = Cache::builder().max_capacity(bytes).eviction_policy(EvictionPolicy::lru());
    builder.weigher(move |_, value| (ENTRY_BYTES + size(value)).try_into().unwrap_or(u32::MAX)).build()
}

/// Runs `work` off the threads that serve connections.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    let span = tracing::Span::current();
    let finished = tokio::task::spawn_blocking(move || span.in_scope(work)).await;
    finished.map_err(|error| Code::Internal.error(format!("payoffd failed: {error}")))?
}

/// Runs `work` here if it `is_small`: handing over to another thread would then take longer than the work.
pub async fn blocking_unless<T: Send + 'static>(
    is_small: bool,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    if is_small { work() } else { blocking(work).await }
}

/// Caches what was `read` at `epoch`, or returns the copy with the same checksum that another request has just cached.
/// Prices in flight are shared only between requests that hold the same copy.
fn keep_one_copy<T: Clone + Send + Sync + 'static>(
    cache: &Cache<String, (i64, T)>,
    key: String,
    epoch: i64,
    read: T,
    checksum: fn(&T) -> Option<&String>,
) -> T {
    let kept = cache.entry(key).and_upsert_with(|cached| {
        let cached = cached.map(|entry| entry.into_value().1);
        (epoch, cached.filter(|cached| checksum(cached) == checksum(&read)).unwrap_or(read))
    });
    kept.into_value().1
}
