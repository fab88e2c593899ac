//! Starting the CUDA back end. Only `--backend cuda` is stopped by a part that is missing or does not work.

use payoffd_base::error::{Code, Error, Result};
use payoffd_engine::backend::cuda::{Driver, Nvrtc};

use super::gpus::Gpus;
use super::metrics::Metrics;
use super::{BackendChoice, Settings};

/// Its two parts, or why each cannot be used. With no GPU, NVRTC still compiles kernels for the store.
pub struct Cuda {
    pub nvrtc: Result<Nvrtc>,
    pub gpus: Result<Gpus>,
}

impl Cuda {
    /// A part that is absent is ordinary. One that is there and does not work gets a warning.
    pub fn open(settings: &Settings, metrics: &Metrics) -> Result<Cuda> {
        let is_required = settings.backend == BackendChoice::Cuda;
        let warn = |error: &Error| {
            if !is_required {
                tracing::warn!("only the CPU will price: {}", error.detail());
            }
        };
        let driver = match settings.backend {
            BackendChoice::Cpu => Err(Code::Unavailable.error("the process was started with `--backend cpu`")),
            BackendChoice::Auto | BackendChoice::Cuda => Driver::find(),
        };
        let nvrtc = match Nvrtc::load(settings.nvrtc.as_deref(), driver.as_ref().ok()).inspect_err(warn) {
            Err(error) if is_required => return Err(error),
            loaded => loaded.and_then(|found| found.ok_or_else(Nvrtc::missing)),
        };
        let gpus = match (&driver, &nvrtc) {
            (Ok(driver), Ok(nvrtc)) => {
                Gpus::open(driver, nvrtc, settings.cuda_image, &metrics.gpu_faults).inspect_err(warn)
            }
            (Err(error), _) | (_, Err(error)) => Err(error.clone()),
        };
        match gpus {
            Err(error) if is_required => Err(error),
            gpus => Ok(Cuda { nvrtc, gpus }),
        }
    }
}
