//! Drawing paths on a GPU: how many fit in one launch, and the launches of `kernels/paths.cu`.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Zeroable;
use cudarc::driver::{CudaFunction, CudaModule, CudaSlice, CudaStream, DevicePtr};
use payoffd_base::error::Result;
use payoffd_base::limits;
use payoffd_contract::language::syntax::Extreme;

use super::device::Kernel;
use super::driver::OnGpu;
use super::jobs::{KeysJob, PathsJob, Pointer, Process};
use super::upload::Upload;
use super::workspace::{Buffer, Grid, Workspace};
use crate::model::MOST_STATE;
use crate::paths::{ExtremeRow, Generator, IndexRow, Start};
use crate::plan::Simulation;
use crate::random::sobol::{self, DIRECTIONS, Points};
use crate::{Precision, REPLICATES, STRAND, Sampling};

/// A path with up to so many factors keeps its state in registers.
pub const STREAMED_FACTORS: usize = 4;
/// The right halves that can wait on the bridge's stack, on a path within Sobol's dimensions.
pub const STREAMED_DEPTH: usize = sobol::DIMENSIONS.next_power_of_two().ilog2() as usize;
/// The threads that fill a large GPU: 256 blocks, where an A100 has 108 multiprocessors. Only beyond so many paths does
/// a thread take several.
pub const FULL_LAUNCH: usize = 65_536;
/// What `keys` leaves for each dimension and strand.
const KEY_BYTES: usize = 16;

/// One of the streaming kernels.
#[derive(Clone, Copy)]
pub struct StreamShape {
    pub factors: usize,
    /// Whether a thread takes so many paths that their increments fill 16 bytes, or only one.
    pub is_wide: bool,
    /// Whether it takes one process under any model, or else only processes under Black-Scholes.
    pub takes_any_model: bool,
}

impl StreamShape {
    /// Of two that suit, the earlier is taken.
    pub const ALL: [StreamShape; 8] = [
        StreamShape { factors: 1, is_wide: true, takes_any_model: false },
        StreamShape { factors: 1, is_wide: false, takes_any_model: false },
        StreamShape { factors: 2, is_wide: true, takes_any_model: false },
        StreamShape { factors: 2, is_wide: false, takes_any_model: false },
        StreamShape { factors: 3, is_wide: false, takes_any_model: false },
        StreamShape { factors: STREAMED_FACTORS, is_wide: false, takes_any_model: false },
        StreamShape { factors: 1, is_wide: false, takes_any_model: true },
        StreamShape { factors: 2, is_wide: false, takes_any_model: true },
    ];

    /// That of its kernel, less the precision.
    pub fn name(self) -> String {
        let width = if self.is_wide { "_wide" } else { "" };
        let models = if self.takes_any_model { "_any" } else { "" };
        format!("stream_{}{width}{models}", self.factors)
    }

    pub fn paths_a_thread(self, precision: Precision) -> usize {
        if self.is_wide { 16 / (self.factors * precision.bytes()) } else { 1 }
    }

    fn suits(self, generator: &Generator, paths: usize, precision: Precision) -> bool {
        let leaves_enough_threads = !self.is_wide || paths / self.paths_a_thread(precision) >= FULL_LAUNCH;
        let fits = self.factors == generator.factors && generator.first_extreme_dimension() <= sobol::DIMENSIONS;
        let knows_models = if self.takes_any_model { generator.processes.len() == 1 } else { generator.is_lognormal() };
        fits && leaves_enough_threads && knows_models
    }
}

/// The paths of one launch.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub first_strand: usize,
    pub paths: usize,
    /// Whether it is a price's first.
    pub is_first: bool,
}

impl Stretch {
    /// Cuts `rounds` into launches of up to `pitch` paths.
    pub fn all(rounds: &Range<u32>, pitch: usize) -> impl Iterator<Item = Stretch> + use<> {
        let start = rounds.start as usize * REPLICATES;
        let end = rounds.end as usize * REPLICATES;
        (start..end).step_by(pitch / STRAND).map(move |first_strand| Stretch {
            first_strand,
            paths: pitch.min((end - first_strand) * STRAND),
            is_first: first_strand == start,
        })
    }
}

