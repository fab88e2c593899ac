//! `exp`, `log` and the inverse normal, as loops that the compiler vectorises.
//!
//! `exp` is `2ⁿ eʳ` with `|r| ≤ ln 2 / 2`, and `log` is `e ln 2 + 2 artanh((m - 1) / (m + 1))`, each with a polynomial, as
//! in Cody and Waite, "Software Manual for the Elementary Functions" (1980). The inverse normal is a ratio of two
//! polynomials in the middle. In the tails it is a polynomial in `-ln(4 u (1 - u))`, after Giles, "Approximating the
//! erfinv function" (2011). `scripts/fit_polynomials.py` fits them all.
//!
//! A processor overlaps only so many instructions, so each chain of results is kept short, or run beside others.

use std::f64::consts::{LN_2, LOG2_E};

use super::real::{Real, Strand};
use crate::STRAND;
use crate::random::polynomials::{MIDDLE_END, TAIL_CENTRE, TAIL_START};

/// ln 2 in two parts. The first is short, so its products with exponents are exact.
const LN_2_HIGH: f64 = 355.0 / 512.0;
const LN_2_LOW: f64 = -2.121_944_400_546_905_7e-4;

/// The tail draws that are worked out together.
const TAILS_TOGETHER: usize = 16;
/// A polynomial of up to so many terms is quickest unrolled.
const SHORT_POLYNOMIAL: usize = 6;

/// Arithmetic for one instruction set. Its field is a constant wherever it is used.
#[derive(Clone, Copy)]
pub struct Arithmetic {
    /// The processor multiplies and adds in one instruction.
    pub is_fused: bool,
}

impl Arithmetic {
    #[inline(always)]
    pub fn mul_add<T: Real>(self, a: T, b: T, c: T) -> T {
        if self.is_fused { a.mul_add(b, c) } else { a * b + c }
    }

    /// Horner's rule on the odd and the even powers apart, which halves the chain.
    #[inline(always)]
    fn polynomial<T: Real>(self, coefficients: &[T], x: T) -> T {
        let square = x * x;
        let mut sums = [coefficients[0], coefficients[1]];
        for at in 2..coefficients.len() {
            sums[at % 2] = self.mul_add(sums[at % 2], square, coefficients[at]);
        }
        self.mul_add(sums[coefficients.len() % 2], x, sums[1 - coefficients.len() % 2])
    }

    /// A result under twice the smallest normal number may be 0.
    #[inline(always)]
    pub fn exp<T: Real>(self, x: &Strand<T>) -> Strand<T> {
        let [least, most] = T::EXP_RANGE;
        let x = Strand::each(|i| if least > x.0[i] { least } else { x.0[i] });
        let x = Strand::each(|i| if most < x.0[i] { most } else { x.0[i] });
        let rounded = Strand::each(|i| self.mul_add(x.0[i], T::of(LOG2_E), T::ROUNDER));
        let r = Strand::each(|i| {
            let n = rounded.0[i] - T::ROUNDER;
            self.mul_add(n, T::of(-LN_2_LOW), self.mul_add(n, T::of(-LN_2_HIGH), x.0[i]))
        });
        // Unrolled, a long polynomial is finished for one vector before the next is begun. A loop interleaves them.
        let coefficients =
            if T::EXP.len() > SHORT_POLYNOMIAL { std::hint::black_box(&T::EXP[1..]) } else { &T::EXP[1..] };
        let mut rest = Strand::splat(T::EXP[0]);
        for coefficient in coefficients {
            rest = Strand::each(|i| self.mul_add(rest.0[i], r.0[i], *coefficient));
        }
        Strand::each(|i| {
            let excess = self.mul_add(rest.0[i], r.0[i], T::one());
            self.mul_add(excess, r.0[i] + r.0[i], T::of(2.0)) * rounded.0[i].half_power_of_two()
        })
    }

    #[inline(always)]
    pub fn logs<T: Real>(self, numbers: &[T], logs: &mut [T]) {
        let is_usual = |x: T| (x >= T::min_positive_value()) & (x <= T::max_value());
        let mut are_usual = true;
        for (log, x) in logs.iter_mut().zip(numbers) {
            *log = self.log_of_usual(*x);
            are_usual &= is_usual(*x);
        }
        if !are_usual {
            logs.iter_mut().zip(numbers).filter(|(_, x)| !is_usual(**x)).for_each(|(log, x)| *log = x.ln());
        }
    }

    #[inline(always)]
    fn log_of_usual<T: Real>(self, x: T) -> T {
        let (mantissa, exponent) = x.mantissa_and_exponent();
        let s = (mantissa - T::one()) / (mantissa + T::one());
        let of_mantissa = s * self.mul_add(s * s, self.polynomial(T::LOG, s * s), T::of(2.0));
        self.mul_add(exponent, T::of(LN_2), of_mantissa)
    }

