//! The types of lists. Each has the length of a parameter or of a loop's period, so no length depends on a path.

use payoffd_base::error::{Error, Result, Span};
use payoffd_base::stack::deeper;

use super::{Checker, NUMBER, Type, Variable, mistyped};
use crate::language::syntax::{Expr, ExprKind, Walk};

/// What a `let`, a `with` or a `next` is given.
#[derive(Clone, Copy)]
pub enum Held {
    Single(Type),
    List(ListType),
    /// The parameter in this slot. Its other uses tell whether it is a list.
    Parameter(usize),
}

#[derive(Clone, Copy)]
pub struct ListType {
    pub item: Type,
    pub length: Length,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Length {
    /// That of the parameter in this slot.
    Of(usize),
    /// That of a schedule's periods in one loop.
    Period { schedule: usize, loop_number: usize },
}

/// An `over`, as its body sees it.
pub struct Loop {
    pub number: usize,
    pub state: Vec<Held>,
    /// It starts on a day that differs from path to path.
    pub is_floating: bool,
}

/// A value of a `next`, and the variable that takes it.
#[derive(Clone, Copy)]
pub struct Passing {
    given: Held,
    state: Held,
    span: Span,
}

/// Lists that are walked side by side.
pub struct Walked<'c> {
    pub variables: Vec<(&'c str, Variable)>,
    pub length: Length,
}

impl<'c> Checker<'c> {
    /// A value that may be a list.
    pub(super) fn held(&mut self, expr: &'c Expr) -> Result<Held> {
        deeper(|| match &expr.kind {
            ExprKind::Name(name) => match self.variable(name) {
                Some(Variable::Held(held)) => Ok(held),
                Some(Variable::Item(slot)) => self.numbers(slot, expr.span).map(|()| Held::Single(NUMBER)),
                Some(Variable::Element(own)) => Ok(Held::Single(own)),
                None => self.slot_of(name, expr.span).map(Held::Parameter),
            },
            ExprKind::Let { name, value, body } => {
                let bound = Variable::Held(self.held(value)?);
                self.with(vec![(name, bound)], |inner| inner.held(body))
            }
            ExprKind::At(day, value) => self.day_of_at(day).and_then(|()| self.held(value)),
            ExprKind::Written(_) | ExprKind::Period(_) => self.list_value(expr).map(Held::List),
            ExprKind::Map { item, walks } => {
                let Walked { variables, length } = self.walks(walks, None)?;
                Ok(Held::List(ListType { item: self.with(variables, |inner| inner.expr(item))?, length }))
            }
            ExprKind::Sorted(list) => {
                let list = self.list_value(list)?;
                self.unify(list.item, NUMBER, expr.span).map(|()| Held::List(list))
            }
            _ => self.expr(expr).map(Held::Single),
        })
    }

    pub(super) fn single(&mut self, held: Held, span: Span) -> Result<Type> {
        match held {
            Held::Single(own) => Ok(own),
            Held::List(_) => Err(not_single(span)),
            Held::Parameter(slot) => self.shape(slot, false, span).map(|()| self.uses[slot].own_type),
        }
    }

    fn list(&mut self, held: Held, span: Span) -> Result<ListType> {
        match held {
            Held::Single(_) => Err(mistyped("expected a list, found one value".to_owned(), span)),
            Held::List(list) => Ok(list),
            Held::Parameter(slot) => {
                self.shape(slot, true, span)?;
                self.numbers(slot, span).map(|()| ListType { item: NUMBER, length: Length::Of(slot) })
            }
        }
    }

    /// A list of numbers or conditions.
    pub(super) fn list_value(&mut self, list: &'c Expr) -> Result<ListType> {
        match self.walked(list)? {
            (Variable::Item(slot), length) => self.numbers(slot, list.span).map(|()| ListType { item: NUMBER, length }),
            (Variable::Element(item), length) => Ok(ListType { item, length }),
            (Variable::Held(held), _) => self.list(held, list.span),
        }
    }

