//! The command line.

mod bench;
mod check;
mod input;
mod log;
mod output;
mod price;
mod pricing;
mod self_check;
mod serve;
mod set;
mod value;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, CommandFactory, Parser, Subcommand};
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::export::Language;
use payoffd_engine::backend::cuda::{ImageKind, Nvrtc, Target};

use crate::api::words::{self, CodeTarget};
use crate::runtime::{BackendChoice, Settings};
use crate::store;
use log::LogFormat;
use output::print;

const DEFAULT_DATABASE: &str = "sqlite://payoffd.db";

/// A Monte Carlo pricing service for scripted financial contracts.
#[derive(Parser)]
#[command(name = "payoffd", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the HTTP API.
    Serve(serve::ServeOptions),
    /// Check contracts, and print their parameters, labels, parties and choices as JSON.
    Check {
        /// A contract's source, or `-` for standard input.
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Print what a contract compiles to.
    Compile {
        /// The contract's source, or `-` for standard input.
        file: PathBuf,
        /// What to print. `futhark` is not yet compiled.
        #[arg(long, value_enum, default_value_t = CodeTarget::Il)]
        target: CodeTarget,
        #[command(flatten)]
        nvrtc: NvrtcOption,
    },
    /// Price a contract or a request, with no server, and print the reply.
    Price(price::PriceOptions),
    /// Value a file of trades, with no server, and print each trade and the total.
    Value(value::ValueOptions),
    /// Time the four contracts of the paper's Table 1 on every back end that is present. With a GPU, first check that
    /// it agrees with the CPU on every shipped instrument.
    Bench {
        /// Divides the paths by this, for a quick look or a slow device.
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
        shrink: u64,
        /// Run that check alone.
        #[arg(long)]
        self_check: bool,
        #[command(flatten)]
        engine: EngineOptions,
    },
    /// Print the script with which a shell completes these commands.
    Completions {
        /// The shell.
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// The store that it was told to open.
    fn database(&self) -> Option<&str> {
        match self {
            Command::Serve(options) => Some(&options.database),
            Command::Price(options) => options.pricing.database.as_deref(),
            Command::Value(options) => options.pricing.database.as_deref(),
            _ => None,
        }
    }
}

#[derive(Clone, Args)]
struct NvrtcOption {
    /// The path of libnvrtc. Unset, the usual places are searched; empty, NVRTC is not used.
    #[arg(long, env = "PAYOFFD_NVRTC", value_name = "PATH")]
    nvrtc: Option<std::ffi::OsString>,
}

#[derive(Clone, Args)]
struct EngineOptions {
    /// Where to price.
    #[arg(long, env = "PAYOFFD_BACKEND", value_enum, default_value_t = BackendChoice::Auto)]
    backend: BackendChoice,
    /// The most work that one price may take, in paths times steps.
    #[arg(long, env = "PAYOFFD_MAX_WORK", default_value_t = limits::DEFAULT_WORK)]
    max_work: u64,
    /// What to load on the GPU.
    #[arg(long, env = "PAYOFFD_CUDA_IMAGE", value_enum, default_value_t = CudaImage::Cubin)]
    cuda_image: CudaImage,
    #[command(flatten)]
    nvrtc: NvrtcOption,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum CudaImage {
    /// Machine code for the device, which a driver older than NVRTC can load too.
    Cubin,
    /// PTX, which the driver compiles.
    Ptx,
}

impl From<EngineOptions> for Settings {
    fn from(EngineOptions { backend, max_work, cuda_image, nvrtc }: EngineOptions) -> Settings {
        Settings {
            backend,
            max_work,
            cuda_image: match cuda_image {
                CudaImage::Cubin => ImageKind::Cubin,
                CudaImage::Ptx => ImageKind::Ptx,
            },
            nvrtc: nvrtc.nvrtc.map(PathBuf::from),
            max_queue: limits::DEFAULT_QUEUE,
            deadline: Duration::MAX,
        }
    }
}

/// Runs the `payoffd` command with this process's arguments. It may change the environment, so it is called from `main`
/// before any thread is started.
pub fn run() -> ExitCode {
    let command = Cli::parse().command;
    if let Some(database) = command.database() {
        // SAFETY: this is the only thread until `execute` starts the runtime.
        unsafe { store::trust_only_named_authorities(database) };
    }
    let (level, format) = match &command {
        Command::Serve(options) => ("warn,payoffd=info", options.log_format),
        _ => ("warn", LogFormat::Text),
    };
    log::start(level, format);

    execute(command).unwrap_or_else(|error| {
        match format {
            LogFormat::Text => output::report(&error),
            LogFormat::Json => tracing::error!(code = words::Code(error.code).word(), "{}", error.detail()),
        }
        ExitCode::FAILURE
    })
}

/// A command that can partly fail reports that itself, and gives its own status.
fn execute(command: Command) -> Result<ExitCode> {
    match command {
        Command::Check { files } => return check::run(&files),
        Command::Value(options) => return block_on(value::run(options)),
        Command::Serve(options) => block_on(serve::serve(options))?,
        Command::Bench { shrink, self_check, engine } => block_on(bench::run(engine.into(), shrink, self_check))?,
        Command::Compile { file, target, nvrtc } => print(code(&file, target, &nvrtc)?)?,
        Command::Price(options) => block_on(price::run(options))?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "payoffd", &mut script);
            print(script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// What the contract in `file` compiles to.
fn code(file: &Path, target: CodeTarget, nvrtc: &NvrtcOption) -> Result<String> {
    let compiled = input::compile(file)?;
    let code = match target {
        CodeTarget::Il => compiled.il(),
        CodeTarget::Cuda => Ok(compiled.kernel().source.clone()),
        CodeTarget::Haskell => compiled.export(Language::Haskell),
        CodeTarget::Futhark => compiled.export(Language::Futhark),
        CodeTarget::Ptx => {
            let nvrtc = Nvrtc::load(nvrtc.nvrtc.as_deref().map(Path::new), None)?.ok_or_else(Nvrtc::missing)?;
            nvrtc.compile(&compiled.kernel().source, Target::PORTABLE).map(|image| image.ptx)
        }
    };
    code.map_err(|error| input::blame(file, error))
}

fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = tokio::runtime::Runtime::new();
    runtime.map_err(|error| Code::Unavailable.error(format!("cannot start threads: {error}")))?.block_on(work)
}
