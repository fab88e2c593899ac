//! The self-check of `payoffd bench`: CUDA against the CPU, on every shipped instrument.
//!
//! Both draw the same paths, so their figures differ only by rounding, and by the odd path that rounding moves across a
//! barrier. Other draws would put them more than a standard error apart.

use payoffd_base::error::Result;
use payoffd_json::JsonBuf;
use serde_json::{Value, json};

use super::bench::progress;
use crate::api::request::{DEFAULT_PATHS, read_request};
use crate::desk::catalogue;
use crate::service::Service;

/// Enough for a thread to take several paths, which is another kernel.
const MANY_PATHS: u64 = 1 << 18;
/// The Greeks take many valuations, so they get fewer.
const RISK_PATHS: u64 = 4_096;

/// One column of the report.
struct Trial {
    heading: &'static str,
    /// What is laid over an instrument's example.
    settings: Value,
    /// A figure may be off by this share of its size, and by `errors` of its standard errors.
    relative: f64,
    errors: f64,
}

/// What the check found.
pub struct Report {
    /// In Markdown.
    pub text: String,
    pub failures: usize,
}

/// There must be a GPU.
pub async fn run(service: &Service, shrink: u64) -> Result<Report> {
    let paths = DEFAULT_PATHS.div_ceil(shrink);
    let risk = json!({"paths": RISK_PATHS.div_ceil(shrink), "greeks": ["delta", "vega", "theta"], "cashflows": true});
    let trials = [
        Trial { heading: "f64", settings: json!({"paths": paths}), relative: 1e-8, errors: 0.1 },
        Trial { heading: "f32", settings: json!({"paths": paths, "precision": "f32"}), relative: 1e-4, errors: 0.5 },
        Trial { heading: "Greeks and cash flows", settings: risk, relative: 1e-6, errors: 0.1 },
    ];
    let headings: String = trials.iter().map(|trial| format!(" {} |", trial.heading)).collect();
    let mut report = Report { text: format!("| instrument |{headings}\n|---|---|---|---|\n"), failures: 0 };
    for name in catalogue::names() {
        progress(&format!("[self-check] {name}"));
        let example = json!(service.desk.instruments.get(name).await?.example);
        report.text += &format!("| {name} |");
        for trial in &trials {
            let mut request = example.clone();
            trial.settings.as_object().into_iter().flatten().for_each(|(key, value)| request[key] = value.clone());
            if name == "european-call" {
                request["paths"] = json!(MANY_PATHS);
            }
            let verdict = compare(service, request, trial).await;
            report.failures += usize::from(verdict.is_err());
            let cell = verdict.map_or_else(|fault| format!("FAILED: {fault}"), |gap| format!("ok, {gap:.0e}"));
            report.text += &format!(" {} |", cell.replace(['|', '\n'], " "));
        }
        report.text += "\n";
    }
    progress("");
    report.text += &match report.failures {
        0 => "\nself-check: passed. Each cell has the relative gap between the two prices.\n".to_owned(),
        count => format!("\nself-check: {count} FAILED\n"),
    };
    Ok(report)
}

/// The relative gap between the two prices, or the first thing that is wrong.
async fn compare(service: &Service, mut request: Value, trial: &Trial) -> std::result::Result<f64, String> {
    let mut on = async |backend: &str| {
        request["backend"] = json!(backend);
        let price = async { service.pricer.price(read_request(JsonBuf::of(&request).json())?).await };
        price.await.map(|price| figures(&json!(price))).map_err(|error| format!("on {backend}, {}", error.message))
    };
    let cpu = on("cpu").await?;
    let cuda = on("cuda").await?;
    if !cpu.iter().map(|it| &it.name).eq(cuda.iter().map(|it| &it.name)) {
        return Err("the replies list different cash flows".to_owned());
    }
    let price = cpu[0].value.abs();
    for (wanted, got) in cpu.iter().zip(&cuda) {
        let allowed = trial.relative * wanted.value.abs().max(price) + trial.errors * wanted.error;
        if (got.value - wanted.value).abs() > allowed {
            return Err(format!("{} is {}, and {} on the CPU", got.name, got.value, wanted.value));
        }
    }
    Ok((cuda[0].value - cpu[0].value).abs() / price.max(f64::MIN_POSITIVE))
}

/// One number of a reply.
struct Figure {
    name: String,
    value: f64,
    error: f64,
}

/// The price first. A cash flow has no error of its own, and takes the price's.
fn figures(reply: &Value) -> Vec<Figure> {
    let figure = |name: String, value: &Value, error: &Value| Figure {
        name,
        value: value.as_f64().unwrap_or_default(),
        error: error.as_f64().unwrap_or_default(),
    };
    let mut all = vec![figure("the price".to_owned(), &reply["price"], &reply["std_error"])];
    for (greek, values) in reply["greeks"].as_object().into_iter().flatten() {
        let errors = &reply["greeks_std_error"][greek];
        match values.as_object() {
            Some(by_name) => {
                all.extend(by_name.iter().map(|(of, it)| figure(format!("{greek} {of}"), it, &errors[of])))
            }
            None => all.push(figure(greek.clone(), values, errors)),
        }
    }
    for flow in reply["cashflows"].as_array().into_iter().flatten() {
        let name = format!("the flow of {} on day {}", flow["asset"], flow["day"]);
        all.push(figure(name, &flow["present_value"], &reply["std_error"]));
    }
    all
}
