//! Fills the rows of a block of paths, as [`crate::paths`] describes. `kernels/paths.cu` does the same.
//!
//! The bridge's splits come depth first, so they finish the increments in the order of time. Those that are still to be
//! split wait on a small stack, and each step is taken as soon as its own are known. All this stays in the first-level
//! cache, and a row of the table is written only once.

use super::extremes::BlockExtreme;
use super::indices;
use super::isa::Isa;
use super::real::{Real, Strand};
use super::steps::{BlockStep, Form};
use crate::model::MOST_STATE;
use crate::paths::{EventDay, Generator};
use crate::random::bridge::Split;
use crate::random::sobol::Points;
use crate::{REPLICATES, STRAND};

/// The strands of normals that are drawn together, whatever the width of a block.
const BATCH: usize = REPLICATES;

/// A generator's rows for a block of strands, row after row.
pub struct PathTable<T> {
    /// The strands of a block. It divides [`REPLICATES`], so a block lies within one round.
    pub width: usize,
    rows: Vec<Strand<T>>,
    /// That of each row.
    forms: Vec<Form<T>>,
    /// What each process carries from step to step.
    states: Vec<Strand<T>>,
    draws: Box<Draws<T>>,
    /// The increments of every factor over each stretch that is not yet stepped through, with the earliest on top.
    stack: Vec<Strand<T>>,
    /// Those of every step, if they are kept for other generators on the same draws.
    kept: Option<Vec<Strand<T>>>,
}

/// A batch of random numbers. The bits come first, which aligns them like the strands.
#[repr(C)]
struct Draws<T> {
    bits: [[u32; STRAND]; BATCH],
    normals: [Strand<T>; BATCH],
}

impl<T: Real> PathTable<T> {
    /// Room for so many rows, of which each step has `factors`.
    pub fn new(height: usize, factors: usize, width: usize) -> PathTable<T> {
        let zeros = |strands| vec![Strand::splat(T::zero()); strands];
        // Each split halves a stretch.
        let depth = 1 + (height / factors.max(1)).next_power_of_two().ilog2() as usize;
        PathTable {
            width,
            rows: zeros(height * width),
            forms: vec![Form::Plain; height],
            states: zeros(MOST_STATE * factors * width),
            draws: Box::new(Draws { bits: [[0; STRAND]; BATCH], normals: [Strand::splat(T::zero()); BATCH] }),
            stack: zeros(depth * factors * width),
            kept: None,
        }
    }

    /// The values of every row, end to end.
    pub fn values(&mut self, isa: Isa) -> &[T] {
        (0..self.forms.len()).for_each(|row| self.make_plain(isa, row));
        Strand::flat(&self.rows)
    }

    /// From now on, [`PathTable::draw`] keeps its increments for [`PathTable::redraw`].
    pub fn keep_increments(&mut self) {
        self.kept.get_or_insert_with(|| Vec::with_capacity(self.rows.len()));
    }

    /// How a row's numbers give its values.
    #[inline(always)]
    pub(super) fn form(&self, row: usize) -> Form<T> {
        self.forms[row]
    }

    /// Makes a row hold its values, if it still holds their logs.
    #[inline(always)]
    pub(super) fn make_plain(&mut self, isa: Isa, row: usize) {
        if let Form::Log { factor } = self.forms[row] {
            self.forms[row] = Form::Plain;
            exponentiate(isa, factor, &mut self.rows[row * self.width..][..self.width]);
        }
    }

    /// A row's numbers, in the form that it has now.
    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[Strand<T>] {
        &self.rows[row * self.width..][..self.width]
    }

    /// A row that is about to be given its values.
    pub(super) fn plain_row(&mut self, row: usize) -> &mut [Strand<T>] {
        self.forms[row] = Form::Plain;
        &mut self.rows[row * self.width..][..self.width]
    }

