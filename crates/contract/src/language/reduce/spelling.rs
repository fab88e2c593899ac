//! Spells a list from its items. The language can write out only numbers and labels, so any other is a comprehension.
//!
//! Items that differ only in their constants, labels and days share one expression, and what differs is walked:
//! `obs(A, 0) > 90` and `obs(B, 0) > 80` become `[obs(u, 0) > x for u in [A, B], x in [90, 80]]`. Each run of such
//! items has its own expression, and a `cond` on the position picks among the runs.

use std::collections::HashSet;
use std::ops::Range;

use payoffd_base::error::Span;
use payoffd_base::limits;

use super::build::{self, constant, literal};
use super::lists::Whole;
use super::{Reducer, known, lacking};
use crate::language::syntax::{Days, Expr, ExprKind, Fold, Items, List, Name, Part, Term, Walk};
use crate::operators::Binary;

/// With more lists to walk than this, each item is written by itself.
const MOST_COLUMNS: usize = 16;
/// A fold over fewer days is written out.
const FEWEST_DAYS: usize = 4;

/// A part in which the items of a run may differ.
#[derive(Clone, PartialEq)]
enum Leaf {
    Number(f64),
    Truth(bool),
    Label(Name),
    Day(i64),
}

/// Neighbouring items of one shape.
struct Run {
    positions: Range<usize>,
    /// For each leaf of the shape, what it is in each item.
    columns: Vec<Vec<Leaf>>,
}

/// The lists that a comprehension walks for its leaves.
struct Columns {
    walked: Vec<(String, Vec<Leaf>)>,
    /// The names that a new variable must not hide, or be hidden by.
    used: HashSet<String>,
}

