//! The vector functions against the standard library and libm, on every instruction set, over their whole ranges.

use super::*;
use crate::random::polynomials::MIDDLE_END;
use crate::{REPLICATES, STRAND};

/// Every binade, with both ends and some points between.
fn positive_numbers<T: Real>() -> Vec<T> {
    let mut random = fastrand::Rng::with_seed(1);
    let binades = (-1074..1024).flat_map(|exponent| (0..96).map(move |step| (exponent, step)));
    let numbers = binades
        .map(|(exponent, step)| 2f64.powf(f64::from(exponent)) * if step == 0 { 1.0 } else { 1.0 + random.f64() });
    let near_one = (0..65_536).map(|step| 0.5 + f64::from(step) / 43_000.0);
    numbers.chain(near_one).map(T::of).collect()
}

fn check_exp<T: Real>(most_ulps: f64) {
    let [least, most] = T::EXP_RANGE.map(|end| end.wide() * 1.1);
    let swept = (0..1 << 20).map(|step| T::of(least + (most - least) * f64::from(step) / f64::from(1 << 20)));
    let numbers: Vec<T> = swept.chain(positive_numbers::<T>().into_iter().flat_map(|x| [x, -x])).collect();
    for isa in Isa::available() {
        for strand in numbers.as_chunks().0 {
            let values = isa.run(|math| math.exp(&Strand(*strand)));
            for (x, got) in strand.iter().zip(values.0) {
                let wanted = x.wide().exp();
                let error = (got.wide() - wanted).abs();
                let is_flushed = wanted < 2.0 * T::min_positive_value().wide() && got == T::zero();
                let is_right = got == T::of(wanted) || is_flushed || error <= most_ulps * T::epsilon().wide() * wanted;
                assert!(is_right, "{}: exp({x:?}) is {got:?}, not {wanted}", isa.name());
            }
        }
        assert!(isa.run(|math| math.exp(&Strand::splat(T::nan()))).0[0].is_nan());
    }
}

#[test]
fn exp_is_within_two_epsilons() {
    check_exp::<f64>(2.0);
    check_exp::<f32>(2.0);
}

fn check_log<T: Real>(most_ulps: f64) {
    let numbers = [positive_numbers(), [0.0, -0.0, -1.0, f64::INFINITY, f64::NAN, 1.0].map(T::of).to_vec()].concat();
    for isa in Isa::available() {
        let mut logs = numbers.clone();
        isa.run(|math| math.logs(&numbers, &mut logs));
        for (x, got) in numbers.iter().zip(logs) {
            let got = got.wide();
            let wanted = x.wide().ln();
            let is_close = (got - wanted).abs() <= most_ulps * T::epsilon().wide() * wanted.abs();
            assert!(
                got == wanted || is_close || (got.is_nan() && wanted.is_nan()),
                "{}: log({x:?}) is {got}",
                isa.name()
            );
        }
    }
}

#[test]
fn log_is_within_three_epsilons() {
    check_log::<f64>(3.0);
    check_log::<f32>(3.0);
}

fn check_normals<T: Real>(largest_error: f64) {
    // All the furthest draws of both tails, the seams of the middle and of every octave, and two even sweeps.
    let seam = ((1.0 - MIDDLE_END) * 2f64.powi(31)) as u32;
    let lower = (0..1 << 14)
        .chain((14..=31).flat_map(|octave| (1 << octave) - 256..(1 << octave) + 256))
        .chain(seam - 64..seam + 64)
        .chain((0..1 << 16).map(|step| step * 977))
        .chain((0..1 << 18).map(|step| step << 13));
    let bits: Vec<u32> = lower.flat_map(|bits| [bits, !bits]).collect();
    for isa in Isa::available() {
        let mut normals = vec![Strand::splat(T::nan()); bits.len() / STRAND];
        for (bits, normals) in bits.as_chunks().0.chunks(REPLICATES).zip(normals.chunks_mut(REPLICATES)) {
            isa.run(|math| math.normals(bits, normals));
        }
        for (bits, z) in bits.iter().zip(Strand::flat(&normals)) {
            // One step of Newton's method on the nearer tail's chance measures the error.
            let z = if (*bits as i32) < 0 { -z.wide() } else { z.wide() };
            let chance = (f64::from(*bits.min(&!bits)) + 0.5) / 2f64.powi(32);
            let density = (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt();
            let error = (libm::erfc(-z / std::f64::consts::SQRT_2) / 2.0 - chance) / density;
            assert!(error.abs() <= largest_error, "{}: the quantile of {bits} is {z}, off by {error}", isa.name());
        }
    }
}

#[test]
fn the_inverse_normal_is_within_its_stated_error() {
    check_normals::<f64>(1e-10);
    check_normals::<f32>(3e-6);
}
