//! A value to its expression, on the day that is `time` after the current one.

use payoffd_base::stack::deeper;

use super::{Compiler, VariableKind};
use crate::language::syntax::{Expr, ExprKind, Fold, Part, Walk};
use crate::operators::Binary;
use crate::payoff::{Id, Node, Time};

impl<'t> Compiler<'t> {
    pub(super) fn expr(&mut self, expr: &'t Expr, time: Time) -> Id {
        deeper(|| {
            let node = match &expr.kind {
                ExprKind::Number(value) => Node::number(*value),
                ExprKind::Truth(holds) => Node::number(f64::from(*holds)),
                ExprKind::Name(name) => match self.variable(name) {
                    Some(variable) => return variable.value,
                    None => Node::Parameter(self.signature.parameter(name)),
                },
                ExprKind::Obs(label, offset) => {
                    Node::Model { label: self.label(label), time: self.after(time, offset), extreme: None }
                }
                ExprKind::Extreme(extreme, label, offset) => {
                    Node::Model { label: self.label(label), time: self.after(time, offset), extreme: Some(*extreme) }
                }
                ExprKind::Chooses { choice, .. } => Node::Chosen { choice: self.signature.choice(&choice.text), time },
                ExprKind::At(days, value) => return self.at(days, |this, time| this.expr(value, time)),
                ExprKind::Let { name, value, body } => {
                    return self.naming(name, value, time, |this| this.expr(body, time));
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
                        this.bind(name, VariableKind::Single);
                        this.expr(step, time)
                    }),
                    window: self.after(Time::default(), window),
                    first: self.expr(first, time),
                },
                ExprKind::Fold { fold, item, walks } => {
                    return self.walking(walks, time, |this, lists| {
                        let (operator, first) = fold.operator();
                        let item = this.each(item, walks, lists, time);
                        let list = lists[0];
                        let joined = Node::Fold { level: this.levels, operator, list, item, first: this.number(first) };
                        match fold {
                            Fold::Mean => {
                                Node::Binary(Binary::Div, this.payoff.add(joined), this.payoff.add(Node::Length(list)))
                            }
                            _ => joined,
                        }
                    });
                }
                ExprKind::Map { item, walks } => {
                    return self.walking(walks, time, |this, lists| Node::Map {
                        level: this.levels,
                        list: lists[0],
                        item: this.each(item, walks, lists, time),
                    });
                }
                ExprKind::Count(list) => Node::Length(self.expr(list, time)),
                ExprKind::End(part, list) => {
                    let list = self.expr(list, time);
                    let last = Node::Binary(Binary::Sub, self.payoff.add(Node::Length(list)), self.number(1.0));
                    Node::Item {
                        list,
                        index: self.payoff.add(if *part == Part::Last { last } else { Node::number(0.0) }),
                    }
                }
                ExprKind::Written(list) => Node::Parameter(self.signature.parameter(&list.name)),
                ExprKind::Period(schedule) => self.period(schedule),
                ExprKind::Sorted(list) => Node::Sorted(self.expr(list, time)),
            };
            self.payoff.add(node)
        })
    }

    fn each(&mut self, item: &'t Expr, walks: &'t [Walk], lists: &[Id], time: Time) -> Id {
        self.scoped(|this| {
            this.bind_items(walks, lists);
            this.expr(item, time)
        })
    }

    /// Whether a variable that holds `value` is a list.
    pub(super) fn kind_of(&mut self, value: &'t Expr) -> VariableKind {
        let is_list = deeper(|| match &value.kind {
            ExprKind::Name(name) => match self.variable(name) {
                Some(variable) => variable.kind == VariableKind::List,
                None => self.signature.parameters[name].kind.is_list(),
            },
            ExprKind::At(_, value) => self.kind_of(value) == VariableKind::List,
            ExprKind::Let { name, value, body } => {
                let kind = self.kind_of(value);
                self.scoped(|this| {
                    this.bind(name, kind);
                    this.kind_of(body) == VariableKind::List
                })
            }
            kind => {
                matches!(kind, ExprKind::Written(_) | ExprKind::Period(_) | ExprKind::Map { .. } | ExprKind::Sorted(_))
            }
        });
        if is_list { VariableKind::List } else { VariableKind::Single }
    }
}
