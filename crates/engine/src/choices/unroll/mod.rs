//! Runs a contract once on symbols, with its loops written out, to give the [`Outcomes`] of one request.
//!
//! It follows the language's reference meaning. What is known is worked out on the way, so a choice that is past, or
//! between two known amounts, leaves nothing to fit.

mod loops;
mod values;

use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use payoffd_base::stack::deeper;
use payoffd_contract::language::syntax::{Contract, Expr, ExprKind, Over};
use payoffd_contract::operators::Binary;
use payoffd_contract::program::{Kind, Series};

use super::ChoiceTerms;
use super::graph::{Graph, Id, ONE, ZERO};
use super::outcomes::{ChoiceDay, END, Outcome, Point};
use super::policy::Policy;
use crate::Stop;
use crate::market::ContractDay;
use loops::{Frame, Onward};

/// A contract, written out.
pub struct Unrolled<'u> {
    pub policy: Policy<'u>,
    pub start: Point,
    /// Each choice that the contract can have stood at, up to and including today.
    pub stood_at: BTreeSet<ChoiceDay>,
}

/// Gives the contract its numbers where it is written out to be differentiated. Its choices are then only observed.
pub trait Reader {
    /// A series on a day.
    fn cell(&self, graph: &mut Graph, series: Series, day: ContractDay) -> Id;
    /// The item at `position` of the parameter in `slot`.
    fn parameter(&self, graph: &mut Graph, slot: usize, position: usize) -> Id;
}

/// `new_policy` makes one with no choice in it. A loop with too many states is tried again, in the way that explores them.
pub fn unroll<'u>(
    terms: ChoiceTerms<'u>,
    mut new_policy: impl FnMut() -> Policy<'u>,
    reader: Option<&'u dyn Reader>,
    stop: &'u Stop,
) -> Result<Unrolled<'u>> {
    let mut explored = Vec::new();
    loop {
        let mut unroller = Unroller {
            terms,
            policy: new_policy(),
            reader,
            stop,
            variables: Vec::new(),
            weight: ONE,
            period: 0..0,
            frames: Vec::new(),
            explored: &explored,
            stood_at: BTreeSet::new(),
            visited: 0,
        };
        match unroller.closed(&terms.template.contract, 0) {
            Ok(start) => return Ok(Unrolled { policy: unroller.policy, start, stood_at: unroller.stood_at }),
            Err(Halt::TooManyStates(over)) => explored.push(over),
            Err(Halt::Failed(error)) => return Err(error),
        }
    }
}

enum Halt<'u> {
    TooManyStates(&'u Over),
    Failed(Error),
}

type Run<'u, T> = std::result::Result<T, Halt<'u>>;

/// The value of a variable. A label is the number of its slot.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Held {
    Single(Id),
    List(Rc<[Id]>),
}

#[derive(Clone)]
struct Variable<'u> {
    name: &'u str,
    value: Held,
    /// It walks a list, and so may be a label.
    is_item: bool,
}

/// What part of a loop's body does on one date.
struct Part {
    transfers: Point,
    /// None if it comes to no `next`.
    onward: Option<Onward>,
}

impl From<Point> for Part {
    fn from(transfers: Point) -> Part {
        Part { transfers, onward: None }
    }
}

/// The condition of an `if` on one day.
struct Condition {
    /// Its parts that are no choice, and the choices that are settled.
    others: Id,
    /// The slots of the choices that are open.
    choices: Vec<usize>,
}

struct Unroller<'u, 'e> {
    terms: ChoiceTerms<'u>,
    policy: Policy<'u>,
    reader: Option<&'u dyn Reader>,
    stop: &'u Stop,
    variables: Vec<Variable<'u>>,
    /// The product of the amounts around the current contract.
    weight: Id,
    /// The days of the innermost loop's current period.
    period: Range<i64>,
    /// The loops whose bodies are being run.
    frames: Vec<Frame<'u>>,
    /// Those whose states are too many to value one by one.
    explored: &'e [&'u Over],
    stood_at: BTreeSet<ChoiceDay>,
    visited: u64,
}

