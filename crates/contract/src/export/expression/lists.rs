//! Lists, and the whole numbers that index them.
//!
//! A parameter keeps its own type of item. Any other list holds floating point numbers, and is an array.

use payoffd_base::stack::deeper;

use super::phrases::{bracketed, call, text};
use super::{Expression, OPEN, Phrase, Place};
use crate::export::layout::Piece;
use crate::language::ParameterType;
use crate::operators::Binary;
use crate::payoff::{Id, Node};

/// A variable that holds a list, and the next such variable that is in scope there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ListVariable {
    level: usize,
    outer: Option<usize>,
}

/// The state of an `over`.
pub struct State {
    /// The `let`s that go before the loop.
    pub bindings: Vec<Piece>,
    pub first: Vec<Vec<Piece>>,
    pub next: Vec<Vec<Piece>>,
    /// The loop's own place, with its variables in scope.
    pub inside: Place,
}

impl Expression<'_> {
    /// In Futhark a list's length is part of its type, which a loop's state must keep. So each list is named before
    /// the loop, which fixes its length, and `like` gives that length to the list that follows it.
    pub(super) fn state(&mut self, place: Place, level: usize, first: Id, next: Id) -> State {
        let mut state = State { bindings: Vec::new(), first: Vec::new(), next: Vec::new(), inside: place };
        let first = self.payoff.list(first);
        let are_lists = Vec::from_iter(first.iter().map(|value| self.is_list(place, *value)));
        for (level, _) in (level..).zip(&are_lists).filter(|(_, is_list)| **is_list) {
            state.inside = self.with_list(state.inside, level);
        }
        let on_date = state.inside.in_loop();
        for (at, (first, next)) in first.into_iter().zip(self.payoff.list(next)).enumerate() {
            let first = vec![place.operand(first, OPEN)];
            if are_lists[at] {
                let name = format!("first{}", level + at);
                state.bindings.extend(self.binding(&name, first));
                state.first.push(vec![text(name)]);
                state.next.push(vec![Piece::Group(call(format!("like v{}", level + at), [on_date.argument(next)]).1)]);
            } else {
                state.first.push(first);
                state.next.push(vec![on_date.operand(next, OPEN)]);
            }
        }
        state
    }

    /// The place of the body of a `let`.
    pub(super) fn naming(&mut self, place: Place, level: usize, value: Id) -> Place {
        if self.is_list(place, value) { self.with_list(place, level) } else { place }
    }

    fn with_list(&mut self, place: Place, level: usize) -> Place {
        Place { lists: Some(self.list_variables.insert_full(ListVariable { level, outer: place.lists }).0), ..place }
    }

    fn is_list(&mut self, place: Place, id: Id) -> bool {
        deeper(|| match self.payoff.node(id) {
            Node::Map { .. } | Node::Sorted(_) | Node::IfLists(..) | Node::Period { .. } => true,
            Node::Parameter(slot) => self.names.signature.parameters[slot].kind.is_list(),
            Node::Variable(level) => std::iter::successors(place.lists, |at| self.list_variables[*at].outer)
                .any(|at| self.list_variables[at].level == level),
            Node::At { body, .. } => self.is_list(place, body),
            Node::Let { level, value, body } => {
                let inside = self.naming(place, level, value);
                self.is_list(inside, body)
            }
            _ => false,
        })
    }

    /// An item, in the list's own type.
    pub(super) fn item(&self, place: Place, list: Id, index: Id) -> Phrase {
        let items = self.as_given(place, list);
        match self.payoff.node(index) {
            Node::Variable(_) => call("item", [items, place.argument(index)]),
            // Written twice, the list would double the text at each level of `last([last(…) for …])`.
            Node::Binary(Binary::Sub, length, one)
                if self.payoff.node(length) == Node::Length(list) && self.payoff.constant(one) == Some(1.0) =>
            {
                call("final", [items])
            }
            _ => call("item", [items, self.whole(place, index)]),
        }
    }

    /// A number that is whole, as an argument of the language's type for integers.
    pub(super) fn whole(&self, place: Place, id: Id) -> Vec<Piece> {
        let (_, pieces) = match self.payoff.node(id) {
            Node::Item { list, index } if self.is_schedule(list) => self.item(place, list, index),
            _ if self.payoff.constant(id) == Some(0.0) => return vec![text("0")],
            _ => call("whole", [place.argument(id)]),
        };
        vec![Piece::Group(bracketed(pieces))]
    }

    /// The number of a list's items, as such an argument.
    pub(super) fn count(&self, place: Place, list: Id) -> Vec<Piece> {
        [vec![text("(count ")], self.as_given(place, list), vec![text(")")]].concat()
    }

    /// A list as an argument, with a schedule's days left as integers.
    pub(super) fn as_given(&self, place: Place, list: Id) -> Vec<Piece> {
        self.parameter(list).map_or_else(|| place.argument(list), |slot| vec![text(self.names.parameter(slot))])
    }

    /// The slot of a node that is a parameter.
    pub(super) fn parameter(&self, id: Id) -> Option<usize> {
        if let Node::Parameter(slot) = self.payoff.node(id) { Some(slot) } else { None }
    }

    pub(super) fn is_schedule(&self, list: Id) -> bool {
        self.parameter(list).is_some_and(|slot| self.names.signature.parameters[slot].kind == ParameterType::Schedule)
    }
}
