//! Folds, comprehensions and `all[… for …]`. Each is reduced once for every position, so each item has its fixings.

use payoffd_base::error::Result;

use super::build::{self, constant, literal};
use super::lists::{FirstDate, List, Straddling, Whole, mistyped};
use super::scope::{Binding, Variables};
use super::{Reducer, When, lacking};
use crate::language::syntax::{Contract, Expr, ExprKind, Fold, Walk};
use crate::operators::Binary;

/// Reduces the item of a fold or a comprehension, with its variables in scope.
pub type Item<'i, 'r> = &'i dyn Fn(&mut Reducer<'r>) -> Result<Expr>;

/// What a walk gave.
struct Walked<T> {
    /// One for each position, or one for them all where the length changes from period to period.
    parts: Vec<T>,
    /// The lists that the residual has to walk for them.
    walks: Vec<Walk>,
    has_length: bool,
}

/// Lists that straddle `now`, taken apart.
struct Split<'r> {
    date: FirstDate,
    first: Vec<List<'r>>,
    later: Vec<List<'r>>,
}

/// Lists that are walked side by side have one period, so all straddle `now` if one does.
fn split<'r>(lists: &[List<'r>]) -> Option<Split<'r>> {
    let straddling = lists.iter().map(|list| if let List::Straddling(list) = list { Some(list) } else { None });
    let straddling: Vec<_> = straddling.collect::<Option<_>>()?;
    Some(Split {
        date: straddling.first()?.date.clone(),
        first: straddling.iter().map(|list| list.first.clone()).collect(),
        later: straddling.iter().map(|list| list.later.clone()).collect(),
    })
}

impl<'r> Reducer<'r> {
    pub(super) fn fold(
        &mut self,
        fold: Fold,
        item: Item<'_, 'r>,
        walks: &'r [Walk],
        lists: Vec<List<'r>>,
    ) -> Result<Expr> {
        let summed = if fold == Fold::Mean { Fold::Sum } else { fold };
        let finish = |joined: Expr, count: Expr| match fold {
            Fold::Mean => build::binary(Binary::Div, joined, count),
            _ => joined,
        };
        if let Some(Split { date, first, later }) = split(&lists) {
            let first = self.fold(fold, item, walks, first)?;
            // A period that ends today is empty in the residual, and `mean` would be refused there.
            let count = later[0].clone().count();
            let later = match date.is_today {
                true => finish(self.fold(summed, item, walks, later)?, count),
                false => self.fold(fold, item, walks, later)?,
            };
            return Ok(build::cond(date.is_first, first, later));
        }
        let Walked { parts: mut items, walks, has_length } = self.items(item, walks, lists)?;
        let count = literal(items.len() as f64, false);
        let (operator, of_none) = fold.operator();
        if walks.is_empty() {
            let joined = self.refolded(summed, items).into_iter().reduce(|a, b| build::binary(operator, a, b));
            return Ok(finish(joined.unwrap_or(literal(of_none, matches!(fold, Fold::Any | Fold::Every))), count));
        }
        if !has_length {
            return Ok(ExprKind::Fold { fold, item: items.remove(0).into(), walks }.into());
        }
        if let Some(settled) = items.iter().find_map(|item| operator.settled(constant(item), None)) {
            return Ok(literal(settled, true));
        }
        let (item, walks) = self.comprehension(&items, walks);
        Ok(ExprKind::Fold { fold, item: item.into(), walks }.into())
    }

