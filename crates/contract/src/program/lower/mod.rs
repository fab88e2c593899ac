//! The IL to a register program. A value that is already in a register is not computed again.

mod lists;
mod loops;

use indexmap::IndexSet;
use payoffd_base::stack::deeper;
use rustc_hash::FxHashMap;

use super::registers::{Lifetime, allocate};
use super::{Action, Block, Kind, ListNumber, Lists, Operand, Program, Register, Statement, Value};
use crate::language::Signature;
use crate::operators::Binary;
use crate::payoff::{Id, Node, Payment, Payoff};
use lists::List;
use loops::{Iteration, Over};

/// The program of `payoff`, whose contract has this `signature`.
pub fn lower(payoff: &Payoff, signature: &Signature) -> Program {
    let mut lowering = Lowering {
        payoff,
        signature,
        lists_in_use: 0,
        most_lists: 0,
        list_lengths: IndexSet::new(),
        open_blocks: Vec::new(),
        lifetimes: Vec::new(),
        variables: Vec::new(),
        scopes: FxHashMap::default(),
        day_id: 0,
        last_day_id: 0,
        available: FxHashMap::default(),
    };
    let mut body = lowering.block(payoff.root);
    let registers = allocate(&mut body, &lowering.lifetimes);
    let arguments = lowering.extent_of_periods(payoff.periods.len()).mean as usize;
    let lists = Lists { count: lowering.most_lists as usize, lengths: Vec::from_iter(lowering.list_lengths) };
    Program { body, registers, arguments, choices: signature.choices.len(), lists }
}

/// What decides a value. A loop gives its blocks another current day. Those days, and scopes, are numbered as they
/// are met.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Value { value: Value, day_id: u32 },
    Node { id: Id, scope: usize, day_id: u32 },
}

const ZERO: Operand = Operand::Number(0);
const ONE: Operand = Operand::Number(1f64.to_bits());
const UNDEFINED: Operand = Operand::Number(f64::NAN.to_bits());

#[derive(Default)]
struct OpenBlock {
    statements: Vec<Statement>,
    /// What stops being available when the block ends.
    keys: Vec<Key>,
}

/// Where the value of a node is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Held {
    Single(Operand),
    List(List),
}

struct Variable {
    value: Held,
    /// The number of the scope that it opens.
    scope: usize,
}

/// Each value gets a register of its own here, and [`allocate`] shares them out afterwards.
struct Lowering<'p> {
    payoff: &'p Payoff,
    signature: &'p Signature,
    /// A list keeps its number until the block that made it ends.
    lists_in_use: ListNumber,
    most_lists: ListNumber,
    list_lengths: IndexSet<u32>,
    open_blocks: Vec<OpenBlock>,
    lifetimes: Vec<Lifetime>,
    /// By level.
    variables: Vec<Variable>,
    /// The scope that a variable with some value opens inside another scope.
    scopes: FxHashMap<(usize, Held), usize>,
    /// The number of the current day, and the last number that was given out.
    day_id: u32,
    last_day_id: u32,
    available: FxHashMap<Key, Held>,
}

impl Held {
    /// A list is no operand, and inference lets none stand for one.
    fn single(self) -> Operand {
        if let Held::Single(operand) = self { operand } else { UNDEFINED }
    }
}

