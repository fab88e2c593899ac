//! A contract with all that is worked out once for it.

use std::sync::OnceLock;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::export::{Language, export};
use payoffd_contract::language::Template;
use payoffd_contract::payoff::{self, Payoff};
use payoffd_contract::program::{Program, lower};
use payoffd_engine::backend::cuda::PayoffKernel;

/// A template in each form that a price needs. The rarer ones are made when they are first asked for.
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
    /// Checks `source`, and compiles it for the CPU.
    pub fn new(source: &str) -> Result<Compiled> {
        let template = Template::new(source)?;
        let payoff = payoff::build(&template);
        let program = lower(&payoff, &template.signature);
        Ok(Compiled {
            template,
            payoff,
            program,
            recording: OnceLock::new(),
            kernel: OnceLock::new(),
            kernel_digest: OnceLock::new(),
        })
    }

    /// The program that notes each transfer, for the few requests that list cash flows.
    pub fn recording(&self) -> &Program {
        self.recording
            .get_or_init(|| lower(&payoff::build_recording(&self.template, &self.payoff), &self.template.signature))
    }

    /// The payoff IL, as text.
    pub fn il(&self) -> Result<String> {
        let text = payoff::print(&self.payoff, &self.template.signature);
        if text.len() > limits::CODE_BYTES {
            return Err(
                Code::LimitExceeded.error(format!("the IL is over the limit of {} MiB", limits::CODE_BYTES >> 20))
            );
        }
        Ok(text)
    }

    /// The payoff as a module of another language.
    pub fn export(&self, language: Language) -> Result<String> {
        export(&self.template, &self.payoff, language)
    }

    /// The payoff as CUDA C.
    pub fn kernel(&self) -> &PayoffKernel {
        self.kernel.get_or_init(|| PayoffKernel::new(&self.program))
    }
}
