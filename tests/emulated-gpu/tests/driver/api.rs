//! Devices, handles, copies and modules.

use cudarc::driver::{CudaContext, DevicePtr, result, sys};
use cudarc::nvrtc::Ptx;

use crate::support::{Gpu, code, compile, directory, download, isolated, launch, shape};

const FILL: &str = r#"extern "C" __global__ void __launch_bounds__(128) fill(int* out) { out[threadIdx.x] = 1; }"#;

#[test]
fn the_device_describes_itself() {
    let context = CudaContext::new(0).unwrap();
    assert_eq!(context.name().unwrap(), "Emulated GPU");
    assert_eq!(context.compute_capability().unwrap(), (8, 0));
    assert_eq!(context.total_mem().unwrap(), 16 << 30);
    assert_eq!(code(CudaContext::new(1)), 101);
    let error = context.default_stream().alloc_zeros::<u8>(17 << 30).unwrap_err();
    assert_eq!(error.error_name().unwrap(), c"CUDA_ERROR_OUT_OF_MEMORY");
    assert_eq!(error.error_string().unwrap(), c"out of memory");
}

#[test]
fn there_may_be_no_device() {
    let scenario = || assert_eq!(code(CudaContext::new(0)), 100);
    isolated(&[("EMULATED_GPU_DEVICES", "0")], scenario, |record| record.assert_reported("fault", &[]));
}

#[test]
fn each_device_has_its_own_memory() {
    let scenario = || {
        assert_eq!(CudaContext::device_count().unwrap(), 2);
        let elsewhere = CudaContext::new(1).unwrap().default_stream().alloc_zeros::<i32>(1).unwrap();
        let address = elsewhere.device_ptr(elsewhere.stream()).0;
        let gpu = Gpu::with(FILL);
        assert_eq!(code(launch!(gpu.stream, gpu.kernel("fill"), shape(1, 1), &address)), 700);
        assert_eq!(download(&elsewhere).unwrap(), [0]);
    };
    isolated(&[("EMULATED_GPU_DEVICES", "2")], scenario, |record| {
        record.assert_reported("fault", &["another context"]);
        let devices = |name| record.events(name).iter().map(|event| event["device"].clone()).collect::<Vec<_>>();
        assert_eq!(["alloc", "memset", "download"].map(devices), [[1]; 3]);
        assert_eq!(["load_module", "create_stream", "launch", "fault"].map(devices), [[0]; 4]);
    });
}

#[test]
fn bytes_survive_unaligned_copies_and_pinned_memory() {
    let context = CudaContext::new(0).unwrap();
    let stream = context.new_stream().unwrap();
    let bytes = (1..=50).collect::<Vec<u8>>();
    let source = stream.clone_htod(&bytes).unwrap();
    let mut target = stream.alloc_zeros::<u8>(30).unwrap();
    stream.memcpy_dtod(&source.slice(3..24), &mut target.slice_mut(6..27)).unwrap();
    // SAFETY: the download writes all of it before it is read.
    let mut pinned = unsafe { context.alloc_pinned::<u8>(30) }.unwrap();
    stream.memcpy_dtoh(&target, &mut pinned).unwrap();
    assert_eq!(pinned.as_slice().unwrap(), [&[0; 6], &bytes[3..24], &[0; 3]].concat());
    assert_eq!(download(&stream.clone_htod(&bytes[..0]).unwrap()).unwrap(), [0u8; 0]);
}

#[test]
fn events_time_what_lies_between_them() {
    let stream = CudaContext::new(0).unwrap().new_stream().unwrap();
    let record = || stream.record_event(Some(sys::CUevent_flags::CU_EVENT_DEFAULT)).unwrap();
    let start = record();
    std::thread::sleep(std::time::Duration::from_millis(5));
    assert!(start.elapsed_ms(&record()).unwrap() >= 5.0);
}

#[test]
fn calls_need_a_context_and_live_handles() {
    let context = CudaContext::new(0).unwrap();
    assert_eq!(std::thread::spawn(|| code(result::ctx::synchronize())).join().unwrap(), 201);
    let destroyed = context.new_stream().unwrap().cu_stream();
    // SAFETY: the emulator looks handles up, and never follows them.
    assert_eq!(code(unsafe { result::stream::synchronize(destroyed) }), 400);
    assert_eq!(code(Gpu::with(FILL).module.load_function("absent")), 500);
}

#[test]
fn bad_launch_dimensions_fail_that_launch_alone() {
    let gpu = Gpu::with(FILL);
    let kernel = gpu.kernel("fill");
    let mut out = gpu.stream.alloc_zeros::<i32>(128).unwrap();
    assert_eq!(kernel.max_threads_per_block().unwrap(), 128);
    let mut too_much_shared = shape(1, 1);
    too_much_shared.shared_mem_bytes = 49 << 10;
    for config in [shape(0, 1), shape(1, 0), shape(1, 129), shape(1 << 31, 1), too_much_shared] {
        assert_eq!(code(launch!(gpu.stream, kernel, config, &mut out)), 1);
    }
    launch!(gpu.stream, kernel, shape(1, 128), &mut out).unwrap();
    assert_eq!(download(&out).unwrap(), [1; 128]);
}

#[test]
fn only_ptx_that_is_understood_loads() {
    let scenario = || {
        let context = CudaContext::new(0).unwrap();
        let ptx = compile(FILL).to_src();
        let source = directory().join("fill.ptx");
        let cubin = directory().join("fill.cubin");
        std::fs::write(&source, &ptx).unwrap();
        let mut ptxas = std::process::Command::new(std::env::var("PAYOFFD_PTXAS").unwrap());
        assert!(ptxas.args(["-arch=sm_80", "-o"]).arg(&cubin).arg(&source).status().unwrap().success());
        assert_eq!(code(context.load_module(Ptx::from_binary(std::fs::read(cubin).unwrap()))), 209);
        assert_eq!(code(context.load_module(Ptx::from_src("hello"))), 200);
        for (old, new) in [("add.s64", "frob.s64"), ("st.global", "st.global.odd"), ("sm_80", "sm_90"), ("}", "")] {
            assert_eq!(code(context.load_module(Ptx::from_src(ptx.replace(old, new)))), 218);
        }
    };
    let phrases = ["CUBIN", "not PTX", "unknown instruction `frob.s64`", "`st.global.odd.u32`", "sm_90", "too soon"];
    isolated(&[], scenario, |record| record.assert_reported("fault", &phrases));
}
