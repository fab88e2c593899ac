//! The operators that contracts and payoffs share, and what they compute once compiled.
//!
//! Compiled code holds a truth value as 1 or 0. NaN means "undefined" for truths and numbers alike, and no operator
//! turns it into a plausible value: `max(NaN, 0)` and `NaN > 0` are NaN. Only `false and NaN` and `true or NaN` are
//! defined, since they do not depend on it. `kernels/operators.cuh` says the same in CUDA.

use std::f64::consts::SQRT_2;

use num_traits::Float;

/// An operator with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// `-x`.
    Neg,
    /// `1 - x`, which swaps true and false.
    Not,
    /// `|x|`.
    Abs,
    /// e to the power of `x`.
    Exp,
    /// The natural logarithm, undefined below 0.
    Log,
    /// The square root, undefined below 0.
    Sqrt,
    /// The greatest whole number that is not above `x`.
    Floor,
    /// The chance that a standard normal is at most `x`.
    Ncdf,
}

/// An operator with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    /// `a + b`.
    Add,
    /// `a - b`.
    Sub,
    /// `a * b`.
    Mul,
    /// `a / b`, as in IEEE 754: `1 / 0` is infinite, and `0 / 0` is undefined.
    Div,
    /// The lesser, undefined if either is.
    Min,
    /// The greater, undefined if either is.
    Max,
    /// `a` to the power of `b`, undefined if either is, even for a power of 0.
    Pow,
    /// `a < b`.
    Less,
    /// `a <= b`.
    LessEqual,
    /// `a > b`.
    Greater,
    /// `a >= b`.
    GreaterEqual,
    /// `a == b`, exactly, for numbers or truth values.
    Equal,
    /// `a != b`, exactly, for numbers or truth values.
    NotEqual,
    /// False if either is false, even if the other is undefined.
    And,
    /// True if either is true, even if the other is undefined.
    Or,
    /// An amount times the worth of some transfers: 0 where they are worth 0, even if the amount is undefined.
    /// Only the compiler writes it.
    Scale,
}

/// How tightly a piece of an expression binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    /// `a or b`.
    Or,
    /// `a and b`.
    And,
    /// `not a`.
    Not,
    /// `a < b`, `a == b` and their kin.
    Comparison,
    /// `a + b` and `a - b`.
    Sum,
    /// `a * b` and `a / b`.
    Product,
    /// `-a`.
    Negation,
    /// A number, a name, a call, or anything in brackets.
    Atom,
}

impl Precedence {
    /// What the right operand of an operator at this level must bind as.
    pub(crate) fn tighter(self) -> Precedence {
        match self {
            Precedence::Or => Precedence::And,
            Precedence::And => Precedence::Not,
            Precedence::Not => Precedence::Comparison,
            Precedence::Comparison => Precedence::Sum,
            Precedence::Sum => Precedence::Product,
            Precedence::Product => Precedence::Negation,
            Precedence::Negation | Precedence::Atom => Precedence::Atom,
        }
    }
}

impl Unary {
    /// Every operator, in the order of declaration.
    pub const ALL: [Unary; 8] = {
        use Unary::*;
        [Neg, Not, Abs, Exp, Log, Sqrt, Floor, Ncdf]
    };

    /// Its spelling, and how tightly that binds. An atom is written as a call.
    pub fn notation(self) -> (&'static str, Precedence) {
        match self {
            Unary::Neg => ("-", Precedence::Negation),
            Unary::Not => ("not ", Precedence::Not),
            Unary::Abs => ("abs", Precedence::Atom),
            Unary::Exp => ("exp", Precedence::Atom),
            Unary::Log => ("log", Precedence::Atom),
            Unary::Sqrt => ("sqrt", Precedence::Atom),
            Unary::Floor => ("floor", Precedence::Atom),
            Unary::Ncdf => ("ncdf", Precedence::Atom),
        }
    }

