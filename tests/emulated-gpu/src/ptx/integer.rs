//! Arithmetic and logic on integers and predicates.

use super::opcode::{Class, Opcode, Type};
use crate::lanes::Lanewise;

pub fn operation(opcode: &mut Opcode, ty: Type) -> Option<Lanewise> {
    let name = opcode.name;
    Some(match name {
        "add" if opcode.take("sat") => Lanewise::new(move |[a, b, ..]| ty.saturate(ty.value(a) + ty.value(b))),
        "sub" if opcode.take("sat") => Lanewise::new(move |[a, b, ..]| ty.saturate(ty.value(a) - ty.value(b))),
        "add" => Lanewise::new(|[a, b, ..]| a.wrapping_add(b)),
        "sub" => Lanewise::new(|[a, b, ..]| a.wrapping_sub(b)),
        // A `mul` is a `mad` whose missing operand reads as zero.
        "mul" | "mad" => match opcode.take_any(&["lo", "hi", "wide"])? {
            "lo" if ty.bits <= 32 => Lanewise::new(|[a, b, c, _]| (low_word(a) * low_word(b)).wrapping_add(c)),
            "lo" => Lanewise::new(|[a, b, c, _]| a.wrapping_mul(b).wrapping_add(c)),
            "hi" if ty.bits == 64 => Lanewise::new(move |[a, b, c, _]| high_product(ty, a, b).wrapping_add(c)),
            "hi" => Lanewise::new(move |[a, b, c, _]| (product(ty, a, b) >> ty.bits).wrapping_add(c)),
            _ => Lanewise::new(move |[a, b, c, _]| product(ty, a, b).wrapping_add(c)),
        },
        "mul24" | "mad24" => {
            let narrow = Type { bits: 24, ..ty };
            let shift = opcode.choose(&[("lo", 0), ("hi", 16)])?;
            Lanewise::new(move |[a, b, c, _]| (product(narrow, a, b) >> shift).wrapping_add(c))
        }
        // Division by zero gives an unspecified value, and no trap.
        "div" => Lanewise::new(move |[a, b, ..]| ty.value(a).checked_div(ty.value(b)).unwrap_or(-1) as u64),
        "rem" => Lanewise::new(move |[a, b, ..]| ty.value(a).checked_rem(ty.value(b)).unwrap_or(-1) as u64),
        "sad" => Lanewise::new(move |[a, b, c, _]| ty.rank(a).abs_diff(ty.rank(b)).wrapping_add(c)),
        "abs" => Lanewise::new(move |[a, ..]| (ty.extend(a) as i64).unsigned_abs()),
        "neg" => Lanewise::new(|[a, ..]| a.wrapping_neg()),
        "min" => Lanewise::new(move |[a, b, ..]| if ty.rank(a) < ty.rank(b) { a } else { b }),
        "max" => Lanewise::new(move |[a, b, ..]| if ty.rank(a) > ty.rank(b) { a } else { b }),
        _ => return bitwise(opcode, ty),
    })
}