    /// Sets `normals` to the standard normal quantiles of `(bits + 0.5) / 2^32`. `tails` is room to work in.
    #[inline(always)]
    pub fn normals<T: Real>(self, bits: &[[u32; STRAND]], normals: &mut [T], tails: &mut Vec<u32>) {
        let flat = bits.as_flattened();
        self.middles(flat, normals);
        // One draw in 32 is beyond the middle. They are gathered, so that their logarithms fill whole vectors.
        tails.clear();
        for (at, pair) in flat.chunks(2 * STRAND).enumerate() {
            let mut beyond = 0;
            for (half, strand) in pair.as_chunks::<STRAND>().0.iter().enumerate() {
                let mut of_strand = 0u32;
                for (path, bits) in strand.iter().enumerate() {
                    of_strand |= u32::from(is_within(*bits, 1.0 - MIDDLE_END)) << path;
                }
                beyond |= u64::from(of_strand) << (half * STRAND);
            }
            while beyond != 0 {
                tails.push((at * 2 * STRAND) as u32 + beyond.trailing_zeros());
                beyond &= beyond - 1;
            }
        }
        for positions in tails.chunks(TAILS_TOGETHER) {
            let mut bits = [0; TAILS_TOGETHER];
            let mut logs = [T::zero(); TAILS_TOGETHER];
            let mut ratios = [T::zero(); TAILS_TOGETHER];
            bits.iter_mut().zip(positions).for_each(|(bits, at)| *bits = flat[*at as usize]);
            for i in 0..TAILS_TOGETHER {
                // Twice the chance of the nearer tail, which keeps its precision far out on both sides.
                let tail = self.unit::<T>(bits[i] as i32 ^ bits[i] as i32 >> 31);
                logs[i] = self.log_of_usual(tail * (T::of(2.0) - tail));
                ratios[i] = self.polynomial(T::NORMAL_CENTRE, T::of(-TAIL_START / 2.0) - logs[i]);
            }
            for (i, at) in positions.iter().enumerate() {
                if logs[i] < T::of(-TAIL_START) {
                    ratios[i] = self.polynomial(T::NORMAL_TAIL, (-logs[i]).sqrt() - T::of(TAIL_CENTRE));
                }
                normals[*at as usize] = self.centred::<T>(bits[i]) * ratios[i];
            }
        }
    }

    /// The quantiles of draws that are not in a tail, as a ratio of two polynomials of one degree.
    #[inline(always)]
    fn middles<T: Real>(self, bits: &[u32], normals: &mut [T]) {
        let [above, below] = T::MIDDLE;
        if above.len() <= SHORT_POLYNOMIAL {
            return self.middles_of::<T, 1>([above, below], bits, normals);
        }
        // As in `exp`, a loop interleaves the vectors. More than four would not fit in AVX2's registers.
        self.middles_of::<T, 16>([std::hint::black_box(above), below], bits, normals);
    }

    #[inline(always)]
    fn middles_of<T: Real, const TOGETHER: usize>(self, [above, below]: [&[T]; 2], bits: &[u32], normals: &mut [T]) {
        for (normals, bits) in normals.as_chunks_mut::<TOGETHER>().0.iter_mut().zip(bits.as_chunks::<TOGETHER>().0) {
            let mut x = [T::zero(); TOGETHER];
            let mut r = [T::zero(); TOGETHER];
            for i in 0..TOGETHER {
                x[i] = self.centred::<T>(bits[i]);
                r[i] = self.mul_add(-x[i], x[i], T::of(MIDDLE_END * MIDDLE_END));
            }
            let mut numerator = [above[0]; TOGETHER];
            let mut denominator = [below[0]; TOGETHER];
            for (above, below) in above[1..].iter().zip(&below[1..]) {
                for i in 0..TOGETHER {
                    numerator[i] = self.mul_add(numerator[i], r[i], *above);
                    denominator[i] = self.mul_add(denominator[i], r[i], *below);
                }
            }
            for i in 0..TOGETHER {
                normals[i] = x[i] * numerator[i] / denominator[i];
            }
        }
    }

    /// A draw's place in (-1, 1).
    #[inline(always)]
    fn centred<T: Real>(self, bits: u32) -> T {
        self.unit((bits ^ 1 << 31) as i32)
    }

    /// `(count + 0.5) / 2^31`.
    #[inline(always)]
    fn unit<T: Real>(self, count: i32) -> T {
        self.mul_add(T::whole(count), T::of(2f64.powi(-31)), T::of(2f64.powi(-32)))
    }
}

/// Whether a draw is within `margin` of either end of (-1, 1).
#[inline(always)]
fn is_within(bits: u32, margin: f64) -> bool {
    let count = (margin * 2f64.powi(31)) as u32;
    bits.wrapping_add(count) < 2 * count
}

#[cfg(test)]
mod tests;
