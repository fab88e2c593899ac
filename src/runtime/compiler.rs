//! Compiles each source once, however many instruments and requests have it.

use std::sync::Arc;

use moka::sync::Cache;
use payoffd_base::error::{Error, Result};
use payoffd_base::limits;
use tokio::sync::Semaphore;

use super::{Cached, Compiled, Metrics, blocking, bounded};
use crate::api::words::BackendKind;

/// The compiler for the CPU, with its cache.
pub struct Compiler {
    by_source: Cache<String, Arc<Compiled>>,
    /// One for each core. Nobody is refused one, since a request in any lane may need it on its way.
    permits: Arc<Semaphore>,
    metrics: Arc<Metrics>,
}

impl Compiler {
    /// One that has compiled nothing yet.
    pub fn new(metrics: Arc<Metrics>) -> Compiler {
        Compiler {
            by_source: bounded(limits::CACHED_SOURCE_BYTES, |it: &Arc<Compiled>| it.template.source.len()),
            permits: Arc::new(Semaphore::new(rayon::current_num_threads())),
            metrics,
        }
    }

    /// Compiles `source`, unless that has been done. Requests that race for it share one compilation.
    pub async fn compile(&self, source: &str) -> Result<Arc<Compiled>> {
        if let Some(compiled) = self.by_source.get(source) {
            return Ok(self.metrics.hit(Cached::Programs, compiled));
        }
        self.metrics.miss(Cached::Programs);
        let permit = self.permits.clone().acquire_owned().await;
        let source = source.to_owned();
        let by_source = self.by_source.clone();
        let metrics = self.metrics.clone();
        blocking(move || {
            let _permit = permit;
            let compile = || {
                let compiled = tracing::debug_span!("compile", backend = "cpu").in_scope(|| Compiled::new(&source))?;
                metrics.compilations.add(BackendKind::Cpu, 1);
                Ok(Arc::new(compiled))
            };
            by_source.try_get_with_by_ref(&source, compile).map_err(Arc::<Error>::unwrap_or_clone)
        })
        .await
    }
}
