// Adds what a launch has summed to the totals so far. There are no atomics, so the bits are the same every time.

struct ReduceJob {
    const double* warp_sums;
    // For each valuation, a total for each replicate.
    double* totals;
    // Those of one valuation.
    u32 warps;
    u32 first_strand;
    u32 is_first_launch;
    u32 padding;
};

// Each strand has left so many PARTS of its sum.
template <u32 PARTS> INLINE void by_replicate(const ReduceJob& job) {
    const u32 replicate = thread_number() / 32;
    const u32 first = (replicate + REPLICATES - job.first_strand % REPLICATES) % REPLICATES;
    double sum = 0;
    for (u32 strand = first + place() / PARTS * REPLICATES; strand < job.warps; strand += 32 / PARTS * REPLICATES) {
        sum += job.warp_sums[(blockIdx.y * job.warps + strand) * PARTS + place() % PARTS];
    }
    sum = warp_sum(sum);
    double& total = job.totals[blockIdx.y * REPLICATES + replicate];
    if (place() == 0) total = job.is_first_launch ? sum : total + sum;
}

// One warp for each replicate, and `blockIdx.y` for the valuation.
extern "C" __global__ void reduce(const ReduceJob job) { by_replicate<1>(job); }

struct LedgerJob {
    const double* ledger;
    // For each account: the amount, the present value, and the paths on which the amount is not 0.
    double* totals;
    u32 accounts;
    u32 paths;
    u32 pitch;
    u32 is_first_launch;
};

// One warp for each account.
extern "C" __global__ void reduce_ledger(const LedgerJob job) {
    const u32 account = thread_number() / 32;
    if (account >= job.accounts) return;
    const double* amounts = job.ledger + 2 * (u64)account * job.pitch;
    double sums[3] = {};
#pragma unroll 1
    for (u32 path = place(); path < job.paths; path += 32) {
        sums[0] += amounts[path];
        sums[1] += amounts[job.pitch + path];
        sums[2] += amounts[path] != 0;
    }
    for (u32 at = 0; at < 3; at++) {
        const double sum = warp_sum(sums[at]);
        double& total = job.totals[3 * account + at];
        if (place() == 0) total = job.is_first_launch ? sum : total + sum;
    }
}
