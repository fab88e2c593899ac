//! Loops whose choices stop them, or change their state.
//!
//! Each state that the choices can lead to on a date is valued apart, on every path. That takes a time in proportion to
//! the dates times the states, and most loops have few: one, or a count of rights.
//!
//! A state that adds up what was chosen can take 2ⁿ values. Such a loop is *explored*: random choices give each path one
//! state on each date, the policy is fitted with that state among its regressors, and each side of a choice is valued by
//! following the later policies to the end. That takes the square of the dates.

use payoffd_base::stack::deeper;
use payoffd_contract::language::syntax::{Contract, Expr, ExprKind, Over};
use payoffd_contract::operators::{Binary, Unary};
use rustc_hash::FxHashMap;

use super::{Condition, Halt, Held, Part, Run, Unroller, Variable};
use crate::choices::graph::{Graph, Id, Node, ONE, ZERO};
use crate::choices::outcomes::{ChoiceDay, END, Outcome, Point};
use crate::market::ContractDay;

/// A date may have so many more states than its loop has dates, before exploring is the cheaper way.
const SPARE_STATES: usize = 64;

/// The `next` that a body comes to.
pub(super) struct Onward {
    pub goes_on: Id,
    pub state: Vec<Held>,
}

/// How the choices that steer a loop are made.
#[derive(Clone, Copy, PartialEq)]
enum Manner {
    /// Both sides are valued, and a policy is fitted.
    Fit,
    /// At random.
    Explore,
    /// By the policies that have been fitted.
    Follow,
}

/// The policies of one date of an explored loop.
#[derive(Clone, Default)]
struct Fitted {
    /// The explored state. Its values that vary are slots.
    state: Vec<Held>,
    /// By the choice's slot.
    decisions: FxHashMap<usize, Id>,
}

/// One run of a loop.
pub(super) struct Frame<'u> {
    over: &'u Over,
    start: i64,
    /// The variables around the loop, and its own items on each date.
    outer: Vec<Variable<'u>>,
    rows: Vec<Vec<Variable<'u>>>,
    outer_period: std::ops::Range<i64>,
    /// For each date, and last for `rest`: the loop from there on, by the state that it starts with.
    onward: Vec<FxHashMap<Vec<Held>, Point>>,
    /// By date, once the loop is explored.
    fitted: FxHashMap<usize, Fitted>,
    /// The date whose body is being run, with its state.
    date: usize,
    state: Vec<Held>,
    manner: Manner,
}

