//! A request for the number in `tenv` that gives a price.

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_contract::language::ParameterType;
use payoffd_json::derive_read;
use utoipa::ToSchema;

use super::tenv::Given;

/// Finds the value of one number in `tenv` that gives a price, starting from the value that it has there.
#[derive(Clone, ToSchema, derive_read!)]
pub struct Solve {
    /// A parameter of type `number`, or one of type `numbers` that is given as one number for all its items.
    pub r#for: String,
    /// The price to reach, in the market's currency.
    pub price: f64,
}

impl Solve {
    /// The value to start from, in a `tenv` that has been read. What cannot move by small steps is refused.
    pub fn start(&self, given: Given) -> Result<f64> {
        let name = self.r#for.as_str();
        let signature = given.signature;
        let is_numeric = |kind| matches!(kind, ParameterType::Number | ParameterType::Numbers);
        let numbers = signature.free().filter(|(_, it)| is_numeric(it.kind)).map(|(name, _)| name.as_str());
        let refuse = |reason: &str| {
            Code::InvalidRequest.error(format!("`solve` cannot find `{name}`: {reason}")).under("for").under("solve")
        };
        let kind = signature.free().find(|(own, _)| *own == name).map(|(_, parameter)| parameter.kind);
        let reason = match kind {
            Some(ParameterType::Number | ParameterType::Numbers) => {
                return given.get(name).and_then(|value| value.as_f64()).ok_or_else(|| {
                    refuse("it is given as more than one number").help("give one, which stands for every item")
                });
            }
            Some(ParameterType::Days | ParameterType::Schedule) => "it counts days, which are whole",
            Some(ParameterType::Bool) => "it is true or false",
            Some(ParameterType::Labels) => "it is a list of labels",
            None if signature.labels.contains_key(name) => "it is a label",
            None => "the contract has no such parameter",
        };
        Err(refuse(reason).suggest(name, numbers))
    }
}
