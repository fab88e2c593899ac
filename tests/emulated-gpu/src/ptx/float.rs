//! Arithmetic on `f32` and `f64`.

use std::marker::PhantomData;

use super::opcode::{Opcode, Type};
use super::rounding::{Format, Rounding};
use crate::lanes::Lanewise;

pub fn operation(opcode: &mut Opcode, ty: Type) -> Option<Lanewise> {
    if ty.bits == 32 { in_format::<f32>(opcode) } else { in_format::<f64>(opcode) }
}

/// The `.ftz` and `.sat` modifiers of an instruction.
struct Clamps<F> {
    flushes: bool,
    saturates: bool,
    format: PhantomData<F>,
}

impl<F: Format> Clamps<F> {
    fn around(self, scalar: impl Fn(f64, f64, f64) -> f64 + Copy + Send + Sync + 'static) -> Lanewise {
        let Self { flushes, saturates, .. } = self;
        if !flushes && !saturates {
            return Lanewise::new(move |[a, b, c, _]| F::write(scalar(F::read(a), F::read(b), F::read(c))));
        }
        let flush = move |value| if flushes { F::flush(value) } else { value };
        Lanewise::new(move |[a, b, c, _]| {
            let value = flush(F::nearest(scalar(flush(F::read(a)), flush(F::read(b)), flush(F::read(c)))));
            F::write(if saturates { saturate(value) } else { value })
        })
    }
}

/// Clamps to the range from 0 to 1, and turns a NaN to 0.
pub fn saturate(value: f64) -> f64 {
    if value > 0.0 { value.min(1.0) } else { 0.0 }
}

fn in_format<F: Format>(opcode: &mut Opcode) -> Option<Lanewise> {
    let clamps = Clamps::<F> { flushes: opcode.take("ftz"), saturates: opcode.take("sat"), format: PhantomData };
    let rounding = Rounding::of(opcode);
    if rounding != Rounding::Nearest {
        return directed(opcode.name, rounding, clamps);
    }
    // The correctly rounded result is within the error that an approximation is allowed.
    opcode.ignore(&["approx", "full"]);
    let name = opcode.name;
    Some(match name {
        "add" => clamps.around(|a, b, _| a + b),
        "sub" => clamps.around(|a, b, _| a - b),
        "mul" => clamps.around(|a, b, _| a * b),
        "fma" | "mad" => clamps.around(F::fma),
        "div" => clamps.around(|a, b, _| a / b),
        "rcp" => clamps.around(|a, _, _| 1.0 / a),
        "sqrt" => clamps.around(|a, _, _| a.sqrt()),
        "rsqrt" => clamps.around(|a, _, _| 1.0 / a.sqrt()),
        "ex2" => clamps.around(|a, _, _| a.exp2()),
        "lg2" => clamps.around(|a, _, _| a.log2()),
        "sin" => clamps.around(|a, _, _| a.sin()),
        "cos" => clamps.around(|a, _, _| a.cos()),
        "tanh" => clamps.around(|a, _, _| a.tanh()),
        "abs" => clamps.around(|a, _, _| a.abs()),
        "neg" => clamps.around(|a, _, _| -a),
        "min" | "max" if opcode.take("NaN") => {
            let pick = if name == "min" { minimum } else { maximum };
            clamps.around(move |a, b, _| if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) })
        }
        "min" => clamps.around(|a, b, _| minimum(a, b)),
        "max" => clamps.around(|a, b, _| maximum(a, b)),
        "copysign" => Lanewise::new(|[sign, magnitude, ..]| sign & F::SIGN_BIT | magnitude & !F::SIGN_BIT),
        "testp" => classify::<F>(opcode)?,
        _ => return None,
    })
}

fn directed<F: Format>(name: &str, rounding: Rounding, clamps: Clamps<F>) -> Option<Lanewise> {
    Some(match name {
        "add" => clamps.around(move |a, b, _| rounding.fma::<F>(a, 1.0, b)),
        "sub" => clamps.around(move |a, b, _| rounding.fma::<F>(a, 1.0, -b)),
        "mul" => clamps.around(move |a, b, _| rounding.multiply::<F>(a, b)),
        "fma" | "mad" => clamps.around(move |a, b, c| rounding.fma::<F>(a, b, c)),
        "div" => clamps.around(move |a, b, _| rounding.divide::<F>(a, b)),
        "rcp" => clamps.around(move |a, _, _| rounding.divide::<F>(1.0, a)),
        "sqrt" => clamps.around(move |a, _, _| rounding.square_root::<F>(a)),
        _ => return None,
    })
}

/// PTX puts -0 below +0, where `f64::min` may return either.
#[inline]
fn minimum(a: f64, b: f64) -> f64 {
    if a == b { f64::from_bits(a.to_bits() | b.to_bits()) } else { a.min(b) }
}

#[inline]
fn maximum(a: f64, b: f64) -> f64 {
    if a == b { f64::from_bits(a.to_bits() & b.to_bits()) } else { a.max(b) }
}

fn classify<F: Format>(opcode: &mut Opcode) -> Option<Lanewise> {
    let is_in_class = opcode.choose::<fn(f64) -> bool>(&[
        ("finite", f64::is_finite),
        ("infinite", f64::is_infinite),
        ("number", |a| !a.is_nan()),
        ("notanumber", f64::is_nan),
        // PTX counts zero as normal.
        ("normal", |a| a.is_finite() && F::flush(a) == a),
        ("subnormal", |a| a != 0.0 && F::flush(a) == 0.0),
    ])?;
    Some(Lanewise::new(move |[a, ..]| is_in_class(F::read(a)).into()))
}
