//! Fills the rows of a block of paths, as [`Model`] describes. `kernels/paths.cu` does the same.

use super::isa::Isa;
use super::real::{Real, Strand};
use crate::engine::model::Model;
use crate::engine::sobol::Points;
use crate::engine::{REPLICATES, STRAND};

/// The strands of normals that are drawn together, whatever the width of a block.
const BATCH: usize = REPLICATES;

/// The model's rows for a block of strands, row after row.
pub struct Table<T> {
    /// The strands of a block. It divides [`REPLICATES`], so a block lies within one round.
    pub width: usize,
    rows: Vec<Strand<T>>,
    /// Each asset's sum of scaled increments so far.
    sums: Vec<Strand<T>>,
    bits: Vec<[u32; STRAND]>,
    normals: Vec<Strand<T>>,
    tails: Vec<u32>,
    /// The rows before they became prices, for other models on the same draws.
    increments: Vec<Strand<T>>,
}

impl<T: Real> Table<T> {
    pub fn new(height: usize, assets: usize, width: usize) -> Table<T> {
        let (zeros, batch) = (|strands| vec![Strand::splat(T::zero()); strands], BATCH.min(height * width));
        Table {
            width,
            rows: zeros(height * width),
            sums: zeros(assets * width),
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

    /// Moves the increments out of the rows, for [`Table::prices`] to read again and again.
    pub fn keep_increments(&mut self) {
        self.increments.resize(self.rows.len(), Strand::splat(T::zero()));
        std::mem::swap(&mut self.rows, &mut self.increments);
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Strand<T>] {
        &self.rows[row * self.width..][..self.width]
    }

    /// Fills the rows with independent Brownian increments, for the block that starts at this strand.
    pub fn bridge(&mut self, isa: Isa, model: &Model, points: &Points, first_strand: usize) {
        let (round, first_replicate) = ((first_strand / REPLICATES) as u32, (first_strand % REPLICATES) as u32);
        let (assets, width) = (model.assets(), self.width);
        let mut to_draw = model.draws.iter().flat_map(|draw| (0..assets).map(move |asset| (draw, asset)));
        let mut to_split = to_draw.clone();
        let (rows, bits, normals) = (&mut self.rows[..], &mut self.bits[..], &mut self.normals[..]);
        for done in (0..model.rows.len() * width).step_by(BATCH) {
            let count = BATCH.min(model.rows.len() * width - done);
            isa.run(
                #[inline(always)]
                |_| {
                    for (strands, (draw, asset)) in bits[..count].chunks_exact_mut(width).zip(&mut to_draw) {
                        let dimension = model.events + draw.rank as usize * assets + asset;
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
                    for (normals, (draw, asset)) in normals[..count].chunks_exact(width).zip(&mut to_split) {
                        let (weight, deviation) = (T::of(draw.weight), T::of(draw.deviation));
                        let [left, right] =
                            [draw.left, draw.right].map(|step| (step as usize * assets + asset) * width);
                        for (at, z) in normals.iter().enumerate() {
                            let (z, whole) = (*z, rows[left + at]);
                            if draw.rank == 0 {
                                rows[left + at] = Strand::each(|l| deviation * z.0[l]);
                                continue;
                            }
                            let part = Strand::each(|l| math.mul_add(weight, whole.0[l], deviation * z.0[l]));
                            rows[left + at] = part;
                            rows[right + at] = Strand::each(|l| whole.0[l] - part.0[l]);
                        }
                    }
                },
            );
        }
    }

    /// Fills the rows of the events.
    pub fn events(&mut self, isa: Isa, model: &Model, points: &Points, first_strand: usize) {
        let (round, first_replicate) = ((first_strand / REPLICATES) as u32, (first_strand % REPLICATES) as u32);
        let (bits, mut rows) = (&mut self.bits, self.rows[model.rows.len() * self.width..].iter_mut());
        for days in model.event_rows.chunk_by(|a, b| a[0] == b[0]) {
            isa.run(
                #[inline(always)]
                |_| {
                    let bits = &mut bits[..self.width];
                    points.strands(days[0][0], first_replicate, round, bits);
                    for [_, threshold] in days {
                        for (bits, strand) in bits.iter().zip(&mut rows) {
                            *strand = Strand::each(|l| if bits[l] < *threshold { T::one() } else { T::zero() });
                        }
                    }
                },
            );
        }
    }

    /// Turns the increments into prices: those in the rows, or if `from_kept`, those that were kept.
    pub fn prices(&mut self, isa: Isa, model: &Model, from_kept: bool) {
        let (assets, width) = (model.assets(), self.width);
        let Table { rows, sums, increments, .. } = self;
        let roots = &*model.roots;
        isa.run(
            #[inline(always)]
            |math| {
                for (step, root) in model.root_of_step.iter().enumerate() {
                    let rows = &mut rows[step * assets * width..][..assets * width];
                    if from_kept {
                        rows.copy_from_slice(&increments[step * assets * width..][..assets * width]);
                    }
                    // From the last asset back: no earlier one reads the increment that its price overwrites.
                    for asset in (0..assets).rev() {
                        let (row, sums) = (model.rows[step * assets + asset], &mut sums[asset * width..][..width]);
                        let loadings = &roots[*root as usize + asset * (asset + 1) / 2..][..=asset];
                        for (at, kept) in sums.iter_mut().enumerate() {
                            let mut sum = if step == 0 { Strand::splat(T::zero()) } else { *kept };
                            for (factor, loading) in loadings.iter().enumerate() {
                                let (vol, increment) = (T::of(row.scale * loading), &rows[factor * width + at]);
                                sum = Strand::each(|l| math.mul_add(vol, increment.0[l], sum.0[l]));
                            }
                            *kept = sum;
                        }
                        if row.is_read {
                            let (drift, spot) = (T::of(row.drift), T::of(model.spots[asset]));
                            for (price, sum) in rows[asset * width..][..width].iter_mut().zip(&*sums) {
                                let growth = math.exp(&Strand::each(|l| drift + sum.0[l]));
                                *price = Strand::each(|l| spot * growth.0[l]);
                            }
                        }
                    }
                }
            },
        );
    }
}
