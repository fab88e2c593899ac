//! Tells work on other threads that nobody waits for it any more.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use payoffd_base::error::{Code, Result};

/// What the work looks at, between blocks of paths.
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

/// What whoever waits holds. Dropping it stops the work.
#[derive(Default)]
pub struct Interest(Stop);

impl Stop {
    /// Whether the work is no longer wanted.
    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// An error once it is set.
    pub fn check(&self) -> Result<()> {
        if self.is_set() { Err(Code::DeadlineExceeded.error("the work was stopped")) } else { Ok(()) }
    }
}

impl Interest {
    /// What to give the work.
    pub fn stop(&self) -> Stop {
        self.0.clone()
    }
}

impl Drop for Interest {
    fn drop(&mut self) {
        self.0.0.store(true, Ordering::Relaxed);
    }
}
