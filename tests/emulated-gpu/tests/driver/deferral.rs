//! A missing wait shows when work is deferred and not otherwise, and each wait that the driver promises is kept.

use std::sync::Arc;

use cudarc::driver::result::stream::StreamKind;
use cudarc::driver::sys::{self, CUdeviceptr, CUstream};
use cudarc::driver::{CudaContext, CudaFunction, CudaStream, PushKernelArg, result};

use crate::support::{code, compile, directory, in_both_modes, is_deferred, shape};

const LEGACY: CUstream = std::ptr::null_mut();
const ADD: &str = r#"extern "C" __global__ void add(unsigned char* cell, int amount) { *cell += amount; }"#;

/// One byte of device memory, which starts at zero, and two non-blocking streams. cudarc adds no waits of its own.
struct Bench {
    context: Arc<CudaContext>,
    first: Arc<CudaStream>,
    second: Arc<CudaStream>,
    cell: CUdeviceptr,
}

impl Bench {
    fn new() -> Self {
        let context = CudaContext::new(0).unwrap();
        // SAFETY: the emulator checks each access to device memory.
        let cell = unsafe {
            context.disable_event_tracking();
            result::malloc_sync(1).unwrap()
        };
        let bench = Self { first: context.new_stream().unwrap(), second: context.new_stream().unwrap(), context, cell };
        bench.set(LEGACY, 0);
        bench.context.synchronize().unwrap();
        bench
    }

    fn kernel(&self) -> CudaFunction {
        self.context.load_module(compile(ADD)).unwrap().load_function("add").unwrap()
    }

    fn set(&self, stream: CUstream, value: u8) {
        // SAFETY: the emulator checks the address and the stream.
        unsafe { result::memset_d8_async(self.cell, value, 1, stream) }.unwrap();
    }

    /// The cell, as a stream sees it.
    fn get(&self, stream: CUstream) -> u8 {
        let mut value = [u8::MAX];
        // SAFETY: the target outlives the wait.
        unsafe {
            result::memcpy_dtoh_async(&mut value, self.cell, stream).unwrap();
            result::stream::synchronize(stream).unwrap();
        }
        value[0]
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        // SAFETY: nothing uses the cell again. In a ruined context the call fails, which is no leak.
        let _ = unsafe { result::free_sync(self.cell) };
    }
}

fn add(stream: &CudaStream, kernel: &CudaFunction, cell: CUdeviceptr, amount: i32) {
    // SAFETY: the arguments match the kernel's parameters.
    unsafe { stream.launch_builder(kernel).arg(&cell).arg(&amount).launch(shape(1, 1)) }.unwrap();
}

/// What a program that has not waited sees.
fn unwaited<T>(at_once: T, deferred: T) -> T {
    if is_deferred() { deferred } else { at_once }
}

#[test]
fn a_download_arrives_at_the_wait_after_launches_that_kept_their_parameters() {
    let scenario = || {
        let bench = Bench::new();
        let kernel = bench.kernel();
        let mut value = [0u8];
        for amount in [1, 2, 4] {
            add(&bench.first, &kernel, bench.cell, amount);
            // SAFETY: the target outlives the wait.
            unsafe { result::memcpy_dtoh_async(&mut value, bench.cell, bench.first.cu_stream()) }.unwrap();
        }
        bench.second.synchronize().unwrap();
        assert_eq!(value, [unwaited(7, 0)]);
        bench.first.synchronize().unwrap();
        assert_eq!(value, [7]);
    };
    in_both_modes(scenario, &[]);
}

#[test]
fn an_upload_reads_its_source_late() {
    let scenario = || {
        let bench = Bench::new();
        let mut source = [1u8];
        // SAFETY: the source outlives the wait.
        unsafe { result::memcpy_htod_async(bench.cell, &source, bench.first.cu_stream()) }.unwrap();
        source[0] = 2;
        std::hint::black_box(&source);
        assert_eq!(bench.get(bench.first.cu_stream()), unwaited(1, 2));
    };
    in_both_modes(scenario, &["upload: its source was freed or changed"]);
}

#[test]
fn a_download_leaves_alone_a_target_that_was_put_to_another_use() {
    let scenario = || {
        let bench = Bench::new();
        let mut target = [1u8];
        // SAFETY: the target outlives the wait.
        unsafe { result::memcpy_dtoh_async(&mut target, bench.cell, bench.first.cu_stream()) }.unwrap();
        target[0] = 2;
        std::hint::black_box(&mut target);
        assert_eq!(code(bench.first.synchronize()), unwaited(0, 1));
        assert_eq!(target, [2]);
    };
    in_both_modes(scenario, &["download: its target was freed or changed"]);
}

#[test]
fn a_stream_sees_the_work_of_another_only_up_to_an_event_that_it_waits_for() {
    let scenario = || {
        let bench = Bench::new();
        let kernel = bench.kernel();
        add(&bench.first, &kernel, bench.cell, 1);
        let event = bench.first.record_event(None).unwrap();
        add(&bench.first, &kernel, bench.cell, 2);
        assert_eq!(bench.get(bench.second.cu_stream()), unwaited(3, 0));
        bench.second.wait(&event).unwrap();
        event.record(&bench.first).unwrap();
        assert_eq!(bench.get(bench.second.cu_stream()), unwaited(3, 1));
        event.synchronize().unwrap();
        assert_eq!(bench.get(bench.second.cu_stream()), 3);
    };
    in_both_modes(scenario, &[]);
}

