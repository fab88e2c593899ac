//! A contract's names: what a user is told about them.

use payoffd_contract::language::{self, Signature, Template};

use super::words::ParameterType;

/// The names that a contract uses, in the order of their first use.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Description {
    /// What `tenv` must give.
    pub parameters: Vec<Parameter>,
    /// The labels that `obs` reads. `tenv` may map each to another.
    pub observables: Vec<String>,
    /// Those that give or get something.
    pub parties: Vec<String>,
    /// What is transferred, apart from the market's currency. `tenv` may map each to another.
    pub assets: Vec<String>,
    /// What its parties may choose. A request's `choices` lists the days on which each was taken.
    pub choices: Vec<Choice>,
}

/// A condition that a party sets.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Choice {
    pub name: String,
    /// Who makes it.
    pub party: String,
}

/// A name that `tenv` must give a value.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Parameter {
    pub name: String,
    pub r#type: ParameterType,
    /// From a comment of the source that reads `# NAME: text`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
}

impl Description {
    /// Of a contract that has been checked.
    pub fn new(template: &Template) -> Description {
        let signature @ Signature { labels, parties, choices, .. } = &template.signature;
        let notes = template.notes();
        let parameter = |(name, parameter): (&String, &language::Parameter)| Parameter {
            name: name.clone(),
            r#type: ParameterType(parameter.kind),
            description: notes.get(name.as_str()).map(|text| (*text).to_owned()),
        };
        let choice = |(name, party): (&String, &usize)| Choice { name: name.clone(), party: parties[*party].clone() };
        Description {
            parameters: signature.free().map(parameter).collect(),
            observables: labels.iter().filter(|(_, label)| label.is_observed).map(|(name, _)| name.clone()).collect(),
            parties: parties.iter().cloned().collect(),
            assets: labels.iter().filter(|(_, label)| label.is_transferred).map(|(name, _)| name.clone()).collect(),
            choices: choices.iter().map(choice).collect(),
        }
    }
}
