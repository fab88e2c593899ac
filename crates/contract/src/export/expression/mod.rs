//! Each node of the IL, in the syntax that Haskell and Futhark share.
//!
//! The variable of level `n` is `vn`, and the current day inside `n` loops is `tn`. Outside all loops it is 0. An `at`
//! counts as a loop.

mod lists;
mod phrases;

use std::collections::BTreeSet;

use indexmap::IndexSet;
use payoffd_base::stack::deeper;

use self::lists::ListVariable;
use self::phrases::{atom, binary, bracketed, call, infix, lambda, pattern, text, tuple, unary};
use super::Language;
use super::layout::Piece::{self, Break, Line};
use super::names::{Names, number};
use crate::language::ParameterType;
use crate::language::syntax::{Extreme, Part};
use crate::operators::{Binary, Precedence};
use crate::payoff::{Id, Multiple, Node, Payment, Payoff, Periods, Time};

/// A function call binds tighter than any operator, and is still no argument.
const CALL: Precedence = Precedence::Negation;
/// `let` and `if` reach as far to the right as they can.
const OPEN: Precedence = Precedence::Or;

/// A node where it stands.
#[derive(Clone, Copy)]
pub struct Place {
    id: Id,
    /// The loops around it.
    loops: usize,
    /// If it binds more loosely than this, it needs brackets.
    loosest: Precedence,
    /// The innermost variable that holds a list, as a position in [`Expression::list_variables`].
    lists: Option<usize>,
}

impl Place {
    /// An operand that stands on the same day, with the same variables.
    fn operand(self, id: Id, loosest: Precedence) -> Piece {
        Piece::Operand(Place { id, loosest, ..self })
    }

    fn argument(self, id: Id) -> Vec<Piece> {
        vec![self.operand(id, Precedence::Atom)]
    }

    fn in_loop(self) -> Place {
        Place { loops: self.loops + 1, ..self }
    }

    fn current_day(self) -> String {
        if self.loops == 0 { "0".to_owned() } else { format!("t{}", self.loops) }
    }
}

pub struct Expression<'t> {
    payoff: &'t Payoff,
    names: Names<'t>,
    /// The bases that the text calls `days1`, `days2` and so on.
    named_bases: BTreeSet<u32>,
    list_variables: IndexSet<ListVariable>,
}

/// Some text, and how tightly it binds.
type Phrase = (Precedence, Vec<Piece>);

