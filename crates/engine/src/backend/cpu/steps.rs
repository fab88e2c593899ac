//! Runs a model's scheme on the CPU, with a strand of paths as its number.
//!
//! An `exp` is put off until its value is needed. So an observable that ends as `factor × exp(x)`, under whatever
//! model, leaves `x` in its row, and one that is only compared with a level never costs an `exp`.

use std::ops::{Add, Mul};

use super::math::Arithmetic;
use super::real::{Real, Strand};
use crate::model::{Coefficient, Constant, MOST_STATE, Scheme, Step, WithScheme};
use crate::paths::Generator;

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
    pub math: Arithmetic,
    pub generator: &'b Generator,
    pub step: usize,
    /// The process's, among the generator's.
    pub position: usize,
    /// Those of this step, factor after factor.
    pub increments: &'b [Strand<T>],
    /// The process's state, strand after strand.
    pub states: &'b mut [Strand<T>],
    /// Where its value goes, if the payoff reads it.
    pub row: &'b mut [Strand<T>],
}

impl<T: Real> WithScheme for BlockStep<'_, T> {
    /// That of the row.
    type Output = Form<T>;

    #[inline(always)]
    fn run<S: Scheme>(self) -> Form<T> {
        let BlockStep { math, generator, step, position, increments, states, row } = self;
        let process = &generator.processes[position];
        let numbers = StrandStep {
            math,
            constants: generator.constants_of(process),
            coefficients: generator.coefficients_of(process, step),
            loadings: generator.cholesky.loadings(step, position),
            first_own_factor: process.first_own_factor,
            increments,
            strand: 0,
            width: row.len(),
        };
        let is_read = generator.is_read[step * generator.processes.len() + position];
        let mut form = Form::Plain;
        for (strand, (kept, value)) in states.as_chunks_mut::<MOST_STATE>().0.iter_mut().zip(row).enumerate() {
            // A copy stays in registers.
            let mut state = [numbers.plain(Strand::splat(T::zero())); MOST_STATE];
            for at in 0..S::STATE {
                if step > 0 {
                    state[at].stored = kept[at];
                }
            }
            S::advance(&StrandStep { strand, ..numbers }, &mut state);
            for at in 0..S::STATE {
                kept[at] = state[at].values();
            }
            if is_read {
                let observed = S::observe(&numbers, &state);
                *value = observed.stored;
                form = observed.form;
            }
        }
        form
    }
}

/// A scheme's number. A scheme has no branches, so the compiler knows the form of each, and keeps only its arithmetic.
#[derive(Clone, Copy)]
struct Number<T> {
    math: Arithmetic,
    stored: Strand<T>,
    form: Form<T>,
    /// It is a constant or a coefficient, and so the same on every path.
    is_shared: bool,
}

impl<T: Real> Number<T> {
    #[inline(always)]
    fn values(self) -> Strand<T> {
        match self.form {
            Form::Plain => self.stored,
            Form::Log { factor } => Strand::splat(factor) * self.math.exp(&self.stored),
        }
    }

    #[inline(always)]
    fn with_values(self, stored: Strand<T>) -> Number<T> {
        Number { math: self.math, stored, form: Form::Plain, is_shared: false }
    }
}

impl<T: Real> Add for Number<T> {
    type Output = Number<T>;

    #[inline(always)]
    fn add(self, other: Number<T>) -> Number<T> {
        self.with_values(self.values() + other.values())
    }
}

impl<T: Real> Mul for Number<T> {
    type Output = Number<T>;

    #[inline(always)]
    fn mul(self, other: Number<T>) -> Number<T> {
        match other.form {
            Form::Log { factor } if self.is_shared => {
                Number { form: Form::Log { factor: self.stored.0[0] * factor }, ..other }
            }
            _ => self.with_values(self.values() * other.values()),
        }
    }
}

/// One step of one process, for one strand.
#[derive(Clone, Copy)]
struct StrandStep<'s, T> {
    math: Arithmetic,
    constants: &'s [f64],
    coefficients: &'s [f64],
    loadings: &'s [f64],
    first_own_factor: usize,
    /// The increment of factor `k` is at `k * width + strand`.
    increments: &'s [Strand<T>],
    strand: usize,
    width: usize,
}

impl<T: Real> StrandStep<'_, T> {
    #[inline(always)]
    fn plain(&self, stored: Strand<T>) -> Number<T> {
        Number { math: self.math, stored, form: Form::Plain, is_shared: false }
    }

    #[inline(always)]
    fn shared(&self, value: f64) -> Number<T> {
        Number { is_shared: true, ..self.plain(Strand::splat(T::of(value))) }
    }
}

impl<T: Real> Step for StrandStep<'_, T> {
    type Number = Number<T>;

    #[inline(always)]
    fn constant(&self, Constant(at): Constant) -> Number<T> {
        self.shared(self.constants[at])
    }

    #[inline(always)]
    fn coefficient(&self, Coefficient(at): Coefficient) -> Number<T> {
        self.shared(self.coefficients[at])
    }

    #[inline(always)]
    fn diffuse(&self, x: Number<T>, Coefficient(vol): Coefficient) -> Number<T> {
        let mut x = x.values();
        for (factor, loading) in self.loadings.iter().enumerate() {
            let vol = T::of(self.coefficients[vol] * loading);
            let increment = &self.increments[factor * self.width + self.strand];
            x = Strand::each(|path| self.math.mul_add(vol, increment.0[path], x.0[path]));
        }
        self.plain(x)
    }

    #[inline(always)]
    fn own_increment(&self, factor: usize) -> Number<T> {
        self.plain(self.increments[(self.first_own_factor + factor) * self.width + self.strand])
    }

    #[inline(always)]
    fn exp(&self, x: Number<T>) -> Number<T> {
        Number { form: Form::Log { factor: T::one() }, ..self.plain(x.values()) }
    }
}
