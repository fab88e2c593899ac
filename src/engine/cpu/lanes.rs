//! The operators, over a block of paths.

use super::isa::Isa;
use super::real::{Real, Strand};
use crate::operators::{Binary, Unary, choose};

/// A value for each path of a block. A value that all share is one strand, which stands for every other.
#[derive(Clone, Copy)]
pub struct Lanes<'b, T>(pub &'b [Strand<T>]);

impl<T: Real> Lanes<'_, T> {
    /// A block's width is a power of two, so the mask serves both kinds without a branch.
    #[inline(always)]
    pub fn strand(&self, at: usize) -> &Strand<T> {
        &self.0[at & (self.0.len() - 1)]
    }

    pub fn has(&self, value: T) -> bool {
        self.0.iter().any(|strand| strand.0.contains(&value))
    }
}

/// Sets each strand of `$to` to `$strand`, in a loop of its own for the instruction set.
macro_rules! fill {
    ($isa:expr, $to:expr, |$math:pat_param, $at:ident| $strand:expr) => {
        $isa.run(
            #[inline(always)]
            move |$math| {
                for ($at, to) in $to.iter_mut().enumerate() {
                    *to = $strand;
                }
            },
        )
    };
}

pub fn unary<T: Real>(isa: Isa, operator: Unary, x: Lanes<T>, to: &mut [Strand<T>]) {
    macro_rules! cases {
        ($($plain:ident),*) => {
            match operator {
                Unary::Exp => fill!(isa, to, |math, at| math.exp(x.strand(at))),
                Unary::Log => fill!(isa, to, |math, at| math.log(x.strand(at))),
                $(Unary::$plain => fill!(isa, to, |_, at| {
                    let x = x.strand(at);
                    Strand::each(|l| Unary::$plain.apply(x.0[l]))
                }),)*
            }
        };
    }
    cases!(Neg, Not, Abs, Sqrt)
}

pub fn binary<T: Real>(isa: Isa, operator: Binary, a: Lanes<T>, b: Lanes<T>, to: &mut [Strand<T>]) {
    macro_rules! cases {
        ($($case:ident),*) => {
            match operator {
                $(Binary::$case => fill!(isa, to, |_, at| {
                    let (a, b) = (a.strand(at), b.strand(at));
                    Strand::each(|l| Binary::$case.apply(a.0[l], b.0[l]))
                }),)*
            }
        };
    }
    cases!(Add, Sub, Mul, Div, Min, Max, Pow, Less, LessEqual, Greater, GreaterEqual, Equal, NotEqual, And, Or, Scale)
}

pub fn select<T: Real>(isa: Isa, [condition, then, otherwise]: [Lanes<T>; 3], to: &mut [Strand<T>]) {
    fill!(isa, to, |_, at| {
        let (condition, then, otherwise) = (condition.strand(at), then.strand(at), otherwise.strand(at));
        Strand::each(|l| choose(condition.0[l], then.0[l], otherwise.0[l]))
    });
}

/// One more day of a search. A path's `outcome` is 0 until its condition is not, and it has `waited` for that many
/// days. Returns whether any path still waits.
pub fn check<T: Real>(isa: Isa, condition: Lanes<T>, outcome: &mut [Strand<T>], waited: &mut [Strand<T>]) -> bool {
    isa.run(
        #[inline(always)]
        move |_| {
            let mut is_open = false;
            for (at, (outcome, waited)) in outcome.iter_mut().zip(waited).enumerate() {
                let (today, before, days) = (*condition.strand(at), *outcome, *waited);
                let after = Strand::each(|l| if before.0[l] == T::zero() { today.0[l] } else { before.0[l] });
                *outcome = after;
                *waited = Strand::each(|l| days.0[l] + if after.0[l] == T::zero() { T::one() } else { T::zero() });
                is_open = is_open || after.any(|outcome| outcome == T::zero());
            }
            is_open
        },
    )
}

/// Adds each strand's sum to its place in `sums`.
pub fn add_up<T: Real>(isa: Isa, values: Lanes<T>, sums: &mut [f64]) {
    isa.run(
        #[inline(always)]
        move |_| {
            for (at, sum) in sums.iter_mut().enumerate() {
                *sum += values.strand(at).sum();
            }
        },
    );
}
