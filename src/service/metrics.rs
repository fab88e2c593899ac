//! What `/metrics` reports.

use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::registry::Registry;

use super::BackendKind;

/// A counter for each back end. Both are listed from the start, at 0.
pub struct ByBackend([Counter; 2]);

impl ByBackend {
    fn register(registry: &mut Registry, name: &str, help: &str) -> ByBackend {
        let family = Family::<[(&str, &str); 1], Counter>::default();
        registry.register(name, help, family.clone());
        ByBackend(["cpu", "cuda"].map(|backend| family.get_or_create(&[("backend", backend)]).clone()))
    }

    pub fn add(&self, backend: BackendKind, count: u64) {
        self.0[usize::from(backend == BackendKind::Cuda)].inc_by(count);
    }
}

pub struct Metrics {
    registry: Registry,
    pub compilations: ByBackend,
    pub prices: ByBackend,
    pub paths: ByBackend,
}

impl Default for Metrics {
    fn default() -> Metrics {
        let mut registry = Registry::with_prefix("payoffd");
        Metrics {
            compilations: ByBackend::register(&mut registry, "compilations", "Instruments compiled by this process"),
            prices: ByBackend::register(&mut registry, "prices", "Prices answered"),
            paths: ByBackend::register(&mut registry, "paths", "Paths simulated"),
            registry,
        }
    }
}

impl Metrics {
    /// In Prometheus's text format.
    pub fn text(&self) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = encode(&mut text, &self.registry);
        text
    }
}
