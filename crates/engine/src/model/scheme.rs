//! The arithmetic of a model's step, written once for every back end.
//!
//! A [`Scheme`] is generic over the [`Step`] that does its sums. The CPU's holds a number for each path of a strand, so
//! the scheme becomes vector code. CUDA's holds the name of a variable and writes down each operation, so the scheme
//! becomes CUDA C. A scheme cannot branch on a number, so what it writes down is the same for every market.

use std::ops::{Add, Mul};

use super::black_scholes::Lognormal;

/// The most numbers that any scheme carries from step to step.
pub const MOST_STATE: usize = 1;

/// The position of a number that is the same at every step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constant(pub usize);

/// The position of a number among those of one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coefficient(pub usize);

/// One step of some paths, as a back end offers it to a scheme.
pub trait Step {
    /// A value that may differ from path to path.
    type Number: Copy + Add<Output = Self::Number> + Mul<Output = Self::Number>;

    /// One of the model's constants.
    fn constant(&self, which: Constant) -> Self::Number;

    /// One of this step's coefficients.
    fn coefficient(&self, which: Coefficient) -> Self::Number;

    /// `x + vol ΔW`, where `W` is the Brownian motion that the market's correlations are about. Time is in days.
    fn diffuse(&self, x: Self::Number, vol: Coefficient) -> Self::Number;

    /// The increment of one of the scheme's own Brownian motions, which is independent of every other.
    fn own_increment(&self, factor: usize) -> Self::Number;

    /// `e` to the power of `x`.
    fn exp(&self, x: Self::Number) -> Self::Number;
}

/// How a path advances. Its methods must be `#[inline(always)]`, to be compiled for each of the CPU's instruction sets.
pub trait Scheme {
    /// How many numbers it carries from step to step. Each is 0 at `now`.
    const STATE: usize;
    /// How many Brownian motions it needs besides the correlated one.
    const OWN_FACTORS: usize;

    /// Moves `state` from the start of the step to its end.
    fn advance<S: Step>(step: &S, state: &mut [S::Number]);

    /// The observable at the end of the step, from the state there. It may not read the step's increments.
    fn observe<S: Step>(step: &S, state: &[S::Number]) -> S::Number;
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
