// What every kernel uses. A warp runs whole strands: 32 consecutive Sobol points of one replicate.
//
// Each kernel takes one struct. `crates/engine/src/backend/cuda/jobs.rs` has the same fields in the same order.

typedef unsigned char u8;
typedef unsigned int u32;
typedef unsigned long long u64;

#define INLINE __device__ __forceinline__
#define EACH(index, count) _Pragma("unroll") for (u32 index = 0; index < count; index++)

INLINE u32 thread_number() { return blockIdx.x * blockDim.x + threadIdx.x; }

// The place of this thread's path within its strand.
INLINE u32 place() { return threadIdx.x % 32; }

// The warp's first thread gets the sum. The order is fixed, so the bits are too.
INLINE double warp_sum(double value) {
    for (int half = 16; half > 0; half /= 2) value += __shfl_down_sync(0xffffffff, value, half);
    return value;
}
