//! Runs an adjoint on the CPU. Chunks of rounds are summed apart and added in order, so threads change no bit.

use std::ops::Range;

use payoffd_base::error::Result;
use rayon::prelude::*;

use super::cores::Claim;
use super::isa::Isa;
use super::paths::PathTable;
use super::real::Strand;
use super::tape::{Registers, Rows};
use crate::adjoint::Adjoint;
use crate::plan::Simulation;
use crate::random::sobol::Points;
use crate::{REPLICATES, Stop, Sums};

/// The registers of a block, where one strand of them allows. They are written once and read once, far apart.
const BLOCK_BYTES: usize = 4 << 20;
const MOST_STRANDS: usize = 16;
/// A chunk has about so many steps of a tape times rounds, which takes a few milliseconds.
const CHUNK_STEPS: usize = 40_000;

struct Worker {
    table: PathTable<f64>,
    registers: Registers<f64>,
    of_policy: Registers<f64>,
}

pub fn totals(
    isa: Isa,
    adjoint: &Adjoint,
    simulation: &Simulation,
    seed: u64,
    rounds: Range<u32>,
    stop: &Stop,
) -> Result<Vec<Sums>> {
    let generator = &simulation.generator;
    let points = Points::new(seed, generator.dimensions());
    let reads_table = adjoint.reads_table();
    let strand_bytes = (adjoint.tape.registers + generator.step_rows()).max(1) * size_of::<Strand<f64>>();
    let width = 1 << (BLOCK_BYTES / strand_bytes).clamp(1, MOST_STRANDS).ilog2();
    let new_worker = |_| {
        let mut worker = Worker {
            table: PathTable::new(simulation.height(), generator.factors, width),
            registers: Registers::new(isa, width),
            of_policy: Registers::new(isa, width),
        };
        worker.table.keep_increments();
        worker.registers.reserve(adjoint.tape.registers);
        worker
    };
    let run = |(Worker { table, registers, of_policy }, rounds): (&mut Worker, &Range<usize>)| {
        registers.totals.clear();
        registers.totals.resize(adjoint.totals * REPLICATES, 0.0);
        for block in (rounds.start * REPLICATES..rounds.end * REPLICATES).step_by(width).take_while(|_| !stop.is_set())
        {
            table.draw_increments(isa, generator, &points, block, reads_table);
            if reads_table {
                table.finish(isa, generator, &points, block);
            }
            if let Some(choices) = simulation.choices.as_ref().filter(|_| reads_table) {
                of_policy.reserve(choices.policy.registers);
                of_policy.run(
                    &choices.policy.steps,
                    choices.policy_numbers(),
                    block,
                    Some(Rows { table, multipliers: None }),
                );
            }
            registers.run(&adjoint.tape.steps, &adjoint.numbers, block, Some(Rows { table, multipliers: None }));
        }
    };

    let rounds = rounds.start as usize..rounds.end as usize;
    let steps = adjoint.tape.steps.len() + 8 * generator.height() + 1;
    let rounds_a_chunk = CHUNK_STEPS.div_ceil(steps).min(rounds.len().div_ceil(16));
    let chunk = |first: usize| first..rounds.end.min(first + rounds_a_chunk);
    let mut chunks = rounds.clone().step_by(rounds_a_chunk).map(chunk).peekable();
    let mut workers = Vec::from_iter((0..rayon::current_num_threads().min(chunks.len())).map(new_worker));
    let mut totals = vec![0.0; adjoint.totals * REPLICATES];
    let _claim = Claim::new();
    while chunks.peek().is_some() {
        let wave = Vec::from_iter(chunks.by_ref().take(workers.len()));
        workers.par_iter_mut().zip(&wave).for_each(run);
        stop.check()?;
        for worker in &workers[..wave.len()] {
            totals.iter_mut().zip(&worker.registers.totals).for_each(|(sum, more)| *sum += more);
        }
    }
    let by_replicate = |total: usize| std::array::from_fn(|replicate| totals[replicate * adjoint.totals + total]);
    Ok((0..adjoint.totals).map(by_replicate).collect())
}
