//! A contract's names: what a user is told about them, and their binding to a request's values.

use serde_json::{Map, Value};

use super::{Compiled, PriceRequest, request};
use crate::contract::{ParameterType, Signature};
use crate::engine::plan::{BoundLabel, Terms};
use crate::error::{Code, Result, list};
use crate::json::Field;

/// The names that a contract uses, in the order of their first use.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Description {
    /// What `tenv` must give.
    pub parameters: Vec<Parameter>,
    /// The labels that `obs` reads. `tenv` may map each to another.
    pub observables: Vec<String>,
    pub parties: Vec<String>,
    /// What is transferred, apart from the market's currency. `tenv` may map each to another.
    pub assets: Vec<String>,
}

#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Parameter {
    pub name: String,
    pub r#type: ParameterType,
    /// From a comment of the source that reads `# NAME: text`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
}

impl Description {
    pub fn new(compiled: &Compiled) -> Description {
        let Signature { parameters, labels, parties, .. } = &compiled.template.signature;
        let comments =
            compiled.template.source.lines().filter_map(|line| line.trim().strip_prefix('#')?.split_once(':'));
        let notes: std::collections::HashMap<&str, &str> =
            comments.map(|(name, text)| (name.trim(), text.trim())).collect();
        let parameter = |(name, kind): (&String, &ParameterType)| Parameter {
            name: name.clone(),
            r#type: *kind,
            description: notes.get(name.as_str()).map(|text| (*text).to_owned()),
        };
        Description {
            parameters: parameters.iter().map(parameter).collect(),
            observables: labels.iter().filter(|(_, label)| label.is_observed).map(|(name, _)| name.clone()).collect(),
            parties: parties.iter().cloned().collect(),
            assets: labels.iter().filter(|(_, label)| label.is_transferred).map(|(name, _)| name.clone()).collect(),
        }
    }
}

/// The request's `tenv`, over the instrument's `defaults`, in the slots of the program.
pub fn bind(compiled: &Compiled, defaults: &Map<String, Value>, request: &PriceRequest) -> Result<Terms> {
    let signature = &compiled.template.signature;
    let given = |name: &str| request.tenv.get(name).or_else(|| defaults.get(name));
    let read = || {
        check_keys(signature, &request.tenv)?;
        let missing: Vec<&String> = signature.parameters.keys().filter(|name| given(name).is_none()).collect();
        if !missing.is_empty() {
            let error = Code::InvalidParameter.error(format!("`tenv` gives no value for {}", list(&missing)));
            return Err(error.help("every free name of a contract is a parameter").under(missing[0]));
        }
        let parameters =
            signature.parameters.iter().filter_map(|(name, kind)| Some(parameter(name, *kind, given(name)?)));
        let labels = signature.labels.iter().map(|(name, usage)| {
            Ok(BoundLabel {
                name: given(name).map_or(Ok(name.as_str()), |value| label(name, value))?.to_owned(),
                usage: *usage,
            })
        });
        Ok((parameters.collect::<Result<Vec<f64>>>()?, labels.collect::<Result<Vec<BoundLabel>>>()?))
    };
    let (mut arguments, labels) = read().map_err(|error| error.under("tenv"))?;
    compiled.template.check_timing(&arguments)?;
    let days = compiled.payoff.times.values(&arguments);
    arguments.extend(signs(compiled, request)?);
    Ok(Terms { arguments, days, labels, now: request.now, missing_fixings: request.missing_fixings })
}

/// Checks the names and the types of some of a contract's parameters.
pub fn check_defaults(compiled: &Compiled, defaults: &Map<String, Value>) -> Result<()> {
    let signature = &compiled.template.signature;
    check_keys(signature, defaults)?;
    defaults.iter().try_for_each(|(name, value)| match signature.parameters.get(name) {
        Some(kind) => parameter(name, *kind, value).map(drop),
        None => label(name, value).map(drop),
    })
}

fn check_keys(signature: &Signature, tenv: &Map<String, Value>) -> Result<()> {
    let is_known = |key: &String| signature.parameters.contains_key(key) || signature.labels.contains_key(key);
    let Some(key) = tenv.keys().find(|key| !is_known(key)) else { return Ok(()) };
    let known = signature.parameters.keys().chain(signature.labels.keys()).map(String::as_str);
    Err(Code::InvalidParameter
        .error(format!("the contract has no parameter or label `{key}`"))
        .suggest(key, known)
        .under(key))
}

fn parameter(name: &str, kind: ParameterType, value: &Value) -> Result<f64> {
    let field = Field { value, name, code: Code::InvalidParameter };
    let number = match kind {
        ParameterType::Days => request::days(field).map(f64::from),
        ParameterType::Number => field.number(),
        ParameterType::Bool => field.truth().map(f64::from),
    };
    number.map_err(|error| error.under(name))
}

fn label<'v>(name: &str, value: &'v Value) -> Result<&'v str> {
    let field = Field { value, name, code: Code::InvalidParameter };
    value.as_str().ok_or_else(|| field.expected("the name of something in the market, since it is a label").under(name))
}

/// For each flow: 1 if it is to the holder, -1 if it is from the holder, and 0 if it does not count.
fn signs(compiled: &Compiled, request: &PriceRequest) -> Result<Vec<f64>> {
    let parties = &compiled.template.signature.parties;
    let slot = |field: &str, name: &str| match parties.get_index_of(name) {
        None if !parties.is_empty() => Err(Code::InvalidRequest
            .error(format!("the {field}, `{name}`, is not a party to the contract"))
            .help(format!("set `{field}` to one of {}", list(&Vec::from_iter(parties))))
            .under(field)),
        slot => Ok(slot),
    };
    let holder = slot("holder", &request.holder)?;
    let counterparty = request.counterparty.as_ref().map(|name| slot("counterparty", name)).transpose()?.flatten();
    if holder.is_some() && holder == counterparty {
        let message = format!("`{}` is both the holder and the counterparty", request.holder);
        return Err(Code::InvalidRequest.error(message).under("counterparty"));
    }
    let counts =
        |own: usize, other: usize| f64::from(Some(own) == holder && counterparty.is_none_or(|slot| slot == other));
    Ok(compiled.payoff.flows.iter().map(|flow| counts(flow.to, flow.from) - counts(flow.from, flow.to)).collect())
}
