//! The choices that have been taken, and how likely the open ones are.

use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Code, Result, list};
use payoffd_contract::language::Signature;
use payoffd_engine::choices::ChoiceDay;
use payoffd_engine::market::Clock;
use payoffd_json::{Field, Read};

use super::dates::{DayOrDate, IsoDate};
use super::schema::{list as list_of, map, named, schema};

/// The days on which each choice was taken.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct ChoicesTaken(pub BTreeMap<String, Vec<DayOrDate>>);

schema!(
    ChoicesTaken as "ChoicesTaken" uses [DayOrDate],
    "For each choice, the days or dates up to `now` on which it was taken. Today is open unless it is listed.",
    map(list_of(named::<DayOrDate>()))
);

impl Read for ChoicesTaken {
    fn read(field: Field) -> Result<ChoicesTaken> {
        field.read().map(ChoicesTaken)
    }
}

impl ChoicesTaken {
    /// Whether it lists no day.
    pub fn is_empty(&self) -> bool {
        self.0.values().all(Vec::is_empty)
    }

    /// Refuses a name that the contract gives to no choice.
    pub fn check_names(&self, signature: &Signature) -> Result<()> {
        let Some(name) = self.0.keys().find(|name| !signature.choices.contains_key(*name)) else { return Ok(()) };
        let known = match signature.choices.is_empty() {
            true => "has none".to_owned(),
            false => format!("has {}", list(&Vec::from_iter(signature.choices.keys()))),
        };
        let error = Code::InvalidRequest.error(format!("there is no choice `{name}`: the contract {known}"));
        Err(error.under(name).under("choices"))
    }

    /// By the slots of a contract, on its days.
    pub fn on_days(&self, signature: &Signature, clock: Clock) -> Result<BTreeSet<ChoiceDay>> {
        self.check_names(signature)?;
        let mut taken = BTreeSet::new();
        for (name, moments) in &self.0 {
            for (position, moment) in moments.iter().enumerate() {
                let up_to_now = |day| match day <= clock.now {
                    true => Ok(day),
                    false => Err(Code::InvalidRequest.error(format!(
                        "the choice `{name}` is listed on {}, which is after `now`, {}",
                        clock.describe(day),
                        clock.describe(clock.now)
                    ))),
                };
                let day = clock.day(moment.0, name, Code::InvalidRequest).and_then(up_to_now);
                let day = day.map_err(|error| error.under(position).under(name).under("choices"))?;
                taken.insert(ChoiceDay { choice: signature.choice(name), day });
            }
        }
        Ok(taken)
    }
}

/// How likely a choice is to be taken on one day.
#[derive(Clone, Debug, serde::Serialize, utoipa::ToSchema)]
pub struct ChoiceChance {
    pub day: i32,
    /// Where day 0 has a date.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<IsoDate>,
    /// The share of the training paths that take it on that day, under the pricing measure.
    pub probability: f64,
}