/// The sizes of a path table.
#[derive(Clone, Copy)]
pub struct TableShape {
    /// The paths of a row, which are those of a full launch.
    pub pitch: usize,
    /// The generator's rows, and then spare ones for its states or for what a payoff keeps.
    pub rows: usize,
}

/// The memory in which one set of draws becomes paths.
#[derive(Clone, Copy)]
pub struct PathMemory {
    pub upload: Pointer,
    pub table: Pointer,
    pub pitch: usize,
    keys: Pointer,
    pub increments: Pointer,
}

impl PathMemory {
    /// Increments get rows of their own only where several generators `share` them.
    pub fn reserve(
        workspace: &mut Workspace,
        upload: Pointer,
        generator: &Generator,
        TableShape { pitch, rows }: TableShape,
        precision: Precision,
        share: bool,
    ) -> Result<PathMemory> {
        let row_bytes = pitch * precision.bytes();
        let increment_rows = if share { generator.step_rows() } else { 0 };
        let table = workspace.reserve(Buffer::Table, (rows + increment_rows) * row_bytes)?;
        let keys = workspace.reserve(Buffer::Keys, generator.dimensions() * pitch / STRAND * KEY_BYTES)?;
        let increments = table + if share { (rows * row_bytes) as u64 } else { 0 };
        Ok(PathMemory { upload, table, pitch, keys, increments })
    }
}

/// A generator in an upload. Its job's pointers into that are still offsets.
pub struct PackedGenerator<'g> {
    pub generator: &'g Generator,
    job: PathsJob,
}

