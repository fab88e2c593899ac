//! Any text is refused, or else it compiles to every form, prints as itself, and reduces to a contract.

#![no_main]

use payoffd_base::error::{Code, Error};
use payoffd_contract::export::{Language, export};
use payoffd_contract::language::reduce::{History, reduce};
use payoffd_contract::language::syntax::{Extreme, Items};
use payoffd_contract::language::{InDays, ParameterType, Signature, Template, Tenv};
use payoffd_contract::{payoff, program};
use payoffd_engine::backend::cuda::PayoffKernel;

libfuzzer_sys::fuzz_target!(|source: &str| {
    match Template::new(source) {
        Ok(template) => {
            compile(&template);
            if let Some(printed) = reread(&template.contract.to_string()) {
                assert!(printed.contract == template.contract, "it prints as another contract:\n{}", printed.source);
            }
            advance(&template, source.len() as i64 % 8);
        }
        Err(error) => assert!(!error.detail().is_empty()),
    }
});

fn compile(template: &Template) {
    let payoff = payoff::build(template);
    assert!(!payoff::print(&payoff, &template.signature).is_empty());
    for language in [Language::Haskell, Language::Futhark] {
        match export(template, &payoff, language) {
            Ok(module) => assert!(module.is_ascii()),
            Err(error) => assert!(error.code == Code::LimitExceeded, "{error}"),
        }
    }
    program::lower(&payoff::build_recording(template, &payoff), &template.signature);
    let program = program::lower(&payoff, &template.signature);
    for kernel in [PayoffKernel::written_out(&program), PayoffKernel::interpreted(&program)] {
        assert!(kernel.source.is_ascii());
    }
}

/// A source that payoffd wrote. Its brackets and indents may take it past a limit, but it has no other fault.
fn reread(source: &str) -> Option<Template> {
    Template::new(source).inspect_err(|error| assert!(error.code == Code::LimitExceeded, "{error}\n{source}")).ok()
}

fn advance(template: &Template, now: i64) {
    let tenv = tenv(&template.signature);
    let reduction = template.check_timing(&tenv, &InDays).and_then(|()| reduce(template, &tenv, now, &Past { now }));
    let Ok(reduction) = reduction else { return };
    assert!(reduction.transfers.iter().all(|transfer| transfer.day < now && transfer.amount.is_finite()));
    if let Some(residual) = reread(&reduction.residual) {
        assert!(residual.signature.free().next().is_none(), "the residual has a parameter:\n{}", residual.source);
    }
}

/// Small values of the right types, in lists as long as those that the source writes out beside them.
fn tenv(signature: &Signature) -> Tenv {
    let mut labels: Vec<_> = signature.labels.iter().map(|(name, usage)| (name.clone(), *usage)).collect();
    let written = |items: &Items| match items {
        Items::Numbers(numbers) => numbers.clone(),
        Items::Labels(names) => names.iter().map(|name| signature.label(&name.text) as f64).collect(),
    };
    let values = signature.parameters.values().enumerate().map(|(slot, parameter)| {
        let mut beside = signature.parameters.values().filter(|other| other.leader == parameter.leader);
        let length = beside.find_map(|other| other.written.as_ref()).map_or(3, |items| written(items).len());
        match (&parameter.written, parameter.kind) {
            (Some(items), _) => written(items),
            (_, ParameterType::Bool) => vec![(slot % 2) as f64],
            (_, ParameterType::Days | ParameterType::Number) => vec![(slot % 5) as f64],
            (_, ParameterType::Schedule | ParameterType::Numbers) => {
                (0..length).map(|at| (2 * at + 1) as f64).collect()
            }
            (_, ParameterType::Labels) => {
                let first = labels.len();
                labels.extend((0..length).map(|at| (format!("item {slot}.{at}"), parameter.usage)));
                (first..labels.len()).map(|at| at as f64).collect()
            }
        }
    });
    Tenv { parameters: values.collect(), labels }
}

/// Every label has fixings from day -10 until the day before `now`.
struct Past {
    now: i64,
}

impl History for Past {
    fn first_open_day(&self, _: &str, _: Option<Extreme>) -> i64 {
        self.now
    }

    fn fixing(&self, _: &str, _: Option<Extreme>, is_condition: bool, day: i64) -> Option<f64> {
        (day >= -10).then(|| if is_condition { f64::from(day > 2) } else { 100.0 + day as f64 })
    }

    fn missing(&self, label: &str, _: Option<Extreme>, _: bool, day: i64) -> Error {
        Code::MissingFixing.error(format!("`{label}` has no fixing on day {day}"))
    }

    fn is_chosen(&self, _: &str, day: i64) -> bool {
        day % 3 == 2
    }
}
