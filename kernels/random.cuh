// The normal draws of a path: the same bits as the CPU's `random/sobol.rs`, and the same quantile as its `math.rs`.

__device__ __forceinline__ u64 mix(u64 x) {
    x += 0x9e3779b97f4a7c15ull;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ull;
    x = (x ^ x >> 27) * 0x94d049bb133111ebull;
    return x ^ x >> 31;
}

__device__ __forceinline__ u32 scramble(u32 x, u64 key) {
    x ^= x * 0x3d20adeau;
    x = (x + (u32)key) * ((u32)(key >> 32) | 1);
    x ^= x * 0x05526c56u;
    return x ^ x * 0x53a22864u;
}

__device__ __forceinline__ u32 threefry(u64 key, u32 a, u32 b) {
    const u32 keys[3] = {(u32)key, (u32)(key >> 32), (u32)key ^ (u32)(key >> 32) ^ 0x1bd11bdau};
    const int rotations[8] = {13, 15, 26, 6, 17, 29, 16, 24};
    a += keys[0];
    b += keys[1];
#pragma unroll
    for (int round = 0; round < 20; round++) {
        a += b;
        b = __funnelshift_l(b, b, rotations[round % 8]) ^ a;
        if (round % 4 == 3) {
            const int group = round / 4 + 1;
            a += keys[group % 3];
            b += keys[(group + 1) % 3] + group;
        }
    }
    return a;
}

template <typename T> __device__ __forceinline__ u32 uniform_bits(const Job<T>& job, u32 dimension) {
    const u32 place = threadIdx.x % 32, strand = job.first_strand + path_number() / 32;
    const u32 replicate = strand % REPLICATES, round = strand / REPLICATES;
    const u64 key = mix(job.key ^ ((u64)dimension << 32 | replicate));
    if (dimension >= SOBOL_DIMENSIONS) return threefry(key, place, round);

    const u32* directions = job.directions + 64 * dimension;
    u32 bits = __ldg(directions + place);
    for (u32 left = round; left != 0; left &= left - 1) bits ^= __ldg(directions + 31 + __ffs(left));
    bits = __brev(scramble(bits, key));
    if (job.is_folded) {
        bits += (u32)mix(key);
        bits = bits << 1 ^ (u32)((int)bits >> 31);
    }
    return bits;
}

template <typename T> __device__ __forceinline__ T normal(u32 bits) {
    const T tail = fma(T((int)bits ^ (int)bits >> 31), T(0x1p-31), T(0x1p-32));
    const T w = -log(tail * (T(2) - tail));
    const T ratio = w > T(TAIL_START) ? normal_tail(sqrt(w) - T(TAIL_CENTRE)) : normal_centre(w - T(TAIL_START / 2));
    const T size = (T(1) - tail) * ratio;
    return (int)bits < 0 ? size : -size;
}
