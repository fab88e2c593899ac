//! The instruction set, chosen at run time. Each hot loop is plain Rust, compiled once for every set.

use super::math::Arithmetic;

/// A set of vector instructions, with the proof that this processor has it.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    /// Eight `f64`s at once.
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    /// Four at once, with a fused multiply and add.
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    /// What every processor of the target has: SSE2, or NEON.
    Baseline,
}

impl Isa {
    /// The sets that this processor has, fastest first.
    pub fn available() -> impl Iterator<Item = Isa> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Isa::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Isa::Avx2),
            Some(Isa::Baseline),
        ];
        sets.into_iter().flatten()
    }

    /// The fastest of them.
    pub fn best() -> Isa {
        Isa::available().next().unwrap_or(Isa::Baseline)
    }

    /// What the log calls it.
    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(_) => "AVX2",
            Isa::Baseline => "baseline",
        }
    }

    /// Runs `work` with this set enabled. `work`, and all that it calls, must be `#[inline(always)]` to gain from it.
    #[inline(always)]
    pub(super) fn run<R>(self, work: impl FnOnce(Arithmetic) -> R) -> R {
        match self {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(simd) => simd.vectorize(
                #[inline(always)]
                move || work(Arithmetic { isa: Isa::Avx512(simd) }),
            ),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(simd) => simd.vectorize(
                #[inline(always)]
                move || work(Arithmetic { isa: Isa::Avx2(simd) }),
            ),
            Isa::Baseline => apart(work),
        }
    }
}

/// Kept out of line like the other sets' loops, so that it does not swell its caller.
#[inline(never)]
fn apart<R>(work: impl FnOnce(Arithmetic) -> R) -> R {
    work(Arithmetic { isa: Isa::Baseline })
}
