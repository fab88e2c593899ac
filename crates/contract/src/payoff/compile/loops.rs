//! The body of an `over` becomes several expressions: its worth, whether it comes to a `next`, and each value that
//! it passes on.

use payoffd_base::stack::deeper;

use super::{Compiler, VariableKind};
use crate::language::syntax::{Contract, List, Over, Part};
use crate::operators::Binary;
use crate::payoff::{Id, Node, Periods, Time};

/// What a `period` needs to know of its loop.
#[derive(Clone, Copy)]
pub struct Dated {
    schedule: usize,
    start: Id,
    index: Id,
}

/// What is wanted of the `next` that a body comes to.
#[derive(Clone, Copy)]
enum Passed {
    /// Whether it comes to one.
    Whether,
    Value {
        position: usize,
        kind: VariableKind,
    },
}

impl<'t> Compiler<'t> {
    pub(super) fn over(&mut self, over: &'t Over, time: Time) -> Id {
        let looped = |this: &mut Self, start| {
            this.walking(&over.walks, time, |this, lists| this.looped(over, lists, start, time))
        };
        if !over.body.has_period() {
            return looped(self, None);
        }
        let start = self.payoff.add(Node::Day(time));
        self.letting(start, |this, start| looped(this, Some(start)))
    }

    /// When recording, the weight is one more value of the state, which falls to 0 when the loop stops.
    fn looped(&mut self, over: &'t Over, lists: &[Id], start: Option<Id>, time: Time) -> Node {
        let level = self.levels;
        let schedule = self.signature.parameter(&over.schedule.name);
        let outer_weight = self.weight;
        let kinds = Vec::from_iter(over.state.iter().map(|(_, value)| self.kind_of(value)));
        let mut first: Vec<Id> = over.state.iter().map(|(_, value)| self.expr(value, time)).collect();
        first.extend(outer_weight);
        let first = self.payoff.add_list(&first);
        let end = self.after(time, &over.schedule.end(Part::Last));
        let node = self.scoped(|this| {
            let state = Vec::from_iter(over.state.iter().zip(&kinds).map(|((name, _), kind)| this.bind(name, *kind)));
            this.weight = outer_weight.map(|_| this.bind("", VariableKind::Single));
            let (worth, goes_on, next) = this.scoped(|this| {
                let index = this.bind_items(&over.walks, lists);
                let outer = std::mem::replace(&mut this.dated, start.map(|start| Dated { schedule, start, index }));
                let worth = this.contract(&over.body, time);
                let stops = this.number(0.0);
                let goes_on = this.passed_on(&over.body, time, Passed::Whether).unwrap_or(stops);
                let mut next = Vec::new();
                for (position, &kind) in kinds.iter().enumerate() {
                    let unused = if kind == VariableKind::List { state[position] } else { stops };
                    next.push(this.passed_on(&over.body, time, Passed::Value { position, kind }).unwrap_or(unused));
                }
                next.extend(this.weight.map(|weight| this.payoff.add(Node::Binary(Binary::Scale, goes_on, weight))));
                this.dated = outer;
                (worth, goes_on, this.payoff.add_list(&next))
            });
            Node::Over { level, schedule, first, worth, goes_on, next, rest: this.contract(&over.rest, end) }
        });
        self.weight = outer_weight;
        node
    }

    /// It is `None` if `body` has no `next`.
    fn passed_on(&mut self, body: &'t Contract, time: Time, passed: Passed) -> Option<Id> {
        deeper(|| match body {
            Contract::Next(values, _) => Some(match passed {
                Passed::Value { position, .. } => self.expr(&values[position], time),
                Passed::Whether => self.number(1.0),
            }),
            Contract::All(parts) => parts.iter().find_map(|part| self.passed_on(part, time, passed)),
            Contract::Let { name, value, body } => {
                let level = self.levels;
                let kind = self.kind_of(value);
                let body = self.scoped(|this| {
                    this.bind(name, kind);
                    this.passed_on(body, time, passed)
                })?;
                let value = self.expr(value, time);
                Some(self.payoff.add(Node::Let { level, value, body }))
            }
            Contract::IfWithin { condition, then, otherwise, .. } => {
                let stops = matches!(passed, Passed::Whether).then(|| self.number(0.0));
                match (self.passed_on(then, time, passed), self.passed_on(otherwise, time, passed)) {
                    (None, None) => None,
                    (a, b) => match (a.or(stops), b.or(stops)) {
                        (Some(then), Some(otherwise)) => {
                            let condition = self.expr(condition, time);
                            Some(self.payoff.add(match passed {
                                Passed::Value { kind: VariableKind::List, .. } => {
                                    Node::IfLists(condition, then, otherwise)
                                }
                                _ => Node::If(condition, then, otherwise),
                            }))
                        }
                        // Where the loop stops, no value is used.
                        _ => a.or(b),
                    },
                }
            }
            _ => None,
        })
    }

    /// The days of `schedule` in the current period of the innermost loop.
    #[allow(clippy::expect_used, reason = "any other list would give a wrong price")]
    pub(super) fn period(&mut self, schedule: &List) -> Node {
        let Dated { schedule: dates, start, index } = self.dated.expect("inference keeps a `period` in a loop's body");
        let days = self.signature.parameter(&schedule.name);
        Node::Period { periods: self.payoff.periods.insert_full(Periods { days, dates }).0, start, index }
    }
}
