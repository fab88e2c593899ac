//! The CPU back end: blocks of paths that stay in cache, on every core.

mod isa;
mod lanes;
mod ledger;
mod machine;
pub mod math;
pub mod paths;
pub mod real;

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

pub use isa::Isa;
pub use ledger::Totals;

use super::plan::Simulation;
use super::sharing::{Paths, Turn};
use super::sobol::Points;
use super::{Backend, Precision, REPLICATES, STRAND, Sampling, Sums};
use crate::error::Result;
use crate::limits;
use crate::program::Program;
use machine::Machine;
use paths::Table;
use real::{Real, Strand};

/// A register's buffer. A few of them fit in the first-level cache.
const BUFFER_BYTES: usize = 4 << 10;
/// A block's rows and registers, where one strand of them allows: about a second-level cache.
const BLOCK_BYTES: usize = 600 << 10;
/// Threads take the blocks in at most this many chunks.
const CHUNKS: usize = 512;
/// Fewer where each chunk keeps a total for every day.
const RECORDING_CHUNKS: usize = 32;
/// What a path costs besides its draws, as a number of them.
const OVERHEAD_DRAWS: usize = 8;

/// The instruction set to run programs with.
#[derive(Clone, Copy)]
pub struct Cpu(pub Isa);

/// The sums of each turn, and what was recorded.
type Chunk = (Vec<Sums>, Totals);

impl Backend for Cpu {
    type Code = Program;

    fn sums(&self, turns: &[Turn<Program>], sampling: Sampling, rounds: Range<u32>) -> Result<Vec<Sums>> {
        let chunks = self.run(turns, sampling, rounds, CHUNKS).into_iter().map(|(sums, _)| sums);
        let total = chunks.reduce(|mut total, more| {
            total.as_flattened_mut().iter_mut().zip(more.as_flattened()).for_each(|(sum, more)| *sum += more);
            total
        });
        Ok(total.unwrap_or_default())
    }
}

impl Cpu {
    /// The totals over all paths of what a recording program notes.
    pub fn cash_flows(self, code: &Program, simulation: &Simulation, sampling: Sampling, rounds: Range<u32>) -> Totals {
        let chunks = self.run(&[Turn::alone(code, simulation)], sampling, rounds, RECORDING_CHUNKS);
        chunks.into_iter().fold(Totals::default(), |all, (_, more)| ledger::merge(all, more))
    }

    /// The chunks depend on the draws alone and come back in order, so a sum's bits depend neither on the threads nor
    /// on the other turns.
    fn run(self, turns: &[Turn<Program>], sampling: Sampling, rounds: Range<u32>, most: usize) -> Vec<Chunk> {
        let strands = rounds.start as usize * REPLICATES..rounds.end as usize * REPLICATES;
        let draws = turns[0].simulation.model.dimensions() + OVERHEAD_DRAWS;
        let worth_sharing = (limits::INLINE_WORK as usize / STRAND).div_ceil(draws);
        // A power of two sums every replicate in the same groups, so that rounding cannot pass for a standard error.
        // Any chunk of up to a round gives the same sums, so one may be widened to a block.
        let chunk_strands = strands.len().div_ceil(most).max(worth_sharing).next_power_of_two();
        match sampling.precision {
            Precision::F64 => self.run_in::<f64>(turns, sampling.seed, strands, chunk_strands),
            Precision::F32 => self.run_in::<f32>(turns, sampling.seed, strands, chunk_strands),
        }
    }

    fn run_in<T: Real>(self, turns: &[Turn<Program>], seed: u64, strands: Range<usize>, chunk: usize) -> Vec<Chunk> {
        let (Cpu(isa), first) = (self, turns[0].simulation);
        let most = |of_turn: fn(&Turn<Program>) -> usize| turns.iter().map(of_turn).max().unwrap_or(0);
        let (height, registers) = (most(|turn| turn.simulation.model.height()), most(|turn| turn.code.registers));
        let (points, width) = (Points::new(seed, first.model.dimensions()), block_width::<T>(height + registers));
        let chunk_strands = chunk.max(width);
        let is_rebuilt = turns[1..].iter().any(|turn| turn.paths == Paths::Own);

        let (chunks, next_chunk) = (strands.len().div_ceil(chunk_strands), AtomicUsize::new(0));
        let work = |_| {
            let (mut machine, mut done) = (None, Vec::new());
            while let Some(chunk) = Some(next_chunk.fetch_add(1, Ordering::Relaxed)).filter(|chunk| *chunk < chunks) {
                let new_table = || Table::<T>::new(height, first.model.assets(), width);
                let machine = machine.get_or_insert_with(|| Machine::new(isa, new_table(), registers, first));
                let mut sums = vec![[0.0; REPLICATES]; turns.len()];
                for block in strands.clone().skip(chunk * chunk_strands).take(chunk_strands).step_by(width) {
                    machine.table.bridge(isa, &first.model, &points, block);
                    if is_rebuilt {
                        machine.table.keep_increments();
                    }
                    for (at, (turn, sums)) in turns.iter().zip(&mut sums).enumerate() {
                        let (table, model) = (&mut machine.table, &turn.simulation.model);
                        match &turn.paths {
                            Paths::Same => {}
                            Paths::Rescaled(factors) => table.rescale(isa, factors),
                            Paths::Own => {
                                table.prices(isa, model, at > 0);
                                table.events(isa, model, &points, block);
                            }
                        }
                        machine.add_payoffs(turn.code, turn.simulation, &mut sums[block % REPLICATES..][..width]);
                    }
                }
                done.push((chunk, (sums, std::mem::take(&mut machine.ledger.totals))));
            }
            done
        };
        let mut done = match chunks {
            1 => work(0),
            _ => (0..rayon::current_num_threads().min(chunks)).into_par_iter().flat_map_iter(work).collect(),
        };
        done.sort_unstable_by_key(|(chunk, _)| *chunk);
        done.into_iter().map(|(_, results)| results).collect()
    }
}

/// The strands of a block: a power of two, up to a round.
pub fn block_width<T: Real>(rows: usize) -> usize {
    let most = (BUFFER_BYTES.min(BLOCK_BYTES / rows.max(1)) / size_of::<Strand<T>>()).clamp(1, REPLICATES);
    1 << most.ilog2()
}
