//! Finds the state of a choice: all that is known on its day and bears on what either side goes on to pay.
//!
//! Cut the graph of those payments at that day. What crosses the cut is the state: a strike that has been set, the
//! running value of a later `acc`, a loop's variables. Each price that is read after the cut adds its value on the day,
//! and its model's other factor. Values that can take only a few numbers split the paths into cases, which are fitted
//! apart, and the rest are regressors.

use std::rc::Rc;

use indexmap::IndexSet;
use payoffd_base::stack::deeper;
use payoffd_contract::operators::{Binary, Unary};
use payoffd_contract::program::{Kind, Series};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::graph::{Id, Leaf, Node, ONE};
use super::outcomes::Point;
use super::policy::{DISCOUNT, Policy};
use super::range::Range;
use super::regression::MOST_REGRESSORS;
use crate::market::ContractDay;

/// The cases of one choice on one day, and so the values that one of them may stand for.
const MOST_CASES: usize = 16;
/// Of a basket's prices in order, so many are regressors.
const RANKED: usize = 3;

/// What a regression is given.
pub struct State {
    /// Conditions of which exactly one holds on each path.
    pub cases: Vec<Id>,
    /// The most telling first.
    pub regressors: Vec<Id>,
    /// The series that are read after the day.
    pub later: Vec<Series>,
}

/// What crosses the cut at one day.
#[derive(Default)]
struct Cut {
    known: IndexSet<Id, FxBuildHasher>,
    /// The series that are read after it.
    later: IndexSet<Series, FxBuildHasher>,
    /// A `min` or a `max` of several labels on one day.
    basket: Option<Id>,
}

/// What one search leaves for those of earlier days, which would otherwise walk the same nodes again.
#[derive(Default)]
pub struct Memory {
    cuts: FxHashMap<Id, (ContractDay, Rc<Cut>)>,
    values: FxHashMap<Id, Option<Rc<[f64]>>>,
    /// The martingales of the controls, from each point and day on.
    pub at_end: FxHashMap<(Point, Series, ContractDay), Id>,
    /// How much it holds.
    pub size: usize,
    /// The most regressors that any choice had, before some were left out.
    pub most_regressors: usize,
}

