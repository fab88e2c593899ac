//! Lists as values. One is followed item by item for as long as it can be, and is otherwise left to the residual.

use payoffd_base::error::{Code, Error, Result};

use super::build::{self, constant, literal};
use super::{Reducer, known, lacking};
use crate::language::syntax::{Expr, ExprKind, Part};
use crate::operators::Binary;

/// The residual of an expression.
#[derive(Clone)]
pub enum Value<'r> {
    Single(Expr),
    List(List<'r>),
}

#[derive(Clone)]
pub enum List<'r> {
    /// Those of a parameter.
    Numbers(&'r [f64]),
    /// Some of a schedule.
    Days(&'r [f64]),
    /// Their slots in `tenv`.
    Labels(&'r [f64]),
    Items(Vec<Expr>),
    Whole(Whole),
    Straddling(Box<Straddling<'r>>),
}

/// A list that the residual works out.
#[derive(Clone)]
pub struct Whole {
    /// Where an item is a missing fixing, this has another item in its place.
    pub expr: Expr,
    /// Each item, if it is a constant or a missing fixing. `None` where the length changes from period to period.
    pub known: Option<Vec<Option<Expr>>>,
    /// The list is a period.
    pub moved: Option<Moved>,
}

/// How the days of a schedule in the residual differ from the source's.
#[derive(Clone, Copy)]
pub struct Moved {
    /// They are so many less.
    pub by: i64,
    /// The first, as a day of the source.
    pub earliest: i64,
}

/// A list with the length of a period, in a loop that stays although its first period has begun.
#[derive(Clone)]
pub struct Straddling<'r> {
    pub date: FirstDate,
    pub first: List<'r>,
    pub later: List<'r>,
}

/// The date whose period has begun.
#[derive(Clone)]
pub struct FirstDate {
    /// The condition that the loop is on it.
    pub is_first: Expr,
    pub is_today: bool,
}

impl Moved {
    /// A day of the residual as the number that it is in the source.
    pub fn back(self, day: Expr) -> Expr {
        match self.by {
            0 => day,
            by => build::binary(if by < 0 { Binary::Sub } else { Binary::Add }, day, literal(by.abs() as f64, false)),
        }
    }
}

impl<'r> Value<'r> {
    pub fn single(self) -> Result<Expr> {
        if let Value::Single(value) = self { Ok(value) } else { Err(mistyped()) }
    }

    pub fn list(self) -> Result<List<'r>> {
        if let Value::List(list) = self { Ok(list) } else { Err(mistyped()) }
    }

    /// Whether it is all constants and missing fixings.
    pub fn is_known(&self) -> bool {
        match self {
            Value::Single(value) => known(value).is_some(),
            Value::List(List::Items(items)) => items.iter().all(|item| known(item).is_some()),
            Value::List(list) => !matches!(list, List::Whole(_) | List::Straddling(_)),
        }
    }
}

pub fn mistyped() -> Error {
    Code::Internal.error("the reduction met a value of another type than inference gave it")
}

impl Whole {
    /// One of which only the length may be known.
    pub fn open(expr: Expr, length: Option<usize>) -> Whole {
        Whole { expr, known: length.map(|length| vec![None; length]), moved: None }
    }

    /// The mark of its first missing fixing.
    pub fn lacking(&self) -> Option<Expr> {
        self.known.iter().flatten().flatten().find_map(lacking)
    }
}

impl<'r> List<'r> {
    /// `None` if it changes from period to period.
    pub fn length(&self) -> Option<usize> {
        match self {
            List::Numbers(items) | List::Days(items) | List::Labels(items) => Some(items.len()),
            List::Items(items) => Some(items.len()),
            List::Whole(whole) => whole.known.as_ref().map(Vec::len),
            List::Straddling(_) => None,
        }
    }

    /// The item at a position, if it can be had without the others.
    pub fn item(&self, at: usize) -> Option<Expr> {
        match self {
            List::Numbers(items) | List::Days(items) => items.get(at).map(|item| literal(*item, false)),
            List::Items(items) => items.get(at).cloned(),
            List::Whole(whole) => whole.known.as_ref()?.get(at)?.clone(),
            List::Labels(_) | List::Straddling(_) => None,
        }
    }

    /// Whether it, or a part of it, is the residual's variable `name`.
    pub fn is_variable(&self, name: &str) -> bool {
        match self {
            List::Whole(whole) => build::is_variable(&whole.expr, name),
            List::Straddling(list) => list.first.is_variable(name) || list.later.is_variable(name),
            _ => false,
        }
    }

    pub fn count(self) -> Expr {
        match self {
            List::Straddling(list) => build::cond(list.date.is_first, list.first.count(), list.later.count()),
            List::Whole(Whole { expr, known: None, .. }) => ExprKind::Count(expr.into()).into(),
            list => literal(list.length().unwrap_or(0) as f64, false),
        }
    }

    pub fn end(self, part: Part) -> Expr {
        let at = if part == Part::Last { self.length().unwrap_or(0).saturating_sub(1) } else { 0 };
        match (self.item(at), self) {
            (Some(item), _) => item,
            (_, List::Straddling(list)) => build::cond(list.date.is_first, list.first.end(part), list.later.end(part)),
            (_, List::Whole(Whole { expr, moved, .. })) => {
                moved.into_iter().fold(ExprKind::End(part, expr.into()).into(), |day, moved| moved.back(day))
            }
            _ => literal(f64::NAN, false),
        }
    }

    /// Changes a list, or both parts of one that straddles `now`.
    pub fn map(self, change: &mut impl FnMut(List<'r>) -> Result<List<'r>>) -> Result<List<'r>> {
        let List::Straddling(list) = self else { return change(self) };
        let first = change(list.first)?;
        let later = change(list.later)?;
        Ok(List::Straddling(Straddling { date: list.date, first, later }.into()))
    }
}

impl<'r> Reducer<'r> {
    /// Items that are not all known become one list of the residual, which works them out once, on their own day.
    pub(super) fn known_or_whole(&mut self, list: List<'r>) -> Result<List<'r>> {
        let List::Items(items) = list else { return Ok(list) };
        self.count(items.len())?;
        Ok(match items.iter().map(known).collect() {
            Some(items) => List::Items(items),
            None => List::Whole(self.whole(items, Vec::new())),
        })
    }

    /// A value as one expression, which needs every item of a list. A list must have an item.
    pub(super) fn spelt(&mut self, value: Value<'r>) -> Result<Expr> {
        let whole = match value {
            Value::Single(value) => return Ok(value),
            Value::List(List::Whole(whole)) => whole,
            Value::List(List::Straddling(_)) => return Err(super::choices::unkept_period()),
            // A list of labels can be held, but nothing can read it there.
            Value::List(List::Numbers(items) | List::Days(items) | List::Labels(items)) => {
                self.count(items.len())?;
                return Ok(build::numbers(items.to_vec()));
            }
            Value::List(List::Items(items)) => self.whole(items, Vec::new()),
        };
        Ok(match (whole.lacking(), whole.moved) {
            (Some(mark), _) => mark,
            (_, Some(moved)) if moved.by != 0 => {
                let day = self.fresh("d");
                build::map(moved.back(build::variable(&day)), vec![build::walk(&day, whole.expr)])
            }
            _ => whole.expr,
        })
    }

    pub(super) fn sorted(&mut self, list: List<'r>) -> Result<List<'r>> {
        let length = list.length();
        self.count(length.unwrap_or(0))?;
        let numbers = |length| (0..length).map(|at| constant(&list.item(at)?)).collect::<Option<Vec<f64>>>();
        if let Some(mut numbers) = length.and_then(numbers) {
            if numbers.iter().any(|number| number.is_nan()) {
                numbers.fill(f64::NAN);
            }
            numbers.sort_by(f64::total_cmp);
            return Ok(List::Items(numbers.into_iter().map(|number| literal(number, false)).collect()));
        }
        let unsorted = self.spelt(Value::List(list))?;
        Ok(match lacking(&unsorted).zip(length) {
            Some((mark, length)) => List::Items(vec![mark; length]),
            None => List::Whole(Whole::open(ExprKind::Sorted(unsorted.into()).into(), length)),
        })
    }
}