    /// Fills the rows of the steps, for the block that starts at this strand.
    pub fn draw(&mut self, isa: Isa, generator: &Generator, points: &Points, first_strand: usize) {
        self.draw_increments(isa, generator, points, first_strand, true);
    }

    /// A row of the increments that the last draw kept.
    pub(super) fn increments(&self, row: usize) -> &[Strand<T>] {
        &self.kept.as_deref().unwrap_or_default()[row * self.width..][..self.width]
    }

    /// The same as [`PathTable::draw`], but the rows are filled only if it `takes_steps`.
    pub(super) fn draw_increments(
        &mut self,
        isa: Isa,
        generator: &Generator,
        points: &Points,
        first_strand: usize,
        takes_steps: bool,
    ) {
        let width = self.width;
        let factors = generator.factors;
        let step_strands = factors * width;
        let mut dimensions = (0..generator.step_rows()).map(|drawn| {
            generator.events.count + generator.bridge[drawn / factors].rank as usize * factors + drawn % factors
        });
        let PathTable { rows, forms, states, draws, stack, kept, .. } = self;
        let mut splits = generator.bridge.iter().peekable();
        let mut unused = 0..0;
        let mut top = 0;
        kept.iter_mut().for_each(Vec::clear);
        for step in 0..generator.grid.len() {
            while let Some(split) = splits.next_if(|split| split.left as usize == step) {
                let (below, above) = stack.split_at_mut(top);
                for first in (0..factors).map(|factor| factor * width) {
                    if unused.is_empty() {
                        unused = 0..draws.fill(isa, points, &mut dimensions, first_strand, width);
                    }
                    let normals = &draws.normals[unused.start..][..width];
                    unused.start += width;
                    let whole = (split.rank > 0).then(|| &mut below[top - step_strands + first..][..width]);
                    divide(isa, split, normals, whole, &mut above[first..][..width]);
                }
                top += step_strands;
            }
            top -= step_strands;
            let increments = &stack[top..][..step_strands];
            kept.iter_mut().for_each(|kept| kept.extend_from_slice(increments));
            if takes_steps {
                take_step(isa, generator, step, increments, states, rows, forms);
            }
        }
    }

    /// Fills them for another generator, from the increments that the last draw kept.
    pub fn redraw(&mut self, isa: Isa, generator: &Generator) {
        let step_strands = generator.factors * self.width;
        let kept = self.kept.as_deref().unwrap_or_default();
        for step in 0..generator.grid.len() {
            let increments = &kept[step * step_strands..][..step_strands];
            take_step(isa, generator, step, increments, &mut self.states, &mut self.rows, &mut self.forms);
        }
    }

    /// Fills the rows that follow those of the steps.
    pub fn finish(&mut self, isa: Isa, generator: &Generator, points: &Points, first_strand: usize) {
        self.forms[generator.step_rows()..].fill(Form::Plain);
        self.events(isa, generator, points, first_strand);
        self.extremes(isa, generator, points, first_strand);
        let (steps, later) = self.rows.split_at_mut(generator.first_index_row() * self.width);
        for (index, row) in generator.indices.rows.iter().zip(later.chunks_mut(self.width)) {
            indices::derive(isa, &index.formula, &steps[index.state_row * self.width..], row);
        }
    }

    fn extremes(&mut self, isa: Isa, generator: &Generator, points: &Points, first_strand: usize) {
        let PathTable { width, rows, forms, draws, .. } = self;
        let first = generator.first_extreme_row();
        let (steps, later) = rows.split_at_mut(first * *width);
        for ((position, extreme), row) in generator.extremes.rows.iter().enumerate().zip(later.chunks_mut(*width)) {
            let Draws { bits, normals } = &mut **draws;
            let bits = &mut bits[..*width];
            let dimension = (generator.first_extreme_dimension() + extreme.dimension) as u32;
            isa.run(
                #[inline(always)]
                |_| {
                    points.strands(
                        dimension,
                        (first_strand % REPLICATES) as u32,
                        (first_strand / REPLICATES) as u32,
                        bits,
                    )
                },
            );
            let spare = &mut normals[..*width];
            let block = BlockExtreme { isa, generator, extreme, steps, forms, bits, spare, row };
            forms[first + position] = generator.processes[extreme.process].scheme.with(block);
        }
    }

