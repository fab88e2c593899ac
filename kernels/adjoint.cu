// Runs an adjoint's tape. `crates/engine/src/adjoint/` has the method.
//
// A thread takes ADJOINT_PATHS neighbours of one strand, two at a time, so that they share the decoding of each step.
// It keeps totals of its own, so there are no atomics, and the bits are the same every time.

#define PAIRS (ADJOINT_PATHS / 2)

struct AdjointJob {
    // An instruction is (its code and register, and three inputs), as `codegen/tape.rs` writes them.
    const int4* code;
    // Each stands once for every path of a thread, and so is read as a register is.
    const double* numbers;
    // These three have a column for each path.
    const char* table;
    const char* increments;
    char* registers;
    // A row for each total, and a column for each thread.
    double* totals;
    u32 steps;
    u32 threads;
    int row_bytes;
    // The numbers that have a total come first, and the tables are among them.
    u32 last_total;
};

// Sets each path of `to` from those of three inputs. An operator that is long is not written out for every pair.
template <bool IS_SHORT, typename Operator>
INLINE void set_paths(double2* to, const double2* a, const double2* b, const double2* c, Operator of) {
#pragma unroll(IS_SHORT ? PAIRS : 1)
    for (u32 pair = 0; pair < PAIRS; pair++) {
        const double2 x = a[pair], y = b[pair], z = c[pair];
        to[pair] = make_double2(of(x.x, y.x, z.x), of(x.y, y.y, z.y));
    }
}

__device__ constexpr bool is_short(int code) {
    return code != OP_Exp && code != OP_Log && code != OP_Sqrt && code != OP_Ncdf && code != OP_Pow && code != OP_Div;
}

#undef UNARY_CASE
#undef BINARY_CASE
#define SET(is_short, a_from, b_from, c_from, value) \
    set_paths<is_short>(to, a_from, b_from, c_from, [&](double a, double b, double c) { return value; })
#define UNARY_CASE(name) \
    case OP_##name: SET(is_short(OP_##name), of(op.y), to, to, name(a)); break;
#define BINARY_CASE(name) \
    case OP_##name: SET(is_short(OP_##name), of(op.y), of(op.z), to, name(a, b)); break;

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) adjoint(const AdjointJob job) {
    if (thread_number() >= job.threads) return;
    constexpr int NUMBER_BYTES = ADJOINT_PATHS * sizeof(double);
    const u32 own_columns = thread_number() * NUMBER_BYTES;
    const auto row = [&](const char* rows, int number) {
        return (double2*)(rows + own_columns + (long long)number * job.row_bytes);
    };
    // A register, or the bitwise complement of a number's position.
    const auto of = [&](int code) {
        const char* first = code >= 0 ? job.registers + own_columns : (const char*)job.numbers - NUMBER_BYTES;
        return (const double2*)(first + (long long)code * (code >= 0 ? job.row_bytes : -NUMBER_BYTES));
    };
    const auto total = [&](u32 number) -> double& { return (job.totals + thread_number())[(u64)number * job.threads]; };
    // Even a row that is undefined stays within the tables.
    const auto in_table = [&](u32 first, u32 width, double row) { return min(first + width * (u32)row, job.last_total); };
#pragma unroll 1
    for (const int4* next = job.code; next != job.code + job.steps; next++) {
        const int4 op = __ldg(next);
        double2* const to = row(job.registers, op.x >> 8);
        switch (op.x & 0xff) {
            case TAPE_MUL_ADD: SET(true, of(op.y), of(op.z), of(op.w), fma(a, b, c)); break;
            case TAPE_LOAD: SET(true, row(job.table, op.y), to, to, a); break;
            case TAPE_INCREMENT: SET(true, row(job.increments, op.y), to, to, a); break;
            case TAPE_SELECT: SET(true, of(op.y), of(op.z), of(op.w), a == 1 ? b : a == 0 ? c : a); break;
            case TAPE_LOOKUP:
                SET(true, of(op.w), to, to, __ldg(job.numbers + ADJOINT_PATHS * in_table(op.y, op.z, a)));
                break;
            case TAPE_SUM: {
                double sum = 0;
                EACH(pair, PAIRS) {
                    const double2 a = of(op.z)[pair], b = of(op.w)[pair];
                    sum += Scale(a.x, b.x) + Scale(a.y, b.y);
                }
                total(op.y) += sum;
                break;
            }
            case TAPE_SCATTER:
                EACH(pair, PAIRS) {
                    const double2 rows = of(op.z)[pair], values = of(op.w)[pair];
                    total(in_table(op.y, op.x >> 8, rows.x)) += values.x;
                    total(in_table(op.y, op.x >> 8, rows.y)) += values.y;
                }
                break;
            OPERATOR_CASES
        }
    }
}

// Adds the threads' totals up by replicate: one warp for each replicate, and `blockIdx.y` for the total.
extern "C" __global__ void reduce_adjoint(const ReduceJob job) { by_replicate<32 / ADJOINT_PATHS>(job); }
