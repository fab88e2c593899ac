//! A program as a list of instructions, which `kernels/interpreter.cuh` runs.

use indexmap::IndexSet;

use payoffd_base::stack::deeper;
use payoffd_contract::operators::{Binary, Unary};
use payoffd_contract::payoff::Time;
use payoffd_contract::program::{Action, Block, Kind, Loop, Operand, Program, Statement, Value};

/// The instructions that are not operators. The operators' codes follow theirs.
#[derive(Clone, Copy, Debug)]
enum Op {
    Return,
    Copy,
    Item,
    Element,
    Store,
    PositionAfter,
    Day,
    Past,
    Jump,
    /// Goes on if the condition holds, to the first target if it fails, and to the second if it is undefined.
    Branch,
    SaveDay,
    RestoreDay,
    SetDay,
    GoBack,
    /// Sets the day to so many days past the saved one.
    GoForward,
    /// Moves on a day and jumps, until the day is so many days past the saved one.
    NextDay,
    /// Finds the account of a transfer of the market's currency.
    CashAccount,
    /// Finds that of a transfer of an asset.
    AssetAccount,
    /// Adds an amount and its worth to the account in its register, which then holds the worth.
    Record,
}

const OPS: [Op; 19] = {
    use Op::*;
    [
        Return,
        Copy,
        Item,
        Element,
        Store,
        PositionAfter,
        Day,
        SetDay,
        Past,
        Jump,
        Branch,
        SaveDay,
        RestoreDay,
        GoBack,
        GoForward,
        NextDay,
        CashAccount,
        AssetAccount,
        Record,
    ]
};
/// The kind of series is added to this.
const READ: i32 = 24;
pub const FIRST_UNARY: i32 = 32;
pub const FIRST_BINARY: i32 = 64;

/// The CUDA definitions of the instructions' codes.
pub fn operations() -> String {
    let plain = OPS.map(|op| format!("OP_{op:?} = {}", op as i32));
    let unary = Unary::ALL.map(|op| format!("OP_{op:?} = {}", FIRST_UNARY + op as i32));
    let binary = Binary::ALL.map(|op| format!("OP_{op:?} = {}", FIRST_BINARY + op as i32));
    let unary_cases = Unary::ALL.map(|op| format!("UNARY_CASE({op:?})")).join(" ");
    let binary_cases = Binary::ALL.map(|op| format!("BINARY_CASE({op:?})")).join(" ");
    let codes = [&plain[..], &unary, &binary].concat().join(",\n    ");
    format!(
        "enum {{\n    OP_Read = {READ},\n    TRANSFERRED = {},\n    {codes}\n}};\n#define OPERATOR_CASES {unary_cases} {binary_cases}\n\n",
        Kind::Transferred as i32
    )
}

/// A program that is too large to be written out as CUDA C.
#[derive(Clone)]
pub struct Bytecode {
    /// An instruction's first word is its code, with its register above the low byte.
    pub code: Vec<[i32; 4]>,
    /// The bits of the program's numbers. They follow the request's arguments.
    numbers: IndexSet<u64>,
    arguments: usize,
    /// The program's own, then one for the saved day of each depth of loop.
    pub registers: usize,
}

impl Bytecode {
    pub(crate) fn new(program: &Program) -> Bytecode {
        let Program { registers, arguments, .. } = *program;
        let mut bytecode = Bytecode { code: Vec::new(), numbers: IndexSet::new(), arguments, registers };
        let result = bytecode.block(&program.body, registers as u32);
        bytecode.emit(Op::Return as i32, 0, [result, 0, 0]);
        bytecode
    }

    pub(crate) fn numbers(&self) -> impl Iterator<Item = f64> {
        self.numbers.iter().copied().map(f64::from_bits)
    }

    /// `spare` is the first register that no loop around the block is using.
    fn block(&mut self, block: &Block, spare: u32) -> i32 {
        block.statements.iter().for_each(|statement| deeper(|| self.statement(statement, spare)));
        self.operand(block.result)
    }

    fn block_into(&mut self, to: u32, block: &Block, spare: u32) {
        let result = self.block(block, spare);
        self.emit(Op::Copy as i32, to, [result, 0, 0]);
    }

