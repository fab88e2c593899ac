//! The CPU back end: blocks of paths that stay in cache, on every core.

mod isa;
mod lanes;
mod ledger;
mod machine;
mod math;
mod paths;
mod real;

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

pub use isa::Isa;
pub use ledger::Totals;

use super::plan::Simulation;
use super::sobol::Points;
use super::{Backend, Precision, REPLICATES, STRAND, Sampling, Sums};
use crate::error::Result;
use crate::limits;
use crate::program::Program;
use machine::Machine;
use real::{Real, Strand};

/// A register's buffer. A few of them fit in the first-level cache.
const BUFFER_BYTES: usize = 4 << 10;
/// A block's rows and registers, where one strand of them allows: about half a second-level cache.
const BLOCK_BYTES: usize = 600 << 10;
/// Threads take the blocks in at most this many chunks.
const CHUNKS: usize = 512;
/// Fewer where each chunk keeps a total for every day.
const RECORDING_CHUNKS: usize = 32;

/// A program, and the instruction set to run it with.
pub struct Cpu<'p> {
    pub program: &'p Program,
    pub isa: Isa,
}

impl Backend for Cpu<'_> {
    fn sums(&self, simulation: &Simulation, sampling: Sampling, rounds: Range<u32>) -> Result<Sums> {
        let chunks = self.run(simulation, sampling, rounds, CHUNKS);
        Ok(chunks.iter().fold([0.0; REPLICATES], |total, (sums, _)| std::array::from_fn(|at| total[at] + sums[at])))
    }
}

impl Cpu<'_> {
    /// The totals over all paths of what a recording program notes.
    pub fn cash_flows(&self, simulation: &Simulation, sampling: Sampling, rounds: Range<u32>) -> Totals {
        let chunks = self.run(simulation, sampling, rounds, RECORDING_CHUNKS);
        chunks.into_iter().fold(Totals::default(), |all, (_, more)| ledger::merge(all, more))
    }

    /// The chunks depend on the request alone and come back in order, so the bits do not depend on the threads.
    fn run(
        &self,
        simulation: &Simulation,
        sampling: Sampling,
        rounds: Range<u32>,
        chunks: usize,
    ) -> Vec<(Sums, Totals)> {
        match sampling.precision {
            Precision::F64 => self.run_in::<f64>(simulation, sampling.seed, rounds, chunks),
            Precision::F32 => self.run_in::<f32>(simulation, sampling.seed, rounds, chunks),
        }
    }

    fn run_in<T: Real>(
        &self,
        simulation: &Simulation,
        seed: u64,
        rounds: Range<u32>,
        most: usize,
    ) -> Vec<(Sums, Totals)> {
        let model = &simulation.model;
        let points = Points::new(seed, model.dimensions());
        let width = block_width::<T>(model.height() + self.program.registers);
        let strands = rounds.start as usize * REPLICATES..rounds.end as usize * REPLICATES;
        let strands_worth_sharing = (limits::INLINE_WORK / STRAND as u64).div_ceil(simulation.steps.max(1)) as usize;
        let chunk_strands = strands.len().div_ceil(most).max(strands_worth_sharing).max(width);
        // A power of two sums every replicate in the same groups, so that rounding cannot pass for a standard error.
        let chunk_strands = chunk_strands.next_power_of_two();
        let chunks = strands.len().div_ceil(chunk_strands);

        let next_chunk = AtomicUsize::new(0);
        let work = |_| {
            let (mut machine, mut done) = (None, Vec::new());
            while let Some(chunk) = Some(next_chunk.fetch_add(1, Ordering::Relaxed)).filter(|chunk| *chunk < chunks) {
                let machine =
                    machine.get_or_insert_with(|| Machine::<T>::new(self.isa, self.program, simulation, width));
                let mut sums = [0.0; REPLICATES];
                for first in strands.clone().skip(chunk * chunk_strands).take(chunk_strands).step_by(width) {
                    machine.table.bridge(self.isa, model, &points, first);
                    machine.table.prices(self.isa, model);
                    machine.table.events(self.isa, model, &points, first);
                    machine.add_payoffs(self.program, &mut sums[first % REPLICATES..][..width]);
                    machine.ledger.close_block();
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
fn block_width<T: Real>(rows: usize) -> usize {
    let most = (BUFFER_BYTES.min(BLOCK_BYTES / rows.max(1)) / size_of::<Strand<T>>()).clamp(1, REPLICATES);
    1 << most.ilog2()
}
