//! CUDA kernels, from the nearest place that has them: the GPU, memory, the store, and last of all NVRTC.

use std::sync::Arc;

use moka::sync::Cache;
use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use payoffd_engine::backend::cuda::{Image, LoadedKernel, Nvrtc, Target};
use tokio::runtime::Handle;

use super::gpus::{Gpu, Gpus};
use super::{BackendChoice, Cached, Compiled, Metrics, blocking, bounded};
use crate::api::words::BackendKind;
use crate::store::{Store, digest};

/// NVRTC, with the cache of what it has compiled.
pub struct Kernels {
    /// Or why there is none.
    nvrtc: Result<Nvrtc>,
    /// One for each kind of GPU here, or else the portable one.
    targets: Vec<Target>,
    images: Cache<String, Arc<Image>>,
    store: Arc<Store>,
    metrics: Arc<Metrics>,
}

impl Kernels {
    /// Compiles for each kind of the `gpus`, or else for any GPU.
    pub fn new(nvrtc: Result<Nvrtc>, gpus: Option<&Gpus>, store: Arc<Store>, metrics: Arc<Metrics>) -> Kernels {
        Kernels {
            nvrtc,
            store,
            metrics,
            targets: gpus.map_or(vec![Target::PORTABLE], Gpus::targets),
            images: bounded(limits::CACHED_KERNEL_BYTES, |image: &Arc<Image>| image.ptx.len() + image.cubin.len()),
        }
    }

    /// The PTX of a contract's kernel. It blocks.
    pub fn ptx(&self, compiled: &Compiled) -> Result<String> {
        Ok(self.image(compiled, self.targets[0])?.ptx.clone())
    }

    fn nvrtc(&self) -> Result<&Nvrtc> {
        self.nvrtc.as_ref().map_err(Error::clone)
    }

    fn key(&self, compiled: &Compiled, target: Target) -> Result<String> {
        let version = self.nvrtc()?.version;
        let compiler = format!("({}, {}) {:?}", version.major, version.minor, Nvrtc::options(target));
        Ok(digest(&[kernel_digest(compiled).as_bytes(), compiler.as_bytes()]))
    }

    /// Compiles the kernel and stores it, wherever there is NVRTC. Its failure stops only `--backend cuda`.
    pub async fn keep(self: &Arc<Self>, compiled: Arc<Compiled>, backend: BackendChoice) -> Result<()> {
        for &target in self.targets.iter().filter(|_| self.nvrtc.is_ok()) {
            let kernels = self.clone();
            let compiled = compiled.clone();
            let make = move || Ok((kernels.key(&compiled, target)?, kernels.image(&compiled, target)?));
            match blocking(make).await {
                Ok((key, image)) => self.store.put_kernel(&key, image.ptx.as_bytes(), &image.cubin).await?,
                // The store's errors have another code.
                Err(error) if error.code == Code::Internal && backend != BackendChoice::Cuda => {
                    tracing::warn!("an instrument has no kernel, and is priced on the CPU: {}", error.detail());
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// It blocks. Callers that race for one kernel share one compilation.
    fn image(&self, compiled: &Compiled, target: Target) -> Result<Arc<Image>> {
        let key = self.key(compiled, target)?;
        let fetch = || {
            if let Some(stored) = Handle::current().block_on(self.store.kernel(&key))? {
                return Ok(Arc::new(Image {
                    ptx: String::from_utf8_lossy(&stored.ptx).into_owned(),
                    cubin: stored.cubin,
                }));
            }
            let _span = tracing::debug_span!("compile", backend = "cuda").entered();
            let image = self.nvrtc()?.compile(&compiled.kernel().source, target)?;
            self.metrics.compilations.add(BackendKind::Cuda, 1);
            Ok(Arc::new(image))
        };
        self.images.try_get_with_by_ref(&key, fetch).map_err(Arc::<Error>::unwrap_or_clone)
    }

    /// The contract's kernel on `gpu`, which is loaded if it is not there yet. It blocks.
    pub fn loaded(&self, gpu: &Gpu, compiled: &Compiled) -> Result<Arc<LoadedKernel>> {
        if let Some(kernel) = gpu.loaded.get(kernel_digest(compiled)) {
            return Ok(self.metrics.hit(Cached::Kernels, kernel));
        }
        self.metrics.miss(Cached::Kernels);
        let load = || self.load(gpu, compiled).map(Arc::new);
        gpu.loaded.try_get_with_by_ref(kernel_digest(compiled), load).map_err(Arc::unwrap_or_clone)
    }

    /// Loads the contract's kernel afresh. It blocks.
    pub fn load(&self, gpu: &Gpu, compiled: &Compiled) -> Result<LoadedKernel> {
        gpu.load(&*self.image(compiled, gpu.target())?, compiled.kernel().needs.clone())
    }
}

fn kernel_digest(compiled: &Compiled) -> &String {
    let texts = || [compiled.template.source.as_bytes(), compiled.kernel().source.as_bytes()];
    compiled.kernel_digest.get_or_init(|| digest(&texts()))
}