impl<'g> PackedGenerator<'g> {
    pub fn new(upload: &mut Upload, generator: &'g Generator) -> PackedGenerator<'g> {
        let Generator { bridge, cholesky, events, extremes, indices, factors, .. } = generator;
        let processes = Vec::from_iter(generator.processes.iter().map(|process| Process {
            scheme: process.scheme as u8,
            flags: u8::from(process.shows_state) | u8::from(process.is_funded) << 1,
            first_own_factor: process.first_own_factor as u16,
            first_constant: process.first_constant as u32,
            first_coefficient: process.first_coefficient as u32,
            coefficients_a_step: process.coefficients_a_step as u32,
        }));
        let splits_before = |step: u32| bridge.partition_point(|split| split.left < step) as u32;
        let steps = cholesky
            .starts
            .iter()
            .zip(0..)
            .map(|(start, step)| [splits_before(step + 1) - splits_before(step), *start]);
        let first_dimension = |rank: u32| (events.count + rank as usize * factors) as u32;
        let splits = bridge.iter().map(|split| [split.left, split.right, first_dimension(split.rank), split.rank]);
        let job = PathsJob {
            first_processes: std::array::from_fn(|at| processes.get(at).copied().unwrap_or(Process::zeroed())),
            processes: upload.add(&processes).into(),
            steps: upload.collect(steps).into(),
            splits: upload.collect(splits).into(),
            split_weights: upload.reals(bridge.iter().flat_map(|split| [split.weight, split.deviation])).into(),
            constants: upload.reals(generator.constants.iter().copied()).into(),
            coefficients: upload.reals(generator.coefficients.iter().copied()).into(),
            is_read: upload.collect(generator.is_read.iter().copied().map(u8::from)).into(),
            cholesky: upload.reals(cholesky.entries.iter().copied()).into(),
            event_days: upload.add(&events.days).into(),
            extreme_rows: upload.collect(extremes.rows.iter().map(|row| extreme_row(generator, row))).into(),
            extreme_numbers: upload.reals(extremes.rows.iter().flat_map(|row| extreme_numbers(generator, row))).into(),
            index_rows: upload.collect(indices.rows.iter().map(index_row)).into(),
            index_numbers: upload.reals(indices.rows.iter().flat_map(index_numbers)).into(),
            index_count: indices.rows.len() as u32,
            extreme_count: extremes.rows.len() as u32,
            step_count: generator.grid.len() as u32,
            process_count: processes.len() as u32,
            factors: *factors as u32,
            dimensions: generator.dimensions() as u32,
            event_day_count: events.days.len() as u32,
            is_folded: Points::new(0, generator.dimensions()).is_folded.into(),
            ..PathsJob::zeroed()
        };
        PackedGenerator { generator, job }
    }

    fn job(&self, memory: PathMemory) -> PathsJob {
        let PackedGenerator { job, .. } = self;
        PathsJob {
            processes: memory.upload + job.processes,
            steps: memory.upload + job.steps,
            splits: memory.upload + job.splits,
            split_weights: memory.upload + job.split_weights,
            constants: memory.upload + job.constants,
            coefficients: memory.upload + job.coefficients,
            is_read: memory.upload + job.is_read,
            cholesky: memory.upload + job.cholesky,
            event_days: memory.upload + job.event_days,
            extreme_rows: memory.upload + job.extreme_rows,
            extreme_numbers: memory.upload + job.extreme_numbers,
            index_rows: memory.upload + job.index_rows,
            index_numbers: memory.upload + job.index_numbers,
            keys: memory.keys,
            table: memory.table,
            increments: memory.increments,
            pitch: memory.pitch as u32,
            ..*job
        }
    }
}

/// The words that `kernels/extremes.cu` takes for a low or a high.
fn extreme_row(generator: &Generator, row: &ExtremeRow) -> [i32; 4] {
    let dimension = generator.first_extreme_dimension() + row.dimension;
    [row.process as i32, row.step as i32, row.step_before.map_or(-1, |step| step as i32), dimension as i32]
}

/// Its numbers, as the kernel's `Day` has them.
fn extreme_numbers(generator: &Generator, row: &ExtremeRow) -> [f64; 7] {
    let Start { price, state } = generator.extremes.starts[row.process];
    let sign = if row.extreme == Extreme::Low { -1.0 } else { 1.0 };
    [sign, row.years, row.mean_variance, row.dividends.share_left, row.dividends.cash, price, state]
}

/// The words that `kernels/indices.cu` takes for an index on one day.
fn index_row(row: &IndexRow) -> [u32; 2] {
    [row.state_row as u32, row.formula.terms.len() as u32]
}

/// Its numbers, in the order in which the kernel reads them.
fn index_numbers(IndexRow { formula, .. }: &IndexRow) -> impl Iterator<Item = f64> {
    let terms = formula.terms.iter().flat_map(|term| [term.duration, term.floating, term.annuity]);
    [formula.floating, formula.annuity].into_iter().chain(terms)
}

/// The kernels that draw paths on one GPU, and Sobol's tables there.
pub struct PathKernels {
    keys: CudaFunction,
    /// One for each of [`StreamShape::ALL`].
    streams: Vec<Kernel>,
    passes: Kernel,
    events: Kernel,
    extremes: Kernel,
    indices: Kernel,
    directions: CudaSlice<u32>,
    first_points: CudaSlice<u8>,
    /// The memory that one stream may take for its paths.
    budget: usize,
}

impl PathKernels {
    pub fn new(module: &Arc<CudaModule>, stream: &Arc<CudaStream>, budget: usize) -> Result<PathKernels> {
        let directions = Vec::from_iter(DIRECTIONS.iter().flat_map(|dimension| dimension.rounds));
        let first_points = Vec::from_iter(DIRECTIONS.iter().flat_map(|it| it.first_points).map(|point| point as u8));
        let copies = (stream.clone_htod(&directions), stream.clone_htod(&first_points));
        // The two vectors must outlive their copies, even if one has failed.
        stream.synchronize().on_gpu()?;
        let load = |shape: &StreamShape| Kernel::new(module, &shape.name());
        Ok(PathKernels {
            keys: module.load_function("keys").on_gpu()?,
            streams: StreamShape::ALL.iter().map(load).collect::<Result<_>>()?,
            passes: Kernel::new(module, "passes")?,
            events: Kernel::new(module, "events")?,
            extremes: Kernel::new(module, "extremes")?,
            indices: Kernel::new(module, "indices")?,
            directions: copies.0.on_gpu()?,
            first_points: copies.1.on_gpu()?,
            budget,
        })
    }

