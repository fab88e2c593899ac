//! The driver itself, its devices and their contexts.

use std::ffi::c_char;

use super::module::{MAX_BLOCK, MAX_GRID, MAX_SHARED_BYTES, MAX_THREADS, OPT_IN_SHARED_BYTES};
use super::{Host, Out};
use crate::driver::{self, CURRENT, Handle};
use crate::memory::DEVICE_BYTES;
use crate::settings;
use crate::status::{self, Error, Fault};

/// The values are an A100's. An attribute that is not listed is a feature that the device lacks.
fn attribute_value(attribute: u32, device: i32) -> Result<i32, Error> {
    Ok(match attribute {
        1 => MAX_THREADS as i32,
        2..=4 => MAX_BLOCK[attribute as usize - 2] as i32,
        5..=7 => MAX_GRID[attribute as usize - 5] as i32,
        8 => MAX_SHARED_BYTES as i32,
        9 => 65_536,        // constant memory
        10 => 32,           // warp size
        12 | 82 => 65_536,  // registers in a block, and in a multiprocessor
        13 => 1_410_000,    // clock, in kHz
        16 => 108,          // multiprocessors
        31 | 41 | 115 => 1, // concurrent kernels, unified addressing, memory pools
        33 => device,       // PCI bus
        36 => 1_215_000,    // memory clock, in kHz
        37 => 5120,         // memory bus, in bits
        38 => 40 << 20,     // L2 cache
        39 => 2048,         // threads in a multiprocessor
        81 => 164 << 10,    // shared memory in a multiprocessor
        87 => 2,            // speed of single precision over double
        97 => OPT_IN_SHARED_BYTES as i32,
        106 => 32, // blocks in a multiprocessor
        17 => settings::has_watchdog(device).into(),
        75 => settings::capability() as i32 / 10,
        76 => settings::capability() as i32 % 10,
        0 | 160.. => return Err(Error::INVALID_VALUE),
        _ => 0,
    })
}

exports! {
    fn cuInit(flags: u32) {
        if flags == 0 { driver::initialise() } else { Err(Error::INVALID_VALUE) }
    }

    fn cuDriverGetVersion(version: Out<i32>) {
        version.set(settings::driver_version() as i32)
    }

    // NVRTC asks any driver that it finds for private tables, and does without them.
    fn cuGetExportTable(_table: Host, _id: Host) {
        Err(Error::NOT_SUPPORTED)
    }

    fn cuGetErrorName(code: u32, name: Out<*const c_char>) {
        name.set(status::describe(code).ok_or(Error::INVALID_VALUE)?.0.as_ptr())
    }

    fn cuGetErrorString(code: u32, text: Out<*const c_char>) {
        text.set(status::describe(code).ok_or(Error::INVALID_VALUE)?.1.as_ptr())
    }

    fn cuDeviceGetCount(count: Out<i32>) {
        count.set(driver::device_count()? as i32)
    }

    fn cuDeviceGet(device: Out<i32>, ordinal: i32) {
        driver::check_device(ordinal)?;
        device.set(ordinal)
    }

    fn cuDeviceGetName(buffer: Host, capacity: i32, device: i32) {
        driver::check_device(device)?;
        if capacity < 1 {
            return Err(Error::INVALID_VALUE);
        }
        let name: Vec<u8> = "Emulated GPU".bytes().take(capacity as usize - 1).chain([0]).collect();
        // SAFETY: the name is cut to the capacity of the buffer.
        unsafe { buffer.write(&name) }
    }

    fn cuDeviceGetUuid_v2(uuid: Out<[u8; 16]>, device: i32) {
        driver::check_device(device)?;
        uuid.set((device as u128 + 1).to_be_bytes())
    }

    fn cuDeviceGetAttribute(value: Out<i32>, attribute: u32, device: i32) {
        driver::check_device(device)?;
        value.set(attribute_value(attribute, device)?)
    }

    fn cuDeviceTotalMem_v2(bytes: Out<u64>, device: i32) {
        driver::check_device(device)?;
        bytes.set(DEVICE_BYTES)
    }

    fn cuDevicePrimaryCtxRetain(context: Out<Handle>, device: i32) {
        context.set(driver::retain(device)?)
    }

    fn cuDevicePrimaryCtxRelease_v2(device: i32) {
        driver::release(device)
    }

    fn cuCtxSetCurrent(context: Handle) {
        driver::device_count()?;
        if context != 0 {
            driver::find_context(context).map_err(|_| Error::INVALID_CONTEXT)?;
        }
        CURRENT.set(context);
        Ok(())
    }

    fn cuCtxGetCurrent(context: Out<Handle>) {
        driver::device_count()?;
        context.set(CURRENT.get())
    }

    fn cuCtxGetDevice(device: Out<i32>) {
        device.set(driver::current_context()?.device)
    }

    fn cuDevicePrimaryCtxSetFlags_v2(device: i32, flags: u32) {
        driver::set_flags(device, flags)
    }

    fn cuCtxSetFlags(flags: u32) {
        let device = driver::current_context()?.device;
        if settings::driver_version() < 12_010 {
            return Err(Fault::new(Error::NOT_FOUND, "a driver before CUDA 12.1 has no cuCtxSetFlags").report(device));
        }
        driver::set_flags(device, flags)
    }

    fn cuCtxSynchronize() {
        driver::current_context()?.wait_for_all()
    }
}
