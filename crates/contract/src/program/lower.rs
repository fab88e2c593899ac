//! The IL to a register program. A value that is already in a register is not computed again.

use payoffd_base::stack::deeper;
use rustc_hash::FxHashMap;

use super::registers::{Lifetime, allocate};
use super::{Action, Block, Kind, Loop, Operand, Program, Register, Statement, Value};
use crate::operators::Binary;
use crate::payoff::{Id, Node, Payment, Payoff};

/// The program of `payoff`, whose contract has this many parameters.
pub fn lower(payoff: &Payoff, parameters: usize) -> Program {
    let mut lowering = Lowering {
        payoff,
        parameters,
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
    Program { body, registers, arguments: 2 * parameters + payoff.flows.len() }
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

#[derive(Default)]
struct OpenBlock {
    statements: Vec<Statement>,
    /// What stops being available when the block ends.
    keys: Vec<Key>,
}

/// The fields of a [`Node::Over`].
struct Over {
    schedule: usize,
    first: Id,
    worth: Id,
    goes_on: Id,
    next: Id,
    rest: Id,
}

/// What one iteration of a loop leaves.
struct Iteration {
    /// The next value of each carried register.
    values: Vec<Operand>,
    goes_on: Operand,
}

struct Variable {
    value: Operand,
    /// The number of the scope that it opens.
    scope: usize,
}

/// Each value gets a register of its own here, and [`allocate`] shares them out afterwards.
struct Lowering<'p> {
    payoff: &'p Payoff,
    parameters: usize,
    open_blocks: Vec<OpenBlock>,
    lifetimes: Vec<Lifetime>,
    /// By level.
    variables: Vec<Variable>,
    /// The scope that a variable with some value opens inside another scope.
    scopes: FxHashMap<(usize, Operand), usize>,
    /// The number of the current day, and the last number that was given out.
    day_id: u32,
    last_day_id: u32,
    available: FxHashMap<Key, Operand>,
}

impl Lowering<'_> {
    fn expr(&mut self, id: Id) -> Operand {
        deeper(|| match self.payoff.node(id) {
            Node::Number(bits) => Operand::Number(bits),
            Node::Parameter(slot) => Operand::Argument(slot as u32),
            Node::Variable(level) => self.variables[level].value,
            Node::Label(slot) => Operand::Number((slot as f64).to_bits()),
            Node::Item { list, index } => {
                let position = Value::Binary(Binary::Add, Operand::Argument(self.start_of(list)), self.expr(index));
                let position = self.set(position);
                self.set(Value::Item(position))
            }
            Node::Model { label, time } => {
                let label = self.expr(label);
                self.set(Value::Read(Kind::Observed, label, time))
            }
            Node::Payoff(payment) => self.worth(payment, self.sign(payment)),
            Node::Record { payment, weight, .. } => {
                let amount = Value::Binary(Binary::Scale, self.expr(weight), self.sign(payment));
                let amount = self.set(amount);
                let asset = payment.asset.map(|label| self.expr(label));
                let worth = self.worth(payment, amount);
                self.statement(|_, _| Action::Record { asset, time: payment.time, amount, worth })
            }
            Node::Fold { operator, list, item, first, .. } => self.once(self.key(id), |this| {
                let first = this.expr(first);
                let so_far = this.carried(first);
                this.list_loop(list, false, &[so_far], |inner| {
                    let joined = Value::Binary(operator, Operand::Register(so_far), inner.expr(item));
                    Iteration { values: vec![inner.set(joined)], goes_on: ONE }
                });
                Operand::Register(so_far)
            }),
            Node::Over { schedule, first, worth, goes_on, next, rest, .. } => {
                self.once(self.key(id), |this| this.over(Over { schedule, first, worth, goes_on, next, rest }))
            }
            Node::Cons(..) | Node::Nil => Operand::Number(f64::NAN.to_bits()),
            Node::Past(time) => self.set(Value::Past(time)),
            Node::Unary(operator, operand) => {
                let operand = self.expr(operand);
                self.set(Value::Unary(operator, operand))
            }
            Node::Binary(operator, left, right) => self.binary(operator, left, right),
            Node::Both(left, right) => self.binary(Binary::Add, left, right),
            Node::Let { value, body, .. } => {
                let value = self.expr(value);
                self.with(&[value], |inner| inner.expr(body))
            }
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
                    step: this.with(&[so_far], |inner| inner.on_moved_day(|inner| inner.block(step))),
                }
            }),
        })
    }

    /// The loop carries two values after the contract's own state: the sum so far, and whether the path still runs.
    fn over(&mut self, Over { schedule, first, worth, goes_on, next, rest }: Over) -> Operand {
        let mut values: Vec<Operand> = self.payoff.list(first).into_iter().map(|id| self.expr(id)).collect();
        values.extend([ZERO, ONE]);
        let carried: Vec<Register> = values.into_iter().map(|value| self.carried(value)).collect();
        let mut state: Vec<Operand> = carried.iter().copied().map(Operand::Register).collect();
        let sum = state[state.len() - 2];
        let is_running = state[state.len() - 1];
        state.truncate(state.len() - 2);
        let add = |this: &mut Self, worth: Id| {
            let otherwise = Block { statements: Vec::new(), result: ZERO };
            let worth =
                this.statement(|this, _| Action::If { condition: is_running, then: this.block(worth), otherwise });
            this.set(Value::Binary(Binary::Add, sum, worth))
        };
        self.with(&state, |this| {
            this.list_loop(schedule, true, &carried, |inner| {
                // These come first, so that what they share with the worth is still available in its block.
                let mut values: Vec<Operand> = inner.payoff.list(next).into_iter().map(|id| inner.expr(id)).collect();
                let goes_on = Value::Binary(Binary::And, is_running, inner.expr(goes_on));
                let goes_on = inner.set(goes_on);
                values.extend([add(inner, worth), goes_on]);
                Iteration { values, goes_on }
            });
            add(this, rest)
        })
    }

    /// A register for a loop to change.
    fn carried(&mut self, first: Operand) -> Register {
        self.statement(|_, _| Action::Set(Value::Copy(first)));
        self.lifetimes.len() as Register - 1
    }

    /// A loop over a list. If it `is_dated`, the items are dates, which move the current day.
    fn list_loop(
        &mut self,
        list: usize,
        is_dated: bool,
        carried: &[Register],
        iteration: impl FnOnce(&mut Self) -> Iteration,
    ) {
        self.statement(|this, index| {
            let mut pairs = Vec::new();
            let body = |this: &mut Self| {
                let Iteration { values, goes_on } = this.with(&[index], iteration);
                for (register, mut value) in carried.iter().copied().zip(values) {
                    if matches!(value, Operand::Register(other) if other != register && carried.contains(&other)) {
                        value = this.set(Value::Copy(value));
                    }
                    pairs.push((register, value));
                }
                pairs.iter().for_each(|(register, value)| {
                    [Operand::Register(*register), *value].into_iter().for_each(|it| this.used(it))
                });
                goes_on
            };
            let body = if is_dated { this.on_moved_day(|inner| inner.block_of(body)) } else { this.block_of(body) };
            Action::Loop(Box::new(Loop {
                iterations: list as u32,
                dates: is_dated.then(|| this.start_of(list)),
                body,
                carried: pairs,
            }))
        });
    }

    fn start_of(&self, list: usize) -> u32 {
        (self.parameters + list) as u32
    }

    fn sign(&self, payment: Payment) -> Operand {
        Operand::Argument((2 * self.parameters + payment.flow) as u32)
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
        let day_id = if matches!(value, Value::Read(..) | Value::Past(_)) { self.day_id } else { 0 };
        self.once(Key::Value { value, day_id }, |this| this.statement(|_, _| Action::Set(value)))
    }

    fn compound(&mut self, id: Id, action: impl FnOnce(&mut Self, Operand) -> Action) -> Operand {
        self.once(self.key(id), |this| this.statement(action))
    }

    fn key(&self, id: Id) -> Key {
        Key::Node { id, scope: self.scope(), day_id: self.day_id }
    }

    /// Computes a value, unless it is available.
    fn once(&mut self, key: Key, compute: impl FnOnce(&mut Self) -> Operand) -> Operand {
        if let Some(operand) = self.available.get(&key) {
            return *operand;
        }
        let operand = compute(self);
        let depth = self.open_blocks.len() - 1;
        self.open_blocks[depth].keys.push(key);
        self.available.insert(key, operand);
        operand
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
        let result = compute(self);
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

    fn with<T>(&mut self, variables: &[Operand], inside: impl FnOnce(&mut Self) -> T) -> T {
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
