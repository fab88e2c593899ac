// KERNEL applies an expression in a, b and c, all of type T, to each triple of the input.

typedef unsigned long long u64;
typedef long long i64;

union Bits { u64 bits; T value; };

// One instruction on 32-bit registers, for those that C++ does not reach.
#define PTX(text) [&] { unsigned d; \
    asm(text ";" : "=r"(d) : "r"(unsigned(a)), "r"(unsigned(b)), "r"(unsigned(c))); return d; }()

// The same on floats.
#define PTX_F32(text) [&] { float d; asm(text ";" : "=f"(d) : "f"(a), "f"(b)); return d; }()

// 1 if a comparison of a with b holds, and 0 if not.
#define SETP(comparison) [&] { unsigned d; \
    if constexpr (sizeof(T) == 4) \
        asm("{ .reg .pred p; setp." comparison ".f32 p, %1, %2; selp.u32 %0, 1, 0, p; }" \
            : "=r"(d) : "f"(float(a)), "f"(float(b))); \
    else \
        asm("{ .reg .pred p; setp." comparison ".f64 p, %1, %2; selp.u32 %0, 1, 0, p; }" \
            : "=r"(d) : "d"(double(a)), "d"(double(b))); \
    return d; }()

#define KERNEL(name, ...) \
    extern "C" __global__ void name(const Bits* in, Bits* out, unsigned count) { \
        unsigned i = blockIdx.x * blockDim.x + threadIdx.x; \
        if (i >= count) return; \
        T a = in[3 * i].value, b = in[3 * i + 1].value, c = in[3 * i + 2].value; \
        out[i].value = (__VA_ARGS__); \
    }
