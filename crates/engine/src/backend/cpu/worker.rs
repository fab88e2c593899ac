//! One thread's part of a simulation, which can be put down between any two blocks and taken up again.

use std::iter::StepBy;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use payoffd_contract::program::Program;

use super::isa::Isa;
use super::ledger::Totals;
use super::machine::Machine;
use super::paths::PathTable;
use super::real::Real;
use super::tape::{Registers, Rows};
use crate::backend::sharing::{Paths, Valuation};
use crate::random::sobol::Points;
use crate::{REPLICATES, Stop, Sums};

/// What a run of blocks came to.
pub struct Chunk {
    /// Its place among the chunks.
    pub number: usize,
    /// Those of each valuation.
    pub sums: Vec<Sums>,
    pub recorded: Totals,
}

/// The size of a block that suits every valuation.
#[derive(Clone, Copy)]
pub struct BlockShape {
    /// Its strands.
    pub width: usize,
    /// The rows of its paths.
    pub height: usize,
    pub registers: usize,
}

/// What the workers share.
pub struct Work<'w> {
    pub isa: Isa,
    pub valuations: &'w [Valuation<'w, Program>],
    pub points: Points,
    pub strands: Range<usize>,
    pub chunk_strands: usize,
    pub shape: BlockShape,
    pub next_chunk: AtomicUsize,
    pub stop: &'w Stop,
}

pub struct Worker<'w, T> {
    work: &'w Work<'w>,
    /// Made when first needed, since the others may take every chunk.
    machine: Option<Machine<'w, T>>,
    /// The registers in which choices are made.
    of_policy: Registers<T>,
    /// The chunks that it has taken.
    pub chunks: Vec<Chunk>,
    /// The first strand of each block that is left of the last chunk.
    blocks: StepBy<Range<usize>>,
}

impl<'w, T: Real> Worker<'w, T> {
    pub fn new(work: &'w Work<'w>) -> Worker<'w, T> {
        let of_policy = Registers::new(work.isa, work.shape.width);
        Worker { work, machine: None, of_policy, chunks: Vec::new(), blocks: (0..0).step_by(1) }
    }

    /// Runs one block. False if there was none left, or the work is no longer wanted.
    pub fn step(&mut self) -> bool {
        let &Work { isa, valuations, ref points, shape, stop, .. } = self.work;
        let Some(block) = self.blocks.next().or_else(|| self.take_chunk()) else { return false };
        let Some(chunk) = self.chunks.last_mut() else { return false };
        let first = valuations[0].simulation;
        let new_table = || PathTable::<T>::new(shape.height, first.generator.factors, shape.width);
        let machine = self.machine.get_or_insert_with(|| Machine::new(isa, new_table(), shape.registers, first));
        if valuations[1..].iter().any(|valuation| valuation.paths == Paths::Own) {
            machine.table.keep_increments();
        }
        for (position, (valuation, sums)) in valuations.iter().zip(&mut chunk.sums).enumerate() {
            if stop.is_set() {
                return false;
            }
            let generator = &valuation.simulation.generator;
            match &valuation.paths {
                Paths::Same => {}
                Paths::Rescaled(multipliers) => machine.multipliers = Some(multipliers),
                Paths::Own => {
                    match position {
                        0 => machine.table.draw(isa, generator, points, block),
                        _ => machine.table.redraw(isa, generator),
                    }
                    machine.table.finish(isa, generator, points, block);
                    machine.multipliers = None;
                }
            }
            if let Some(choices) = &valuation.simulation.choices {
                let rows = Rows { table: &mut machine.table, multipliers: machine.multipliers };
                self.of_policy.reserve(choices.policy.registers);
                self.of_policy.run(&choices.policy.steps, choices.policy_numbers(), block, Some(rows));
            }
            machine.add_payoffs(valuation.code, valuation.simulation, &mut sums[block % REPLICATES..][..shape.width]);
        }
        if self.blocks.len() == 0 {
            chunk.recorded = std::mem::take(&mut machine.ledger.totals);
        }
        true
    }

    /// Returns its first block.
    fn take_chunk(&mut self) -> Option<usize> {
        let Work { valuations, strands, chunk_strands, shape, next_chunk, .. } = self.work;
        let number = next_chunk.fetch_add(1, Ordering::Relaxed);
        let start = strands.start + number * chunk_strands;
        self.blocks = (start..strands.end.min(start + chunk_strands)).step_by(shape.width);
        let block = self.blocks.next()?;
        self.chunks.push(Chunk {
            number,
            sums: vec![[0.0; REPLICATES]; valuations.len()],
            recorded: Totals::default(),
        });
        Some(block)
    }
}
