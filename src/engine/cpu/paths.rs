//! Fills the rows of a block of paths, as [`Model`] describes. `kernels/paths.cu` does the same.

use super::isa::Isa;
use super::real::{Real, Strand};
use crate::engine::REPLICATES;
use crate::engine::model::Model;
use crate::engine::sobol::Points;

/// The model's rows for a block of strands, row after row.
pub struct Table<T> {
    /// The strands of a block. It divides [`REPLICATES`], so a block lies within one round.
    pub width: usize,
    rows: Vec<Strand<T>>,
    /// Each asset's sum of scaled increments so far.
    sums: Vec<Strand<T>>,
}

impl<T: Real> Table<T> {
    pub fn new(model: &Model, width: usize) -> Table<T> {
        let zeros = |rows: usize| vec![Strand::splat(T::zero()); rows * width];
        Table { width, rows: zeros(model.height()), sums: zeros(model.assets()) }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Strand<T>] {
        &self.rows[row * self.width..][..self.width]
    }

    /// Fills the rows with independent Brownian increments, for the block that starts at this strand.
    pub fn bridge(&mut self, isa: Isa, model: &Model, points: &Points, first_strand: usize) {
        let (round, first_replicate) = ((first_strand / REPLICATES) as u32, first_strand % REPLICATES);
        let (assets, width, rows) = (model.assets(), self.width, self.rows.as_mut_slice());
        isa.run(
            #[inline(always)]
            |math| {
                for draw in &model.draws {
                    let (weight, deviation) = (T::of(draw.weight), T::of(draw.deviation));
                    for asset in 0..assets {
                        let [left, right] =
                            [draw.left, draw.right].map(|step| (step as usize * assets + asset) * width);
                        let dimension = model.events as u32 + draw.rank * assets as u32 + asset as u32;
                        for at in 0..width {
                            let z = math.normal::<T>(&points.strand(dimension, (first_replicate + at) as u32, round));
                            if draw.rank == 0 {
                                rows[left + at] = Strand::each(|l| deviation * z.0[l]);
                                continue;
                            }
                            let whole = rows[left + at];
                            let part = Strand::each(|l| math.mul_add(weight, whole.0[l], deviation * z.0[l]));
                            rows[left + at] = part;
                            rows[right + at] = Strand::each(|l| whole.0[l] - part.0[l]);
                        }
                    }
                }
            },
        );
    }

    /// Fills the rows of the events.
    pub fn events(&mut self, isa: Isa, model: &Model, points: &Points, first_strand: usize) {
        let (round, first_replicate) = ((first_strand / REPLICATES) as u32, first_strand % REPLICATES);
        let (width, mut rows) = (self.width, &mut self.rows[model.rows.len() * self.width..]);
        for days in model.event_rows.chunk_by(|a, b| a[0] == b[0]) {
            let of_event = rows.split_off_mut(..days.len() * width).unwrap_or_default();
            isa.run(
                #[inline(always)]
                |_| {
                    for at in 0..width {
                        let bits = points.strand(days[0][0], (first_replicate + at) as u32, round);
                        for (row, [_, threshold]) in days.iter().enumerate() {
                            of_event[row * width + at] =
                                Strand::each(|l| if bits[l] < *threshold { T::one() } else { T::zero() });
                        }
                    }
                },
            );
        }
    }

    /// Turns the increments into prices.
    pub fn prices(&mut self, isa: Isa, model: &Model) {
        let (assets, width) = (model.assets(), self.width);
        let (rows, sums) = (self.rows.as_mut_slice(), self.sums.as_mut_slice());
        isa.run(
            #[inline(always)]
            |math| {
                for (step, root) in model.root_of_step.iter().enumerate() {
                    let rows = &mut rows[step * assets * width..][..assets * width];
                    // From the last asset back: no earlier one reads the increment that its price overwrites.
                    for asset in (0..assets).rev() {
                        let row = model.rows[step * assets + asset];
                        let loadings = &model.roots[*root as usize + asset * (asset + 1) / 2..][..=asset];
                        let (drift, spot) = (T::of(row.drift), T::of(model.spots[asset]));
                        for at in 0..width {
                            let mut sum = if step == 0 { Strand::splat(T::zero()) } else { sums[asset * width + at] };
                            for (factor, loading) in loadings.iter().enumerate() {
                                let (vol, increment) = (T::of(row.scale * loading), &rows[factor * width + at]);
                                sum = Strand::each(|l| math.mul_add(vol, increment.0[l], sum.0[l]));
                            }
                            sums[asset * width + at] = sum;
                            if row.is_read {
                                let growth = math.exp(&Strand::each(|l| drift + sum.0[l]));
                                rows[asset * width + at] = Strand::each(|l| spot * growth.0[l]);
                            }
                        }
                    }
                }
            },
        );
    }
}
