// Fills the path table, as `crates/engine/src/paths/mod.rs` describes. These kernels serve every instrument and every
// model: `advance` and `observe` are written out from the models' schemes.
//
// A row of the table holds one number for each path of the launch, so a warp's accesses are neighbours.

// Where a scheme finds its numbers.
struct alignas(16) Process {
    u8 scheme;
    u8 flags;
    unsigned short first_own_factor;
    u32 first_constant;
    u32 first_coefficient;
    u32 coefficients_a_step;

    // Where it is read, the row of its own factor gets its second number of state.
    INLINE bool shows_state() const { return flags & 1; }
    // It grows at the moving rate, whose discount factor is the last process.
    INLINE bool is_funded() const { return flags & 2; }
};

template <typename T> struct Pair;
template <> struct Pair<float> { typedef float2 Type; };
template <> struct Pair<double> { typedef double2 Type; };

template <typename T> struct PathsJob {
    // The first few again, where a kernel reads them for nothing.
    Process first_processes[STREAMED_FACTORS];
    const Process* processes;
    // For each dimension, the points of the first round. They have only five bits.
    const u8* first_points;
    const uint4* keys;
    // A step is (the bridge's splits before it is known, the start of its Cholesky factor).
    const uint2* steps;
    // A split is (left, right, its first dimension, rank) and (weight, deviation).
    const uint4* splits;
    const typename Pair<T>::Type* split_weights;
    const T* constants;
    const T* coefficients;
    const u8* is_read;
    const T* cholesky;
    // An event on a day is (dimension, threshold).
    const uint2* event_days;
    // What `extremes.cu` draws the lows and the highs from.
    const int4* extreme_rows;
    const T* extreme_numbers;
    // What `indices.cu` works out the indices from.
    const uint2* index_rows;
    const T* index_numbers;
    T* table;
    // Where the Brownian increments are kept for other generators. If none wants them, it is the table.
    T* increments;
    u32 step_count;
    u32 process_count;
    u32 factors;
    u32 event_day_count;
    u32 paths;
    // The numbers from one row to the next.
    u32 pitch;
    u32 is_folded;
    // Whether an earlier launch has left the increments.
    u32 reuses_increments;
    u32 dimensions;
    u32 extreme_count;
    u32 index_count;
    u32 padding;
};

// The log of the discount factor, for what does not grow at a moving rate.
template <typename T> struct Unfunded {
    INLINE T operator()() const { return 0; }
};

// One step of one process: `Step` of `crates/engine/src/model/scheme.rs`. `Increments` has those of every factor.
template <typename T, typename Increments, typename Discount = Unfunded<T>> struct Step {
    const T* constants;
    const T* coefficients;
    // Its row of the step's Cholesky factor.
    const T* loadings;
    u32 position;
    u32 first_own_factor;
    Increments increments;
    // Called at each use, since no register is left to hold what it returns.
    Discount log_discount;

    INLINE T constant(u32 at) const { return constants[at]; }
    INLINE T coefficient(u32 at) const { return coefficients[at]; }
    INLINE T own_increment(u32 factor) const { return increments.of(first_own_factor + factor); }
    // The next row of the Cholesky factor is for this one.
    INLINE T correlated_own_increment() const {
        return increments.added_to(T(0), T(1), loadings + position + 1, position + 1);
    }
    INLINE T diffuse(T x, T vol) const { return increments.added_to(x, vol, loadings, position); }

    // The hardware's is within 2 + 1.2 |x| units of the last place, which the rounding of x itself already costs.
    static INLINE float exp(float x) { return __expf(x); }
    static INLINE double exp(double x) { return ::exp(x); }
};

// Streaming, for few factors. The bridge's splits come depth first, so each step's increments are ready in order of
// time, and only the right halves that are still to come wait on a stack. Only the observables go to the table.

template <typename T, int FACTORS> struct InRegisters {
    T values[FACTORS];

    // Choosing, where indexing would send the array to memory.
    INLINE T of(u32 factor) const {
        T value = values[0];
#pragma unroll
        for (u32 other = 1; other < FACTORS; other++) value = factor == other ? values[other] : value;
        return value;
    }

    INLINE T added_to(T x, T vol, const T* loadings, u32 last) const {
        EACH(factor, FACTORS) x = factor <= last ? fma(vol * loadings[factor], values[factor], x) : x;
        return x;
    }
};

// The increments of one stretch of time, for all the paths of a thread.
template <typename T, int FACTORS, int PATHS> struct alignas(FACTORS * PATHS * sizeof(T) > 8 ? 16 : 8) Stretch {
    InRegisters<T, FACTORS> of_path[PATHS];
};