    fn statement(&mut self, &Statement { to, ref action }: &Statement, spare: u32) {
        match action {
            Action::Set(value) => self.value(to, *value),
            Action::Record { asset, time, amount, worth } => {
                match asset.map(|label| self.operand(label)) {
                    Some(label) => self.timed(Op::AssetAccount, to, *time, label),
                    None => self.timed(Op::CashAccount, to, *time, 0),
                }
                let operands = [self.operand(*amount), self.operand(*worth), 0];
                self.emit(Op::Record as i32, to, operands);
            }
            Action::Loop(looped) => self.iterate(to, looped, spare),
            Action::At { day, body } => {
                let day = self.operand(*day);
                self.emit(Op::SaveDay as i32, spare, [0; 3]);
                self.emit(Op::SetDay as i32, 0, [day, 0, 0]);
                self.block_into(to, body, spare + 1);
                self.emit(Op::RestoreDay as i32, spare, [0; 3]);
            }
            Action::Store { list, index, value } => {
                let operands = [*list as i32, self.operand(*index), self.operand(*value)];
                self.emit(Op::Store as i32, to, operands);
            }
            Action::If { condition, then, otherwise } => {
                let condition = self.operand(*condition);
                self.branches(to, condition, [then, otherwise], spare, |_| {});
            }
            Action::Search { condition, window, then, otherwise } => {
                self.emit(Op::SaveDay as i32, spare, [0; 3]);
                let start = self.here();
                let condition = self.block(condition, spare + 1);
                self.branches(to, condition, [then, otherwise], spare + 1, |bytecode| {
                    bytecode.timed(Op::NextDay, spare, *window, start);
                });
                self.emit(Op::RestoreDay as i32, spare, [0; 3]);
            }
            Action::Accumulate { first, window, step } => {
                self.emit(Op::SaveDay as i32, spare, [0; 3]);
                self.timed(Op::GoBack, 0, *window, 0);
                self.block_into(to, first, spare + 1);
                let jump = self.emit(Op::Jump as i32, 0, [0; 3]);
                self.block_into(to, step, spare + 1);
                self.code[jump][3] = self.here();
                self.timed(Op::NextDay, spare, Time::default(), jump as i32 + 1);
            }
        }
    }

    fn iterate(&mut self, to: u32, looped: &Loop, spare: u32) {
        let index = Operand::Register(to);
        let scratch = spare + 1;
        self.emit(Op::SaveDay as i32, spare, [0; 3]);
        self.value(to, Value::Copy(Operand::Number(0)));
        let start = self.here();
        self.value(scratch, Value::Binary(Binary::Less, index, looped.iterations));
        let has_more = self.emit(Op::Branch as i32, scratch, [scratch as i32, 0, 0]);
        if let Some(dates) = looped.dates {
            self.value(scratch, Value::Binary(Binary::Add, index, Operand::Argument(dates)));
            self.value(scratch, Value::Item(Operand::Register(scratch)));
            self.emit(Op::GoForward as i32, spare, [scratch as i32, 0, 0]);
        }
        let goes_on = self.block(&looped.body, scratch);
        looped.carried.iter().for_each(|(register, next)| self.value(*register, Value::Copy(*next)));
        let goes_on = self.emit(Op::Branch as i32, scratch, [goes_on, 0, 0]);
        self.value(to, Value::Binary(Binary::Add, index, Operand::Number(1f64.to_bits())));
        self.emit(Op::Jump as i32, 0, [0, 0, start]);
        for branch in [has_more, goes_on] {
            (self.code[branch][2], self.code[branch][3]) = (self.here(), self.here());
        }
        self.emit(Op::RestoreDay as i32, spare, [0; 3]);
    }

    fn branches(
        &mut self,
        to: u32,
        condition: i32,
        sides: [&Block; 2],
        spare: u32,
        on_failing: impl FnOnce(&mut Bytecode),
    ) {
        let branch = self.emit(Op::Branch as i32, to, [condition, 0, 0]);
        self.block_into(to, sides[0], spare);
        let jump = self.emit(Op::Jump as i32, 0, [0; 3]);
        self.code[branch][2] = self.here();
        on_failing(self);
        self.block_into(to, sides[1], spare);
        (self.code[branch][3], self.code[jump][3]) = (self.here(), self.here());
    }

    fn value(&mut self, to: u32, value: Value) {
        let (code, operands) = match value {
            Value::Copy(value) => (Op::Copy as i32, [self.operand(value), 0, 0]),
            Value::Item(position) => (Op::Item as i32, [self.operand(position), 0, 0]),
            Value::Read(kind, label, time) => {
                (READ + kind as i32, [time.base as i32, time.offset, self.operand(label)])
            }
            Value::Element(list, index) => (Op::Element as i32, [list as i32, self.operand(index), 0]),
            Value::PositionAfter { start, length, day } => {
                (Op::PositionAfter as i32, [start as i32, length as i32, self.operand(day)])
            }
            Value::Day(time) => return self.timed(Op::Day, to, time, 0),
            Value::Past(time) => return self.timed(Op::Past, to, time, 0),
            Value::Unary(operator, a) => (FIRST_UNARY + operator as i32, [self.operand(a), 0, 0]),
            Value::Binary(operator, a, b) => (FIRST_BINARY + operator as i32, [self.operand(a), self.operand(b), 0]),
        };
        self.emit(code, to, operands);
    }

    fn timed(&mut self, op: Op, register: u32, time: Time, last: i32) {
        self.emit(op as i32, register, [time.base as i32, time.offset, last]);
    }

    fn emit(&mut self, code: i32, register: u32, [a, b, c]: [i32; 3]) -> usize {
        self.registers = self.registers.max(register as usize + 1);
        self.code.push([code | (register as i32) << 8, a, b, c]);
        self.code.len() - 1
    }

    fn here(&self) -> i32 {
        self.code.len() as i32
    }

    fn operand(&mut self, operand: Operand) -> i32 {
        match operand {
            Operand::Number(bits) => !((self.arguments + self.numbers.insert_full(bits).0) as i32),
            Operand::Argument(slot) => !(slot as i32),
            Operand::Register(number) => number as i32,
        }
    }
}