    /// The table for a payoff that keeps so many `spare_rows` in it, and needs `other_bytes` for each path. It depends on
    /// nothing else that runs, since the size of a launch decides how sums are rounded.
    pub fn shape(
        &self,
        simulation: &Simulation,
        spare_rows: usize,
        other_bytes: usize,
        precision: Precision,
        rounds: &Range<u32>,
    ) -> TableShape {
        let generator = &simulation.generator;
        let of_policy = simulation.choices.as_ref().map_or(0, |choices| choices.policy.registers);
        let rows = simulation.height() + spare_rows.max(of_policy).max(MOST_STATE * generator.processes.len());
        let path_bytes = (rows + generator.step_rows()) * precision.bytes() + other_bytes;
        let strand_bytes = STRAND * path_bytes + generator.dimensions() * KEY_BYTES;
        let paths = limits::GPU_LAUNCH_PATHS.min((limits::GPU_LAUNCH_WORK / simulation.steps.max(1)) as usize);
        let most = (paths / STRAND).min(self.budget / strand_bytes.max(1)).max(1);
        // A power of two sums every replicate in the same groups, so that rounding cannot pass for a standard error.
        TableShape { pitch: STRAND * (rounds.len() * REPLICATES).min(1 << most.ilog2()), rows }
    }

    /// Queues the paths of one stretch. All but the first generator on its draws `reuses` that one's increments.
    pub fn draw(
        &self,
        workspace: &Workspace,
        packed: &PackedGenerator,
        memory: PathMemory,
        stretch: Stretch,
        sampling: Sampling,
        reuses: bool,
    ) -> Result<()> {
        let generator = packed.generator;
        let strands = stretch.paths / STRAND;
        let dimensions = generator.dimensions();
        let keys = KeysJob {
            directions: self.directions.device_ptr(self.directions.stream()).0,
            keys: memory.keys,
            seed: Points::new(sampling.seed, dimensions).key,
            dimensions: dimensions as u32,
            first_strand: stretch.first_strand as u32,
            strands: strands as u32,
            padding: 0,
        };
        let job = PathsJob {
            first_points: self.first_points.device_ptr(self.first_points.stream()).0,
            paths: stretch.paths as u32,
            reuses_increments: reuses.into(),
            ..packed.job(memory)
        };
        let streamed = StreamShape::ALL
            .iter()
            .zip(&self.streams)
            .find(|(it, _)| it.suits(generator, stretch.paths, sampling.precision));
        let kernel = streamed.map_or(&self.passes, |(_, kernel)| kernel);
        let threads = stretch.paths / streamed.map_or(1, |(shape, _)| shape.paths_a_thread(sampling.precision));
        // SAFETY: each job is its kernel's. `memory` was sized for this generator's rows and dimensions, and the upload
        // holds its tables.
        unsafe {
            if dimensions > 0 && !reuses {
                workspace.launch(&self.keys, keys, Grid::of(dimensions * strands))?;
            }
            if generator.factors > 0 {
                workspace.launch(kernel.in_precision(sampling.precision), job, Grid::of(threads))?;
            }
            if generator.events.count > 0 {
                workspace.launch(self.events.in_precision(sampling.precision), job, Grid::of(stretch.paths))?;
            }
            if !generator.extremes.rows.is_empty() {
                workspace.launch(self.extremes.in_precision(sampling.precision), job, Grid::of(stretch.paths))?;
            }
            if !generator.indices.rows.is_empty() {
                workspace.launch(self.indices.in_precision(sampling.precision), job, Grid::of(stretch.paths))?;
            }
        }
        Ok(())
    }
}
