//! A GPU: the kernels that every instrument shares, and a few streams, each with memory that it keeps.

use std::ops::Range;
use std::sync::Arc;

use cudarc::driver::{CudaContext, CudaFunction, CudaModule};
use cudarc::nvrtc::Ptx;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::program::Program;

use super::adjoint::AdjointKernels;
use super::choices::TapeKernels;
use super::codegen::{Needs, interpreter, shared_kernels};
use super::driver::{Card, Driver, OnGpu};
use super::nvrtc::{Image, ImageKind, Nvrtc, Target};
use super::paths::PathKernels;
use super::workspace::Workspaces;
use crate::adjoint::Adjoint;
use crate::backend::cpu::Totals;
use crate::backend::sharing::Valuation;
use crate::choices::Training;
use crate::plan::Simulation;
use crate::{Backend, Precision, Sampling, Stop, Sums};

/// One GPU, ready to price.
pub struct Device {
    /// What its driver calls it.
    pub name: String,
    /// What instruments are compiled for, to run on it.
    pub target: Target,
    has_watchdog: bool,
    context: Arc<CudaContext>,
    pub(super) paths: PathKernels,
    pub(super) tapes: TapeKernels,
    pub(super) adjoints: AdjointKernels,
    pub(super) interpreter: Kernel,
    pub(super) reduce: CudaFunction,
    pub(super) reduce_ledger: CudaFunction,
    pub(super) workspaces: Workspaces,
}

/// An instrument on the GPU.
pub struct LoadedKernel {
    pub(super) payoff: Kernel,
    pub(super) needs: Needs,
}

/// A kernel in both precisions.
pub(super) struct Kernel([CudaFunction; 2]);

impl Kernel {
    pub fn new(module: &Arc<CudaModule>, name: &str) -> Result<Kernel> {
        Ok(Kernel([
            module.load_function(&format!("{name}_f64")).on_gpu()?,
            module.load_function(&format!("{name}_f32")).on_gpu()?,
        ]))
    }

    pub fn in_precision(&self, precision: Precision) -> &CudaFunction {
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

        let compile_and_load =
            |source: String| {
                load(&context, &nvrtc.compile(&source, target)?).map_err(|error| {
            let versions = format!("a kernel of NVRTC {} on a driver for CUDA {}", nvrtc.version, driver.version);
            let error = error.within(&format!("cannot load {versions}"));
            if nvrtc.version <= driver.version {
                return error;
            }
            error.help("PTX needs a driver as new as NVRTC: use `--cuda-image cubin`, a newer driver or an older NVRTC")
            })
            };
        let module = compile_and_load(shared_kernels())?;
        let budget = limits::GPU_TABLE_BYTES.min(context.total_mem().on_gpu()? / (2 * limits::GPU_STREAMS));
        Ok(Device {
            name: card.name.clone(),
            target,
            has_watchdog: card.has_watchdog,
            paths: PathKernels::new(&module, &context.new_stream().on_gpu()?, budget)?,
            tapes: TapeKernels::new(&module)?,
            adjoints: AdjointKernels::new(&module)?,
            interpreter: Kernel::new(&compile_and_load(interpreter())?, "payoff")?,
            reduce: module.load_function("reduce").on_gpu()?,
            reduce_ledger: module.load_function("reduce_ledger").on_gpu()?,
            workspaces: Workspaces::new(&context)?,
            context,
        })
    }

    /// Loads an instrument's payoff kernel.
    pub fn load(&self, image: &Image, needs: Needs) -> Result<LoadedKernel> {
        Ok(LoadedKernel { payoff: Kernel::new(&load(&self.context, image)?, "payoff")?, needs })
    }

    /// Refuses a simulation that the GPU's watchdog might kill, which would ruin the context for every later price.
    ///
    /// Smaller launches would not help: one thread runs the whole of a path, each step after the one before.
    pub fn check_length(&self, simulation: &Simulation) -> Result<()> {
        // To correlate a price, a thread reads the draws of half the underlyings on average, one by one.
        let correlating = simulation.generator.height() * (simulation.generator.processes.len() / 2);
        self.check_steps(simulation.steps + correlating as u64)
    }

    /// The same for a thread that runs so many steps in a row.
    pub(super) fn check_steps(&self, steps: u64) -> Result<()> {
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

impl Backend for Device {
    type Code = LoadedKernel;

    const MOST_VALUATIONS: usize = limits::GPU_RUNS_SHARING_DRAWS;

    fn sums(
        &self,
        valuations: &[Valuation<LoadedKernel>],
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>> {
        self.sum_valuations(valuations, sampling, rounds, stop)
    }

    fn train(&self, simulation: &Simulation, training: Training, stop: &Stop) -> Result<()> {
        self.train_policy(simulation, training, stop)
    }

    fn adjoint(
        &self,
        adjoint: &Adjoint,
        simulation: &Simulation,
        seed: u64,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>> {
        self.adjoint_totals(adjoint, simulation, Sampling { seed, precision: Precision::F64 }, rounds, stop)
    }

    fn cash_flows(
        &self,
        recording: &Program,
        simulation: &Simulation,
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Totals> {
        self.record(recording, simulation, sampling, rounds, stop)
    }
}
