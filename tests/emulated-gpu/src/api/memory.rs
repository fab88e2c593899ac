//! Allocating and freeing memory.

use std::sync::Arc;

use super::{Out, refuse};
use crate::driver::{Context, Handle, PinnedMemory, context_of, current_context};
use crate::memory::{Allocation, DEVICE_BYTES, Kind};
use crate::status::{Error, Fault};
use crate::{lock, log};

fn allocate(context: &Context, address: Out<u64>, bytes: u64, kind: Kind) -> Result<(), Error> {
    let attempt = || context.heap.allocate(bytes, kind);
    // Deferred frees may make room.
    let allocation = attempt().or_else(|_| context.wait_for_all().and_then(|()| attempt()))?;
    address.set(allocation.address).inspect_err(|_| context.heap.free(&allocation))?;
    log::event(context.device, "alloc", &[("bytes", &bytes)]);
    Ok(())
}

/// Checks and logs a call to free an address, and returns what is to be freed: nothing for a null pointer.
fn take_back(context: &Context, address: u64) -> Result<Option<Arc<Allocation>>, Error> {
    if address == 0 {
        return Ok(None);
    }
    let allocation = context.heap.find(address).map_err(|fault| refuse(context, "free", fault))?;
    let problem = if allocation.address != address || !allocation.is_owned() {
        "is not from cuMemAlloc"
    } else if !allocation.give_back() {
        "was already freed"
    } else {
        log::event(context.device, "free", &[("bytes", &allocation.bytes)]);
        return Ok(Some(allocation));
    };
    Err(refuse(context, "free", Fault::new(Error::INVALID_VALUE, format!("{address:#x} {problem}"))))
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
        if bytes == 0 { Err(Error::INVALID_VALUE) } else { allocate(&context, address, bytes, Kind::Allocated) }
    }

    fn cuMemAllocAsync(address: Out<u64>, bytes: u64, stream: Handle) {
        let context = context_of(stream)?;
        if bytes == 0 { address.set(0) } else { allocate(&context, address, bytes, Kind::StreamOrdered) }
    }

    fn cuMemFree_v2(address: u64) {
        let context = current_context()?;
        let Some(allocation) = take_back(&context, address)? else { return Ok(()) };
        // The driver waits before it frees, except for memory from `cuMemAllocAsync`.
        if allocation.kind == Kind::Allocated {
            context.wait_for_all()?;
        }
        context.heap.free(&allocation);
        Ok(())
    }

    fn cuMemFreeAsync(address: u64, stream: Handle) {
        let context = context_of(stream)?;
        let Some(allocation) = take_back(&context, address)? else { return Ok(()) };
        context.submit(stream, move |context| {
            context.heap.free(&allocation);
            Ok(())
        })
    }

    fn cuMemHostAlloc(pointer: Out<*mut u128>, bytes: usize, _flags: u32) {
        allocate_pinned(pointer, bytes)
    }

    fn cuMemAllocHost_v2(pointer: Out<*mut u128>, bytes: usize) {
        allocate_pinned(pointer, bytes)
    }

    fn cuMemFreeHost(address: usize) {
        let context = current_context()?;
        context.wait_for_all()?;
        let freed = lock(&context.pinned).remove(&address);
        let detail = || format!("free: {address:#x} is not pinned memory, or was already freed");
        freed.map(drop).ok_or_else(|| Fault::new(Error::INVALID_VALUE, detail()).report(context.device))
    }
}
