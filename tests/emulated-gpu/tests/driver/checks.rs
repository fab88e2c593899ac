//! Each mistake that the emulator is there to catch.

use cudarc::driver::{CudaContext, result};

use crate::support::{Gpu, code, download, isolated, launch, shape};

/// Runs statements in one warp. They see `p`, which points at 32 zeros, `fresh`, at 32 integers never written,
/// `freed`, and the thread's index `t`. Returns the error, which must be sticky.
fn error_of(statements: &str) -> u32 {
    let gpu = Gpu::with(&format!(
        r#"__device__ __noinline__ int deep(int* p) {{ return *(volatile int*)p ? 1 : deep(p) * deep(p + 1) + 3; }}
        extern "C" __global__ void k(int* p, int* fresh, int* freed) {{ int t = threadIdx.x; {statements} }}"#
    ));
    let mut zeros = gpu.stream.alloc_zeros::<i32>(32).unwrap();
    // SAFETY: the emulator refuses to read memory that was never written or is freed.
    let (mut fresh, freed) = unsafe {
        let freed = result::malloc_sync(128).unwrap();
        result::free_sync(freed).unwrap();
        (gpu.stream.alloc::<i32>(32).unwrap(), freed)
    };
    let error = code(launch!(gpu.stream, gpu.kernel("k"), shape(1, 32), &mut zeros, &mut fresh, &freed));
    assert_eq!(code(download(&zeros)), error);
    assert_eq!(code(gpu.stream.synchronize()), error);
    error
}

macro_rules! kernel_faults {
    ($($name:ident: $statements:literal => $code:literal, $phrase:literal;)*) => {$(
        #[test]
        fn $name() {
            let limit = [("EMULATED_GPU_INSTRUCTION_LIMIT", "100000")];
            isolated(&limit, || assert_eq!(error_of($statements), $code), |record| {
                record.assert_reported("fault", &[$phrase]);
                record.assert_reported("leak", &[]);
            });
        }
    )*};
}

kernel_faults! {
    a_store_past_the_end: "p[t + 1] = 1;" => 700, "out of bounds: 4 bytes at offset 128 of an allocation of 128";
    a_load_before_the_start: "p[t] = p[t - 1];" => 700, "out of bounds: 4 bytes at offset -4";
    a_null_pointer: "**(int**)p = 1;" => 700, "0x0 is not a device address";
    a_misaligned_vector: "*(int4*)fresh = __ldg((const int4*)(p + 2 * t));" => 716, "misaligned";
    a_use_after_free: "freed[t] = 1;" => 700, "already freed";
    a_read_of_unwritten_memory: "if (t) fresh[t] = 1; __syncwarp(); p[t] = fresh[31 - t];" => 700, "never written";
    a_read_of_unwritten_shared_memory: "__shared__ int s[64]; s[t] = t; p[t] = s[t + 1];" => 700, "never written";
    a_shared_array_overrun: "__shared__ int s[31]; s[t] = t; p[t] = s[p[0]];" => 700, "a shared array of 124 bytes";
    a_local_array_overrun: "int a[8] = {}; a[t] = t; p[t] = a[p[0]];" => 700, "outside local memory";
    endless_recursion: "p[t] = deep(p);" => 714, "stack overflow";
    an_endless_loop: "while (!*(volatile int*)p) {}" => 702, "instruction limit";
    a_trap: "if (t == 7) __trap();" => 719, "trap";
    a_shuffle_that_lanes_skip: "if (t < 9) p[t] = __shfl_sync(~0u, t, 0); p[t] += __any_sync(~0u, t);" => 715, "missed";
    a_lane_outside_its_mask: "p[t] = __shfl_sync(1, t, 0);" => 715, "lane 1 is not in its own member mask";
}

#[test]
fn mistakes_on_the_host_fail_that_call_alone() {
    let scenario = || {
        let context = CudaContext::new(0).unwrap();
        // SAFETY: the host buffers are whole, and the emulator checks the device addresses.
        unsafe {
            let address = result::malloc_sync(16).unwrap();
            result::memset_d8_sync(address, 9, 15).unwrap();
            assert_eq!(code(result::memcpy_dtoh_sync(&mut [0u8; 16], address)), 1);
            assert_eq!(code(result::memcpy_htod_sync(address, &[0u8; 17])), 1);
            assert_eq!(code(result::free_sync(address + 8)), 1);
            result::free_sync(address).unwrap();
            assert_eq!(code(result::free_sync(address)), 1);
            assert_eq!(code(result::memset_d8_sync(address, 0, 1)), 1);
        }
        context.synchronize().unwrap();
    };
    let phrases = ["never written", "upload: out of bounds", "not from cuMemAlloc", "already freed", "memset"];
    isolated(&[], scenario, |record| record.assert_reported("fault", &phrases));
}

#[test]
fn leaks_are_reported_at_release_and_at_exit() {
    let scenario = || {
        let allocate = |bytes| CudaContext::new(0).unwrap().default_stream().alloc_zeros::<u8>(bytes).unwrap();
        allocate(24).leak();
        std::mem::forget(allocate(40));
    };
    let phrases = ["24 bytes of device memory still allocated at the release", "40 bytes of device memory"];
    isolated(&[], scenario, |record| record.assert_reported("leak", &phrases));
}
