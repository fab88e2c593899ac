//! The two floating-point formats, and rounding in a direction.
//!
//! The host only rounds to nearest. A directed result is that one or its neighbour, as the sign of the error decides.

use super::opcode::Opcode;

/// Values travel as `f64`: for `f32`, rounding twice is harmless in all but `fma`.
pub trait Format: 'static {
    const SIGN_BIT: u64;
    const SMALLEST_NORMAL: f64;
    fn read(bits: u64) -> f64;
    /// Rounds to nearest.
    fn write(value: f64) -> u64;
    fn fma(a: f64, b: f64, c: f64) -> f64;
    fn from_integer(value: i128) -> f64;
    fn above(value: f64) -> f64;

    fn nearest(value: f64) -> f64 {
        Self::read(Self::write(value))
    }

    fn flush(value: f64) -> f64 {
        if value.abs() < Self::SMALLEST_NORMAL { 0f64.copysign(value) } else { value }
    }
}

macro_rules! format_of {
    ($float:ty, $bits:ty) => {
        impl Format for $float {
            const SIGN_BIT: u64 = 1 << (<$bits>::BITS - 1);
            const SMALLEST_NORMAL: f64 = <$float>::MIN_POSITIVE as f64;

            #[inline]
            fn read(bits: u64) -> f64 {
                Self::from_bits(bits as $bits) as f64
            }

            #[inline]
            fn write(value: f64) -> u64 {
                (value as Self).to_bits() as u64
            }

            #[inline]
            fn fma(a: f64, b: f64, c: f64) -> f64 {
                (a as Self).mul_add(b as Self, c as Self) as f64
            }

            #[inline]
            fn from_integer(value: i128) -> f64 {
                value as Self as f64
            }

            #[inline]
            fn above(value: f64) -> f64 {
                (value as Self).next_up() as f64
            }
        }
    };
}

format_of!(f32, u32);
format_of!(f64, u64);

#[derive(Clone, Copy, PartialEq)]
pub enum Rounding {
    Nearest,
    Zero,
    Down,
    Up,
}

impl Rounding {
    pub fn of(opcode: &mut Opcode) -> Self {
        let choices = [("rn", Self::Nearest), ("rz", Self::Zero), ("rm", Self::Down), ("rp", Self::Up)];
        opcode.choose(&choices).unwrap_or(Self::Nearest)
    }

    pub fn to_integer_of(opcode: &mut Opcode) -> Option<Self> {
        opcode.choose(&[("rni", Self::Nearest), ("rzi", Self::Zero), ("rmi", Self::Down), ("rpi", Self::Up)])
    }

    #[inline]
    pub fn to_integer(self, value: f64) -> f64 {
        match self {
            Self::Nearest => value.round_ties_even(),
            Self::Zero => value.trunc(),
            Self::Down => value.floor(),
            Self::Up => value.ceil(),
        }
    }

    /// `shortfall` has the sign of the exact value minus `nearest`.
    #[inline]
    pub fn correct<F: Format>(self, nearest: f64, shortfall: f64) -> f64 {
        if shortfall > 0.0 && (self == Self::Up || self == Self::Zero && nearest < 0.0) {
            F::above(nearest)
        } else if shortfall < 0.0 && (self == Self::Down || self == Self::Zero && nearest > 0.0) {
            -F::above(-nearest)
        } else {
            nearest
        }
    }

    #[inline]
    pub fn fma<F: Format>(self, a: f64, b: f64, c: f64) -> f64 {
        let nearest = F::fma(a, b, c);
        if nearest.is_infinite() && a.is_finite() && b.is_finite() && c.is_finite() {
            return self.correct::<F>(nearest, -nearest);
        }
        let product = a * b;
        let (addend, addend_error) = two_sum(c, a.mul_add(b, -product));
        let (total, total_error) = two_sum(product, addend);
        let shortfall = (total - nearest) + total_error + addend_error;
        if self == Self::Down && nearest == 0.0 && shortfall == 0.0 {
            // Terms that cancel give a negative zero in this direction alone.
            return -F::fma(-a, b, -c);
        }
        self.correct::<F>(nearest, shortfall)
    }

    pub fn multiply<F: Format>(self, a: f64, b: f64) -> f64 {
        let nearest = F::nearest(a * b);
        self.correct::<F>(nearest, a.mul_add(b, -nearest))
    }

    pub fn divide<F: Format>(self, a: f64, b: f64) -> f64 {
        let nearest = F::nearest(a / b);
        self.correct::<F>(nearest, (-nearest).mul_add(b, a) * b.signum())
    }

    pub fn square_root<F: Format>(self, a: f64) -> f64 {
        let nearest = F::nearest(a.sqrt());
        self.correct::<F>(nearest, (-nearest).mul_add(nearest, a))
    }
}

/// A rounded sum, and exactly what the rounding lost.
#[inline]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}
