//! Large files are read one at a time.
//!
//! A file's cells take ten to twenty times its size, and JSON of nothing but tiny objects a hundred times. That is
//! more than the budget for bodies allows for, so it must not be taken by several uploads at once.

use tokio::sync::{Mutex, MutexGuard};

const LARGE_BYTES: usize = 1 << 20;

/// What the uploads of price histories, surfaces and books share.
#[derive(Default)]
pub struct LargeFiles(Mutex<()>);

impl LargeFiles {
    /// Waits until `file` may be read. The next large one waits until the guard is dropped.
    pub async fn admit(&self, file: &[u8]) -> Option<MutexGuard<'_, ()>> {
        if file.len() < LARGE_BYTES { None } else { Some(self.0.lock().await) }
    }
}
