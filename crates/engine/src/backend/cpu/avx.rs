//! The few x86 instructions that the compiler does not find for itself.

use std::arch::x86_64::{__m256i, __m512, __m512d, __m512i};

use bytemuck::{cast, cast_slice, cast_slice_mut, pod_read_unaligned};
use pulp::x86::{V3, V4};

use super::real::{Real, Strand};
use crate::STRAND;

/// The numbers that one instruction of AVX-512 can choose among.
pub const CHOICES: usize = 16;

/// For each path, the one of the [`CHOICES`] that the low bits of its key's exponent name.
#[inline(always)]
pub fn choose_by_exponent<T: Real>(simd: V4, choices: &[T], keys: &Strand<T>) -> Strand<T> {
    let avx = simd.avx512f;
    let choices: &[u8] = cast_slice(choices);
    let mut chosen = [*keys];
    for vector in cast_slice_mut::<_, __m512i>(&mut chosen) {
        *vector = if size_of::<T>() == size_of::<f64>() {
            let [low, high]: [__m512d; 2] = pod_read_unaligned(choices);
            cast(avx._mm512_permutex2var_pd(low, avx._mm512_srli_epi64::<52>(*vector), high))
        } else {
            let all: __m512 = pod_read_unaligned(choices);
            cast(avx._mm512_permutexvar_ps(avx._mm512_srli_epi32::<23>(*vector), all))
        };
    }
    chosen[0]
}

/// A bit for each path, which is set if its `bits` are among the `count` least or the `count` greatest.
#[inline(always)]
pub fn near_ends_512(simd: V4, bits: &[u32; STRAND], count: u32) -> u32 {
    let avx = simd.avx512f;
    let count = avx._mm512_set1_epi32(count as i32);
    let mut set = 0;
    for (at, bits) in cast::<_, [__m512i; 2]>(*bits).into_iter().enumerate() {
        let is_near =
            avx._mm512_cmplt_epu32_mask(avx._mm512_add_epi32(bits, count), avx._mm512_add_epi32(count, count));
        set |= u32::from(is_near) << (16 * at);
    }
    set
}

/// The same in AVX2, which compares only signed numbers.
#[inline(always)]
pub fn near_ends_256(simd: V3, bits: &[u32; STRAND], count: u32) -> u32 {
    let V3 { avx, avx2, .. } = simd;
    let offset = avx._mm256_set1_epi32(i32::MIN + count as i32);
    let limit = avx._mm256_set1_epi32(i32::MIN + 2 * count as i32);
    let mut set = 0;
    for (at, bits) in cast::<_, [__m256i; 4]>(*bits).into_iter().enumerate() {
        let is_near = avx2._mm256_cmpgt_epi32(limit, avx2._mm256_add_epi32(bits, offset));
        set |= (avx._mm256_movemask_ps(cast(is_near)) as u32) << (8 * at);
    }
    set
}
