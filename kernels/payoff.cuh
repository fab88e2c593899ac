// The frame of a payoff kernel. An instrument supplies `payoff`, the worth of one path.

template <typename T> __device__ __forceinline__ T payoff(const Job<T>& job);

template <typename T> __device__ __forceinline__ T argument(const Job<T>& job, int slot) {
    return __ldg(job.arguments + slot);
}

template <typename T> __device__ __forceinline__ int base(const Job<T>& job, int slot) {
    return slot == 0 ? 0 : __ldg(job.base_days + slot);
}

template <typename T> __device__ __forceinline__ T item(const Job<T>& job, T position) {
    return __ldg(job.items + (int)position);
}

template <typename T> __device__ __forceinline__ int series(int kind, T label) {
    return KINDS_A_LABEL * (int)label + kind;
}

// A series on a day, through the map of `crates/engine/src/plan/cells.rs`.
template <typename T> __device__ __forceinline__ T read(const Job<T>& job, int series, int day) {
    const int4 column = __ldg(job.columns + series);
    const int entry = __ldg(job.entries + (column.z + min(max(day, column.x), column.y)));
    return entry >= 0 ? __ldg(&cell(job, entry)) : __ldg(job.shared + ~entry);
}

template <typename T> __device__ __forceinline__ T past(const Job<T>& job, int day) {
    return day < job.now ? T(1) : T(0);
}

template <typename T> __device__ __forceinline__ void sum_payoffs(const Job<T>& job) {
    if (path_number() >= job.paths) return;
    const double sum = warp_sum(payoff(job));
    if (threadIdx.x % 32 == 0) job.strand_sums[path_number() / 32] = sum;
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS) payoff_f64(const Job<double> job) { sum_payoffs(job); }
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS) payoff_f32(const Job<float> job) { sum_payoffs(job); }
