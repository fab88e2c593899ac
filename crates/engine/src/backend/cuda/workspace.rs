//! A stream with the memory that it keeps from price to price, and the pool of them.

use std::sync::{Arc, Condvar, Mutex, PoisonError};

use bytemuck::Pod;
use cudarc::driver::{CudaContext, CudaFunction, CudaSlice, CudaStream, DevicePtr, LaunchConfig, PushKernelArg};
use payoffd_base::error::Result;
use payoffd_base::limits;

use super::codegen::BLOCK_THREADS;
use super::driver::OnGpu;
use super::jobs::{Argument, Pointer};
use crate::Stop;

/// What a piece of a workspace's memory is for.
#[derive(Clone, Copy)]
pub enum Buffer {
    Upload,
    Keys,
    Table,
    WarpSums,
    /// The accounts of cash flows, or the registers of training paths.
    Ledger,
    Totals,
}

/// The size of a launch.
#[derive(Clone, Copy)]
pub struct Grid {
    pub threads: usize,
    /// How many times they run, with `blockIdx.y` counting.
    pub copies: usize,
}

impl Grid {
    pub fn of(threads: usize) -> Grid {
        Grid { threads, copies: 1 }
    }
}

/// One stream and its memory. Only one price uses it at a time.
pub struct Workspace {
    stream: Arc<CudaStream>,
    buffers: [Option<CudaSlice<u8>>; 6],
    /// The paths times steps that have been queued since the stream was last waited for.
    queued_work: u64,
    /// The host's ends of the two copies. A copy is only queued, so they stay here until the stream is waited for.
    uploaded: Vec<u8>,
    downloaded: Vec<f64>,
}

impl Workspace {
    /// The address of a buffer, grown to at least `bytes` if it must be. What it held is then lost.
    pub fn reserve(&mut self, buffer: Buffer, bytes: usize) -> Result<Pointer> {
        let place = &mut self.buffers[buffer as usize];
        let memory = match place.take().filter(|memory| memory.len() >= bytes) {
            Some(memory) => memory,
            // SAFETY: any bytes are valid `u8`s, and the kernels write each cell before they read it.
            None => unsafe { self.stream.alloc(bytes.next_power_of_two()) }.on_gpu()?,
        };
        Ok(place.insert(memory).device_ptr(&self.stream).0)
    }

    /// Queues a price's one upload, and returns its address.
    pub fn upload(&mut self, bytes: Vec<u8>) -> Result<Pointer> {
        self.uploaded = bytes;
        let address = self.reserve(Buffer::Upload, self.uploaded.len())?;
        if let Some(memory) = &mut self.buffers[Buffer::Upload as usize] {
            self.stream.memcpy_htod(self.uploaded.as_slice(), &mut memory.slice_mut(..self.uploaded.len())).on_gpu()?;
        }
        Ok(address)
    }

    /// Queues the zeroing of the first `bytes` of a buffer that has been reserved.
    pub fn clear(&mut self, buffer: Buffer, bytes: usize) -> Result<()> {
        let memory = self.buffers[buffer as usize].as_mut();
        memory.map_or(Ok(()), |memory| self.stream.memset_zeros(&mut memory.slice_mut(..bytes)).on_gpu())
    }

    /// Queues a price's one download: so many numbers of [`Buffer::Totals`].
    pub fn download(&mut self, count: usize) -> Result<()> {
        self.downloaded = vec![0.0; count];
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.downloaded);
        let memory = self.buffers[Buffer::Totals as usize].as_ref();
        memory.map_or(Ok(()), |memory| self.stream.memcpy_dtoh(&memory.slice(..bytes.len()), bytes).on_gpu())
    }

    /// Waits for so many numbers of [`Buffer::Totals`], in the middle of a price.
    pub fn fetch(&mut self, count: usize) -> Result<Vec<f64>> {
        self.download(count)?;
        self.wait()?;
        Ok(std::mem::take(&mut self.downloaded))
    }

    /// Queues new numbers for the upload, from so many bytes into it. It comes straight after a [`Workspace::fetch`], so
    /// no copy of the old ones is under way.
    pub fn amend(&mut self, offset: usize, numbers: &[f64]) -> Result<()> {
        let bytes = offset..offset + size_of_val(numbers);
        self.uploaded[bytes.clone()].copy_from_slice(bytemuck::cast_slice(numbers));
        let memory = self.buffers[Buffer::Upload as usize].as_mut().filter(|_| !numbers.is_empty());
        memory.map_or(Ok(()), |it| {
            self.stream.memcpy_htod(&self.uploaded[bytes.clone()], &mut it.slice_mut(bytes)).on_gpu()
        })
    }

    /// Comes before so much `work` is queued. That cannot be called back, so a long price is queued a part at a time.
    pub fn pace(&mut self, work: u64, stop: &Stop) -> Result<()> {
        if self.queued_work > 0 && self.queued_work + work > limits::GPU_LAUNCH_WORK {
            self.wait()?;
        }
        self.queued_work += work;
        stop.check()
    }

    /// Queues a kernel.
    ///
    /// # Safety
    ///
    /// `job` must be of the type that `kernel` takes, and all that the kernel reaches through it must lie in this
    /// workspace's buffers or in the device's Sobol tables.
    pub unsafe fn launch<Job: Pod>(&self, kernel: &CudaFunction, job: Job, grid: Grid) -> Result<()> {
        let grid_dim = ((grid.threads as u32).div_ceil(BLOCK_THREADS), grid.copies as u32, 1);
        let config = LaunchConfig { grid_dim, block_dim: (BLOCK_THREADS, 1, 1), shared_mem_bytes: 0 };
        // SAFETY: the caller vouches for the one argument.
        unsafe { self.stream.launch_builder(kernel).arg(&Argument(job)).launch(config) }.map(drop).on_gpu()
    }

    fn wait(&mut self) -> Result<()> {
        self.queued_work = 0;
        self.stream.synchronize().on_gpu()
    }
}

/// The workspaces of one GPU.
pub struct Workspaces {
    /// The last to be put back is the next to be taken, since its memory is the likeliest to be large enough.
    idle: Mutex<Vec<Workspace>>,
    has_idle: Condvar,
}

impl Workspaces {
    pub fn new(context: &Arc<CudaContext>) -> Result<Workspaces> {
        let workspace = |_| {
            let stream = context.new_stream().on_gpu()?;
            Ok(Workspace { stream, buffers: Default::default(), queued_work: 0, uploaded: vec![], downloaded: vec![] })
        };
        let idle = (0..limits::GPU_STREAMS).map(workspace).collect::<Result<_>>()?;
        Ok(Workspaces { idle: Mutex::new(idle), has_idle: Condvar::new() })
    }

    /// Lends one to `queue`, waits for all that it queued even if it fails, and returns what it downloaded.
    pub fn run(&self, queue: impl FnOnce(&mut Workspace) -> Result<()>) -> Result<Vec<f64>> {
        let mut workspace = self.take();
        let queued = workspace.stream.context().bind_to_thread().on_gpu().and_then(|()| queue(&mut workspace));
        let finished = workspace.wait();
        let downloaded = std::mem::take(&mut workspace.downloaded);
        workspace.uploaded = Vec::new();
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(workspace);
        self.has_idle.notify_one();
        queued.and(finished).map(|()| downloaded)
    }

    fn take(&self) -> Workspace {
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            match idle.pop() {
                Some(workspace) => return workspace,
                None => idle = self.has_idle.wait(idle).unwrap_or_else(PoisonError::into_inner),
            }
        }
    }
}
