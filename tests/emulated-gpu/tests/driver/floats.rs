//! Floating-point instructions and libdevice against Rust's arithmetic.

use crate::support::{evaluate, triples};

const VALUES: [f64; 15] =
    [0.0, -0.0, 1.0, -1.0, 0.1, 2.5, -3.5, 0.7, 41.3, 1e-9, -7e11, 3e38, 1e-40, f64::INFINITY, f64::NAN];

/// A tolerance of zero asks for the same bits; any other is relative, in units of the format's epsilon.
macro_rules! agree {
    ($c_type:literal as $ty:ty, $tolerance:literal, |$a:ident, $b:ident, $c:ident|
     $($expression:literal => $expected:expr,)*) => {{
        let inputs = triples(&VALUES.map(|value| value as $ty));
        let bits: Vec<_> = inputs.iter().map(|input| input.map(|value| value.to_bits() as u64)).collect();
        let mut results = evaluate($c_type, &[$($expression),*], &bits).into_iter();
        $(for (&input, found) in inputs.iter().zip(results.next().unwrap()) {
            #[allow(unused_variables)]
            let [$a, $b, $c] = input;
            let found = <$ty>::from_bits(found as _);
            let expected = $expected as $ty;
            let allowed = $tolerance * <$ty>::EPSILON * expected.abs().max(<$ty>::MIN_POSITIVE);
            let is_same = found.to_bits() == expected.to_bits() || found.is_nan() && expected.is_nan();
            let is_close = (found - expected).abs() < allowed;
            assert!(is_same || is_close, "{} in {} on {input:?}: {found:e}, not {expected:e}", $expression, $c_type);
        })*
    }};
}

#[test]
fn basic_operations_are_exact() {
    macro_rules! basics {
        ($($c_type:literal as $ty:ty),*) => {$(agree! { $c_type as $ty, 0.0, |a, b, c|
            "a * b + c" => a * b + c,
            "fma(a, b, c)" => a.mul_add(b, c),
            "a / b - c" => a / b - c,
            "1 / a" => 1.0 / a,
            "sqrt(a)" => a.sqrt(),
            "-fabs(a)" => -a.abs(),
            "copysign(a, b)" => a.copysign(b),
            "fmin(a, b) + 0" => a.min(b) + 0.0,
            "fmax(a, b) + 0" => a.max(b) + 0.0,
            "floor(a)" => a.floor(),
            "ceil(a)" => a.ceil(),
            "trunc(a)" => a.trunc(),
            "rint(a)" => a.round_ties_even(),
            "round(a)" => a.round(),
            "fmod(a, b)" => a % b,
            "a < b || !(b <= c)" => u8::from(a < b || b.partial_cmp(&c).is_none_or(|order| order.is_gt())),
            "a != b && b == c" => u8::from(a != b && b == c),
            "isfinite(a) + 2 * isnan(b)" => u8::from(a.is_finite()) + 2 * u8::from(b.is_nan()),
            "isnan(a) ? 0 : int(a)" => a as i32,
            "isnan(a) ? 0 : u64(a)" => a as u64,
            "isnan(a) ? 0 : __double2int_rd(a)" => a.floor() as i32,
            "float(a)" => a as f32,
        })*};
    }
    basics!("float" as f32, "double" as f64);
}

#[test]
fn libdevice_is_within_its_documented_error() {
    macro_rules! library {
        ($($c_type:literal as $ty:ty),*) => {$(agree! { $c_type as $ty, 4.0, |a, b, c|
            "exp(a)" => a.exp(),
            "log(a)" => a.ln(),
            "pow(a, b)" => a.powf(b),
            "log1p(a)" => a.ln_1p(),
            "expm1(a)" => a.exp_m1(),
            "exp2(a)" => a.exp2(),
            "tanh(a)" => a.tanh(),
            "sin(a)" => a.sin(),
            "cos(a)" => a.cos(),
            "rsqrt(a)" => 1.0 / a.sqrt(),
        })*};
    }
    library!("float" as f32, "double" as f64);
}

