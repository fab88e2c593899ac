//! A contract with all that is worked out once for it.

use std::sync::{Arc, OnceLock};

use super::metrics::Cached;
use super::{BackendKind, Service, blocking};
use crate::codegen::{self, Language, PayoffKernel};
use crate::contract::Template;
use crate::error::{Code, Error, Result};
use crate::limits;
use crate::payoff::{self, Payoff};
use crate::program::{Program, lower};

/// A form that an instrument is compiled to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum CodeTarget {
    /// The payoff IL, after `cutPayoff`.
    Il,
    /// CUDA C.
    Cuda,
    /// What NVRTC makes of the CUDA C.
    Ptx,
    /// A Haskell module.
    Haskell,
    /// A Futhark module. Not yet compiled: no Futhark compiler has checked this output.
    Futhark,
}

pub struct Compiled {
    pub template: Template,
    pub payoff: Payoff,
    pub program: Program,
    recording: OnceLock<Program>,
    kernel: OnceLock<PayoffKernel>,
    /// Of the source and the kernel's text: part of its key in the store and the caches.
    pub(super) kernel_digest: OnceLock<String>,
}

impl Compiled {
    pub fn new(source: &str) -> Result<Compiled> {
        let template = Template::new(source)?;
        let payoff = payoff::build(&template);
        Ok(Compiled::of(template, payoff))
    }

    /// `payoff` must have been compiled from `template`.
    pub fn of(template: Template, payoff: Payoff) -> Compiled {
        let program = lower(&payoff, template.signature.parameters.len());
        Compiled {
            template,
            payoff,
            program,
            recording: OnceLock::new(),
            kernel: OnceLock::new(),
            kernel_digest: OnceLock::new(),
        }
    }

    /// The program that notes each transfer, for the few requests that list cash flows.
    pub fn recording(&self) -> &Program {
        let parameters = self.template.signature.parameters.len();
        self.recording.get_or_init(|| lower(&payoff::build_recording(&self.template, &self.payoff), parameters))
    }

    pub fn il(&self) -> Result<String> {
        let text = payoff::print(&self.payoff, &self.template.signature);
        if text.len() > limits::CODE_BYTES {
            return Err(
                Code::LimitExceeded.error(format!("the IL is over the limit of {} MiB", limits::CODE_BYTES >> 20))
            );
        }
        Ok(text)
    }

    pub fn export(&self, language: Language) -> Result<String> {
        codegen::export(&self.template, &self.payoff, language)
    }

    pub fn kernel(&self) -> &PayoffKernel {
        self.kernel.get_or_init(|| PayoffKernel::new(&self.program))
    }
}

impl Service {
    /// Compiles `source` for the CPU, unless that has been done. Requests that race for it share one compilation.
    pub async fn compile(self: &Arc<Self>, source: String) -> Result<Arc<Compiled>> {
        if let Some(compiled) = self.compiled.get(&source) {
            return Ok(self.metrics.hit(Cached::Programs, compiled));
        }
        self.metrics.miss(Cached::Programs);
        let (service, turn) = (self.clone(), self.queues.compiler().await);
        blocking(move || {
            let _turn = turn;
            let compile = || {
                let compiled = tracing::debug_span!("compile", backend = "cpu").in_scope(|| Compiled::new(&source))?;
                service.metrics.compilations.add(BackendKind::Cpu, 1);
                Ok(Arc::new(compiled))
            };
            service.compiled.try_get_with_by_ref(&source, compile).map_err(Arc::<Error>::unwrap_or_clone)
        })
        .await
    }

    /// The text of `compiled` in one of its forms.
    pub async fn code(self: &Arc<Self>, compiled: Arc<Compiled>, target: CodeTarget) -> Result<String> {
        let service = self.clone();
        blocking(move || match target {
            CodeTarget::Il => compiled.il(),
            CodeTarget::Cuda => Ok(compiled.kernel().source.clone()),
            CodeTarget::Ptx => Ok(service.image(&compiled, service.kernels.targets()[0])?.ptx.clone()),
            CodeTarget::Haskell => compiled.export(Language::Haskell),
            CodeTarget::Futhark => compiled.export(Language::Futhark),
        })
        .await
    }
}
