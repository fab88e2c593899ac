//! The options that `payoffd price` and `payoffd value` share: the market, the day, the method and the store.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use clap::{Args, ValueHint};
use payoffd_base::error::{Code, Error, Result};
use payoffd_json::{JsonBuf, Kind, parse};

use super::input::{STANDARD_INPUT, blame, field_at_fault, inside_field, read};
use super::{DEFAULT_DATABASE, EngineOptions};
use crate::api::query::literal;
use crate::api::request::read_settings;
use crate::service::Service;

/// The fields of a price request, by key.
pub type Fields = BTreeMap<String, JsonBuf>;

// Not a doc comment, which clap would take for the command's own. An option sets the request's field of its name.
#[derive(Args)]
pub struct PricingOptions {
    /// A stored market, or a JSON file: a path that ends in `.json` or has a `/`.
    #[arg(long, value_name = "NAME|FILE", value_hint = ValueHint::FilePath)]
    market: Option<String>,
    /// The contract day or the date to price on.
    #[arg(long, value_name = "DAY|DATE", allow_negative_numbers = true)]
    now: Option<String>,
    /// Any of delta, gamma, vega, rho and theta, with commas between.
    #[arg(long, value_delimiter = ',')]
    greeks: Vec<String>,
    /// Add the derivative in every number of the market and the parameters.
    #[arg(long)]
    sensitivities: bool,
    /// How many paths to simulate. By default 65536.
    #[arg(long)]
    paths: Option<String>,
    /// Chooses the random numbers. By default 0.
    #[arg(long)]
    seed: Option<String>,
    /// One of black_scholes, local_vol and heston. By default each label's own.
    #[arg(long)]
    model: Option<String>,
    /// What stands in for a past price that the market lacks: error, previous or spot.
    #[arg(long, value_name = "RULE")]
    missing_fixings: Option<String>,
    /// Where to find instruments and markets. By default payoffd.db if it exists, or else only what is shipped.
    #[arg(long, env = "PAYOFFD_DATABASE", hide_env_values = true)]
    pub database: Option<String>,
    #[command(flatten)]
    engine: EngineOptions,
}

impl PricingOptions {
    /// The fields that were given, each checked by itself. `main` is the command's other input.
    pub fn fields(&self, main: &Path) -> Result<Fields> {
        let mut fields = Fields::new();
        let texts = [
            ("now", &self.now),
            ("paths", &self.paths),
            ("seed", &self.seed),
            ("model", &self.model),
            ("missing_fixings", &self.missing_fixings),
        ];
        for (key, text) in texts {
            fields.extend(text.as_deref().map(|text| (key.to_owned(), literal(text))));
        }
        if !self.greeks.is_empty() {
            fields.insert("greeks".to_owned(), JsonBuf::of(&Vec::from_iter(self.greeks.iter().map(|it| it.trim()))));
        }
        if self.sensitivities {
            fields.insert("sensitivities".to_owned(), JsonBuf::of(&true));
        }
        if let Some(market) = &self.market {
            let market = match self.market_file() {
                Some(file) => read_market(file, main)?,
                None => JsonBuf::of(market),
            };
            fields.insert("market".to_owned(), market);
        }
        read_settings(JsonBuf::of(&fields).json()).map_err(|error| self.blame(error))?;
        Ok(fields)
    }

    /// Names the option, or the market's file, for an error that points into one of [`PricingOptions::fields`].
    pub fn blame(&self, error: Error) -> Error {
        match (field_at_fault(&error).map(str::to_owned), self.market_file()) {
            (Some(key), Some(file)) if key == "market" => blame(file, inside_field(error)),
            (Some(key), _) if key == "market" && error.code == Code::NotFound => self.no_market(error),
            (Some(key), _) => error.without_pointer().within(&format!("--{}", key.replace('_', "-"))),
            (None, _) => error,
        }
    }

    /// The error for a stored market that is not there, in the words of the command line.
    pub fn no_market(&self, error: Error) -> Error {
        let error = error.without_pointer();
        match &self.market {
            None => error.help("give `--market`, with a JSON file or a stored market such as `demo`"),
            Some(name) if Path::new(name).is_file() => error.help(format!("for the file, write `--market ./{name}`")),
            Some(_) => error,
        }
    }

    /// Does `work` with the store open.
    pub async fn with_service<T>(&self, work: impl AsyncFnOnce(&Arc<Service>) -> Result<T>) -> Result<T> {
        let default = if Path::new("payoffd.db").exists() { DEFAULT_DATABASE } else { "sqlite::memory:" };
        let service = Service::open(self.database.as_deref().unwrap_or(default), self.engine.clone().into()).await?;
        let result = work(&service).await;
        service.runtime.store.close().await;
        result
    }

    /// The spelling alone tells a file from a name, so a stray file cannot take the place of a stored market.
    fn market_file(&self) -> Option<&Path> {
        let market = self.market.as_deref()?;
        let is_json = market.to_ascii_lowercase().ends_with(".json");
        (is_json || market.contains(std::path::is_separator) || market == STANDARD_INPUT).then(|| Path::new(market))
    }
}

fn read_market(file: &Path, main: &Path) -> Result<JsonBuf> {
    if file == STANDARD_INPUT && main == STANDARD_INPUT {
        return Err(Code::InvalidRequest.error("standard input cannot hold both files").help("give one a path"));
    }
    let market = parse(&read(file)?).map_err(|error| blame(file, error))?;
    match market.json().kind() {
        Kind::Object => Ok(market),
        _ => Err(blame(file, Code::InvalidMarket.error("a market is a JSON object"))),
    }
}
