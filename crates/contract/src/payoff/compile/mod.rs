//! A contract to its payoff. `translate` disappears into the times of what it holds:
//!
//! ```text
//! translate(T, scale(obs(A, -1), transfer(you, me)))    →    model(A, T - 1) * payoff(T, you, me)
//! ```

mod loops;
mod values;

use payoffd_base::stack::deeper;

use super::il::{Flow, Id, Node, Payment, Payoff};
use super::time::{Multiple, Time};
use crate::language::syntax::{Contract, Days, Expr, Name, Walk};
use crate::language::{Signature, Template};
use crate::operators::{Binary, Unary};

/// The discounted sum of all the template's transfers, past ones too.
pub fn compile(template: &Template) -> Payoff {
    Compiler::new(template, Payoff::default()).finish(template)
}

/// The same sum, with the amounts carried down to the transfers, which record them. Its slots are those of `plain`.
pub fn compile_recording(template: &Template, plain: &Payoff) -> Payoff {
    let mut compiler = Compiler::new(template, plain.with_same_slots());
    compiler.weight = Some(compiler.number(1.0));
    compiler.finish(template)
}

/// What a name stands for. An item of a list may be a label.
#[derive(Clone, Copy)]
struct Variable<'t> {
    name: &'t str,
    value: Id,
    kind: VariableKind,
}

#[derive(Clone, Copy, PartialEq)]
enum VariableKind {
    Single,
    List,
    Item,
}

struct Compiler<'t> {
    signature: &'t Signature,
    payoff: Payoff,
    variables: Vec<Variable<'t>>,
    /// The IL's variables in scope.
    levels: usize,
    /// When recording: the product of the amounts around the current contract, or 0 on a path that does not reach it.
    weight: Option<Id>,
    records: usize,
    /// The innermost loop, if its body has a `period`.
    dated: Option<loops::Dated>,
}

impl<'t> Compiler<'t> {
    fn new(template: &'t Template, payoff: Payoff) -> Compiler<'t> {
        Compiler {
            signature: &template.signature,
            payoff,
            variables: Vec::new(),
            levels: 0,
            weight: None,
            records: 0,
            dated: None,
        }
    }

    fn finish(mut self, template: &'t Template) -> Payoff {
        self.payoff.root = self.contract(&template.contract, Time::default());
        self.payoff
    }

    fn contract(&mut self, contract: &'t Contract, time: Time) -> Id {
        deeper(|| match contract {
            Contract::Zero | Contract::Next(..) => self.number(0.0),
            Contract::Transfer { from, to, .. } if from.text == to.text => self.number(0.0),
            Contract::Transfer { from, to, asset } => {
                let flow = Flow { from: self.signature.party(&from.text), to: self.signature.party(&to.text) };
                let flow = self.payoff.flows.insert_full(flow).0;
                let asset = asset.as_ref().map(|asset| self.label(asset));
                let payment = Payment { flow, asset, time };
                let serial = self.records;
                self.records += 1;
                self.payoff.add(self.weight.map_or(Node::Payoff(payment), |weight| Node::Record {
                    serial,
                    payment,
                    weight,
                }))
            }
            Contract::Scale(amount, inner) => {
                let amount = self.expr(amount, time);
                let worth = self.weighted(amount, inner, time);
                if self.weight.is_some() { worth } else { self.payoff.add(Node::Binary(Binary::Scale, amount, worth)) }
            }
            Contract::All(parts) => {
                let parts: Vec<Id> = parts.iter().map(|part| self.contract(part, time)).collect();
                let sum = parts.into_iter().reduce(|sum, part| self.payoff.add(Node::Both(sum, part)));
                sum.unwrap_or_else(|| self.number(0.0))
            }
            Contract::Translate(delay, inner) => {
                let later = self.after(time, delay);
                self.contract(inner, later)
            }
            Contract::Each(part, walks) => self.walking(walks, time, |this, lists| {
                let item = this.scoped(|this| {
                    this.bind_items(walks, lists);
                    this.contract(part, time)
                });
                Node::Fold { level: this.levels, operator: Binary::Add, list: lists[0], item, first: this.number(0.0) }
            }),
            Contract::At(days, inner) => self.at(days, |this, time| this.contract(inner, time)),
            Contract::IfWithin { condition, window, then, otherwise } => {
                let window = self.after(Time::default(), window);
                if self.weight.is_none() {
                    let [condition, then] = [self.expr(condition, time), self.contract(then, time)];
                    let otherwise = self.contract(otherwise, time);
                    return self.payoff.add(Node::LoopIf { condition, window, then, otherwise });
                }
                let [found, yes, no] = [self.expr(condition, time), self.number(1.0), self.number(0.0)];
                let is_hit = self.payoff.add(Node::LoopIf { condition: found, window, then: yes, otherwise: no });
                self.letting(is_hit, |this, is_hit| {
                    let condition = this.expr(condition, time);
                    let is_missed = this.payoff.add(Node::Unary(Unary::Not, is_hit));
                    let [then, otherwise] =
                        [this.weighted(is_hit, then, time), this.weighted(is_missed, otherwise, time)];
                    this.payoff.add(Node::LoopIf { condition, window, then, otherwise })
                })
            }
            Contract::Let { name, value, body } => self.naming(name, value, time, |this| this.contract(body, time)),
            Contract::Over(over) => self.over(over, time),
        })
    }

    /// `contract`, under one more factor of the weight if there is one.
    fn weighted(&mut self, factor: Id, contract: &'t Contract, time: Time) -> Id {
        let Some(outer) = self.weight else { return self.contract(contract, time) };
        let weight = self.payoff.add(Node::Binary(Binary::Scale, factor, outer));
        self.letting(weight, |this, weight| {
            this.weight = Some(weight);
            let worth = this.contract(contract, time);
            this.weight = Some(outer);
            worth
        })
    }

    /// Runs `work`, and then forgets the variables that it bound.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let variables = self.variables.len();
        let levels = self.levels;
        let result = work(self);
        self.variables.truncate(variables);
        self.levels = levels;
        result
    }

