//! What a contract goes on to do from each point, as a graph of transfers, conditions and choices.
//!
//! Two routes that come to the same point with the same state share its node. So a swing with three rights has four
//! nodes on each date, and each is valued on every path.

use indexmap::IndexSet;
use payoffd_base::stack::deeper;
use payoffd_contract::operators::{Binary, Unary};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::graph::{self, Graph, Id};
use super::range::Range;
use crate::market::ContractDay;

/// The position of an [`Outcome`]. Its parts come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Point(pub u32);

/// Nothing more is transferred.
pub const END: Point = Point(0);

/// One choice on one day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChoiceDay {
    /// The choice's slot.
    pub choice: usize,
    /// The day on which it can be taken.
    pub day: ContractDay,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Outcome {
    End,
    /// `worth` is discounted to `now`. The parties are slots.
    Transfer {
        from: usize,
        to: usize,
        worth: Id,
    },
    Both(Point, Point),
    If(Id, Point, Point),
    /// `party` takes the choice where `is_taken` holds.
    Choose {
        when: ChoiceDay,
        party: usize,
        is_taken: Id,
        then: Point,
        otherwise: Point,
    },
}

/// Whose transfers count.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Side {
    /// The slot of the party that they count for.
    pub party: usize,
    /// If there is one, only transfers with this party count.
    pub counterparty: Option<usize>,
}

impl Side {
    /// 1 for a transfer to the party, -1 for one from it, and 0 for one that does not count.
    pub fn sign(self, from: usize, to: usize) -> f64 {
        let counts = |own: usize, other: usize| own == self.party && self.counterparty.is_none_or(|it| it == other);
        f64::from(counts(to, from)) - f64::from(counts(from, to))
    }
}

/// The first and the last day on which a choice can come.
#[derive(Clone, Copy)]
struct Span {
    choice: usize,
    first: ContractDay,
    last: ContractDay,
}

/// What a point is worth to one side.
#[derive(Clone, Copy)]
pub struct Worth {
    /// On each path, with every later choice made by its policy.
    pub realised: Id,
    /// Bounds on its mean, if every later choice is made well.
    pub range: Range,
}

pub struct Outcomes {
    points: IndexSet<Outcome, FxBuildHasher>,
    /// By point.
    spans: Vec<Box<[Span]>>,
    settled_on: Vec<ContractDay>,
    worths: FxHashMap<(Point, Side), Worth>,
    /// What one gains the other then loses.
    has_two_parties: bool,
    /// A choice that one path can meet twice on a day.
    pub doubled: Option<usize>,
}

