//! Filling and copying memory. Which calls wait is as in "API synchronization behavior" of the CUDA Driver API.

use std::sync::Arc;

use super::{Host, refuse};
use crate::driver::{Context, Handle, current_context, current_context_with};
use crate::memory::Allocation;
use crate::status::{Error, Fault};
use crate::streams::LEGACY;
use crate::{log, settings, uploads};

const TARGET_TOUCHED: &str = "download: its target was freed or changed before the stream was synchronised";

/// The device memory at one end of a call. It is checked at the call, and again when it is used, since it may have
/// been freed in between.
#[derive(Clone, Copy)]
struct Range {
    call: &'static str,
    address: u64,
    bytes: u64,
}

impl Range {
    fn new(context: &Context, call: &'static str, address: u64, bytes: u64) -> Result<Self, Error> {
        let range = Self { call, address, bytes };
        range.locate(context).map(|_| range)
    }

    fn locate(self, context: &Context) -> Result<Option<Arc<Allocation>>, Error> {
        // An empty range may have any address.
        if self.bytes == 0 {
            return Ok(None);
        }
        let refused = |fault| refuse(context, self.call, fault);
        let allocation = context.heap.find(self.address).map_err(refused)?;
        allocation.check(self.address, self.bytes).map_err(refused)?;
        Ok(Some(allocation))
    }

    fn read(self, context: &Context) -> Result<Vec<u8>, Error> {
        let Some(allocation) = self.locate(context)? else { return Ok(Vec::new()) };
        allocation.read(self.address, self.bytes).map_err(|fault| refuse(context, self.call, fault))
    }

    fn write(self, context: &Context, contents: &[u8]) -> Result<(), Error> {
        if let Some(allocation) = self.locate(context)? {
            allocation.write(self.address, contents);
        }
        Ok(())
    }

    fn log(self, context: &Context, stream: Handle) {
        log::event(context.device, self.call, &[("bytes", &self.bytes), ("stream", &stream)]);
    }
}

fn upload(context: &Context, target: Range, contents: &[u8], stream: Handle) -> Result<(), Error> {
    target.write(context, contents)?;
    target.log(context, stream);
    Ok(())
}

fn upload_staged(to: u64, from: Host, bytes: u64) -> Result<(), Error> {
    let context = current_context()?;
    let target = Range::new(&context, "upload", to, bytes)?;
    context.wait_for_stream(LEGACY)?;
    // SAFETY: the source of a copy holds the bytes that are copied.
    let staged = if bytes == 0 { Vec::new() } else { unsafe { from.bytes(bytes as usize) }?.to_vec() };
    context.submit(LEGACY, move |context| upload(context, target, &staged, LEGACY))?;
    // From memory that is not pinned, the call may return before the bytes are on the device.
    if context.is_pinned(from.0.addr()) { context.wait_for_stream(LEGACY) } else { Ok(()) }
}

fn upload_in_stream(to: u64, from: Host, bytes: u64, stream: Handle) -> Result<(), Error> {
    let context = current_context_with(stream)?;
    let target = Range::new(&context, "upload", to, bytes)?;
    let source = from.lend(bytes)?;
    context.submit(stream, move |context| {
        if !source.is_untouched() {
            log::problem(context.device, "fault", uploads::SOURCE_TOUCHED);
        }
        upload(context, target, &source.read().ok_or(Error::INVALID_VALUE)?, stream)?;
        if settings::checks_uploads() && !settings::defers() {
            uploads::begin(context.device, stream, source);
        }
        Ok(())
    })
}

fn download_now(to: Host, from: u64, bytes: u64) -> Result<(), Error> {
    let context = current_context()?;
    let source = Range::new(&context, "download", from, bytes)?;
    context.wait_for_stream(LEGACY)?;
    if bytes > 0 {
        // SAFETY: the target of a copy has room for the bytes that are copied.
        unsafe { to.write(&source.read(&context)?) }?;
    }
    source.log(&context, LEGACY);
    Ok(())
}

fn download_in_stream(to: Host, from: u64, bytes: u64, stream: Handle) -> Result<(), Error> {
    let context = current_context_with(stream)?;
    let source = Range::new(&context, "download", from, bytes)?;
    let target = to.lend(bytes)?;
    context.submit(stream, move |context| {
        let contents = source.read(context)?;
        // A write to freed memory would crash the program far from its mistake.
        if !target.is_untouched() {
            return Err(Fault::new(Error::INVALID_VALUE, TARGET_TOUCHED).report(context.device));
        }
        if bytes > 0 {
            // SAFETY: the API requires the target to be valid until the copy has been waited for.
            unsafe { target.write(&contents) };
        }
        source.log(context, stream);
        Ok(())
    })
}

fn copy(to: u64, from: u64, bytes: u64, stream: Handle) -> Result<(), Error> {
    let context = current_context_with(stream)?;
    let target = Range::new(&context, "copy", to, bytes)?;
    let source = Range::new(&context, "copy", from, bytes)?;
    context.submit(stream, move |context| target.write(context, &source.read(context)?))
}

fn memset(to: u64, value: u8, bytes: u64, stream: Handle) -> Result<(), Error> {
    let context = current_context_with(stream)?;
    let target = Range::new(&context, "memset", to, bytes)?;
    context.submit(stream, move |context| {
        if let Some(allocation) = target.locate(context)? {
            allocation.fill(to, bytes, u64::from_le_bytes([value; 8]));
        }
        target.log(context, stream);
        Ok(())
    })
}

exports! {
    fn cuMemsetD8_v2(to: u64, value: u8, bytes: u64) {
        memset(to, value, bytes, LEGACY)
    }

    fn cuMemsetD8Async(to: u64, value: u8, bytes: u64, stream: Handle) {
        memset(to, value, bytes, stream)
    }

    fn cuMemcpyHtoD_v2(to: u64, from: Host, bytes: u64) {
        upload_staged(to, from, bytes)
    }

    fn cuMemcpyHtoDAsync_v2(to: u64, from: Host, bytes: u64, stream: Handle) {
        upload_in_stream(to, from, bytes, stream)
    }

    fn cuMemcpyDtoH_v2(to: Host, from: u64, bytes: u64) {
        download_now(to, from, bytes)
    }

    fn cuMemcpyDtoHAsync_v2(to: Host, from: u64, bytes: u64, stream: Handle) {
        download_in_stream(to, from, bytes, stream)
    }

    fn cuMemcpyDtoD_v2(to: u64, from: u64, bytes: u64) {
        copy(to, from, bytes, LEGACY)
    }

    fn cuMemcpyDtoDAsync_v2(to: u64, from: u64, bytes: u64, stream: Handle) {
        copy(to, from, bytes, stream)
    }
}
