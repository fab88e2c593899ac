//! The contract language: its syntax, its checks and its meaning. Nothing here knows of payoffs or markets.

mod days;
#[cfg(test)]
pub mod instantiate;
mod lexer;
#[cfg(test)]
pub mod meaning;
mod parser;
mod printer;
pub mod syntax;
#[cfg(test)]
mod tests;
mod timing;
mod types;

pub use printer::Quoted;
#[cfg(test)]
pub use timing::horizon;
pub use types::{Label, ParameterType, Signature};

use crate::error::Result;
use syntax::Contract;

/// A contract that is well typed, and causal as far as its text shows.
#[derive(Debug)]
pub struct Template {
    pub source: String,
    pub contract: Contract,
    pub signature: Signature,
}

impl Template {
    /// Parses and checks `source`.
    pub fn new(source: &str) -> Result<Template> {
        let check = || {
            let contract = parser::parse(source)?;
            let signature = types::infer(&contract)?;
            timing::check(&contract, &signature, None)?;
            Ok(Template { source: source.to_owned(), contract, signature })
        };
        check().map_err(|error: crate::error::Error| error.in_source(source))
    }

    /// Makes the checks that wait for the parameters, given in the signature's order.
    pub fn check_timing(&self, parameters: &[f64]) -> Result<()> {
        timing::check(&self.contract, &self.signature, Some(parameters)).map_err(|error| error.in_source(&self.source))
    }
}
