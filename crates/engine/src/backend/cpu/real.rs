//! The two types of number on a path, and a strand of them.

use std::fmt::Debug;
use std::ops::{Add, Mul};

use bytemuck::{Pod, Zeroable};
use num_traits::{Float, PrimInt};

use crate::STRAND;
use crate::random::polynomials::{self, OCTAVES};

/// One number for each path of a strand, on whole cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct Strand<T>(pub [T; STRAND]);

// SAFETY: it is an array of plain numbers, and the size of 32 of them is a multiple of 64, so there is no padding.
unsafe impl<T: Real> Zeroable for Strand<T> {}
// SAFETY: as above.
unsafe impl<T: Real> Pod for Strand<T> {}

impl<T: Real> Strand<T> {
    #[inline(always)]
    pub fn flat(strands: &[Strand<T>]) -> &[T] {
        bytemuck::cast_slice(strands)
    }

    #[inline(always)]
    pub fn flat_mut(strands: &mut [Strand<T>]) -> &mut [T] {
        bytemuck::cast_slice_mut(strands)
    }

    #[inline(always)]
    pub fn splat(value: T) -> Strand<T> {
        Strand([value; STRAND])
    }

    /// Unlike `array::from_fn`, this is always inlined, and so vectorised with its caller's instruction set.
    #[inline(always)]
    pub fn each(of_path: impl Fn(usize) -> T) -> Strand<T> {
        let mut paths = [T::zero(); STRAND];
        for (path, value) in paths.iter_mut().enumerate() {
            *value = of_path(path);
        }
        Strand(paths)
    }

    /// In `f64`, by halves, as a GPU's warp sums.
    #[inline(always)]
    pub fn sum(&self) -> f64 {
        let pair = |path: usize| self.0[path].wide() + self.0[path + 16].wide();
        let mut sums = [0.0; 4];
        for (path, sum) in sums.iter_mut().enumerate() {
            *sum = (pair(path) + pair(path + 8)) + (pair(path + 4) + pair(path + 12));
        }
        // Left in sight of the last additions, those above would be done two paths at a time.
        let sums = std::hint::black_box(sums);
        (sums[0] + sums[2]) + (sums[1] + sums[3])
    }
}

impl<T: Real> Add for Strand<T> {
    type Output = Strand<T>;

    #[inline(always)]
    fn add(self, other: Strand<T>) -> Strand<T> {
        Strand::each(|path| self.0[path] + other.0[path])
    }
}

impl<T: Real> Mul for Strand<T> {
    type Output = Strand<T>;

    #[inline(always)]
    fn mul(self, other: Strand<T>) -> Strand<T> {
        Strand::each(|path| self.0[path] * other.0[path])
    }
}

/// `f64` or `f32`, with the polynomials that are just accurate enough for it.
pub trait Real: Float + Pod + Debug + Send + Sync {
    /// A whole number of the same size, in which a vector loop counts at no cost.
    type Count: PrimInt + From<bool>;

    /// That of `exp`, near 0.
    const EXP: &[Self];
    /// That of `log`, near 1.
    const LOG: &[Self];
    /// Those of the inverse normal: a row for each power, and a column for each octave.
    const OCTAVES: &[[Self; OCTAVES]];
    /// The numerator and the denominator that give it for all but the tails.
    const MIDDLE: [&[Self]; 2];
    /// `exp` is 0 from the first down, and infinite from the second up.
    const EXP_RANGE: [Self; 2];
    /// Adding this rounds to a whole number, and leaves that in the low bits.
    const ROUNDER: Self;

    /// The nearest to `value`.
    fn of(value: f64) -> Self;
    /// The nearest to a whole number.
    fn whole(value: i32) -> Self;
    /// The same number as an `f64`.
    fn wide(self) -> f64;
    /// The `n` of `n + ROUNDER`, if it is from 0 up to 2²².
    fn rounded(self) -> u32;
    /// `2^(n - 1)`, where `self` is `n + ROUNDER`.
    fn half_power_of_two(self) -> Self;
    /// A positive normal number as `m * 2^e`, with `m` within a factor of √2 of 1.
    fn mantissa_and_exponent(self) -> (Self, Self);
    /// The bits of the exponent, as it is stored.
    fn exponent_bits(self) -> usize;
    /// The `m` of `±m * 2^e`, from 1 up to 2.
    fn significand(self) -> Self;
    /// Its negative if `other` is negative, and otherwise itself.
    fn times_sign_of(self, other: Self) -> Self;
}

macro_rules! real {
    ($real:ty, $bits:ty, $range:expr, [$exp:ident, $log:ident, $octaves:ident, $above:ident, $below:ident]) => {
        impl Real for $real {
            type Count = $bits;

            const EXP: &[$real] = polynomials::$exp;
            const LOG: &[$real] = polynomials::$log;
            const OCTAVES: &[[$real; OCTAVES]] = polynomials::$octaves;
            const MIDDLE: [&[$real]; 2] = [polynomials::$above, polynomials::$below];
            const EXP_RANGE: [$real; 2] = $range;
            const ROUNDER: $real = 1.5 / <$real>::EPSILON;

            #[inline(always)]
            fn of(value: f64) -> $real {
                value as $real
            }

            #[inline(always)]
            fn whole(value: i32) -> $real {
                value as $real
            }

            #[inline(always)]
            fn wide(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn rounded(self) -> u32 {
                (self.to_bits() & ((1 << 22) - 1)) as u32
            }

            #[inline(always)]
            fn half_power_of_two(self) -> $real {
                <$real>::from_bits(
                    (self.to_bits() << (<$real>::MANTISSA_DIGITS - 1)).wrapping_add((0.5 as $real).to_bits()),
                )
            }

            #[inline(always)]
            fn mantissa_and_exponent(self) -> ($real, $real) {
                const FRACTION_BITS: u32 = <$real>::MANTISSA_DIGITS - 1;
                const ONE: $bits = (1.0 as $real).to_bits();
                const LEAST: $bits = (std::f64::consts::FRAC_1_SQRT_2 as $real).to_bits();
                let moved = self.to_bits().wrapping_add(ONE - LEAST);
                let mantissa = <$real>::from_bits((moved & ((1 << FRACTION_BITS) - 1)) + LEAST);
                // Through the bits of a float, since AVX2 cannot convert 64-bit integers.
                let exponent = <$real>::from_bits(moved >> FRACTION_BITS | Self::ROUNDER.to_bits());
                (mantissa, exponent - (Self::ROUNDER + (ONE >> FRACTION_BITS) as $real))
            }

            #[inline(always)]
            fn exponent_bits(self) -> usize {
                (self.abs().to_bits() >> (<$real>::MANTISSA_DIGITS - 1)) as usize
            }

            #[inline(always)]
            fn significand(self) -> $real {
                let fraction = self.to_bits() & ((1 << (<$real>::MANTISSA_DIGITS - 1)) - 1);
                <$real>::from_bits(fraction | (1.0 as $real).to_bits())
            }

            #[inline(always)]
            fn times_sign_of(self, other: $real) -> $real {
                <$real>::from_bits(self.to_bits() ^ other.to_bits() & (-0.0 as $real).to_bits())
            }
        }
    };
}

real!(f64, u64, [-708.4, 710.0], [EXP_F64, LOG_F64, OCTAVES_F64, MIDDLE_NUMERATOR_F64, MIDDLE_DENOMINATOR_F64]);
real!(f32, u32, [-87.4, 89.0], [EXP_F32, LOG_F32, OCTAVES_F32, MIDDLE_NUMERATOR_F32, MIDDLE_DENOMINATOR_F32]);
