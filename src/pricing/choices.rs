//! The policies of a job: training them, and what the reply says of them.

use std::collections::BTreeMap;

use payoffd_base::error::Result;
use payoffd_engine::choices::{ChoiceDay, Taken, Trained, training_rounds};
use payoffd_engine::{Backend, ROUND_PATHS, Sample, Stop};

use super::job::Job;
use crate::api::choices::ChoiceChance;
use crate::api::dates::IsoDate;
use crate::api::request::PricingSettings;

/// The prices on the training paths and on the price's own disagree beyond so many errors, and this share of the price.
const ERRORS: f64 = 4.0;
const SHARE_OF_PRICE: f64 = 0.002;
/// With a `tolerance`, the paths are not known until they have run. A policy is trained as if for so many.
const PATHS_TO_A_TOLERANCE: u64 = 1 << 18;

/// The `paths` of a price, as far as its training goes.
pub fn paths_to_train_for(settings: &PricingSettings, paths: u64) -> u64 {
    if settings.tolerance.is_some() { paths.min(PATHS_TO_A_TOLERANCE) } else { paths }
}

impl Job {
    /// Fits the policy of the price, and that of each scenario afresh on the same draws. So a Greek moves the boundary
    /// at which a choice is taken, as well as the paths.
    pub(super) fn train(&self, backend: &impl Backend, stop: &Stop) -> Result<()> {
        let settings = &self.trade.settings;
        let mut rounds = training_rounds(paths_to_train_for(settings, settings.wanted_paths()));
        for simulation in self.simulations() {
            let Some(choices) = &simulation.choices else { continue };
            rounds = choices.affordable_rounds(rounds)?;
            if choices.trained().is_none() {
                backend.train(simulation, choices.start_training(self.sampling, rounds), stop)?;
            }
        }
        Ok(())
    }

    fn trained(&self) -> Option<&Trained> {
        self.plan.simulation()?.choices.as_ref()?.trained()
    }

    /// For each choice, its probability on each day that is open.
    pub(super) fn chances(&self) -> Option<BTreeMap<String, Vec<ChoiceChance>>> {
        let names = &self.trade.choice_terms()?.template.signature.choices;
        let mut by_slot = vec![Vec::new(); names.len()];
        for (&ChoiceDay { choice, day }, taken) in &self.plan.open_choices {
            let probability = match *taken {
                Taken::Known(truth) => Some(truth),
                Taken::Row(row) => self.trained().map(|trained| trained.chances[row]),
            };
            let date = self.trade.clock.date(day).map(IsoDate);
            by_slot[choice].extend(probability.map(|probability| ChoiceChance { day: day.0, date, probability }));
        }
        Some(names.keys().cloned().zip(by_slot).collect())
    }

    /// Whether a policy takes some choice today, on every path.
    pub(super) fn takes_a_choice_today(&self) -> bool {
        let mut chances = self.chances().into_iter().flat_map(BTreeMap::into_values).flatten();
        chances.any(|chance| chance.day == self.trade.clock.now.0 && chance.probability == 1.0)
    }

    /// A policy that has learnt its training paths by heart does better on them than on the price's own.
    pub(super) fn doubt_of_policy(&self, price: Sample, rounds: u32) -> Option<String> {
        let trained = self.trained()?;
        let paths = u64::from(rounds) * ROUND_PATHS;
        let noise = price.std_error() * (1.0 + paths as f64 / trained.paths as f64).sqrt();
        ((trained.price - price.mean()).abs() > ERRORS * noise + SHARE_OF_PRICE * price.mean().abs()).then(|| {
            format!(
                "the choices were trained on {} paths, where the price came to {:.6}: that is beyond the noise, so they \
                 may be made poorly; ask for more `paths`",
                trained.paths, trained.price
            )
        })
    }
}
