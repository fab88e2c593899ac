//! What kind of driver and GPUs to be, from the environment.

use crate::number_from_environment;

/// As `cuDriverGetVersion` gives it: 12040 for CUDA 12.4.
pub fn driver_version() -> u32 {
    number_from_environment("EMULATED_GPU_DRIVER", 13_000) as u32
}

/// The newest PTX that the driver compiles, as 84 for 8.4.
pub fn newest_ptx() -> u32 {
    let major = driver_version() / 1000;
    let minor = driver_version() % 1000 / 10;
    // CUDA 12.6 brought no new PTX, so from there to 12.9 the PTX is one behind.
    10 * (major - 4) + minor - u32::from(major == 12 && minor >= 6)
}

/// The compute capability of every device, as 80 for 8.0.
pub fn capability() -> u32 {
    number_from_environment("EMULATED_GPU_CAPABILITY", 80) as u32
}

/// Whether the device says that it has a time limit on kernels.
pub fn has_watchdog(device: i32) -> bool {
    (device as u64) < number_from_environment("EMULATED_GPU_WATCHDOGS", 0)
}

/// Whether the source of an asynchronous upload must stay as it is until its stream is waited for.
pub fn checks_uploads() -> bool {
    number_from_environment("EMULATED_GPU_CHECK_UPLOADS", 0) != 0
}

/// Whether a stream's work is held back until something waits for it.
pub fn defers() -> bool {
    number_from_environment("EMULATED_GPU_DEFER", 0) != 0
}
