// Fills the path table, as `src/engine/model.rs` describes. These kernels serve every instrument.

template <typename T> __device__ __forceinline__ void bridge(const Job<T>& job) {
    for (u32 at = 0; at < job.steps; at++) {
        const uint4 draw = __ldg(job.draws + at);
        const T weight = __ldg(job.draw_weights + 2 * at), deviation = __ldg(job.draw_weights + 2 * at + 1);
#pragma unroll 1
        for (u32 asset = 0; asset < job.assets; asset++) {
            T part = deviation * normal<T>(uniform_bits(job, job.events + draw.z * job.assets + asset));
            T& left = cell(job, draw.x * job.assets + asset);
            if (draw.z != 0) {
                const T whole = left;
                part = fma(weight, whole, part);
                cell(job, draw.y * job.assets + asset) = whole - part;
            }
            left = part;
        }
    }
}

template <typename T> __device__ __forceinline__ void prices(const Job<T>& job) {
    const u32 first_sum = first_spare_row(job);
    // The last asset's sum stays in a register, which is all that a single underlying needs.
    T last_sum = 0;
    for (u32 step = 0; step < job.steps; step++) {
        const T* root = job.roots + __ldg(job.root_of_step + step);
        // From the last asset back: no earlier one reads the increment that its price overwrites.
#pragma unroll 1
        for (u32 asset = job.assets; asset-- > 0;) {
            const u32 row = step * job.assets + asset;
            const bool is_last = asset + 1 == job.assets;
            const T scale = __ldg(job.rows + 3 * row);
            T sum = is_last ? last_sum : step == 0 ? T(0) : cell(job, first_sum + asset);
#pragma unroll 1
            for (u32 factor = 0; factor <= asset; factor++) {
                const T vol = scale * __ldg(root + asset * (asset + 1) / 2 + factor);
                sum = fma(vol, cell(job, step * job.assets + factor), sum);
            }
            (is_last ? last_sum : cell(job, first_sum + asset)) = sum;
            if (__ldg(job.rows + 3 * row + 2) != T(0)) {
                cell(job, row) = __ldg(job.spots + asset) * exp(__ldg(job.rows + 3 * row + 1) + sum);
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
        cell(job, job.steps * job.assets + at) = bits < row.y ? T(1) : T(0);
    }
}

template <typename T> __device__ __forceinline__ void paths(const Job<T>& job) {
    if (path_number() >= job.paths) return;
    bridge(job);
    prices(job);
    events(job);
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) paths_f64(const Job<double> job) { paths(job); }
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) paths_f32(const Job<float> job) { paths(job); }
