//! `payoffd value`: a file of trades, read as `PUT /books/{name}` reads it, and valued without being kept.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::{Args, ValueEnum};
use indicatif::{ProgressBar, ProgressStyle};
use payoffd_base::error::{Code, Error, Result};
use payoffd_json::JsonBuf;
use payoffd_tables::{Decimal, Options};

use super::input::{self, blame, field_at_fault};
use super::output::{print, print_json, report, warn};
use super::pricing::PricingOptions;
use crate::api::request::{PricingSettings, read_settings};
use crate::http::{BookValue, book_as_csv};
use crate::pricing::ValuedBook;
use crate::service::Service;
use crate::store::Conditions;

/// What the book is called in its scratch store.
const BOOK: &str = "book";
/// The failed trades that standard error names. The output has them all.
const FAILURES_SHOWN: usize = 10;
const REDRAW_INTERVAL: Duration = Duration::from_millis(200);

#[derive(Args)]
pub struct ValueOptions {
    /// The trades, as CSV, xlsx or JSON, or `-` for standard input.
    file: PathBuf,
    /// What to print.
    #[arg(long, value_enum, default_value_t = Output::Json)]
    format: Output,
    /// The file's decimal mark, if no cell shows it.
    #[arg(long, value_enum)]
    decimal: Option<Mark>,
    /// Whether the file's 03/04/2026 is the third of April, if no cell shows it.
    #[arg(long)]
    day_first: Option<bool>,
    #[command(flatten)]
    pub pricing: PricingOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Output {
    Json,
    Csv,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mark {
    Point,
    Comma,
}

/// Prints each trade and the total. If a trade failed, so does the command: a script must not take that total as whole.
pub async fn run(options: ValueOptions) -> Result<ExitCode> {
    let settings = read_settings(JsonBuf::of(&options.pricing.fields(&options.file)?).json())?.what;
    let bytes = input::read(&options.file)?;
    let book = options.pricing.with_service(async |service| options.value(service, bytes, settings).await).await?;

    let failures = book.trades.iter().filter_map(|trade| {
        let error = trade.figures.as_ref().err()?.clone();
        Some(blame(&options.file, error.within(&format!("the trade `{}`", trade.id.escape_debug()))))
    });
    let failures = Vec::from_iter(failures.take(FAILURES_SHOWN));
    let warnings = book.total.warnings.clone();
    match options.format {
        Output::Json => print_json(&BookValue::from(Arc::new(book)))?,
        Output::Csv => {
            let table = axum::body::to_bytes(book_as_csv(&book)?.into_body(), usize::MAX).await;
            print(table.map_err(|error| Code::Internal.error(error.to_string()))?)?;
        }
    }
    failures.iter().for_each(report);
    warnings.iter().for_each(|warning| warn(&options.file, warning));
    Ok(if failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl ValueOptions {
    async fn value(&self, service: &Service, file: Vec<u8>, settings: Arc<PricingSettings>) -> Result<ValuedBook> {
        let service = service.with_scratch_books().await?;
        let stored = service.desk.books.put(BOOK, file, self.reading(), &Conditions::default()).await;
        let stored = stored.map_err(|error| blame(&self.file, in_options(error)))?.report;
        stored.warnings.iter().for_each(|warning| warn(&self.file, warning));

        let valuation = service.pricer.book_valuation(BOOK, settings).await;
        let valuation = valuation.map_err(|error| match field_at_fault(&error) {
            Some("market") => self.pricing.blame(error),
            _ => error.without_pointer(),
        })?;
        let bar = progress_bar(stored.trades);
        let book = valuation.finish_with(|| bar.inc(1)).await;
        bar.abandon();
        if !bar.is_hidden() {
            // The bar stays as far as it got, and leaves the cursor on its line.
            eprintln!();
        }
        book
    }

    fn reading(&self) -> Options {
        let decimal = self.decimal.map(|mark| match mark {
            Mark::Point => Decimal::Point,
            Mark::Comma => Decimal::Comma,
        });
        Options { decimal, day_first: self.day_first, ..Options::default() }
    }
}

/// `error`, with any advice about an upload's query put as this command's options.
fn in_options(error: Error) -> Error {
    let Some(help) = &error.help else { return error };
    let help = help.replace("?decimal=", "--decimal ").replace("?day_first=", "--day-first ");
    error.help(help.replace("--decimal `", "--decimal`").replace("--day-first `", "--day-first`"))
}

/// It is drawn on standard error, only if that is a terminal.
fn progress_bar(trades: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} trades, {elapsed}");
    let bar = ProgressBar::new(trades as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.tick();
    if !bar.is_hidden() {
        // One trade can take minutes, and the clock shows that the command is alive.
        bar.enable_steady_tick(REDRAW_INTERVAL);
    }
    bar
}
