//! A GPU: the kernels that every instrument shares, and a few streams, each with memory that it keeps.

use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use cudarc::driver::{CudaContext, CudaFunction, CudaModule, CudaSlice, CudaStream, DevicePtr};
use cudarc::driver::{LaunchConfig, PushKernelArg};
use cudarc::nvrtc::Ptx;

use super::driver::{Card, Driver, OnGpu};
use super::job::{Job, pack};
use super::nvrtc::{Image, ImageKind, Nvrtc, Target};
use crate::backend::cuda::codegen::{BLOCK_THREADS, Bytecode, shared_kernels};
use crate::backend::sharing::{Paths, Valuation};
use crate::model::MOST_STATE;
use crate::plan::Simulation;
use crate::random::sobol::DIRECTIONS;
use crate::{Backend, Precision, REPLICATES, STRAND, Sampling, Stop, Sums};
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

/// One GPU, ready to price.
pub struct Device {
    /// What its driver calls it.
    pub name: String,
    /// What instruments are compiled for, to run on it.
    pub target: Target,
    has_watchdog: bool,
    context: Arc<CudaContext>,
    paths: Kernel,
    reduce: CudaFunction,
    directions: CudaSlice<u8>,
    table_bytes: usize,
    /// The last to be put back is the next to be taken, since its memory is the likeliest to be large enough.
    idle: Mutex<Vec<Workspace>>,
    has_idle: Condvar,
}

/// An instrument on the GPU.
pub struct LoadedKernel {
    payoff: Kernel,
    bytecode: Option<Bytecode>,
}

/// A kernel in both precisions.
struct Kernel([CudaFunction; 2]);

impl Kernel {
    fn new(module: &Arc<CudaModule>, name: &str) -> Result<Kernel> {
        Ok(Kernel([
            module.load_function(&format!("{name}_f64")).on_gpu()?,
            module.load_function(&format!("{name}_f32")).on_gpu()?,
        ]))
    }

    fn in_precision(&self, precision: Precision) -> &CudaFunction {
        &self.0[usize::from(precision == Precision::F32)]
    }
}

impl Device {
    /// Opens one of the driver's GPUs, and compiles the shared kernels for it.
    pub fn open(driver: &Driver, card: &Card, nvrtc: &Nvrtc, kind: ImageKind) -> Result<Device> {
        let target = nvrtc.target(driver, card, kind)?;
        card.sleep_while_waiting()?;
        let context = CudaContext::new(card.ordinal).on_gpu()?;
        // SAFETY: no buffer is written by one stream and used by another without a synchronisation between.
        unsafe { context.disable_event_tracking() };

        let module = load(&context, &nvrtc.compile(&shared_kernels(), target)?).map_err(|error| {
            let versions = format!("a kernel of NVRTC {} on a driver for CUDA {}", nvrtc.version, driver.version);
            let error = error.within(&format!("cannot load {versions}"));
            if nvrtc.version <= driver.version {
                return error;
            }
            error.help("PTX needs a driver as new as NVRTC: use `--cuda-image cubin`, a newer driver or an older NVRTC")
        })?;
        let idle = (0..limits::GPU_STREAMS).map(|_| Workspace::new(&context)).collect::<Result<Vec<_>>>()?;
        let directions = idle[0].stream.clone_htod(bytemuck::cast_slice(&DIRECTIONS)).on_gpu()?;
        idle[0].stream.synchronize().on_gpu()?;
        Ok(Device {
            name: card.name.clone(),
            target,
            has_watchdog: card.has_watchdog,
            paths: Kernel::new(&module, "paths")?,
            reduce: module.load_function("reduce").on_gpu()?,
            directions,
            table_bytes: limits::GPU_TABLE_BYTES.min(context.total_mem().on_gpu()? / (2 * limits::GPU_STREAMS)),
            idle: Mutex::new(idle),
            has_idle: Condvar::new(),
            context,
        })
    }

    /// Loads an instrument's payoff kernel.
    pub fn load(&self, image: &Image, bytecode: Option<Bytecode>) -> Result<LoadedKernel> {
        Ok(LoadedKernel { payoff: Kernel::new(&load(&self.context, image)?, "payoff")?, bytecode })
    }

    /// Refuses a simulation that the GPU's watchdog might kill, which would ruin the context for every later price.
    ///
    /// Smaller launches would not help: one thread runs the whole of a path, each step after the one before.
    pub fn check_length(&self, simulation: &Simulation) -> Result<()> {
        // To correlate a price, a thread reads the draws of half the underlyings on average, one by one.
        let correlating = simulation.generator.height() * (simulation.generator.processes.len() / 2);
        let steps = simulation.steps + correlating as u64;
        if !self.has_watchdog || steps <= limits::GPU_WATCHED_STEPS {
            return Ok(());
        }
        let error = Code::LimitExceeded.error(format!(
            "one path takes {steps} steps, over the limit of {} on a GPU with a watchdog ({})",
            limits::GPU_WATCHED_STEPS,
            self.name
        ));
        Err(error.help("ask for `\"backend\": \"cpu\"`, or use a GPU that drives no display"))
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
    context.load_module(Ptx::from_src(&image.ptx)).on_gpu()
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
        let stream = context.new_stream().on_gpu()?;
        let strand_sums = stream.alloc_zeros(limits::GPU_LAUNCH_PATHS / STRAND).on_gpu()?;
        Ok(Workspace {
            totals: stream.alloc_zeros(limits::RUNS_SHARING_DRAWS * REPLICATES).on_gpu()?,
            strand_sums,
            inputs: None,
            table: None,
            stream,
        })
    }