// Splits the stretch `now`, which becomes its own left part, and returns the right part.
template <typename T, int FACTORS, int PATHS, typename Weights> INLINE Stretch<T, FACTORS, PATHS> split(
    Stretch<T, FACTORS, PATHS>& now, Weights weights, const uint4* keys, const u8* first_points, const PathsJob<T>& job
) {
    u32 bits[PATHS * FACTORS];
    EACH(path, PATHS) EACH(factor, FACTORS) {
        bits[path * FACTORS + factor] = scrambled(first_points[32 * factor], (keys + path * job.dimensions)[factor]);
    }
    if (FACTORS == 1 && job.is_folded) EACH(path, PATHS) bits[path] = folded(bits[path], keys[path]);
    T normals[PATHS * FACTORS];
    if (sizeof(normals) <= 16) {
        quantiles(bits, normals);
    } else {
        // More at once would not fit in the registers.
        EACH(at, PATHS * FACTORS) normals[at] = quantile<T>(bits[at]);
    }
    Stretch<T, FACTORS, PATHS> right;
    EACH(path, PATHS) EACH(factor, FACTORS) {
        T& increment = now.of_path[path].values[factor];
        const T left = fma(weights.x, increment, weights.y * normals[path * FACTORS + factor]);
        right.of_path[path].values[factor] = increment - left;
        increment = left;
    }
    return right;
}

// A thread runs one path of each of PATHS consecutive strands, and so reads the tables once for them all.
// The registers hold either several processes under Black-Scholes, or one under ANY_MODEL.
template <typename T, int FACTORS, int PATHS, bool ANY_MODEL> INLINE void stream(const PathsJob<T>& job) {
    const u32 strand = thread_number() / 32 * PATHS;
    if (strand * 32 >= job.paths) return;
    const uint4* keys = job.keys + strand * job.dimensions;
    const u8* first_points = job.first_points + place();
    // Each of these moves on as it is used.
    const uint4* splits = job.splits;
    const auto* split_weights = job.split_weights;
    const uint2* steps = job.steps;
    const u8* is_read = job.is_read;
    T* row = job.table + (strand * 32 + place());
    const T* coefficients[FACTORS];
    EACH(position, FACTORS) coefficients[position] = job.coefficients + job.first_processes[position].first_coefficient;

    T state[PATHS][FACTORS][MOST_STATE] = {};
    // The first draw splits nothing, and what it leaves at the bottom of the stack is never used.
    Stretch<T, FACTORS, PATHS> next = {}, waiting[STREAMED_DEPTH + 1], *top = waiting;
    u32 steps_left = job.step_count;
#pragma unroll 1
    do {
        const uint2 step = *steps++;
        Stretch<T, FACTORS, PATHS> now = next;
        if (!job.reuses_increments) {
#pragma unroll 1
            for (u32 splits_left = step.x; splits_left > 0; splits_left--) {
                const u64 dimension = splits++->z;
                *top++ = split(now, *split_weights++, keys + dimension, first_points + 32 * dimension, job);
            }
            next = *--top;
        }
        if (job.increments != job.table) {
            EACH(factor, FACTORS) EACH(path, PATHS) {
                T& kept = job.increments[(row - job.table) + factor * job.pitch + 32 * path];
                T& own = now.of_path[path].values[factor];
                if (job.reuses_increments) own = kept;
                else kept = own;
            }
        }
        const T* cholesky = job.cholesky + step.y;
        EACH(position, FACTORS) {
            const Process& process = job.first_processes[position];
            if (position == 0 || (!ANY_MODEL && position < job.process_count)) {
                const T* constants = job.constants + process.first_constant;
                const T* loadings = cholesky + position * (position + 1) / 2;
                const auto of_path = [&](u32 path) -> Step<T, InRegisters<T, FACTORS>> {
                    const u32 own_factor = process.first_own_factor;
                    return {constants, coefficients[position], loadings, position, own_factor, now.of_path[path]};
                };
                const u32 scheme = ANY_MODEL ? process.scheme : LOGNORMAL;
                EACH(path, PATHS) advance(scheme, of_path(path), state[path][position]);
                if (*is_read++) {
                    T values[PATHS];
                    EACH(path, PATHS) values[path] = observe(scheme, of_path(path), state[path][position]);
                    EACH(path, PATHS) row[32 * path] = values[path];
                    if (ANY_MODEL && FACTORS > 1 && process.shows_state()) row[job.pitch] = state[0][position][1];
                }
                coefficients[position] += process.coefficients_a_step;
            }
            row += job.pitch;
        }
    } while (--steps_left > 0);
}

#define STREAM(name, factors, paths_in_f64, paths_in_f32, any_model) \
    extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) \
        name##_f64(const PathsJob<double> job) { stream<double, factors, paths_in_f64, any_model>(job); } \
    extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) \
        name##_f32(const PathsJob<float> job) { stream<float, factors, paths_in_f32, any_model>(job); }
