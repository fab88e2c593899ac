//! Runs a model's scheme on the CPU. A scheme has no branches, so a loop of it over the paths becomes vector code.
//!
//! An `exp` is put off until its value is needed. So an observable that ends as `factor × exp(x)`, under whatever
//! model, leaves `x` in its row, and one that is only compared with a level never costs an `exp`.

use std::ops::{Add, Div, Mul, Sub};

use super::isa::Isa;
use super::math::Arithmetic;
use super::real::{Real, Strand};
use crate::STRAND;
use crate::model::{Coefficient, Constant, MOST_CONSTANTS, MOST_STATE, Scheme, Step, WithScheme};
use crate::paths::{Generator, Process};

/// How some stored numbers give their values.
#[derive(Clone, Copy)]
pub enum Form<T> {
    /// They are the values.
    Plain,
    /// A number `x` stands for `factor × exp(x)`.
    Log { factor: T },
}

/// One step of one process, for a block of paths.
pub struct BlockStep<'b, T> {
    pub isa: Isa,
    pub generator: &'b Generator,
    pub step: usize,
    /// The process's, among the generator's.
    pub position: usize,
    /// Those of this step, factor after factor.
    pub increments: &'b [Strand<T>],
    /// The process's state, strand after strand.
    pub states: &'b mut [Strand<T>],
    /// That of the discount factor, which has taken this step. It is empty unless the process grows at the rate.
    pub rate_states: &'b [Strand<T>],
    /// Where its value goes, if the payoff reads it.
    pub row: &'b mut [Strand<T>],
    /// Where its second number of state goes. It is empty unless that is shown.
    pub state_row: &'b mut [Strand<T>],
}

impl<T: Real> WithScheme for BlockStep<'_, T> {
    /// That of the row.
    type Output = Form<T>;

    fn run<S: Scheme>(self) -> Form<T> {
        self.isa.run(
            #[inline(always)]
            move |math| self.take::<S>(math),
        )
    }
}

impl<T: Real> BlockStep<'_, T> {
    #[inline(always)]
    fn take<S: Scheme>(self, math: Arithmetic) -> Form<T> {
        const { assert!(MOST_STATE == 2 && S::OWN_FACTORS <= 1) };
        let BlockStep { generator, step, position, increments, states, rate_states, row, state_row, .. } = self;
        let process = &generator.processes[position];
        let shared = PathStep::new::<S>(math, generator, process, step);
        let loadings = generator.cholesky.loadings(step, position);
        let is_read = generator.is_read[step * generator.processes.len() + position];
        let width = row.len();

        for (strand, (kept, values)) in states.as_chunks_mut::<MOST_STATE>().0.iter_mut().zip(row).enumerate() {
            let correlated = mixed(math, loadings, &increments[strand..], width);
            let own = match S::OWN_FACTORS {
                0 => correlated,
                _ if S::CORRELATES_OWN_FACTOR => {
                    mixed(math, generator.cholesky.loadings(step, position + 1), &increments[strand..], width)
                }
                _ => increments[process.first_own_factor * width + strand],
            };
            let log_discounts = rate_states.get(MOST_STATE * strand);
            // Copies, which the compiler knows to overlap no table.
            let zero = Strand::splat(T::zero());
            let mut first = if step > 0 { kept[0] } else { zero };
            let mut second = if step > 0 && S::STATE > 1 { kept[1] } else { zero };
            let log_discount = log_discounts.copied().unwrap_or(zero);
            for path in 0..STRAND {
                let mut state = [shared.plain(first.0[path]), shared.plain(second.0[path])];
                let log_discount = log_discount.0[path];
                S::advance(
                    &PathStep { correlated: correlated.0[path], own: own.0[path], log_discount, ..shared },
                    &mut state,
                );
                first.0[path] = state[0].value();
                second.0[path] = state[1].value();
            }
            kept[0] = first;
            if S::STATE > 1 {
                kept[1] = second;
                if let Some(shown) = state_row.get_mut(strand).filter(|_| is_read) {
                    *shown = second;
                }
            }
            if is_read {
                // Changing `first` in place would stop a release build from vectorising a local vol's step.
                let first = match log_discounts {
                    Some(logs) => Strand::each(|path| kept[0].0[path] - logs.0[path]),
                    None => first,
                };
                *values = Strand::each(
                    #[inline(always)]
                    |path| S::observe(&shared, &[shared.plain(first.0[path]), shared.plain(second.0[path])]).stored,
                );
            }
        }
        if is_read { S::observe(&shared, &[shared.plain(T::zero()); MOST_STATE]).form } else { Form::Plain }
    }
}

/// The sum of the first factors' increments times their `loadings`. Those of one factor and the next are `width` apart.
#[inline(always)]
fn mixed<T: Real>(math: Arithmetic, loadings: &[f64], increments: &[Strand<T>], width: usize) -> Strand<T> {
    let mut sum = Strand::splat(T::of(loadings[0])) * increments[0];
    for (factor, loading) in loadings.iter().enumerate().skip(1) {
        let increment = &increments[factor * width];
        sum = Strand::each(|path| math.mul_add(T::of(*loading), increment.0[path], sum.0[path]));
    }
    sum
}

/// A scheme's number. A scheme has no branches, so the compiler knows the form of each, and keeps only its arithmetic.
#[derive(Clone, Copy)]
pub struct Number<T> {
    math: Arithmetic,
    stored: T,
    form: Form<T>,
    /// It is a constant or a coefficient, and so the same on every path.
    is_shared: bool,
}

