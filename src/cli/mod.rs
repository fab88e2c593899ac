//! The command line.

mod bench;
mod log;
mod self_check;
mod serve;

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::export::Language;
use payoffd_engine::backend::cuda::{ImageKind, Nvrtc, Target};
use payoffd_json::{decode, parse};

use crate::api::description::Description;
use crate::api::request::read_request;
use crate::api::words::{self, CodeTarget};
use crate::runtime::{BackendChoice, Compiled, Settings};
use crate::service::Service;
use crate::store;
use log::LogFormat;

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
    /// Check a contract, and print its parameters, labels, parties and choices as JSON.
    Check {
        /// The contract's source, or `-` for standard input.
        file: PathBuf,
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
    /// Price one request, with no server, and print the reply.
    Price {
        /// A body for `POST /price`, or `-` for standard input.
        request: PathBuf,
        /// Where to find instruments and markets. By default payoffd.db if it exists, or else only what is shipped.
        #[arg(long, env = "PAYOFFD_DATABASE", hide_env_values = true)]
        database: Option<String>,
        #[command(flatten)]
        engine: EngineOptions,
    },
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
}

#[derive(Args)]
struct NvrtcOption {
    /// The path of libnvrtc. Unset, the usual places are searched; empty, NVRTC is not used.
    #[arg(long, env = "PAYOFFD_NVRTC", value_name = "PATH")]
    nvrtc: Option<std::ffi::OsString>,
}

#[derive(Args)]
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
    if let Command::Serve(serve::ServeOptions { database, .. }) | Command::Price { database: Some(database), .. } =
        &command
    {
        // SAFETY: this is the only thread until `execute` starts the runtime.
        unsafe { store::trust_only_named_authorities(database) };
    }
    let (level, format) = match &command {
        Command::Serve(options) => ("warn,payoffd=info", options.log_format),
        _ => ("warn", LogFormat::Text),
    };
    log::start(level, format);

    match execute(command).and_then(|output| print(&output)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let code = words::Code(error.code).word();
            match format {
                LogFormat::Text => eprintln!("error[{code}]: {error}"),
                LogFormat::Json => tracing::error!(code, "{}", error.detail()),
            }
            ExitCode::FAILURE
        }
    }
}

/// Returns what to print.
fn execute(command: Command) -> Result<String> {
    match command {
        Command::Serve(options) => block_on(serve::serve(options)).map(|()| String::new()),
        Command::Bench { shrink, self_check, engine } => {
            block_on(bench::run(engine.into(), shrink, self_check)).map(|()| String::new())
        }
        Command::Check { file } => pretty(&Description::new(&compile(&file)?.template)),
        Command::Compile { file, target, nvrtc } => {
            let compiled = compile(&file)?;
            match target {
                CodeTarget::Il => compiled.il(),
                CodeTarget::Cuda => Ok(compiled.kernel().source.clone()),
                CodeTarget::Haskell => compiled.export(Language::Haskell),
                CodeTarget::Futhark => compiled.export(Language::Futhark),
                CodeTarget::Ptx => {
                    let nvrtc = Nvrtc::load(nvrtc.nvrtc.as_deref().map(Path::new), None)?.ok_or_else(Nvrtc::missing)?;
                    Ok(nvrtc.compile(&compiled.kernel().source, Target::PORTABLE)?.ptx)
                }
            }
        }
        Command::Price { request, database, engine } => {
            let request = read_request(parse(&read(&request)?)?.json())?;
            let default = if Path::new("payoffd.db").exists() { DEFAULT_DATABASE } else { "sqlite::memory:" };
            block_on(async {
                let service = Service::open(database.as_deref().unwrap_or(default), engine.into()).await?;
                let price = service.pricer.price(request).await;
                service.runtime.store.close().await;
                pretty(&price?)
            })
        }
    }
}

fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = tokio::runtime::Runtime::new();
    runtime.map_err(|error| Code::Unavailable.error(format!("cannot start threads: {error}")))?.block_on(work)
}

fn compile(file: &Path) -> Result<Compiled> {
    Compiled::new(decode(&read(file)?, Code::SyntaxError, &format!("`{}`", file.display()))?)
}

fn read(file: &Path) -> Result<Vec<u8>> {
    let open = || -> std::io::Result<Box<dyn Read>> {
        Ok(if file == "-" { Box::new(std::io::stdin()) } else { Box::new(std::fs::File::open(file)?) })
    };
    let mut bytes = Vec::new();
    match open().and_then(|input| input.take(limits::BODY_BYTES as u64 + 1).read_to_end(&mut bytes)) {
        Ok(..=limits::BODY_BYTES) => Ok(bytes),
        Ok(_) => Err(Code::LimitExceeded.error(format!("`{}` is over the limit of 16 MiB", file.display()))),
        Err(error) => Err(Code::InvalidRequest.error(format!("cannot read `{}`: {error}", file.display()))),
    }
}

fn pretty(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string_pretty(value).map(|text| text + "\n").map_err(|error| Code::Internal.error(error.to_string()))
}

/// A reader that has had enough, as `head` does, is no error.
fn print(output: &str) -> Result<()> {
    match std::io::stdout().write_all(output.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Code::Unavailable.error(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}
