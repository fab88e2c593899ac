//! Integer instructions against Rust's arithmetic.

use crate::support::{evaluate, triples};

const VALUES: [u64; 13] =
    [0, 1, 7, 31, 32, 200, 0x8000, 0x7fff_ffff, 0x8000_0000, 0x1234_5678_9abc_def1, 1 << 63, !0x1234, u64::MAX];

macro_rules! agree {
    ($c_type:literal as $ty:ty, |$a:ident, $b:ident, $c:ident| $($expression:literal => $expected:expr,)*) => {{
        let inputs = triples(&VALUES);
        let mut results = evaluate($c_type, &[$($expression),*], &inputs).into_iter();
        $(for (input, found) in inputs.iter().zip(results.next().unwrap()) {
            #[allow(unused_variables)]
            let [$a, $b, $c] = input.map(|value| value as $ty);
            assert_eq!(found as $ty, $expected as $ty, "{} in {} on {input:x?}", $expression, $c_type);
        })*
    }};
}

#[test]
fn operators_agree_in_every_width() {
    macro_rules! operators {
        ($($c_type:literal as $ty:ty),*) => {$(agree! { $c_type as $ty, |a, b, c|
            "a + b - c" => a.wrapping_add(b).wrapping_sub(c),
            "a * b + c" => a.wrapping_mul(b).wrapping_add(c),
            "b && T(~b) ? a / b : c" => if b != 0 && !b != 0 { a / b } else { c },
            "b && T(~b) ? a % b : c" => if b != 0 && !b != 0 { a % b } else { c },
            "a / 7" => a / 7,
            "(a & b) ^ (~a | c)" => (a & b) ^ (!a | c),
            "a << (b & 7)" => a << (b & 7),
            "a >> (b & 7)" => a >> (b & 7),
            "a < b ? a : b" => a.min(b),
            "a > b ? a : b" => a.max(b),
            "a <= b && b != c || a >= c" => a <= b && b != c || a >= c,
            "-a" => a.wrapping_neg(),
            "(signed char)a + (unsigned short)b" => i32::from(a as i8) + i32::from(b as u16),
        })*};
    }
    operators!("signed char" as i8, "unsigned char" as u8, "short" as i16, "unsigned short" as u16);
    operators!("int" as i32, "unsigned" as u32, "long long" as i64, "unsigned long long" as u64);
}

#[test]
fn word_intrinsics_agree() {
    let pair = |low: u32, high: u32| u64::from(high) << 32 | u64::from(low);
    agree! { "unsigned" as u32, |a, b, c|
        "__umulhi(a, b)" => (u64::from(a) * u64::from(b)) >> 32,
        "__mulhi(a, b)" => (i64::from(a as i32) * i64::from(b as i32)) >> 32,
        "__umul24(a, b)" => (a & 0xff_ffff).wrapping_mul(b & 0xff_ffff),
        "__mul24(a, b)" => ((a as i32) << 8 >> 8).wrapping_mul((b as i32) << 8 >> 8),
        "abs(int(a))" => (a as i32).unsigned_abs(),
        "__usad(a, b, c)" => a.abs_diff(b).wrapping_add(c),
        "__brev(a)" => a.reverse_bits(),
        "__clz(a)" => a.leading_zeros(),
        "__popc(a)" => a.count_ones(),
        "__ffs(a)" => if a == 0 { 0 } else { a.trailing_zeros() + 1 },
        "__funnelshift_l(a, b, c)" => pair(a, b) << (c % 32) >> 32,
        "__funnelshift_rc(a, b, c)" => pair(a, b) >> c.min(32),
        "__byte_perm(a, b, 0x4703)" => u32::from_le_bytes([3, 0, 7, 4].map(|byte| pair(a, b).to_le_bytes()[byte])),
        r#"PTX("prmt.b32 %0, %1, %2, 0x4b03")"#
            => u32::from_le_bytes([(a >> 24) as u8, a as u8, (a as i32 >> 31) as u8, b as u8]),
        r#"PTX("lop3.b32 %0, %1, %2, %3, 0xca")"# => a & b | !a & c,
        r#"PTX("bfe.u32 %0, %1, 4, 12")"# => a >> 4 & 0xfff,
        r#"PTX("bfe.s32 %0, %1, 4, 12")"# => (a as i32) << 16 >> 20,
        r#"PTX("bfe.s32 %0, %1, 28, 12")"# => a as i32 >> 28,
        r#"PTX("bfi.b32 %0, %1, %2, 8, 4")"# => b & !0xf00 | (a & 0xf) << 8,
        r#"PTX("bfind.u32 %0, %1")"# => 31u32.wrapping_sub(a.leading_zeros()),
        r#"PTX("shr.s32 %0, %1, %2")"# => (a as i32).unbounded_shr(b),
        r#"PTX("shl.b32 %0, %1, %2")"# => a.unbounded_shl(b),
        r#"PTX("cvt.sat.s8.s32 %0, %1")"# => (a as i32).clamp(-128, 127),
        r#"PTX("set.lt.u32.s32 %0, %1, %2")"# => -i32::from((a as i32) < b as i32),
        r#"PTX("{ .reg .pred p, q; setp.eq.u32 p, %3, 0; setp.lo.or.u32 p|q, %1, %2, !p; selp.u32 %0, 4, 8, q;"
               "@!p add.u32 %0, %0, 1; }")"# => if a >= b || c != 0 { 4 } else { 8 } + u32::from(a >= b && c == 0),
    }
}

#[test]
fn wide_intrinsics_agree() {
    agree! { "unsigned long long" as u64, |a, b, c|
        "__umul64hi(a, b)" => (u128::from(a) * u128::from(b)) >> 64,
        "__mul64hi(a, b)" => (i128::from(a as i64) * i128::from(b as i64)) >> 64,
        "i64(int(a)) * int(b) + c" => c.wrapping_add_signed(i64::from(a as i32) * i64::from(b as i32)),
        "u64(unsigned(a)) * unsigned(b)" => u64::from(a as u32) * u64::from(b as u32),
        r#"[&] { asm("mad.wide.u32 %0, %1, %2, %0;" : "+l"(c) : "r"(int(a)), "r"(int(b))); return c; }()"#
            => c.wrapping_add(u64::from(a as u32) * u64::from(b as u32)),
        r#"[&] { asm("mad.wide.s32 %0, %1, %2, %0;" : "+l"(c) : "r"(int(a)), "r"(int(b))); return c; }()"#
            => c.wrapping_add_signed(i64::from(a as i32) * i64::from(b as i32)),
        "__brevll(a)" => a.reverse_bits(),
        "__clzll(a)" => a.leading_zeros(),
        "__popcll(a)" => a.count_ones(),
        "__double_as_longlong(__hiloint2double(a, b))" => a << 32 | u64::from(b as u32),
        "unsigned(__double2hiint(__longlong_as_double(a)))" => a >> 32,
        "__double_as_longlong(double(a))" => (a as f64).to_bits(),
        "__float_as_uint(float(i64(a)))" => (a as i64 as f32).to_bits(),
        "__float_as_uint(float(unsigned(a)))" => (a as u32 as f32).to_bits(),
        "u64(__ull2float_rz(a))" => a & !(u64::MAX.unbounded_shr(a.leading_zeros() + 24)),
    }
}