impl Lowering<'_> {
    /// A node that may be a list.
    fn held(&mut self, id: Id) -> Held {
        deeper(|| match self.payoff.node(id) {
            Node::Parameter(slot) if self.signature.parameters[slot].kind.is_list() => Held::List(self.parameter(slot)),
            Node::Parameter(slot) => Held::Single(Operand::Argument(slot as u32)),
            Node::Variable(level) => self.variables[level].value,
            Node::Let { value, body, .. } => {
                let value = self.held(value);
                self.with(&[value], |inner| inner.held(body))
            }
            Node::At { day, body } => self.once(self.key(id), |this| this.at(day, body)),
            Node::Map { list, item, .. } => self.list_once(id, |this| this.map(list, item)),
            Node::Sorted(list) => self.list_once(id, |this| this.sorted(list)),
            Node::IfLists(condition, then, otherwise) => {
                self.list_once(id, |this| this.either(condition, [then, otherwise]))
            }
            Node::Period { periods, start, index } => self.list_once(id, |this| this.period(periods, start, index)),
            _ => Held::Single(self.expr(id)),
        })
    }

    fn expr(&mut self, id: Id) -> Operand {
        deeper(|| match self.payoff.node(id) {
            Node::Number(bits) => Operand::Number(bits),
            Node::Parameter(_) | Node::Variable(_) | Node::Let { .. } | Node::At { .. } => self.held(id).single(),
            Node::Map { .. } | Node::Sorted(_) | Node::IfLists(..) | Node::Period { .. } => UNDEFINED,
            Node::Label(slot) => Operand::Number((slot as f64).to_bits()),
            Node::Length(list) => self.list(list).length,
            Node::Item { list, index } => {
                let list = self.list(list);
                let index = self.expr(index);
                self.item(list, index)
            }
            Node::Day(time) => self.set(Value::Day(time)),
            Node::Chosen { choice, time } => {
                self.set(Value::Read(Kind::Chosen, Operand::Number((choice as f64).to_bits()), time))
            }
            Node::Model { label, time, extreme } => {
                let label = self.expr(label);
                self.set(Value::Read(Kind::of(extreme), label, time))
            }
            Node::Payoff(payment) => self.worth(payment, self.sign(payment)),
            Node::Record { payment, weight, .. } => {
                let amount = Value::Binary(Binary::Scale, self.expr(weight), self.sign(payment));
                let amount = self.set(amount);
                let asset = payment.asset.map(|label| self.expr(label));
                let worth = self.worth(payment, amount);
                self.statement(|_, _| Action::Record { asset, time: payment.time, amount, worth })
            }
            Node::Fold { operator, list, item, first, .. } => self.single_once(self.key(id), |this| {
                let list = this.list(list);
                let first = this.expr(first);
                let so_far = this.carried(first);
                this.list_loop(list, None, &[so_far], |inner, _| {
                    let joined = Value::Binary(operator, Operand::Register(so_far), inner.expr(item));
                    Iteration { values: vec![inner.set(joined)], goes_on: ONE }
                });
                Operand::Register(so_far)
            }),
            Node::Over { schedule, first, worth, goes_on, next, rest, .. } => {
                self.single_once(self.key(id), |this| this.over(Over { schedule, first, worth, goes_on, next, rest }))
            }
            Node::Cons(..) | Node::Nil => UNDEFINED,
            Node::Past(time) => self.set(Value::Past(time)),
            Node::Unary(operator, operand) => {
                let operand = self.expr(operand);
                self.set(Value::Unary(operator, operand))
            }
            Node::Binary(operator, left, right) => self.binary(operator, left, right),
            Node::Both(left, right) => self.binary(Binary::Add, left, right),
            Node::If(condition, then, otherwise) => self.compound(id, |this, _| {
                let condition = this.expr(condition);
                Action::If { condition, then: this.block(then), otherwise: this.block(otherwise) }
            }),
            Node::LoopIf { condition, window, then, otherwise } => self.compound(id, |this, _| {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|part| this.on_moved_day(|inner| inner.block(part)));
                Action::Search { condition, window, then, otherwise }
            }),
            Node::Acc { step, window, first, .. } => self.compound(id, |this, so_far| {
                let first = this.on_moved_day(|inner| inner.block(first));
                Action::Accumulate {
                    first,
                    window,
                    step: this.with(&[Held::Single(so_far)], |inner| inner.on_moved_day(|inner| inner.block(step))),
                }
            }),
        })
    }

    fn start_of(&self, list: usize) -> u32 {
        (self.signature.parameters.len() + list) as u32
    }

    fn sign(&self, payment: Payment) -> Operand {
        Operand::Argument((2 * self.signature.parameters.len() + payment.flow) as u32)
    }

    /// An `amount` of 0 is worth 0 without a look at the market.
    fn worth(&mut self, Payment { asset, time, .. }: Payment, amount: Operand) -> Operand {
        let asset = asset.map(|label| self.expr(label));
        let prices = asset.into_iter().flat_map(|label| [(Kind::Conversion, label), (Kind::Transferred, label)]);
        [(Kind::Discount, ZERO)].into_iter().chain(prices).fold(amount, |worth, (kind, label)| {
            let factor = self.set(Value::Read(kind, label, time));
            self.set(Value::Binary(Binary::Scale, factor, worth))
        })
    }

    fn binary(&mut self, operator: Binary, left: Id, right: Id) -> Operand {
        let first = self.expr(left);
        // Nested squares would otherwise be walked twice at each level.
        let second = if right == left { first } else { self.expr(right) };
        self.set(Value::Binary(operator, first, second))
    }

    fn set(&mut self, value: Value) -> Operand {
        let day_id = if matches!(value, Value::Read(..) | Value::Past(_) | Value::Day(_)) { self.day_id } else { 0 };
        self.single_once(Key::Value { value, day_id }, |this| this.set_anew(value))
    }

    /// A value that is not looked for among those that are available, since what it reads changes.
    fn set_anew(&mut self, value: Value) -> Operand {
        self.statement(|_, _| Action::Set(value))
    }

    fn compound(&mut self, id: Id, action: impl FnOnce(&mut Self, Operand) -> Action) -> Operand {
        self.single_once(self.key(id), |this| this.statement(action))
    }

    fn key(&self, id: Id) -> Key {
        Key::Node { id, scope: self.scope(), day_id: self.day_id }
    }

    fn list_once(&mut self, id: Id, compute: impl FnOnce(&mut Self) -> List) -> Held {
        self.once(self.key(id), |this| Held::List(compute(this)))
    }

    fn single_once(&mut self, key: Key, compute: impl FnOnce(&mut Self) -> Operand) -> Operand {
        self.once(key, |this| Held::Single(compute(this))).single()
    }

    /// Computes a value, unless it is available.
    fn once(&mut self, key: Key, compute: impl FnOnce(&mut Self) -> Held) -> Held {
        if let Some(held) = self.available.get(&key) {
            return *held;
        }
        let held = compute(self);
        let depth = self.open_blocks.len() - 1;
        self.open_blocks[depth].keys.push(key);
        self.available.insert(key, held);
        held
    }

    /// Adds a statement. `action` gets the statement's own register.
    fn statement(&mut self, action: impl FnOnce(&mut Self, Operand) -> Action) -> Operand {
        let to = self.lifetimes.len() as Register;
        let depth = self.open_blocks.len() - 1;
        self.lifetimes.push(Lifetime { depth, last_use: 0 });
        let mut action = action(self, Operand::Register(to));
        action.operands().into_iter().for_each(|operand| self.used(*operand));
        self.used(Operand::Register(to));
        self.open_blocks[depth].statements.push(Statement { to, action });
        Operand::Register(to)
    }

    /// A use in an inner block counts for the whole statement around it, which keeps a value alive through a loop.
    fn used(&mut self, operand: Operand) {
        if let Operand::Register(register) = operand {
            let lifetime = &mut self.lifetimes[register as usize];
            lifetime.last_use = self.open_blocks[lifetime.depth].statements.len();
        }
    }

    fn block(&mut self, id: Id) -> Block {
        self.block_of(|this| this.expr(id))
    }

    fn block_of(&mut self, compute: impl FnOnce(&mut Self) -> Operand) -> Block {
        self.open_blocks.push(OpenBlock::default());
        let outer_lists = self.lists_in_use;
        let mut result = compute(self);
        if std::mem::replace(&mut self.lists_in_use, outer_lists) > outer_lists {
            // It may be an item of a list whose memory the next block takes.
            result = self.set_anew(Value::Copy(result));
        }
        self.used(result);
        let OpenBlock { statements, keys } = self.open_blocks.pop().unwrap_or_default();
        for key in keys {
            self.available.remove(&key);
        }
        Block { statements, result }
    }

    /// Lowers a block that runs on another day, so that it reuses nothing that was read on this one.
    fn on_moved_day(&mut self, block: impl FnOnce(&mut Self) -> Block) -> Block {
        self.last_day_id += 1;
        let outer = std::mem::replace(&mut self.day_id, self.last_day_id);
        let block = block(self);
        self.day_id = outer;
        block
    }

    fn with<T>(&mut self, variables: &[Held], inside: impl FnOnce(&mut Self) -> T) -> T {
        for variable in variables {
            let fresh = self.scopes.len() + 1;
            let scope = *self.scopes.entry((self.scope(), *variable)).or_insert(fresh);
            self.variables.push(Variable { value: *variable, scope });
        }
        let result = inside(self);
        self.variables.truncate(self.variables.len() - variables.len());
        result
    }

    fn scope(&self) -> usize {
        self.variables.last().map_or(0, |variable| variable.scope)
    }
}
