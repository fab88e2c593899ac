//! Takes in the bodies of requests, within bounds of size, of time, and of memory for all of them together.
//! A compressed body counts for what it inflates to.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use axum::extract::Request;
use axum::http::{StatusCode, header};
use futures_util::StreamExt;
use payoffd_base::error::{Code, Error};
use payoffd_base::limits;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout, timeout_at};

use super::gzip::Inflater;
use super::problem::Problem;

/// No body counts for more, so that any that is within the limit can be taken.
const MOST_A_BODY: usize = limits::BODIES_BYTES / 2;

/// Once so much has come, the buffer takes the declared length. Doubling would leave as much again in old buffers.
const BELIEVED_AFTER_BYTES: usize = 1 << 20;

/// The memory that a body counts for, until this is dropped.
pub type Room = Option<OwnedSemaphorePermit>;

/// The budget that all the bodies in progress share.
pub struct Bodies {
    client_timeout: Duration,
    /// In bytes. A body takes them as it arrives, so claiming a long one reserves nothing.
    room: Arc<Semaphore>,
}

impl Bodies {
    /// A client may send nothing for `client_timeout`.
    pub fn new(client_timeout: Duration) -> Bodies {
        Bodies { client_timeout, room: Arc::new(Semaphore::new(limits::BODIES_BYTES)) }
    }

    /// The same request, with its whole body in memory, and inflated.
    pub async fn receive(&self, request: Request) -> Result<(Request, Room), Problem> {
        if request.body().is_end_stream() {
            return Ok((request, None));
        }
        if request.body().size_hint().lower() > limits::BODY_BYTES as u64 {
            self.discard(request);
            return Err(too_large());
        }
        let inflater = match Inflater::for_request(request.headers()) {
            Ok(inflater) => inflater,
            Err(error) => {
                self.discard(request);
                return Err(Problem::with_status(StatusCode::UNSUPPORTED_MEDIA_TYPE, &error));
            }
        };
        let (parts, body) = request.into_parts();
        let declared = body.size_hint().lower() as usize;
        let started = Instant::now();
        let mut chunks = Chunks { wire: body.into_data_stream(), arrived: 0, inflater, compressed: Bytes::new() };
        let mut bytes = Vec::new();
        let mut room = None;
        let mut charged = 0;
        let refusal = loop {
            let earned = Duration::from_secs((bytes.len() / limits::BODY_BYTES_A_SECOND) as u64);
            let patience = (started + earned).min(Instant::now()) + self.client_timeout;
            let chunk = match timeout_at(patience, chunks.next()).await.map_err(|_| too_slow())? {
                Ok(None) => return Ok((Request::from_parts(parts, bytes.into()), room)),
                Ok(Some(chunk)) => chunk,
                Err(error) => break error.into(),
            };
            if (bytes.len() + chunk.len()).max(chunks.arrived) > limits::BODY_BYTES {
                break if chunks.arrived > limits::BODY_BYTES { too_large() } else { too_large_inflated() };
            }
            let charge = weight(&chunk).min(MOST_A_BODY - charged);
            charged += charge;
            match (self.room.clone().try_acquire_many_owned(charge as u32), &mut room) {
                (Ok(more), None) => room = Some(more),
                (Ok(more), Some(room)) => room.merge(more),
                (Err(_), _) => {
                    let error = Code::Overloaded.error("the bodies in progress are at the limit of 128 MiB");
                    break error.help("try again after `Retry-After`").into();
                }
            }
            if bytes.len() > BELIEVED_AFTER_BYTES {
                bytes.reserve_exact(declared.saturating_sub(bytes.len()));
            }
            bytes.extend_from_slice(&chunk);
        };
        self.discard(Request::new(Body::from_stream(chunks.wire)));
        Err(refusal)
    }

    /// Reads on for a while behind a refusal. Many clients look at no reply until they have sent everything, and would
    /// otherwise see only a broken connection.
    pub fn discard(&self, request: Request) {
        if !(request.body().is_end_stream() || request.headers().contains_key(header::EXPECT)) {
            let mut chunks = request.into_body().into_data_stream();
            tokio::spawn(timeout(self.client_timeout, async move { while let Some(Ok(_)) = chunks.next().await {} }));
        }
    }
}

/// The parts of one body, as they arrive or as they are inflated.
struct Chunks {
    wire: BodyDataStream,
    /// The bytes that have come over the wire.
    arrived: usize,
    inflater: Option<Inflater>,
    /// What has arrived, and is still to be inflated.
    compressed: Bytes,
}

impl Chunks {
    /// None after the last.
    async fn next(&mut self) -> Result<Option<Bytes>, Error> {
        if self.compressed.is_empty() {
            let Some(chunk) = self.wire.next().await else {
                return self.inflater.take().map(Inflater::finish).transpose();
            };
            let chunk = chunk.map_err(|it| Code::InvalidJson.error(format!("the body did not arrive whole: {it}")))?;
            self.arrived += chunk.len();
            if self.inflater.is_none() {
                return Ok(Some(chunk));
            }
            self.compressed = chunk;
        } else {
            // A few kilobytes can inflate to megabytes, and other connections share this thread.
            tokio::task::yield_now().await;
        }
        self.inflater.as_mut().map(|inflater| inflater.piece(&mut self.compressed)).transpose()
    }
}

/// What part of a body counts for: its length, and more for each list or object that it opens.
fn weight(chunk: &[u8]) -> usize {
    chunk.len() + limits::BYTES_A_BRACKET * chunk.iter().filter(|byte| matches!(byte, b'{' | b'[')).count()
}

fn too_large() -> Problem {
    let error = Code::LimitExceeded.error("the body is over the limit of 16 MiB");
    Problem::with_status(StatusCode::PAYLOAD_TOO_LARGE, &error)
}

fn too_large_inflated() -> Problem {
    let error = Code::LimitExceeded.error("the body is over the limit of 16 MiB once it is inflated");
    Problem::with_status(StatusCode::PAYLOAD_TOO_LARGE, &error)
}

fn too_slow() -> Problem {
    let error = Code::DeadlineExceeded.error("the body came too slowly for `--client-timeout-seconds`");
    Problem::with_status(StatusCode::REQUEST_TIMEOUT, &error)
}
