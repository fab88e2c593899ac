//! The parts of the service, put together, and the few jobs that need all of them. Nothing here knows of HTTP.

use std::sync::Arc;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

use crate::api::instrument::Registration;
use crate::desk::{Desk, Registered, catalogue};
use crate::pricing::{Pricer, try_out};
use crate::runtime::{BackendChoice, Phase, Runtime, Settings};
use crate::store::{Conditions, Store};

/// One running payoffd. Each part uses only those before it.
pub struct Service {
    /// Queues, compilers, GPUs, metrics and the store.
    pub runtime: Arc<Runtime>,
    /// What users store.
    pub desk: Arc<Desk>,
    /// Prices, batches and the values of books.
    pub pricer: Pricer,
}

impl Service {
    /// Opens the store and the back ends, and stores what payoffd ships with. No instrument is compiled yet.
    pub async fn open(database: &str, settings: Settings) -> Result<Arc<Service>> {
        let runtime = Arc::new(Runtime::open(database, settings).await?);
        catalogue::store(&runtime.store).await?;
        let desk = Arc::new(Desk::new(&runtime));
        let pricer = Pricer::new(runtime.clone(), desk.clone());
        Ok(Arc::new(Service { runtime, desk, pricer }))
    }

    /// One with the same instruments and markets, whose books are in memory and go when it does.
    pub async fn with_scratch_books(&self) -> Result<Service> {
        let runtime = self.runtime.clone();
        let desk = Arc::new(Desk::with_books_in(&runtime, Arc::new(Store::open("sqlite::memory:").await?)));
        Ok(Service { pricer: Pricer::new(runtime.clone(), desk.clone()), runtime, desk })
    }

    /// Checks, compiles and stores an instrument.
    pub async fn register(&self, registration: Registration, conditions: &Conditions) -> Result<Registered> {
        let Runtime { compiler, kernels, settings, .. } = &*self.runtime;
        let compiled = compiler.compile(&registration.source.0).await.map_err(|error| error.under("source"))?;
        self.pricer.check_registration(&registration, compiled.clone()).await?;
        kernels.keep(compiled, settings.backend).await?;
        self.desk.instruments.put(registration, conditions).await
    }

    /// Compiles the instruments that payoffd ships with, and reads Sobol's tables.
    pub async fn warm_shipped(&self) {
        let tables = tokio::task::spawn_blocking(|| payoffd_engine::random::sobol::DIRECTIONS.len());
        for name in catalogue::names() {
            self.warm(name).await;
        }
        drop(tables.await);
    }

    /// Compiles the newest version of every stored instrument, after which the service is ready.
    pub async fn warm_stored(self: Arc<Self>) {
        let mut after = String::new();
        // One that is missed here is compiled when it is first priced.
        while let Ok(names) = self.runtime.store.instrument_names(&after, limits::PAGE_ITEMS).await
            && let Some(last) = names.last()
        {
            for name in &names {
                self.warm(name).await;
            }
            after.clone_from(last);
        }
        self.runtime.phase.enter(Phase::Serving);
    }

    async fn warm(&self, name: &str) {
        let warmed = async {
            let compiled = self.desk.instruments.get(name).await?.compiled.clone();
            self.runtime.kernels.keep(compiled, self.runtime.settings.backend).await
        };
        if let Some(error) = warmed.await.err().filter(|error| error.code != Code::NotFound) {
            tracing::warn!(name, "cannot compile a stored instrument: {}", error.detail());
        }
    }

    /// An error that says why, unless this process should be sent work.
    pub async fn ready(&self) -> Result<()> {
        match self.runtime.phase.get() {
            Phase::Warming => return Err(Code::Unavailable.error("the stored instruments are still being compiled")),
            Phase::Draining | Phase::Stopping => return Err(Code::Unavailable.error("the process is stopping")),
            Phase::Serving => self.runtime.store.ping().await?,
        }
        let Ok(gpus) = &self.runtime.gpus else { return Ok(()) };
        // Nothing else would ever try a failed GPU, since an unready process is sent no requests.
        if let Some(position) = gpus.due_for_trial() {
            let runtime = self.runtime.clone();
            tokio::task::spawn_blocking(move || try_out(&runtime, position));
        }
        if self.runtime.settings.backend == BackendChoice::Cuda { gpus.check() } else { Ok(()) }
    }
}
