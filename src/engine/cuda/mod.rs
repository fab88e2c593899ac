//! The CUDA back end: NVRTC compiles the kernels, and cudarc launches them.

mod device;
mod job;
mod nvrtc;

pub use device::{Device, LoadedKernel};
pub use nvrtc::{Image, ImageKind, Nvrtc, Target};
