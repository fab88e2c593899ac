//! A `libcuda.so` for tests: the CUDA driver API over an interpreter of PTX.
//!
//! `api` holds the exported functions and `driver` the objects behind their handles. `ptx` decodes a module once, at
//! load, and `machine` runs it a warp at a time. `streams` and `queue` hold work back until it is waited for.

mod api;
mod driver;
mod inject;
mod lanes;
mod loan;
mod log;
mod machine;
mod memory;
mod ptx;
mod queue;
mod settings;
mod status;
mod streams;
mod uploads;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic is reported to its caller as an error, and must not take every later call down with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn number_from_environment(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}