impl Policy<'_> {
    /// The state on `day` of a choice whose two sides come to these worths.
    pub fn state(&mut self, worths: [Id; 2], day: ContractDay) -> State {
        let cuts = worths.map(|worth| self.cut(worth, day));
        let is_known = |worth: &Id| self.graph.facts(*worth).known_on <= day;
        let in_hand = worths.into_iter().find(is_known);
        let basket = in_hand.and_then(|worth| self.basket_in(worth)).or(cuts[0].basket).or(cuts[1].basket);
        // The first of a basket's ranks would only repeat an amount that is a multiple of it.
        let mut candidates = Vec::from_iter(in_hand.filter(|worth| Some(self.core(*worth)) != basket));
        candidates.extend(basket.map(|basket| self.ranked(basket, day)).unwrap_or_default());
        let later: IndexSet<Series, FxBuildHasher> = cuts.iter().flat_map(|cut| &cut.later).copied().collect();
        let prices = Vec::from_iter(later.iter().map(|series| self.cell(*series, day.0.into())));
        let factors = Vec::from_iter(prices.iter().filter_map(|price| self.other_factor(*price)));
        // One price leads. Many stand back, behind what the contract makes of them.
        let (leading, trailing) = prices.split_at(if prices.len() <= 2 { prices.len() } else { 0 });
        candidates.extend(leading);
        candidates.extend(cuts.iter().flat_map(|cut| &cut.known).filter(|known| Some(**known) != in_hand));
        candidates.extend(trailing.iter().chain(&factors));

        let mut state = State { cases: vec![ONE], regressors: Vec::new(), later: Vec::from_iter(later) };
        let cores: IndexSet<Id, FxBuildHasher> =
            candidates.into_iter().filter_map(|it| self.regressor(it, day)).collect();
        for core in cores {
            match self.values(core).filter(|values| values.len() * state.cases.len() <= MOST_CASES) {
                Some(values) => state.cases = self.split(&state.cases, core, &values),
                None => state.regressors.push(core),
            }
        }
        self.memory.most_regressors = self.memory.most_regressors.max(state.regressors.len());
        state.regressors.truncate(MOST_REGRESSORS);
        state
    }

    fn cut(&mut self, worth: Id, day: ContractDay) -> Rc<Cut> {
        let mut cut = Cut::default();
        let mut seen = FxHashSet::default();
        let mut pending = vec![worth];
        while let Some(id) = pending.pop() {
            // A later decision depends only on the state of its own two sides.
            if !seen.insert(id) || self.decisions.contains(&id) {
                continue;
            }
            match (self.graph.node(id), self.memory.cuts.get(&id).filter(|(later_day, _)| *later_day >= day)) {
                (Node::Number(_), _) => {}
                _ if self.graph.facts(id).known_on <= day => drop(cut.known.insert(id)),
                (_, Some((_, later))) => {
                    pending.extend(later.known.iter().rev());
                    cut.later.extend(&later.later);
                    cut.basket = cut.basket.or(later.basket);
                }
                (Node::Leaf(Leaf { series, .. }), _) => {
                    let kind = if series.kind.is_observed() { Kind::Observed } else { series.kind };
                    cut.later.insert(Series { kind, ..series });
                }
                (node, _) => {
                    if cut.basket.is_none() && self.members(id).is_some() {
                        cut.basket = Some(id);
                    }
                    pending.extend(Vec::from_iter(node.operands()).into_iter().rev());
                }
            }
        }
        let cut = Rc::new(cut);
        self.memory.size += cut.known.len() / 8;
        self.memory.cuts.insert(worth, (day, cut.clone()));
        cut
    }

    /// `value` with any constant factor or term taken off, and in the money of its own day. None if it tells nothing.
    fn regressor(&mut self, value: Id, day: ContractDay) -> Option<Id> {
        let discount = self.cell(DISCOUNT, day.0.into());
        let core = self.core(value);
        match self.graph.node(core) {
            Node::Number(_) | Node::Leaf(Leaf { series: DISCOUNT, is_state: false, .. }) => None,
            Node::Binary(Binary::Mul, amount, factor) if factor == discount => self.regressor(amount, day),
            _ if self.graph.facts(core).is_discounted => Some(self.graph.binary(Binary::Div, core, discount)),
            _ => Some(core),
        }
    }

    /// What `value` is a constant multiple of, plus a constant.
    fn core(&self, mut value: Id) -> Id {
        use Binary::{Add, Div, Mul, Sub};
        loop {
            value = match self.graph.node(value) {
                Node::Unary(Unary::Neg | Unary::Not, only) => only,
                Node::Binary(Add | Sub | Mul | Div, only, other) if self.graph.constant(other).is_some() => only,
                Node::Binary(Add | Sub | Mul, other, only) if self.graph.constant(other).is_some() => only,
                _ => return value,
            };
        }
    }

    /// The second number of the state of a price's model, if it has one.
    fn other_factor(&mut self, price: Id) -> Option<Id> {
        let Node::Leaf(leaf) = self.graph.node(price) else { return None };
        let has_one = self.sources.dynamics(leaf.series)?.scheme().own_factors() > 0;
        has_one.then(|| self.graph.leaf(Leaf { is_state: true, ..leaf }, self.graph.facts(price).known_on, Range::ANY))
    }

    /// The first `min` or `max` of several labels within an amount that is in hand.
    fn basket_in(&self, amount: Id) -> Option<Id> {
        const MOST_SEARCHED: usize = 64;
        let mut pending = std::collections::VecDeque::from([amount]);
        let mut breadth_first =
            std::iter::from_fn(|| pending.pop_front().inspect(|id| pending.extend(self.graph.node(*id).operands())));
        breadth_first.by_ref().take(MOST_SEARCHED).find(|id| self.members(*id).is_some())
    }

    /// If `basket` is a `min` or a `max` of the performances of several labels: each, with the price that it is of.
    fn members(&self, basket: Id) -> Option<Vec<(Id, Id)>> {
        let Node::Binary(join @ (Binary::Min | Binary::Max), ..) = self.graph.node(basket) else { return None };
        let mut members: Vec<(Id, Id)> = Vec::new();
        let mut labels = FxHashSet::default();
        let mut pending = vec![basket];
        while let Some(id) = pending.pop() {
            match (self.graph.node(id), self.graph.node(self.core(id))) {
                (Node::Binary(own, a, b), _) if own == join => pending.extend([a, b]),
                (Node::Number(_), _) => {}
                (_, Node::Leaf(leaf)) if labels.insert(leaf.series.label) => members.push((id, self.core(id))),
                _ => return None,
            }
        }
        (members.len() > 1).then_some(members)
    }

    /// The performances of a basket on `day` that decide it: the worst few of a `min`, or the best of a `max`.
    fn ranked(&mut self, basket: Id, day: ContractDay) -> Vec<Id> {
        let is_max = matches!(self.graph.node(basket), Node::Binary(Binary::Max, ..));
        let mut performances = Vec::new();
        for (member, price) in self.members(basket).unwrap_or_default() {
            let Node::Leaf(Leaf { series, .. }) = self.graph.node(price) else { continue };
            let today = self.cell(Series { kind: Kind::Observed, ..series }, day.0.into());
            let performance = self.graph.substitute(member, price, &mut FxHashMap::from_iter([(price, today)]));
            performances.push(if is_max { self.graph.unary(Unary::Neg, performance) } else { performance });
        }
        self.graph.least_first(&performances, RANKED)
    }

    /// All the numbers that a node can be, if they are few.
    fn values(&mut self, id: Id) -> Option<Rc<[f64]>> {
        if let Some(known) = self.memory.values.get(&id) {
            return known.clone();
        }
        let values = deeper(|| self.list_values(id)).and_then(|mut values| {
            values.sort_by(f64::total_cmp);
            values.dedup();
            (values.len() <= MOST_CASES && values.iter().all(|value| value.is_finite())).then(|| values.into())
        });
        self.memory.values.insert(id, values.clone());
        values
    }

    fn list_values(&mut self, id: Id) -> Option<Vec<f64>> {
        Some(match self.graph.node(id) {
            _ if self.graph.is_condition(id) => vec![0.0, 1.0],
            Node::Number(bits) => vec![f64::from_bits(bits)],
            Node::Slot(value, _) => self.values(value)?.to_vec(),
            Node::Unary(operator, a) => self.values(a)?.iter().map(|a| operator.apply(*a)).collect(),
            Node::Binary(operator, a, b) => {
                let right = self.values(b)?;
                self.values(a)?.iter().flat_map(|a| right.iter().map(|b| operator.apply(*a, *b))).collect()
            }
            Node::Select(_, a, b) => [&*self.values(a)?, &*self.values(b)?].concat(),
            _ => return None,
        })
    }

    /// Each of `cases`, split by which of its `values` a node has. They are told apart halfway, so rounding cannot tell.
    fn split(&mut self, cases: &[Id], node: Id, values: &[f64]) -> Vec<Id> {
        let mut parts = Vec::new();
        let mut is_above_lower = ONE;
        for &[lower, upper] in values.array_windows() {
            let is_above = self.graph.with_number(Binary::Greater, node, lower.midpoint(upper));
            let is_below = self.graph.not(is_above);
            parts.push(self.graph.and(is_above_lower, is_below));
            is_above_lower = is_above;
        }
        parts.push(is_above_lower);
        let pairs = cases.iter().flat_map(|case| parts.iter().map(move |part| (*case, *part)));
        pairs.map(|(case, part)| self.graph.and(case, part)).collect()
    }
}
