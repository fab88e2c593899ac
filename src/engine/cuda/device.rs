//! A GPU: the kernels that every instrument shares, and a few streams, each with memory that it keeps.

use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use cudarc::driver::{CudaContext, CudaFunction, CudaModule, CudaSlice, CudaStream, DevicePtr, DriverError};
use cudarc::driver::{LaunchConfig, PushKernelArg, sys};
use cudarc::nvrtc::Ptx;

use super::job::{Job, pack};
use super::nvrtc::{Image, ImageKind, Nvrtc, Target};
use crate::codegen::{BLOCK_THREADS, Table, shared_kernels};
use crate::engine::plan::Simulation;
use crate::engine::sobol::DIRECTIONS;
use crate::engine::{Backend, Precision, REPLICATES, STRAND, Sampling, Sums};
use crate::error::{Code, Error, Result};
use crate::limits;

impl From<DriverError> for Error {
    fn from(error: DriverError) -> Error {
        Code::Unavailable.error(format!("the GPU failed with {:?}", error.0))
    }
}

pub struct Device {
    pub name: String,
    pub target: Target,
    context: Arc<CudaContext>,
    paths: LoadedKernel,
    reduce: CudaFunction,
    directions: CudaSlice<u8>,
    table_bytes: usize,
    /// The last to be put back is the next to be taken, since its memory is the likeliest to be large enough.
    idle: Mutex<Vec<Workspace>>,
    has_idle: Condvar,
}

/// A kernel on the GPU, in both precisions.
pub struct LoadedKernel([CudaFunction; 2]);

impl LoadedKernel {
    fn new(module: &Arc<CudaModule>, name: &str) -> Result<LoadedKernel> {
        Ok(LoadedKernel([module.load_function(&format!("{name}_f64"))?, module.load_function(&format!("{name}_f32"))?]))
    }

    fn in_precision(&self, precision: Precision) -> &CudaFunction {
        &self.0[usize::from(precision == Precision::F32)]
    }
}

impl Device {
    /// Opens the first GPU. An error says what is missing.
    pub fn open(nvrtc: Option<&Nvrtc>, kind: ImageKind) -> Result<Device> {
        let missing = |what: String, help: &str| Code::Unavailable.error(what).help(help);
        // SAFETY: this only tries to open libraries by the driver's names.
        if !unsafe { sys::is_culib_present() } {
            return Err(missing("there is no NVIDIA driver (libcuda)".into(), "install it, or use `--backend cpu`"));
        }
        let context = CudaContext::new(0).map_err(|error| {
            missing(format!("the NVIDIA driver has no GPU to offer ({:?})", error.0), "see what `nvidia-smi` says")
        })?;
        let nvrtc = nvrtc.ok_or_else(Nvrtc::missing)?;
        let (name, (major, minor)) = (context.name()?, context.compute_capability()?);
        let target = nvrtc.target(10 * major + minor, kind).ok_or_else(|| {
            missing(format!("this NVRTC cannot compile for {name} (sm_{major}{minor})"), "use an older NVRTC")
        })?;
        // SAFETY: no buffer is written by one stream and used by another without a synchronisation between.
        unsafe { context.disable_event_tracking() };

        let module = load(&context, &nvrtc.compile(&shared_kernels(), target)?)?;
        let idle = (0..limits::GPU_STREAMS).map(|_| Workspace::new(&context)).collect::<Result<Vec<_>>>()?;
        let directions = idle[0].stream.clone_htod(bytemuck::cast_slice(&DIRECTIONS))?;
        idle[0].stream.synchronize()?;
        Ok(Device {
            name,
            target,
            paths: LoadedKernel::new(&module, "paths")?,
            reduce: module.load_function("reduce")?,
            directions,
            table_bytes: limits::GPU_TABLE_BYTES.min(context.total_mem()? / (2 * limits::GPU_STREAMS)),
            idle: Mutex::new(idle),
            has_idle: Condvar::new(),
            context,
        })
    }

    /// Loads an instrument's payoff kernel.
    pub fn load(&self, image: &Image) -> Result<LoadedKernel> {
        LoadedKernel::new(&load(&self.context, image)?, "payoff")
    }

    fn with_workspace<R>(&self, work: impl FnOnce(&mut Workspace) -> R) -> R {
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = loop {
            match idle.pop() {
                Some(workspace) => break workspace,
                None => idle = self.has_idle.wait(idle).unwrap_or_else(PoisonError::into_inner),
            }
        };
        drop(idle);
        let result = work(&mut workspace);
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(workspace);
        self.has_idle.notify_one();
        result
    }
}

fn load(context: &Arc<CudaContext>, image: &Image) -> Result<Arc<CudaModule>> {
    if !image.cubin.is_empty() {
        match context.load_module(Ptx::from_binary(image.cubin.clone())) {
            Ok(module) => return Ok(module),
            Err(error) => tracing::warn!("the driver refused a CUBIN ({:?}), so PTX is loaded instead", error.0),
        }
    }
    Ok(context.load_module(Ptx::from_src(&image.ptx))?)
}