    /// A new variable of the IL. The compiler's own have an empty name.
    fn bind(&mut self, name: &'t str, kind: VariableKind) -> Id {
        let value = self.payoff.add(Node::Variable(self.levels));
        self.levels += 1;
        self.variables.push(Variable { name, value, kind });
        value
    }

    /// Binds an index, which it returns, and each name of `walks` to the item of its list there.
    fn bind_items(&mut self, walks: &'t [Walk], lists: &[Id]) -> Id {
        let index = self.bind("", VariableKind::Single);
        for (Walk { name, .. }, &list) in walks.iter().zip(lists) {
            let value = self.payoff.add(Node::Item { list, index });
            self.variables.push(Variable { name, value, kind: VariableKind::Item });
        }
        index
    }

    /// The node that `walk` makes of the lists of `walks`. Those that are worked out go under a `let` first.
    fn walking(&mut self, walks: &'t [Walk], time: Time, walk: impl FnOnce(&mut Self, &[Id]) -> Node) -> Id {
        self.scoped(|this| {
            let mut lets = Vec::new();
            let mut lists = Vec::new();
            for Walk { list, .. } in walks {
                let mut value = this.expr(list, time);
                if !matches!(this.payoff.node(value), Node::Parameter(_) | Node::Variable(_)) {
                    lets.push((this.levels, value));
                    value = this.bind("", VariableKind::List);
                }
                lists.push(value);
            }
            let node = walk(this, &lists);
            let body = this.payoff.add(node);
            lets.into_iter().rfold(body, |body, (level, value)| this.payoff.add(Node::Let { level, value, body }))
        })
    }

    /// A `let` of the source.
    fn naming(&mut self, name: &'t str, value: &'t Expr, time: Time, body: impl FnOnce(&mut Self) -> Id) -> Id {
        let kind = self.kind_of(value);
        let value = self.expr(value, time);
        let body = self.scoped(|this| {
            this.bind(name, kind);
            body(this)
        });
        self.payoff.add(Node::Let { level: self.levels, value, body })
    }

    /// A `let` of the compiler's own.
    fn letting(&mut self, value: Id, body: impl FnOnce(&mut Self, Id) -> Id) -> Id {
        let body = self.scoped(|this| {
            let variable = this.bind("", VariableKind::Single);
            body(this, variable)
        });
        self.payoff.add(Node::Let { level: self.levels, value, body })
    }

    /// The current day becomes the item that `days` holds, or else day 0. The rest goes into the times of the body.
    fn at(&mut self, days: &Days, body: impl FnOnce(&mut Self, Time) -> Id) -> Id {
        let (item, rest) = days.item_apart(|name| self.variable(name));
        let day = item.map_or_else(|| self.number(0.0), |item| item.value);
        let time = self.after(Time::default(), &rest);
        let body = body(self, time);
        self.payoff.add(Node::At { day, body })
    }

    fn variable(&self, name: &str) -> Option<Variable<'t>> {
        self.variables.iter().rfind(|variable| variable.name == name).copied()
    }

    fn label(&mut self, name: &Name) -> Id {
        match self.variable(&name.text).filter(|variable| variable.kind == VariableKind::Item && !name.is_quoted) {
            Some(item) => item.value,
            None => self.payoff.add(Node::Label(self.signature.label(&name.text))),
        }
    }

    fn number(&mut self, value: f64) -> Id {
        self.payoff.add(Node::number(value))
    }

    fn after(&mut self, time: Time, days: &Days) -> Time {
        self.payoff.times.plus(time, Multiple::all_in(days, self.signature), days.constant)
    }
}
