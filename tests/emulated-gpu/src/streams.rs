//! The streams of a context, and the order that the driver promises between them.
//!
//! Work in the legacy default stream follows all earlier work in the blocking streams, and theirs follows all earlier
//! work in it. A non-blocking stream follows only the events that it is told to. See "Stream synchronization behavior"
//! in the CUDA Driver API.

use std::cmp::Reverse;
use std::sync::{Arc, Mutex};

use crate::driver::{Handle, new_handle};
use crate::lock;
use crate::queue::{Mark, Queue};
use crate::status::Error;

/// The default stream. Handle 1 is another name for it.
pub const LEGACY: Handle = 0;
/// The per-thread default stream, which here is one blocking stream for all threads. Created streams lie above it.
pub const PER_THREAD: Handle = 2;

pub struct Streams {
    legacy: Arc<Queue>,
    others: Mutex<Vec<Stream>>,
}

struct Stream {
    /// None once it is destroyed, which does not cancel its work.
    handle: Option<Handle>,
    is_blocking: bool,
    queue: Arc<Queue>,
}

impl Default for Streams {
    fn default() -> Self {
        let per_thread = Stream { handle: Some(PER_THREAD), is_blocking: true, queue: Arc::default() };
        Self { legacy: Arc::default(), others: Mutex::new(vec![per_thread]) }
    }
}

impl Streams {
    pub fn create(&self, is_blocking: bool) -> Handle {
        let handle = new_handle();
        lock(&self.others).push(Stream { handle: Some(handle), is_blocking, queue: Arc::default() });
        handle
    }

    pub fn destroy(&self, handle: Handle) -> Result<(), Error> {
        let mut others = lock(&self.others);
        let stream = others.iter_mut().find(|stream| handle > PER_THREAD && stream.handle == Some(handle));
        stream.ok_or(Error::INVALID_HANDLE)?.handle = None;
        others.retain(|stream| stream.handle.is_some() || !stream.queue.end().is_reached());
        Ok(())
    }

    pub fn has(&self, handle: Handle) -> bool {
        handle < PER_THREAD || lock(&self.others).iter().any(|stream| stream.handle == Some(handle))
    }

    /// A stream's queue, made to wait for the other streams that its next step must follow.
    pub fn queue(&self, handle: Handle) -> Result<Arc<Queue>, Error> {
        let others = lock(&self.others);
        if handle < PER_THREAD {
            for stream in others.iter().filter(|stream| stream.is_blocking) {
                self.legacy.wait_for(stream.queue.end());
            }
            return Ok(self.legacy.clone());
        }
        let stream = others.iter().find(|stream| stream.handle == Some(handle)).ok_or(Error::INVALID_HANDLE)?;
        if stream.is_blocking {
            stream.queue.wait_for(self.legacy.end());
        }
        Ok(stream.queue.clone())
    }

    /// Runs all the work of every stream. The one that was given work last goes first, so that a stream that should
    /// have waited for another overtakes it.
    pub fn finish(&self) {
        let mut ends: Vec<Mark> = lock(&self.others).iter().map(|stream| stream.queue.end()).collect();
        ends.push(self.legacy.end());
        ends.sort_by_key(|end| Reverse(end.ticket));
        ends.iter().for_each(Mark::reach);
    }
}
