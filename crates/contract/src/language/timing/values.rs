//! Finds what a value looks ahead to, and how long its lists are.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_base::stack::deeper;

use super::{LookAhead, Period, Variable, Walk, When};
use crate::language::ParameterType;
use crate::language::days::Day;
use crate::language::syntax::{self, Days, Expr, ExprKind, Name, Part};

/// Lists that are walked side by side. Each variable stands for a whole list.
pub struct Lists<'c>(Vec<(Variable<'c>, Dates<'c>)>);

/// What is known of a list's items as days.
#[derive(Clone, Copy)]
enum Dates<'c> {
    Unknown,
    /// They are those of the schedule of this name.
    Of(&'c str),
    Given(&'c [f64]),
}

impl<'c> Lists<'c> {
    pub fn length(&self) -> Option<usize> {
        self.0.first()?.0.length
    }

    /// The variables at a position. Without a `tenv`, that is one `end` of the lists.
    pub fn items(&self, position: usize, end: Part) -> Vec<Variable<'c>> {
        let day = |dates: Dates<'c>| match dates {
            Dates::Unknown => None,
            Dates::Of(schedule) => Some(Day::end(schedule, end)),
            Dates::Given(days) => days.get(position).map(|day| Day::whole(*day as i64)),
        };
        self.0.iter().map(|(list, dates)| Variable { length: None, day: day(*dates), ..list.clone() }).collect()
    }
}

impl<'c> Walk<'c> {
    /// Adds to `seen` what `expr`, evaluated on the day `on`, reads after `today`. Returns its length if it is a list.
    pub(super) fn expr(
        &mut self,
        expr: &'c Expr,
        on: &When<'c>,
        today: &When<'c>,
        seen: &mut Vec<LookAhead<'c>>,
    ) -> Result<Option<usize>> {
        if on.is_too_tangled() {
            return Ok(None);
        }
        self.visited += 1;
        deeper(|| match &expr.kind {
            ExprKind::Name(name) if self.variable(name).is_some() => {
                let variable = self.variable(name);
                variable.into_iter().flat_map(|it| &it.reads).for_each(|read| self.note(read.clone(), today, seen));
                Ok(variable.and_then(|it| it.length))
            }
            ExprKind::Name(_) | ExprKind::Written(_) | ExprKind::Period(_) => {
                self.minds_dates |= matches!(expr.kind, ExprKind::Period(_));
                Ok(self.items(expr).map(<[f64]>::len))
            }
            ExprKind::Obs(label, offset) => self.observe("obs", label, offset, [on, today], seen),
            ExprKind::Extreme(extreme, label, offset) => self.observe(extreme.word(), label, offset, [on, today], seen),
            ExprKind::At(days, value) => {
                let day = self.sent_to(days)?;
                let on = day.as_ref().unwrap_or(on);
                check_length(expr, self.unreached_if(day.is_none(), |this| this.expr(value, on, today, seen))?)
            }
            ExprKind::Let { name, value, body } => {
                let variable = self.bound(name, value, on, today)?;
                self.with(vec![variable], |inner| inner.expr(body, on, today, seen))
            }
            ExprKind::Fold { fold, item, walks } => {
                let length = self.each(item, walks, on, today, seen)?;
                self.check_items(expr, length.filter(|_| fold.needs_items()))
            }
            ExprKind::Map { item, walks } => check_length(expr, self.each(item, walks, on, today, seen)?),
            ExprKind::Sorted(list) => check_length(expr, self.expr(list, on, today, seen)?),
            ExprKind::End(_, list) => {
                let length = self.expr(list, on, today, seen)?;
                self.check_items(expr, length)
            }
            ExprKind::Count(list) => self.expr(list, on, today, &mut Vec::new()).map(|_| None),
            ExprKind::Acc { name, step, window, first } => {
                let window = self.duration(window)?;
                self.expr(first, &on.plus(-1, &window), today, seen)?;
                let never_runs = &mut Vec::new();
                let seen = if self.is_after(&window, &Day::default()) { seen } else { never_runs };
                self.with(vec![Variable { name, ..Variable::default() }], |inner| inner.expr(step, on, today, seen))
            }
            _ => expr.operands().try_fold(None, |_, operand| self.expr(operand, on, today, seen).map(|_| None)),
        })
    }

