// Works out each index from the short rate's state, as `crates/engine/src/market/index.rs` describes.

template <typename T> INLINE void indices(const PathsJob<T>& job) {
    if (thread_number() >= job.paths) return;
    const u32 first_row = job.step_count * job.factors + job.event_day_count + job.extreme_count;
    // Each row has its floating leg and its annuity, and then for each term a duration and its weights in the two.
    const T* numbers = job.index_numbers;
#pragma unroll 1
    for (u32 at = 0; at < job.index_count; at++) {
        // (the row of the state, terms)
        const uint2 row = __ldg(job.index_rows + at);
        const T x = cell(job.table, job, row.x);
        T floating = numbers[0], annuity = numbers[1];
        numbers += 2;
#pragma unroll 1
        for (u32 term = 0; term < row.y; term++, numbers += 3) {
            const T gain = expm1(-numbers[0] * x);
            floating = fma(numbers[1], gain, floating);
            annuity = fma(numbers[2], gain, annuity);
        }
        cell(job.table, job, first_row + at) = floating / annuity;
    }
}

extern "C" __global__ void indices_f64(const PathsJob<double> job) { indices(job); }
extern "C" __global__ void indices_f32(const PathsJob<float> job) { indices(job); }