impl Reducer<'_> {
    /// The list of `items`, which may use the variables of `walks`. There is at least one item.
    pub(super) fn whole(&mut self, mut items: Vec<Expr>, walks: Vec<Walk>) -> Whole {
        let known = Some(items.iter().map(known).collect());
        let stand_in = items.iter().find(|item| lacking(item).is_none()).cloned().unwrap_or(literal(0.0, false));
        items.iter_mut().filter(|item| lacking(item).is_some()).for_each(|item| item.clone_from(&stand_in));
        let number = |item: &Expr| if let Some(Leaf::Number(number)) = self.leaf(item) { Some(number) } else { None };
        let expr = items.iter().map(number).collect::<Option<_>>().map(build::numbers).unwrap_or_else(|| {
            let (item, walks) = self.comprehension(&items, walks);
            build::map(item, walks)
        });
        Whole { expr, known, moved: None }
    }

    /// One item that is each of `items` in turn, and `walks` with those that it needs besides.
    pub(super) fn comprehension(&mut self, items: &[Expr], mut walks: Vec<Walk>) -> (Expr, Vec<Walk>) {
        let runs = self.runs(items);
        let mut columns = Columns::around(items, &walks);
        let most = MOST_COLUMNS.min(limits::LOOP_VARIABLES.saturating_sub(walks.len() + 1));
        let mut parts = Vec::new();
        for run in &runs {
            if columns.walked.len() + run.varying() <= most {
                parts.push((run.positions.end, self.shared(items, run, 0..items.len(), &mut columns)));
            } else {
                parts.extend(run.positions.clone().map(|at| (at + 1, items[at].clone())));
            }
        }
        let position = self.fresh_unless("i", |name| columns.used.contains(name));
        walks.extend(columns.walks());
        if parts.len() > 1 || walks.is_empty() {
            walks.push(build::walk(&position, build::positions(0..items.len())));
        }
        let is_within = |end: usize| build::compare(&position, Binary::LessEqual, end);
        let picked =
            parts.into_iter().rev().reduce(|(_, later), (end, own)| (end, build::cond(is_within(end), own, later)));
        (picked.map_or(literal(f64::NAN, false), |(_, item)| item), walks)
    }

    /// The terms of a fold, in which those that differ in their days are a fold again.
    pub(super) fn refolded(&mut self, fold: Fold, items: Vec<Expr>) -> Vec<Expr> {
        if items.len() < FEWEST_DAYS || !items.iter().any(|item| item.has(&|kind| matches!(kind, ExprKind::At(..)))) {
            return items;
        }
        let mut terms = Vec::new();
        for run in self.runs(&items) {
            let own = &items[run.positions.clone()];
            let walks_days = run.columns.iter().any(|column| matches!(column[0], Leaf::Day(_)) && varies(column));
            if walks_days && own.len() >= FEWEST_DAYS && run.varying() <= MOST_COLUMNS {
                let mut columns = Columns::around(&own[..1], &[]);
                let item = self.shared(&items, &run, run.positions.clone(), &mut columns).into();
                terms.push(ExprKind::Fold { fold, item, walks: columns.walks() }.into());
            } else {
                terms.extend_from_slice(own);
            }
        }
        terms
    }

    fn runs(&self, items: &[Expr]) -> Vec<Run> {
        let mut runs: Vec<Run> = Vec::new();
        let mut last_shape = None;
        for (at, item) in items.iter().enumerate() {
            let mut shape = item.clone();
            let mut leaves = Vec::new();
            self.each_leaf(&mut shape, &mut |expr, leaf| {
                let is_condition = matches!(&leaf, Leaf::Label(label) if self.labels[label.text.as_str()]);
                leaf.walk_in(expr, if is_condition { "?" } else { "" });
                leaves.push(leaf);
            });
            // The days of a schedule never fall.
            let falls = |(column, leaf): (&Vec<Leaf>, &Leaf)| match (column.last(), leaf) {
                (Some(Leaf::Day(before)), Leaf::Day(day)) => day < before,
                _ => false,
            };
            match runs.last_mut().filter(|_| last_shape.as_ref() == Some(&shape)) {
                Some(run) if !run.columns.iter().zip(&leaves).any(falls) => {
                    run.positions.end += 1;
                    run.columns.iter_mut().zip(leaves).for_each(|(column, leaf)| column.push(leaf));
                }
                _ => runs.push(Run { positions: at..at + 1, columns: leaves.into_iter().map(|it| vec![it]).collect() }),
            }
            last_shape = Some(shape);
        }
        runs
    }

    /// The expression of a run, in a walk over `positions`. Outside the run, its lists repeat their nearest item.
    fn shared(&mut self, items: &[Expr], run: &Run, positions: Range<usize>, columns: &mut Columns) -> Expr {
        let nearest = |at: usize| at.clamp(run.positions.start, run.positions.end - 1) - run.positions.start;
        let mut variables = Vec::new();
        for column in &run.columns {
            let padded = || positions.clone().map(|at| column[nearest(at)].clone()).collect();
            variables.push(varies(column).then(|| self.variable_for(padded(), columns)));
        }
        let mut variables = variables.into_iter();
        let mut shared = items[run.positions.start].clone();
        self.each_leaf(&mut shared, &mut |expr, leaf| {
            if let Some(variable) = variables.next().flatten() {
                leaf.walk_in(expr, &variable);
            }
        });
        shared
    }

    fn variable_for(&mut self, column: Vec<Leaf>, columns: &mut Columns) -> String {
        if let Some((name, _)) = columns.walked.iter().find(|(_, own)| *own == column) {
            return name.clone();
        }
        let usual = match column[0] {
            Leaf::Number(_) | Leaf::Truth(_) => "x",
            Leaf::Label(_) => "u",
            Leaf::Day(_) => "d",
        };
        let name = self.fresh_unless(usual, |name| columns.used.contains(name));
        columns.used.insert(name.clone());
        columns.walked.push((name.clone(), column));
        name
    }

    /// What a list that is written out could give to `expr` itself.
    fn leaf(&self, expr: &Expr) -> Option<Leaf> {
        match &expr.kind {
            ExprKind::Number(_) => constant(expr).filter(|number| number.is_finite()).map(Leaf::Number),
            ExprKind::Truth(holds) => Some(Leaf::Truth(*holds)),
            ExprKind::Obs(label, _) | ExprKind::Extreme(_, label, _) => {
                self.labels.contains_key(label.text.as_str()).then(|| Leaf::Label(label.clone()))
            }
            ExprKind::At(day, _) if day.terms.is_empty() => {
                (0..=limits::DAYS).contains(&day.constant).then_some(Leaf::Day(day.constant))
            }
            _ => None,
        }
    }

    fn each_leaf(&self, expr: &mut Expr, visit: &mut impl FnMut(&mut Expr, Leaf)) {
        operands_mut(expr).into_iter().for_each(|operand| self.each_leaf(operand, visit));
        if let Some(leaf) = self.leaf(expr) {
            visit(expr, leaf);
        }
    }
}

