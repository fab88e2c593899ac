//! Keeps long work off the threads that serve connections.

use payoffd_base::error::{Code, Result};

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
