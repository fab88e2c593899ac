//! Choices: those that have been made or passed over, and those that stay, each of which may stand only once.

use std::collections::BTreeSet;

use payoffd_base::error::{Code, Error, Result};

use super::build::{self, constant, literal};
use super::{Reducer, Unrolls, When, lacking};
use crate::language::syntax::{Contract, Expr, ExprKind, Name};
use crate::operators::Binary;

/// A day on which a choice could be taken.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Offer {
    /// The name in its `chooses`.
    pub choice: String,
    /// The contract day.
    pub day: i64,
}

/// A `chooses`.
pub struct Choice<'c> {
    pub party: &'c Name,
    pub name: &'c Name,
}

/// Those in the contract's own condition.
pub fn of(contract: &Contract) -> Vec<Choice<'_>> {
    if let Contract::IfWithin { condition, .. } = contract { among(condition) } else { Vec::new() }
}

fn among(condition: &Expr) -> Vec<Choice<'_>> {
    let choices = condition.conjuncts().into_iter().filter_map(|conjunct| match &conjunct.kind {
        ExprKind::Chooses { party, choice } => Some(Choice { party, name: choice }),
        _ => None,
    });
    choices.collect()
}

/// What its choices ask of a loop or a window.
pub struct Handling {
    /// Its first day is `now`, and must be written out.
    pub parts_today: bool,
    pub has_choice: bool,
    /// What holds for the days that it repeats.
    pub unrolls: Unrolls,
}

impl<'r> Reducer<'r> {
    /// Runs the contract up to the end of `now`, for the choices that it comes to.
    pub(super) fn offers(mut self) -> Result<BTreeSet<Offer>> {
        self.offers = Some(BTreeSet::new());
        self.contract(&self.template.contract, When::On(0))?;
        Ok(self.offers.unwrap_or_default())
    }

    /// Whether this is the pass that lists the offers, and has gone past its last day.
    pub(super) fn is_beyond_offers(&self, when: When) -> bool {
        self.offers.is_some() && when.earliest() > self.now
    }

    pub(super) fn note_offers(&mut self, condition: &'r Expr, when: When) -> Result<()> {
        let day = when.earliest();
        if self.offers.is_none() || day > self.now {
            return Ok(());
        }
        let choices = among(condition);
        if choices.is_empty() {
            return Ok(());
        }
        let mut others = literal(1.0, true);
        for other in condition.conjuncts().into_iter().filter(|it| !matches!(it.kind, ExprKind::Chooses { .. })) {
            others = build::binary(Binary::And, others, self.value(other, when)?);
        }
        let is_open = day == self.now && lacking(&others).is_none();
        if constant(&others).map_or(is_open, |holds| holds == 1.0) {
            let offers = choices.iter().map(|choice| Offer { choice: choice.name.text.clone(), day });
            self.offers.get_or_insert_default().extend(offers);
        }
        Ok(())
    }

    /// Whether `choice` is taken, unless it is still open.
    pub(super) fn decision(&self, choice: &Name, when: When) -> Option<bool> {
        match when {
            When::On(day) if day < self.now => Some(self.history.is_chosen(&choice.text, day)),
            When::On(day) if day == self.now => self.history.is_chosen(&choice.text, day).then_some(true),
            _ => None,
        }
    }

    /// For a loop or a window from the day `first` on, of which writing out would copy `condition` and `parts`.
    pub(super) fn handling(&mut self, condition: Option<&Expr>, parts: &[&Contract], first: When) -> Result<Handling> {
        let mut choices = condition.map(among).unwrap_or_default();
        if !self.template.signature.choices.is_empty() {
            let within = Vec::from_iter(parts.iter().flat_map(|part| build::within(part)));
            self.count(within.len())?;
            choices.extend(within.into_iter().flat_map(of));
        }
        let is_taken = |choice: &Choice| self.history.is_chosen(&choice.name.text, self.now);
        let has_choice = !choices.is_empty();
        let is_spared = has_choice && self.unrolls == Unrolls::WithoutChoices;
        Ok(Handling {
            parts_today: first.earliest() == self.now && (self.offers.is_some() || choices.iter().any(is_taken)),
            has_choice,
            unrolls: if is_spared { Unrolls::Nothing } else { self.unrolls },
        })
    }
}

const NO_RESIDUAL: &str = "the contract has no residual on this day";
const INSTEAD: &str = "advance to another day, or price the trade itself with its `choices`";

pub fn repeated(choice: &Name) -> Error {
    let message = format!("{NO_RESIDUAL}: the choice `{choice}` would stand in it twice, and a name stands once");
    Code::LimitExceeded.error(message).help(INSTEAD)
}

pub fn unkept_period() -> Error {
    let cause = "a `period` that has begun cannot stay in its loop, and writing it out would repeat a choice";
    Code::LimitExceeded.error(format!("{NO_RESIDUAL}: {cause}")).help(INSTEAD)
}