    fn launch(&self, kernel: &CudaFunction, job: &Job, threads: u32) -> Result<()> {
        let blocks = threads.div_ceil(BLOCK_THREADS);
        let config = LaunchConfig { grid_dim: (blocks, 1, 1), block_dim: (BLOCK_THREADS, 1, 1), shared_mem_bytes: 0 };
        // SAFETY: every kernel takes one `Job`, whose pointers are into this workspace and the device's directions.
        // `Device::queue` sized the table for the job, and reads of the inputs are bounded by the plan that made them.
        unsafe { self.stream.launch_builder(kernel).arg(job).launch(config) }.on_gpu()?;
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
    Ok(buffer.insert(kept.map_or_else(|| unsafe { stream.alloc(bytes.next_power_of_two()) }, Ok).on_gpu()?))
}

/// The host's ends of a price's two copies. A copy is only queued, so they must live until the stream is synchronised.
struct HostBuffers {
    upload: Vec<u8>,
    sums: Vec<Sums>,
}

/// The size of one launch.
struct LaunchShape {
    strands: usize,
    /// Of the path table.
    bytes_a_strand: usize,
}

impl Backend for Device {
    type Code = LoadedKernel;

    fn sums(
        &self,
        valuations: &[Valuation<LoadedKernel>],
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>> {
        let strands = rounds.start as usize * REPLICATES..rounds.end as usize * REPLICATES;
        self.with_workspace(|workspace| {
            let mut host = HostBuffers { upload: Vec::new(), sums: vec![[0.0; REPLICATES]; valuations.len()] };
            let queued = self.queue(workspace, valuations, sampling, strands, &mut host, stop);
            let finished = workspace.stream.synchronize();
            queued.and(finished.on_gpu()).map(|()| host.sums)
        })
    }
}

impl Device {
    /// One upload, launches of bounded size, and one download.
    fn queue(
        &self,
        workspace: &mut Workspace,
        valuations: &[Valuation<LoadedKernel>],
        sampling: Sampling,
        strands: Range<usize>,
        host: &mut HostBuffers,
        stop: &Stop,
    ) -> Result<()> {
        let stream = workspace.stream.clone();
        let bytes = &mut host.upload;
        self.context.bind_to_thread().on_gpu()?;
        let mut jobs: Vec<Job> =
            valuations.iter().map(|it| pack(bytes, it.simulation, it.code.bytecode.as_ref(), sampling)).collect();
        let shapes: Vec<LaunchShape> =
            valuations.iter().map(|valuation| self.shape(valuation, sampling, strands.len())).collect();
        let table_bytes = shapes.iter().map(|shape| shape.strands * shape.bytes_a_strand).max().unwrap_or(0);
        let inputs = reserve(&mut workspace.inputs, &stream, bytes.len())?;
        stream.memcpy_htod(bytes.as_slice(), &mut inputs.slice_mut(..bytes.len())).on_gpu()?;
        let inputs = inputs.device_ptr(&stream).0;
        let totals = workspace.totals.device_ptr(&stream).0;
        let table = reserve(&mut workspace.table, &stream, table_bytes)?.device_ptr(&stream).0;
        for (at, job) in jobs.iter_mut().enumerate() {
            job.inputs = job.inputs.map(|offset| inputs + offset);
            (job.table, job.totals) = (table, totals + (at * size_of::<Sums>()) as u64);
            job.directions = self.directions.device_ptr(&stream).0;
            job.strand_sums = workspace.strand_sums.device_ptr(&stream).0;
        }

        // Valuations share launches only if they would have launches of one size alone: their sums then keep their bits.
        let positions: Vec<usize> = (0..valuations.len()).collect();
        for sharing in
            positions.chunk_by(|a, b| valuations[*b].paths == Paths::Same && shapes[*a].strands == shapes[*b].strands)
        {
            let launch_strands = shapes[sharing[0]].strands;
            for first in strands.clone().step_by(launch_strands) {
                // What is queued cannot be called back, so a long price is queued a launch at a time.
                if first > strands.start {
                    stream.synchronize().on_gpu()?;
                }
                stop.check()?;
                for at in sharing {
                    let job = &mut jobs[*at];
                    (job.first_strand, job.is_first_launch) = (first as u32, (first == strands.start).into());
                    job.paths = (launch_strands.min(strands.end - first) * STRAND) as u32;
                    if *at == sharing[0] {
                        workspace.launch(self.paths.in_precision(sampling.precision), job, job.paths)?;
                    }
                    workspace.launch(valuations[*at].code.payoff.in_precision(sampling.precision), job, job.paths)?;
                    workspace.launch(&self.reduce, job, (REPLICATES * STRAND) as u32)?;
                }
            }
        }
        let sums = host.sums.as_flattened_mut();
        stream.memcpy_dtoh(&workspace.totals.slice(..sums.len()), sums).on_gpu()
    }

    fn shape(
        &self,
        Valuation { code, simulation, .. }: &Valuation<LoadedKernel>,
        sampling: Sampling,
        strands: usize,
    ) -> LaunchShape {
        let spare_rows = code
            .bytecode
            .as_ref()
            .map_or(1, |bytecode| bytecode.registers)
            .max(MOST_STATE * simulation.generator.processes.len());
        let number_bytes = if sampling.precision == Precision::F64 { 8 } else { 4 };
        let strand_bytes = (simulation.generator.height() + spare_rows) * STRAND * number_bytes;
        let paths = limits::GPU_LAUNCH_PATHS.min((limits::GPU_LAUNCH_WORK / simulation.steps.max(1)) as usize);
        let most = (paths / STRAND).min(self.table_bytes / strand_bytes).max(1);
        // A power of two sums every replicate in the same groups, so that rounding cannot pass for a standard error.
        LaunchShape { strands: strands.min(1 << most.ilog2()), bytes_a_strand: strand_bytes }
    }
}
