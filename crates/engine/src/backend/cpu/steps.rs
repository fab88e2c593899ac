//! Runs a model's scheme on the CPU, with a strand of paths as its number.

use super::math::Arithmetic;
use super::real::{Real, Strand};
use crate::model::{Coefficient, Constant, MOST_STATE, Scheme, Step, WithScheme};
use crate::paths::Generator;

/// One step of one process, for a block of paths.
pub struct BlockStep<'b, T> {
    pub math: Arithmetic,
    pub generator: &'b Generator,
    pub step: usize,
    /// The process's, among the generator's.
    pub position: usize,
    /// The strands of the block.
    pub width: usize,
    /// Those of this step, end to end.
    pub rows: &'b mut [Strand<T>],
    /// The process's state, strand after strand.
    pub states: &'b mut [Strand<T>],
}

impl<T: Real> WithScheme for BlockStep<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Scheme>(self) {
        let BlockStep { math, generator, step, position, width, rows, states } = self;
        let process = &generator.processes[position];
        let numbers = StrandStep {
            math,
            constants: generator.constants_of(process),
            coefficients: generator.coefficients_of(process, step),
            loadings: generator.cholesky.loadings(step, position),
            first_own_factor: process.first_own_factor,
            increments: &[],
            width,
        };
        for (strand, kept) in states.chunks_exact_mut(MOST_STATE).enumerate() {
            // A copy stays in registers.
            let mut state = [Strand::splat(T::zero()); MOST_STATE];
            if step > 0 {
                state[..S::STATE].copy_from_slice(&kept[..S::STATE]);
            }
            S::advance(&StrandStep { increments: &rows[strand..], ..numbers }, &mut state);
            kept[..S::STATE].copy_from_slice(&state[..S::STATE]);
        }
        if generator.is_read[step * generator.processes.len() + position] {
            for (value, state) in rows[position * width..][..width].iter_mut().zip(states.chunks_exact(MOST_STATE)) {
                *value = S::observe(&numbers, state);
            }
        }
    }
}

/// The same for one strand.
#[derive(Clone, Copy)]
struct StrandStep<'s, T> {
    math: Arithmetic,
    constants: &'s [f64],
    coefficients: &'s [f64],
    loadings: &'s [f64],
    first_own_factor: usize,
    /// The strand's increment of factor `k` is at `k * width`.
    increments: &'s [Strand<T>],
    width: usize,
}

impl<T: Real> Step for StrandStep<'_, T> {
    type Number = Strand<T>;

    #[inline(always)]
    fn constant(&self, Constant(at): Constant) -> Strand<T> {
        Strand::splat(T::of(self.constants[at]))
    }

    #[inline(always)]
    fn coefficient(&self, Coefficient(at): Coefficient) -> Strand<T> {
        Strand::splat(T::of(self.coefficients[at]))
    }

    #[inline(always)]
    fn diffuse(&self, mut x: Strand<T>, Coefficient(vol): Coefficient) -> Strand<T> {
        for (factor, loading) in self.loadings.iter().enumerate() {
            let vol = T::of(self.coefficients[vol] * loading);
            let increment = &self.increments[factor * self.width];
            x = Strand::each(|path| self.math.mul_add(vol, increment.0[path], x.0[path]));
        }
        x
    }

    #[inline(always)]
    fn own_increment(&self, factor: usize) -> Strand<T> {
        self.increments[(self.first_own_factor + factor) * self.width]
    }

    #[inline(always)]
    fn exp(&self, x: Strand<T>) -> Strand<T> {
        self.math.exp(&x)
    }
}