STREAMED_SHAPES(STREAM)

// In passes, for any number of factors and of dimensions. The bridge works in the table, and so do the states.

template <typename T> INLINE T& cell(T* table, const PathsJob<T>& job, u32 row) {
    return table[(u64)row * job.pitch + thread_number()];
}

template <typename T> struct InTable {
    const T* first;
    u32 pitch;

    INLINE T of(u32 factor) const { return first[factor * pitch]; }

    INLINE T added_to(T x, T vol, const T* loadings, u32 last) const {
        for (u32 factor = 0; factor <= last; factor++) x = fma(vol * loadings[factor], of(factor), x);
        return x;
    }
};

template <typename T> INLINE u32 uniform_bits(const PathsJob<T>& job, u32 dimension) {
    const uint4 key = __ldg(job.keys + (thread_number() / 32 * job.dimensions + dimension));
    if (dimension >= SOBOL_DIMENSIONS) return threefry((u64)key.z << 32 | key.y, place(), key.x);
    const u32 bits = scrambled(__ldg(job.first_points + (32 * dimension + place())), key);
    return job.is_folded ? folded(bits, key) : bits;
}

template <typename T> INLINE void bridge(const PathsJob<T>& job) {
#pragma unroll 1
    for (u32 at = 0; at < job.step_count; at++) {
        const uint4 split = __ldg(job.splits + at);
        const auto weights = __ldg(job.split_weights + at);
#pragma unroll 1
        for (u32 factor = 0; factor < job.factors; factor++) {
            T part = weights.y * quantile<T>(uniform_bits(job, split.z + factor));
            T& left = cell(job.increments, job, split.x * job.factors + factor);
            if (split.w != 0) {
                const T whole = left;
                part = fma(weights.x, whole, part);
                cell(job.increments, job, split.y * job.factors + factor) = whole - part;
            }
            left = part;
        }
    }
}

template <typename T> INLINE void passes(const PathsJob<T>& job) {
    if (thread_number() >= job.paths) return;
    if (!job.reuses_increments) bridge(job);
    const u32 first_state_row =
        job.step_count * job.factors + job.event_day_count + job.extreme_count + job.index_count;
    const u32 discount_row = first_state_row + (job.process_count - 1) * MOST_STATE;
#pragma unroll 1
    for (u32 number = 0; number < job.step_count; number++) {
        const u32 cholesky_start = __ldg(&job.steps[number].y);
        const InTable<T> increments{&cell(job.increments, job, number * job.factors), job.pitch};
        // From the last process back: no earlier one reads the increment that its value overwrites.
#pragma unroll 1
        for (u32 position = job.process_count; position-- > 0;) {
            const Process process = job.processes[position];
            const T* constants = job.constants + process.first_constant;
            const T* coefficients =
                job.coefficients + (process.first_coefficient + number * process.coefficients_a_step);
            const T* loadings = job.cholesky + (cholesky_start + position * (position + 1) / 2);
            const auto log_discount = [&] {
                return process.is_funded() ? cell(job.table, job, discount_row) : T(0);
            };
            const Step<T, InTable<T>, decltype(log_discount)> step{
                constants, coefficients, loadings, position, process.first_own_factor, increments, log_discount};
            T* const kept = &cell(job.table, job, first_state_row + position * MOST_STATE);
            T state[MOST_STATE];
            EACH(at, MOST_STATE) state[at] = number == 0 ? T(0) : kept[at * job.pitch];
            advance(process.scheme, step, state);
            EACH(at, MOST_STATE) kept[at * job.pitch] = state[at];
            if (__ldg(job.is_read + (number * job.process_count + position))) {
                state[0] -= log_discount();
                cell(job.table, job, number * job.factors + position) = observe(process.scheme, step, state);
                if (process.shows_state()) {
                    cell(job.table, job, number * job.factors + process.first_own_factor) = state[1];
                }
            }
        }
    }
}

template <typename T> INLINE void events(const PathsJob<T>& job) {
    if (thread_number() >= job.paths) return;
    u32 dimension = ~0u, bits = 0;
#pragma unroll 1
    for (u32 at = 0; at < job.event_day_count; at++) {
        const uint2 day = __ldg(job.event_days + at);
        if (day.x != dimension) bits = uniform_bits(job, dimension = day.x);
        cell(job.table, job, job.step_count * job.factors + at) = bits < day.y ? T(1) : T(0);
    }
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) passes_f64(const PathsJob<double> job) { passes(job); }
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) passes_f32(const PathsJob<float> job) { passes(job); }
extern "C" __global__ void events_f64(const PathsJob<double> job) { events(job); }
extern "C" __global__ void events_f32(const PathsJob<float> job) { events(job); }
