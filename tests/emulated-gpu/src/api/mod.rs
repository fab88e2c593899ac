//! The exported functions of the CUDA driver API.
//!
//! Work is done either before the call that asks for it returns, or only when something waits for it: the earliest
//! and the latest of the orders that streams allow.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::driver::Context;
use crate::loan::Loan;
use crate::status::{Error, Fault};
use crate::{inject, uploads};

/// Exports functions whose bodies return `Result<(), Error>`. The caller vouches for the pointers, as CUDA requires.
macro_rules! exports {
    ($(fn $name:ident($($parameter:ident: $ty:ty),* $(,)?) $body:block)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($parameter: $ty),*) -> u32 {
            $crate::api::call(stringify!($name), || $body)
        }
    )*};
}

mod copy;
mod device;
mod memory;
mod module;
mod stream;

/// A wait that fails reports the error that ended the work, so none may be left to use the caller's memory. These take
/// their injected errors after they have waited.
const WAITS: [&str; 3] = ["cuStreamSynchronize", "cuEventSynchronize", "cuCtxSynchronize"];

fn call(name: &str, body: impl FnOnce() -> Result<(), Error>) -> u32 {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        if WAITS.contains(&name) {
            body().and_then(|()| inject::check(name))
        } else {
            inject::check(name).and_then(|()| body())
        }
    }));
    let outcome = outcome.unwrap_or(Err(Error::UNKNOWN));
    if outcome.is_err() && name == "cuStreamSynchronize" {
        uploads::abandon();
    }
    outcome.map_or_else(|error| error.0, |()| 0)
}

/// Reports a mistake in a call from the host.
fn refuse(context: &Context, call: &str, fault: Fault) -> Error {
    fault.within(call).report(context.device);
    Error::INVALID_VALUE
}

/// A pointer through which a function returns a value. Only a C caller can make one.
#[repr(transparent)]
struct Out<T>(*mut T);

impl<T> Out<T> {
    fn set(self, value: T) -> Result<(), Error> {
        if self.0.is_null() {
            return Err(Error::INVALID_VALUE);
        }
        // SAFETY: the API requires a result pointer that is not null to be valid for a write.
        unsafe { self.0.write(value) };
        Ok(())
    }
}

/// Memory of the caller's that a function reads or writes. Only a C caller can make one.
#[repr(transparent)]
#[derive(Clone, Copy)]
struct Host(*mut u8);

impl Host {
    fn lend(self, bytes: u64) -> Result<Loan, Error> {
        Loan::new(self.0.expose_provenance(), bytes as usize).ok_or(Error::INVALID_VALUE)
    }

    /// # Safety
    /// The API must require the caller to provide `length` bytes here, for as long as the result is used.
    unsafe fn bytes<'a>(self, length: usize) -> Result<&'a [u8], Error> {
        if self.0.is_null() {
            return Err(Error::INVALID_VALUE);
        }
        // SAFETY: the pointer is not null, and the caller vouches for the rest.
        Ok(unsafe { std::slice::from_raw_parts(self.0, length) })
    }

    /// # Safety
    /// The API must require the caller to provide room for `bytes` here.
    unsafe fn write(self, bytes: &[u8]) -> Result<(), Error> {
        if self.0.is_null() {
            return Err(Error::INVALID_VALUE);
        }
        // SAFETY: the pointer is not null, and the caller vouches for the rest.
        unsafe { self.0.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        Ok(())
    }
}

/// A string that ends in a NUL. Only a C caller can make one.
#[repr(transparent)]
struct Text(*const std::ffi::c_char);

impl Text {
    fn bytes(&self) -> Result<&[u8], Error> {
        if self.0.is_null() {
            return Err(Error::INVALID_VALUE);
        }
        // SAFETY: the API requires a name or PTX to end in a NUL, and a binary image has one in its header.
        Ok(unsafe { std::ffi::CStr::from_ptr(self.0) }.to_bytes())
    }
}