impl Outcomes {
    pub fn new(parties: usize) -> Outcomes {
        Outcomes {
            points: IndexSet::from_iter([Outcome::End]),
            spans: vec![Box::default()],
            settled_on: vec![ContractDay(i32::MIN)],
            worths: FxHashMap::default(),
            has_two_parties: parties == 2,
            doubled: None,
        }
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Every point, each after its parts.
    pub fn points(&self) -> impl DoubleEndedIterator<Item = Point> + use<> {
        (0..self.points.len() as u32).map(Point)
    }

    pub fn get(&self, point: Point) -> Outcome {
        self.points[point.0 as usize]
    }

    /// The last day that any transfer from `point` on depends on.
    pub fn settled_on(&self, point: Point) -> ContractDay {
        self.settled_on[point.0 as usize]
    }

    pub fn add(&mut self, graph: &Graph, outcome: Outcome) -> Point {
        let (parts, own) = match outcome {
            Outcome::End | Outcome::Transfer { worth: graph::ZERO, .. } => return END,
            Outcome::Both(END, only) | Outcome::Both(only, END) => return only,
            Outcome::If(_, a, b) if a == b => return a,
            Outcome::If(condition, a, _) if graph.constant(condition) == Some(1.0) => return a,
            Outcome::If(condition, _, b) if graph.constant(condition) == Some(0.0) => return b,
            Outcome::Transfer { .. } => ([END; 2], None),
            Outcome::Both(a, b) | Outcome::If(_, a, b) => ([a, b], None),
            Outcome::Choose { when: ChoiceDay { choice, day }, then, otherwise, .. } => {
                ([then, otherwise], Some(Span { choice, first: day, last: day }))
            }
        };
        let (position, is_new) = self.points.insert_full(outcome);
        if is_new {
            let mut spans = self.spans[parts[0].0 as usize].to_vec();
            for more in self.spans[parts[1].0 as usize].iter().chain(&own) {
                let Some(span) = spans.iter_mut().find(|span| span.choice == more.choice) else {
                    spans.push(*more);
                    continue;
                };
                if matches!(outcome, Outcome::Both(..)) && span.first <= more.last && more.first <= span.last {
                    self.doubled = Some(span.choice);
                }
                *span = Span { first: span.first.min(more.first), last: span.last.max(more.last), ..*span };
            }
            self.spans.push(spans.into());
            let own_day = match outcome {
                Outcome::Transfer { worth: node, .. } | Outcome::If(node, ..) => Some(graph.facts(node).known_on),
                _ => own.map(|span| span.last),
            };
            let of_parts = self.settled_on(parts[0]).max(self.settled_on(parts[1]));
            self.settled_on.push(own_day.map_or(of_parts, |day| day.max(of_parts)));
        }
        Point(position as u32)
    }

    pub fn worth(&mut self, graph: &mut Graph, point: Point, side: Side) -> Worth {
        if self.has_two_parties && (side.party == 1 || side.counterparty.is_some()) {
            let first = self.worth(graph, point, Side { party: 0, counterparty: None });
            let negated = Worth { realised: graph.unary(Unary::Neg, first.realised), range: first.range.negated() };
            return if side.party == 0 { first } else { negated };
        }
        if let Some(worth) = self.worths.get(&(point, side)) {
            return *worth;
        }
        let worth = deeper(|| self.new_worth(graph, point, side));
        self.worths.insert((point, side), worth);
        worth
    }

    fn new_worth(&mut self, graph: &mut Graph, point: Point, side: Side) -> Worth {
        let realised = match self.points[point.0 as usize] {
            Outcome::Transfer { from, to, worth } if side.sign(from, to) > 0.0 => worth,
            Outcome::Transfer { from, to, worth } if side.sign(from, to) < 0.0 => graph.unary(Unary::Neg, worth),
            Outcome::End | Outcome::Transfer { .. } => graph::ZERO,
            Outcome::Both(a, b) => {
                let [a, b] = [a, b].map(|part| self.worth(graph, part, side));
                let range = a.range.joined(Binary::Add, b.range);
                return Worth { realised: graph.binary(Binary::Add, a.realised, b.realised), range };
            }
            Outcome::If(condition, a, b) => {
                let [a, b] = [a, b].map(|part| self.worth(graph, part, side));
                return Worth {
                    realised: graph.select(condition, a.realised, b.realised),
                    range: a.range.either(b.range),
                };
            }
            Outcome::Choose { party, is_taken, then, otherwise, .. } => {
                let [a, b] = [then, otherwise].map(|part| self.worth(graph, part, side));
                let range = match party == side.party {
                    true => a.range.joined(Binary::Max, b.range),
                    false if self.has_two_parties => a.range.joined(Binary::Min, b.range),
                    false => a.range.either(b.range),
                };
                return Worth { realised: graph.select(is_taken, a.realised, b.realised), range };
            }
        };
        Worth { realised, range: graph.facts(realised).range }
    }

    /// Where each point that has a choice ahead is reached, from some `starts` and where each of those is. Unless choices
    /// are `followed`, a point counts as reached wherever some choices would lead to it.
    pub fn reach(&self, graph: &mut Graph, starts: &[(Point, Id)], followed: bool) -> Reach {
        let mut reach = vec![graph::ZERO; self.points.len()];
        let lead =
            |graph: &mut Graph, reach: &mut [Id], Point(to): Point, from: Id, condition: Option<Id>, holds: bool| {
                if !self.spans[to as usize].is_empty() {
                    let condition = condition.map_or(graph::ONE, |it| if holds { it } else { graph.not(it) });
                    let route = graph.and(from, condition);
                    reach[to as usize] = graph.or(reach[to as usize], route);
                }
            };
        starts.iter().for_each(|&(point, where_)| lead(graph, &mut reach, point, where_, None, true));
        for (position, outcome) in self.points.iter().enumerate().rev() {
            let (condition, a, b) = match *outcome {
                _ if reach[position] == graph::ZERO => continue,
                Outcome::End | Outcome::Transfer { .. } => continue,
                Outcome::Both(a, b) => (None, a, b),
                Outcome::If(condition, a, b) => {
                    (Some(condition).filter(|it| followed || !graph.facts(*it).is_fitted), a, b)
                }
                Outcome::Choose { is_taken, then, otherwise, .. } => (followed.then_some(is_taken), then, otherwise),
            };
            let from = reach[position];
            lead(graph, &mut reach, a, from, condition, true);
            lead(graph, &mut reach, b, from, condition, false);
        }
        Reach(reach)
    }

    /// Each choice, with where it is taken on a path that follows the policies from `start`.
    pub fn taken(&self, graph: &mut Graph, start: Point) -> Vec<(ChoiceDay, Id)> {
        let reach = self.reach(graph, &[(start, graph::ONE)], true);
        let mut taken = std::collections::BTreeMap::new();
        for (outcome, &reached) in self.points.iter().zip(&reach.0).filter(|(_, reached)| **reached != graph::ZERO) {
            if let Outcome::Choose { when, is_taken, .. } = *outcome {
                let here = graph.and(reached, is_taken);
                let so_far = taken.entry(when).or_insert(graph::ZERO);
                *so_far = graph.or(*so_far, here);
            }
        }
        Vec::from_iter(taken)
    }
}

/// A condition for each point.
pub struct Reach(Vec<Id>);

impl Reach {
    pub fn of(&self, point: Point) -> Id {
        self.0[point.0 as usize]
    }
}
