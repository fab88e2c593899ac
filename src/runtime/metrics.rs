//! What `/metrics` reports.

use std::time::Duration;

use prometheus_client::encoding::text::encode_registry;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

use crate::api::words::BackendKind;

type Label = [(&'static str, &'static str); 1];
type ByRoute<M> = Family<[(&'static str, String); 1], M, fn() -> M>;

/// A counter for each back end.
pub struct ByBackend([Counter; 2]);

impl ByBackend {
    /// Counts so many more on `backend`.
    pub fn add(&self, backend: BackendKind, count: u64) {
        self.0[usize::from(backend == BackendKind::Cuda)].inc_by(count);
    }
}

/// What a cache holds.
#[derive(Clone, Copy)]
pub enum Cached {
    Instruments,
    Markets,
    Programs,
    Kernels,
}

/// The process's counters. [`Metrics::default`] says what each counts.
pub struct Metrics {
    registry: Registry,
    pub compilations: ByBackend,
    pub prices: ByBackend,
    pub paths: ByBackend,
    pub gpu_faults: Counter,
    pub gpu_fallbacks: Counter,
    pub waiting: Family<Label, Gauge>,
    pub running: Family<Label, Gauge>,
    hits: [Counter; 4],
    misses: [Counter; 4],
    replies: Family<[(&'static str, String); 2], Counter>,
    seconds: ByRoute<Histogram>,
}

fn registered<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

/// A counter for each of a label's `values`. All are listed from the start, at 0.
fn counters<const N: usize>(
    registry: &mut Registry,
    name: &str,
    help: &str,
    (label, values): (&'static str, [&'static str; N]),
) -> [Counter; N] {
    let family = registered(registry, name, help, Family::<Label, Counter>::default());
    values.map(|value| family.get_or_create_owned(&[(label, value)]))
}

impl Default for Metrics {
    fn default() -> Metrics {
        let mut registry = Registry::with_prefix("payoffd");
        let all = &mut registry;
        let backends = ("backend", ["cpu", "cuda"]);
        let caches = ("cache", ["instruments", "markets", "programs", "kernels"]);
        let latency: fn() -> Histogram = || Histogram::new(exponential_buckets(0.000_25, 4.0, 11));
        let latency = Family::new_with_constructor(latency);
        Metrics {
            compilations: ByBackend(counters(all, "compilations", "Instruments compiled by this process", backends)),
            prices: ByBackend(counters(all, "prices", "Prices answered", backends)),
            paths: ByBackend(counters(all, "paths", "Paths simulated", backends)),
            gpu_faults: registered(all, "gpu_faults", "Loads and runs that a GPU failed", Counter::default()),
            gpu_fallbacks: registered(all, "gpu_fallbacks", "Prices that the CPU took over", Counter::default()),
            waiting: registered(all, "queue_waiting", "Requests that wait for a turn", Family::default()),
            running: registered(all, "queue_running", "Requests that have a turn", Family::default()),
            hits: counters(all, "cache_hits", "Lookups that memory answered", caches),
            misses: counters(all, "cache_misses", "Lookups that had to read, compile or load", caches),
            replies: registered(all, "http_requests", "Requests answered", Family::default()),
            seconds: registered(all, "http_request_duration_seconds", "Time until a reply begins", latency),
            registry,
        }
    }
}

impl Metrics {
    /// Counts a hit, and returns what was `found`.
    pub fn hit<T>(&self, cache: Cached, found: T) -> T {
        self.hits[cache as usize].inc();
        found
    }

    /// Counts a lookup that memory did not answer.
    pub fn miss(&self, cache: Cached) {
        self.misses[cache as usize].inc();
    }

    /// `route` is one of ours, with its names left as `{name}`, so that clients cannot make series at will.
    pub fn reply(&self, route: &str, status: &str, elapsed: Duration) {
        self.replies.get_or_create(&[("route", route.to_owned()), ("status", status.to_owned())]).inc();
        self.seconds.get_or_create(&[("route", route.to_owned())]).observe(elapsed.as_secs_f64());
    }

    /// In Prometheus's text format. The crate writes OpenMetrics, which leaves `_total` out of a counter's heading.
    pub fn text(&self) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = encode_registry(&mut text, &self.registry);
        let counters = text.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.strip_suffix(" counter"));
        counters.fold(text.clone(), |text, name| text.replace(&format!(" {name} "), &format!(" {name}_total ")))
    }
}
