//! Shares the cores between requests. Work that has company gives them up every few milliseconds and goes to the back
//! of the pool's queue, so a small price never waits for a huge one to end.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use payoffd_base::limits;

static USERS: AtomicUsize = AtomicUsize::new(0);

/// Held for as long as its owner has work for the pool.
pub struct Claim(());

impl Claim {
    /// From now on, work that already has the cores takes turns with the caller's.
    #[expect(clippy::new_without_default, reason = "making one has an effect")]
    pub fn new() -> Claim {
        USERS.fetch_add(1, Ordering::Relaxed);
        Claim(())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        USERS.fetch_sub(1, Ordering::Relaxed);
    }
}

/// One spell on the cores.
#[derive(Clone, Copy)]
pub struct Slice(Instant);

impl Slice {
    pub fn begin() -> Slice {
        Slice(Instant::now())
    }

    pub fn is_over(self) -> bool {
        USERS.load(Ordering::Relaxed) > 1 && self.0.elapsed() > limits::TIME_SLICE
    }
}
