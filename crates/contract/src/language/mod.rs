//! The contract language: its syntax, its checks and its meaning. Nothing here knows of payoffs or markets.

mod amounts;
mod anchors;
mod choices;
mod commas;
mod days;
mod floating;
mod horizon;
mod lexer;
mod loops;
pub mod meaning;
mod parser;
mod printer;
pub mod reduce;
mod signature;
pub mod syntax;
#[cfg(test)]
mod tests;
mod timing;
mod types;
mod walked;

pub use amounts::amount_lists;
pub use floating::has_floating_read;
pub use horizon::horizon;
pub use printer::Quoted;
pub use signature::{Label, Parameter, ParameterType, Signature, Tenv};
pub use timing::{InDays, Wording};

use std::collections::HashMap;

use payoffd_base::error::Result;

use anchors::Anchors;
use syntax::Contract;

/// A contract that is well typed, and causal as far as its text shows.
#[derive(Debug)]
pub struct Template {
    /// The text, to which the spans of errors point.
    pub source: String,
    /// The syntax tree of the text.
    pub contract: Contract,
    /// Its parameters, labels and parties, with the types inferred for them.
    pub signature: Signature,
    /// Which of its parameters can be given as dates.
    pub anchors: Anchors,
}

impl Template {
    /// Parses and checks `source`.
    pub fn new(source: &str) -> Result<Template> {
        let check = || {
            let contract = parser::parse(source)?;
            let signature = types::infer(&contract)?;
            timing::check(&contract, &signature, None, &InDays)?;
            Ok(Template { source: source.to_owned(), anchors: Anchors::new(&contract), contract, signature })
        };
        check().map_err(|error: payoffd_base::error::Error| error.in_source(source))
    }

    /// The source's comments of the form `# NAME: text`, by name.
    pub fn notes(&self) -> HashMap<&str, &str> {
        let comments =
            self.source.split(['\n', '\r']).filter_map(|line| line.trim().strip_prefix('#')?.split_once(':'));
        comments.map(|(name, text)| (name.trim(), text.trim())).collect()
    }

    /// Makes the checks that wait for the parameters.
    pub fn check_timing(&self, tenv: &Tenv, wording: &dyn Wording) -> Result<()> {
        let checked = timing::check(&self.contract, &self.signature, Some(tenv), wording);
        checked.map_err(|error| error.in_source(&self.source))
    }
}
