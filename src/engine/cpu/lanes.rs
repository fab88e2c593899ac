//! The operators, over a block of paths.

use super::isa::Isa;
use super::real::{Real, Strand};
use crate::operators::{Binary, Unary, choose};

/// A value for each path of a block.
#[derive(Clone, Copy)]
pub enum Lanes<'b, T> {
    Shared(T),
    Each(&'b [Strand<T>]),
}

/// [`Lanes`] in a form that is read without a branch: a shared value is one strand, which stands for every other.
struct Spread<'b, T>(&'b [Strand<T>]);

impl<T: Real> Spread<'_, T> {
    /// A block's width is a power of two, so the mask serves both kinds.
    #[inline(always)]
    fn strand(&self, at: usize) -> &Strand<T> {
        &self.0[at & (self.0.len() - 1)]
    }
}

impl<'b, T: Real> Lanes<'b, T> {
    /// It must run with the instruction set that reads `room`: wide loads of narrow stores stall.
    #[inline(always)]
    fn spread(self, room: &'b mut Option<Strand<T>>) -> Spread<'b, T> {
        Spread(match self {
            Lanes::Shared(value) => std::slice::from_ref(room.insert(Strand::splat(value))),
            Lanes::Each(strands) => strands,
        })
    }

    pub fn has(self, value: T) -> bool {
        match self {
            Lanes::Shared(own) => own == value,
            Lanes::Each(strands) => Strand::flat(strands).contains(&value),
        }
    }

    pub fn on_path(self, path: usize) -> T {
        match self {
            Lanes::Shared(value) => value,
            Lanes::Each(strands) => Strand::flat(strands)[path],
        }
    }
}

/// Runs `$body` for each of `$items`, with each operand's strand there, in a loop of its own for the instruction set.
macro_rules! for_strands {
    ($isa:expr, $items:expr, [$($operand:ident),*], |$math:pat_param, $item:pat_param| $body:expr) => {
        $isa.run(
            #[inline(always)]
            move |$math| {
                $(let room = &mut None;
                let $operand = $operand.spread(room);)*
                for (at, $item) in $items.enumerate() {
                    $(let $operand = $operand.strand(at);)*
                    $body;
                }
            },
        )
    };
}

pub fn unary<T: Real>(isa: Isa, operator: Unary, x: &[Strand<T>], to: &mut [Strand<T>]) {
    let lanes = Lanes::Each(x);
    match operator {
        Unary::Exp => for_strands!(isa, to.iter_mut(), [lanes], |math, to| *to = math.exp(lanes)),
        Unary::Log => isa.run(
            #[inline(always)]
            |math| math.logs(Strand::flat(x), Strand::flat_mut(to)),
        ),
        Unary::Neg => for_strands!(isa, to.iter_mut(), [lanes], |_, to| *to = lanes.map(|x| Unary::Neg.apply(x))),
        Unary::Not => for_strands!(isa, to.iter_mut(), [lanes], |_, to| *to = lanes.map(|x| Unary::Not.apply(x))),
        Unary::Abs => for_strands!(isa, to.iter_mut(), [lanes], |_, to| *to = lanes.map(|x| Unary::Abs.apply(x))),
        Unary::Sqrt => for_strands!(isa, to.iter_mut(), [lanes], |_, to| *to = lanes.map(|x| Unary::Sqrt.apply(x))),
    }
}

pub fn binary<T: Real>(isa: Isa, operator: Binary, a: Lanes<T>, b: Lanes<T>, to: &mut [Strand<T>]) {
    macro_rules! cases {
        ($($case:ident),*) => {
            match operator {
                $(Binary::$case => for_strands!(isa, to.iter_mut(), [a, b], |_, to| {
                    *to = Strand::each(|l| Binary::$case.apply(a.0[l], b.0[l]))
                }),)*
            }
        };
    }
    cases!(Add, Sub, Mul, Div, Min, Max, Pow, Less, LessEqual, Greater, GreaterEqual, Equal, NotEqual, And, Or, Scale)
}

pub fn select<T: Real>(isa: Isa, [condition, then, otherwise]: [Lanes<T>; 3], to: &mut [Strand<T>]) {
    for_strands!(isa, to.iter_mut(), [condition, then, otherwise], |_, to| {
        *to = Strand::each(|l| choose(condition.0[l], then.0[l], otherwise.0[l]))
    });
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
pub fn check<T: Real>(isa: Isa, test: Test<Lanes<T>>, outcome: &mut [Strand<T>]) {
    macro_rules! until {
        ([$($operand:ident),*], |$lane:ident| $condition:expr) => {
            for_strands!(isa, outcome.iter_mut(), [$($operand),*], |_, outcome| {
                let today = Strand::each(|$lane| $condition);
                *outcome = Strand::each(|l| if outcome.0[l] == T::zero() { today.0[l] } else { outcome.0[l] })
            })
        };
    }
    match test {
        Test::Holds(truth) => until!([truth], |l| truth.0[l]),
        Test::Less(a, b) => until!([a, b], |l| Binary::Less.apply(a.0[l], b.0[l])),
        Test::LessEqual(a, b) => until!([a, b], |l| Binary::LessEqual.apply(a.0[l], b.0[l])),
    }
}

/// Adds a day to the paths whose `outcome` is still 0.
pub fn wait<T: Real>(isa: Isa, outcome: Lanes<T>, waited: &mut [Strand<T>]) {
    for_strands!(isa, waited.iter_mut(), [outcome], |_, days| {
        *days = Strand::each(|l| days.0[l] + if outcome.0[l] == T::zero() { T::one() } else { T::zero() })
    });
}

/// Adds each strand's sum to its place in `sums`.
pub fn add_up<T: Real>(isa: Isa, values: Lanes<T>, sums: &mut [f64]) {
    for_strands!(isa, sums.iter_mut(), [values], |_, sum| *sum += values.sum());
}