    /// The result on one path, in either precision.
    #[inline(always)]
    pub fn apply<T: Float>(self, x: T) -> T {
        match self {
            Unary::Neg => -x,
            Unary::Not => T::one() - x,
            Unary::Abs => x.abs(),
            Unary::Exp => x.exp(),
            Unary::Log => x.ln(),
            Unary::Sqrt => x.sqrt(),
            Unary::Floor => x.floor(),
            Unary::Ncdf => x.to_f64().and_then(|x| T::from(libm::erfc(-x / SQRT_2) / 2.0)).unwrap_or(T::nan()),
        }
    }
}

impl Binary {
    /// Every operator, in the order of declaration.
    pub const ALL: [Binary; 16] = {
        use Binary::*;
        [Add, Sub, Mul, Div, Min, Max, Pow, Less, LessEqual, Greater, GreaterEqual, Equal, NotEqual, And, Or, Scale]
    };

    /// Its spelling, and how tightly that binds. An atom is written as a call.
    pub fn notation(self) -> (&'static str, Precedence) {
        match self {
            Binary::Add => ("+", Precedence::Sum),
            Binary::Sub => ("-", Precedence::Sum),
            Binary::Mul | Binary::Scale => ("*", Precedence::Product),
            Binary::Div => ("/", Precedence::Product),
            Binary::Min => ("min", Precedence::Atom),
            Binary::Max => ("max", Precedence::Atom),
            Binary::Pow => ("pow", Precedence::Atom),
            Binary::Less => ("<", Precedence::Comparison),
            Binary::LessEqual => ("<=", Precedence::Comparison),
            Binary::Greater => (">", Precedence::Comparison),
            Binary::GreaterEqual => (">=", Precedence::Comparison),
            Binary::Equal => ("==", Precedence::Comparison),
            Binary::NotEqual => ("!=", Precedence::Comparison),
            Binary::And => ("and", Precedence::And),
            Binary::Or => ("or", Precedence::Or),
        }
    }

    /// The result, if one operand settles it whatever the other is.
    #[inline]
    pub fn settled(self, left: Option<f64>, right: Option<f64>) -> Option<f64> {
        let absorbing = match self {
            Binary::And | Binary::Scale => Some(0.0),
            Binary::Or => Some(1.0),
            _ => None,
        };
        absorbing.filter(|_| right == absorbing || (left == absorbing && self != Binary::Scale))
    }

    /// Written without branches, so that a loop over it vectorises.
    #[inline(always)]
    pub fn apply<T: Float>(self, a: T, b: T) -> T {
        let zero = T::zero();
        let one = T::one();
        let pick = |first: bool, x: T, y: T| if first { x } else { y };
        let defined = |x: T| pick(a.is_nan() | b.is_nan(), T::nan(), x);
        let truth = |holds: bool| defined(pick(holds, one, zero));
        match self {
            Binary::Add => a + b,
            Binary::Sub => a - b,
            Binary::Mul => a * b,
            Binary::Div => a / b,
            Binary::Min => pick(a.is_nan(), a, pick(a < b, a, b)),
            Binary::Max => pick(a.is_nan(), a, pick(a > b, a, b)),
            Binary::Pow => defined(a.powf(b)),
            Binary::Less => truth(a < b),
            Binary::LessEqual => truth(a <= b),
            Binary::Greater => truth(a > b),
            Binary::GreaterEqual => truth(a >= b),
            Binary::Equal => truth(a == b),
            Binary::NotEqual => truth(a != b),
            Binary::And => pick((a == zero) | (b == zero), zero, a * b),
            Binary::Or => pick((a == one) | (b == one), one, a + b),
            Binary::Scale => pick(b == zero, zero, a * b),
        }
    }
}

/// `then` where `condition` holds and `otherwise` where it fails. Where it is undefined, so is the choice.
#[inline(always)]
pub fn choose<T: Float>(condition: T, then: T, otherwise: T) -> T {
    let unless = if condition == T::zero() { otherwise } else { condition };
    if condition == T::one() { then } else { unless }
}
