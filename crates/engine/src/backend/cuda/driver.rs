//! The NVIDIA driver and its GPUs: what can be asked before any is opened, and decides which NVRTC will do.

use std::fmt;

use cudarc::driver::sys::{self, CUctx_flags, CUdevice, CUdevice_attribute};
use cudarc::driver::{CudaContext, DriverError, result};

use payoffd_base::error::{Code, Result};

/// Turns the driver's errors into ours.
pub(super) trait OnGpu<T> {
    fn on_gpu(self) -> Result<T>;
}

impl<T> OnGpu<T> for std::result::Result<T, DriverError> {
    fn on_gpu(self) -> Result<T> {
        self.map_err(|error| Code::Unavailable.error(format!("the GPU failed with {:?}", error.0)))
    }
}

/// A release of CUDA, such as 12.9.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    /// A CUBIN loads on any driver of its own major version.
    pub major: i32,
    /// The 9 of 12.9.
    pub minor: i32,
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}.{}", self.major, self.minor)
    }
}

/// A driver that is loaded, and has a GPU to offer.
pub struct Driver {
    /// The newest CUDA that it runs, which `nvidia-smi` shows as "CUDA Version".
    pub version: Version,
    /// There is at least one.
    pub cards: Vec<Card>,
}

/// A GPU as the driver describes it.
pub struct Card {
    /// Its number, from 0.
    pub ordinal: usize,
    /// Such as "NVIDIA A100".
    pub name: String,
    /// The compute capability, as 80 for 8.0.
    pub capability: i32,
    /// Whether a kernel that runs for a few seconds is killed, as it is on a GPU that drives a display.
    pub has_watchdog: bool,
    handle: CUdevice,
}

impl Driver {
    /// If there is no GPU, the error says what is missing.
    pub fn find() -> Result<Driver> {
        // SAFETY: this only tries to open libraries by the driver's names.
        if !unsafe { sys::is_culib_present() } {
            let error = Code::Unavailable.error("there is no NVIDIA driver (libcuda)");
            return Err(error.help("install it, or use `--backend cpu`"));
        }
        let no_gpu = |cause: String| {
            let error = Code::Unavailable.error(format!("the NVIDIA driver has no GPU to offer{cause}"));
            error.help("see what `nvidia-smi` says")
        };
        let count = CudaContext::device_count().map_err(|error| no_gpu(format!(" ({:?})", error.0)))?;
        let mut cards = Vec::new();
        for ordinal in 0..count {
            match Card::describe(ordinal) {
                Ok(card) => cards.push(card),
                Err(error) => tracing::warn!("GPU {ordinal} is not used: {}", error.detail()),
            }
        }
        if cards.is_empty() {
            return Err(no_gpu(String::new()));
        }
        let mut number = 0;
        // SAFETY: the driver is loaded, and writes one integer.
        unsafe { sys::cuDriverGetVersion(&mut number) }.result().on_gpu()?;
        Ok(Driver { version: Version { major: number / 1000, minor: number % 1000 / 10 }, cards })
    }

    /// Whether it loads what an NVRTC of this major version compiles. Machine code may be of a newer minor version.
    pub fn loads(&self, nvrtc_major: i32) -> bool {
        nvrtc_major <= self.version.major
    }

    /// Whether an NVRTC of this major version would serve every GPU. CUDA 13 dropped those before Turing.
    pub fn suits(&self, nvrtc_major: i32) -> bool {
        const TURING: i32 = 75;
        self.loads(nvrtc_major) && (nvrtc_major < 13 || self.cards.iter().all(|card| card.capability >= TURING))
    }
}

impl Card {
    fn describe(ordinal: i32) -> Result<Card> {
        let handle = result::device::get(ordinal).on_gpu()?;
        // SAFETY: the driver has just given this handle.
        let attribute = |attribute| unsafe { result::device::get_attribute(handle, attribute) };
        let major = attribute(CUdevice_attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR).on_gpu()?;
        let minor = attribute(CUdevice_attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR).on_gpu()?;
        Ok(Card {
            ordinal: ordinal as usize,
            name: result::device::get_name(handle).on_gpu()?,
            capability: 10 * major + minor,
            has_watchdog: attribute(CUdevice_attribute::CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT).on_gpu()? != 0,
            handle,
        })
    }

    /// Has a thread that waits for this GPU sleep. By default it spins, and takes a core from the CPU's prices.
    ///
    /// cudarc's `set_blocking_synchronize` would panic on a driver for CUDA 12.0, which lacks `cuCtxSetFlags`.
    pub(super) fn sleep_while_waiting(&self) -> Result<()> {
        let flags = CUctx_flags::CU_CTX_SCHED_BLOCKING_SYNC as u32;
        // SAFETY: the handle is the driver's own, and every driver since CUDA 11 has this function.
        unsafe { sys::cuDevicePrimaryCtxSetFlags_v2(self.handle, flags) }.result().on_gpu()
    }
}
