//! CUDA kernels, from the nearest place that has them: the GPU, memory, the store, and last of all NVRTC.

use std::sync::Arc;

use moka::sync::Cache;
use tokio::runtime::Handle;

use super::gpus::{Gpu, Gpus};
use super::metrics::Cached;
use super::{BackendChoice, BackendKind, Compiled, Service, blocking, bounded};
use crate::engine::cuda::{Image, LoadedKernel, Nvrtc, Target};
use crate::error::{Code, Error, Result};
use crate::limits;
use crate::store::digest;

pub struct Kernels {
    /// Or why there is none.
    nvrtc: Result<Nvrtc>,
    /// One for each kind of GPU here, or else the portable one.
    targets: Vec<Target>,
    images: Cache<String, Arc<Image>>,
}

impl Kernels {
    pub fn new(nvrtc: Result<Nvrtc>, gpus: Option<&Gpus>) -> Kernels {
        Kernels {
            nvrtc,
            targets: gpus.map_or(vec![Target::PORTABLE], Gpus::targets),
            images: bounded(limits::CACHED_KERNEL_BYTES, |image: &Arc<Image>| image.ptx.len() + image.cubin.len()),
        }
    }

    pub fn targets(&self) -> &[Target] {
        &self.targets
    }

    fn nvrtc(&self) -> Result<&Nvrtc> {
        self.nvrtc.as_ref().map_err(Error::clone)
    }

    fn key(&self, compiled: &Compiled, target: Target) -> Result<String> {
        let version = self.nvrtc()?.version;
        let compiler = format!("({}, {}) {:?}", version.major, version.minor, Nvrtc::options(target));
        Ok(digest(&[kernel_digest(compiled).as_bytes(), compiler.as_bytes()]))
    }
}

fn kernel_digest(compiled: &Compiled) -> &String {
    let texts = || [compiled.template.source.as_bytes(), compiled.kernel().source.as_bytes()];
    compiled.kernel_digest.get_or_init(|| digest(&texts()))
}

impl Service {
    /// Compiles the kernel and stores it, wherever there is NVRTC. Its failure stops only `--backend cuda`.
    pub(super) async fn keep_kernel(self: &Arc<Self>, compiled: Arc<Compiled>) -> Result<()> {
        for &target in self.kernels.targets.iter().filter(|_| self.kernels.nvrtc.is_ok()) {
            let (service, compiled) = (self.clone(), compiled.clone());
            let make = move || Ok((service.kernels.key(&compiled, target)?, service.image(&compiled, target)?));
            match blocking(make).await {
                Ok((key, image)) => self.store.put_kernel(&key, image.ptx.as_bytes(), &image.cubin).await?,
                // The store's errors have another code.
                Err(error) if error.code == Code::Internal && self.settings.backend != BackendChoice::Cuda => {
                    tracing::warn!("an instrument has no kernel, and is priced on the CPU: {}", error.detail());
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// It blocks. Callers that race for one kernel share one compilation.
    pub(super) fn image(&self, compiled: &Compiled, target: Target) -> Result<Arc<Image>> {
        let (kernels, key) = (&self.kernels, self.kernels.key(compiled, target)?);
        let fetch = || {
            if let Some((ptx, cubin)) = Handle::current().block_on(self.store.kernel(&key))? {
                return Ok(Arc::new(Image { ptx: String::from_utf8_lossy(&ptx).into_owned(), cubin }));
            }
            let _span = tracing::debug_span!("compile", backend = "cuda").entered();
            let image = kernels.nvrtc()?.compile(&compiled.kernel().source, target)?;
            self.metrics.compilations.add(BackendKind::Cuda, 1);
            Ok(Arc::new(image))
        };
        kernels.images.try_get_with_by_ref(&key, fetch).map_err(Arc::<Error>::unwrap_or_clone)
    }

    /// It blocks.
    pub(super) fn loaded_kernel(&self, gpu: &Gpu, compiled: &Compiled) -> Result<Arc<LoadedKernel>> {
        if let Some(kernel) = gpu.loaded.get(kernel_digest(compiled)) {
            return Ok(self.metrics.hit(Cached::Kernels, kernel));
        }
        self.metrics.miss(Cached::Kernels);
        let load = || self.load_kernel(gpu, compiled).map(Arc::new);
        gpu.loaded.try_get_with_by_ref(kernel_digest(compiled), load).map_err(Arc::unwrap_or_clone)
    }

    pub(super) fn load_kernel(&self, gpu: &Gpu, compiled: &Compiled) -> Result<LoadedKernel> {
        gpu.load(&*self.image(compiled, gpu.target())?, compiled.kernel().table.clone())
    }
}
