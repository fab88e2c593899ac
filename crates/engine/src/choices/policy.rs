//! Decides each choice: exactly where both sides are known on its day, and else by a regression that is left to fit.

use payoffd_contract::operators::Binary;
use payoffd_contract::program::{Kind, Series};
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Graph, Id, Leaf, Node, ONE, ZERO};
use super::outcomes::{ChoiceDay, Outcome, Outcomes, Point, Side};
use super::range::Range;
use super::regression::Regression;
use super::state::Memory;
use crate::market::ContractDay;
use crate::plan::sources::{Source, Sources};

/// The discount factor.
pub const DISCOUNT: Series = Series { kind: Kind::Discount, label: 0 };

/// The decisions of one request, as they are made up.
pub struct Policy<'p> {
    pub graph: Graph,
    pub outcomes: Outcomes,
    pub sources: &'p Sources<'p>,
    /// Each with the point of its choice. One depends only on those before it.
    pub regressions: Vec<(Point, Regression)>,
    /// How many numbers they give.
    pub fitted: usize,
    /// Points that only training paths start from, each with where they do.
    pub training_starts: Vec<(Point, Id)>,
    /// The nodes that say where a choice is taken.
    pub decisions: FxHashSet<Id>,
    pub memory: Memory,
    pub made: FxHashMap<(ChoiceDay, Id, [Point; 2]), (Point, Id)>,
}

impl<'p> Policy<'p> {
    pub fn new(sources: &'p Sources<'p>, parties: usize) -> Policy<'p> {
        Policy {
            graph: Graph::new(),
            outcomes: Outcomes::new(parties),
            sources,
            regressions: Vec::new(),
            fitted: 0,
            training_starts: Vec::new(),
            decisions: FxHashSet::default(),
            memory: Memory::default(),
            made: FxHashMap::default(),
        }
    }

    /// The first day whose transfers count.
    pub fn today(&self) -> i64 {
        self.sources.view.today.0.into()
    }

    pub fn size(&self) -> usize {
        self.graph.len() + self.outcomes.len() + self.memory.size
    }

    pub fn add(&mut self, outcome: Outcome) -> Point {
        self.outcomes.add(&self.graph, outcome)
    }

    /// A series on a day: a number if that is known.
    pub fn cell(&mut self, series: Series, day: i64) -> Id {
        // Further days are refused once the reads are listed.
        let day = ContractDay(day.clamp(-FAR_DAY, FAR_DAY) as i32);
        let known_on = match self.sources.source(series, day) {
            Source::Known(value) => return self.graph.number(value),
            Source::Random(ahead) => self.sources.view.clock.now + ahead.0 as i32,
            Source::Missing | Source::Unquoted | Source::Chosen => day,
        };
        let is_price =
            series.kind == Kind::Discount || self.sources.quote(series).is_some_and(|it| it.as_asset().is_some());
        let range = match self.sources.is_condition(series) {
            true => Range::TRUTH,
            false if is_price => Range::POSITIVE,
            false => Range::ANY,
        };
        // A closed day shares the close of the open day before it.
        let day = if series.kind == Kind::Observed { known_on } else { day };
        self.graph.leaf(Leaf { series, day, is_state: false }, known_on, range)
    }

    /// `value` as a slot, if it comes of exploring.
    pub fn slot_for(&mut self, value: Id) -> Id {
        if self.graph.facts(value).is_explored {
            self.graph.add(Node::Slot(value, self.graph.len() as u32))
        } else {
            value
        }
    }

    pub fn train_from(&mut self, point: Point, where_: Id) {
        self.training_starts.push((point, where_));
    }

    /// The point at which `party` chooses the first of two `sides` or leaves it, and where it does choose it. The choice
    /// is there only where `is_open` holds.
    pub fn choose(&mut self, when: ChoiceDay, party: usize, is_open: Id, sides: [Point; 2]) -> (Point, Id) {
        if let Some(made) = self.made.get(&(when, is_open, sides)) {
            return *made;
        }
        let mut regressions = Vec::new();
        let is_taken = self.decide(when.day, Side { party, counterparty: None }, is_open, sides, &mut regressions);
        let point = self.follow(when, party, is_taken, sides);
        self.regressions.extend(regressions.into_iter().map(|regression| (point, regression)));
        self.made.insert((when, is_open, sides), (point, is_taken));
        (point, is_taken)
    }

    /// The same point, for a decision that has been made up already.
    pub fn follow(&mut self, when: ChoiceDay, party: usize, is_taken: Id, [then, otherwise]: [Point; 2]) -> Point {
        if self.graph.facts(is_taken).is_fitted {
            self.decisions.insert(is_taken);
        }
        self.add(Outcome::Choose { when, party, is_taken, then, otherwise })
    }

    fn decide(
        &mut self,
        day: ContractDay,
        side: Side,
        is_open: Id,
        sides: [Point; 2],
        regressions: &mut Vec<Regression>,
    ) -> Id {
        let [taken, left] = sides.map(|point| self.outcomes.worth(&mut self.graph, point, side));
        // Theta's paths start tomorrow, and what is known then is known today.
        let day = day.max(self.sources.view.clock.now);
        let is_known = [taken, left].map(|worth| self.graph.facts(worth.realised).known_on <= day);
        if taken.realised == left.realised {
            return ZERO;
        }
        if is_known == [true; 2] {
            return self.graph.binary(Binary::Greater, taken.realised, left.realised);
        }
        // An amount in hand that is no more than the other side is sure to be worth is never chosen: an option is
        // exercised only in the money. The regression then leaves those paths out.
        let in_hand = [(taken, left), (left, taken)].into_iter().zip(is_known).find(|(_, is_known)| *is_known);
        let is_in_doubt = match in_hand {
            Some(((own, other), _)) if own.range.least <= other.range.least && other.range.least.is_finite() => {
                self.graph.with_number(Binary::Greater, own.realised, other.range.least)
            }
            _ => ONE,
        };
        let mut seems_better = ZERO;
        if is_in_doubt != ZERO {
            let discount = self.cell(DISCOUNT, day.0.into());
            let gain = self.graph.binary(Binary::Sub, taken.realised, left.realised);
            let gain = if self.graph.constant(discount).is_some() {
                gain
            } else {
                self.graph.binary(Binary::Div, gain, discount)
            };
            let state = self.state([taken.realised, left.realised], day);
            let unknown =
                Vec::from_iter(sides.into_iter().zip(is_known).filter(|(_, is_known)| !is_known).map(|(side, _)| side));
            let controls = self.controls(&state.later, &unknown, day);
            let sample = self.graph.and(is_open, is_in_doubt);
            for case in state.cases {
                let sample = self.graph.and(sample, case);
                let regression = Regression::new(sample, gain, state.regressors.clone(), controls.clone(), self.fitted);
                self.fitted += regression.numbers();
                let estimate = regression.estimate(&mut self.graph);
                let is_positive = self.graph.binary(Binary::Greater, estimate, ZERO);
                let in_case = self.graph.and(case, is_positive);
                seems_better = self.graph.or(seems_better, in_case);
                regressions.push(regression);
            }
        }
        if is_known[1] {
            let is_sure = self.graph.not(is_in_doubt);
            self.graph.or(is_sure, seems_better)
        } else {
            self.graph.and(is_in_doubt, seems_better)
        }
    }
}

/// Beyond any day that may be read, and far from overflow.
const FAR_DAY: i64 = 1 << 24;
