//! Fills the rows of a block of paths, as [`crate::paths`] describes. `kernels/paths.cu` does the same.

use super::isa::Isa;
use super::real::{Real, Strand};
use super::steps::BlockStep;
use crate::model::MOST_STATE;
use crate::paths::{EventDay, Generator};
use crate::random::sobol::Points;
use crate::{REPLICATES, STRAND};

/// The strands of normals that are drawn together, whatever the width of a block.
const BATCH: usize = REPLICATES;

/// A generator's rows for a block of strands, row after row.
pub struct PathTable<T> {
    /// The strands of a block. It divides [`REPLICATES`], so a block lies within one round.
    pub width: usize,
    rows: Vec<Strand<T>>,
    /// What each process carries from step to step.
    states: Vec<Strand<T>>,
    bits: Vec<[u32; STRAND]>,
    normals: Vec<Strand<T>>,
    tails: Vec<u32>,
    /// The rows before they became prices, for other generators on the same draws.
    increments: Vec<Strand<T>>,
}

impl<T: Real> PathTable<T> {
    /// Room for so many rows, of which each step has `factors`.
    pub fn new(height: usize, factors: usize, width: usize) -> PathTable<T> {
        let zeros = |strands| vec![Strand::splat(T::zero()); strands];
        let batch = BATCH.min(height * width);
        PathTable {
            width,
            rows: zeros(height * width),
            states: zeros(MOST_STATE * factors * width),
            bits: vec![[0; STRAND]; batch],
            normals: zeros(batch),
            tails: Vec::new(),
            increments: Vec::new(),
        }
    }

    /// Every row, end to end.
    pub fn flat(&self) -> &[T] {
        Strand::flat(&self.rows)
    }

    /// Moves the increments out of the rows, for [`PathTable::advance`] to read again and again.
    pub fn keep_increments(&mut self) {
        self.increments.resize(self.rows.len(), Strand::splat(T::zero()));
        std::mem::swap(&mut self.rows, &mut self.increments);
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[Strand<T>] {
        &self.rows[row * self.width..][..self.width]
    }

    /// Fills the rows with independent Brownian increments, for the block that starts at this strand.
    pub fn bridge(&mut self, isa: Isa, generator: &Generator, points: &Points, first_strand: usize) {
        let round = (first_strand / REPLICATES) as u32;
        let first_replicate = (first_strand % REPLICATES) as u32;
        let factors = generator.factors;
        let width = self.width;
        let mut to_draw = generator.bridge.iter().flat_map(|split| (0..factors).map(move |factor| (split, factor)));
        let mut to_split = to_draw.clone();
        let rows = &mut self.rows[..];
        let bits = &mut self.bits[..];
        let normals = &mut self.normals[..];
        for done in (0..generator.step_rows() * width).step_by(BATCH) {
            let count = BATCH.min(generator.step_rows() * width - done);
            isa.run(
                #[inline(always)]
                |_| {
                    for (strands, (split, factor)) in bits[..count].chunks_exact_mut(width).zip(&mut to_draw) {
                        let dimension = generator.events.count + split.rank as usize * factors + factor;
                        points.strands(dimension as u32, first_replicate, round, strands);
                    }
                },
            );
            isa.run(
                #[inline(always)]
                |math| math.normals(&bits[..count], Strand::flat_mut(normals), &mut self.tails),
            );
            isa.run(
                #[inline(always)]
                |math| {
                    for (normals, (split, factor)) in normals[..count].chunks_exact(width).zip(&mut to_split) {
                        let weight = T::of(split.weight);
                        let deviation = T::of(split.deviation);
                        let [left, right] =
                            [split.left, split.right].map(|step| (step as usize * factors + factor) * width);
                        for (at, z) in normals.iter().enumerate() {
                            let z = *z;
                            let whole = rows[left + at];
                            if split.rank == 0 {
                                rows[left + at] = Strand::each(|i| deviation * z.0[i]);
                                continue;
                            }
                            let part = Strand::each(|i| math.mul_add(weight, whole.0[i], deviation * z.0[i]));
                            rows[left + at] = part;
                            rows[right + at] = Strand::each(|i| whole.0[i] - part.0[i]);
                        }
                    }
                },
            );
        }
    }

    /// Fills the rows of the events.
    pub fn events(&mut self, isa: Isa, generator: &Generator, points: &Points, first_strand: usize) {
        let round = (first_strand / REPLICATES) as u32;
        let first_replicate = (first_strand % REPLICATES) as u32;
        let bits = &mut self.bits;
        let mut rows = self.rows[generator.step_rows() * self.width..].iter_mut();
        for days in generator.events.days.chunk_by(|a, b| a.event == b.event) {
            isa.run(
                #[inline(always)]
                |_| {
                    let bits = &mut bits[..self.width];
                    points.strands(days[0].event, first_replicate, round, bits);
                    for EventDay { threshold, .. } in days {
                        for (bits, strand) in bits.iter().zip(&mut rows) {
                            *strand = Strand::each(|i| if bits[i] < *threshold { T::one() } else { T::zero() });
                        }
                    }
                },
            );
        }
    }

    /// Turns the increments into the observables: those in the rows, or if `from_kept`, those that were kept.
    pub fn advance(&mut self, isa: Isa, generator: &Generator, from_kept: bool) {
        let PathTable { rows, states, increments, width, .. } = self;
        let width = *width;
        let step_strands = generator.factors * width;
        isa.run(
            #[inline(always)]
            |math| {
                for step in 0..generator.grid.len() {
                    let rows = &mut rows[step * step_strands..][..step_strands];
                    if from_kept {
                        rows.copy_from_slice(&increments[step * step_strands..][..step_strands]);
                    }
                    for (position, process) in generator.processes.iter().enumerate().rev() {
                        let states = &mut states[position * MOST_STATE * width..][..MOST_STATE * width];
                        process.scheme.with(BlockStep { math, generator, step, position, width, rows, states });
                    }
                }
            },
        );
    }
}