impl<'t> Expression<'t> {
    pub fn new(payoff: &'t Payoff, names: Names<'t>) -> Expression<'t> {
        Expression { payoff, names, named_bases: BTreeSet::new(), list_variables: IndexSet::new() }
    }

    pub fn root(&self) -> Place {
        Place { id: self.payoff.root, loops: 0, loosest: OPEN, lists: None }
    }

    /// The text of one node, with its operands still to be filled in.
    pub fn pieces(&mut self, place: Place) -> Vec<Piece> {
        let (own, pieces) = self.phrase(place);
        if own < place.loosest { bracketed(pieces) } else { pieces }
    }

    /// The definitions of the days that the text has named.
    pub fn day_bindings(mut self) -> Vec<(String, String)> {
        let mut bindings = Vec::new();
        // A base comes after its parent, so each is taken once.
        while let Some(base) = self.named_bases.pop_last() {
            let definition = self.payoff.times.base(base);
            let parent = self.base(definition.parent).into_iter().collect();
            bindings.push((format!("days{base}"), self.names.days(parent, &definition.terms, 0)));
        }
        bindings.reverse();
        bindings
    }

    fn phrase(&mut self, place: Place) -> Phrase {
        let Place { id, loops, .. } = place;
        let names = self.names;
        let at = |id, loosest| place.operand(id, loosest);
        let argument = |id| place.argument(id);
        let in_loop = |id| place.in_loop().operand(id, OPEN);
        let current_day = place.current_day();
        let inner_loops = loops + 1;
        let kind = |slot: usize| names.signature.parameters[slot].kind;
        match self.payoff.node(id) {
            Node::Number(bits) => atom(number(f64::from_bits(bits))),
            Node::Variable(level) => atom(format!("v{level}")),
            Node::Label(slot) => atom(names.label(slot)),
            Node::Parameter(slot) => match kind(slot) {
                ParameterType::Number => atom(names.parameter(slot)),
                ParameterType::Days => call(format!("number {}", names.parameter(slot)), []),
                ParameterType::Bool => call(format!("truth {}", names.parameter(slot)), []),
                ParameterType::Schedule => call(format!("numbers {}", names.parameter(slot)), []),
                ParameterType::Numbers | ParameterType::Labels => atom(names.parameter(slot)),
            },
            Node::Item { list, .. } if self.is_schedule(list) => call("number", [self.whole(place, id)]),
            Node::Item { list, index } => self.item(place, list, index),
            Node::Length(list) => call("number", [self.count(place, list)]),
            Node::Map { level, list, item } => {
                call("each", [self.as_given(place, list), lambda(&format!("v{level}"), vec![at(item, OPEN)])])
            }
            Node::Sorted(list) => call("sorted", [argument(list)]),
            Node::IfLists(condition, then, otherwise) => call("choose", [condition, then, otherwise].map(argument)),
            Node::Period { periods, start, index } => {
                let Periods { days, dates } = self.payoff.periods[periods];
                let head = format!("period {} {}", names.parameter(days), names.parameter(dates));
                call(head, [self.whole(place, start), argument(index)])
            }
            Node::Day(time) => call(format!("number {}", self.day(time, loops)), []),
            Node::At { day, body } if self.payoff.constant(day) == Some(0.0) => {
                deeper(|| self.phrase(Place { id: body, loops: 0, ..place }))
            }
            Node::At { day, body } => {
                let body = Piece::Tail(Place { id: body, loosest: OPEN, ..place.in_loop() });
                (OPEN, [self.binding(&format!("t{inner_loops}"), self.whole(place, day)), vec![body]].concat())
            }
            Node::Chosen { choice, time } => {
                call(format!("chooses {} {}", names.choice(choice), self.day(time, loops)), [])
            }
            Node::Model { label, time, extreme } => {
                let function = text(format!("{} ", extreme.map_or("model", Extreme::word)));
                (CALL, vec![function, at(label, Precedence::Atom), text(" "), text(self.day(time, loops))])
            }
            Node::Payoff(Payment { flow, asset, time }) => {
                let flow = self.payoff.flows[flow];
                let day = self.day(time, loops);
                let cash = format!("pay {} {} {day}", names.party(flow.from), names.party(flow.to));
                let Some(label) = asset else { return call(cash, []) };
                let price = vec![text("(model "), at(label, Precedence::Atom), text(format!(" {day})"))];
                call("scale", [price, vec![text(format!("({cash})"))]])
            }
            Node::Past(time) => call(format!("truth ({} < now)", self.day(time, loops)), []),
            Node::Unary(operator, operand) => call(unary(operator), [argument(operand)]),
            // Written twice, an operand would double the text at each level of `pow(pow(x, 2), 2)`.
            Node::Binary(Binary::Mul, a, b) if a == b => call("square", [argument(a)]),
            Node::Binary(operator, a, b) if infix(operator).is_none() => {
                call(binary(operator), [argument(a), argument(b)])
            }
            Node::Binary(..) | Node::Both(..) => self.chain(place),
            Node::If(condition, then, otherwise) => match self.payoff.node(condition) {
                Node::Past(time) => {
                    let test = text(format!("if {} < now then ", self.day(time, loops)));
                    (OPEN, vec![test, at(then, Precedence::Sum), Break, text("else "), at(otherwise, OPEN)])
                }
                _ => {
                    let [then, otherwise] = [then, otherwise].map(|id| lambda("()", vec![at(id, OPEN)]));
                    call("cond", [argument(condition), then, otherwise])
                }
            },
            Node::LoopIf { condition, window, then, otherwise } => {
                let daily = |id| lambda(&format!("t{inner_loops}"), vec![in_loop(id)]);
                call(format!("loopif {current_day} {}", self.day(window, 0)), [condition, then, otherwise].map(daily))
            }
            Node::Let { level, value, body } => {
                let body = Piece::Tail(Place { id: body, loosest: OPEN, ..self.naming(place, level, value) });
                (OPEN, [self.binding(&format!("v{level}"), vec![at(value, OPEN)]), vec![body]].concat())
            }
            Node::Acc { level, step, window, first } => {
                let first = lambda(&format!("t{inner_loops}"), vec![in_loop(first)]);
                let step = lambda(&format!("t{inner_loops} v{level}"), vec![in_loop(step)]);
                call(format!("acc {current_day} {}", self.day(window, 0)), [first, step])
            }
            Node::Fold { level, operator, list, item, first } => {
                let mut first = argument(first);
                // The checks see to it that a parameter has items, but cannot tell of a period.
                if matches!(operator, Binary::Min | Binary::Max) && self.parameter(list).is_none() {
                    first = bracketed(call("unlessEmpty", [argument(list), first]).1);
                }
                let item = lambda(&format!("v{level}"), vec![at(item, OPEN)]);
                call(format!("fold {}", binary(operator)), [self.count(place, list), first, item])
            }
            Node::Over { level, schedule, first, worth, goes_on, next, rest } => {
                let state = self.state(place, level, first, next);
                let variables = pattern(level, state.first.len());
                let index = level + state.first.len();
                let on_date = |id| vec![state.inside.in_loop().operand(id, OPEN)];
                let date = tuple(vec![on_date(worth), on_date(goes_on), tuple(state.next)]);
                let date = lambda(&format!("t{inner_loops} v{index} {variables}"), date);
                let rest = lambda(&variables, vec![state.inside.operand(rest, OPEN)]);
                let head = format!("over {current_day} {}", names.parameter(schedule));
                let (own, pieces) = call(head, [tuple(state.first), date, rest]);
                match state.bindings.is_empty() {
                    true => (own, pieces),
                    false => (OPEN, [state.bindings, vec![Piece::Group(pieces)]].concat()),
                }
            }
            // Only a recording payoff has records, and lists of cells are read by their `over`.
            Node::Record { .. } | Node::Cons(..) | Node::Nil => atom(number(f64::NAN)),
        }
    }

    /// `let name = value in`, for a body to follow.
    fn binding(&self, name: &str, value: Vec<Piece>) -> Vec<Piece> {
        // Braces free Haskell's `let` from its rules of indentation.
        let (open, close) = if self.names.language == Language::Haskell { ("{", "}") } else { ("", "") };
        [vec![text(format!("let {open}{name} = "))], value, vec![text(format!("{close} in")), Line]].concat()
    }

    /// `a + b - c` or `a * b / c` as one phrase, however long it is.
    fn chain(&self, place: Place) -> Phrase {
        let mut id = place.id;
        let link = |id| match self.payoff.node(id) {
            Node::Both(a, b) => Some((Binary::Add.notation(), a, b)),
            Node::Binary(Binary::Mul, a, b) if a == b => None,
            Node::Binary(operator, a, b) => Some((infix(operator)?, a, b)),
            _ => None,
        };
        let own = link(id).map_or(Precedence::Sum, |((_, own), ..)| own);
        let mut backwards = Vec::new();
        while let Some(((sign, _), left, right)) = link(id).filter(|((_, other), ..)| *other == own) {
            let right = place.operand(right, own.tighter());
            backwards.extend([right, text(format!("{sign} ")), Break]);
            id = left;
        }
        backwards.push(place.operand(id, own));
        backwards.reverse();
        (own, backwards)
    }

    /// `time` plus the current day inside so many `loops`, as an argument.
    fn day(&mut self, time: Time, loops: usize) -> String {
        let named = (loops > 0).then(|| format!("t{loops}")).into_iter().chain(self.base(time.base));
        let sum = self.names.days(named.collect(), &[], time.offset.into());
        if sum.contains(' ') { format!("({sum})") } else { sum }
    }

    fn base(&mut self, base: u32) -> Option<String> {
        let definition = self.payoff.times.base(base);
        match (definition.parent, &definition.terms[..]) {
            (0, []) => None,
            (0, [Multiple { slot, part: Part::Whole, factor: 1 }]) => Some(self.names.parameter(*slot)),
            _ => {
                self.named_bases.insert(base);
                Some(format!("days{base}"))
            }
        }
    }
}