#[test]
fn a_wait_for_the_context_lets_a_later_stream_overtake_and_covers_destroyed_ones() {
    let scenario = || {
        let bench = Bench::new();
        let destroyed = bench.context.new_stream().unwrap();
        bench.set(destroyed.cu_stream(), 1);
        drop(destroyed);
        bench.set(bench.second.cu_stream(), 2);
        bench.context.synchronize().unwrap();
        assert_eq!(bench.get(LEGACY), unwaited(2, 1));
    };
    in_both_modes(scenario, &[]);
}

#[test]
fn the_default_stream_is_ordered_with_blocking_streams_alone() {
    let scenario = || {
        let bench = Bench::new();
        let blocking = result::stream::create(StreamKind::Default).unwrap();
        let copy_now = || {
            let mut value = [u8::MAX];
            // SAFETY: the target has room for the byte.
            unsafe { result::memcpy_dtoh_sync(&mut value, bench.cell) }.unwrap();
            value[0]
        };
        bench.set(blocking, 1);
        assert_eq!(copy_now(), 1);
        // SAFETY: the source holds the byte.
        unsafe { result::memcpy_htod_sync(bench.cell, &[2u8]) }.unwrap();
        assert_eq!(bench.get(bench.first.cu_stream()), unwaited(2, 1));
        assert_eq!(bench.get(blocking), 2);
        bench.set(bench.first.cu_stream(), 3);
        assert_eq!(copy_now(), unwaited(3, 2));
    };
    in_both_modes(scenario, &[]);
}

#[test]
fn a_plain_free_waits_and_a_free_in_a_stream_takes_its_turn() {
    let scenario = || {
        let bench = Bench::new();
        let kernel = bench.kernel();
        // SAFETY: the emulator checks each use of the addresses.
        unsafe {
            let plain = result::malloc_sync(1).unwrap();
            result::memset_d8_async(plain, 0, 1, bench.first.cu_stream()).unwrap();
            add(&bench.first, &kernel, plain, 1);
            result::free_sync(plain).unwrap();
            // Two of these do not fit at once.
            for _ in 0..2 {
                let large = result::malloc_async(bench.first.cu_stream(), 9 << 30).unwrap();
                result::memset_d8_async(large, 0, 1, bench.first.cu_stream()).unwrap();
                result::free_async(large, bench.first.cu_stream()).unwrap();
            }
        }
        bench.context.synchronize().unwrap();
    };
    in_both_modes(scenario, &[]);
}

#[test]
fn memory_freed_in_one_stream_is_gone_for_another() {
    let scenario = || {
        let bench = Bench::new();
        let kernel = bench.kernel();
        add(&bench.first, &kernel, bench.cell, 1);
        // SAFETY: the emulator checks each use of the address.
        unsafe { result::free_async(bench.cell, bench.second.cu_stream()) }.unwrap();
        assert_eq!(code(bench.context.synchronize()), unwaited(0, 700));
        std::mem::forget(bench);
    };
    in_both_modes(scenario, &["already freed"]);
}

#[test]
fn a_plain_free_of_stream_ordered_memory_does_not_wait() {
    let scenario = || {
        let bench = Bench::new();
        // SAFETY: the emulator checks each use of the address.
        unsafe {
            let address = result::malloc_async(bench.first.cu_stream(), 1).unwrap();
            result::memset_d8_async(address, 0, 1, bench.first.cu_stream()).unwrap();
            result::free_sync(address).unwrap();
        }
        assert_eq!(code(bench.first.synchronize()), unwaited(0, 1));
    };
    in_both_modes(scenario, &["already freed"]);
}

#[test]
fn a_module_must_outlast_its_launches() {
    let scenario = || {
        let bench = Bench::new();
        add(&bench.first, &bench.kernel(), bench.cell, 1);
        assert_eq!(code(bench.first.synchronize()), unwaited(0, 719));
    };
    in_both_modes(scenario, &["unloaded before it ran"]);
}

#[test]
fn a_query_and_a_wait_that_fails_both_leave_no_work_behind() {
    let scenario = || {
        let bench = Bench::new();
        bench.set(bench.first.cu_stream(), 1);
        // SAFETY: the stream is alive.
        unsafe { sys::cuStreamQuery(bench.first.cu_stream()) }.result().unwrap();
        assert_eq!(bench.get(bench.second.cu_stream()), 1);
        bench.set(bench.first.cu_stream(), 2);
        std::fs::write(directory().join("inject"), "cuStreamSynchronize 999").unwrap();
        assert_eq!(code(bench.first.synchronize()), 999);
        assert_eq!(bench.get(bench.second.cu_stream()), 2);
    };
    in_both_modes(scenario, &[]);
}
