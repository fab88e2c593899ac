//! `payoffd serve`.

use std::time::Duration;

use axum::http::HeaderValue;
use clap::Args;
use clap::builder::BoolishValueParser;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use tokio::net::TcpListener;

use super::log::LogFormat;
use super::{DEFAULT_DATABASE, EngineOptions};
use crate::http::{self, Access};
use crate::runtime::{Phase, Settings};
use crate::service::Service;

#[derive(Args)]
pub struct ServeOptions {
    /// The address and the port. Port 0 takes a free one.
    #[arg(long, env = "PAYOFFD_LISTEN", default_value = "127.0.0.1:8080")]
    listen: String,
    /// Where instruments, markets and books are kept: a `sqlite:` or a `postgres:` URL.
    #[arg(long, env = "PAYOFFD_DATABASE", default_value = DEFAULT_DATABASE, hide_env_values = true)]
    pub database: String,
    /// Keys that price and read, with commas between. Prefer the variable: other users can see a flag.
    #[arg(long, env = "PAYOFFD_READ_KEYS", value_delimiter = ',', hide_env_values = true)]
    read_keys: Vec<String>,
    /// Keys that also store and delete.
    #[arg(long, env = "PAYOFFD_WRITE_KEYS", value_delimiter = ',', hide_env_values = true)]
    write_keys: Vec<String>,
    /// Listen beyond loopback with no keys.
    #[arg(long, env = "PAYOFFD_ALLOW_ANONYMOUS", value_parser = BoolishValueParser::new())]
    allow_anonymous: bool,
    /// With no keys, the names that it answers to besides `localhost` and addresses, with commas between.
    #[arg(long, env = "PAYOFFD_ALLOWED_HOSTS", value_delimiter = ',')]
    allowed_hosts: Vec<String>,
    /// The web origins whose pages may call the API, with commas between, or `*`.
    #[arg(long, env = "PAYOFFD_CORS_ORIGINS", value_delimiter = ',', value_parser = http::origin)]
    cors_origins: Vec<HeaderValue>,
    /// How many requests may wait in each lane. More get 429.
    #[arg(long, env = "PAYOFFD_MAX_QUEUE", default_value_t = limits::DEFAULT_QUEUE)]
    max_queue: u32,
    /// When a request's work is stopped, and it gets 504.
    #[arg(long, env = "PAYOFFD_DEADLINE_SECONDS", value_parser = some_seconds)]
    #[arg(default_value = limits::DEFAULT_DEADLINE_SECONDS)]
    deadline_seconds: Duration,
    /// How long a client may send nothing, or read nothing, before its connection is closed.
    #[arg(long, env = "PAYOFFD_CLIENT_TIMEOUT_SECONDS", value_parser = some_seconds)]
    #[arg(default_value = limits::DEFAULT_CLIENT_TIMEOUT_SECONDS)]
    client_timeout_seconds: Duration,
    /// How long after SIGTERM it is unready but still takes requests, so that a load balancer can notice.
    #[arg(long, env = "PAYOFFD_DRAIN_SECONDS", value_parser = seconds, default_value = "1")]
    drain_seconds: Duration,
    /// End at once when standard input closes, so that a server never outlives the program that holds its pipe.
    #[arg(long, env = "PAYOFFD_UNTIL_STDIN_CLOSES", value_parser = BoolishValueParser::new())]
    until_stdin_closes: bool,
    /// The form of the log, on standard error.
    #[arg(long, env = "PAYOFFD_LOG_FORMAT", value_enum, default_value_t = LogFormat::Text)]
    pub log_format: LogFormat,
    #[command(flatten)]
    engine: EngineOptions,
}

fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, from 0 to a million")
}

fn some_seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    seconds(text).ok().filter(|time| !time.is_zero()).ok_or("expected seconds, above 0 and up to a million")
}

/// Serves until the process is told to stop, and then finishes the requests in progress.
pub async fn serve(options: ServeOptions) -> Result<()> {
    let ServeOptions { listen, max_queue, deadline_seconds: deadline, client_timeout_seconds: timeout, .. } = options;
    if options.until_stdin_closes {
        std::thread::spawn(exit_when_stdin_closes);
    }
    let refuse = |error| {
        Code::Unavailable.error(format!("cannot listen on `{listen}`: {error}")).help("choose another `--listen`")
    };
    let access = Access::new(&options.read_keys, &options.write_keys, &options.allowed_hosts, options.allow_anonymous);
    let listener = TcpListener::bind(&listen).await.map_err(refuse)?;
    let address = listener.local_addr().map_err(refuse)?;
    access.check_listener(address.ip())?;
    let service = Service::open(&options.database, Settings { max_queue, deadline, ..options.engine.into() }).await?;
    tracing::info!("back end: {}", service.runtime.describe_backend());
    // A new store has only these, so from its first answer on, nothing is compiled unless a request asks for it.
    service.warm_shipped().await;
    let warming = tokio::spawn(service.clone().warm_stored());

    let signal = stop_signal();
    let stop = async {
        let is_terminated = signal.await;
        service.runtime.phase.enter(Phase::Draining);
        tracing::info!("stopping");
        if is_terminated {
            tokio::time::sleep(options.drain_seconds).await;
        }
        service.runtime.phase.enter(Phase::Stopping);
    };
    let impatience = async {
        service.runtime.phase.stopping().await;
        stop_signal().await;
        tracing::warn!("told to stop again, so requests in progress are dropped");
    };
    tracing::info!("listening on http://{address}");
    let router = http::router(service.clone(), access, options.cors_origins, timeout);
    tokio::select! { () = http::serve(listener, router, timeout, stop) => {}, () = impatience => {} }
    warming.abort();
    service.runtime.store.close().await;
    Ok(())
}

/// Nobody is left to read a reply or the log, and the store keeps every write that was acknowledged.
fn exit_when_stdin_closes() {
    std::io::copy(&mut std::io::stdin(), &mut std::io::sink()).ok();
    std::process::exit(0);
}

/// Resolves on SIGTERM with true, or on SIGINT with false.
fn stop_signal() -> impl Future<Output = bool> {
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
            Ok(()) = tokio::signal::ctrl_c() => false,
            () = terminated => true,
        }
    }
}
