//! Values, as nodes of the graph.

use payoffd_base::stack::deeper;
use payoffd_contract::language::syntax::{Days, Expr, ExprKind, Fold, Name, Part, Term, Walk};
use payoffd_contract::operators::Binary;
use payoffd_contract::program::{Kind, Series};

use super::{Held, Run, Unroller, Variable};
use crate::choices::graph::{Id, ONE, ZERO};

impl Held {
    /// The items of a list, or else the one value.
    pub(super) fn items(&self) -> &[Id] {
        match self {
            Held::Single(value) => std::slice::from_ref(value),
            Held::List(items) => items,
        }
    }

    /// The same shape, with what `change` makes of each value and its position.
    pub(super) fn map(&self, mut change: impl FnMut(usize, Id) -> Id) -> Held {
        match self {
            Held::Single(value) => Held::Single(change(0, *value)),
            Held::List(items) => Held::List(items.iter().enumerate().map(|(at, item)| change(at, *item)).collect()),
        }
    }
}

impl<'u> Unroller<'u, '_> {
    pub(super) fn single(&mut self, expr: &'u Expr, day: i64) -> Run<'u, Id> {
        Ok(self.value(expr, day)?.items()[0])
    }

    pub(super) fn value(&mut self, expr: &'u Expr, day: i64) -> Run<'u, Held> {
        self.visit()?;
        deeper(|| {
            Ok(Held::Single(match &expr.kind {
                ExprKind::Number(number) => self.policy.graph.number(*number),
                ExprKind::Truth(holds) => self.policy.graph.number(f64::from(*holds)),
                // A choice stands only in a condition, which takes it apart.
                ExprKind::Chooses { .. } => self.policy.graph.number(f64::NAN),
                ExprKind::Name(name) => match self.variable(name) {
                    Some(variable) => return Ok(variable.value.clone()),
                    None if self.terms.template.signature.parameters[name].kind.is_list() => {
                        return Ok(self.given(name));
                    }
                    None => self.given(name).items()[0],
                },
                ExprKind::Obs(label, offset) => self.observe(Kind::Observed, label, day + self.days(offset)),
                ExprKind::Extreme(extreme, label, offset) => {
                    self.observe(Kind::of(Some(*extreme)), label, day + self.days(offset))
                }
                ExprKind::At(days, value) => return self.value(value, self.days(days)),
                ExprKind::Let { name, value, body } => {
                    let value = self.value(value, day)?;
                    return self.with(vec![Variable { name, value, is_item: false }], |inner| inner.value(body, day));
                }
                ExprKind::Unary(operator, operand) => {
                    let operand = self.single(operand, day)?;
                    self.policy.graph.unary(*operator, operand)
                }
                ExprKind::Chain(first, rest) => {
                    rest.iter().try_fold(self.single(first, day)?, |left, (operator, right)| {
                        let right = self.single(right, day)?;
                        Ok(self.policy.graph.binary(*operator, left, right))
                    })?
                }
                ExprKind::Cond(parts) => match self.single(&parts[0], day)? {
                    ONE => self.single(&parts[1], day)?,
                    ZERO => self.single(&parts[2], day)?,
                    condition => {
                        let then = self.single(&parts[1], day)?;
                        let otherwise = self.single(&parts[2], day)?;
                        self.policy.graph.select(condition, then, otherwise)
                    }
                },
                ExprKind::Acc { name, step, window, first } => {
                    let start = day - self.days(window);
                    (start + 1..=day).try_fold(self.single(first, start)?, |so_far, later| {
                        let so_far = Variable { name, value: Held::Single(so_far), is_item: false };
                        self.with(vec![so_far], |inner| inner.single(step, later))
                    })?
                }
                ExprKind::Fold { fold, item, walks } => {
                    let items = self.each(item, walks, day)?;
                    let graph = &mut self.policy.graph;
                    let (operator, first) = fold.operator();
                    let joined =
                        items.iter().fold(graph.number(first), |so_far, item| graph.binary(operator, so_far, *item));
                    if *fold == Fold::Mean {
                        graph.with_number(Binary::Div, joined, items.len() as f64)
                    } else {
                        joined
                    }
                }
                ExprKind::Count(list) => {
                    let count = self.value(list, day)?.items().len();
                    self.policy.graph.number(count as f64)
                }
                ExprKind::End(part, list) => {
                    let list = self.value(list, day)?;
                    let end = if *part == Part::Last { list.items().last() } else { list.items().first() };
                    end.copied().unwrap_or_else(|| self.policy.graph.number(f64::NAN))
                }
                ExprKind::Written(list) => return Ok(self.numbers(self.parameter(&list.name))),
                ExprKind::Period(schedule) => {
                    let days = self.parameter(&schedule.name);
                    let [first, end] =
                        [self.period.start, self.period.end].map(|end| days.partition_point(|day| *day < end as f64));
                    return Ok(self.numbers(&days[first..end]));
                }
                ExprKind::Map { item, walks } => return Ok(Held::List(self.each(item, walks, day)?.into())),
                ExprKind::Sorted(list) => {
                    let list = self.value(list, day)?;
                    return Ok(Held::List(self.policy.graph.least_first(list.items(), list.items().len()).into()));
                }
            }))
        })
    }

    fn observe(&mut self, kind: Kind, label: &Name, day: i64) -> Id {
        self.cell(Series { kind, label: self.label(label) }, day)
    }

    fn each(&mut self, item: &'u Expr, walks: &'u [Walk], day: i64) -> Run<'u, Vec<Id>> {
        self.rows(walks, day)?.into_iter().map(|row| self.with(row, |inner| inner.single(item, day))).collect()
    }

    /// The variables of `walks` at each position.
    pub(super) fn rows(&mut self, walks: &'u [Walk], day: i64) -> Run<'u, Vec<Vec<Variable<'u>>>> {
        let lists = walks.iter().map(|walk| self.value(&walk.list, day)).collect::<Run<Vec<Held>>>()?;
        let row = |at: usize| {
            let item = |(walk, list): (&'u Walk, &Held)| Variable {
                name: &walk.name,
                value: Held::Single(list.items()[at]),
                is_item: true,
            };
            walks.iter().zip(&lists).map(item).collect()
        };
        Ok((0..lists.first().map_or(0, |list| list.items().len())).map(row).collect())
    }

    /// The items of a parameter, or its one value as a list.
    fn given(&mut self, name: &str) -> Held {
        let Some(reader) = self.reader else { return self.numbers(self.parameter(name)) };
        let slot = self.terms.template.signature.parameter(name);
        let count = self.parameter(name).len();
        self.visited += count as u64;
        Held::List((0..count).map(|position| reader.parameter(&mut self.policy.graph, slot, position)).collect())
    }

    fn numbers(&mut self, numbers: &[f64]) -> Held {
        self.visited += numbers.len() as u64;
        Held::List(numbers.iter().map(|number| self.policy.graph.number(*number)).collect())
    }

    pub(super) fn parameter(&self, name: &str) -> &'u [f64] {
        &self.terms.tenv.parameters[self.terms.template.signature.parameter(name)]
    }

    fn variable(&self, name: &str) -> Option<&Variable<'u>> {
        self.variables.iter().rfind(|variable| variable.name == name)
    }

    /// The number that a walk of a parameter has come to.
    fn item(&self, name: &str) -> Option<f64> {
        self.policy.graph.constant(self.variable(name).filter(|variable| variable.is_item)?.value.items()[0])
    }

    pub(super) fn label(&self, name: &Name) -> u32 {
        let walked = self.item(&name.text).filter(|_| !name.is_quoted);
        walked.map_or_else(|| self.terms.template.signature.label(&name.text) as u32, |slot| slot as u32)
    }

    pub(super) fn days(&self, days: &Days) -> i64 {
        days.value(|Term { name, part }| {
            self.item(name).map_or_else(|| part.of(self.parameter(name)), |day| day as i64)
        })
    }
}
