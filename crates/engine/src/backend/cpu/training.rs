//! Trains a policy on the CPU. Each block of the training paths keeps its own registers from stage to stage.
//!
//! The blocks' sums are added in the order of the blocks, so their bits do not depend on the threads.

use payoffd_base::error::Result;
use rayon::prelude::*;

use super::cores::{Claim, Slice};
use super::isa::Isa;
use super::operators::{Values, dot};
use super::paths::PathTable;
use super::tape::{Registers, Rows};
use crate::choices::{Stage, Sums, Training};
use crate::paths::Generator;
use crate::random::sobol::Points;
use crate::{STRAND, Stop};

pub fn train(isa: Isa, generator: &Generator, mut training: Training, stop: &Stop) -> Result<()> {
    let tape = &training.choices.training;
    let width = super::block_width::<f64>(generator.height());
    let points = Points::new(training.seed, generator.dimensions());
    let first_strands = Vec::from_iter((0..training.paths / STRAND).step_by(width));
    let loads = &tape.steps[training.choices.stages[0].steps.clone()];
    let _claim = Claim::new();

    let mut blocks = Vec::new();
    let new_table = || PathTable::<f64>::new(generator.height(), generator.factors, width);
    let load = |table: &mut PathTable<f64>, &first_strand: &usize| {
        table.draw(isa, generator, &points, first_strand);
        table.finish(isa, generator, &points, first_strand);
        let mut registers = Registers::new(isa, width);
        registers.reserve(tape.registers);
        registers.run(loads, &[], first_strand, Some(Rows { table, multipliers: None }));
        registers
    };
    for some in first_strands.chunks(BLOCKS_A_THREAD * rayon::current_num_threads()) {
        stop.check()?;
        blocks.par_extend(some.par_iter().with_min_len(BLOCKS_A_THREAD / 2).map_init(new_table, load));
    }

    // Within the pool, a stage starts without waking a thread. Leaving it now and then lets other prices in.
    let mut run_slice = |training: &mut Training| -> Result<()> {
        let slice = Slice::begin();
        while let Some(stage) = training.stage() {
            let run = |(registers, first_strand): (&mut Registers<f64>, &usize)| {
                registers.run(&tape.steps[stage.steps.clone()], &training.numbers, *first_strand, None);
                sums(isa, stage, registers, &training.numbers, width)
            };
            let by_block: Vec<Vec<f64>> = blocks.par_iter_mut().zip(&first_strands).map(run).collect();
            let total = |position: usize| by_block.iter().map(|sums| sums[position]).sum();
            training.accept(&Vec::from_iter((0..stage.sum_count()).map(total)))?;
            stop.check()?;
            if slice.is_over() {
                break;
            }
        }
        Ok(())
    };
    while training.stage().is_some() {
        rayon::scope(|_| run_slice(&mut training))?;
    }
    Ok(())
}

/// A thread draws so many blocks before other prices get a turn.
const BLOCKS_A_THREAD: usize = 16;

fn sums(isa: Isa, stage: &Stage, registers: &Registers<f64>, numbers: &[f64], width: usize) -> Vec<f64> {
    let column = |position: usize| registers.values(stage.columns[position], numbers);
    let mut sums = Vec::with_capacity(stage.sum_count());
    for row in 0..stage.columns.len() {
        match stage.sums {
            Sums::Moments => {
                sums.extend([Values::Shared(1.0), column(row)].map(|other| dot(isa, column(row), other, width)))
            }
            Sums::Products => sums.extend((0..=row).map(|other| dot(isa, column(row), column(other), width))),
        }
    }
    sums
}
