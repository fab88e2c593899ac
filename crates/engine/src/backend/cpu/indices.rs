//! Works out an index for a block of paths, as [`crate::market::IndexFormula`] describes it.

use super::isa::Isa;
use super::math::Arithmetic;
use super::real::{Real, Strand};
use crate::market::IndexFormula;

/// Below this, `exp(z) - 1` would lose digits, and so many terms of its series lose none.
const SERIES_BELOW: f64 = 0.0625;
const SERIES_TERMS: u8 = 8;

/// Fills `row` from the short rate's `states`.
pub fn derive<T: Real>(isa: Isa, formula: &IndexFormula, states: &[Strand<T>], row: &mut [Strand<T>]) {
    isa.run(
        #[inline(always)]
        move |math| {
            for (values, x) in row.iter_mut().zip(states) {
                let mut floating = Strand::splat(T::of(formula.floating));
                let mut annuity = Strand::splat(T::of(formula.annuity));
                for term in &formula.terms {
                    let gain = exp_m1(math, &(Strand::splat(T::of(-term.duration)) * *x));
                    floating = Strand::each(|path| math.mul_add(T::of(term.floating), gain.0[path], floating.0[path]));
                    annuity = Strand::each(|path| math.mul_add(T::of(term.annuity), gain.0[path], annuity.0[path]));
                }
                *values = Strand::each(|path| floating.0[path] / annuity.0[path]);
            }
        },
    );
}

#[inline(always)]
fn exp_m1<T: Real>(math: Arithmetic, z: &Strand<T>) -> Strand<T> {
    let mut series = Strand::splat(T::one());
    for k in (2..=SERIES_TERMS).rev() {
        series = Strand::each(|i| math.mul_add(series.0[i], z.0[i] * T::of(f64::from(k).recip()), T::one()));
    }
    let exp = math.exp(z);
    Strand::each(|i| if z.0[i].abs() < T::of(SERIES_BELOW) { z.0[i] * series.0[i] } else { exp.0[i] - T::one() })
}