impl<'u> Unroller<'u, '_> {
    /// A contract that has no `next` of a loop around it.
    fn closed(&mut self, contract: &'u Contract, day: i64) -> Run<'u, Point> {
        Ok(self.contract(contract, day)?.transfers)
    }

    fn contract(&mut self, contract: &'u Contract, day: i64) -> Run<'u, Part> {
        self.visit()?;
        if self.is_exploring() && !contract.has_next() {
            return Ok(END.into());
        }
        deeper(|| match contract {
            Contract::Zero => Ok(END.into()),
            Contract::Transfer { from, to, .. } if from.text == to.text || day < self.policy.today() => Ok(END.into()),
            Contract::Transfer { from, to, asset } => {
                let label = asset.as_ref().map(|asset| self.label(asset));
                let prices = label
                    .into_iter()
                    .flat_map(|label| [Kind::Conversion, Kind::Transferred].map(|kind| Series { kind, label }));
                let unit = prices.chain([Series { kind: Kind::Discount, label: 0 }]).fold(ONE, |unit, series| {
                    let factor = self.cell(series, day);
                    self.policy.graph.binary(Binary::Mul, unit, factor)
                });
                let worth =
                    if self.weight == ZERO { ZERO } else { self.policy.graph.binary(Binary::Mul, self.weight, unit) };
                let [from, to] = [from, to].map(|party| self.terms.template.signature.party(&party.text));
                Ok(self.policy.add(Outcome::Transfer { from, to, worth }).into())
            }
            Contract::Scale(amount, inner) => {
                let amount = self.single(amount, day)?;
                let outer = self.weight;
                self.weight = self.policy.graph.binary(Binary::Scale, amount, outer);
                let scaled = self.contract(inner, day)?;
                self.weight = outer;
                Ok(scaled)
            }
            Contract::All(parts) => parts.iter().try_fold(END.into(), |so_far: Part, part| {
                let part = self.contract(part, day)?;
                let transfers = self.policy.add(Outcome::Both(so_far.transfers, part.transfers));
                Ok(Part { transfers, onward: so_far.onward.or(part.onward) })
            }),
            Contract::Each(part, walks) => {
                self.rows(walks, day)?.into_iter().try_fold(END.into(), |so_far: Part, row| {
                    let part = self.with(row, |inner| inner.closed(part, day))?;
                    Ok(self.policy.add(Outcome::Both(so_far.transfers, part)).into())
                })
            }
            Contract::Translate(delay, inner) => self.contract(inner, day + self.days(delay)),
            Contract::At(days, inner) => self.contract(inner, self.days(days)),
            Contract::IfWithin { condition, then, otherwise, .. } if contract.has_next() => {
                self.fork(contract, condition, [then, otherwise], day)
            }
            Contract::IfWithin { condition, window, then, otherwise } => {
                self.window(condition, day..day + self.days(window) + 1, [then, otherwise]).map(Part::from)
            }
            Contract::Let { name, value, body } => {
                let value = self.value(value, day)?;
                self.with(vec![Variable { name, value, is_item: false }], |inner| inner.contract(body, day))
            }
            Contract::Over(over) => self.over(over, day).map(Part::from),
            Contract::Next(values, _) => {
                let state = values.iter().map(|value| self.value(value, day)).collect::<Run<_>>()?;
                Ok(Part { transfers: END, onward: Some(Onward { goes_on: ONE, state }) })
            }
        })
    }

    /// The days are run forward, to find where it must end, and are then joined from the last one back.
    fn window(
        &mut self,
        condition: &'u Expr,
        days: Range<i64>,
        [then, otherwise]: [&'u Contract; 2],
    ) -> Run<'u, Point> {
        let mut chances = Vec::new();
        let mut later = None;
        for day in days.clone() {
            let condition = self.condition(condition, day)?;
            match condition.others {
                ZERO => {}
                ONE if condition.choices.is_empty() => {
                    later = Some(self.closed(then, day)?);
                    break;
                }
                _ => chances.push((day, condition, self.closed(then, day)?)),
            }
        }
        let mut later = later.map_or_else(|| self.closed(otherwise, days.end - 1), Ok)?;
        for (day, condition, then) in chances.into_iter().rev() {
            self.visit()?;
            later = self.branch(&condition, day, then, later).0;
        }
        Ok(later)
    }

    fn condition(&mut self, condition: &'u Expr, day: i64) -> Run<'u, Condition> {
        let mut others = ONE;
        let mut choices = Vec::new();
        for conjunct in condition.conjuncts() {
            if let ExprKind::Chooses { choice, .. } = &conjunct.kind {
                let choice = self.terms.template.signature.choice(&choice.text);
                if self.reader.is_some() {
                    let is_taken = self.cell(Series { kind: Kind::Chosen, label: choice as u32 }, day);
                    others = self.policy.graph.and(others, is_taken);
                } else {
                    choices.push(choice);
                }
            } else {
                let holds = self.single(conjunct, day)?;
                others = self.policy.graph.and(others, holds);
            }
        }
        if day <= self.policy.today() && others != ZERO {
            let on_day = |&choice: &usize| ChoiceDay { choice, day: ContractDay(day as i32) };
            self.stood_at.extend(choices.iter().map(on_day));
            choices.retain(|choice| !self.terms.taken.contains(&on_day(choice)));
            if day < self.policy.today() && !choices.is_empty() {
                others = ZERO;
            }
        }
        Ok(Condition { others, choices })
    }

    /// An `if` between two points, and the decision of each of its choices.
    fn branch(
        &mut self,
        condition: &Condition,
        day: i64,
        mut then: Point,
        otherwise: Point,
    ) -> (Point, Vec<(usize, Id)>) {
        let mut decisions = Vec::new();
        for &choice in condition.choices.iter().rev() {
            let when = ChoiceDay { choice, day: ContractDay(day as i32) };
            let party = self.terms.template.signature.choices[choice];
            let is_taken;
            (then, is_taken) = self.policy.choose(when, party, condition.others, [then, otherwise]);
            decisions.push((choice, is_taken));
        }
        (self.policy.add(Outcome::If(condition.others, then, otherwise)), decisions)
    }

    fn cell(&mut self, series: Series, day: i64) -> Id {
        match self.reader {
            Some(reader) => reader.cell(&mut self.policy.graph, series, ContractDay(day as i32)),
            None => self.policy.cell(series, day),
        }
    }

    fn with<T>(&mut self, variables: Vec<Variable<'u>>, scope: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.variables.len();
        self.variables.extend(variables);
        let result = scope(self);
        self.variables.truncate(outer);
        result
    }

    fn visit(&mut self) -> Run<'u, ()> {
        self.visited += 1;
        if self.policy.size() > limits::CHOICE_NODES || self.visited > limits::STEPS_A_PATH {
            let message =
                format!("writing out the choices takes over the limit of {} operations", limits::CHOICE_NODES);
            let help =
                "give the choices fewer days, and keep a running value in `with`, not in a long `acc` on each day";
            return Err(Halt::Failed(Code::LimitExceeded.error(message).help(help)));
        }
        self.stop.check().map_err(Halt::Failed)
    }
}