    fn events(&mut self, isa: Isa, generator: &Generator, points: &Points, first_strand: usize) {
        let round = (first_strand / REPLICATES) as u32;
        let first_replicate = (first_strand % REPLICATES) as u32;
        let bits = &mut self.draws.bits;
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
}

impl<T: Real> Draws<T> {
    /// Draws `width` strands in each of as many `dimensions` as fit, and returns how many strands that made.
    fn fill(
        &mut self,
        isa: Isa,
        points: &Points,
        dimensions: impl Iterator<Item = usize>,
        first_strand: usize,
        width: usize,
    ) -> usize {
        let round = (first_strand / REPLICATES) as u32;
        let first_replicate = (first_strand % REPLICATES) as u32;
        let bits = &mut self.bits[..];
        let count = isa.run(
            #[inline(always)]
            |_| {
                let mut count = 0;
                for (strands, dimension) in bits.chunks_exact_mut(width).zip(dimensions) {
                    points.strands(dimension as u32, first_replicate, round, strands);
                    count += width;
                }
                count
            },
        );
        let normals = &mut self.normals[..count];
        isa.run(
            #[inline(always)]
            |math| math.normals(&bits[..count], normals),
        );
        count
    }
}

/// Moves the earlier part of the `whole` increment into `left`. The first split has nothing to divide.
#[inline(always)]
fn divide<T: Real>(
    isa: Isa,
    split: &Split,
    normals: &[Strand<T>],
    whole: Option<&mut [Strand<T>]>,
    left: &mut [Strand<T>],
) {
    let weight = T::of(split.weight);
    let deviation = T::of(split.deviation);
    isa.run(
        #[inline(always)]
        move |math| {
            let parts = Strand::flat_mut(left).iter_mut().zip(Strand::flat(normals));
            let Some(whole) = whole else {
                for (left, z) in parts {
                    *left = deviation * *z;
                }
                return;
            };
            for ((left, z), whole) in parts.zip(Strand::flat_mut(whole)) {
                let part = math.mul_add(weight, *whole, deviation * *z);
                *whole = *whole - part;
                *left = part;
            }
        },
    );
}

/// Advances every process by one step, and sets the `rows` of those that are read there.
fn take_step<T: Real>(
    isa: Isa,
    generator: &Generator,
    step: usize,
    increments: &[Strand<T>],
    states: &mut [Strand<T>],
    rows: &mut [Strand<T>],
    forms: &mut [Form<T>],
) {
    let width = increments.len() / generator.factors;
    let states = &mut states[..generator.processes.len() * MOST_STATE * width];
    for (position, process) in generator.processes.iter().enumerate().rev() {
        let (states, later) = states[position * MOST_STATE * width..].split_at_mut(MOST_STATE * width);
        let rate_states = if process.is_funded { &later[later.len() - MOST_STATE * width..] } else { &[] };
        let at = step * generator.factors + position;
        let (row, later) = rows[at * width..].split_at_mut(width);
        let state_row = match process.shows_state {
            true => &mut later[(process.first_own_factor - position - 1) * width..][..width],
            false => &mut [],
        };
        let block = BlockStep { isa, generator, step, position, increments, states, rate_states, row, state_row };
        forms[at] = process.scheme.with(block);
        if process.shows_state {
            forms[step * generator.factors + process.first_own_factor] = Form::Plain;
        }
    }
}

fn exponentiate<T: Real>(isa: Isa, factor: T, row: &mut [Strand<T>]) {
    isa.run(
        #[inline(always)]
        move |math| {
            for strand in row {
                *strand = Strand::splat(factor) * math.exp(strand);
            }
        },
    );
}