    pub(super) fn map(&mut self, item: Item<'_, 'r>, walks: &'r [Walk], lists: Vec<List<'r>>) -> Result<List<'r>> {
        if let Some(Split { date, first, later }) = split(&lists) {
            let first = self.map(item, walks, first)?;
            let later = self.map(item, walks, later)?;
            return Ok(List::Straddling(Straddling { date, first, later }.into()));
        }
        let Walked { parts: mut items, walks, has_length } = self.items(item, walks, lists)?;
        Ok(match has_length {
            true if walks.is_empty() => List::Items(items),
            true => List::Whole(self.whole(items, walks)),
            false => List::Whole(Whole::open(build::map(items.remove(0), walks), None)),
        })
    }

    /// `all[part for walks]`.
    pub(super) fn each(
        &mut self,
        part: &'r Contract,
        walks: &'r [Walk],
        lists: Vec<List<'r>>,
        when: When,
    ) -> Result<Contract> {
        if let Some(Split { date, first, later }) = split(&lists) {
            let first = self.each(part, walks, first, when)?;
            return Ok(build::if_within(date.is_first, 0, first, self.each(part, walks, later, when)?));
        }
        let outer = self.variables.len();
        let position = lists.iter().any(|list| matches!(list, List::Whole(_))).then(|| self.reserve("i"));
        let reduce = |this: &mut Self, row| this.letting(row, |inner| inner.contract(part, when));
        let uses =
            |part: &Contract, name: &str| build::find_in_contract(part, &|it| (it == name).then_some(())).is_some();
        let Walked { mut parts, mut walks, .. } = self.walk(walks, lists, reduce, uses)?;
        self.variables.truncate(outer);
        let Some(position) = position.filter(|_| !walks.is_empty()) else { return Ok(build::all(parts)) };
        if parts.iter().all(|part| *part == parts[0]) {
            parts.truncate(1);
        } else {
            walks.push(build::walk(&position, build::positions(0..parts.len())));
        }
        let is_at = |at: usize| build::compare(&position, Binary::Equal, at + 1);
        let parts = parts.into_iter().enumerate().rev();
        Ok(match parts.reduce(|(_, later), (at, own)| (at, build::if_within(is_at(at), 0, own, later))) {
            None | Some((_, Contract::Zero)) => Contract::Zero,
            Some((_, part)) => Contract::Each(part.into(), walks),
        })
    }

    fn items(&mut self, item: Item<'_, 'r>, walks: &'r [Walk], lists: Vec<List<'r>>) -> Result<Walked<Expr>> {
        let lists = lists.into_iter().map(|list| self.known_or_whole(list)).collect::<Result<_>>()?;
        self.walk(walks, lists, |this, row| this.with(row, item), build::uses)
    }

    /// Reduces a part for each position. A list that the residual works out is walked there, if a part `uses` it.
    fn walk<T>(
        &mut self,
        walks: &'r [Walk],
        lists: Vec<List<'r>>,
        reduce: impl Fn(&mut Self, Variables<'r>) -> Result<T>,
        uses: impl Fn(&T, &str) -> bool,
    ) -> Result<Walked<T>> {
        let outer = self.variables.len();
        let length = lists[0].length();
        let variable = |(walk, list): (&Walk, &List)| matches!(list, List::Whole(_)).then(|| self.reserve(&walk.name));
        let variables = Vec::from_iter(walks.iter().zip(&lists).map(variable));
        let renamed = self.renamed;
        let mut parts = Vec::new();
        for at in 0..length.unwrap_or(1) {
            let mut row = Variables::new();
            for ((walk, list), variable) in walks.iter().zip(&lists).zip(&variables) {
                let binding = match (list, variable) {
                    (List::Whole(Whole { moved: Some(moved), .. }), Some(name)) => Binding::Day(name.clone(), *moved),
                    (_, Some(name)) => {
                        Binding::single(list.item(at).as_ref().and_then(lacking).unwrap_or(build::variable(name)))
                    }
                    _ => self.item_of(list, at).ok_or_else(mistyped)?,
                };
                row.push((&walk.name, binding));
            }
            // Parts that are alike get the same names, and so can share an expression.
            self.renamed = renamed;
            parts.push(reduce(self, row)?);
        }
        self.variables.truncate(outer);
        let mut walks = Vec::from_iter(lists.into_iter().zip(variables).filter_map(|walked| match walked {
            (List::Whole(whole), Some(name)) => Some(Walk { name, list: whole.expr }),
            _ => None,
        }));
        if length.is_some() {
            walks.retain(|walk| parts.iter().any(|part| uses(part, &walk.name)));
        }
        Ok(Walked { parts, walks, has_length: length.is_some() })
    }

    /// What a variable that walks `list` is at a position, if that can be had without the other items.
    pub(super) fn item_of(&self, list: &List<'r>, at: usize) -> Option<Binding<'r>> {
        match list {
            List::Labels(slots) => Some(Binding::Label(self.label_in_slot(slots[at] as usize))),
            list => list.item(at).map(Binding::single),
        }
    }
}
