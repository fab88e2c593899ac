// Fills the path table, as `crates/engine/src/paths/mod.rs` describes. These kernels serve every instrument and every
// model: `advance` and `observe` are written out from the models' schemes.

template <typename T> __device__ __forceinline__ void bridge(const Job<T>& job) {
    for (u32 at = 0; at < job.steps; at++) {
        const uint4 split = __ldg(job.splits + at);
        const T weight = __ldg(job.split_weights + 2 * at), deviation = __ldg(job.split_weights + 2 * at + 1);
#pragma unroll 1
        for (u32 factor = 0; factor < job.factors; factor++) {
            T part = deviation * normal<T>(uniform_bits(job, job.events + split.z * job.factors + factor));
            T& left = cell(job, split.x * job.factors + factor);
            if (split.z != 0) {
                const T whole = left;
                part = fma(weight, whole, part);
                cell(job, split.y * job.factors + factor) = whole - part;
            }
            left = part;
        }
    }
}

// One step of one process: what a scheme is given. It is `Step` of `crates/engine/src/model/scheme.rs`.
template <typename T> struct Step {
    const Job<T>& job;
    const uint4 process;
    const u32 position, number;

    __device__ __forceinline__ T constant(u32 at) const { return __ldg(job.constants + process.y + at); }

    __device__ __forceinline__ T coefficient(u32 at) const {
        return __ldg(job.coefficients + (process.z + number * process.w) + at);
    }

    __device__ __forceinline__ T own_increment(u32 factor) const {
        return cell(job, number * job.factors + (process.x >> 16) + factor);
    }

    __device__ __forceinline__ T diffuse(T x, T vol) const {
        const T* loadings = job.cholesky + (__ldg(job.cholesky_starts + number) + position * (position + 1) / 2);
#pragma unroll 1
        for (u32 factor = 0; factor <= position; factor++) {
            x = fma(vol * __ldg(loadings + factor), cell(job, number * job.factors + factor), x);
        }
        return x;
    }
};

template <typename T> __device__ __forceinline__ void steps(const Job<T>& job) {
    // The last process keeps its state in registers, which is all that a single underlying needs.
    T last_state[MOST_STATE] = {};
    for (u32 number = 0; number < job.steps; number++) {
#pragma unroll 1
        for (u32 position = job.process_count; position-- > 0;) {
            const Step<T> step{job, __ldg(job.processes + position), position, number};
            const u32 scheme = step.process.x & 0xffff, state_row = first_spare_row(job) + position * MOST_STATE;
            const bool is_last = position + 1 == job.process_count;
            T state[MOST_STATE];
            for (u32 at = 0; at < MOST_STATE; at++) {
                state[at] = is_last ? last_state[at] : number == 0 ? T(0) : cell(job, state_row + at);
            }
            advance(scheme, step, state);
            for (u32 at = 0; at < MOST_STATE; at++) {
                if (is_last) last_state[at] = state[at];
                else cell(job, state_row + at) = state[at];
            }
            if (__ldg(job.is_read + (number * job.process_count + position))) {
                cell(job, number * job.factors + position) = observe(scheme, step, state);
            }
        }
    }
}

template <typename T> __device__ __forceinline__ void events(const Job<T>& job) {
    u32 dimension = ~0u, bits = 0;
#pragma unroll 1
    for (u32 at = 0; at < job.event_days; at++) {
        const uint2 row = __ldg(job.event_rows + at);
        if (row.x != dimension) bits = uniform_bits(job, dimension = row.x);
        cell(job, job.steps * job.factors + at) = bits < row.y ? T(1) : T(0);
    }
}

template <typename T> __device__ __forceinline__ void paths(const Job<T>& job) {
    if (path_number() >= job.paths) return;
    bridge(job);
    steps(job);
    events(job);
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) paths_f64(const Job<double> job) { paths(job); }
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) paths_f32(const Job<float> job) { paths(job); }
