//! The random bits of each path: Owen-scrambled Sobol points, and a counter-based generator past their last dimension.
//!
//! Any point is computed from its number alone, so the bits do not depend on who draws them or in what order.
//! `kernels/random.cuh` computes the same bits.
//!
//! Point `n` of a dimension is the exclusive or of the direction numbers that the bits of `n` choose. They are those of
//! Joe and Kuo, "Constructing Sobol sequences with better two-dimensional projections" (2008). The scrambling is a
//! hash, after Burley, "Practical hash-based Owen scrambling" (2020), with a key for each dimension and replicate.

use std::sync::LazyLock;

use sobol::params::JoeKuoD6;

use super::{REPLICATES, STRAND};

/// The dimensions for which Joe and Kuo give direction numbers.
pub const DIMENSIONS: usize = 21_201;
/// The bits of a point's number that choose its place in a strand.
const PLACE_BITS: usize = STRAND.ilog2() as usize;

/// One dimension, with its bits reversed, as the scrambler takes them.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Directions {
    /// The points of the first round.
    pub first_points: [u32; STRAND],
    /// What each bit of the round's number flips.
    pub rounds: [u32; 32],
}

/// Every dimension's directions.
pub static DIRECTIONS: LazyLock<Vec<Directions>> = LazyLock::new(|| {
    let first = Directions::new(&[1; 32], 0);
    let rest = JoeKuoD6::extended().dim_params.into_iter().map(|joe_kuo| Directions::new(&joe_kuo.m, joe_kuo.a));
    [first].into_iter().chain(rest).collect()
});

impl Directions {
    /// From the initial direction numbers and the inner coefficients of a primitive polynomial.
    fn new(initial: &[u32], coefficients: u32) -> Directions {
        let degree = initial.len();
        let mut numbers = [0u32; 32];
        for at in 0..numbers.len() {
            numbers[at] = match initial.get(at) {
                Some(number) => number << (31 - at),
                None => (1..degree)
                    .filter(|back| coefficients >> (degree - 1 - back) & 1 == 1)
                    .fold(numbers[at - degree] ^ numbers[at - degree] >> degree, |sum, back| sum ^ numbers[at - back]),
            };
        }
        let reversed = numbers.map(u32::reverse_bits);
        Directions {
            first_points: std::array::from_fn(|place| flips(&reversed, place as u32)),
            rounds: std::array::from_fn(|bit| reversed.get(PLACE_BITS + bit).copied().unwrap_or(0)),
        }
    }
}

#[inline(always)]
fn flips(directions: &[u32; 32], mut number: u32) -> u32 {
    let mut sum = 0;
    while number != 0 {
        sum ^= directions[number.trailing_zeros() as usize];
        number &= number - 1;
    }
    sum
}

/// The points of one request.
#[derive(Clone, Copy)]
pub struct Points {
    directions: &'static [Directions],
    /// The seed, hashed.
    pub key: u64,
    /// In one dimension a scrambled net has one point in each stratum, so at a digital's strike every replicate can
    /// agree and claim an error of 0. A random shift moves the strata, and folding it hides the shift's seam.
    pub is_folded: bool,
}

impl Points {
    /// For paths of so many `dimensions`.
    pub fn new(seed: u64, dimensions: usize) -> Points {
        Points { directions: &DIRECTIONS, key: mix(seed), is_folded: dimensions == 1 }
    }

    /// Uniform bits in one dimension, for one round of some consecutive replicates.
    #[inline(always)]
    pub fn strands(&self, dimension: u32, first_replicate: u32, round: u32, strands: &mut [[u32; STRAND]]) {
        let key = |at: usize| mix(self.key ^ (u64::from(dimension) << 32 | u64::from(first_replicate + at as u32)));
        let Some(directions) = self.directions.get(dimension as usize) else {
            for (at, strand) in strands.iter_mut().enumerate() {
                let key = key(at);
                strand.iter_mut().zip(0..).for_each(|(bits, place)| *bits = threefry(key, [place, round])[0]);
            }
            return;
        };
        let flipped = flips(&directions.rounds, round);
        let mut points = directions.first_points;
        for point in &mut points {
            *point = stir(*point ^ flipped);
        }
        // In a loop of their own, the keys are hashed several at a time.
        let mut keys = [0; REPLICATES];
        for (at, hashed) in keys[..strands.len()].iter_mut().enumerate() {
            *hashed = key(at);
        }
        for (strand, &key) in strands.iter_mut().zip(&keys) {
            let mut bits = points;
            for bits in &mut bits {
                *bits = scramble(*bits, key).reverse_bits();
            }
            if self.is_folded {
                let shift = mix(key) as u32;
                for bits in &mut bits {
                    let shifted = bits.wrapping_add(shift);
                    *bits = shifted << 1 ^ (shifted as i32 >> 31) as u32;
                }
            }
            *strand = bits;
        }
    }
}

