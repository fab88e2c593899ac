// KERNEL applies an expression in a, b and c, all of type T, to each triple of the input.

typedef unsigned long long u64;
typedef long long i64;

union Bits { u64 bits; T value; };

// One instruction on 32-bit registers, for those that C++ does not reach.
#define PTX(text) [&] { unsigned d; \
    asm(text ";" : "=r"(d) : "r"(unsigned(a)), "r"(unsigned(b)), "r"(unsigned(c))); return d; }()

#define KERNEL(name, ...) \
    extern "C" __global__ void name(const Bits* in, Bits* out, unsigned count) { \
        unsigned i = blockIdx.x * blockDim.x + threadIdx.x; \
        if (i >= count) return; \
        T a = in[3 * i].value, b = in[3 * i + 1].value, c = in[3 * i + 2].value; \
        out[i].value = (__VA_ARGS__); \
    }
