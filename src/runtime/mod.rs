//! What the use cases run on: queues, compilers, GPUs and metrics. Nothing here knows of markets, trades or HTTP.

mod compiled;
mod compiler;
mod cuda;
mod gpus;
mod in_progress;
mod kernels;
mod metrics;
mod phase;
mod queues;
mod settings;
mod threads;

use std::sync::Arc;

use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use payoffd_base::error::{Code, Result};
use payoffd_contract::export::Language;
use payoffd_engine::backend::cpu::Isa;

pub use compiled::Compiled;
pub use gpus::Gpu;
pub use in_progress::InProgress;
pub use metrics::{Cached, Metrics};
pub use phase::Phase;
pub use queues::Lane;
pub use settings::{BackendChoice, Settings};
pub use threads::{blocking, blocking_unless};

use crate::api::words::{BackendKind, CodeTarget};
use crate::store::Store;
use compiler::Compiler;
use cuda::Cuda;
use gpus::Gpus;
use kernels::Kernels;
use phase::CurrentPhase;
use queues::Queues;

/// The machinery that all the requests of one process share.
pub struct Runtime {
    pub settings: Settings,
    pub store: Arc<Store>,
    pub metrics: Arc<Metrics>,
    pub queues: Queues,
    pub compiler: Compiler,
    pub kernels: Arc<Kernels>,
    /// Or why there are none.
    pub gpus: Result<Gpus>,
    /// The widest vector instructions that this CPU has.
    pub isa: Isa,
    pub phase: CurrentPhase,
}

impl Runtime {
    /// Opens the back ends, and then the store.
    pub async fn open(database: &str, settings: Settings) -> Result<Runtime> {
        let metrics = Arc::new(Metrics::default());
        let Cuda { nvrtc, gpus } = Cuda::open(&settings, &metrics)?;
        let store = Arc::new(Store::open(database).await?);
        Ok(Runtime {
            queues: Queues::new(settings.max_queue, gpus.as_ref().map_or(0, Gpus::count), &metrics),
            compiler: Compiler::new(metrics.clone()),
            kernels: Arc::new(Kernels::new(nvrtc, gpus.as_ref().ok(), store.clone(), metrics.clone())),
            isa: Isa::best(),
            phase: CurrentPhase::default(),
            settings,
            store,
            metrics,
            gpus,
        })
    }

    /// The back end that was `asked` for, or else the GPU if there is one.
    pub fn backend_for(&self, asked: Option<BackendKind>) -> Result<BackendKind> {
        match (asked, &self.gpus) {
            (Some(BackendKind::Cpu), _) | (None, Err(_)) => Ok(BackendKind::Cpu),
            (_, Ok(_)) => Ok(BackendKind::Cuda),
            (Some(BackendKind::Cuda), Err(why)) => {
                let error = Code::Unavailable.error(format!("there is no GPU to price on: {}", why.message));
                Err(error.help("leave out `backend`").under("backend"))
            }
        }
    }

    /// The text of `compiled` in one of its forms.
    pub async fn code(&self, compiled: Arc<Compiled>, target: CodeTarget) -> Result<String> {
        let kernels = self.kernels.clone();
        blocking(move || match target {
            CodeTarget::Il => compiled.il(),
            CodeTarget::Cuda => Ok(compiled.kernel().source.clone()),
            CodeTarget::Ptx => kernels.ptx(&compiled),
            CodeTarget::Haskell => compiled.export(Language::Haskell),
            CodeTarget::Futhark => compiled.export(Language::Futhark),
        })
        .await
    }

    /// What a request that names no back end runs on.
    pub fn describe_backend(&self) -> String {
        match &self.gpus {
            Ok(gpus) => format!("cuda, on {}", gpus.names()),
            Err(why) => format!("cpu, with {} ({})", self.describe_cpu(), why.message),
        }
    }

    /// The CPU's vector instructions and threads, in words.
    pub fn describe_cpu(&self) -> String {
        format!("{} on {} threads", self.isa.name(), rayon::current_num_threads())
    }

    /// The names of the GPUs, if there are any.
    pub fn gpu_name(&self) -> Option<String> {
        self.gpus.as_ref().ok().map(Gpus::names)
    }
}

/// A cache of about `bytes`, which drops what was used least recently.
pub fn bounded<V: Clone + Send + Sync + 'static>(bytes: u64, size: fn(&V) -> usize) -> Cache<String, V> {
    const ENTRY_BYTES: usize = 1 << 10;
    let builder = Cache::builder().max_capacity(bytes).eviction_policy(EvictionPolicy::lru());
    builder.weigher(move |_, value| (ENTRY_BYTES + size(value)).try_into().unwrap_or(u32::MAX)).build()
}