    fn observe(
        &self,
        function: &'static str,
        label: &'c Name,
        offset: &'c Days,
        [on, today]: [&When<'c>; 2],
        seen: &mut Vec<LookAhead<'c>>,
    ) -> Result<Option<usize>> {
        self.note(LookAhead { function, label, offset, when: on.plus(1, &self.offset(offset)?) }, today, seen);
        Ok(None)
    }

    /// A schedule never falls, so its last item looks furthest ahead. Returns the number of items.
    fn each(
        &mut self,
        item: &'c Expr,
        walks: &'c [syntax::Walk],
        on: &When<'c>,
        today: &When<'c>,
        seen: &mut Vec<LookAhead<'c>>,
    ) -> Result<Option<usize>> {
        let lists = self.lists(walks, on, today)?;
        let last = lists.items(lists.length().unwrap_or(0).saturating_sub(1), Part::Last);
        let is_empty = lists.length() == Some(0);
        self.unreached_if(is_empty, |this| this.with(last, |inner| inner.expr(item, on, today, seen)))?;
        Ok(lists.length())
    }

    /// The variable that holds `value`.
    pub(super) fn bound(
        &mut self,
        name: &'c str,
        value: &'c Expr,
        on: &When<'c>,
        today: &When<'c>,
    ) -> Result<Variable<'c>> {
        let mut reads = Vec::new();
        let length = self.expr(value, on, today, &mut reads)?;
        Ok(Variable { name, reads, length, day: None })
    }

    pub(super) fn lists(&mut self, walks: &'c [syntax::Walk], on: &When<'c>, today: &When<'c>) -> Result<Lists<'c>> {
        let mut lists = Vec::new();
        for syntax::Walk { name, list } in walks {
            let is_schedule = |name: &&str| {
                self.variable(name).is_none() && self.signature.parameters[*name].kind == ParameterType::Schedule
            };
            let dates = match (list.list_name().filter(is_schedule), &list.kind) {
                (None, _) => Dates::Unknown,
                _ if self.tenv.is_some() => Dates::Given(self.items(list).unwrap_or_default()),
                (_, ExprKind::Period(_)) => Dates::Unknown,
                (Some(schedule), _) => Dates::Of(schedule),
            };
            lists.push((self.bound(name, list, on, today)?, dates));
        }
        Ok(Lists(lists))
    }

    /// Those of a list parameter or of a period, once there is a `tenv`.
    fn items(&self, list: &Expr) -> Option<&'c [f64]> {
        let slot = self.signature.parameter(list.list_name()?);
        let items = &self.tenv?.parameters[slot];
        match (&list.kind, self.period) {
            (ExprKind::Period(_), Some(Period { after, until })) => {
                let days_by = |day: i64| items.partition_point(|item| *item <= day as f64);
                Some(&items[days_by(after)..days_by(until)])
            }
            _ => self.signature.parameters[slot].kind.is_list().then_some(items),
        }
    }

    /// Refuses an empty period where `expr` needs an item. An empty parameter has been refused already.
    fn check_items(&self, expr: &Expr, length: Option<usize>) -> Result<Option<usize>> {
        let Some(Period { after, until }) = self.period.filter(|_| length == Some(0) && !self.is_unreached) else {
            return Ok(None);
        };
        let message = format!(
            "the period after {} and up to {} has no day, so it has no `min`, `max`, `mean`, `first` or `last`",
            self.wording.day(after),
            self.wording.day(until)
        );
        let error = Code::InvalidParameter.error(message).help("give each period a day, or use `sum` and `count`");
        Err(error.under("tenv").at(expr.span))
    }
}

/// Refuses a list that is too long for each path to keep.
pub fn check_length(list: &Expr, length: Option<usize>) -> Result<Option<usize>> {
    let Some(length) = length.filter(|length| *length > limits::LIST_VALUE_ITEMS) else { return Ok(length) };
    let message =
        format!("a list that is worked out has {length} items, over the limit of {}", limits::LIST_VALUE_ITEMS);
    Err(Code::LimitExceeded
        .error(message)
        .help("a fold such as `sum(… for x in List)` has no such limit")
        .at(list.span))
}
