// Adds a launch's strand sums to the total of each replicate: one warp a replicate, and no atomics.

extern "C" __global__ void reduce(const Job<double> job) {
    const u32 replicate = path_number() / 32, place = threadIdx.x % 32;
    const u32 first = (replicate + REPLICATES - job.first_strand % REPLICATES) % REPLICATES;
    double sum = 0;
    for (u32 strand = first + place * REPLICATES; strand < job.paths / 32; strand += 32 * REPLICATES) {
        sum += job.strand_sums[strand];
    }
    sum = warp_sum(sum);
    if (place == 0) job.totals[replicate] = job.is_first_launch ? sum : job.totals[replicate] + sum;
}
