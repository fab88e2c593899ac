//! The names of a contract, and what each must be.

use indexmap::{IndexMap, IndexSet};

use super::syntax::{Days, Items, Term, Walk};

/// What a template parameter takes in `tenv`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParameterType {
    /// A whole number of days.
    Days,
    /// An amount, a level or a rate.
    Number,
    /// True or false.
    Bool,
    /// One or more rising days, from day 0 on.
    Schedule,
    /// A list of numbers.
    Numbers,
    /// A list of the market's names.
    Labels,
}

/// A parameter, or a list that the source writes out and so binds itself.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// The type that inference gave it.
    pub kind: ParameterType,
    /// The items, if the source writes the list out. A request then gives no value for it.
    pub written: Option<Items>,
    /// How the items of a list of labels are used.
    pub usage: Label,
    /// A list that is walked beside this one, and so has its length: the first of them, which may be itself.
    pub leader: usize,
    /// A fold over it has no value without items.
    pub needs_items: bool,
    /// It is a schedule whose items an `at` takes, and no loop runs over it, so it may have a day twice.
    pub may_repeat: bool,
}

/// A name that the market gives a value to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Label {
    /// Some `obs`, `low` or `high` reads it.
    pub is_observed: bool,
    /// Some `low` or `high` does.
    pub has_extremes: bool,
    /// Some `transfer` has it as its asset.
    pub is_transferred: bool,
    /// It is observed as true or false.
    pub is_condition: bool,
}

/// The names of a contract, in the order of their first use. A name's position is its slot in compiled code.
#[derive(Debug, Default)]
pub struct Signature {
    /// By name. A list that is written out has its text for a name.
    pub parameters: IndexMap<String, Parameter>,
    /// By the source's names, which `tenv` may map to others.
    pub labels: IndexMap<String, Label>,
    /// All who give or get in some transfer.
    pub parties: IndexSet<String>,
    /// The name of each choice, with the slot of the party that makes it.
    pub choices: IndexMap<String, usize>,
    /// Parameters that stand alone where days cannot be negative.
    pub(super) never_negative: IndexSet<String>,
    /// Where in the source each list of conditions that an `over` walks begins.
    pub(super) walked_conditions: IndexSet<usize>,
}

/// The value of every parameter and label of a signature.
#[derive(Clone, Debug, Default)]
pub struct Tenv {
    /// By slot: one number, or a list's items. True is 1, and a label is its position in `labels`.
    pub parameters: Vec<Vec<f64>>,
    /// The market's names for the signature's labels, and then for the items of the lists of labels.
    pub labels: Vec<(String, Label)>,
}

impl ParameterType {
    /// Whether it may be given in dates.
    pub fn counts_days(self) -> bool {
        matches!(self, ParameterType::Days | ParameterType::Schedule)
    }

    /// Whether its value is a list of items, which a loop or a fold can walk.
    pub fn is_list(self) -> bool {
        matches!(self, ParameterType::Schedule | ParameterType::Numbers | ParameterType::Labels)
    }
}

/// Slots by name, for names that the contract itself holds.
impl Signature {
    /// The position of `name` in `parameters`.
    pub fn parameter(&self, name: &str) -> usize {
        slot(self.parameters.get_index_of(name))
    }

    /// The position of `name` in `labels`.
    pub fn label(&self, name: &str) -> usize {
        slot(self.labels.get_index_of(name))
    }

    /// The position of `name` in `parties`.
    pub fn party(&self, name: &str) -> usize {
        slot(self.parties.get_index_of(name))
    }

    /// The position of `name` in `choices`.
    pub fn choice(&self, name: &str) -> usize {
        slot(self.choices.get_index_of(name))
    }

    /// Whether this walk of an `over` takes conditions.
    pub(super) fn walks_conditions(&self, walk: &Walk) -> bool {
        self.walked_conditions.contains(&walk.list.span.start)
    }

    /// The value of `days` under `tenv`.
    pub fn days(&self, days: &Days, tenv: &Tenv) -> i64 {
        days.value(|Term { name, part }| part.of(&tenv.parameters[self.parameter(name)]))
    }

    /// The parameters that a request must give.
    pub fn free(&self) -> impl Iterator<Item = (&String, &Parameter)> {
        self.parameters.iter().filter(|(_, parameter)| parameter.written.is_none())
    }
}

#[allow(clippy::expect_used, reason = "any other slot would give a wrong price")]
fn slot(found: Option<usize>) -> usize {
    found.expect("inference lists every name of the contract")
}
