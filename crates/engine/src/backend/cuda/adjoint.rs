//! Runs an adjoint on a GPU: the launches of `kernels/adjoint.cu`.

use std::ops::Range;
use std::sync::Arc;

use cudarc::driver::{CudaFunction, CudaModule};
use payoffd_base::error::Result;
use payoffd_base::limits;

use super::choices::PackedPolicy;
use super::codegen::instruction;
use super::device::Device;
use super::driver::OnGpu;
use super::jobs::{AdjointJob, ReduceJob};
use super::paths::{PackedGenerator, PathMemory, Stretch};
use super::upload::Upload;
use super::workspace::{Buffer, Grid};
use crate::adjoint::Adjoint;
use crate::plan::Simulation;
use crate::{REPLICATES, STRAND, Sampling, Stop, Sums};

/// The paths of one thread. They share the work of decoding each step.
pub const ADJOINT_PATHS: usize = 8;

/// The kernels that run adjoints on one GPU.
pub struct AdjointKernels {
    tape: CudaFunction,
    reduce: CudaFunction,
}

impl AdjointKernels {
    pub fn new(module: &Arc<CudaModule>) -> Result<AdjointKernels> {
        let load = |name: &str| module.load_function(name).on_gpu();
        Ok(AdjointKernels { tape: load("adjoint")?, reduce: load("reduce_adjoint")? })
    }
}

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
        self.check_steps(tape.steps.len() as u64)?;
        let precision = sampling.precision;
        let total_bytes = count * size_of::<f64>();
        let bytes_a_path = total_bytes.div_ceil(ADJOINT_PATHS);
        let mut shape = self.paths.shape(simulation, tape.registers, bytes_a_path, precision, &rounds);
        let steps = simulation.steps + tape.steps.len() as u64;
        shape.pitch = shape.pitch.min(STRAND << (limits::GPU_LAUNCH_WORK / steps / STRAND as u64).max(1).ilog2());
        let row_bytes = shape.pitch * size_of::<f64>();
        let mut upload = Upload::new(precision);
        let generator = PackedGenerator::new(&mut upload, &simulation.generator);
        let policy = PackedPolicy::new(&mut upload, simulation, None);
        let code = upload.collect(tape.steps.iter().map(|step| instruction(*step, 0)));
        let numbers = upload.reals(numbers.iter().flat_map(|number| [*number; ADJOINT_PATHS]));

        let totals = self.workspaces.run(|workspace| {
            let upload = workspace.upload(upload.bytes)?;
            let memory = PathMemory::reserve(workspace, upload, generator.generator, shape, precision, true)?;
            let thread_sums = workspace.reserve(Buffer::WarpSums, total_bytes * shape.pitch / ADJOINT_PATHS)?;
            let totals = workspace.reserve(Buffer::Totals, total_bytes * REPLICATES)?;
            for stretch in Stretch::all(&rounds, shape.pitch) {
                let threads = stretch.paths / ADJOINT_PATHS;
                workspace.pace(steps * stretch.paths as u64, stop)?;
                workspace.clear(Buffer::WarpSums, total_bytes * threads)?;
                self.paths.draw(workspace, &generator, memory, stretch, sampling, false)?;
                if let Some(policy) = policy {
                    self.tapes.choose(workspace, policy, memory, stretch.paths, precision)?;
                }
                let run = AdjointJob {
                    code: upload + u64::from(code),
                    numbers: upload + u64::from(numbers),
                    table: memory.table,
                    increments: memory.increments,
                    registers: memory.table + (simulation.height() * row_bytes) as u64,
                    totals: thread_sums,
                    steps: tape.steps.len() as u32,
                    threads: threads as u32,
                    row_bytes: row_bytes as u32,
                    last_total: *count as u32 - 1,
                };
                let sum = ReduceJob {
                    warp_sums: thread_sums,
                    totals,
                    warps: (stretch.paths / STRAND) as u32,
                    first_strand: stretch.first_strand as u32,
                    is_first_launch: stretch.is_first.into(),
                    padding: 0,
                };
                // SAFETY: the table has the tape's registers and the increments, and both buffers a place for each
                // total.
                unsafe {
                    workspace.launch(&self.adjoints.tape, run, Grid::of(threads))?;
                    workspace.launch(
                        &self.adjoints.reduce,
                        sum,
                        Grid { threads: REPLICATES * STRAND, copies: *count },
                    )?;
                }
            }
            workspace.download(count * REPLICATES)
        })?;
        Ok(totals.as_chunks().0.to_vec())
    }
}
