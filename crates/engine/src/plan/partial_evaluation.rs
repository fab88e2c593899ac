//! Runs a program once on what is known at `now`, to find the cells that the price depends on.
//!
//! Each value is either known, or unknown because of some cells. A known condition takes one branch, so nothing is
//! needed after a knock-out or for a payment already made. An unknown one takes both, and the result depends on all
//! three. Where paths can be on different days, a block runs once for the whole span of them, which keeps nested
//! windows to the sum of their lengths.
//!
//! Jones, Gomard and Sestoft, "Partial Evaluation and Automatic Program Generation" (1993), call this online partial
//! evaluation. Here no program is left over: only the causes are kept.

use std::hash::{Hash, Hasher};

use indexmap::IndexMap;
use payoffd_base::stack::deeper;
use payoffd_contract::operators::{Binary, Precedence, Unary};
use payoffd_contract::payoff::Time;
use payoffd_contract::program::{Action, Arguments, Block, Loop, Operand, Program, Register, Series, Statement, Value};
use rustc_hash::{FxBuildHasher, FxHasher};

use crate::market::ContractDay;

/// The days from `first` to `last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DaySpan {
    pub first: ContractDay,
    pub last: ContractDay,
}

impl DaySpan {
    fn plus(self, days: i32) -> DaySpan {
        DaySpan { first: self.first + days, last: self.last + days }
    }

    /// Its days, less any before `earliest`.
    pub fn days_from(self, earliest: ContractDay) -> impl Iterator<Item = ContractDay> {
        (self.first.max(earliest).0..=self.last.0).map(ContractDay)
    }
}

/// Some days of a series that a path may read.
pub struct SpanRead {
    pub series: Series,
    pub span: DaySpan,
    /// The price depends on them, and they are not all known.
    pub is_needed: bool,
}

/// What one run found.
pub struct Evaluation {
    /// The price, if nothing that it depends on is unknown.
    pub exact: Option<f64>,
    /// What `f32` arithmetic makes of that.
    pub exact_in_f32: Option<f32>,
    pub reads: Vec<SpanRead>,
    /// `f32` makes the same decisions as `f64` on everything that is known.
    pub suits_f32: bool,
    /// A product, quotient or power of known numbers overflows or underflows.
    pub leaves_range: bool,
    /// A hash of the side that each known comparison, `min`, `max` and `abs` took.
    pub decisions: u64,
    /// The same of the comparisons alone, across which a payoff can jump.
    pub comparisons: u64,
}

/// `known` gives a series' value on a day, where that is already certain.
pub fn evaluate(
    program: &Program,
    arguments: &Arguments,
    now: ContractDay,
    known: &dyn Fn(Series, ContractDay) -> Option<f64>,
) -> Evaluation {
    let mut evaluator = Evaluator {
        arguments,
        now,
        known,
        registers: vec![Fact::Unknown(Cause::None); program.registers],
        list_items: vec![Fact::Unknown(Cause::None); program.lists.items(arguments)],
        list_room: program.lists.room(arguments),
        reads: IndexMap::default(),
        joins: Vec::new(),
        decisions: FxHasher::default(),
        comparisons: FxHasher::default(),
        suits_f32: true,
        leaves_range: false,
    };
    let price = evaluator.block(&program.body, DaySpan { first: ContractDay::ZERO, last: ContractDay::ZERO });

    let unneeded = |&(series, span): &(Series, DaySpan)| SpanRead { series, span, is_needed: false };
    let mut reads: Vec<SpanRead> = evaluator.reads.keys().map(unneeded).collect();
    // The price's causes lead back to the reads that it needs. A join is emptied, so that it is followed only once.
    let mut pending = vec![price.cause()];
    while let Some(cause) = pending.pop() {
        match cause {
            Cause::None => {}
            Cause::Read(at) => reads[at as usize].is_needed = true,
            Cause::Join(at) => pending.extend(std::mem::replace(&mut evaluator.joins[at as usize], [Cause::None; 2])),
        }
    }
    Evaluation {
        exact: price.value(),
        exact_in_f32: if let Fact::Known(_, single) = price { Some(single) } else { None },
        reads,
        suits_f32: evaluator.suits_f32,
        leaves_range: evaluator.leaves_range,
        decisions: evaluator.decisions.finish(),
        comparisons: evaluator.comparisons.finish(),
    }
}

/// Why a value is unknown: a read, or two other causes.
#[derive(Clone, Copy, PartialEq)]
enum Cause {
    None,
    /// Its position among the reads.
    Read(u32),
    /// The position of the two among the joins.
    Join(u32),
}

/// What is known of a value.
#[derive(Clone, Copy, PartialEq)]
enum Fact {
    /// The value, and what `f32` arithmetic makes of it.
    Known(f64, f32),
    Unknown(Cause),
}

impl Fact {
    fn value(self) -> Option<f64> {
        if let Fact::Known(value, _) = self { Some(value) } else { None }
    }

