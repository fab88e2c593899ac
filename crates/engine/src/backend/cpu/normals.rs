//! The inverse normal: the quantile of `u = (bits + ½) / 2³²`.
//!
//! The chance of the nearer tail is `m 2ᵏ`, with `m` from 1 to 2. Each `k` is an *octave*, and has its own polynomial in
//! `m`, so no logarithm is needed.
//!
//! AVX-512 can choose among 16 polynomials for each number of a vector, which covers all but one draw in 65,536. Other
//! instruction sets take all but one draw in 32 from a single ratio of polynomials. The rest are the *tails*, and are
//! worked out one by one. `scripts/fit_polynomials.py` fits all the coefficients.

#[cfg(target_arch = "x86_64")]
use super::avx;
use super::isa::Isa;
use super::math::{Arithmetic, SHORT_POLYNOMIAL};
use super::real::{Real, Strand};
use crate::random::polynomials::{MIDDLE_END, OCTAVES};
use crate::{REPLICATES, STRAND};

/// The draws at each end that the ratio does not reach.
const BEYOND_RATIO: u32 = ((1.0 - MIDDLE_END) * (1u32 << 31) as f64) as u32;
/// The most tails that the ratio leaves in a strand of Sobol points, which has one in each 32nd of (0, 1).
const USUAL_TAILS: usize = 2;

impl Arithmetic {
    /// Sets `normals` to the quantiles of `bits`, for up to a round of strands.
    #[inline(always)]
    pub fn normals<T: Real>(self, bits: &[[u32; STRAND]], normals: &mut [Strand<T>]) {
        #[cfg(target_arch = "x86_64")]
        if let Isa::Avx512(simd) = self.isa {
            return self.by_octaves(simd, bits, normals);
        }
        self.by_ratio(bits.as_flattened(), Strand::flat_mut(normals));
        self.mend_tails(bits, Strand::flat_mut(normals));
    }

    /// The quantile of any one draw.
    #[inline(always)]
    fn quantile<T: Real>(self, bits: u32) -> T {
        let tail = self.signed_tail::<T>(bits);
        let octave = tail.exponent_bits() % OCTAVES;
        let t = tail.significand() - T::of(1.5);
        let mut lower = T::OCTAVES[0][octave];
        for row in &T::OCTAVES[1..] {
            lower = self.mul_add(lower, t, row[octave]);
        }
        lower.times_sign_of(tail)
    }

    /// The chance of the nearer tail, negative for the upper one. It is times 2³⁴, which leaves the octave in the low
    /// bits of its exponent.
    #[inline(always)]
    fn signed_tail<T: Real>(self, bits: u32) -> T {
        // An `f32` would round the draws beside ½ up, and out of the last octave. This moves a normal by under 10⁻⁷.
        let largest = i32::MAX - 127;
        let count =
            if size_of::<T>() == size_of::<f32>() { (bits as i32).clamp(-largest, largest) } else { bits as i32 };
        self.mul_add(T::whole(count), T::of(4.0), T::of(2.0))
    }

    /// [`Arithmetic::quantile`] for whole strands.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn by_octaves<T: Real>(self, simd: pulp::x86::V4, bits: &[[u32; STRAND]], normals: &mut [Strand<T>]) {
        const BEYOND_CHOICES: u32 = 1 << (OCTAVES - avx::CHOICES - 1);
        // As in `exp`, a loop interleaves the vectors. That pays only where a strand has more than two.
        let rows = &T::OCTAVES[1..];
        let rows = if size_of::<T>() > size_of::<f32>() { std::hint::black_box(rows) } else { rows };
        for (normals, bits) in normals.iter_mut().zip(bits) {
            let tails = Strand::each(|i| self.signed_tail::<T>(bits[i]));
            let t = Strand::each(|i| tails.0[i].significand() - T::of(1.5));
            let mut lower = avx::choose_by_exponent(simd, &T::OCTAVES[0][OCTAVES - avx::CHOICES..], &tails);
            for row in rows {
                let coefficients = avx::choose_by_exponent(simd, &row[OCTAVES - avx::CHOICES..], &tails);
                lower = Strand::each(|i| self.mul_add(lower.0[i], t.0[i], coefficients.0[i]));
            }
            *normals = Strand::each(|i| lower.0[i].times_sign_of(tails.0[i]));
            let mut beyond = self.near_ends(bits, BEYOND_CHOICES);
            while beyond != 0 {
                let path = beyond.trailing_zeros() as usize;
                normals.0[path] = self.quantile(bits[path]);
                beyond &= beyond - 1;
            }
        }
    }

    /// Right for all but the tails: `x = 2u - 1`, times a ratio of two polynomials of one degree.
    #[inline(always)]
    fn by_ratio<T: Real>(self, bits: &[u32], normals: &mut [T]) {
        let [above, below] = T::MIDDLE;
        if above.len() <= SHORT_POLYNOMIAL {
            return self.ratios::<T, 1>([above, below], bits, normals);
        }
        // As in `exp`, a loop interleaves the vectors. More than four would not fit in AVX2's registers.
        self.ratios::<T, 16>([std::hint::black_box(above), below], bits, normals);
    }

    #[inline(always)]
    fn ratios<T: Real, const TOGETHER: usize>(self, [above, below]: [&[T]; 2], bits: &[u32], normals: &mut [T]) {
        for (normals, bits) in normals.as_chunks_mut::<TOGETHER>().0.iter_mut().zip(bits.as_chunks::<TOGETHER>().0) {
            let mut x = [T::zero(); TOGETHER];
            let mut r = [T::zero(); TOGETHER];
            for i in 0..TOGETHER {
                let from_half = T::whole((bits[i] ^ 1 << 31) as i32);
                x[i] = self.mul_add(from_half, T::of(2f64.powi(-31)), T::of(2f64.powi(-32)));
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

    /// Puts right the draws that the ratio does not reach. They are listed first, with no branch that depends on a
    /// draw, since a processor would often guess it wrong.
    #[inline(always)]
    fn mend_tails<T: Real>(self, bits: &[[u32; STRAND]], normals: &mut [T]) {
        let flat = bits.as_flattened();
        let mut tails = [0u16; USUAL_TAILS * REPLICATES];
        let mut count = 0;
        for (strand, bits) in bits.iter().enumerate() {
            let mut beyond = self.near_ends(bits, BEYOND_RATIO);
            for _ in 0..USUAL_TAILS {
                tails[count] = (strand * STRAND) as u16 + beyond.trailing_zeros() as u16;
                count += usize::from(beyond != 0);
                beyond &= beyond.wrapping_sub(1);
            }
            while beyond != 0 {
                let at = strand * STRAND + beyond.trailing_zeros() as usize;
                normals[at] = self.quantile(flat[at]);
                beyond &= beyond - 1;
            }
        }
        for at in &tails[..count] {
            normals[usize::from(*at)] = self.quantile(flat[usize::from(*at)]);
        }
    }

    /// A bit for each path, which is set if its draw is among the `count` at either end.
    #[inline(always)]
    fn near_ends(self, bits: &[u32; STRAND], count: u32) -> u32 {
        match self.isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(simd) => avx::near_ends_512(simd, bits, count),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(simd) => avx::near_ends_256(simd, bits, count),
            Isa::Baseline => {
                (0..STRAND).fold(0, |set, path| set | u32::from(bits[path].wrapping_add(count) < 2 * count) << path)
            }
        }
    }
}
