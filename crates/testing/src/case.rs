//! One case of a property: a contract with its parameters, a `now` and a history of prices.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use fastrand::Rng;
use payoffd_base::error::{Code, Error};
use payoffd_contract::language::meaning::{self, Bindings};
use payoffd_contract::language::{InDays, Template, Tenv};
use serde_json::{Map, Value};

use crate::choices::Choices;
use crate::generator::{self, EVENT_DAY, Style};
use crate::tenv::read_tenv;

/// What a property is tested on.
pub struct Case {
    /// It decides the history of prices, and stays as it is while the case shrinks.
    pub seed: u64,
    /// The contract, parsed and checked.
    pub template: Template,
    /// The parameters, as a request would give them.
    pub json: Map<String, Value>,
    /// The same parameters, in the template's slots.
    pub tenv: Tenv,
    /// The contract day of the valuation.
    pub now: i32,
    /// It has no operation that can be undefined.
    pub is_total: bool,
    /// What the generator chose. A case that was written by hand has no choices, and does not shrink.
    pub choices: Vec<u32>,
}

impl Case {
    /// A random case without `chooses`. None if the contract came out as not causal, or needs an empty period's items.
    pub fn new(seed: u64) -> Option<Case> {
        Case::generate(seed, Choices::random(seed), false)
    }

    /// The same, but its contract may have `chooses`.
    pub fn with_chooses(seed: u64) -> Option<Case> {
        Case::generate(seed, Choices::random(seed), true)
    }

    pub(crate) fn generate(seed: u64, choices: Choices, with_chooses: bool) -> Option<Case> {
        let case = Case::unchecked(seed, choices, with_chooses)?;
        let unless_ill_timed = |error: Error| {
            assert!(error.code == Code::NotCausal || error.to_string().contains("has no day"), "{error}\n{case}")
        };
        case.template.check_timing(&case.tenv, &InDays).map_err(unless_ill_timed).ok()?;
        Some(case)
    }

    /// A case like that of [`Case::with_chooses`], whose days have not been checked against its parameters.
    pub fn before_timing(seed: u64) -> Option<Case> {
        Case::unchecked(seed, Choices::random(seed), true)
    }

    fn unchecked(seed: u64, mut choices: Choices, with_chooses: bool) -> Option<Case> {
        let is_total = !seed.is_multiple_of(4);
        let depth = 2 + seed as usize % 4;
        // The contract is chosen last, so that cutting a part out of it changes neither of these.
        let now = generator::now(&mut choices);
        let mut json = generator::parameters(&mut choices);
        let source = generator::contract(&mut choices, depth, Style { is_total, with_chooses });

        let unless_not_causal = |error: Error| assert_eq!(error.code, Code::NotCausal, "{error}\n{source}");
        let template = Template::new(&source).map_err(unless_not_causal).ok()?;
        let signature = &template.signature;
        json.retain(|key, _| signature.parameters.contains_key(key) || signature.labels.contains_key(key));
        // A list that is only named, and never walked, is inferred to be one number.
        for (name, _) in signature.free().filter(|(_, parameter)| !parameter.kind.is_list()) {
            if json[name].is_array() {
                json[name] = 1.into();
            }
        }
        let tenv = read_tenv(signature, &json, None);
        Some(Case { seed, template, json, tenv, now, is_total, choices: choices.into_made() })
    }

    /// The parameters for the reference interpreter, straight from their JSON.
    pub fn bindings(&self) -> Bindings {
        fn value(json: &Value) -> meaning::Value {
            match json {
                Value::Bool(holds) => meaning::Value::Truth(Some(*holds)),
                Value::String(label) => meaning::Value::Label(label.clone()),
                Value::Array(items) => meaning::Value::List(items.iter().map(value).collect()),
                number => meaning::Value::Number(number.as_f64().unwrap()),
            }
        }
        self.json.iter().map(|(name, json)| (name.clone(), value(json))).collect()
    }

    /// A number in [0, 1) that depends on the case and on `key`.
    pub fn noise(&self, key: impl Hash) -> f64 {
        Rng::with_seed(rustc_hash::FxBuildHasher.hash_one((self.seed, key))).f64()
    }

    /// What `label` is on `day`, with true as 1. The low of `A` is `A.low`, and the choice `X` is `chooses X`.
    pub fn observed(&self, label: &str, day: i64) -> f64 {
        match label {
            "E" => f64::from(day >= EVENT_DAY),
            _ if label.starts_with("chooses ") => f64::from(self.noise((label, day)) < 0.35),
            _ if let Some(price) = label.strip_suffix(".low") => {
                self.observed(price, day) - 0.1 * self.noise((label, day))
            }
            _ if let Some(price) = label.strip_suffix(".high") => {
                self.observed(price, day) + 0.1 * self.noise((label, day))
            }
            _ => 0.8 + 0.4 * self.noise((label, day)),
        }
    }

    /// The same as [`Case::observed`], for the reference interpreter.
    pub fn world(&self, label: &str, day: i64) -> meaning::Value {
        match self.observed(label, day) {
            value if label == "E" || label.starts_with("chooses ") => meaning::Value::Truth(Some(value == 1.0)),
            value => meaning::Value::Number(value),
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let tenv = Value::from(self.json.clone());
        write!(out, "seed {}, now {}, tenv {tenv}\n{}", self.seed, self.now, self.template.source)
    }
}