impl<T: Real> Number<T> {
    #[inline(always)]
    pub fn value(self) -> T {
        match self.form {
            Form::Plain => self.stored,
            Form::Log { factor } => factor * self.math.exp_of_one(self.stored),
        }
    }

    #[inline(always)]
    fn with_value(self, stored: T) -> Number<T> {
        Number { math: self.math, stored, form: Form::Plain, is_shared: false }
    }
}

macro_rules! on_values {
    ($($trait:ident $method:ident),*) => {$(
        impl<T: Real> $trait for Number<T> {
            type Output = Number<T>;

            #[inline(always)]
            fn $method(self, other: Number<T>) -> Number<T> {
                self.with_value(self.value().$method(other.value()))
            }
        }
    )*};
}

on_values!(Add add, Sub sub, Div div);

impl<T: Real> Mul for Number<T> {
    type Output = Number<T>;

    #[inline(always)]
    fn mul(self, other: Number<T>) -> Number<T> {
        match other.form {
            Form::Log { factor } if self.is_shared => {
                Number { form: Form::Log { factor: self.stored * factor }, ..other }
            }
            _ => self.with_value(self.value() * other.value()),
        }
    }
}

/// One step of one process, for one path.
#[derive(Clone, Copy)]
pub struct PathStep<'s, T> {
    math: Arithmetic,
    /// A copy of a known length, which the loop can read with no check.
    first_constants: [f64; MOST_CONSTANTS],
    constants: &'s [f64],
    coefficients: &'s [f64],
    /// The increments of its two Brownian motions.
    correlated: T,
    own: T,
    log_discount: T,
}

impl<'s, T: Real> PathStep<'s, T> {
    /// With no increments yet.
    #[inline(always)]
    pub fn new<S: Scheme>(math: Arithmetic, generator: &'s Generator, process: &Process, step: usize) -> Self {
        let constants = generator.constants_of(process);
        // With this known, no lookup in a table can be out of bounds.
        assert!(!constants.is_empty());
        let coefficients = &generator.coefficients_of(process, step)[..S::COEFFICIENTS];
        let first_constants = std::array::from_fn(|at| constants.get(at).copied().unwrap_or(0.0));
        PathStep {
            math,
            first_constants,
            constants,
            coefficients,
            correlated: T::zero(),
            own: T::zero(),
            log_discount: T::zero(),
        }
    }

    #[inline(always)]
    pub fn plain(&self, stored: T) -> Number<T> {
        Number { math: self.math, stored, form: Form::Plain, is_shared: false }
    }
}

impl<T: Real> Step for PathStep<'_, T> {
    type Number = Number<T>;

    #[inline(always)]
    fn literal(&self, value: f64) -> Number<T> {
        Number { is_shared: true, ..self.plain(T::of(value)) }
    }

    #[inline(always)]
    fn constant(&self, Constant(at): Constant) -> Number<T> {
        self.literal(self.first_constants[at])
    }

    #[inline(always)]
    fn coefficient(&self, Coefficient(at): Coefficient) -> Number<T> {
        self.literal(self.coefficients[at])
    }

    #[inline(always)]
    fn table_row<const WIDTH: usize>(&self, Constant(table): Constant, position: Number<T>) -> [Number<T>; WIDTH] {
        let first = table + WIDTH * (position.value().floor() + T::ROUNDER).rounded() as usize;
        let mut row = [position; WIDTH];
        for (column, entry) in row.iter_mut().enumerate() {
            *entry = self.plain(T::of(self.constants[(first + column).min(self.constants.len() - 1)]));
        }
        row
    }

    #[inline(always)]
    fn diffuse(&self, x: Number<T>, vol: Coefficient) -> Number<T> {
        self.plain(self.math.mul_add(self.coefficient(vol).stored, self.correlated, x.value()))
    }

    #[inline(always)]
    fn own_increment(&self, _factor: usize) -> Number<T> {
        self.plain(self.own)
    }

    #[inline(always)]
    fn log_discount(&self) -> Number<T> {
        self.plain(self.log_discount)
    }

    #[inline(always)]
    fn exp(&self, x: Number<T>) -> Number<T> {
        Number { form: Form::Log { factor: T::one() }, ..self.plain(x.value()) }
    }

    #[inline(always)]
    fn ln(&self, x: Number<T>) -> Number<T> {
        self.plain(self.math.log_of_usual(x.value()))
    }

    #[inline(always)]
    fn sqrt(&self, x: Number<T>) -> Number<T> {
        self.plain(x.value().sqrt())
    }

    #[inline(always)]
    fn if_below(&self, x: Number<T>, bound: f64, then: Number<T>, otherwise: Number<T>) -> Number<T> {
        let then = then.value();
        let otherwise = otherwise.value();
        self.plain(if x.value() < T::of(bound) { then } else { otherwise })
    }

    #[inline(always)]
    fn at_least(&self, x: Number<T>, least: f64) -> Number<T> {
        let x = x.value();
        self.plain(if x > T::of(least) { x } else { T::of(least) })
    }

    #[inline(always)]
    fn at_most(&self, x: Number<T>, most: f64) -> Number<T> {
        let x = x.value();
        self.plain(if x < T::of(most) { x } else { T::of(most) })
    }
}
