// The normal draws of a path: the same bits as the CPU's `random/sobol.rs`, and the same quantile to within its error.
//
// Most of the work of a draw is the same for the 32 paths of a strand: hashing the scrambler's key, and walking the
// direction numbers of the round. The kernel `keys` does that once, and leaves each path only its own scrambling.

INLINE u64 mix(u64 x) {
    x += 0x9e3779b97f4a7c15ull;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ull;
    x = (x ^ x >> 27) * 0x94d049bb133111ebull;
    return x ^ x >> 31;
}

INLINE u32 threefry(u64 key, u32 a, u32 b) {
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

struct KeysJob {
    // For each dimension, what each bit of a round's number flips.
    const u32* directions;
    // By strand, and then by dimension: (flips, multiplier, addend, fold's shift).
    // Past Sobol's last dimension it is (round, the key's low half, its high half, unused).
    uint4* keys;
    u64 seed;
    u32 dimensions;
    u32 first_strand;
    u32 strands;
    u32 padding;
};

extern "C" __global__ void keys(const KeysJob job) {
    if (thread_number() >= job.strands * job.dimensions) return;
    const u32 dimension = thread_number() % job.dimensions;
    const u32 strand = job.first_strand + thread_number() / job.dimensions;
    const u32 round = strand / REPLICATES;
    const u64 key = mix(job.seed ^ ((u64)dimension << 32 | strand % REPLICATES));
    if (dimension >= SOBOL_DIMENSIONS) {
        job.keys[thread_number()] = make_uint4(round, (u32)key, (u32)(key >> 32), 0);
        return;
    }
    u32 flips = 0;
    for (u32 left = round; left != 0; left &= left - 1) {
        flips ^= __ldg(job.directions + 32 * dimension + __ffs(left) - 1);
    }
    const u32 multiplier = (u32)(key >> 32) | 1;
    job.keys[thread_number()] = make_uint4(flips, multiplier, (u32)key * multiplier, (u32)mix(key));
}

// `first_point` is the path's own Sobol point in the first round, with its bits reversed.
INLINE u32 scrambled(u32 first_point, uint4 key) {
    u32 x = first_point ^ key.x;
    x ^= x * 0x3d20adeau;
    x = x * key.y + key.z;
    x ^= x * 0x05526c56u;
    return __brev(x ^ x * 0x53a22864u);
}

// For a path of one dimension: shifts the strata, and hides the shift's seam.
INLINE u32 folded(u32 bits, uint4 key) {
    bits += key.w;
    return bits << 1 ^ (u32)((int)bits >> 31);
}

// -ln x - TAIL_START / 2, which is what the quantile's polynomial takes. The hardware's log is good to 2^-22.
INLINE float centred_log(float x) {
    float log_2;
    asm("lg2.approx.ftz.f32 %0, %1;" : "=f"(log_2) : "f"(x));
    return fma(log_2, -0.69314718f, float(-TAIL_START / 2));
}

// With x = m 2^e and m near 1, ln x = e ln 2 + 2 artanh((m - 1) / (m + 1)).
INLINE double centred_log(double x) {
    const int ONE = 0x3ff00000, ROOT_OF_A_HALF = 0x3fe6a09e;
    const int moved = __double2hiint(x) + (ONE - ROOT_OF_A_HALF);
    const double mantissa = __hiloint2double((moved & 0xfffff) + ROOT_OF_A_HALF, __double2loint(x));
    const double s = (1 - mantissa) / (1 + mantissa);
    const double of_mantissa = fma(s, fma(s * s, artanh_rest(s * s), 2.0), -TAIL_START / 2);
    return fma(double(1023 - (moved >> 20)), 0.6931471805599453, of_mantissa);
}

// The quantiles of (bits + 0.5) / 2^32, several at once, so that their arithmetic overlaps. The CPU avoids the log for
// most draws, but a warp would nearly always have one path that needs it, and would then take both branches.
template <typename T, int COUNT> INLINE void quantiles(const u32 (&bits)[COUNT], T (&normals)[COUNT]) {
    T x[COUNT], w[COUNT], farthest = 0;
    EACH(at, COUNT) {
        // Its size is twice the chance of the nearer tail, which keeps its precision far out on both sides.
        const T tail = fma(T((int)bits[at]), T(0x1p-31), T(0x1p-32));
        x[at] = tail - copysign(T(1), tail);
        w[at] = centred_log(fabs(tail) * (T(2) - fabs(tail)));
        normals[at] = x[at] * normal_centre(w[at]);
        farthest = at == 0 ? w[0] : fmax(farthest, w[at]);
    }
    // One draw in a thousand.
    if (farthest > T(TAIL_START / 2)) {
        EACH(at, COUNT) {
            if (w[at] > T(TAIL_START / 2)) {
                normals[at] = x[at] * normal_tail(sqrt(w[at] + T(TAIL_START / 2)) - T(TAIL_CENTRE));
            }
        }
    }
}

template <typename T> INLINE T quantile(u32 bits) {
    T normal[1];
    quantiles({bits}, normal);
    return normal[0];
}
