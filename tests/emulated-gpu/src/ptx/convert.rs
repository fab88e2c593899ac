//! The instructions whose result has another type than their sources: conversions and comparisons.

use super::float::saturate;
use super::opcode::{Opcode, Type};
use super::rounding::{Format, Rounding};
use crate::lanes::Lanewise;

pub fn conversion(opcode: &mut Opcode) -> Option<Lanewise> {
    let [to, from] = opcode.types[..] else { return None };
    let float_bits = |ty: Type| ty.is_float().then_some(ty.bits);
    Some(match (float_bits(to), float_bits(from)) {
        (None, None) if opcode.take("sat") => Lanewise::new(move |[a, ..]| to.saturate(from.value(a))),
        (None, None) => Lanewise::new(move |[a, ..]| to.extend(from.extend(a))),
        (None, Some(32)) => float_to_integer::<f32>(opcode, to)?,
        (None, Some(_)) => float_to_integer::<f64>(opcode, to)?,
        (Some(32), None) => integer_to_float::<f32>(opcode, from),
        (Some(_), None) => integer_to_float::<f64>(opcode, from),
        (Some(32), Some(32)) => float_to_float::<f32, f32>(opcode),
        (Some(32), Some(_)) => float_to_float::<f32, f64>(opcode),
        (Some(_), Some(32)) => float_to_float::<f64, f32>(opcode),
        (Some(_), Some(_)) => float_to_float::<f64, f64>(opcode),
    })
}

#[inline]
fn read<F: Format>(bits: u64, flushes: bool) -> f64 {
    if flushes { F::flush(F::read(bits)) } else { F::read(bits) }
}

fn float_to_integer<F: Format>(opcode: &mut Opcode, to: Type) -> Option<Lanewise> {
    let rounding = Rounding::to_integer_of(opcode)?;
    let flushes = opcode.take("ftz");
    opcode.ignore(&["sat"]);
    // The hardware turns a NaN to zero only when both types are narrower than 64 bits.
    let from_nan = if to.bits == 64 || F::SIGN_BIT == 1 << 63 { to.extend(1 << (to.bits - 1)) } else { 0 };
    Some(Lanewise::new(move |[a, ..]| {
        let value = rounding.to_integer(read::<F>(a, flushes));
        if value.is_nan() { from_nan } else { to.saturate(value as i128) }
    }))
}

fn integer_to_float<F: Format>(opcode: &mut Opcode, from: Type) -> Lanewise {
    match Rounding::of(opcode) {
        Rounding::Nearest if from.bits <= 32 => Lanewise::new(move |[a, ..]| F::write(from.extend(a) as i64 as f64)),
        rounding => Lanewise::new(move |[a, ..]| {
            let nearest = F::from_integer(from.value(a));
            F::write(rounding.correct::<F>(nearest, (from.value(a) - nearest as i128) as i64 as f64))
        }),
    }
}

fn float_to_float<To: Format, From: Format>(opcode: &mut Opcode) -> Lanewise {
    let to_integer = Rounding::to_integer_of(opcode);
    let rounding = Rounding::of(opcode);
    let flushes = opcode.take("ftz");
    let saturates = opcode.take("sat");
    if to_integer.is_none() && rounding == Rounding::Nearest && !flushes && !saturates {
        return Lanewise::new(|[a, ..]| To::write(From::read(a)));
    }
    Lanewise::new(move |[a, ..]| {
        let source = read::<From>(a, flushes);
        let exact = to_integer.map_or(source, |rounding| rounding.to_integer(source));
        let nearest = To::nearest(exact);
        let value = rounding.correct::<To>(nearest, exact - nearest);
        let value = if flushes { To::flush(value) } else { value };
        To::write(if saturates { saturate(value) } else { value })
    })
}

/// How two values can stand to each other. A comparison is the set of those in which it holds.
const LESS: u64 = 1;
const EQUAL: u64 = 2;
const GREATER: u64 = 4;
const UNORDERED: u64 = 8;

const COMPARISONS: [(&str, u64); 18] = [
    ("eq", EQUAL),
    ("ne", LESS | GREATER),
    ("lt", LESS),
    ("le", LESS | EQUAL),
    ("gt", GREATER),
    ("ge", GREATER | EQUAL),
    ("lo", LESS),
    ("ls", LESS | EQUAL),
    ("hi", GREATER),
    ("hs", GREATER | EQUAL),
    ("equ", UNORDERED | EQUAL),
    ("neu", UNORDERED | LESS | GREATER),
    ("ltu", UNORDERED | LESS),
    ("leu", UNORDERED | LESS | EQUAL),
    ("gtu", UNORDERED | GREATER),
    ("geu", UNORDERED | GREATER | EQUAL),
    ("num", LESS | EQUAL | GREATER),
    ("nan", UNORDERED),
];

/// The operation of a `set` or `setp`, and the one for the opposite comparison.
pub fn comparisons(opcode: &mut Opcode, ty: Type) -> Option<[Lanewise; 2]> {
    let accepted = opcode.choose(&COMPARISONS)?;
    let flushes = opcode.take("ftz");
    // A truth table, whose rows are numbered by twice the comparison plus the third operand.
    let table: u64 = opcode.choose(&[("and", 0b1000), ("or", 0b1110), ("xor", 0b0110)]).unwrap_or(0b1100);
    let truth = if opcode.name == "set" && opcode.types[0].is_float() { f32::write(1.0) } else { u64::MAX };
    Some([accepted, !accepted].map(|accepted| {
        let conclude = move |relation: u64, third: u64| {
            let row = 2 * u64::from(relation & accepted != 0) + (third & 1);
            (table >> row & 1).wrapping_neg() & truth
        };
        match (ty.is_float(), ty.bits) {
            (false, _) => Lanewise::new(move |[a, b, c, _]| conclude(relation(ty.rank(a), ty.rank(b)), c)),
            (true, 32) => Lanewise::new(move |[a, b, c, _]| {
                conclude(relation(read::<f32>(a, flushes), read::<f32>(b, flushes)), c)
            }),
            (true, _) => Lanewise::new(move |[a, b, c, _]| conclude(relation(f64::read(a), f64::read(b)), c)),
        }
    }))
}

#[inline]
fn relation<T: PartialOrd>(a: T, b: T) -> u64 {
    let ordered = (u64::from(a < b) * LESS) | (u64::from(a == b) * EQUAL) | (u64::from(a > b) * GREATER);
    if ordered == 0 { UNORDERED } else { ordered }
}
