//! What the operator chooses.

use std::path::PathBuf;
use std::time::Duration;

use payoffd_base::error::{Code, Error};
use payoffd_engine::backend::cuda::ImageKind;

/// Where a process prices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum BackendChoice {
    /// The GPU if there is one, or else the CPU.
    Auto,
    Cpu,
    /// The GPU. Without one, payoffd does not start.
    Cuda,
}

/// How a process prices.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Where a request that names no back end runs.
    pub backend: BackendChoice,
    /// The path of the library. None searches the usual places, and an empty one turns it off.
    pub nvrtc: Option<PathBuf>,
    /// What to load on a GPU.
    pub cuda_image: ImageKind,
    /// The most that one price may take, in paths times steps.
    pub max_work: u64,
    /// The requests that may wait in each lane.
    pub max_queue: u32,
    /// How long a request may take.
    pub deadline: Duration,
}

impl Settings {
    /// The error of a request that the deadline cut off.
    pub fn past_deadline(&self) -> Error {
        let seconds = self.deadline.as_secs_f64();
        let error = Code::DeadlineExceeded.error(format!("the request was stopped at the deadline of {seconds} s"));
        error.help("ask for fewer paths, or raise `--deadline-seconds`")
    }
}