/// One stream and its memory. It is synchronised before it is put back.
struct Workspace {
    stream: Arc<CudaStream>,
    inputs: Option<CudaSlice<u8>>,
    table: Option<CudaSlice<u8>>,
    strand_sums: CudaSlice<f64>,
    totals: CudaSlice<f64>,
}

impl Workspace {
    fn new(context: &Arc<CudaContext>) -> Result<Workspace> {
        let stream = context.new_stream()?;
        let strand_sums = stream.alloc_zeros(limits::GPU_LAUNCH_PATHS / STRAND)?;
        Ok(Workspace { totals: stream.alloc_zeros(REPLICATES)?, strand_sums, inputs: None, table: None, stream })
    }

    fn launch(&self, kernel: &CudaFunction, job: &Job, threads: u32) -> Result<()> {
        let blocks = threads.div_ceil(BLOCK_THREADS);
        let config = LaunchConfig { grid_dim: (blocks, 1, 1), block_dim: (BLOCK_THREADS, 1, 1), shared_mem_bytes: 0 };
        // SAFETY: every kernel takes one `Job`, whose pointers are into this workspace and the device's directions.
        // `Cuda::queue` sized the table for the job, and reads of the inputs are bounded by the plan that made them.
        unsafe { self.stream.launch_builder(kernel).arg(job).launch(config) }?;
        Ok(())
    }
}

/// `buffer`, grown to at least `bytes` if it must be.
fn reserve<'b>(
    buffer: &'b mut Option<CudaSlice<u8>>,
    stream: &Arc<CudaStream>,
    bytes: usize,
) -> Result<&'b mut CudaSlice<u8>> {
    let kept = buffer.take().filter(|buffer| buffer.len() >= bytes);
    // SAFETY: any bytes are valid `u8`s, and the kernels write each cell before they read it.
    Ok(buffer.insert(kept.map_or_else(|| unsafe { stream.alloc(bytes.next_power_of_two()) }, Ok)?))
}

/// An instrument on a GPU.
pub struct Cuda<'k> {
    pub device: &'k Device,
    pub payoff: &'k LoadedKernel,
    pub table: Option<&'k Table>,
}

impl Backend for Cuda<'_> {
    fn sums(&self, simulation: &Simulation, sampling: Sampling, rounds: Range<u32>) -> Result<Sums> {
        let strands = rounds.start as usize * REPLICATES..rounds.end as usize * REPLICATES;
        self.device.with_workspace(|workspace| {
            let mut sums = [0.0; REPLICATES];
            let queued = self.queue(workspace, simulation, sampling, strands, &mut sums);
            let finished = workspace.stream.synchronize();
            queued.and(finished.map_err(Error::from)).map(|()| sums)
        })
    }
}

impl Cuda<'_> {
    fn queue(
        &self,
        workspace: &mut Workspace,
        simulation: &Simulation,
        sampling: Sampling,
        strands: Range<usize>,
        sums: &mut Sums,
    ) -> Result<()> {
        let (device, model, stream) = (self.device, &simulation.model, workspace.stream.clone());
        device.context.bind_to_thread()?;
        let rows = model.height() + self.table.map_or(0, |table| table.registers).max(model.assets()).max(1);
        let strand_bytes = rows * STRAND * if sampling.precision == Precision::F64 { 8 } else { 4 };
        let launch_paths = limits::GPU_LAUNCH_PATHS.min((limits::GPU_LAUNCH_WORK / simulation.steps.max(1)) as usize);
        let launch_strands = (launch_paths / STRAND).min(device.table_bytes / strand_bytes).max(1);
        // A power of two sums every replicate in the same groups, so that rounding cannot pass for a standard error.
        let launch_strands = strands.len().min(1 << launch_strands.ilog2());

        let (bytes, mut job) = pack(simulation, self.table, sampling);
        let inputs = reserve(&mut workspace.inputs, &stream, bytes.len())?;
        stream.memcpy_htod(&bytes, &mut inputs.slice_mut(..bytes.len()))?;
        job.inputs = job.inputs.map(|offset| inputs.device_ptr(&stream).0 + offset);
        job.table = reserve(&mut workspace.table, &stream, launch_strands * strand_bytes)?.device_ptr(&stream).0;
        job.directions = device.directions.device_ptr(&stream).0;
        job.strand_sums = workspace.strand_sums.device_ptr(&stream).0;
        job.totals = workspace.totals.device_ptr(&stream).0;

        for first in strands.clone().step_by(launch_strands) {
            job.first_strand = first as u32;
            job.paths = (launch_strands.min(strands.end - first) * STRAND) as u32;
            job.is_first_launch = (first == strands.start).into();
            workspace.launch(device.paths.in_precision(sampling.precision), &job, job.paths)?;
            workspace.launch(self.payoff.in_precision(sampling.precision), &job, job.paths)?;
            workspace.launch(&device.reduce, &job, (REPLICATES * STRAND) as u32)?;
        }
        Ok(stream.memcpy_dtoh(&workspace.totals, sums)?)
    }
}
