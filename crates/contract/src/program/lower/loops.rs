//! Loops over a list, and over the dates of a schedule.

use super::lists::List;
use super::{Held, Lowering, ONE, ZERO};
use crate::operators::Binary;
use crate::payoff::Id;
use crate::program::{Action, Block, Loop, Operand, Register, Value};

/// The fields of a `Node::Over`.
pub struct Over {
    pub schedule: usize,
    pub first: Id,
    pub worth: Id,
    pub goes_on: Id,
    pub next: Id,
    pub rest: Id,
}

/// What one iteration of a loop leaves.
pub struct Iteration {
    /// The next value of each carried register.
    pub values: Vec<Operand>,
    pub goes_on: Operand,
}

impl Lowering<'_> {
    /// The loop carries two values after the contract's own state: the sum so far, and whether the path still runs.
    pub(super) fn over(&mut self, Over { schedule, first, worth, goes_on, next, rest }: Over) -> Operand {
        let firsts = Vec::from_iter(self.payoff.list(first).into_iter().map(|id| self.held(id)));
        let mut carried = Vec::new();
        let state = Vec::from_iter(firsts.into_iter().map(|first| match first {
            Held::Single(first) => Held::Single(Operand::Register(*carried.push_mut(self.carried(first)))),
            Held::List(first) => Held::List(self.copy_of(first)),
        }));
        let [sum, is_running] = [ZERO, ONE].map(|first| Operand::Register(*carried.push_mut(self.carried(first))));
        let add = |this: &mut Self, worth: Id| {
            let otherwise = Block { statements: Vec::new(), result: ZERO };
            let worth =
                this.statement(|this, _| Action::If { condition: is_running, then: this.block(worth), otherwise });
            this.set(Value::Binary(Binary::Add, sum, worth))
        };
        self.with(&state, |this| {
            this.list_loop(this.parameter(schedule), Some(this.start_of(schedule)), &carried, |inner, _| {
                // These come first, so that what they share with the worth is still available in its block.
                let nexts = Vec::from_iter(inner.payoff.list(next).into_iter().map(|id| inner.held(id)));
                let goes_on = Value::Binary(Binary::And, is_running, inner.expr(goes_on));
                let goes_on = inner.set(goes_on);
                let sum = add(inner, worth);
                let values = [inner.pass_on(&state, nexts), vec![sum, goes_on]].concat();
                Iteration { values, goes_on }
            });
            add(this, rest)
        })
    }

    /// Writes the next value of each list of the `state`, and returns those of its other variables.
    fn pass_on(&mut self, state: &[Held], nexts: Vec<Held>) -> Vec<Operand> {
        let has_lists = state.iter().any(|held| matches!(held, Held::List(_)));
        let mut singles = Vec::new();
        let mut lists = Vec::new();
        // Any may be read from a list that is about to change, so those are copied first.
        for (own, next) in state.iter().zip(nexts) {
            match (*own, next) {
                (Held::List(_), _) if *own == next => {}
                (Held::List(own), Held::List(list)) if state.contains(&next) => lists.push((own, self.copy_of(list))),
                (Held::List(own), Held::List(list)) => lists.push((own, list)),
                _ if has_lists => singles.push(self.set_anew(Value::Copy(next.single()))),
                _ => singles.push(next.single()),
            }
        }
        for (own, next) in lists {
            self.fill(own, |this, index| this.item(next, index));
        }
        singles
    }

    /// A register for a loop to change.
    pub(super) fn carried(&mut self, first: Operand) -> Register {
        self.set_anew(Value::Copy(first));
        self.lifetimes.len() as Register - 1
    }

    /// A loop over the indices of a list, which `iteration` is given. Its `dates`, if it has any, move the current day.
    pub(super) fn list_loop(
        &mut self,
        list: List,
        dates: Option<u32>,
        carried: &[Register],
        iteration: impl FnOnce(&mut Self, Operand) -> Iteration,
    ) {
        self.statement(|this, index| {
            let mut pairs = Vec::new();
            let body = |this: &mut Self| {
                let Iteration { values, goes_on } = this.with(&[Held::Single(index)], |inner| iteration(inner, index));
                for (register, mut value) in carried.iter().copied().zip(values) {
                    if matches!(value, Operand::Register(other) if other != register && carried.contains(&other)) {
                        value = this.set(Value::Copy(value));
                    }
                    pairs.push((register, value));
                }
                pairs.iter().for_each(|(register, value)| {
                    [Operand::Register(*register), *value].into_iter().for_each(|it| this.used(it))
                });
                goes_on
            };
            let body =
                if dates.is_some() { this.on_moved_day(|inner| inner.block_of(body)) } else { this.block_of(body) };
            Action::Loop(Box::new(Loop { iterations: list.length, extent: list.extent, dates, body, carried: pairs }))
        });
    }
}