/// SplitMix64's output function.
#[inline(always)]
fn mix(x: u64) -> u64 {
    let x = x.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

/// The first step of [`scramble`], which is the same for every key.
#[inline(always)]
fn stir(x: u32) -> u32 {
    x ^ x.wrapping_mul(0x3d20_adea)
}

/// After [`stir`], a hash in which each bit depends only on lower ones, which is an Owen scrambling of the reversed bits.
/// The method is Laine and Karras's, and the constants are Vegdahl's.
#[inline(always)]
fn scramble(x: u32, key: u64) -> u32 {
    let x = x.wrapping_add(key as u32).wrapping_mul((key >> 32) as u32 | 1);
    let x = x ^ x.wrapping_mul(0x0552_6c56);
    x ^ x.wrapping_mul(0x53a2_2864)
}

/// Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011).
#[inline(always)]
fn threefry(key: u64, counter: [u32; 2]) -> [u32; 2] {
    let keys = [key as u32, (key >> 32) as u32, key as u32 ^ (key >> 32) as u32 ^ 0x1bd1_1bda];
    let mut a = counter[0].wrapping_add(keys[0]);
    let mut b = counter[1].wrapping_add(keys[1]);
    for group in 1..=5 {
        for rotation in if group % 2 == 1 { [13, 15, 26, 6] } else { [17, 29, 16, 24] } {
            a = a.wrapping_add(b);
            b = b.rotate_left(rotation) ^ a;
        }
        a = a.wrapping_add(keys[group % 3]);
        b = b.wrapping_add(keys[(group + 1) % 3]).wrapping_add(group as u32);
    }
    [a, b]
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn unscrambled_points_are_those_of_a_separate_implementation() {
        let dimensions = [0, 1, 2, 7, 100, 1_111, DIMENSIONS - 1];
        assert_eq!(DIRECTIONS.len(), DIMENSIONS);
        // That one walks the points in Gray-code order.
        for (step, theirs) in sobol::Sobol::<u32>::new(DIMENSIONS, &JoeKuoD6::extended()).take(4_096).enumerate() {
            let number = step ^ step >> 1;
            for dimension in dimensions {
                let Directions { first_points, rounds } = &DIRECTIONS[dimension];
                let ours = first_points[number % STRAND] ^ flips(rounds, (number / STRAND) as u32);
                assert_eq!(ours.reverse_bits(), theirs[dimension], "point {number} in dimension {dimension}");
            }
        }
    }

    #[test]
    fn scrambling_keeps_one_point_in_each_box() {
        let points = Points::new(7, 2);
        let coordinates = |dimension| {
            (0..32).flat_map(move |round| {
                let mut strands = [[0; STRAND]];
                points.strands(dimension, 3, round, &mut strands);
                strands[0]
            })
        };
        for across in 0..=10 {
            let cell = |(x, y): (u32, u32)| (u64::from(x) >> (32 - across), u64::from(y) >> (22 + across));
            assert_eq!(coordinates(0).zip(coordinates(1)).map(cell).collect::<BTreeSet<_>>().len(), 1_024);
        }
    }

    #[test]
    fn threefry_gives_its_authors_known_answers() {
        assert_eq!(threefry(0, [0, 0]), [0x6b20_0159, 0x99ba_4efe]);
        assert_eq!(threefry(u64::MAX, [u32::MAX; 2]), [0x1cb9_96fc, 0xbb00_2be7]);
    }
}
