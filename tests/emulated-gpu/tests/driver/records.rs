//! The log, and the injection of errors.

use cudarc::driver::CudaContext;
use serde_json::json;

use crate::support::{Gpu, code, compile, directory, download, isolated, launch, shape};

const GATHER: &str = r#"
    extern "C" __global__ void gather(const double* strided, const float* common, double* out) {
        out[threadIdx.x] = strided[2 * threadIdx.x] * *common;
    }"#;

#[test]
fn the_log_counts_work_and_traffic() {
    let scenario = || {
        let gpu = Gpu::with(GATHER);
        let strided = gpu.stream.clone_htod(&[3.0; 80]).unwrap();
        let common = gpu.stream.clone_htod(&[2f32]).unwrap();
        let mut out = gpu.stream.alloc_zeros::<f64>(40).unwrap();
        launch!(gpu.stream, gpu.kernel("gather"), shape(1, 40), &strided, &common, &mut out).unwrap();
        assert_eq!(download(&out).unwrap(), [6.0; 40]);
    };
    isolated(&[], scenario, |record| {
        let counts = [("alloc", 3), ("free", 3), ("upload", 2), ("download", 1), ("memset", 1), ("load_module", 1)];
        for (name, count) in counts.into_iter().chain([("unload_module", 1), ("leak", 0), ("fault", 0)]) {
            assert_eq!(record.events(name).len(), count, "{name}");
        }
        let stream = &record.events("create_stream")[0]["stream"];
        assert_eq!(
            *record.events("upload")[0],
            json!({"event": "upload", "device": 0, "bytes": 640, "stream": stream})
        );

        let ptx = compile(GATHER).to_src();
        let statements = ptx.lines().filter(|line| line.ends_with(';') && !line.contains(".reg")).count();
        let expected = json!({
            "event": "launch", "device": 0, "kernel": "gather", "stream": stream, "blocks": 1, "threads": 40,
            "instructions": 40 * statements, "f64_instructions": 40 * 2, "warp_instructions": 2 * statements,
            "local_bytes": 0, "shared_bytes": 0,
            "global_bytes": 648, "global_accesses": 6, "coalesced_accesses": 4,
            "by_allocation": [
                {"bytes": 640, "global_bytes": 320, "global_accesses": 2, "coalesced_accesses": 0},
                {"bytes": 4, "global_bytes": 8, "global_accesses": 2, "coalesced_accesses": 2},
                {"bytes": 320, "global_bytes": 320, "global_accesses": 2, "coalesced_accesses": 2},
            ],
        });
        assert_eq!(record.events("launch"), [&expected]);
    });
}

fn inject(rules: &str) {
    std::fs::write(directory().join("inject"), rules).unwrap();
}

#[test]
fn errors_are_injected_once_or_always() {
    let scenario = || {
        let stream = CudaContext::new(0).unwrap().default_stream();
        let allocate_thrice = || [(); 3].map(|()| code(stream.alloc_zeros::<u8>(8)));
        inject("cuMemAlloc 2\n");
        assert_eq!(allocate_thrice(), [2, 0, 0]);
        inject("cuMemAlloc 0\ncuMemAllocAsync 2 once\n");
        assert_eq!(allocate_thrice(), [0, 2, 0]);
        inject("cuMemAlloc 2 always\ncuModuleLoadData 222\n");
        assert_eq!(allocate_thrice(), [2, 2, 2]);
        assert_eq!(code(stream.context().load_module(compile(GATHER))), 222);
        inject("cuMemAlloc often\n");
        assert_eq!(allocate_thrice(), [0, 0, 0]);
    };
    isolated(&[], scenario, |record| {
        assert_eq!(record.events("alloc").len(), 7);
        assert!(record.stderr.contains("emulated-gpu: inject: `cuMemAlloc often`"));
    });
}

#[test]
fn a_sticky_error_lasts_until_the_context_is_released() {
    let scenario = || {
        let source = r#"extern "C" __global__ void idle(int) {}"#;
        let gpu = Gpu::with(source);
        inject("cuLaunchKernel 719 sticky");
        assert_eq!(code(launch!(gpu.stream, gpu.kernel("idle"), shape(1, 1), &0)), 719);
        assert_eq!(code(gpu.stream.alloc_zeros::<u8>(8)), 719);
        assert_eq!(code(gpu.stream.synchronize()), 719);
        drop(gpu);
        let gpu = Gpu::with(source);
        launch!(gpu.stream, gpu.kernel("idle"), shape(1, 1), &0).unwrap();
    };
    isolated(&[], scenario, |record| assert_eq!(record.events("launch").len(), 1));
}

#[test]
fn a_wait_says_whether_it_sleeps_and_finds_an_upload_whose_source_has_changed() {
    let scenario = || {
        let stream = CudaContext::new(0).unwrap().new_stream().unwrap();
        let mut source = vec![1u8; 64];
        let mut target = stream.clone_htod(&source).unwrap();
        stream.synchronize().unwrap();
        source[0] = 2;
        stream.context().set_blocking_synchronize().unwrap();
        stream.memcpy_htod(&source, &mut target).unwrap();
        source[63] = 2;
        std::hint::black_box(&source);
        stream.synchronize().unwrap();
    };
    isolated(&[("EMULATED_GPU_CHECK_UPLOADS", "1"), ("EMULATED_GPU_DEFER", "0")], scenario, |record| {
        record.assert_reported("fault", &["freed or changed"]);
        let waits = record.events("wait");
        assert_eq!([&waits[0]["sleeps"], &waits[1]["sleeps"]], [false, true]);
    });
}
