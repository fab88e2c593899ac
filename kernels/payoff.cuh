// The frame of a payoff kernel. An instrument supplies `Payoff`, which gives the worth of one path after another.
//
// One launch sums several valuations on the same paths: `blockIdx.y` says which. A thread adds up its own paths, so a
// warp's sum is taken once for them all.

// Where the inputs of one valuation lie, in bytes from the start of the upload.
struct alignas(16) Inputs {
    u32 arguments, base_days, columns, entries;
    u32 items, code, accounts;
    int now;
};

template <typename T> struct PayoffJob {
    const char* upload;
    const Inputs* valuations;
    T* table;
    // For each valuation, a sum for each warp.
    double* warp_sums;
    // Where cash flows are recorded: a row of amounts and a row of present values for each account.
    double* ledger;
    u32 paths;
    u32 pitch;
    u32 threads;
    // The rows from here on are the interpreter's registers.
    u32 first_spare_row;
    // Then come the lists, with so many rows each.
    u32 first_list_row;
    u32 list_room;
};

// One series on one day: `value`, times the path's number so many bytes into the table unless that is negative.
// A row's `value` is 1, but for a Greek that rescales the paths.
template <typename T> struct Entry {
    T value;
    int offset;
};

INLINE Entry<float> load_entry(const Entry<float>* entry) {
    const float2 words = __ldg((const float2*)entry);
    return {words.x, __float_as_int(words.y)};
}

INLINE Entry<double> load_entry(const Entry<double>* entry) {
    const double2 words = __ldg((const double2*)entry);
    return {words.x, __double2loint(words.y)};
}

// One valuation, on one path.
template <typename T> struct Job {
    const PayoffJob<T>& launch;
    Inputs inputs;
    // The path's number in the launch, and its cell in the table's first row.
    u32 path;
    T* cells;

    template <typename Item> INLINE const Item* input(u32 offset) const {
        return (const Item*)(launch.upload + offset);
    }
};

template <typename T> INLINE T argument(const Job<T>& job, int slot) {
    return __ldg(job.template input<T>(job.inputs.arguments) + slot);
}

// A number of days that depends on `tenv`. Base 0 is always 0 days.
template <typename T> INLINE int base(const Job<T>& job, int slot) {
    return slot == 0 ? 0 : __ldg(job.template input<int>(job.inputs.base_days) + slot);
}

template <typename T> INLINE T item(const Job<T>& job, T position) {
    return __ldg(job.template input<T>(job.inputs.items) + (int)position);
}

// An item of one of the path's own lists.
template <typename T> INLINE T& element(const Job<T>& job, u32 list, T index) {
    return job.cells[(u64)(job.launch.first_list_row + list * job.launch.list_room + (int)index) * job.launch.pitch];
}

// The position among the items of a schedule's first day after `day`. The two arguments are its start and its length.
template <typename T> INLINE T position_after(const Job<T>& job, int start, int length, T day) {
    const T* items = job.template input<T>(job.inputs.items);
    int low = (int)argument(job, start), high = low + (int)argument(job, length);
#pragma unroll 1
    while (low < high) {
        const int middle = (low + high) / 2;
        if (__ldg(items + middle) <= day) low = middle + 1;
        else high = middle;
    }
    return T(low);
}

template <typename T> INLINE int series(int kind, T label) { return KINDS_A_LABEL * (int)label + kind; }

// Where a series' entries are, one for each day.
struct Column {
    int first_day;
    u32 later_days;
    u32 first_position;
};

template <typename T> INLINE Column column(const Job<T>& job, int series) {
    const uint4 words = __ldg(job.template input<uint4>(job.inputs.columns) + series);
    return {(int)words.x, words.y, words.z};
}

// A day that the plan did not foresee gets the last entry, which is undefined.
INLINE u32 position(Column column, int day) {
    return column.first_position + min((u32)(day - column.first_day), column.later_days);
}

template <typename T> INLINE Entry<T> locate(const Job<T>& job, Column column, int day) {
    return load_entry(job.template input<Entry<T>>(job.inputs.entries) + position(column, day));
}

template <typename T> INLINE T read(const Job<T>& job, Entry<T> entry) {
    return entry.offset < 0 ? entry.value : entry.value * __ldg((const T*)((const char*)job.cells + (u32)entry.offset));
}

template <typename T> INLINE T read(const Job<T>& job, int series, int day) {
    return read(job, locate(job, column(job, series), day));
}

// The same if all paths share it, and else NaN.
template <typename T> INLINE T read_shared(const Job<T>& job, int series, int day) {
    const Entry<T> entry = locate(job, column(job, series), day);
    return entry.offset < 0 ? entry.value : T(__int_as_float(0x7fc00000));
}

template <typename T> INLINE T past(const Job<T>& job, int day) { return day < job.inputs.now ? T(1) : T(0); }

template <typename T> struct Payoff;

template <typename T> INLINE void sum_payoffs(const PayoffJob<T>& launch) {
    const u32 thread = thread_number();
    if (thread >= launch.threads) return;
    const uint4* words = (const uint4*)(launch.valuations + blockIdx.y);
    const uint4 first = __ldg(words), second = __ldg(words + 1);
    const Inputs inputs{first.x, first.y, first.z, first.w, second.x, second.y, second.z, (int)second.w};
    Job<T> job{launch, inputs, thread, launch.table + thread};
    const Payoff<T> payoff(job);
    double sum = 0;
#pragma unroll 1
    do {
        sum += payoff.of_path(job);
        job.path += launch.threads;
        job.cells += launch.threads;
    } while (job.path < launch.paths);
    sum = warp_sum(sum);
    if (place() == 0) launch.warp_sums[(blockIdx.y * launch.threads + thread) / 32] = sum;
}

// Four blocks to a multiprocessor leave a thread 64 registers. With no such bound, ptxas spills to fit more blocks.
#define PAYOFF_KERNELS \
    extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) \
        payoff_f64(const PayoffJob<double> job) { sum_payoffs(job); } \
    extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, 4) \
        payoff_f32(const PayoffJob<float> job) { sum_payoffs(job); }
