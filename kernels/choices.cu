// Runs the tapes of a policy, and sums what its regressions need. `crates/engine/src/choices/` has the method.

template <typename T> struct TapeJob {
    // An instruction is (its code and register, and three inputs), as `codegen/tape.rs` writes them.
    const int4* code;
    const T* numbers;
    T* table;
    // A row for each register, and a column for each path.
    T* registers;
    u32 steps;
    u32 paths;
    u32 table_pitch;
    u32 register_pitch;
};

// A register, or the bitwise complement of a number's position.
template <typename T> INLINE T input(const T* registers, u32 pitch, const T* numbers, int code) {
    return code >= 0 ? registers[(u64)code * pitch] : __ldg(numbers + ~code);
}

#define UNARY_CASE(name) \
    case OP_##name: result = name(of(op.y)); break;
#define BINARY_CASE(name) \
    case OP_##name: result = name(of(op.y), of(op.z)); break;

template <typename T> INLINE void run_tape(const TapeJob<T>& job) {
    const u32 path = thread_number();
    if (path >= job.paths) return;
    T* const registers = job.registers + path;
    const auto of = [&](int code) { return input(registers, job.register_pitch, job.numbers, code); };
#pragma unroll 1
    for (u32 step = 0; step < job.steps; step++) {
        const int4 op = __ldg(job.code + step);
        T result = 0;
        switch (op.x & 0xff) {
            case TAPE_LOAD: result = job.table[(u64)op.y * job.table_pitch + path] * of(op.z); break;
            case TAPE_STORE: job.table[(u64)op.y * job.table_pitch + path] = of(op.z); continue;
            case TAPE_PATH: result = T(path); break;
            case TAPE_SELECT: {
                const T condition = of(op.y), then = of(op.z), otherwise = of(op.w);
                result = condition == T(1) ? then : condition == T(0) ? otherwise : condition;
                break;
            }
            case TAPE_MUL_ADD: result = fma(of(op.y), of(op.z), of(op.w)); break;
            OPERATOR_CASES
        }
        registers[(u64)(op.x >> 8) * job.register_pitch] = result;
    }
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) tape_f64(const TapeJob<double> job) { run_tape(job); }
extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) tape_f32(const TapeJob<float> job) { run_tape(job); }

struct SumsJob {
    const int* columns;
    const double* numbers;
    const double* registers;
    // For each sum, a part from each of `gridDim.y` warps.
    double* totals;
    u32 paths;
    u32 sums;
    // Of each column with each one up to itself. Otherwise each has its own sum, and that of its squares.
    u32 wants_products;
    u32 padding;
};

// One warp for each sum and part.
extern "C" __global__ void stage_sums(const SumsJob job) {
    const u32 number = thread_number() / 32;
    if (number >= job.sums) return;
    u32 row = number / 2, column = row;
    if (job.wants_products) {
#pragma unroll 1
        for (row = 0, column = number; column > row; column -= row) row++;
    }
    const bool is_product = job.wants_products || number % 2 == 1;
    const int left = __ldg(job.columns + row), right = __ldg(job.columns + column);
    double sum = 0;
#pragma unroll 1
    for (u32 path = 32 * blockIdx.y + place(); path < job.paths; path += 32 * gridDim.y) {
        const double factor = is_product ? input(job.registers + path, job.paths, job.numbers, right) : 1;
        sum = fma(input(job.registers + path, job.paths, job.numbers, left), factor, sum);
    }
    sum = warp_sum(sum);
    if (place() == 0) job.totals[number * gridDim.y + blockIdx.y] = sum;
}
