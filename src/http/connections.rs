//! Accepts connections, so many at most, and closes those whose clients have stalled.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use payoffd_base::limits;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio_io_timeout::TimeoutWriter;

/// Serves until `stop`, and then finishes the requests in progress.
pub async fn serve(
    mut listener: TcpListener,
    router: Router,
    client_timeout: Duration,
    stop: impl Future<Output = ()>,
) {
    let open = GracefulShutdown::new();
    let places = Arc::new(Semaphore::new(limits::CONNECTIONS));
    let mut http = http1::Builder::new();
    // The wait for a head is also the wait of an idle connection for its next request.
    http.timer(TokioTimer::new()).header_read_timeout(client_timeout);
    let accept = async {
        while let Ok(place) = places.clone().acquire_owned().await {
            // This one waits out errors, such as a lack of file descriptors.
            let (stream, _) = Listener::accept(&mut listener).await;
            drop(stream.set_nodelay(true));
            let mut stream = TimeoutWriter::new(stream);
            stream.set_timeout(Some(client_timeout));
            let service = TowerToHyperService::new(router.clone());
            let connection = open.watch(http.serve_connection(TokioIo::new(Box::pin(stream)), service));
            tokio::spawn(async move { drop((connection.await, place)) });
        }
    };
    tokio::select! { () = accept => {}, () = stop => {} }
    drop(listener);
    open.shutdown().await;
}