    fn cause(self) -> Cause {
        if let Fact::Unknown(cause) = self { cause } else { Cause::None }
    }
}

/// One run of a program. Each method takes the `days` on which paths can stand when they get there.
struct Evaluator<'a> {
    arguments: &'a Arguments,
    now: ContractDay,
    known: &'a dyn Fn(Series, ContractDay) -> Option<f64>,
    registers: Vec<Fact>,
    /// The stored lists, each with so much room.
    list_items: Vec<Fact>,
    list_room: usize,
    reads: IndexMap<(Series, DaySpan), Fact, FxBuildHasher>,
    joins: Vec<[Cause; 2]>,
    decisions: FxHasher,
    comparisons: FxHasher,
    suits_f32: bool,
    leaves_range: bool,
}

impl Evaluator<'_> {
    fn block(&mut self, block: &Block, days: DaySpan) -> Fact {
        for statement in &block.statements {
            self.registers[statement.to as usize] = match statement.action {
                Action::Set(value) => self.value(value, days),
                _ => deeper(|| self.compound(statement, days)),
            };
        }
        self.operand(block.result)
    }

    fn compound(&mut self, statement: &Statement, days: DaySpan) -> Fact {
        match &statement.action {
            Action::Set(value) => self.value(*value, days),
            Action::If { condition, then, otherwise } => match self.operand(*condition) {
                Fact::Known(1.0, _) => self.block(then, days),
                Fact::Known(0.0, _) => self.block(otherwise, days),
                undefined @ Fact::Known(..) => undefined,
                Fact::Unknown(cause) => {
                    let if_true = self.block(then, days);
                    let if_false = self.block(otherwise, days);
                    self.either(cause, if_true, if_false)
                }
            },
            Action::Search { condition, window, then, otherwise } => {
                self.search(condition, self.arguments.days.of(*window), [then, otherwise], days)
            }
            Action::Loop(looped) => self.iterate(statement.to, looped, days),
            Action::At { day, body } => {
                let day = ContractDay(self.operand(*day).value().unwrap_or_default() as i32);
                self.block(body, DaySpan { first: day, last: day })
            }
            &Action::Store { list, index, value } => {
                let position = list as usize * self.list_room + self.position(index);
                self.list_items[position] = self.operand(value);
                self.given(0.0)
            }
            // Even a known cash flow has to be run to be noted.
            Action::Record { amount, worth, .. } => match self.operand(*amount) {
                none @ Fact::Known(0.0, _) => none,
                _ => Fact::Unknown(self.operand(*worth).cause()),
            },
            Action::Accumulate { first, window, step } => {
                let window = self.arguments.days.of(*window);
                (1 - window..=0).fold(self.block(first, days.plus(-window)), |so_far, day| {
                    self.registers[statement.to as usize] = so_far;
                    self.block(step, days.plus(day))
                })
            }
        }
    }

    fn iterate(&mut self, index: Register, looped: &Loop, days: DaySpan) -> Fact {
        for iteration in 0..self.position(looped.iterations) {
            self.registers[index as usize] = self.given(iteration as f64);
            let goes_on = self.block(&looped.body, days.plus(looped.date(self.arguments, iteration)));
            for (register, next) in &looped.carried {
                self.registers[*register as usize] = self.operand(*next);
            }
            if goes_on.value().is_some_and(|truth| truth != 1.0) {
                break;
            }
        }
        self.given(0.0)
    }

    /// `ifWithin`: it checks day after day, and stops early where the condition is known to hold.
    fn search(&mut self, condition: &Block, window: i32, [then, otherwise]: [&Block; 2], days: DaySpan) -> Fact {
        let is_one_day = days.first == days.last;
        // Why it is not known whether a path stops.
        let mut doubt = Cause::None;
        // The days on which a path may stop.
        let mut hits: Option<DaySpan> = None;
        // The condition, on a day on which it is true or undefined for every path that is left.
        let mut ending = None;
        for waited in 0..=if is_one_day { window } else { 0 } {
            let checked = if is_one_day { days.plus(waited) } else { DaySpan { last: days.last + window, ..days } };
            let including = |span: DaySpan| Some(DaySpan { first: hits.unwrap_or(span).first, ..span });
            match self.block(condition, checked) {
                Fact::Known(0.0, _) => {}
                Fact::Unknown(cause) => {
                    doubt = self.join(doubt, cause);
                    hits = including(checked);
                }
                decided => {
                    if decided.value() == Some(1.0) {
                        hits = including(days.plus(waited));
                    }
                    ending = Some(decided);
                    break;
                }
            }
        }
        let hit = hits.map(|hits| self.block(then, hits));
        let last_resort = match (ending, hit) {
            (Some(Fact::Known(1.0, _)), Some(hit)) => hit,
            (Some(undefined), _) => undefined,
            (None, _) => self.block(otherwise, days.plus(window)),
        };
        hit.map_or(last_resort, |hit| self.either(doubt, hit, last_resort))
    }

    /// One of two outcomes. If they are known and equal, it does not matter which.
    fn either(&mut self, choice: Cause, a: Fact, b: Fact) -> Fact {
        if let (Some(x), Some(y)) = (a.value(), b.value())
            && x.to_bits() == y.to_bits()
        {
            return a;
        }
        let outcomes = self.join(a.cause(), b.cause());
        Fact::Unknown(self.join(choice, outcomes))
    }

    fn value(&mut self, value: Value, days: DaySpan) -> Fact {
        match value {
            Value::Copy(operand) => self.operand(operand),
            Value::Item(position) => {
                let position = self.position(position);
                self.given(self.arguments.items[position])
            }
            Value::Element(list, index) => {
                let index = self.position(index);
                self.list_items[list as usize * self.list_room + index]
            }
            Value::PositionAfter { start, length, day } => {
                let day = self.operand(day).value().unwrap_or_default();
                self.given(self.arguments.position_after(start, length, day) as f64)
            }
            Value::Day(time) => self.given(self.on(time, days).first.0.into()),
            Value::Read(kind, label, time) => {
                let label = self.position(label) as u32;
                self.read(Series { kind, label }, self.on(time, days))
            }
            Value::Past(time) => match self.on(time, days) {
                DaySpan { last, .. } if last < self.now => Fact::Known(1.0, 1.0),
                DaySpan { first, .. } if first >= self.now => Fact::Known(0.0, 0.0),
                _ => Fact::Unknown(Cause::None),
            },
            Value::Unary(operator, operand) => match self.operand(operand) {
                Fact::Known(x, single) => {
                    if operator == Unary::Abs {
                        x.partial_cmp(&0.0).hash(&mut self.decisions);
                    }
                    if operator == Unary::Floor {
                        // It jumps, as a comparison does.
                        (1, x.floor() as i64).hash(&mut self.decisions);
                        (1, x.floor() as i64).hash(&mut self.comparisons);
                        self.suits_f32 &= x.floor() as f32 == single.floor() || x.is_nan();
                    }
                    self.known(operator.apply(x), operator.apply(single))
                }
                unknown => unknown,
            },
            Value::Binary(operator, left, right) => match (self.operand(left), self.operand(right)) {
                (Fact::Known(a, x), Fact::Known(b, y)) => {
                    let is_comparison = operator.notation().1 == Precedence::Comparison;
                    if is_comparison || matches!(operator, Binary::Min | Binary::Max) {
                        a.partial_cmp(&b).hash(&mut self.decisions);
                    }
                    let value = operator.apply(a, b);
                    if is_comparison {
                        // Not 0, which would leave a fresh hasher as it is.
                        (1 + u8::from(value == 1.0)).hash(&mut self.comparisons);
                    }
                    if matches!(operator, Binary::Mul | Binary::Div | Binary::Pow) && a.is_normal() && b.is_normal() {
                        self.leaves_range |= !(value.is_normal() || value.is_nan());
                    }
                    self.known(value, operator.apply(x, y))
                }
                (a, b) => match operator.settled(a.value(), b.value()) {
                    Some(value) => self.given(value),
                    None => Fact::Unknown(self.join(a.cause(), b.cause())),
                },
            },
        }
    }

    /// Positions in lists and labels come from the request alone, so they are always known.
    fn position(&mut self, operand: Operand) -> usize {
        self.operand(operand).value().map_or(usize::MAX, |position| position as usize)
    }

    fn on(&self, time: Time, days: DaySpan) -> DaySpan {
        days.plus(self.arguments.days.of(time))
    }

    fn read(&mut self, series: Series, span: DaySpan) -> Fact {
        if let Some(fact) = self.reads.get(&(series, span)) {
            return *fact;
        }
        let value = if span.first == span.last { (self.known)(series, span.first) } else { None };
        let fact = value.map_or(Fact::Unknown(Cause::Read(self.reads.len() as u32)), |value| self.given(value));
        self.reads.insert((series, span), fact);
        fact
    }

    fn operand(&mut self, operand: Operand) -> Fact {
        match operand {
            Operand::Number(bits) => self.given(f64::from_bits(bits)),
            Operand::Argument(slot) => self.given(self.arguments.values[slot as usize]),
            Operand::Register(register) => self.registers[register as usize],
        }
    }

    fn given(&mut self, value: f64) -> Fact {
        self.known(value, value as f32)
    }

    /// Zero against normal covers truth values too, so a knock-out that `f32` would decide otherwise is caught here.
    fn known(&mut self, value: f64, single: f32) -> Fact {
        self.suits_f32 &= value.classify() == single.classify();
        Fact::Known(value, single)
    }

    fn join(&mut self, a: Cause, b: Cause) -> Cause {
        match (a, b) {
            (Cause::None, only) | (only, Cause::None) => only,
            _ if a == b => a,
            _ => {
                self.joins.push([a, b]);
                Cause::Join(self.joins.len() as u32 - 1)
            }
        }
    }
}
