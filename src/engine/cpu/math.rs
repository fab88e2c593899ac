//! `exp`, `log` and the inverse normal, a strand at a time. `docs/performance.md` states their errors.
//!
//! Each stage runs over the whole strand before the next, so that several vectors are in flight at once.

use std::f64::consts::{LN_2, LOG2_E};

use super::real::{Real, Strand};
use crate::engine::STRAND;
use crate::engine::polynomials::{TAIL_CENTRE, TAIL_START};

/// ln 2 in two parts. The first is short, so its products with exponents are exact.
const LN_2_HIGH: f64 = 355.0 / 512.0;
const LN_2_LOW: f64 = -2.121_944_400_546_905_7e-4;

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

    #[inline(always)]
    fn polynomial<T: Real>(self, coefficients: &[T], x: &Strand<T>) -> Strand<T> {
        let mut sum = Strand::splat(coefficients[0]);
        for coefficient in &coefficients[1..] {
            sum = Strand::each(|l| self.mul_add(sum.0[l], x.0[l], *coefficient));
        }
        sum
    }

    /// Results under twice the smallest normal number may be 0.
    #[inline(always)]
    pub fn exp<T: Real>(self, x: &Strand<T>) -> Strand<T> {
        let [least, most] = T::EXP_RANGE;
        let x = Strand::each(|l| if least > x.0[l] { least } else { x.0[l] });
        let x = Strand::each(|l| if most < x.0[l] { most } else { x.0[l] });
        let rounded = Strand::each(|l| self.mul_add(x.0[l], T::of(LOG2_E), T::ROUNDER));
        let r = Strand::each(|l| {
            let n = rounded.0[l] - T::ROUNDER;
            self.mul_add(n, T::of(-LN_2_LOW), self.mul_add(n, T::of(-LN_2_HIGH), x.0[l]))
        });
        let rest = self.polynomial(T::EXP, &r);
        Strand::each(|l| {
            let near_one = self.mul_add(self.mul_add(rest.0[l], r.0[l], T::one()), r.0[l], T::one());
            (near_one + near_one) * rounded.0[l].half_power_of_two()
        })
    }

    #[inline(always)]
    pub fn log<T: Real>(self, x: &Strand<T>) -> Strand<T> {
        let is_unusual = |x: T| !((x >= T::min_positive_value()) & (x <= T::max_value()));
        let mut logs = self.log_of_normal(x);
        if x.any(is_unusual) {
            logs.0.iter_mut().zip(x.0).filter(|(_, x)| is_unusual(*x)).for_each(|(log, x)| *log = x.ln());
        }
        logs
    }

    #[inline(always)]
    fn log_of_normal<T: Real>(self, x: &Strand<T>) -> Strand<T> {
        let s = Strand::each(|l| {
            let mantissa = x.0[l].mantissa_and_exponent().0;
            (mantissa - T::one()) / (mantissa + T::one())
        });
        let squares = Strand::each(|l| s.0[l] * s.0[l]);
        let rest = self.polynomial(T::LOG, &squares);
        Strand::each(|l| {
            let of_mantissa = s.0[l] * self.mul_add(squares.0[l], rest.0[l], T::of(2.0));
            self.mul_add(x.0[l].mantissa_and_exponent().1, T::of(LN_2), of_mantissa)
        })
    }

    /// The standard normal quantile of `(bits + 0.5) / 2^32`.
    #[inline(always)]
    pub fn normal<T: Real>(self, bits: &[u32; STRAND]) -> Strand<T> {
        // Twice the chance of the nearer tail, which keeps its precision far out on both sides.
        let tail = Strand::each(|l| {
            let folded = bits[l] as i32 ^ bits[l] as i32 >> 31;
            self.mul_add(T::whole(folded), T::of(2f64.powi(-31)), T::of(2f64.powi(-32)))
        });
        let logs = self.log_of_normal(&Strand::each(|l| tail.0[l] * (T::of(2.0) - tail.0[l])));
        let mut ratio = self.polynomial(T::NORMAL_CENTRE, &Strand::each(|l| T::of(-TAIL_START / 2.0) - logs.0[l]));
        if logs.any(|log| log < T::of(-TAIL_START)) {
            let far = self.polynomial(T::NORMAL_TAIL, &Strand::each(|l| logs.0[l].abs().sqrt() - T::of(TAIL_CENTRE)));
            ratio = Strand::each(|l| if logs.0[l] < T::of(-TAIL_START) { far.0[l] } else { ratio.0[l] });
        }
        Strand::each(|l| {
            let size = (T::one() - tail.0[l]) * ratio.0[l];
            if (bits[l] as i32) < 0 { size } else { -size }
        })
    }
}
