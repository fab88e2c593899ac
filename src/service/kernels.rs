//! CUDA kernels, from the nearest place that has them: the GPU, memory, the store, and last of all NVRTC.

use std::sync::Arc;

use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use tokio::runtime::Handle;

use super::{BackendChoice, BackendKind, Compiled, Service, Settings, blocking, bounded};
use crate::engine::cuda::{Device, Image, LoadedKernel, Nvrtc, Target};
use crate::error::{Code, Error, Result};
use crate::limits;
use crate::store::digest;

pub struct Kernels {
    nvrtc: Option<Nvrtc>,
    /// The GPU, or why there is none.
    device: Result<Device>,
    images: Cache<String, Arc<Image>>,
    loaded: Cache<String, Arc<LoadedKernel>>,
}

impl Kernels {
    pub fn new(settings: &Settings) -> Result<Kernels> {
        let nvrtc = Nvrtc::load(settings.nvrtc.as_deref())?;
        let device = match settings.backend {
            BackendChoice::Cpu => Err(Code::Unavailable.error("the process was started with `--backend cpu`")),
            BackendChoice::Auto => Device::open(nvrtc.as_ref(), settings.cuda_image),
            BackendChoice::Cuda => Ok(Device::open(nvrtc.as_ref(), settings.cuda_image)?),
        };
        Ok(Kernels {
            nvrtc,
            device,
            images: bounded(limits::CACHED_KERNEL_BYTES, |image: &Arc<Image>| image.ptx.len() + image.cubin.len()),
            loaded: Cache::builder()
                .max_capacity(limits::LOADED_KERNELS)
                .eviction_policy(EvictionPolicy::lru())
                .build(),
        })
    }

    pub fn device(&self) -> std::result::Result<&Device, &Error> {
        self.device.as_ref()
    }

    fn nvrtc(&self) -> Result<&Nvrtc> {
        self.nvrtc.as_ref().ok_or_else(Nvrtc::missing)
    }

    fn target(&self) -> Target {
        self.device().map_or(Target::PORTABLE, |device| device.target)
    }

    fn key<'c>(&self, compiled: &'c Compiled) -> Result<&'c String> {
        let version = self.nvrtc()?.version;
        Ok(compiled.kernel_key.get_or_init(|| {
            let compiler = format!("{version:?} {:?}", Nvrtc::options(self.target()));
            digest(&[compiled.template.source.as_bytes(), compiled.kernel().source.as_bytes(), compiler.as_bytes()])
        }))
    }
}

impl Service {
    /// Compiles the kernel and stores it, wherever there is NVRTC.
    pub(super) async fn keep_kernel(self: &Arc<Self>, compiled: Arc<Compiled>) -> Result<()> {
        if self.kernels.nvrtc.is_none() {
            return Ok(());
        }
        let service = self.clone();
        let (key, image) =
            blocking(move || Ok((service.kernels.key(&compiled)?.clone(), service.image(&compiled)?))).await?;
        self.store.put_kernel(&key, image.ptx.as_bytes(), &image.cubin).await
    }

    /// It blocks. Callers that race for one kernel share one compilation.
    pub(super) fn image(&self, compiled: &Compiled) -> Result<Arc<Image>> {
        let (kernels, key) = (&self.kernels, self.kernels.key(compiled)?);
        let fetch = || {
            if let Some((ptx, cubin)) = Handle::current().block_on(self.store.kernel(key))? {
                return Ok(Arc::new(Image { ptx: String::from_utf8_lossy(&ptx).into_owned(), cubin }));
            }
            let _span = tracing::debug_span!("nvrtc").entered();
            let image = kernels.nvrtc()?.compile(&compiled.kernel().source, kernels.target())?;
            self.metrics.compilations.add(BackendKind::Cuda, 1);
            Ok(Arc::new(image))
        };
        kernels.images.try_get_with_by_ref(key, fetch).map_err(Arc::<Error>::unwrap_or_clone)
    }

    /// It blocks.
    pub(super) fn loaded_kernel(&self, device: &Device, compiled: &Compiled) -> Result<Arc<LoadedKernel>> {
        let load = || device.load(&*self.image(compiled)?, compiled.kernel().table.clone()).map(Arc::new);
        self.kernels.loaded.try_get_with_by_ref(self.kernels.key(compiled)?, load).map_err(Arc::unwrap_or_clone)
    }
}
