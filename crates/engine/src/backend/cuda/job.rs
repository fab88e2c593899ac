//! A simulation as the kernels take it: one block of bytes to upload, and a struct of pointers into it.

use bytemuck::{Pod, Zeroable};
use cudarc::driver::DeviceRepr;

use crate::backend::cuda::codegen::Bytecode;
use crate::plan::Simulation;
use crate::random::sobol::Points;
use crate::{Precision, Sampling};

/// `Job` of `kernels/job.cuh`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Job {
    pub directions: u64,
    /// The arrays of the upload, in the order in which [`pack`] adds them.
    pub inputs: [u64; 16],
    pub table: u64,
    pub strand_sums: u64,
    pub totals: u64,
    key: u64,
    is_folded: u32,
    process_count: u32,
    factors: u32,
    steps: u32,
    events: u32,
    event_days: u32,
    now: i32,
    pub first_strand: u32,
    pub paths: u32,
    pub is_first_launch: u32,
}

// SAFETY: it is plain data with C's layout.
unsafe impl DeviceRepr for Job {}

/// `Process` of `kernels/job.cuh`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Process {
    scheme: u16,
    first_own_factor: u16,
    first_constant: u32,
    first_coefficient: u32,
    coefficients_a_step: u32,
}

impl From<&crate::paths::Process> for Process {
    fn from(process: &crate::paths::Process) -> Process {
        Process {
            scheme: process.scheme as u16,
            first_own_factor: process.first_own_factor as u16,
            first_constant: process.first_constant as u32,
            first_coefficient: process.first_coefficient as u32,
            coefficients_a_step: process.coefficients_a_step as u32,
        }
    }
}

/// Adds to the `bytes` to upload, and returns a job whose `inputs` are offsets into them.
pub fn pack(bytes: &mut Vec<u8>, simulation: &Simulation, bytecode: Option<&Bytecode>, sampling: Sampling) -> Job {
    let Simulation { arguments, cells, generator, .. } = simulation;
    let mut upload = Upload { bytes, precision: sampling.precision };
    let splits: Vec<[u32; 4]> = generator.bridge.iter().map(|split| [split.left, split.right, split.rank, 0]).collect();
    let processes: Vec<Process> = generator.processes.iter().map(Process::from).collect();
    let inputs = [
        upload.reals(arguments.values.iter().copied().chain(bytecode.into_iter().flat_map(Bytecode::numbers))),
        upload.reals(arguments.items.iter().copied()),
        upload.add(&arguments.days.0),
        upload.add(&cells.columns),
        upload.add(&cells.entries),
        upload.reals(cells.shared.iter().copied()),
        upload.add(bytecode.map_or(&[][..], |bytecode| &bytecode.code)),
        upload.add(&splits),
        upload.reals(generator.bridge.iter().flat_map(|split| [split.weight, split.deviation])),
        upload.add(&processes),
        upload.reals(generator.constants.iter().copied()),
        upload.reals(generator.coefficients.iter().copied()),
        upload.add(&Vec::from_iter(generator.is_read.iter().map(|is_read| u32::from(*is_read)))),
        upload.reals(generator.cholesky.entries.iter().copied()),
        upload.add(&generator.cholesky.starts),
        upload.add(&generator.events.days),
    ];
    let points = Points::new(sampling.seed, generator.dimensions());
    Job {
        inputs,
        key: points.key,
        is_folded: points.is_folded.into(),
        process_count: processes.len() as u32,
        factors: generator.factors as u32,
        steps: generator.grid.len() as u32,
        events: generator.events.count as u32,
        event_days: generator.events.days.len() as u32,
        now: simulation.now.0,
        ..Job::zeroed()
    }
}

struct Upload<'b> {
    bytes: &'b mut Vec<u8>,
    precision: Precision,
}

impl Upload<'_> {
    fn add<T: Pod>(&mut self, items: &[T]) -> u64 {
        const ALIGNMENT: usize = 32;
        let offset = self.bytes.len().next_multiple_of(ALIGNMENT);
        self.bytes.resize(offset, 0);
        self.bytes.extend_from_slice(bytemuck::cast_slice(items));
        offset as u64
    }

    /// They are rounded here, so that an `f32` kernel needs no `f64` instruction.
    fn reals(&mut self, values: impl Iterator<Item = f64>) -> u64 {
        match self.precision {
            Precision::F64 => self.add(&values.collect::<Vec<f64>>()),
            Precision::F32 => self.add(&values.map(|value| value as f32).collect::<Vec<f32>>()),
        }
    }
}