impl Leaf {
    /// Puts `variable` in this leaf's place in `expr`.
    fn walk_in(&self, expr: &mut Expr, variable: &str) {
        match (&mut expr.kind, self) {
            (ExprKind::Obs(label, _) | ExprKind::Extreme(_, label, _), _) => *label = build::label(variable),
            (ExprKind::At(day, _), _) => {
                *day =
                    Days { terms: vec![(Term { name: variable.to_owned(), part: Part::Whole }, 1)], ..Days::default() };
            }
            (_, Leaf::Truth(_)) => *expr = build::compare(variable, Binary::Equal, 1),
            _ => *expr = build::variable(variable),
        }
    }
}

impl Run {
    /// How many lists it has to walk, counted as far as the first too many.
    fn varying(&self) -> usize {
        let mut distinct = Vec::new();
        for column in self.columns.iter().filter(|column| varies(column)) {
            if distinct.len() <= MOST_COLUMNS && !distinct.contains(&column) {
                distinct.push(column);
            }
        }
        distinct.len()
    }
}

fn varies(column: &[Leaf]) -> bool {
    column.iter().any(|leaf| *leaf != column[0])
}

impl Columns {
    fn around(items: &[Expr], walks: &[Walk]) -> Columns {
        let mut used = HashSet::from_iter(walks.iter().map(|walk| walk.name.clone()));
        let mut unseen = Vec::from_iter(items);
        while let Some(expr) = unseen.pop() {
            match &expr.kind {
                ExprKind::Name(name) | ExprKind::Let { name, .. } | ExprKind::Acc { name, .. } => {
                    used.insert(name.clone());
                }
                ExprKind::Fold { walks, .. } | ExprKind::Map { walks, .. } => {
                    used.extend(walks.iter().map(|walk| walk.name.clone()));
                }
                _ => {}
            }
            unseen.extend(expr.operands());
        }
        Columns { walked: Vec::new(), used }
    }

    fn walks(self) -> Vec<Walk> {
        let written = |column: Vec<Leaf>| {
            let mut labels = Vec::new();
            let mut numbers = Vec::new();
            column.into_iter().for_each(|leaf| match leaf {
                Leaf::Number(number) => numbers.push(number),
                Leaf::Truth(holds) => numbers.push(holds.into()),
                Leaf::Day(day) => numbers.push(day as f64),
                Leaf::Label(label) => labels.push(label),
            });
            let items = if labels.is_empty() { Items::Numbers(numbers) } else { Items::Labels(labels) };
            List::written(items, Span::default()).into()
        };
        self.walked.into_iter().map(|(name, column)| Walk { name, list: written(column) }).collect()
    }
}

fn operands_mut(expr: &mut Expr) -> Vec<&mut Expr> {
    use ExprKind::*;
    match &mut expr.kind {
        Number(_) | Truth(_) | Name(_) | Obs(..) | Extreme(..) | Chooses { .. } | Written(_) | Period(_) => vec![],
        Unary(_, only) | At(_, only) | Count(only) | End(_, only) | Sorted(only) => vec![only],
        Let { value: first, body: second, .. } | Acc { step: first, first: second, .. } => vec![first, second],
        Cond(parts) => parts.iter_mut().collect(),
        Chain(first, rest) => [&mut **first].into_iter().chain(rest.iter_mut().map(|(_, operand)| operand)).collect(),
        Fold { item, walks, .. } | Map { item, walks } => {
            walks.iter_mut().map(|walk| &mut walk.list).chain([&mut **item]).collect()
        }
    }
}
