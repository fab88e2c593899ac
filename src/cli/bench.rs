//! `payoffd bench`: the work of the paper's Table 1, on the shipped instruments and the `demo` market.

use std::io::{IsTerminal, Write};
use std::sync::Arc;

use serde_json::{Value, json};

use crate::error::Result;
use crate::service::{PriceRequest, Service, Settings};

/// A shipped instrument, and the paper's paths for it.
const CASES: [(&str, u64); 4] = [
    ("european-call", 1 << 23),
    ("paper-autocall", 1 << 20),
    ("paper-double-option", 1 << 20),
    ("paper-daily-barrier", 1 << 17),
];
/// The best of these counts. The first also pays for compiling and allocating.
const RUNS: u64 = 5;

/// Returns the table, in Markdown.
pub async fn table(settings: Settings, shrink: u64) -> Result<String> {
    let service = Service::open("sqlite::memory:", settings).await?;
    let backends = &["cpu", "cuda"][..1 + usize::from(service.gpu_name().is_some())];
    let columns: Vec<(&str, &str)> =
        backends.iter().flat_map(|backend| [(*backend, "f64"), (*backend, "f32")]).collect();
    let headings: String = columns.iter().map(|(backend, precision)| format!(" {backend} {precision}, ms |")).collect();
    let mut table = format!("| instrument | paths | price |{headings}\n|---|{}\n", "--:|".repeat(2 + columns.len()));
    for (row, (name, paths)) in CASES.into_iter().enumerate() {
        let mut request = service.instrument(name).await?.example.clone().unwrap_or_default();
        let (mut times, mut about) = (String::new(), String::new());
        for (column, (backend, precision)) in columns.iter().enumerate() {
            progress(&format!(
                "[{}/{}] {name}, {backend} {precision}",
                row * columns.len() + column + 1,
                CASES.len() * columns.len()
            ));
            (request["backend"], request["precision"], request["paths"]) =
                (json!(backend), json!(precision), json!(paths.div_ceil(shrink)));
            let (milliseconds, figures) = best_of_runs(&service, &request).await?;
            times += &format!(" {milliseconds:.1} |");
            about = if column == 0 { figures } else { about };
        }
        table += &format!("| {name} | {about} |{times}\n");
    }
    progress("");
    let gpu = service.gpu_name().map(|name| format!("cuda: {name}\n")).unwrap_or_default();
    Ok(format!("{table}\ncpu: {}\n{gpu}", service.describe_cpu()))
}

/// The time, and the cells for the paths and the price.
async fn best_of_runs(service: &Arc<Service>, request: &Value) -> Result<(f64, String)> {
    let mut best = (f64::INFINITY, String::new());
    for _ in 0..RUNS {
        let reply = service.price(PriceRequest::read(request.clone())?).await?;
        let figures = format!("{} | {:.4} ± {:.4}", reply.paths, reply.figures.price, reply.figures.std_error);
        best = (best.0.min(reply.elapsed_ms), figures);
    }
    Ok(best)
}

/// On a terminal each line takes the place of the last. A reader that has gone away stops nothing.
fn progress(line: &str) {
    let mut log = std::io::stderr();
    let _ = match (log.is_terminal(), line) {
        (true, _) => write!(log, "\r\x1b[K{line}"),
        (false, "") => Ok(()),
        (false, _) => writeln!(log, "{line}"),
    };
}
