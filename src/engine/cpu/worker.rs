//! One thread's part of a simulation, which can be put down between any two blocks and taken up again.

use std::iter::StepBy;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::isa::Isa;
use super::ledger::Totals;
use super::machine::Machine;
use super::paths::Table;
use super::real::Real;
use crate::engine::sharing::{Paths, Turn};
use crate::engine::sobol::Points;
use crate::engine::{REPLICATES, Stop, Sums};
use crate::program::Program;

/// The sums of each turn, and what was recorded.
pub type Chunk = (Vec<Sums>, Totals);

/// What the workers share.
pub struct Work<'w> {
    pub isa: Isa,
    pub turns: &'w [Turn<'w, Program>],
    pub points: Points,
    pub strands: Range<usize>,
    pub chunk_strands: usize,
    /// The strands of a block, its rows, and its registers.
    pub shape: [usize; 3],
    pub next_chunk: AtomicUsize,
    pub stop: &'w Stop,
}

pub struct Worker<'w, T> {
    work: &'w Work<'w>,
    /// Made when first needed, since the others may take every chunk.
    machine: Option<Machine<'w, T>>,
    /// The chunks that it has taken, by their numbers.
    pub chunks: Vec<(usize, Chunk)>,
    /// The first strand of each block that is left of the last chunk.
    blocks: StepBy<Range<usize>>,
}

impl<'w, T: Real> Worker<'w, T> {
    pub fn new(work: &'w Work<'w>) -> Worker<'w, T> {
        Worker { work, machine: None, chunks: Vec::new(), blocks: (0..0).step_by(1) }
    }

    /// Runs one block. False if there was none left, or the work is no longer wanted.
    pub fn step(&mut self) -> bool {
        let &Work { isa, turns, ref points, shape: [width, height, registers], stop, .. } = self.work;
        let Some(block) = self.blocks.next().or_else(|| self.take_chunk()) else { return false };
        let Some((_, (sums, totals))) = self.chunks.last_mut() else { return false };
        let first = turns[0].simulation;
        let new_table = || Table::<T>::new(height, first.model.assets(), width);
        let machine = self.machine.get_or_insert_with(|| Machine::new(isa, new_table(), registers, first));
        machine.table.bridge(isa, &first.model, points, block);
        let keeps_increments = turns[1..].iter().any(|turn| turn.paths == Paths::Own);
        if keeps_increments {
            machine.table.keep_increments();
        }
        for (turn, sums) in turns.iter().zip(sums) {
            if stop.is_set() {
                return false;
            }
            let (table, model) = (&mut machine.table, &turn.simulation.model);
            match &turn.paths {
                Paths::Same => {}
                Paths::Rescaled(factors) => machine.factors = Some(factors),
                Paths::Own => {
                    table.prices(isa, model, keeps_increments);
                    table.events(isa, model, points, block);
                    machine.factors = None;
                }
            }
            machine.add_payoffs(turn.code, turn.simulation, &mut sums[block % REPLICATES..][..width]);
        }
        if self.blocks.len() == 0 {
            *totals = std::mem::take(&mut machine.ledger.totals);
        }
        true
    }

    /// Returns its first block.
    fn take_chunk(&mut self) -> Option<usize> {
        let Work { turns, strands, chunk_strands, shape: [width, ..], next_chunk, .. } = self.work;
        let chunk = next_chunk.fetch_add(1, Ordering::Relaxed);
        let start = strands.start + chunk * chunk_strands;
        self.blocks = (start..strands.end.min(start + chunk_strands)).step_by(*width);
        let block = self.blocks.next()?;
        self.chunks.push((chunk, (vec![[0.0; REPLICATES]; turns.len()], Totals::default())));
        Some(block)
    }
}
