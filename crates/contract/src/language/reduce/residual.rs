//! Finishes a reduction, and holds its residual to the checks on any source.

use std::collections::{BTreeSet, HashSet};

use payoffd_base::error::{Code, Error, Result};

use super::{Reducer, Reduction, Unrolls, When, build, choices, missing_fixing};
use crate::language::syntax::{Contract, Items, Name};
use crate::language::{InDays, Parameter, Template, Tenv};

impl Reducer<'_> {
    /// One attempt, without the offers.
    pub(super) fn reduction(mut self) -> Result<Reduction> {
        let residual = self.starting(&self.template.contract, When::On(0), When::On(self.now))?;
        if let Some(at) = build::find_in_contract(&residual, &missing_fixing) {
            return Err(self.missing_error(at));
        }
        let residual = with_choosers(residual)?.to_string();
        check(&residual).map_err(|error| self.refusal(&error))?;
        self.transfers.sort_by_key(|transfer| transfer.day);
        let looks_back = self.days_behind > 0;
        Ok(Reduction { transfers: self.transfers, residual, looks_back, offers: BTreeSet::new() })
    }

    fn refusal(&self, error: &Error) -> Error {
        match error.code {
            Code::LimitExceeded => Code::LimitExceeded.error(format!("the residual is too large: {}", error.message)),
            _ if self.straddles_now && self.unrolls != Unrolls::All => choices::unkept_period(),
            _ => Code::Internal.error(format!("the residual is no valid contract: {}", error.message)),
        }
    }
}

/// Refuses a repeated choice, and keeps a party that still chooses but has no transfer left.
fn with_choosers(residual: Contract) -> Result<Contract> {
    let mut names = HashSet::new();
    let mut choosers: Vec<&Name> = Vec::new();
    let mut parties = HashSet::new();
    for part in build::within(&residual) {
        if let Contract::Transfer { from, to, .. } = part {
            parties.extend([&from.text, &to.text]);
        }
        for choice in choices::of(part) {
            if !names.insert(&choice.name.text) {
                return Err(choices::repeated(choice.name));
            }
            choosers.push(choice.party);
        }
    }
    choosers.retain(|party| parties.insert(&party.text));
    let to_itself = |party: &Name| Contract::Transfer { from: party.clone(), to: party.clone(), asset: None };
    let kept = Vec::from_iter(choosers.into_iter().map(to_itself));
    Ok(if kept.is_empty() { residual } else { build::all(kept.into_iter().chain([residual]).collect()) })
}

fn check(residual: &str) -> Result<()> {
    let template = Template::new(residual)?;
    let signature = &template.signature;
    let items = |parameter: &Parameter| match &parameter.written {
        Some(Items::Numbers(numbers)) => Ok(numbers.clone()),
        Some(Items::Labels(labels)) => Ok(labels.iter().map(|label| signature.label(&label.text) as f64).collect()),
        None => Err(Code::Internal.error("it has a parameter")),
    };
    let tenv = Tenv {
        parameters: signature.parameters.values().map(items).collect::<Result<_>>()?,
        labels: signature.labels.iter().map(|(name, usage)| (name.clone(), *usage)).collect(),
    };
    template.check_timing(&tenv, &InDays)
}
