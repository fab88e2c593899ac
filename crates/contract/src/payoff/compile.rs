//! A contract to its payoff. `translate` disappears into the times of what it holds:
//!
//! ```text
//! translate(T, scale(obs(A, -1), transfer(you, me)))    →    model(A, T - 1) * payoff(T, you, me)
//! ```
//!
//! The body of an `over` becomes several expressions: its worth, whether it comes to a `next`, and each value that
//! it passes on.

use payoffd_base::stack::deeper;

use super::il::{Flow, Id, Node, Payment, Payoff};
use super::time::{Multiple, Time};
use crate::language::syntax::{Contract, Days, Expr, ExprKind, Fold, List, Name, Over, Part, Walk};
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
    is_item: bool,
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
}

impl<'t> Compiler<'t> {
    fn new(template: &'t Template, payoff: Payoff) -> Compiler<'t> {
        Compiler { signature: &template.signature, payoff, variables: Vec::new(), levels: 0, weight: None, records: 0 }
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
            Contract::IfWithin { condition, window, then, otherwise } => {
                let window = self.after(Time::default(), window);
                if self.weight.is_none() {
                    let [condition, then] = [self.expr(condition, time), self.contract(then, time)];
                    let otherwise = self.contract(otherwise, time);
                    return self.payoff.add(Node::LoopIf { condition, window, then, otherwise });
                }
                let [found, yes, no] = [self.expr(condition, time), self.number(1.0), self.number(0.0)];
                let is_hit = self.payoff.add(Node::LoopIf { condition: found, window, then: yes, otherwise: no });
                self.letting("", is_hit, |this, is_hit| {
                    let condition = this.expr(condition, time);
                    let is_missed = this.payoff.add(Node::Unary(Unary::Not, is_hit));
                    let [then, otherwise] =
                        [this.weighted(is_hit, then, time), this.weighted(is_missed, otherwise, time)];
                    this.payoff.add(Node::LoopIf { condition, window, then, otherwise })
                })
            }
            Contract::Let { name, value, body } => {
                let value = self.expr(value, time);
                self.letting(name, value, |this, _| this.contract(body, time))
            }
            Contract::Over(over) => self.over(over, time),
        })
    }

    /// `contract`, under one more factor of the weight if there is one.
    fn weighted(&mut self, factor: Id, contract: &'t Contract, time: Time) -> Id {
        let Some(outer) = self.weight else { return self.contract(contract, time) };
        let weight = self.payoff.add(Node::Binary(Binary::Scale, factor, outer));
        self.letting("", weight, |this, weight| {
            this.weight = Some(weight);
            let worth = this.contract(contract, time);
            this.weight = Some(outer);
            worth
        })
    }

    /// When recording, the weight is one more value of the state, which falls to 0 when the loop stops.
    fn over(&mut self, over: &'t Over, time: Time) -> Id {
        let level = self.levels;
        let schedule = self.list(&over.schedule);
        let outer_weight = self.weight;
        let mut first: Vec<Id> = over.state.iter().map(|(_, value)| self.expr(value, time)).collect();
        first.extend(outer_weight);
        let first = self.payoff.add_list(&first);
        let end = self.after(time, &over.schedule.end(Part::Last));
        let node = self.scoped(|this| {
            for (name, _) in &over.state {
                this.bind(name);
            }
            this.weight = outer_weight.map(|_| this.bind(""));
            let (worth, goes_on, next) = this.scoped(|this| {
                this.walk(&over.walks);
                let worth = this.contract(&over.body, time);
                let stops = this.number(0.0);
                let goes_on = this.passed_on(&over.body, time, None).unwrap_or(stops);
                let values =
                    (0..over.state.len()).map(|at| this.passed_on(&over.body, time, Some(at)).unwrap_or(stops));
                let mut next: Vec<Id> = values.collect();
                next.extend(this.weight.map(|weight| this.payoff.add(Node::Binary(Binary::Scale, goes_on, weight))));
                (worth, goes_on, this.payoff.add_list(&next))
            });
            Node::Over { level, schedule, first, worth, goes_on, next, rest: this.contract(&over.rest, end) }
        });
        self.weight = outer_weight;
        self.payoff.add(node)
    }

    /// One value of the `next` that `body` comes to, or with no `position`, whether it comes to one.
    /// It is `None` if `body` has no `next`.
    fn passed_on(&mut self, body: &'t Contract, time: Time, position: Option<usize>) -> Option<Id> {
        deeper(|| match body {
            Contract::Next(values, _) => Some(match position {
                Some(at) => self.expr(&values[at], time),
                None => self.number(1.0),
            }),
            Contract::All(parts) => parts.iter().find_map(|part| self.passed_on(part, time, position)),
            Contract::Let { name, value, body } => {
                let level = self.levels;
                let body = self.scoped(|this| {
                    this.bind(name);
                    this.passed_on(body, time, position)
                })?;
                let value = self.expr(value, time);
                Some(self.payoff.add(Node::Let { level, value, body }))
            }
            Contract::IfWithin { condition, then, otherwise, .. } => {
                let stops = position.is_none().then(|| self.number(0.0));
                match (self.passed_on(then, time, position), self.passed_on(otherwise, time, position)) {
                    (None, None) => None,
                    (a, b) => match (a.or(stops), b.or(stops)) {
                        (Some(then), Some(otherwise)) => {
                            let condition = self.expr(condition, time);
                            Some(self.payoff.add(Node::If(condition, then, otherwise)))
                        }
                        // Where the loop stops, no value is used.
                        _ => a.or(b),
                    },
                }
            }
            _ => None,
        })
    }

    fn expr(&mut self, expr: &'t Expr, time: Time) -> Id {
        deeper(|| {
            let node = match &expr.kind {
                ExprKind::Number(value) => Node::number(*value),
                ExprKind::Truth(holds) => Node::number(f64::from(*holds)),
                ExprKind::Name(name) => match self.variable(name) {
                    Some(variable) => return variable.value,
                    None => Node::Parameter(self.signature.parameter(name)),
                },
                ExprKind::Obs(label, offset) => {
                    Node::Model { label: self.label(label), time: self.after(time, offset) }
                }
                ExprKind::Unary(operator, operand) => Node::Unary(*operator, self.expr(operand, time)),
                ExprKind::Chain(first, rest) => {
                    return rest.iter().fold(self.expr(first, time), |left, (operator, right)| {
                        let right = self.expr(right, time);
                        self.payoff.add(Node::Binary(*operator, left, right))
                    });
                }
                ExprKind::Cond(parts) => {
                    Node::If(self.expr(&parts[0], time), self.expr(&parts[1], time), self.expr(&parts[2], time))
                }
                ExprKind::Acc { name, step, window, first } => Node::Acc {
                    level: self.levels,
                    step: self.scoped(|this| {
                        this.bind(name);
                        this.expr(step, time)
                    }),
                    window: self.after(Time::default(), window),
                    first: self.expr(first, time),
                },
                ExprKind::Fold { fold, item, walks } => {
                    let list = self.list(&walks[0].list);
                    let (operator, first) = fold.operator();
                    let item = self.scoped(|this| {
                        this.walk(walks);
                        this.expr(item, time)
                    });
                    let joined = Node::Fold { level: self.levels, operator, list, item, first: self.number(first) };
                    match fold {
                        Fold::Mean => {
                            Node::Binary(Binary::Div, self.payoff.add(joined), self.payoff.add(Node::Parameter(list)))
                        }
                        _ => joined,
                    }
                }
                ExprKind::Count(list) => Node::Parameter(self.list(list)),
            };
            self.payoff.add(node)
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
    fn bind(&mut self, name: &'t str) -> Id {
        let value = self.payoff.add(Node::Variable(self.levels));
        self.levels += 1;
        self.variables.push(Variable { name, value, is_item: false });
        value
    }

    /// Binds an index, and each name of `walks` to its list's item there.
    fn walk(&mut self, walks: &'t [Walk]) {
        let index = self.bind("");
        for Walk { name, list } in walks {
            let value = self.payoff.add(Node::Item { list: self.list(list), index });
            self.variables.push(Variable { name, value, is_item: true });
        }
    }

    fn letting(&mut self, name: &'t str, value: Id, body: impl FnOnce(&mut Self, Id) -> Id) -> Id {
        let body = self.scoped(|this| {
            let variable = this.bind(name);
            body(this, variable)
        });
        self.payoff.add(Node::Let { level: self.levels, value, body })
    }

    fn variable(&self, name: &str) -> Option<Variable<'t>> {
        self.variables.iter().rfind(|variable| variable.name == name).copied()
    }

    fn label(&mut self, name: &Name) -> Id {
        match self.variable(&name.text).filter(|variable| variable.is_item && !name.is_quoted) {
            Some(item) => item.value,
            None => self.payoff.add(Node::Label(self.signature.label(&name.text))),
        }
    }

    fn list(&self, list: &List) -> usize {
        self.signature.parameter(&list.name)
    }

    fn number(&mut self, value: f64) -> Id {
        self.payoff.add(Node::number(value))
    }

    fn after(&mut self, time: Time, days: &Days) -> Time {
        self.payoff.times.plus(time, Multiple::all_in(days, self.signature), days.constant)
    }
}
