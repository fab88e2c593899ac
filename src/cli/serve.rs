//! `payoffd serve`.

use axum::http::HeaderValue;
use axum::serve::ListenerExt;
use tokio::net::TcpListener;

use crate::error::{Code, Result};
use crate::http;
use crate::service::{Service, Settings};

/// Serves until the process is told to stop, and then finishes the requests in progress.
pub async fn serve(listen: &str, database: &str, origins: Vec<HeaderValue>, settings: Settings) -> Result<()> {
    let refuse = |error| {
        Code::Unavailable.error(format!("cannot listen on `{listen}`: {error}")).help("choose another `--listen`")
    };
    let listener = TcpListener::bind(listen).await.map_err(refuse)?;
    let service = Service::open(database, settings).await?;
    tracing::info!("back end: {}", service.describe_backend());
    // A new store has only these, so from its first answer on, nothing is compiled unless a request asks for it.
    service.warm_shipped().await;
    let warming = tokio::spawn(service.clone().warm_stored());

    let (signal, stopped) = (stop_signal(), service.clone());
    let stop = async move {
        signal.await;
        stopped.stop();
    };
    tracing::info!("listening on http://{}", listener.local_addr().map_err(refuse)?);
    let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
    axum::serve(listener, http::router(service.clone(), origins)).with_graceful_shutdown(stop).await.map_err(refuse)?;
    warming.abort();
    service.store.close().await;
    Ok(())
}

/// Resolves on SIGINT or SIGTERM.
fn stop_signal() -> impl Future<Output = ()> {
    #[cfg(unix)]
    let terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate());
    async move {
        let terminated = async move {
            #[cfg(unix)]
            if let Ok(mut terminate) = terminate {
                terminate.recv().await;
                return;
            }
            std::future::pending().await
        };
        tokio::select! {
            Ok(()) = tokio::signal::ctrl_c() => {}
            () = terminated => {}
        }
        tracing::info!("stopping");
    }
}