fn bitwise(opcode: &mut Opcode, ty: Type) -> Option<Lanewise> {
    Some(match opcode.name {
        "and" => Lanewise::new(|[a, b, ..]| a & b),
        "or" => Lanewise::new(|[a, b, ..]| a | b),
        "xor" => Lanewise::new(|[a, b, ..]| a ^ b),
        "not" => Lanewise::new(|[a, ..]| !a),
        "cnot" => Lanewise::new(move |[a, ..]| u64::from(a & ty.mask() == 0)),
        "lop3" => Lanewise::new(|[a, b, c, table]| look_up(a, b, c, table)),
        "shl" => Lanewise::new(|[a, by, ..]| a.unbounded_shl(by as u32)),
        "shr" if ty.class == Class::Signed => {
            Lanewise::new(move |[a, by, ..]| (ty.extend(a) as i64 >> low_word(by).min(63)) as u64)
        }
        "shr" => Lanewise::new(move |[a, by, ..]| (a & ty.mask()).unbounded_shr(by as u32)),
        "shf" => {
            let is_left = opcode.choose(&[("l", true), ("r", false)])?;
            let kept = opcode.choose(&[("wrap", 31), ("clamp", u64::from(u32::MAX))])?;
            Lanewise::new(move |[low, high, by, _]| {
                let by = (by & kept).min(32);
                (high << 32 | low_word(low)) >> if is_left { 32 - by } else { by }
            })
        }
        "popc" => Lanewise::new(move |[a, ..]| (a & ty.mask()).count_ones().into()),
        "clz" => Lanewise::new(move |[a, ..]| ((a & ty.mask()).leading_zeros() - (64 - ty.bits)).into()),
        "brev" => Lanewise::new(move |[a, ..]| a.reverse_bits() >> (64 - ty.bits)),
        "bfind" => {
            let as_shift = opcode.take("shiftamt");
            Lanewise::new(move |[a, ..]| {
                let magnitude = if ty.value(a) < 0 { !a } else { a } & ty.mask();
                magnitude.checked_ilog2().map_or(u32::MAX, |bit| if as_shift { ty.bits - 1 - bit } else { bit }).into()
            })
        }
        "bfe" => Lanewise::new(move |[a, start, length, _]| extract(ty, a, start as u8, length as u8)),
        "bfi" => Lanewise::new(|[field, base, start, length]| {
            let place = low_bits(length as u8).unbounded_shl(u32::from(start as u8));
            base & !place | field.unbounded_shl(u32::from(start as u8)) & place
        }),
        "prmt" => Lanewise::new(|[low, high, selectors, _]| permute(high << 32 | low_word(low), selectors)),
        _ => return None,
    })
}

/// The value and the carry out of an instruction in a chain. The carry in is the last source.
pub fn with_carry(opcode: &mut Opcode, ty: Type) -> Option<(Lanewise, Lanewise)> {
    fn split(ty: Type, total: impl Fn([u64; 4]) -> i128 + Copy + Send + Sync + 'static) -> (Lanewise, Lanewise) {
        (Lanewise::new(move |x| total(x) as u64), Lanewise::new(move |x| (total(x) >> ty.bits) as u64 & 1))
    }
    let wide = move |value: u64| i128::from(value & ty.mask());
    Some(match opcode.name.trim_end_matches('c') {
        "add" => split(ty, move |[a, b, _, carry]| wide(a) + wide(b) + wide(carry)),
        "sub" => split(ty, move |[a, b, _, borrow]| wide(a) - wide(b) - wide(borrow)),
        "mad" => match opcode.take_any(&["lo", "hi"])? {
            "lo" => split(ty, move |[a, b, c, carry]| wide(a.wrapping_mul(b)) + wide(c) + wide(carry)),
            _ => split(ty, move |[a, b, c, carry]| wide(high_product(ty, a, b)) + wide(c) + wide(carry)),
        },
        _ => return None,
    })
}

fn low_word(value: u64) -> u64 {
    u64::from(value as u32)
}

fn low_bits(count: u8) -> u64 {
    !u64::MAX.unbounded_shl(count.into())
}

fn product(ty: Type, a: u64, b: u64) -> u64 {
    ty.extend(a).wrapping_mul(ty.extend(b))
}

fn high_product(ty: Type, a: u64, b: u64) -> u64 {
    (ty.value(a).wrapping_mul(ty.value(b)) >> ty.bits) as u64
}

fn extract(ty: Type, value: u64, start: u8, length: u8) -> u64 {
    match length {
        0 => 0,
        _ => Type { bits: length.min(64).into(), ..ty }.extend(ty.value(value).unbounded_shr(start.into()) as u64),
    }
}

/// Applies a truth table of three inputs to every bit.
fn look_up(a: u64, b: u64, c: u64, table: u64) -> u64 {
    let matching = |input: u64, wanted: u64| if wanted != 0 { input } else { !input };
    (0..8)
        .filter(|row| table >> row & 1 == 1)
        .fold(0, |bits, row| bits | matching(a, row & 4) & matching(b, row & 2) & matching(c, row & 1))
}

fn permute(bytes: u64, selectors: u64) -> u64 {
    u32::from_le_bytes(std::array::from_fn(|index| {
        let selector = selectors >> (4 * index);
        let byte = bytes.to_le_bytes()[selector as usize & 7];
        if selector & 8 == 0 { byte } else { (byte as i8 >> 7) as u8 }
    }))
    .into()
}
