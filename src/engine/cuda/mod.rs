//! The CUDA back end: NVRTC compiles the kernels, and cudarc launches them.

mod alias;
mod device;
mod driver;
mod job;
mod library;
mod nvrtc;

pub use device::{Device, LoadedKernel};
pub use driver::Driver;
pub use nvrtc::{Image, ImageKind, Nvrtc, Target};
