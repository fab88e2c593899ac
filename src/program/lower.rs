//! The IL to a register program. A value that is already in a register is not computed again.

use rustc_hash::FxHashMap;

use super::registers::{Lifetime, allocate};
use super::{Action, Block, Operand, Program, Series, Statement, Value};
use crate::operators::Binary;
use crate::payoff::{Id, Node, Payoff, Time};
use crate::stack::deeper;

/// The program of `payoff`, whose contract has this many parameters.
pub fn lower(payoff: &Payoff, parameters: usize) -> Program {
    let mut lowering = Lowering {
        payoff,
        parameters,
        open_blocks: Vec::new(),
        lifetimes: Vec::new(),
        variables: Vec::new(),
        scopes: FxHashMap::default(),
        shift: 0,
        shifts: 0,
        available: FxHashMap::default(),
    };
    let mut body = lowering.block(payoff.root);
    let registers = allocate(&mut body, &lowering.lifetimes);
    Program { body, registers, arguments: parameters + payoff.flows.len() }
}

/// What decides a value. Shifts and scopes are numbered as they are met.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Value { value: Value, shift: u32 },
    Node { id: Id, scope: usize, shift: u32 },
}

#[derive(Default)]
struct OpenBlock {
    statements: Vec<Statement>,
    /// What stops being available when the block ends.
    keys: Vec<Key>,
}

/// Each value gets a register of its own here, and [`allocate`] shares them out afterwards.
struct Lowering<'p> {
    payoff: &'p Payoff,
    parameters: usize,
    open_blocks: Vec<OpenBlock>,
    lifetimes: Vec<Lifetime>,
    /// Each variable, with the number of the scope that it opens.
    variables: Vec<(Operand, usize)>,
    scopes: FxHashMap<(usize, Operand), usize>,
    shift: u32,
    shifts: u32,
    available: FxHashMap<Key, Operand>,
}

impl Lowering<'_> {
    fn expr(&mut self, id: Id) -> Operand {
        deeper(|| match self.payoff.node(id) {
            Node::Number(bits) => Operand::Number(bits),
            Node::Parameter(slot) => Operand::Argument(slot as u32),
            Node::Variable(level) => self.variables[level].0,
            Node::Model { label, time } => self.set(Value::Read(Series::Observed(label as u32), time)),
            Node::Payoff { flow, asset, time } => self.payment(flow, asset, time),
            Node::Past(time) => self.set(Value::Past(time)),
            Node::Unary(operator, operand) => {
                let operand = self.expr(operand);
                self.set(Value::Unary(operator, operand))
            }
            Node::Binary(operator, left, right) => self.binary(operator, left, right),
            Node::Both(left, right) => self.binary(Binary::Add, left, right),
            Node::Let { value, body, .. } => {
                let value = self.expr(value);
                self.with(value, |inner| inner.expr(body))
            }
            Node::If(condition, then, otherwise) => self.compound(id, |this, _| {
                let condition = this.expr(condition);
                Action::If { condition, then: this.block(then), otherwise: this.block(otherwise) }
            }),
            Node::LoopIf { condition, window, then, otherwise } => self.compound(id, |this, _| {
                let [condition, then, otherwise] = [condition, then, otherwise].map(|part| this.shifted(part));
                Action::Search { condition, window, then, otherwise }
            }),
            Node::Acc { step, window, first, .. } => self.compound(id, |this, so_far| {
                let first = this.shifted(first);
                Action::Accumulate { first, window, step: this.with(so_far, |inner| inner.shifted(step)) }
            }),
        })
    }

    /// A flow whose sign is 0 is worth 0 without a look at the market.
    fn payment(&mut self, flow: usize, asset: Option<usize>, time: Time) -> Operand {
        let mut worth = Operand::Argument((self.parameters + flow) as u32);
        for series in
            [Some(Series::Discount), asset.map(|label| Series::Transferred(label as u32))].into_iter().flatten()
        {
            let factor = self.set(Value::Read(series, time));
            worth = self.set(Value::Binary(Binary::Scale, factor, worth));
        }
        worth
    }

    fn binary(&mut self, operator: Binary, left: Id, right: Id) -> Operand {
        let first = self.expr(left);
        // Nested squares would otherwise be walked twice at each level.
        let second = if right == left { first } else { self.expr(right) };
        self.set(Value::Binary(operator, first, second))
    }

    fn set(&mut self, value: Value) -> Operand {
        let shift = if matches!(value, Value::Read(..) | Value::Past(_)) { self.shift } else { 0 };
        self.once(Key::Value { value, shift }, |_, _| Action::Set(value))
    }

    fn compound(&mut self, id: Id, action: impl FnOnce(&mut Self, Operand) -> Action) -> Operand {
        self.once(Key::Node { id, scope: self.scope(), shift: self.shift }, action)
    }

    /// Adds a statement, unless its value is available. `action` gets the statement's own register.
    fn once(&mut self, key: Key, action: impl FnOnce(&mut Self, Operand) -> Action) -> Operand {
        if let Some(operand) = self.available.get(&key) {
            return *operand;
        }
        let (to, depth) = (self.lifetimes.len() as u32, self.open_blocks.len() - 1);
        self.lifetimes.push(Lifetime { depth, last_use: 0 });
        let action = action(self, Operand::Register(to));
        let operands = match action {
            Action::Set(Value::Unary(_, only)) | Action::If { condition: only, .. } => [Some(only), None],
            Action::Set(Value::Binary(_, left, right)) => [Some(left), Some(right)],
            _ => [None, None],
        };
        operands.into_iter().flatten().chain([Operand::Register(to)]).for_each(|operand| self.used(operand));
        self.open_blocks[depth].statements.push(Statement { to, action });
        self.open_blocks[depth].keys.push(key);
        self.available.insert(key, Operand::Register(to));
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
        self.open_blocks.push(OpenBlock::default());
        let result = self.expr(id);
        self.used(result);
        let OpenBlock { statements, keys } = self.open_blocks.pop().unwrap_or_default();
        for key in keys {
            self.available.remove(&key);
        }
        Block { statements, result }
    }

    fn shifted(&mut self, id: Id) -> Block {
        self.shifts += 1;
        let outer = std::mem::replace(&mut self.shift, self.shifts);
        let block = self.block(id);
        self.shift = outer;
        block
    }

    fn with<T>(&mut self, variable: Operand, inside: impl FnOnce(&mut Self) -> T) -> T {
        let fresh = self.scopes.len() + 1;
        let scope = *self.scopes.entry((self.scope(), variable)).or_insert(fresh);
        self.variables.push((variable, scope));
        let result = inside(self);
        self.variables.pop();
        result
    }

    fn scope(&self) -> usize {
        self.variables.last().map_or(0, |(_, scope)| *scope)
    }
}
