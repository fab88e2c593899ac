//! The parameters and labels of a contract, as inference meets them.

use payoffd_base::error::{Result, Span};

use super::{Checker, NUMBER, Type, Variable, mistyped};
use crate::language::parser::no_schedule;
use crate::language::signature::{Label, Parameter, ParameterType};
use crate::language::syntax::{Days, Items, Name, Part, Term};

/// What has been seen of one parameter.
#[derive(Default)]
pub struct Uses {
    /// For a list of labels, the type of what they observe.
    pub own_type: Type,
    /// It is known to be a list, or to be one value.
    pub has_shape: bool,
    /// Its items have been used as numbers.
    pub holds_numbers: bool,
    /// An `at` takes its items, or a `period` does.
    pub gives_days: bool,
    /// An `over` has it for its dates.
    pub is_looped_over: bool,
}

impl Checker<'_> {
    pub(super) fn duration(&mut self, days: &Days) -> Result<()> {
        if let ([(term, 1..)], ..=0) = (days.terms.as_slice(), days.constant) {
            self.signature.never_negative.insert(term.name.clone());
        }
        self.days(days)
    }

    pub(super) fn days(&mut self, days: &Days) -> Result<()> {
        for (Term { name, part }, _) in &days.terms {
            if self.variable(name).is_some() {
                let error = mistyped(format!("the variable `{name}` cannot count days"), days.span);
                return Err(error.help(
                    "days are fixed before any path is drawn: use a parameter, `over` a schedule, or `at` its item",
                ));
            }
            let slot = self.parameter(name, *part != Part::Whole, days.span)?;
            match part {
                Part::Whole => self.signature.parameters[slot].kind = ParameterType::Days,
                _ => self.schedule(slot, days.span)?,
            }
            self.unify(self.uses[slot].own_type, NUMBER, days.span)?;
        }
        Ok(())
    }

    /// The days of an `at`, to which one item of a schedule may be added.
    pub(super) fn day_of_at(&mut self, day: &Days) -> Result<()> {
        let (variable, rest) = day.item_apart(|name| Some((name.to_owned(), self.variable(name)?)));
        match variable {
            None => {}
            Some((name, Variable::Item(slot)))
                if day.terms.contains(&(Term { name: name.clone(), part: Part::Whole }, 1)) =>
            {
                self.schedule(slot, day.span)?;
                self.uses[slot].gives_days = true;
            }
            Some((name, Variable::Item(_))) => {
                let error = mistyped(format!("`{name}` is a day, to which days can only be added"), day.span);
                return Err(error.help(format!("write `at({name} - 1, …)`")));
            }
            Some(_) => return self.days(day),
        }
        self.days(&rest)
    }

    /// The slot of a list parameter, or of a list that is written out.
    pub(super) fn given_list(&mut self, name: &str, items: Option<&Items>, span: Span) -> Result<usize> {
        if self.variable(name).is_some() {
            let error = mistyped(format!("expected a schedule, found the variable `{name}`"), span);
            return Err(error.help("days are fixed before any path is drawn: name a parameter"));
        }
        let slot = self.parameter(name, true, span)?;
        self.signature.parameters[slot].written = items.cloned();
        match items {
            Some(Items::Numbers(_)) => self.uses[slot].holds_numbers = true,
            Some(Items::Labels(labels)) => {
                self.signature.parameters[slot].kind = ParameterType::Labels;
                for label in labels {
                    let own = self.label(&Name { is_quoted: true, ..label.clone() }, |_| {})?;
                    self.unify(own, self.uses[slot].own_type, label.span)?;
                }
            }
            None => {}
        }
        Ok(slot)
    }

    pub(super) fn schedule(&mut self, slot: usize, span: Span) -> Result<()> {
        self.numbers(slot, span)?;
        let parameter = &mut self.signature.parameters[slot];
        if parameter.kind != ParameterType::Schedule && parameter.written.as_ref().is_some_and(|it| !it.are_days()) {
            return Err(no_schedule(span));
        }
        parameter.kind = ParameterType::Schedule;
        Ok(())
    }

    pub(super) fn numbers(&mut self, slot: usize, span: Span) -> Result<()> {
        self.uses[slot].holds_numbers = true;
        self.check_items(slot, span)
    }

    fn check_items(&self, slot: usize, span: Span) -> Result<()> {
        match self.signature.parameters.get_index(slot) {
            Some((name, list)) if list.kind == ParameterType::Labels && self.uses[slot].holds_numbers => {
                let error = mistyped(format!("the items of `{name}` are used both as labels and as numbers"), span);
                Err(error.help("read a label's price with `obs(label, 0)`"))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn variable(&self, name: &str) -> Option<Variable> {
        self.variables.iter().rev().find(|(own, _)| *own == name).map(|(_, bound)| *bound)
    }

    fn parameter(&mut self, name: &str, is_list: bool, span: Span) -> Result<usize> {
        let slot = self.slot_of(name, span)?;
        self.shape(slot, is_list, span).map(|()| slot)
    }

    /// The slot of a parameter, which may yet turn out to be a list or one value.
    pub(super) fn slot_of(&mut self, name: &str, span: Span) -> Result<usize> {
        if let Some(slot) = self.signature.parameters.get_index_of(name) {
            return Ok(slot);
        }
        self.check_unused(name, span)?;
        self.uses.push(Uses { own_type: self.types.add(), ..Uses::default() });
        let parameter = Parameter {
            kind: ParameterType::Number,
            written: None,
            usage: Label::default(),
            leader: self.lengths.add(),
            needs_items: false,
            may_repeat: false,
        };
        Ok(self.signature.parameters.insert_full(name.to_owned(), parameter).0)
    }

    /// Notes that a parameter is used as a list, or as one value.
    pub(super) fn shape(&mut self, slot: usize, is_list: bool, span: Span) -> Result<()> {
        if !std::mem::replace(&mut self.uses[slot].has_shape, true) && is_list {
            self.signature.parameters[slot].kind = ParameterType::Numbers;
        }
        match self.signature.parameters.get_index(slot) {
            Some((name, parameter)) if parameter.kind.is_list() != is_list => {
                let error = mistyped(format!("`{name}` is used both as a list and as one value"), span);
                Err(error.help(format!(
                    "walk its items, as in `sum(x for x in {name})`, or take `first({name})` or `count({name})`"
                )))
            }
            _ => Ok(()),
        }
    }

    /// Notes a use of a label, and returns the type of its value.
    pub(super) fn label(&mut self, name: &Name, note: impl FnOnce(&mut Label)) -> Result<Type> {
        if let Some(Variable::Item(slot)) = self.variable(&name.text).filter(|_| !name.is_quoted) {
            self.signature.parameters[slot].kind = ParameterType::Labels;
            note(&mut self.signature.parameters[slot].usage);
            return self.check_items(slot, name.span).map(|()| self.uses[slot].own_type);
        }
        if let Some(Variable::Element(_)) = self.variable(&name.text).filter(|_| !name.is_quoted) {
            let error = mistyped(format!("`{name}` is an item of a list of values, and so is no label"), name.span);
            return Err(error.help("walk the parameter that lists the labels, beside that list"));
        }
        if !self.signature.labels.contains_key(&name.text) {
            self.check_unused(&name.text, name.span)?;
            self.label_types.push(self.types.add());
        }
        note(self.signature.labels.entry(name.text.clone()).or_default());
        Ok(self.label_types[self.signature.label(&name.text)])
    }

    /// Labels and parameters are both keys of `tenv`, so they cannot share a name.
    fn check_unused(&self, name: &str, span: Span) -> Result<()> {
        if self.signature.labels.contains_key(name) || self.signature.parameters.contains_key(name) {
            let error = mistyped(format!("`{name}` is used both as a label and as a parameter"), span);
            return Err(error.help(format!("read its price with `obs({name}, 0)`, or rename one of them")));
        }
        Ok(())
    }
}
