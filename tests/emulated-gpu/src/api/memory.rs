//! Allocating, filling and copying memory.

use std::sync::Arc;

use super::{Host, Out};
use crate::driver::{Context, Handle, PinnedMemory, context_of, current_context, current_context_with};
use crate::memory::{Allocation, DEVICE_BYTES, Kind};
use crate::status::{Error, Fault};
use crate::{lock, log, uploads};

/// A mistake in a call from the host fails that call alone.
fn refuse(call: &str, fault: Fault) -> Error {
    fault.within(call).report();
    Error::INVALID_VALUE
}

fn allocate(context: &Context, address: Out<u64>, bytes: u64) -> Result<(), Error> {
    let allocation = context.heap.allocate(bytes, Kind::Allocated)?;
    address.set(allocation.address).inspect_err(|_| context.heap.free(&allocation))?;
    log::event("alloc", &[("bytes", &bytes)]);
    Ok(())
}

fn free(context: &Context, address: u64) -> Result<(), Error> {
    if address == 0 {
        return Ok(());
    }
    let allocation = context.heap.find(address).map_err(|fault| refuse("free", fault))?;
    if allocation.address != address || allocation.kind != Kind::Allocated {
        return Err(Fault::new(Error::INVALID_VALUE, format!("free: {address:#x} is not from cuMemAlloc")).report());
    }
    context.heap.free(&allocation);
    log::event("free", &[("bytes", &allocation.bytes)]);
    Ok(())
}

fn locate(call: &str, stream: Handle, address: u64, bytes: u64) -> Result<Option<Arc<Allocation>>, Error> {
    let context = current_context_with(stream)?;
    // An empty range may have any address.
    if bytes == 0 {
        return Ok(None);
    }
    let allocation = context.heap.find(address).map_err(|fault| refuse(call, fault))?;
    allocation.check(address, bytes).map_err(|fault| refuse(call, fault))?;
    Ok(Some(allocation))
}

fn upload(to: u64, from: Host, bytes: u64, stream: Handle) -> Result<(), Error> {
    if let Some(allocation) = locate("upload", stream, to, bytes)? {
        // SAFETY: the source of a copy holds the bytes that are copied.
        allocation.write(to, unsafe { from.bytes(bytes as usize) }?);
    }
    log::event("upload", &[("bytes", &bytes), ("stream", &stream)]);
    Ok(())
}

fn download(to: Host, from: u64, bytes: u64, stream: Handle) -> Result<(), Error> {
    if let Some(allocation) = locate("download", stream, from, bytes)? {
        let contents = allocation.read(from, bytes).map_err(|fault| refuse("download", fault))?;
        // SAFETY: the target of a copy has room for the bytes that are copied.
        unsafe { to.write(&contents) }?;
    }
    log::event("download", &[("bytes", &bytes), ("stream", &stream)]);
    Ok(())
}

fn copy(to: u64, from: u64, bytes: u64, stream: Handle) -> Result<(), Error> {
    if let Some((target, source)) = locate("copy", stream, to, bytes)?.zip(locate("copy", stream, from, bytes)?) {
        target.write(to, &source.read(from, bytes).map_err(|fault| refuse("copy", fault))?);
    }
    Ok(())
}

fn memset(to: u64, value: u8, bytes: u64, stream: Handle) -> Result<(), Error> {
    if let Some(allocation) = locate("memset", stream, to, bytes)? {
        allocation.fill(to, bytes, u64::from_le_bytes([value; 8]));
    }
    log::event("memset", &[("bytes", &bytes), ("stream", &stream)]);
    Ok(())
}

fn allocate_pinned(pointer: Out<*mut u128>, bytes: usize) -> Result<(), Error> {
    let context = current_context()?;
    let mut memory = PinnedMemory::new();
    memory.try_reserve_exact(bytes.div_ceil(size_of::<u128>()).max(1)).map_err(|_| Error::OUT_OF_MEMORY)?;
    let start = memory.as_mut_ptr();
    pointer.set(start)?;
    lock(&context.pinned).insert(start.addr(), memory);
    Ok(())
}

exports! {
    fn cuMemGetInfo_v2(free: Out<u64>, total: Out<u64>) {
        free.set(current_context()?.heap.free_bytes()).and(total.set(DEVICE_BYTES))
    }

    fn cuMemAlloc_v2(address: Out<u64>, bytes: u64) {
        let context = current_context()?;
        if bytes == 0 { Err(Error::INVALID_VALUE) } else { allocate(&context, address, bytes) }
    }

    fn cuMemAllocAsync(address: Out<u64>, bytes: u64, stream: Handle) {
        let context = context_of(stream)?;
        if bytes == 0 { address.set(0) } else { allocate(&context, address, bytes) }
    }

    fn cuMemFree_v2(address: u64) {
        free(&*current_context()?, address)
    }

    fn cuMemFreeAsync(address: u64, stream: Handle) {
        free(&*context_of(stream)?, address)
    }

    fn cuMemHostAlloc(pointer: Out<*mut u128>, bytes: usize, _flags: u32) {
        allocate_pinned(pointer, bytes)
    }

    fn cuMemAllocHost_v2(pointer: Out<*mut u128>, bytes: usize) {
        allocate_pinned(pointer, bytes)
    }

    fn cuMemFreeHost(address: usize) {
        let freed = lock(&current_context()?.pinned).remove(&address);
        let detail = || format!("free: {address:#x} is not pinned memory, or was already freed");
        freed.map(drop).ok_or_else(|| Fault::new(Error::INVALID_VALUE, detail()).report())
    }

    fn cuMemsetD8_v2(to: u64, value: u8, bytes: u64) {
        memset(to, value, bytes, 0)
    }

    fn cuMemsetD8Async(to: u64, value: u8, bytes: u64, stream: Handle) {
        memset(to, value, bytes, stream)
    }

    fn cuMemcpyHtoD_v2(to: u64, from: Host, bytes: u64) {
        upload(to, from, bytes, 0)
    }

    fn cuMemcpyHtoDAsync_v2(to: u64, from: Host, bytes: u64, stream: Handle) {
        upload(to, from, bytes, stream)?;
        if bytes > 0 {
            // SAFETY: the source of a copy holds the bytes that are copied.
            uploads::begin(stream, unsafe { from.bytes(bytes as usize) }?);
        }
        Ok(())
    }

    fn cuMemcpyDtoH_v2(to: Host, from: u64, bytes: u64) {
        download(to, from, bytes, 0)
    }

    fn cuMemcpyDtoHAsync_v2(to: Host, from: u64, bytes: u64, stream: Handle) {
        download(to, from, bytes, stream)
    }

    fn cuMemcpyDtoD_v2(to: u64, from: u64, bytes: u64) {
        copy(to, from, bytes, 0)
    }

    fn cuMemcpyDtoDAsync_v2(to: u64, from: u64, bytes: u64, stream: Handle) {
        copy(to, from, bytes, stream)
    }
}