    /// The variable that would walk any list, and how many items it has.
    pub(super) fn walked(&mut self, list: &'c Expr) -> Result<(Variable, Length)> {
        let slot = match &list.kind {
            ExprKind::Name(name) if self.variable(name).is_none() => self.given_list(name, None, list.span)?,
            ExprKind::Written(written) => self.given_list(&written.name, written.items.as_ref(), list.span)?,
            ExprKind::Period(schedule) => {
                let loop_number = self.loop_of_period(list.span)?;
                let schedule = self.given_list(&schedule.name, schedule.items.as_ref(), schedule.span)?;
                self.schedule(schedule, list.span)?;
                self.uses[schedule].gives_days = true;
                return Ok((Variable::Item(schedule), Length::Period { schedule, loop_number }));
            }
            kind => {
                let held = self.held(list)?;
                if let (ExprKind::Name(name), Held::Single(_)) = (kind, held) {
                    return Err(mistyped(format!("expected a list, found the variable `{name}`"), list.span));
                }
                let ListType { item, length } = self.list(held, list.span)?;
                return Ok((Variable::Element(item), length));
            }
        };
        Ok((Variable::Item(slot), Length::Of(slot)))
    }

    fn loop_of_period(&self, span: Span) -> Result<usize> {
        let (message, help) = match &self.innermost {
            Some(Loop { number, is_floating: false, .. }) => return Ok(*number),
            Some(_) => (
                "`period` stands in a loop that starts on another day on each path",
                "start the loop on a fixed day, with `at`",
            ),
            None => {
                ("`period` stands outside the body of an `over`", "walk the whole schedule, as in `for d in Fixings`")
            }
        };
        Err(mistyped(message.to_owned(), span).help(help))
    }

    /// There is at least one walk, or else they stand `beside` a schedule.
    pub(super) fn walks(&mut self, walks: &'c [Walk], mut beside: Option<Length>) -> Result<Walked<'c>> {
        let mut variables = Vec::new();
        for Walk { name, list } in walks {
            let (variable, length) = self.walked(list)?;
            self.join_lengths(length, *beside.get_or_insert(length), list.span)?;
            variables.push((name.as_str(), variable));
        }
        Ok(Walked { variables, length: beside.unwrap_or(Length::Of(0)) })
    }

    /// Checks a value of a `next` against its variable.
    pub(super) fn pass_on(&mut self, value: &'c Expr, state: Held) -> Result<()> {
        let given = self.held(value)?;
        self.settle(Passing { given, state, span: value.span })
    }

    /// Checks the `next`s that had to wait. Parameters that nothing has shown to be lists are single values.
    pub(super) fn settle_waiting(&mut self) -> Result<()> {
        while !self.waiting.is_empty() {
            let waiting = std::mem::take(&mut self.waiting);
            waiting.iter().try_for_each(|passing| self.settle(*passing))?;
            if self.waiting.len() == waiting.len() {
                waiting.iter().try_for_each(|passing| self.single(passing.state, passing.span).map(drop))?;
            }
        }
        Ok(())
    }

    fn settle(&mut self, passing: Passing) -> Result<()> {
        let Passing { given, state, span } = passing;
        let is_list = |held: Held| match held {
            Held::Single(_) => false,
            Held::List(_) => true,
            Held::Parameter(slot) => self.signature.parameters[slot].kind.is_list(),
        };
        match (given, state) {
            (Held::Parameter(given), Held::Parameter(own)) if given == own => Ok(()),
            (Held::Parameter(given), Held::Parameter(own))
                if !self.uses[given].has_shape && !self.uses[own].has_shape =>
            {
                self.waiting.push(passing);
                Ok(())
            }
            _ if is_list(state) || (is_list(given) && !matches!(state, Held::Single(_))) => {
                let own = self.list(state, span)?;
                let given = self.list(given, span)?;
                self.unify(given.item, own.item, span)?;
                self.join_lengths(given.length, own.length, span)
            }
            _ => {
                let own = self.single(state, span)?;
                let given = self.single(given, span)?;
                self.unify(given, own, span)
            }
        }
    }

    fn join_lengths(&mut self, a: Length, b: Length, span: Span) -> Result<()> {
        match (a, b) {
            (Length::Of(a), Length::Of(b)) => self.lengths.join(a, b),
            _ if a == b => {}
            _ => {
                let message = "these lists must have one length, but that of a `period` changes from date to date";
                return Err(
                    mistyped(message.to_owned(), span).help("walk a period alone, or beside lists made from it")
                );
            }
        }
        Ok(())
    }

    /// A period's items are counted with the other checks on days.
    pub(super) fn needs_items(&mut self, length: Length) {
        if let Length::Of(slot) = length {
            self.signature.parameters[slot].needs_items = true;
        }
    }
}

pub fn not_single(span: Span) -> Error {
    mistyped("expected one value, found a list".to_owned(), span)
        .help("join its items, as in `sum(x for x in List)`, or work on each, as in `[2 * x for x in List]`")
}
