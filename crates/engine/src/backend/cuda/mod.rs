//! The CUDA back end: NVRTC compiles the kernels, and cudarc launches them.

mod alias;
mod codegen;
mod device;
mod driver;
mod job;
mod library;
mod nvrtc;

pub use codegen::{Bytecode, PayoffKernel};
pub use device::{Device, LoadedKernel};
pub use driver::{Card, Driver, Version};
pub use nvrtc::{Image, ImageKind, Nvrtc, Target};
