// Draws each day's low or high from the bridge between two closes, as `crates/engine/src/paths/extremes.rs` describes.

template <typename T> struct Day {
    // -1 for a low, and 1 for a high.
    T sign;
    T years;
    T mean_variance;
    // What the dividends leave of the close before, and the cash that they then take.
    T share_left;
    T cash;
    // The price and the state that the path starts from.
    T first_price;
    T first_state;
};

// A price that has dropped to nothing has its log taken here.
#define LEAST_PRICE T(1e-30)

template <typename T> INLINE void extremes(const PathsJob<T>& job) {
    if (thread_number() >= job.paths) return;
    const u32 first_row = job.step_count * job.factors + job.event_day_count;
#pragma unroll 1
    for (u32 at = 0; at < job.extreme_count; at++) {
        // (process, the step of its close, that of the close before or -1, dimension)
        const int4 row = __ldg(job.extreme_rows + at);
        const Day<T>& day = ((const Day<T>*)job.extreme_numbers)[at];
        const Process process = job.processes[row.x];
        const auto of_step = [&](int step, u32 factor) { return cell(job.table, job, step * job.factors + factor); };

        const T close = fmax(of_step(row.y, row.x), LEAST_PRICE);
        const T before = row.z < 0 ? day.first_price : of_step(row.z, row.x);
        const T opening = fmax(fma(before, day.share_left, -day.cash), LEAST_PRICE);
        T state = 0;
        if (process.shows_state()) {
            const T state_before = row.z < 0 ? day.first_state : of_step(row.z, process.first_own_factor);
            state = T(0.5) * (state_before + of_step(row.y, process.first_own_factor));
        }
        const T* coefficients = job.coefficients + (process.first_coefficient + row.y * process.coefficients_a_step);
        const Step<T, InTable<T>> step{job.constants + process.first_constant, coefficients};
        const T rise = log(close / opening);
        const T middle = process.scheme == LOGNORMAL ? close : close * step.exp(T(-0.5) * rise);
        const T v = variance(process.scheme, step, middle, state, day.years, day.mean_variance);

        const T uniform = (T(uniform_bits(job, row.w) >> 1) + T(0.5)) * T(0x1p-31);
        const T spread = sqrt(fma(rise, rise, T(-2) * v * log(uniform)));
        cell(job.table, job, first_row + at) = close * step.exp(T(0.5) * fma(day.sign, spread, -rise));
    }
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) extremes_f64(const PathsJob<double> job) { extremes(job); }
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) extremes_f32(const PathsJob<float> job) { extremes(job); }
