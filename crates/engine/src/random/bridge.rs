//! The Brownian bridge: the order in which a path's increments are drawn.
//!
//! Sobol's first dimensions are the most even, so they should settle the most. The first normal gives the increment
//! over the whole path. Each later one splits an increment `ΔW`, over a time `a + b`, into its two parts:
//!
//! ```text
//! left = ΔW a / (a + b) + Z √(a b / (a + b))        right = ΔW - left
//! ```
//!
//! Glasserman, "Monte Carlo Methods in Financial Engineering" (2004), section 3.1.

use std::collections::VecDeque;

use crate::market::DaysAhead;

/// One split. The increment that is kept at step `left` becomes `weight * increment + deviation * normal`, and the rest
/// of it goes to step `right`. The split of rank 0 has nothing to divide: it sets step 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    /// The first step of the stretch that is split.
    pub left: u32,
    /// The first step of its second part.
    pub right: u32,
    /// Its place among the Sobol dimensions. Wider splits come first.
    pub rank: u32,
    /// `a / (a + b)`.
    pub weight: f64,
    /// `√(a b / (a + b))`, with the times in days.
    pub deviation: f64,
}

/// The splits for steps that end at these times. They come depth first, so that a long path is filled one cached
/// stretch at a time.
pub fn splits(ends: &[DaysAhead]) -> Vec<Split> {
    let start_of = |step: usize| step.checked_sub(1).map_or(0.0, |before| ends[before].0);
    let whole = Split { left: 0, right: 0, rank: 0, weight: 0.0, deviation: start_of(ends.len()).sqrt() };
    let mut splits = Vec::from_iter(ends.first().map(|_| whole));
    let mut stretches = VecDeque::new();
    stretches.push_back(0..ends.len());
    while let Some(stretch) = stretches.pop_front() {
        if stretch.len() < 2 {
            continue;
        }
        let middle = stretch.start.midpoint(stretch.end);
        let weight = (start_of(middle) - start_of(stretch.start)) / (start_of(stretch.end) - start_of(stretch.start));
        let deviation = (weight * (start_of(stretch.end) - start_of(middle))).sqrt();
        let rank = splits.len() as u32;
        splits.push(Split { left: stretch.start as u32, right: middle as u32, rank, weight, deviation });
        stretches.extend([stretch.start..middle, middle..stretch.end]);
    }
    splits.sort_unstable_by_key(|split| (split.left, split.rank));
    splits
}
