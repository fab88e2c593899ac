//! Runs an adjoint on a GPU. Each warp keeps its own part of every total, and `reduce` adds those up by replicate.

use std::ops::Range;

use payoffd_base::error::Result;
use payoffd_base::limits;

use super::choices::PackedPolicy;
use super::codegen::instruction;
use super::device::Device;
use super::jobs::{ReduceJob, TapeJob};
use super::paths::{PackedGenerator, PathMemory, Stretch};
use super::upload::Upload;
use super::workspace::{Buffer, Grid};
use crate::adjoint::Adjoint;
use crate::plan::Simulation;
use crate::{REPLICATES, STRAND, Sampling, Stop, Sums};

impl Device {
    pub(super) fn adjoint_totals(
        &self,
        adjoint: &Adjoint,
        simulation: &Simulation,
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>> {
        let Adjoint { tape, numbers, totals: count } = adjoint;
        let precision = sampling.precision;
        let total_bytes = count * size_of::<f64>();
        let mut shape = self.paths.shape(simulation, tape.registers, total_bytes.div_ceil(STRAND), precision, &rounds);
        let steps = simulation.steps + tape.steps.len() as u64;
        shape.pitch = shape.pitch.min(STRAND << (limits::GPU_LAUNCH_WORK / steps / STRAND as u64).max(1).ilog2());
        let mut upload = Upload::new(precision);
        let generator = PackedGenerator::new(&mut upload, &simulation.generator);
        let policy = PackedPolicy::new(&mut upload, simulation, None);
        // Each row is loaded as it is, with the 1 that follows the numbers.
        let code = upload.collect(tape.steps.iter().map(|step| instruction(*step, numbers.len())));
        let numbers = upload.reals(numbers.iter().copied().chain([1.0]));

        let totals = self.workspaces.run(|workspace| {
            let upload = workspace.upload(upload.bytes)?;
            let memory = PathMemory::reserve(workspace, upload, generator.generator, shape, precision, true)?;
            let warp_sums = workspace.reserve(Buffer::WarpSums, total_bytes * shape.pitch / STRAND)?;
            let totals = workspace.reserve(Buffer::Totals, total_bytes * REPLICATES)?;
            for stretch in Stretch::all(&rounds, shape.pitch) {
                let warps = stretch.paths / STRAND;
                workspace.pace(steps * stretch.paths as u64, stop)?;
                workspace.clear(Buffer::WarpSums, total_bytes * warps)?;
                self.paths.draw(workspace, &generator, memory, stretch, sampling, false)?;
                if let Some(policy) = policy {
                    self.tapes.choose(workspace, policy, memory, stretch.paths, precision)?;
                }
                let run = TapeJob {
                    code: upload + u64::from(code),
                    numbers: upload + u64::from(numbers),
                    table: memory.table,
                    registers: memory.table + (simulation.height() * memory.pitch * precision.bytes()) as u64,
                    increments: memory.increments,
                    warp_sums,
                    first_path: (stretch.first_strand * STRAND) as u32,
                    padding: 0,
                    steps: tape.steps.len() as u32,
                    paths: stretch.paths as u32,
                    table_pitch: memory.pitch as u32,
                    register_pitch: memory.pitch as u32,
                };
                let sum = ReduceJob {
                    warp_sums,
                    totals,
                    warps: warps as u32,
                    first_strand: stretch.first_strand as u32,
                    is_first_launch: stretch.is_first.into(),
                    padding: 0,
                };
                // SAFETY: the table has the tape's registers and the increments, and both buffers a place for each total.
                unsafe {
                    workspace.launch(self.tapes.tape.in_precision(precision), run, Grid::of(stretch.paths))?;
                    workspace.launch(&self.reduce, sum, Grid { threads: REPLICATES * STRAND, copies: *count })?;
                }
            }
            workspace.download(count * REPLICATES)
        })?;
        Ok(totals.as_chunks().0.to_vec())
    }
}
