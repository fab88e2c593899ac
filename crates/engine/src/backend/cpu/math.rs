//! `exp` and `log`, as loops that the compiler vectorises.
//!
//! `exp` is `2ⁿ eʳ` with `|r| ≤ ln 2 / 2`, and `log` is `e ln 2 + 2 artanh((m - 1) / (m + 1))`, each with a polynomial, as
//! in Cody and Waite, "Software Manual for the Elementary Functions" (1980). `scripts/fit_polynomials.py` fits them.
//!
//! A processor overlaps only so many instructions, so each chain of results is kept short, or run beside others.

use std::f64::consts::{LN_2, LOG2_E};

use super::isa::Isa;
use super::real::{Real, Strand};

/// ln 2 in two parts. The first is short, so its products with exponents are exact.
const LN_2_HIGH: f64 = 355.0 / 512.0;
const LN_2_LOW: f64 = -2.121_944_400_546_905_7e-4;

/// A polynomial of up to so many terms is quickest unrolled.
pub const SHORT_POLYNOMIAL: usize = 6;

/// Arithmetic for one instruction set. Its field is a constant wherever it is used.
#[derive(Clone, Copy)]
pub struct Arithmetic {
    pub isa: Isa,
}

impl Arithmetic {
    #[inline(always)]
    pub fn mul_add<T: Real>(self, a: T, b: T, c: T) -> T {
        let is_fused = cfg!(target_arch = "aarch64") || !matches!(self.isa, Isa::Baseline);
        if is_fused { a.mul_add(b, c) } else { a * b + c }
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

    /// The same for one number, in a loop that the compiler turns into vector code.
    #[inline(always)]
    pub fn exp_of_one<T: Real>(self, x: T) -> T {
        let [least, most] = T::EXP_RANGE;
        let x = if least > x { least } else { x };
        let x = if most < x { most } else { x };
        let rounded = self.mul_add(x, T::of(LOG2_E), T::ROUNDER);
        let n = rounded - T::ROUNDER;
        let r = self.mul_add(n, T::of(-LN_2_LOW), self.mul_add(n, T::of(-LN_2_HIGH), x));
        let excess = self.mul_add(self.polynomial(T::EXP, r), r, T::one());
        self.mul_add(excess, r + r, T::of(2.0)) * rounded.half_power_of_two()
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

    /// Of a positive normal number.
    #[inline(always)]
    pub fn log_of_usual<T: Real>(self, x: T) -> T {
        let (mantissa, exponent) = x.mantissa_and_exponent();
        let s = (mantissa - T::one()) / (mantissa + T::one());
        let of_mantissa = s * self.mul_add(s * s, self.polynomial(T::LOG, s * s), T::of(2.0));
        self.mul_add(exponent, T::of(LN_2), of_mantissa)
    }
}

#[cfg(test)]
mod tests;
