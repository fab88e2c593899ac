//! The use cases: register, store and price. Nothing here knows of HTTP.

mod advance;
mod batch;
mod books;
mod catalogue;
mod compiled;
mod description;
mod flights;
mod histories;
mod instruments;
mod job;
mod kernels;
mod markets;
mod metrics;
mod names;
mod price;
mod reply;
mod request;
mod simulate;
mod tags;
pub mod tenv;
mod trade;
mod valuation;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use moka::policy::EvictionPolicy;
use moka::sync::Cache;

pub use advance::Advance;
pub use batch::Batch;
pub use books::StoredBook;
pub use compiled::{CodeTarget, Compiled};
pub use description::Description;
pub use instruments::{Instrument, Registration};
pub use names::Page;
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
use flights::Flights;
use histories::StoredHistory;
use kernels::Kernels;
use markets::StoredMarket;
use metrics::Metrics;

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
}

pub struct Service {
    pub store: Store,
    pub metrics: Metrics,
    kernels: Kernels,
    isa: Isa,
    max_work: u64,
    is_warm: AtomicBool,
    is_stopping: tokio::sync::watch::Sender<bool>,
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
        let max_work = settings.max_work;
        let kernels = blocking(move || Kernels::new(&settings)).await?;
        let service = Service {
            store: Store::open(database).await?,
            metrics: Metrics::default(),
            kernels,
            isa: Isa::best(),
            max_work,
            is_warm: AtomicBool::new(false),
            is_stopping: tokio::sync::watch::Sender::new(false),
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
        match self.kernels.device() {
            Ok(device) => format!("cuda, on {}", device.name),
            Err(why) => format!("cpu, with {} ({})", self.describe_cpu(), why.message),
        }
    }

    pub fn describe_cpu(&self) -> String {
        format!("{} on {} threads", self.isa.name(), rayon::current_num_threads())
    }

    pub fn gpu_name(&self) -> Option<&str> {
        self.kernels.device().ok().map(|device| device.name.as_str())
    }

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
        self.is_warm.store(true, Ordering::SeqCst);
    }

    async fn warm(self: &Arc<Self>, name: &str) {
        let warmed = async { self.keep_kernel(self.instrument(name).await?.compiled.clone()).await };
        if let Some(error) = warmed.await.err().filter(|error| error.code != Code::NotFound) {
            tracing::warn!(name, "cannot compile a stored instrument: {}", error.detail());
        }
    }

    /// Ends the replies that would otherwise go on for ever.
    pub fn stop(&self) {
        self.is_stopping.send_replace(true);
    }

    /// Resolves after [`Service::stop`].
    pub async fn stopping(self: Arc<Self>) {
        drop(self.is_stopping.subscribe().wait_for(|is_stopping| *is_stopping).await);
    }

    pub async fn ready(&self) -> Result<()> {
        if !self.is_warm.load(Ordering::SeqCst) {
            return Err(Code::Unavailable.error("the stored instruments are still being compiled"));
        }
        self.store.ping().await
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
