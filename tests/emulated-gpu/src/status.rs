//! The driver's error codes.

use std::ffi::CStr;

/// A `CUresult` other than success.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Error(pub u32);

macro_rules! errors {
    ($($name:ident = $code:literal, $text:literal;)*) => {
        impl Error {
            $(pub const $name: Error = Error($code);)*
        }

        const ERRORS: &[(Error, &str, &CStr)] =
            &[$((Error::$name, concat!("CUDA_ERROR_", stringify!($name), "\0"), $text),)*];
    };
}

errors! {
    INVALID_VALUE = 1, c"invalid argument";
    OUT_OF_MEMORY = 2, c"out of memory";
    NOT_INITIALIZED = 3, c"initialization error";
    DEINITIALIZED = 4, c"driver shutting down";
    DEVICE_UNAVAILABLE = 46, c"the device is busy or unavailable";
    NO_DEVICE = 100, c"no CUDA-capable device is detected";
    INVALID_DEVICE = 101, c"invalid device ordinal";
    INVALID_IMAGE = 200, c"device kernel image is invalid";
    INVALID_CONTEXT = 201, c"invalid device context";
    NO_BINARY_FOR_GPU = 209, c"no kernel image is available for execution on the device";
    ECC_UNCORRECTABLE = 214, c"uncorrectable ECC error encountered";
    INVALID_PTX = 218, c"a PTX JIT compilation failed";
    UNSUPPORTED_PTX_VERSION = 222, c"the PTX was compiled with an unsupported toolchain";
    INVALID_HANDLE = 400, c"invalid resource handle";
    NOT_FOUND = 500, c"named symbol not found";
    NOT_READY = 600, c"device not ready";
    ILLEGAL_ADDRESS = 700, c"an illegal memory access was encountered";
    LAUNCH_OUT_OF_RESOURCES = 701, c"too many resources requested for launch";
    LAUNCH_TIMEOUT = 702, c"the launch timed out and was terminated";
    CONTEXT_IS_DESTROYED = 709, c"context is destroyed";
    ASSERT = 710, c"device-side assert triggered";
    HARDWARE_STACK_ERROR = 714, c"hardware stack error";
    ILLEGAL_INSTRUCTION = 715, c"an illegal instruction was encountered";
    MISALIGNED_ADDRESS = 716, c"misaligned address";
    INVALID_ADDRESS_SPACE = 717, c"operation not supported on this address space";
    INVALID_PC = 718, c"invalid program counter";
    LAUNCH_FAILED = 719, c"unspecified launch failure";
    NOT_SUPPORTED = 801, c"operation not supported";
    SYSTEM_DRIVER_MISMATCH = 803, c"the display driver and the CUDA driver do not match";
    UNKNOWN = 999, c"unknown error";
}

/// The name and the description of a `CUresult`.
pub fn describe(code: u32) -> Option<(&'static CStr, &'static CStr)> {
    if code == 0 {
        return Some((c"CUDA_SUCCESS", c"no error"));
    }
    let (_, name, text) = ERRORS.iter().find(|(error, ..)| error.0 == code)?;
    Some((CStr::from_bytes_with_nul(name.as_bytes()).ok()?, text))
}

/// A mistake in the program under test: the code that it gets, and what its author is told.
#[derive(Debug)]
pub struct Fault {
    pub error: Error,
    pub detail: String,
}

impl Fault {
    #[cold]
    pub fn new(error: Error, detail: impl Into<String>) -> Self {
        Self { error, detail: detail.into() }
    }

    pub fn within(self, place: impl std::fmt::Display) -> Self {
        Self::new(self.error, format!("{place}: {}", self.detail))
    }

    pub fn report(self, device: i32) -> Error {
        crate::log::problem(device, "fault", &self.detail);
        self.error
    }
}
