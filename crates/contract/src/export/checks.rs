//! What a module asks of its arguments. With any of these broken, a payoff would still give a plausible number.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::names::Names;
use crate::language::ParameterType;
use crate::language::syntax::{Contract, Days, Expr, ExprKind};
use crate::payoff::Multiple;

/// Neither part holds any text of a user's but identifiers and literals.
pub struct Check {
    pub condition: String,
    /// What is wrong if it fails. It needs no escapes.
    pub fault: String,
}

/// In the order in which to make them: a schedule has a first day only once it is known not to be empty.
pub fn all(contract: &Contract, names: Names) -> Vec<Check> {
    let mut checks = lists(names);
    let sum = |days: &Days| names.days(Vec::new(), &Multiple::all_in(days, names.signature), days.constant);
    let durations: IndexSet<String> = durations(contract).filter(|days| !days.terms.is_empty()).map(sum).collect();
    checks.extend(durations.into_iter().map(|days| Check {
        condition: format!("{days} >= 0"),
        fault: format!("{} is negative, but it is a delay or a window", days.replace('\'', "")),
    }));
    let parties = (0..names.signature.parties.len()).map(|slot| format!("holder == {}", names.party(slot)));
    let is_party = parties.reduce(|any, next| any + " || " + &next);
    checks.extend(is_party.map(|condition| Check { condition, fault: "holder is none of the parties".to_owned() }));
    checks
}

fn lists(names: Names) -> Vec<Check> {
    let mut checks = Vec::new();
    let mut last_beside = HashMap::new();
    for (slot, list) in names.signature.parameters.values().enumerate().filter(|(_, it)| it.kind.is_list()) {
        let value = names.parameter(slot);
        let field = names.field(slot);
        let mut check = |condition, fault: &str| checks.push(Check { condition, fault: format!("{field} {fault}") });
        if list.written.is_none() && list.may_repeat {
            check(format!("ordered {value}"), "is not one or more days in order, from 0 on");
        } else if list.written.is_none() && list.kind == ParameterType::Schedule {
            check(format!("rising {value}"), "is not one or more rising days, from 0 on");
        } else if list.written.is_none() && list.needs_items {
            check(format!("count {value} > 0"), "is empty, so it has no min, max, mean, first or last");
        }
        if let Some(other) = last_beside.insert(list.leader, slot) {
            let fault = format!("is walked beside {}, and has another length", names.field(other));
            check(format!("count {value} == count {}", names.parameter(other)), &fault);
        }
    }
    checks
}

/// Every delay and window. The IL no longer tells a delay from a look back.
fn durations(contract: &Contract) -> impl Iterator<Item = &Days> {
    let mut contracts = vec![contract];
    let mut exprs = Vec::<&Expr>::new();
    let mut found = Vec::new();
    while let Some(contract) = contracts.pop() {
        if let Contract::Translate(days, _) | Contract::IfWithin { window: days, .. } = contract {
            found.push(days);
        }
        let (own_exprs, own_contracts) = contract.parts();
        exprs.extend(own_exprs);
        contracts.extend(own_contracts.into_iter().rev());
    }
    while let Some(expr) = exprs.pop() {
        if let ExprKind::Acc { window, .. } = &expr.kind {
            found.push(window);
        }
        exprs.extend(expr.operands());
    }
    found.into_iter()
}