#[test]
fn unordered_comparisons_hold_for_a_nan() {
    macro_rules! comparisons {
        ($($c_type:literal as $ty:ty),*) => {$(
            let unordered = |a: $ty, b: $ty| a.is_nan() || b.is_nan();
            agree! { $c_type as $ty, 0.0, |a, b, c|
                r#"SETP("nan")"# => u8::from(unordered(a, b)),
                r#"SETP("num")"# => u8::from(!unordered(a, b)),
                r#"SETP("equ")"# => u8::from(unordered(a, b) || a == b),
                r#"SETP("neu")"# => u8::from(a != b),
                r#"SETP("ltu")"# => u8::from(unordered(a, b) || a < b),
                r#"SETP("leu")"# => u8::from(unordered(a, b) || a <= b),
                r#"SETP("gtu")"# => u8::from(unordered(a, b) || a > b),
                r#"SETP("geu")"# => u8::from(unordered(a, b) || a >= b),
            }
        )*};
    }
    comparisons!("float" as f32, "double" as f64);
}

#[test]
fn approximations_flush_subnormals_and_extremes_may_keep_a_nan() {
    let flush = |value: f32| if value.is_subnormal() { 0f32.copysign(value) } else { value };
    agree! { "float" as f32, 2.0, |a, b, c|
        r#"PTX_F32("lg2.approx.ftz.f32 %0, %1")"# => flush(a).log2(),
        r#"PTX_F32("ex2.approx.ftz.f32 %0, %1")"# => flush(a.exp2()),
        r#"PTX_F32("rcp.approx.ftz.f32 %0, %1")"# => flush(1.0 / flush(a)),
        r#"PTX_F32("rcp.approx.f32 %0, %1")"# => 1.0 / a,
        r#"PTX_F32("div.approx.ftz.f32 %0, %1, %2")"# => flush(flush(a) / flush(b)),
        r#"PTX_F32("div.approx.f32 %0, %1, %2")"# => a / b,
    }
    agree! { "float" as f32, 0.0, |a, b, c|
        r#"PTX_F32("max.NaN.f32 %0, %1, %2") + 0"# => if a.is_nan() || b.is_nan() { f32::NAN } else { a.max(b) + 0.0 },
        r#"PTX_F32("min.NaN.f32 %0, %1, %2") + 0"# => if a.is_nan() || b.is_nan() { f32::NAN } else { a.min(b) + 0.0 },
    }
}

/// The greatest `f32` that is not above a value.
fn down(value: f64) -> f32 {
    if f64::from(value as f32) > value { (value as f32).next_down() } else { value as f32 }
}

#[test]
fn directed_rounding_agrees_with_wider_arithmetic() {
    let wide = f64::from;
    agree! { "float" as f32, 0.0, |a, b, c|
        "__fmul_rd(a, b)" => down(wide(a) * wide(b)),
        "__fmul_ru(a, b)" => -down(-wide(a) * wide(b)),
        "__fmul_rz(a, b)" => down((wide(a) * wide(b)).abs()).copysign(a * b),
        "__fdiv_rd(a, b)" => down(wide(a) / wide(b)),
        "__fsqrt_ru(a)" => -down(-wide(a).sqrt()),
        "__double2float_rd(double(a) * b)" => down(wide(a) * wide(b)),
        "__saturatef(a)" => if a > 0.0 { a.min(1.0) } else { 0.0 },
        r#"[&] { unsigned d; asm("{ .reg .pred p; testp.subnormal.f32 p, %1; selp.u32 %0, 1, 0, p; }"
                                 : "=r"(d) : "f"(a)); return d; }()"# => u8::from(a.is_subnormal()),
    }
}

#[test]
fn directed_sums_bracket_the_exact_value() {
    let tiny = f64::EPSILON / 8.0;
    let inputs = [[1.0, 1.0, tiny], [1.0, 1.0, -tiny], [2.0, 1.0, -2.0], [f64::MAX, 1.0, f64::MAX]];
    let expressions = ["__fma_rd(a, b, c)", "__fma_ru(a, b, c)", "__dadd_rz(a, c)"];
    let expected = [
        [1.0, 1f64.next_down(), -0.0, f64::MAX],
        [1f64.next_up(), 1.0, 0.0, f64::INFINITY],
        [1.0, 1f64.next_down(), 0.0, f64::MAX],
    ];
    let found = evaluate("double", &expressions, &inputs.map(|input| input.map(f64::to_bits)));
    assert_eq!(found, expected.map(|row| row.map(f64::to_bits)));
}
