//! Tests of the emulator from outside: through cudarc, on kernels that the real NVRTC compiles.
//!
//! Run them under `tests/with-emulated-gpu`.

mod api;
mod checks;
mod control;
mod deferral;
mod floats;
mod integers;
mod records;
mod support;
mod traffic;
