// Reverses each thread's vectors by way of local memory, and adds the byte of the block's first thread to one element.
// The local accesses are written in PTX, or the compiler would keep the values in registers.
extern "C" __global__ void turn(const double2* __restrict__ pairs, const float4* __restrict__ quads,
                                const unsigned char* __restrict__ bytes, double2* new_pairs, float4* new_quads) {
    __shared__ unsigned words[32];
    unsigned i = (blockIdx.y * gridDim.x + blockIdx.x) * blockDim.x + threadIdx.x;
    words[threadIdx.x] = __ldg(bytes + i);
    __syncthreads();
    double2 pair = __ldg(pairs + i);
    float4 quad = __ldg(quads + i);
    asm("{ .local .align 16 .b8 pair[16]; st.local.v2.f64 [pair], {%0, %1}; ld.local.v2.f64 {%1, %0}, [pair]; }"
        : "+d"(pair.x), "+d"(pair.y));
    asm("{ .local .align 16 .b8 quad[16]; st.local.v4.f32 [quad], {%0, %1, %2, %3};"
        "ld.local.v4.f32 {%3, %2, %1, %0}, [quad]; }"
        : "+f"(quad.x), "+f"(quad.y), "+f"(quad.z), "+f"(quad.w));
    pair.y += words[0];
    new_pairs[i] = pair;
    new_quads[i] = quad;
}
