//! The CUDA back end: NVRTC compiles the kernels, and cudarc launches them.

mod adjoint;
mod alias;
mod cash_flows;
mod choices;
mod codegen;
mod device;
mod driver;
mod jobs;
mod library;
mod nvrtc;
mod paths;
mod sums;
mod upload;
mod workspace;

pub use codegen::{Needs, PayoffKernel};
pub use device::{Device, LoadedKernel};
pub use driver::{Card, Driver, Version};
pub use nvrtc::{Image, ImageKind, Nvrtc, Target};
