//! The registers of a warp, and the loop that applies a scalar function to all 32 lanes.

pub const WARP_SIZE: usize = 32;

/// One register in every lane. The bits above the width of its type are unspecified: readers mask them.
pub type Lanes = [u64; WARP_SIZE];

/// A bit for each lane.
pub type Mask = u32;

/// An index into a function's registers. Constants and special registers have one too, so all operands look alike.
pub type Register = usize;

#[derive(Clone, Copy)]
pub struct Operands {
    pub result: Register,
    pub sources: [Register; 4],
}

type Apply = dyn Fn(&mut [Lanes], &Operands, Mask) + Send + Sync;

/// An operation in which no lane looks at another.
pub struct Lanewise(Box<Apply>);

impl Lanewise {
    /// `scalar` also sees the stale values of inactive lanes, so it must not panic on any input.
    pub fn new(scalar: impl Fn([u64; 4]) -> u64 + Copy + Send + Sync + 'static) -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: the CPU has both of the features that the function is compiled for.
            return Self(Box::new(move |registers, at, mask| unsafe { apply_with_fma(scalar, registers, at, mask) }));
        }
        Self(Box::new(move |registers, at, mask| apply(scalar, registers, at, mask)))
    }

    #[inline]
    pub fn run(&self, registers: &mut [Lanes], operands: &Operands, mask: Mask) {
        (self.0)(registers, operands, mask);
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn apply_with_fma(scalar: impl Fn([u64; 4]) -> u64, registers: &mut [Lanes], operands: &Operands, mask: Mask) {
    apply(scalar, registers, operands, mask);
}

#[inline(always)]
fn apply(scalar: impl Fn([u64; 4]) -> u64, registers: &mut [Lanes], operands: &Operands, mask: Mask) {
    let [a, b, c, d] = operands.sources;
    let a = &registers[a];
    let b = &registers[b];
    let c = &registers[c];
    let d = &registers[d];
    let mut values = [0; WARP_SIZE];
    for lane in 0..WARP_SIZE {
        values[lane] = scalar([a[lane], b[lane], c[lane], d[lane]]);
    }
    assign(&mut registers[operands.result], &values, mask);
}

#[inline(always)]
pub fn assign(register: &mut Lanes, values: &Lanes, mask: Mask) {
    if mask == Mask::MAX {
        *register = *values;
        return;
    }
    for lane in 0..WARP_SIZE {
        let chosen = u64::from(u64::from(mask) & (1 << lane) != 0).wrapping_neg();
        register[lane] = values[lane] & chosen | register[lane] & !chosen;
    }
}

/// The lanes in which a predicate holds.
#[inline]
pub fn holding(predicate: &Lanes) -> Mask {
    (0..WARP_SIZE).fold(0, |mask, lane| mask | (predicate[lane] & 1).wrapping_neg() & (1 << lane)) as Mask
}

#[inline]
pub fn each(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}
