// Calls, tables, local and shared memory, divergence and the instructions that cross lanes.

struct Pair { double sum; unsigned count; };

__constant__ double WEIGHTS[4] = {0.5, -1.25, 3.0, 1e-3};
__device__ const short OFFSETS[5] = {-3, 1, 4, -1, 5};
__device__ const short* LAST_OFFSET = &OFFSETS[4];

__device__ __noinline__ Pair accumulate(const double* values, unsigned count) {
    Pair pair = {0.0, count};
#pragma unroll 1
    for (unsigned i = 0; i < count; i++) {
        if (values[i] < -20.0) return pair;
        pair.sum += values[i];
    }
    return pair;
}

__device__ __noinline__ unsigned fibonacci(unsigned n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

struct Job { unsigned char count; double scale; double* out; };

extern "C" __global__ void __launch_bounds__(256) calls(Job job) {
    unsigned t = blockIdx.x * blockDim.x + threadIdx.x;
    double values[16];
    for (unsigned i = 0; i < job.count; i++) values[i] = WEIGHTS[(t + i) % 4] * job.scale * i + OFFSETS[t % 5];
    Pair pair = accumulate(values, t % job.count);
    job.out[t] = pair.sum + pair.count + fibonacci(t % 9) + *LAST_OFFSET;
}

extern "C" __global__ void jump_table(unsigned* out) {
    unsigned result;
    asm("{ .reg .b32 choice; and.b32 choice, %1, 3;\n"
        "targets: .branchtargets A, B, C, A;\n brx.idx choice, targets;\n"
        "A: add.u32 %0, %1, 100; bra END;\n B: mul.lo.u32 %0, %1, 7; bra END;\n C: not.b32 %0, %1;\n END: }"
        : "=r"(result) : "r"(threadIdx.x));
    out[threadIdx.x] = result;
}

extern "C" __global__ void lanes(unsigned* out) {
    unsigned t = threadIdx.x, steps = 0;
    for (unsigned n = t + 1; n != 1; n = n % 2 ? 3 * n + 1 : n / 2) steps++;
    unsigned* row = out + 8 * t;
    row[0] = __shfl_sync(~0u, steps, t * 5, 16);
    row[1] = __shfl_xor_sync(~0u, steps, 3);
    row[2] = __shfl_down_sync(~0u, steps, 2, 8);
    row[3] = __shfl_up_sync(~0u, steps, 3);
    row[4] = __ballot_sync(~0u, steps > 10);
    row[5] = 2 * __any_sync(~0u, steps > 110) + __all_sync(~0u, steps > 0);
    row[6] = 0;
    if (t % 3 == 0) row[6] = __activemask();
    __syncwarp();
    row[7] = __activemask();
}

extern "C" __global__ void block_sums(const double2* in, double* out, unsigned* blocks_done) {
    __shared__ double partial[8];
    extern __shared__ double staged[];
    unsigned block = blockIdx.y * gridDim.x + blockIdx.x, t = threadIdx.y * blockDim.x + threadIdx.x;
    double2 pair = __ldg(in + block * 256 + t);
    staged[t] = pair.x + pair.y;
    __syncthreads();
    double sum = staged[255 - t];
    for (int step = 16; step > 0; step /= 2) sum += __shfl_down_sync(~0u, sum, step);
    if (t % 32 == 0) partial[t / 32] = sum;
    __syncthreads();
    if (t != 0) return;
    for (int warp = 1; warp < 8; warp++) sum += partial[warp];
    out[block] = sum;
    atomicAdd(blocks_done, 1u);
}
