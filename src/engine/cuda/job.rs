//! A simulation as the kernels take it: one block of bytes to upload, and a struct of pointers into it.

use bytemuck::{Pod, Zeroable};
use cudarc::driver::DeviceRepr;

use crate::codegen::Table;
use crate::engine::plan::Simulation;
use crate::engine::sobol::Points;
use crate::engine::{Precision, Sampling};

/// `Job` of `kernels/job.cuh`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Job {
    pub directions: u64,
    /// The arrays of the upload, in the order in which [`pack`] adds them.
    pub inputs: [u64; 14],
    pub table: u64,
    pub strand_sums: u64,
    pub totals: u64,
    key: u64,
    is_folded: u32,
    assets: u32,
    steps: u32,
    events: u32,
    event_days: u32,
    now: i32,
    pub first_strand: u32,
    pub paths: u32,
    pub is_first_launch: u32,
    padding: u32,
}

// SAFETY: it is plain data with C's layout.
unsafe impl DeviceRepr for Job {}

/// Adds to the `bytes` to upload, and returns a job whose `inputs` are offsets into them.
pub fn pack(bytes: &mut Vec<u8>, simulation: &Simulation, table: Option<&Table>, sampling: Sampling) -> Job {
    let Simulation { arguments, cells, model, .. } = simulation;
    let mut upload = Upload { bytes, precision: sampling.precision };
    let draws: Vec<[u32; 4]> = model.draws.iter().map(|draw| [draw.left, draw.right, draw.rank, 0]).collect();
    let inputs = [
        upload.reals(arguments.values.iter().copied().chain(table.into_iter().flat_map(Table::numbers))),
        upload.reals(arguments.items.iter().copied()),
        upload.add(&arguments.days.0),
        upload.add(&cells.columns),
        upload.add(&cells.entries),
        upload.reals(cells.shared.iter().copied()),
        upload.add(table.map_or(&[][..], |table| &table.code)),
        upload.add(&draws),
        upload.reals(model.draws.iter().flat_map(|draw| [draw.weight, draw.deviation])),
        upload.reals(model.rows.iter().flat_map(|row| [row.scale, row.drift, f64::from(row.is_read)])),
        upload.reals(model.spots.iter().copied()),
        upload.reals(model.roots.iter().copied()),
        upload.add(&model.root_of_step),
        upload.add(&model.event_rows),
    ];
    let points = Points::new(sampling.seed, model.dimensions());
    Job {
        inputs,
        key: points.key,
        is_folded: points.is_folded.into(),
        assets: model.assets() as u32,
        steps: model.grid.len() as u32,
        events: model.events as u32,
        event_days: model.event_rows.len() as u32,
        now: simulation.now,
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
