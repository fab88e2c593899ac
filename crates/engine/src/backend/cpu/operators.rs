//! The operators, over a block of paths.

use super::isa::Isa;
use super::real::{Real, Strand};
use crate::STRAND;
use payoffd_contract::operators::{Binary, Unary, choose};

/// A value for each path of a block.
#[derive(Clone, Copy)]
pub enum Values<'b, T> {
    Shared(T),
    Each(&'b [Strand<T>]),
}

impl<T: Real> Values<'_, T> {
    pub fn has(self, value: T) -> bool {
        match self {
            Values::Shared(own) => own == value,
            Values::Each(strands) => Strand::flat(strands).contains(&value),
        }
    }

    pub fn on_path(self, path: usize) -> T {
        match self {
            Values::Shared(value) => value,
            Values::Each(strands) => Strand::flat(strands)[path],
        }
    }
}

/// Sets each number of `to` from its old value and the operand's. There is a loop for each kind of
/// operand, so that a shared one stays in a register.
#[inline(always)]
fn with_one<T: Real>(isa: Isa, a: Values<T>, to: &mut [Strand<T>], new: impl Fn(T, T) -> T) {
    match a {
        Values::Shared(a) => isa.run(
            #[inline(always)]
            move |_| {
                update(
                    to,
                    #[inline(always)]
                    |old| new(old, a),
                )
            },
        ),
        Values::Each(a) => isa.run(
            #[inline(always)]
            move |_| update_from(to, a, new),
        ),
    }
}

#[inline(always)]
fn with_two<T: Real>(isa: Isa, [a, b]: [Values<T>; 2], to: &mut [Strand<T>], new: impl Fn(T, T, T) -> T) {
    // A closure is passed in whole words, and one that held an `f32` would stall on each call.
    match (a, b) {
        (a, Values::Shared(b)) => {
            let b = b.wide();
            with_one(
                isa,
                a,
                to,
                #[inline(always)]
                move |old, a| new(old, a, T::of(b)),
            )
        }
        (Values::Shared(a), b) => {
            let a = a.wide();
            with_one(
                isa,
                b,
                to,
                #[inline(always)]
                move |old, b| new(old, T::of(a), b),
            )
        }
        (Values::Each(a), Values::Each(b)) => isa.run(
            #[inline(always)]
            move |_| update_from_both(to, a, b, new),
        ),
    }
}

// These three are flat. Over strands and then paths, the compiler leaves them scalar, or vectorises the wrong loop.
#[inline(always)]
fn update<T: Real>(to: &mut [Strand<T>], new: impl Fn(T) -> T) {
    for to in Strand::flat_mut(to) {
        *to = new(*to);
    }
}

#[inline(always)]
fn update_from<T: Real>(to: &mut [Strand<T>], a: &[Strand<T>], new: impl Fn(T, T) -> T) {
    for (to, a) in Strand::flat_mut(to).iter_mut().zip(Strand::flat(a)) {
        *to = new(*to, *a);
    }
}

#[inline(always)]
fn update_from_both<T: Real>(to: &mut [Strand<T>], a: &[Strand<T>], b: &[Strand<T>], new: impl Fn(T, T, T) -> T) {
    for ((to, a), b) in Strand::flat_mut(to).iter_mut().zip(Strand::flat(a)).zip(Strand::flat(b)) {
        *to = new(*to, *a, *b);
    }
}

pub fn unary<T: Real>(isa: Isa, operator: Unary, x: &[Strand<T>], to: &mut [Strand<T>]) {
    match operator {
        Unary::Exp => isa.run(
            #[inline(always)]
            |math| {
                for (to, x) in to.iter_mut().zip(x) {
                    *to = math.exp(x);
                }
            },
        ),
        Unary::Log => isa.run(
            #[inline(always)]
            |math| math.logs(Strand::flat(x), Strand::flat_mut(to)),
        ),
        Unary::Neg => with_one(isa, Values::Each(x), to, |_, x| Unary::Neg.apply(x)),
        Unary::Not => with_one(isa, Values::Each(x), to, |_, x| Unary::Not.apply(x)),
        Unary::Abs => with_one(isa, Values::Each(x), to, |_, x| Unary::Abs.apply(x)),
        Unary::Floor => with_one(isa, Values::Each(x), to, |_, x| Unary::Floor.apply(x)),
        Unary::Ncdf => with_one(isa, Values::Each(x), to, |_, x| Unary::Ncdf.apply(x)),
        Unary::Sqrt => with_one(isa, Values::Each(x), to, |_, x| Unary::Sqrt.apply(x)),
    }
}