impl<'u> Unroller<'u, '_> {
    pub(super) fn over(&mut self, over: &'u Over, start: i64) -> Run<'u, Point> {
        let dates = self.parameter(&over.schedule.name).len();
        let state = over.state.iter().map(|(_, first)| self.value(first, start)).collect::<Run<Vec<Held>>>()?;
        let frame = Frame {
            over,
            start,
            outer: self.variables.clone(),
            rows: self.rows(&over.walks, start)?,
            outer_period: self.period.clone(),
            onward: vec![FxHashMap::default(); dates + 1],
            fitted: FxHashMap::default(),
            date: 0,
            state: Vec::new(),
            manner: Manner::Fit,
        };
        self.frames.push(frame);
        if self.explored.iter().any(|explored| std::ptr::eq(*explored, over)) {
            self.explore(state.clone())?;
        }
        let whole = self.onward_from(0, state)?;
        self.frames.pop();
        Ok(whole)
    }

    pub(super) fn is_exploring(&self) -> bool {
        self.frames.last().is_some_and(|frame| frame.manner == Manner::Explore)
    }

    fn frame(&mut self) -> &mut Frame<'u> {
        let innermost = self.frames.len() - 1;
        &mut self.frames[innermost]
    }

    /// The innermost loop, from one of its dates on.
    fn onward_from(&mut self, date: usize, state: Vec<Held>) -> Run<'u, Point> {
        let frame = self.frame();
        if let Some(point) = frame.onward[date].get(&state) {
            return Ok(*point);
        }
        let manner = if frame.fitted.is_empty() { Manner::Fit } else { Manner::Follow };
        if manner == Manner::Fit && frame.onward[date].len() > SPARE_STATES + frame.onward.len() {
            return Err(Halt::TooManyStates(frame.over));
        }
        let point = deeper(|| self.whole_date(date, state.clone(), manner))?;
        self.frame().onward[date].insert(state, point);
        Ok(point)
    }

    fn whole_date(&mut self, date: usize, state: Vec<Held>, manner: Manner) -> Run<'u, Point> {
        let part = self.on_date(date, state, manner)?;
        self.go_on(part, date)
    }

    /// A part of the body on a date, and then the dates after it.
    fn go_on(&mut self, part: Part, date: usize) -> Run<'u, Point> {
        let Some(Onward { goes_on, state }) = part.onward.filter(|onward| onward.goes_on != ZERO) else {
            return Ok(part.transfers);
        };
        let later = self.onward_from(date + 1, state)?;
        let later = self.policy.add(Outcome::If(goes_on, later, END));
        Ok(self.policy.add(Outcome::Both(part.transfers, later)))
    }

    /// The body on a date, or `rest` after the last.
    fn on_date(&mut self, date: usize, state: Vec<Held>, manner: Manner) -> Run<'u, Part> {
        let over = self.frame().over;
        let dates = self.parameter(&over.schedule.name);
        let frame = self.frame();
        let day_of = |date: usize| frame.start + dates[date.min(dates.len() - 1)] as i64;
        let day = day_of(date);
        let (contract, period) = match date < dates.len() {
            true => (&over.body, date.checked_sub(1).map_or(frame.start, day_of) + 1..day + 1),
            false => (&over.rest, frame.outer_period.clone()),
        };
        let mut variables = frame.outer.clone();
        let named = over.state.iter().zip(&state);
        variables.extend(named.map(|((name, _), value)| Variable { name, value: value.clone(), is_item: false }));
        variables.extend(frame.rows.get(date).into_iter().flatten().cloned());

        let outer_date = std::mem::replace(&mut frame.date, date);
        let outer_state = std::mem::replace(&mut frame.state, state);
        let outer_manner = std::mem::replace(&mut frame.manner, manner);
        let outer_variables = std::mem::replace(&mut self.variables, variables);
        let outer_period = std::mem::replace(&mut self.period, period);
        let part = self.contract(contract, day)?;
        self.period = outer_period;
        self.variables = outer_variables;
        let frame = self.frame();
        frame.date = outer_date;
        frame.state = outer_state;
        frame.manner = outer_manner;
        Ok(part)
    }

    /// Gives each path a random state on each date, and then fits the dates from the last one back.
    fn explore(&mut self, mut state: Vec<Held>) -> Run<'u, ()> {
        let mut is_running = ONE;
        let mut explored = Vec::new();
        for date in 0..self.frame().onward.len() - 1 {
            let slots = Vec::from_iter(state.iter().map(|held| held.map(|_, value| self.policy.slot_for(value))));
            explored.push((slots.clone(), is_running));
            self.frame().fitted.insert(date, Fitted { state: slots, ..Fitted::default() });
            let Some(onward) = self.on_date(date, state, Manner::Explore)?.onward else { break };
            is_running = self.policy.graph.and(is_running, onward.goes_on);
            state = onward.state;
        }
        for (date, (state, is_running)) in explored.into_iter().enumerate().rev() {
            let point = self.whole_date(date, state, Manner::Fit)?;
            self.policy.train_from(point, is_running);
        }
        Ok(())
    }

    /// An `if` with a `next` on one side or on both.
    pub(super) fn fork(
        &mut self,
        whole: &'u Contract,
        condition: &'u Expr,
        sides: [&'u Contract; 2],
        day: i64,
    ) -> Run<'u, Part> {
        let condition = self.condition(condition, day)?;
        match condition.others {
            ZERO => return self.contract(sides[1], day),
            ONE if condition.choices.is_empty() => return self.contract(sides[0], day),
            _ => {}
        }
        let then = self.contract(sides[0], day)?;
        let otherwise = self.contract(sides[1], day)?;
        let &mut Frame { date, manner, .. } = self.frame();
        // A derivative wants the condition that stops the loop to stand around the rest of it.
        let stays_apart = match self.reader {
            Some(_) => then.onward.is_some() != otherwise.onward.is_some() && self.is_last_fork(whole),
            None => manner == Manner::Fit && steers_by_choice(whole),
        };
        if stays_apart {
            let then = self.go_on(then, date)?;
            let otherwise = self.go_on(otherwise, date)?;
            let (point, decisions) = self.branch(&condition, day, then, otherwise);
            self.frame()
                .fitted
                .get_mut(&date)
                .into_iter()
                .for_each(|fitted| fitted.decisions.extend(decisions.iter().copied()));
            return Ok(point.into());
        }
        let (holds, transfers) = match manner {
            Manner::Explore => (self.at_random(&condition, &then, &otherwise), END),
            _ => self.by_policy(&condition, day, then.transfers, otherwise.transfers),
        };
        Ok(Part { transfers, onward: merged(&mut self.policy.graph, holds, then.onward, otherwise.onward) })
    }

    /// Whether every `next` of the innermost loop is within `fork`, so that going on from there leaves one state.
    fn is_last_fork(&mut self, fork: &Contract) -> bool {
        nexts(fork) == nexts(&self.frame().over.body)
    }

    /// Where a condition holds while exploring. A choice never stops the loop then.
    fn at_random(&mut self, condition: &Condition, then: &Part, otherwise: &Part) -> Id {
        let dates = self.frame().onward.len() as f64;
        let is_taken = match (&then.onward, &otherwise.onward) {
            _ if condition.choices.is_empty() => ONE,
            (None, _) => ZERO,
            (_, None) => ONE,
            _ => {
                // Half the paths take it on any share of the dates, and half on few, as where rights run out.
                let graph = &mut self.policy.graph;
                let keenness = uniform(graph, 0);
                let log_chance = graph.with_number(Binary::Mul, keenness, -1.25 * dates.ln());
                let small_chance = graph.unary(Unary::Exp, log_chance);
                let half = uniform(graph, 1);
                let is_keen = graph.with_number(Binary::Less, half, 0.5);
                let chance = graph.select(is_keen, keenness, small_chance);
                let draw = uniform(graph, graph.len());
                graph.binary(Binary::Less, draw, chance)
            }
        };
        self.policy.graph.and(condition.others, is_taken)
    }

    /// Where a condition holds under this date's policies, and the `if` between two points.
    fn by_policy(&mut self, condition: &Condition, day: i64, mut then: Point, otherwise: Point) -> (Id, Point) {
        let mut holds = condition.others;
        for &choice in condition.choices.iter().rev() {
            let innermost = &self.frames[self.frames.len() - 1];
            let none = Fitted::default();
            let fitted = innermost.fitted.get(&innermost.date).unwrap_or(&none);
            let pairs = fitted
                .state
                .iter()
                .zip(&innermost.state)
                .flat_map(|(slots, own)| slots.items().iter().zip(own.items()));
            let graph = &mut self.policy.graph;
            let is_slot = |(slot, _): &(&Id, &Id)| matches!(graph.node(**slot), Node::Slot(..));
            let mut replaced: FxHashMap<Id, Id> = pairs.filter(is_slot).map(|(slot, own)| (*slot, *own)).collect();
            let earliest = replaced.keys().copied().min().unwrap_or(Id(u32::MAX));
            let decision = fitted.decisions.get(&choice).copied().unwrap_or(ZERO);
            let is_taken = graph.substitute(decision, earliest, &mut replaced);
            holds = graph.and(holds, is_taken);
            let when = ChoiceDay { choice, day: ContractDay(day as i32) };
            then = self.policy.follow(when, self.terms.template.signature.choices[choice], is_taken, [then, otherwise]);
        }
        (holds, self.policy.add(Outcome::If(condition.others, then, otherwise)))
    }
}

