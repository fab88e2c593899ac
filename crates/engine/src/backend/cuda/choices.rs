//! A policy's tapes on a GPU: the launches of `kernels/choices.cu`.
//!
//! The training paths stay on the device. After each stage its sums come back, and the numbers that were fitted go out.

use std::sync::Arc;

use bytemuck::Zeroable;
use cudarc::driver::{CudaFunction, CudaModule};
use payoffd_base::error::Result;

use super::codegen::instruction;
use super::device::{Device, Kernel};
use super::driver::OnGpu;
use super::jobs::{Pointer, SumsJob, TapeJob};
use super::paths::{PackedGenerator, PathMemory, Stretch};
use super::upload::Upload;
use super::workspace::{Buffer, Grid, Workspace};
use crate::choices::{Choices, Operation, Sums, Training};
use crate::paths::Multipliers;
use crate::plan::Simulation;
use crate::{Precision, ROUND_PATHS, STRAND, Sampling, Stop};

/// The warps that share one sum of a stage. The host adds up what they give.
const WARPS_A_SUM: usize = 16;

/// The kernels that run tapes on one GPU.
pub struct TapeKernels {
    tape: Kernel,
    sums: CudaFunction,
}

/// A policy in an upload.
#[derive(Clone, Copy)]
pub struct PackedPolicy {
    code: u32,
    numbers: u32,
    steps: u32,
    /// Its registers are in the rows from this one on.
    first_register: usize,
}

impl PackedPolicy {
    /// The multipliers of the rows that it loads follow its numbers.
    pub fn new(
        upload: &mut Upload,
        simulation: &Simulation,
        multipliers: Option<&Multipliers>,
    ) -> Option<PackedPolicy> {
        let choices = simulation.choices.as_ref()?;
        let mut numbers = choices.policy_numbers().to_vec();
        let code = Vec::from_iter(choices.policy.steps.iter().map(|step| {
            if let Operation::Load(row) = step.operation {
                numbers.push(multipliers.map_or(1.0, |it| it.of(row as usize)));
            }
            instruction(*step, numbers.len().saturating_sub(1))
        }));
        Some(PackedPolicy {
            code: upload.add(&code),
            numbers: upload.reals(numbers.into_iter()),
            steps: code.len() as u32,
            first_register: simulation.height(),
        })
    }
}

impl TapeKernels {
    pub fn new(module: &Arc<CudaModule>) -> Result<TapeKernels> {
        Ok(TapeKernels { tape: Kernel::new(module, "tape")?, sums: module.load_function("stage_sums").on_gpu()? })
    }

    /// Queues the filling of the choices' rows, for the paths that the table holds.
    pub fn choose(
        &self,
        workspace: &Workspace,
        policy: PackedPolicy,
        memory: PathMemory,
        paths: usize,
        precision: Precision,
    ) -> Result<()> {
        let job = TapeJob {
            code: memory.upload + u64::from(policy.code),
            numbers: memory.upload + u64::from(policy.numbers),
            table: memory.table,
            registers: memory.table + (policy.first_register * memory.pitch * precision.bytes()) as u64,
            steps: policy.steps,
            paths: paths as u32,
            table_pitch: memory.pitch as u32,
            register_pitch: memory.pitch as u32,
        };
        // SAFETY: the table was sized for the simulation's rows, and after them for its policy's registers.
        unsafe { workspace.launch(self.tape.in_precision(precision), job, Grid::of(paths)) }
    }
}

impl Device {
    pub(super) fn train_policy(&self, simulation: &Simulation, mut training: Training, stop: &Stop) -> Result<()> {
        let Choices { training: tape, stages, .. } = training.choices;
        let paths = training.paths;
        let rounds = 0..(paths / ROUND_PATHS as usize) as u32;
        let sampling = Sampling { seed: training.seed, precision: Precision::F64 };
        let shape = self.paths.shape(simulation, 0, 0, Precision::F64, &rounds);
        // Each row is loaded as it is, with the 1 that follows the numbers.
        let one = training.numbers.len();
        let mut upload = Upload::new(Precision::F64);
        let generator = PackedGenerator::new(&mut upload, &simulation.generator);
        let code = upload.collect(tape.steps.iter().map(|step| instruction(*step, one)));
        let numbers = upload.reals(training.numbers.iter().copied().chain([1.0]));
        let columns =
            upload.collect(stages.iter().flat_map(|stage| &stage.columns).map(|input| super::codegen::input(*input)));
        let most_sums = stages.iter().map(|stage| stage.sum_count()).max().unwrap_or(0);

        let queue = |workspace: &mut Workspace| {
            let upload = workspace.upload(upload.bytes)?;
            let memory = PathMemory::reserve(workspace, upload, generator.generator, shape, Precision::F64, false)?;
            let registers = workspace.reserve(Buffer::Ledger, tape.registers * paths * size_of::<f64>())?;
            let totals = workspace.reserve(Buffer::Totals, most_sums * WARPS_A_SUM * size_of::<f64>())?;
            let run = |workspace: &Workspace, steps: &std::ops::Range<usize>, first_path: usize, count: usize| {
                let job = TapeJob {
                    code: upload + u64::from(code) + (steps.start * size_of::<[i32; 4]>()) as Pointer,
                    numbers: upload + u64::from(numbers),
                    table: memory.table,
                    registers: registers + (first_path * size_of::<f64>()) as Pointer,
                    steps: steps.len() as u32,
                    paths: count as u32,
                    table_pitch: memory.pitch as u32,
                    register_pitch: paths as u32,
                };
                // SAFETY: every training path has each register, and only the first stage reads the table.
                unsafe { workspace.launch(self.tapes.tape.in_precision(Precision::F64), job, Grid::of(count)) }
            };
            for stretch in Stretch::all(&rounds, shape.pitch) {
                workspace.pace(simulation.steps * stretch.paths as u64, stop)?;
                self.paths.draw(workspace, &generator, memory, stretch, sampling, false)?;
                run(workspace, &stages[0].steps, stretch.first_strand * STRAND, stretch.paths)?;
            }
            let mut columns = upload + u64::from(columns);
            while let Some(stage) = training.stage() {
                stop.check()?;
                run(workspace, &stage.steps, 0, paths)?;
                let job = SumsJob {
                    columns,
                    numbers: upload + u64::from(numbers),
                    registers,
                    totals,
                    paths: paths as u32,
                    sums: stage.sum_count() as u32,
                    wants_products: (stage.sums == Sums::Products).into(),
                    ..SumsJob::zeroed()
                };
                columns += (stage.columns.len() * size_of::<i32>()) as Pointer;
                let grid = Grid { threads: stage.sum_count() * STRAND, copies: WARPS_A_SUM };
                // SAFETY: the totals have a place for each warp of the stage with the most sums.
                unsafe { workspace.launch(&self.tapes.sums, job, grid) }?;
                let parts = workspace.fetch(stage.sum_count() * WARPS_A_SUM)?;
                training.accept(&Vec::from_iter(parts.chunks(WARPS_A_SUM).map(|parts| parts.iter().sum())))?;
                let changed = training.changed.clone();
                workspace.amend(numbers as usize + changed.start * size_of::<f64>(), &training.numbers[changed])?;
            }
            Ok(())
        };
        self.workspaces.run(queue).map(drop)
    }
}
