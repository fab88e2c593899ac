// What every kernel is given. `crates/engine/src/backend/cuda/job.rs` has the same fields in the same order.
//
// One thread runs one path, and one warp runs one strand: 32 consecutive Sobol points of one replicate.

typedef unsigned int u32;
typedef unsigned long long u64;

template <typename T> struct Job {
    const u32* directions;
    // The payoff's inputs.
    const T* arguments;
    const T* items;
    const int* base_days;
    const int4* columns;
    const int* entries;
    const T* shared;
    const int4* code;
    // The generator of the paths. A split of the bridge is (left, right, rank) and (weight, deviation).
    const uint4* splits;
    const T* split_weights;
    // A process is (scheme and first own factor, first constant, first coefficient, coefficients a step).
    const uint4* processes;
    const T* constants;
    const T* coefficients;
    const u32* is_read;
    const T* cholesky;
    const u32* cholesky_starts;
    // An event on a day is (dimension, threshold).
    const uint2* event_rows;
    // A row of the table holds one number for each path of the launch, so a warp reads neighbours.
    T* table;
    double* strand_sums;
    double* totals;
    u64 key;
    u32 is_folded;
    u32 process_count;
    u32 factors;
    u32 steps;
    u32 events;
    u32 event_days;
    int now;
    u32 first_strand;
    u32 paths;
    u32 is_first_launch;
};

__device__ __forceinline__ u32 path_number() { return blockIdx.x * blockDim.x + threadIdx.x; }

template <typename T> __device__ __forceinline__ T& cell(const Job<T>& job, u32 row) {
    return job.table[(u64)row * job.paths + path_number()];
}

template <typename T> __device__ __forceinline__ u32 first_spare_row(const Job<T>& job) {
    return job.steps * job.factors + job.event_days;
}

// The warp's first thread gets the sum. The order is fixed, so the bits are too.
__device__ __forceinline__ double warp_sum(double value) {
    for (int half = 16; half > 0; half /= 2) value += __shfl_down_sync(0xffffffff, value, half);
    return value;
}