/// The `next` of one side where a condition holds, and that of the other where it fails.
fn merged(graph: &mut Graph, holds: Id, then: Option<Onward>, otherwise: Option<Onward>) -> Option<Onward> {
    let [if_true, if_false] = [&then, &otherwise].map(|side| side.as_ref().map_or(ZERO, |onward| onward.goes_on));
    let state = match (then, otherwise) {
        (Some(then), Some(otherwise)) => {
            let pairs = then.state.iter().zip(&otherwise.state);
            pairs.map(|(a, b)| a.map(|at, value| graph.select(holds, value, b.items()[at]))).collect()
        }
        (a, b) => a.or(b)?.state,
    };
    Some(Onward { goes_on: graph.select(holds, if_true, if_false), state })
}

/// Whether a choice in this part of a body can decide which `next` it comes to.
fn steers_by_choice(contract: &Contract) -> bool {
    let (values, parts) = contract.parts();
    let has_choice = |value: &&Expr| value.has(&|kind| matches!(kind, ExprKind::Chooses { .. }));
    contract.has_next() && (values.iter().any(has_choice) || deeper(|| parts.into_iter().any(steers_by_choice)))
}

/// How many `next`s a part of a body has.
fn nexts(contract: &Contract) -> usize {
    let within = || contract.parts().1.into_iter().filter(|part| part.has_next()).map(nexts).sum();
    if matches!(contract, Contract::Next(..)) { 1 } else { deeper(within) }
}

/// A number from 0 to 1 for each path: the fraction of its number times an irrational that `stream` picks.
fn uniform(graph: &mut Graph, stream: usize) -> Id {
    let path = graph.add(Node::Path);
    let multiple =
        graph.with_number(Binary::Mul, path, ((stream as f64 + 2.0).powf(1.5) * std::f64::consts::E).fract());
    let whole = graph.unary(Unary::Floor, multiple);
    graph.binary(Binary::Sub, multiple, whole)
}