pub fn binary<T: Real>(isa: Isa, operator: Binary, a: Values<T>, b: Values<T>, to: &mut [Strand<T>]) {
    macro_rules! cases {
        ($($case:ident),*) => {
            match operator {
                $(Binary::$case => with_two(isa, [a, b], to, #[inline(always)] |_, a, b| Binary::$case.apply(a, b)),)*
            }
        };
    }
    cases!(Add, Sub, Mul, Div, Min, Max, Pow, Less, LessEqual, Greater, GreaterEqual, Equal, NotEqual, And, Or, Scale)
}

pub fn select<T: Real>(isa: Isa, condition: Values<T>, sides: [Values<T>; 2], to: &mut [Strand<T>]) {
    copy(condition, to);
    with_two(isa, sides, to, choose);
}

pub fn copy<T: Real>(values: Values<T>, to: &mut [Strand<T>]) {
    match values {
        Values::Shared(value) => to.fill(Strand::splat(value)),
        Values::Each(strands) => to.copy_from_slice(strands),
    }
}

/// The sum of `a × b` over so many strands of paths.
pub fn dot(isa: Isa, a: Values<f64>, b: Values<f64>, strands: usize) -> f64 {
    isa.run(
        #[inline(always)]
        |math| {
            let mut sum = Strand::splat(0.0);
            match (a, b) {
                (Values::Shared(a), Values::Shared(b)) => sum = Strand::splat(a * b * strands as f64),
                (Values::Shared(factor), Values::Each(each)) | (Values::Each(each), Values::Shared(factor)) => {
                    for strand in each {
                        sum = Strand::each(|path| math.mul_add(factor, strand.0[path], sum.0[path]));
                    }
                }
                (Values::Each(a), Values::Each(b)) => {
                    for (a, b) in a.iter().zip(b) {
                        sum = Strand::each(|path| math.mul_add(a.0[path], b.0[path], sum.0[path]));
                    }
                }
            }
            sum.sum()
        },
    )
}

/// A condition that is one step from its value. A search takes that step itself, which saves a pass over the block.
#[derive(Clone, Copy)]
pub enum Test<V> {
    Holds(V),
    Less(V, V),
    LessEqual(V, V),
}

impl<V: Copy> Test<V> {
    #[inline(always)]
    pub fn map<W>(self, change: impl Fn(V) -> W) -> Test<W> {
        match self {
            Test::Holds(truth) => Test::Holds(change(truth)),
            Test::Less(a, b) => Test::Less(change(a), change(b)),
            Test::LessEqual(a, b) => Test::LessEqual(change(a), change(b)),
        }
    }
}

/// One more day of a search: a path's `outcome` is 0 until its condition is not.
pub fn check<T: Real>(isa: Isa, test: Test<Values<T>>, outcome: &mut [Strand<T>]) {
    // As a sum, since a choice between the two becomes a masked store, which is slow.
    let first = |before: T, today: T| before + if before == T::zero() { today } else { T::zero() };
    match test {
        Test::Holds(truth) => with_one(isa, truth, outcome, first),
        Test::Less(a, b) => with_two(isa, [a, b], outcome, |old, a, b| first(old, Binary::Less.apply(a, b))),
        Test::LessEqual(a, b) => with_two(isa, [a, b], outcome, |old, a, b| first(old, Binary::LessEqual.apply(a, b))),
    }
}

/// Adds a day to the paths whose `outcome` is still 0.
pub fn wait<T: Real>(isa: Isa, outcome: &[Strand<T>], waited: &mut [Strand<T>]) {
    let add_day = |days: T, outcome: T| days + if outcome == T::zero() { T::one() } else { T::zero() };
    with_one(isa, Values::Each(outcome), waited, add_day);
}

/// Adds each strand's sum to its place in `sums`.
pub fn add_up<T: Real>(isa: Isa, values: Values<T>, sums: &mut [f64]) {
    isa.run(
        #[inline(always)]
        |_| match values {
            Values::Shared(value) => sums.iter_mut().for_each(|sum| *sum += value.wide() * STRAND as f64),
            Values::Each(strands) => {
                for (sum, strand) in sums.iter_mut().zip(strands) {
                    *sum += strand.sum();
                }
            }
        },
    )
}
