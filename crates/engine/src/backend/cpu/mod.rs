//! The CPU back end: blocks of paths that stay in cache, on every core.
//!
//! A *block* is a few strands of one round. A worker fills its [`PathTable`], and then runs each payoff on all its paths
//! at once, an operator at a time. A *chunk* is a run of blocks that one worker takes, and sums apart from the others.

mod adjoint;
#[cfg(target_arch = "x86_64")]
mod avx;
mod barrier;
mod cores;
mod extremes;
mod indices;
mod isa;
mod ledger;
mod machine;
mod math;
mod normals;
mod operators;
mod paths;
mod real;
mod steps;
mod tape;
mod training;
mod worker;

use std::ops::Range;
use std::sync::atomic::AtomicUsize;

use rayon::prelude::*;

pub use cores::Claim;
pub use isa::Isa;
pub use ledger::{Account, Total, Totals};
pub use paths::PathTable;
pub use real::Real;

use super::sharing::Valuation;
use crate::adjoint::Adjoint;
use crate::choices::Training;
use crate::plan::Simulation;
use crate::random::sobol::Points;
use crate::{Backend, Precision, REPLICATES, STRAND, Sampling, Stop, Sums};
use cores::Slice;
use payoffd_base::error::Result;
use payoffd_base::limits;
use payoffd_contract::program::Program;
use real::Strand;
use worker::{BlockShape, Chunk, Work, Worker};

/// A register's buffer. A few of them fit in the first-level cache.
const BUFFER_BYTES: usize = 4 << 10;
/// A block's rows and registers, where one strand of them allows: about one core's share of the last-level cache. Rows
/// pass through it in order, which costs less than running each operator on fewer paths.
const BLOCK_BYTES: usize = 2_400 << 10;
/// Threads take the blocks in at most this many chunks.
const CHUNKS: usize = 512;
/// Fewer where each chunk keeps a total for every day.
const RECORDING_CHUNKS: usize = 32;
/// What a path costs besides its draws, as a number of them.
const OVERHEAD_DRAWS: usize = 8;

/// The instruction set to run programs with.
#[derive(Clone, Copy)]
pub struct Cpu(pub Isa);

impl Backend for Cpu {
    type Code = Program;

    const MOST_VALUATIONS: usize = limits::RUNS_SHARING_DRAWS;

    fn sums(
        &self,
        valuations: &[Valuation<Program>],
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>> {
        let chunks = self.run(valuations, sampling, rounds, CHUNKS, stop)?.into_iter().map(|chunk| chunk.sums);
        let total = chunks.reduce(|mut total, more| {
            total.as_flattened_mut().iter_mut().zip(more.as_flattened()).for_each(|(sum, more)| *sum += more);
            total
        });
        Ok(total.unwrap_or_default())
    }

    fn train(&self, simulation: &Simulation, training: Training, stop: &Stop) -> Result<()> {
        training::train(self.0, &simulation.generator, training, stop)
    }

    fn adjoint(
        &self,
        adjoint: &Adjoint,
        simulation: &Simulation,
        seed: u64,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>> {
        adjoint::totals(self.0, adjoint, simulation, seed, rounds, stop)
    }

    fn cash_flows(
        &self,
        code: &Program,
        simulation: &Simulation,
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Totals> {
        let chunks = self.run(&[Valuation::alone(code, simulation)], sampling, rounds, RECORDING_CHUNKS, stop)?;
        Ok(chunks.into_iter().fold(Totals::default(), |all, chunk| ledger::merge(all, chunk.recorded)))
    }
}

impl Cpu {
    /// The chunks depend on the draws alone and come back in order, so a sum's bits depend neither on the threads nor
    /// on the other valuations.
    fn run(
        self,
        valuations: &[Valuation<Program>],
        sampling: Sampling,
        rounds: Range<u32>,
        most_chunks: usize,
        stop: &Stop,
    ) -> Result<Vec<Chunk>> {
        let strands = rounds.start as usize * REPLICATES..rounds.end as usize * REPLICATES;
        let draws = valuations[0].simulation.generator.dimensions() + OVERHEAD_DRAWS;
        let worth_sharing = (limits::INLINE_WORK as usize / STRAND).div_ceil(draws);
        // A power of two sums every replicate in the same groups, so that rounding cannot pass for a standard error.
        // Any chunk of up to a round gives the same sums, so one may be widened to a block.
        let chunk_strands = strands.len().div_ceil(most_chunks).max(worth_sharing).next_power_of_two();
        let most =
            |of_valuation: fn(&Valuation<Program>) -> usize| valuations.iter().map(of_valuation).max().unwrap_or(0);
        let height = most(|valuation| valuation.simulation.height());
        let registers = most(|it| it.code.registers + it.code.lists.items(&it.simulation.arguments));
        let work = |width: usize| Work {
            isa: self.0,
            valuations,
            points: Points::new(sampling.seed, valuations[0].simulation.generator.dimensions()),
            strands: strands.clone(),
            chunk_strands: chunk_strands.max(width),
            shape: BlockShape { width, height, registers },
            next_chunk: AtomicUsize::new(0),
            stop,
        };
        let chunks = match sampling.precision {
            Precision::F64 => share_out::<f64>(&work(block_width::<f64>(height + registers))),
            Precision::F32 => share_out::<f32>(&work(block_width::<f32>(height + registers))),
        };
        stop.check().map(|()| chunks)
    }
}

fn share_out<T: Real>(work: &Work) -> Vec<Chunk> {
    let chunks = work.strands.len().div_ceil(work.chunk_strands);
    let mut workers: Vec<_> = (0..rayon::current_num_threads().min(chunks)).map(|_| Worker::<T>::new(work)).collect();
    if chunks == 1 {
        while workers[0].step() {}
    } else {
        // Whether any worker has more to do.
        let mut run_slice = || {
            let slice = Slice::begin();
            let run =
                |worker: &mut Worker<T>| std::iter::from_fn(|| worker.step().then_some(())).any(|()| slice.is_over());
            workers.par_iter_mut().map(run).reduce(|| false, |a, b| a || b)
        };
        let _claim = Claim::new();
        while rayon::scope(|_| run_slice()) {}
    }
    let mut done: Vec<Chunk> = workers.into_iter().flat_map(|worker| worker.chunks).collect();
    done.sort_unstable_by_key(|chunk| chunk.number);
    done
}

/// The strands of a block: a power of two, up to a round.
pub fn block_width<T: Real>(rows: usize) -> usize {
    let most = (BUFFER_BYTES.min(BLOCK_BYTES / rows.max(1)) / size_of::<Strand<T>>()).clamp(1, REPLICATES);
    1 << most.ilog2()
}
