//! Writes well-typed contracts, and their parameters, from a sequence of choices.
//!
//! Wherever it chooses, the first option is the simplest and does not recurse. So lower choices give a smaller
//! contract, and a sequence that runs out still gives a whole one.

mod contracts;
mod days;
mod lists;
mod parameters;
mod values;

pub use parameters::parameters;

use crate::choices::Choices;
use days::Place;
use lists::Length;

/// The labels of prices that a generated contract may read or transfer.
pub const PRICES: [&str; 4] = ["A", "B", "C", "EUR"];
/// `E` is an event, which happens on this day.
pub const EVENT_DAY: i64 = 6;

/// What a generated contract may hold.
#[derive(Clone, Copy)]
pub struct Style {
    /// Nothing in it is undefined, and no function is taken where two libraries would round it differently.
    pub is_total: bool,
    /// It may have `chooses`. A contract that has none is the same with and without this.
    pub with_chooses: bool,
}

/// The source of a contract whose constructs nest at most `depth` deep.
pub fn contract(choices: &mut Choices, depth: usize, style: Style) -> String {
    let mut writer = Writer { choices, style, scope: Vec::new(), place: Place::start(), loops: 0, chooses: 0 };
    let source = writer.contract(depth, None);
    // Only a party to some transfer can choose.
    let lacks_parties = writer.chooses > 0 && !source.contains("(you, me") && !source.contains("(me, you");
    if lacks_parties { format!("both({source}, transfer(you, me))") } else { source }
}

/// Half of the time it is close to day 0, where most transfers are still to come.
pub fn now(choices: &mut Choices) -> i32 {
    if choices.one_in(2) { choices.below(14) as i32 } else { choices.pick(&[0, 1, 2, -1]) }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Truth,
    Label,
    Numbers(Length),
    Truths(Length),
}

struct Writer<'c> {
    choices: &'c mut Choices,
    style: Style,
    /// Few names, so that they often hide one another.
    scope: Vec<(&'static str, Kind)>,
    place: Place,
    /// How many `over`s have been written.
    loops: usize,
    /// How many `chooses` have been written.
    chooses: usize,
}

impl Writer<'_> {
    fn variable(&mut self, kind: Kind) -> Option<&'static str> {
        let name = self.pick(&["x", "y", "k", "u"]);
        let visible = |name: &'static str| {
            self.scope.iter().rfind(|(own, _)| *own == name).filter(|(_, own)| *own == kind).map(|_| name)
        };
        [name, "x", "y", "k", "u"].into_iter().find_map(visible)
    }

    fn with(&mut self, variables: &[(&'static str, Kind)], write: impl FnOnce(&mut Self) -> String) -> String {
        self.scope.extend(variables);
        let text = write(self);
        self.scope.truncate(self.scope.len() - variables.len());
        text
    }

    /// That of a `let` or a `with`.
    fn kind(&mut self) -> Kind {
        match self.choices.below(9) {
            0..=3 => Kind::Number,
            4 | 5 => Kind::Truth,
            6 | 7 => Kind::Numbers(self.length()),
            _ => Kind::Truths(self.length()),
        }
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        self.choices.pick(options)
    }
}
