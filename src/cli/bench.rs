//! `payoffd bench`: the work of the paper's Table 1, on the shipped instruments and the `demo` market. Where
//! there is a GPU, the self-check comes first.

use std::io::{IsTerminal, Write};

use payoffd_base::error::{Code, Result};
use payoffd_engine::backend::cuda::Target;
use payoffd_json::JsonBuf;
use serde_json::{Value, json};

use super::output::print;
use super::self_check;
use crate::api::reply::Price;
use crate::api::request::read_request;
use crate::api::words::BackendKind;
use crate::runtime::Settings;
use crate::service::Service;

/// A shipped instrument, and the paper's paths for it.
const CASES: [(&str, u64); 4] = [
    ("european-call", 1 << 23),
    ("paper-autocall", 1 << 20),
    ("paper-double-option", 1 << 20),
    ("paper-daily-barrier", 1 << 17),
];
/// The best of these counts. The first also pays for compiling and allocating.
const RUNS: u64 = 5;

/// Prints the report, in Markdown. It is an error if the self-check fails.
pub async fn run(settings: Settings, shrink: u64, only_self_check: bool) -> Result<()> {
    let service = Service::open("sqlite::memory:", settings).await?;
    if only_self_check {
        service
            .runtime
            .backend_for(Some(BackendKind::Cuda))
            .map_err(|error| Code::Unavailable.error(&error.message))?;
    }
    let system = format!("{} on {}", std::env::consts::OS, std::env::consts::ARCH);
    print(format!("payoffd {}, {system}\ncpu: {}\n", env!("CARGO_PKG_VERSION"), service.runtime.describe_cpu()))?;
    if let Ok(gpus) = &service.runtime.gpus {
        let target = |target: Target| format!(", {:?} for sm_{}", target.kind, target.capability);
        let targets: String = gpus.targets().into_iter().map(target).collect();
        print(format!("cuda: {} ({}{targets})\n", gpus.names(), gpus.versions))?;
        let report = self_check::run(&service, shrink).await?;
        print(format!("\n{}", report.text))?;
        if report.failures > 0 {
            let error = Code::Internal.error("CUDA does not agree with the CPU");
            return Err(error.help("use `--backend cpu`, and send us the report above"));
        }
    }
    if only_self_check { Ok(()) } else { print(format!("\n{}", table(&service, shrink).await?)) }
}

async fn table(service: &Service, shrink: u64) -> Result<String> {
    let backends = &["cpu", "cuda"][..1 + usize::from(service.runtime.gpu_name().is_some())];
    let columns: Vec<(&str, &str)> =
        backends.iter().flat_map(|backend| [(*backend, "f64"), (*backend, "f32")]).collect();
    let headings: String = columns.iter().map(|(backend, precision)| format!(" {backend} {precision}, ms |")).collect();
    let mut table = format!("| instrument | paths | price |{headings}\n|---|{}\n", "--:|".repeat(2 + columns.len()));
    for (row, (name, paths)) in CASES.into_iter().enumerate() {
        let mut request = json!(service.desk.instruments.get(name).await?.example);
        let mut times = String::new();
        let mut about = String::new();
        for (column, (backend, precision)) in columns.iter().enumerate() {
            progress(&format!(
                "[{}/{}] {name}, {backend} {precision}",
                row * columns.len() + column + 1,
                CASES.len() * columns.len()
            ));
            request["backend"] = json!(backend);
            request["precision"] = json!(precision);
            request["paths"] = json!(paths.div_ceil(shrink));
            let best = best_of_runs(service, &request).await?;
            times += &format!(" {:.1} |", best.elapsed_ms);
            if column == 0 {
                about = format!("{} | {:.4} ± {:.4}", best.paths, best.figures.price, best.figures.std_error);
            }
        }
        table += &format!("| {name} | {about} |{times}\n");
    }
    progress("");
    Ok(table)
}

/// The quickest reply. All have the same price.
async fn best_of_runs(service: &Service, request: &Value) -> Result<Price> {
    let run = async || service.pricer.price(read_request(JsonBuf::of(request).json())?).await;
    let mut best = run().await?;
    for _ in 1..RUNS {
        best = std::cmp::min_by(best, run().await?, |a, b| a.elapsed_ms.total_cmp(&b.elapsed_ms));
    }
    Ok(best)
}

/// On a terminal each line takes the place of the last. A reader that has gone away stops nothing.
pub fn progress(line: &str) {
    let mut log = std::io::stderr();
    let _ = match (log.is_terminal(), line) {
        (true, _) => write!(log, "\r\x1b[K{line}"),
        (false, "") => Ok(()),
        (false, _) => writeln!(log, "{line}"),
    };
}
