//! The arithmetic of a model's step, written once for every back end.
//!
//! A [`Scheme`] is generic over the [`Step`] that does its sums. The CPU's holds one path's number, in a loop that
//! becomes vector code. CUDA's holds the name of a variable and writes down each operation, so the scheme
//! becomes CUDA C. A scheme cannot branch on a number, so what it writes down is the same for every market.

use std::ops::{Add, Div, Mul, Sub};

use super::black_scholes::Lognormal;
use super::dividends::{Dropping, Pure};
use super::heston::QuadraticExponential;
use super::hull_white::Gaussian;
use super::local_vol::Taylor;

/// The most numbers that any scheme carries from step to step.
pub const MOST_STATE: usize = 2;

/// The most constants that any scheme has, besides its table.
pub const MOST_CONSTANTS: usize = 5;

/// The position of a number that is the same at every step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constant(pub usize);

/// The position of a number among those of one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coefficient(pub usize);

/// One step of some paths, as a back end offers it to a scheme.
pub trait Step {
    /// A value that may differ from path to path.
    type Number: Copy
        + Add<Output = Self::Number>
        + Sub<Output = Self::Number>
        + Mul<Output = Self::Number>
        + Div<Output = Self::Number>;

    /// A number that the scheme itself fixes.
    fn literal(&self, value: f64) -> Self::Number;

    /// One of the model's constants.
    fn constant(&self, which: Constant) -> Self::Number;

    /// One of this step's coefficients.
    fn coefficient(&self, which: Coefficient) -> Self::Number;

    /// One row of a table among the constants. Its `position` is rounded down, and must be that of a row.
    fn table_row<const WIDTH: usize>(&self, table: Constant, position: Self::Number) -> [Self::Number; WIDTH];

    /// `x + vol ΔW`, where `W` is the Brownian motion that the market's correlations are about. Time is in days.
    fn diffuse(&self, x: Self::Number, vol: Coefficient) -> Self::Number;

    /// The increment of one of the scheme's own Brownian motions. It is independent of every other, unless the scheme
    /// [correlates it](Scheme::CORRELATES_OWN_FACTOR).
    fn own_increment(&self, factor: usize) -> Self::Number;

    /// For a price that grows at a moving rate, the log of the discount factor over its forward, at the step's end.
    /// For any other it is 0.
    fn log_discount(&self) -> Self::Number;

    /// `e` to the power of `x`.
    fn exp(&self, x: Self::Number) -> Self::Number;

    /// The natural logarithm of a number above 0.
    fn ln(&self, x: Self::Number) -> Self::Number;

    /// The square root.
    fn sqrt(&self, x: Self::Number) -> Self::Number;

    /// `then` where `x` is below `bound`, and elsewhere `otherwise`. The one that is not taken may be undefined.
    fn if_below(&self, x: Self::Number, bound: f64, then: Self::Number, otherwise: Self::Number) -> Self::Number;

    /// The larger of the two. It is `least` if `x` is undefined.
    fn at_least(&self, x: Self::Number, least: f64) -> Self::Number;

    /// The smaller of the two. It is `most` if `x` is undefined.
    fn at_most(&self, x: Self::Number, most: f64) -> Self::Number;
}

/// How a path advances. Its methods must be `#[inline(always)]`, to be compiled for each of the CPU's instruction sets.
pub trait Scheme {
    /// How many numbers it carries from step to step. Each is 0 at `now`, and the first is a log of the observable.
    const STATE: usize;
    /// How many Brownian motions it needs besides the correlated one.
    const OWN_FACTORS: usize;
    /// Whether its own factor is correlated with the other processes too. Only the last process may have such a one.
    const CORRELATES_OWN_FACTOR: bool = false;
    /// How many coefficients each step has.
    const COEFFICIENTS: usize;

    /// Moves `state` from the start of the step to its end.
    fn advance<S: Step>(step: &S, state: &mut [S::Number]);

    /// The observable at the end of the step, from the state there. It may not read the step's increments. A back end
    /// has taken [`Step::log_discount`] from the first number of that state.
    fn observe<S: Step>(step: &S, state: &[S::Number]) -> S::Number;

    /// The variance of the observable's log over a day that ends with this step, from which its low and its high are
    /// drawn. It may not read the step's increments either. By default it is the same on all paths.
    #[inline(always)]
    fn variance<S: Step>(_step: &S, day: BetweenCloses<S::Number>) -> S::Number {
        day.mean_variance
    }
}

/// What is known of a path from one close to the next.
#[derive(Clone, Copy)]
pub struct BetweenCloses<N> {
    /// The geometric mean of the two.
    pub price: N,
    /// The mean of the second number of the state at the two, if the scheme has a factor of its own.
    pub state: N,
    /// The time between them.
    pub years: N,
    /// The variance over that time, on average over the paths.
    pub mean_variance: N,
}

/// Work that is generic over a scheme.
pub trait WithScheme {
    /// What it gives.
    type Output;

    /// Does it for the scheme `S`.
    fn run<S: Scheme>(self) -> Self::Output;
}

/// Declares [`SchemeKind`] from one list, so that no back end can miss a scheme.
macro_rules! schemes {
    ($(#[doc = $doc:literal] $(#[cfg($only:meta)])? $name:ident => $scheme:ty,)*) => {
        /// The schemes that there are. CUDA's path kernels hold them all, so a change of model compiles nothing.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum SchemeKind {
            $(#[doc = $doc] $(#[cfg($only)])? $name,)*
        }

        impl SchemeKind {
            /// Every one.
            pub const ALL: &[SchemeKind] = &[$($(#[cfg($only)])? SchemeKind::$name,)*];

            /// Does `work` for this scheme.
            #[inline(always)]
            pub fn with<W: WithScheme>(self, work: W) -> W::Output {
                match self {
                    $($(#[cfg($only)])? SchemeKind::$name => {
                        const { assert!(<$scheme>::STATE <= MOST_STATE) };
                        work.run::<$scheme>()
                    })*
                }
            }
        }
    };
}

schemes! {
    /// The exact step of Black-Scholes.
    Lognormal => Lognormal,
    /// The same, for a price that drops by its cash dividends.
    DroppingLognormal => Dropping<Lognormal>,
    /// The same, for what is left of a price without them.
    PureLognormal => Pure<Lognormal>,
    /// The step of a local vol.
    LocalVol => Taylor,
    /// The same, for what is left of a price without its cash dividends.
    PureLocalVol => Pure<Taylor>,
    /// The step of Heston's model.
    Heston => QuadraticExponential,
    /// The same, for a price that drops by its cash dividends.
    DroppingHeston => Dropping<QuadraticExponential>,
    /// The same, for what is left of a price without them.
    PureHeston => Pure<QuadraticExponential>,
    /// The exact step of the discount factor under Hull and White's short rate.
    HullWhite => Gaussian,
    /// One that takes no shortcut, to test the seam with.
    #[cfg(test)]
    TwoFactors => super::tests::TwoFactors,
}

impl SchemeKind {
    /// Its [`Scheme::OWN_FACTORS`].
    pub fn own_factors(self) -> usize {
        struct OwnFactors;
        impl WithScheme for OwnFactors {
            type Output = usize;

            fn run<S: Scheme>(self) -> usize {
                S::OWN_FACTORS
            }
        }
        self.with(OwnFactors)
    }
}
